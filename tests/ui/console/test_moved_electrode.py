"""A one-channel amplifier whose electrode is moved in mid-visit."""

import pytest

from nfb_app.live.changes import _in_words
from nfb_app.live.replay import verify
from nfb_app.storage.device_settings import DeviceSettings, save_device, saved_devices
from nfb_app.storage.participants.electrodes import with_own_sites
from nfb_app.storage.participants.records import Records
from tests.formats.makers import write_edf
from tests.support import background
from tests.ui.console.test_console import start
from tests.ui.driving import words


def interrupted_after_a_move(user, console, tmp_path):
    source = f"file:{write_edf(tmp_path / 'a.edf', ['Ch1'], background(400, 128, 1))}"
    save_device(source, DeviceSettings({}, {"C4": "Ch1"}))
    Records().add_participant("P1")
    window = console()
    window.visit.devices.select(source)
    window.set_up("P1", "smr", {"site": "C4", "baseline": "6 s", "intro": "0.1 s"})
    user.wait(lambda: "P1, visit 1 · SMR · C4" in words(window))
    user.click(window, "Check the signal")
    page = start(user, window)
    runner = window.flow.controller.runner
    user.wait(lambda: page.frame.time > 11)
    runner.change({"site": "T3"}, moved=True)
    user.wait(lambda: runner.protocol.settings["site"] != "C4")
    window.flow.stop(resumable=True)
    user.click(user.wait(lambda: window.summary), "Done")
    return window, source, runner.session


def test_the_new_site_is_checked_on_resuming_and_at_the_next_visit(user, console, tmp_path):
    window, source, session = interrupted_after_a_move(user, console, tmp_path)
    assert not verify(session).difference
    window.set_up("P1")
    user.wait(lambda: "P1, visit 2 · SMR · T3" in words(window))
    for way_in in ("Resume it", "Check the signal"):
        user.click(window, way_in)
        checked = user.wait(lambda: window.flow and window.flow.check.checked)
        assert checked.used == ("T7",) and not checked.missing
        assert "T3: 12–15 Hz up" in words(window)
        if way_in == "Resume it":
            user.click(window, "Back")
    user.click(window, "Start")
    user.wait(lambda: window.flow.training)
    assert saved_devices()[source].mapping == {"C4": "Ch1"}


@pytest.mark.parametrize(
    ("device", "sites", "expected"),
    [
        ({"C4": "Ch1"}, ["T7"], {"T7": "Ch1"}),
        ({"C4": "Ch1"}, ["C4"], {"C4": "Ch1"}),
        ({"T3": "Ch2"}, ["T7"], {"T3": "Ch2"}),  # the lead was replaced
        ({"C4": "Ch1"}, ["C4", "T7"], {"C4": "Ch1"}),
    ],
)
def test_their_own_mapping_only_fills_what_the_device_leaves_out(device, sites, expected):
    assert with_own_sites(device, {"T7": "Ch1"}, sites) == expected


def test_a_film_is_named_without_its_folder():
    assert _in_words("video", "/films/Ep 1.mp4") == "film to Ep 1.mp4"
