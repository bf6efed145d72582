"""What the command line mends with a flag, the console mends with a button."""

import edfio
from msgspec import json as fast_json

from nfb_app import open_session
from nfb_app.eeg.sender import Sender
from nfb_app.engine.setup import Command
from nfb_app.storage.device_settings import DeviceSettings, save_device, saved_devices, use_sender
from nfb_app.ui.review.window import ReviewWindow
from tests.drivers.lsl.senders import eeg_like, outlet, sending, unique
from tests.support import run_fast, simple
from tests.ui.driving import words


def test_the_signal_check_mends_stream_rate_unit_and_markers(user, console):
    use_sender("lsl", Sender("old-amp"))
    save_device("lsl", DeviceSettings({"unit": "mV"}, {"Pz": "Cz"}))
    markers = outlet(game := unique("game"), ["text"], 0, "Markers", "string")
    with sending(unique(), [{"label": "Cz"}, {"label": "C4"}], eeg_like(1e-6), 250, declared=200):
        window = console()
        user.click(window, "Add a participant…")
        user.answer("Add a participant", "Add", id="P7")
        user.wait(lambda: "P7, visit 1" in words(window))
        window.visit.devices.select("lsl")
        window.visit.protocols.choose("resting", None, {})
        user.wait(lambda: window.visit.protocols.protocol)
        user.click(window, "Check the signal")
        page = user.wait(lambda: window.flow and window.flow.check)
        for text in (
            "Yes, use this stream",
            "Use 250 Hz",
            "Read them as volts",
            f"Record '{game}'",
        ):
            user.click(page, text)
            user.wait(lambda: page.checked is None)
        user.wait(lambda: page.checked)
        assert not page.checked.errors and markers.have_consumers()
        assert (page.checked.info.rate, page.checked.info.names) == (250, ["Cz", "C4"])
        assert saved_devices()["lsl"].options == {"rate": "250", "unit": "V", "markers": game}
        user.click(window, "Back")
    del markers  # or later tests would see it


def test_the_viewer_corrects_a_session_and_exports_notes_only_if_ticked(user, tmp_path):
    path = run_fast(simple()).path
    with (path / "commands.jsonl").open("ab") as file:
        file.write(fast_json.encode(Command(900, "note", text="Anna rang")) + b"\n")
    window = user.show(ReviewWindow(path))
    for ticked in (False, True):
        out = tmp_path / f"{ticked}.edf"
        user.choose(window, "Export…")
        user.answer("Export", "Export", out=out, notes=ticked, date=ticked)
        user.click(user.dialog("Saved"), "OK")
        assert (b"Anna" in out.read_bytes(), b"Startdate X" in out.read_bytes()) == (
            ticked,
            not ticked,
        )
    assert edfio.read_edf(out).signals[0].sampling_frequency == 256
    user.choose(window, "Correct the unit or rate…")
    user.answer("Correct the unit or rate", "Correct it", rate="250", reason="Set wrongly")
    (made,) = user.wait(lambda: open_session(path).corrections)
    assert (made.rate, made.unit, made.reason) == (250, None, "Set wrongly")
