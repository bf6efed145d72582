"""Headbands and caps, from the console."""

import plistlib
import sys
from pathlib import Path

from nfb_app.live import acquisition, dsp_loop
from nfb_app.storage.device_settings import DeviceSettings, save_device, saved_devices
from nfb_app.ui.launcher import install_launcher
from tests.drivers.brainflow.test_headbands import playback_of
from tests.formats.makers import banks, write_edf
from tests.support import background
from tests.ui.driving import words


def check(user, window, source, protocol, **settings):
    user.click(window, "Add a participant…")
    user.answer("Add a participant", "Add", id="P7")
    user.wait(lambda: "P7, visit 1" in words(window))
    window.visit.devices.select(source)
    window.visit.protocols.choose(protocol, None, settings)
    user.wait(lambda: (p := window.visit.protocols.protocol) and p.settings["baseline"] == "4 s")
    user.click(window, "Check the signal")
    return user.wait(lambda: window.flow and window.flow.check.checked and window.flow.check)


def test_a_muse_trains_with_no_mapping(user, console, tmp_path, monkeypatch):
    # The board plays in real time. On a busy computer, a pause would rightly refuse the start as
    # a stall, or spoil the short baseline as late data, and then wait for the operator.
    monkeypatch.setattr(acquisition, "STALL_SECONDS", 1e6)
    monkeypatch.setattr(acquisition.Acquisition, "measured_rate", lambda *_, **__: None)
    monkeypatch.setattr(dsp_loop, "STALE_SECONDS", 1e6)
    options = playback_of(tmp_path / "muse.tsv", "muse-2", background(90, 256, 4))
    save_device("brainflow:playback", DeviceSettings(options))
    window = console()
    page = check(user, window, "brainflow:playback", "muse-calm", baseline="4 s", intro="1 s")
    assert page.checked.used == ("TP9", "TP10")
    user.click(window, "Start")
    training = user.wait(lambda: window.flow.training)
    user.wait(lambda: training.frame and training.frame.phase == "trial")
    assert saved_devices()["brainflow:playback"].mapping == {}


def test_the_cap_is_chosen_once_in_the_signal_check(user, console, tmp_path):
    path = write_edf(tmp_path / "a.edf", banks("A"), background(10, 128, 32))
    window = console()
    page = check(user, window, f"file:{path}", "theta-beta", baseline="4 s")
    assert not page.ready and "Choose the cap" in str(page.obstacles[0])
    user.click(page, "Cap and types…")
    user.answer("Cap and channel types", "Use these", cap="biosemi32", **{"0": "bad"})
    user.wait(lambda: page.ready)
    assert "Cz is pin A32" in " ".join(map(str, page.findings.findings))
    assert page.checked.ignored == ("Fp1",)
    assert saved_devices()[f"file:{path}"].options == {"cap": "biosemi32", "types": "pin A1=bad"}


def test_the_macos_launcher_says_why_it_uses_bluetooth(tmp_path, monkeypatch):
    monkeypatch.setattr(Path, "home", lambda: tmp_path)
    monkeypatch.setattr(sys, "platform", "darwin")
    contents = install_launcher() / "Contents"
    about = plistlib.loads((contents / "Info.plist").read_bytes())
    assert "EEG" in about["NSBluetoothAlwaysUsageDescription"]
    assert (contents / "MacOS" / about["CFBundleExecutable"]).is_file()


def test_the_cards_that_fit_a_headband_come_first_with_bands_as_people_write_them(
    user, console, tmp_path
):
    options = playback_of(tmp_path / "muse.tsv", "muse-2", background(4, 256, 4))
    save_device("brainflow:playback", DeviceSettings(options))
    window = console()
    picker = window.visit.protocols
    usual = [entry.key for entry in picker.cards.entries]
    picker.choose("muse-calm", None, {})
    window.visit.devices.select("brainflow:playback")
    user.wait(lambda: picker.cards.lacking and picker.protocol)
    assert {"muse-calm", "muse-focus"} <= {entry.key for entry in picker.cards.entries[:4]}
    assert picker.cards.key == "muse-calm"
    assert picker.form.fields["inhibits"].text() == "22-36" and not picker.form.changes()
    window.visit.devices.select("synthetic:responder")
    user.wait(lambda: [entry.key for entry in picker.cards.entries] == usual)
