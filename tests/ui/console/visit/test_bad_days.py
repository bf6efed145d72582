"""What the console shows after a visit that lost its folder, its signal or a sample."""

import os
import shutil

import pytest

from nfb_app import open_session
from nfb_app.live.replay import verify
from nfb_app.storage.backup.archive import back_up
from nfb_app.storage.filing.erase import erase_participant
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.rescue import waiting_rescues
from tests.formats.makers import write_edf
from tests.support import background
from tests.ui.console.test_console import start, start_resumed
from tests.ui.driving import words

deletes_open_files = pytest.mark.skipif(os.name == "nt", reason="Windows cannot do that")


@pytest.fixture
def training(user, console, tmp_path, monkeypatch):
    monkeypatch.setenv("NFB_SPARE_DIR", str(tmp_path / "spare"))
    Records().add_participant("P1")
    window = console()
    path = write_edf(tmp_path / "a.edf", ["Cz"], background(400, 128, 1))
    window.visit.devices.select(f"file:{path}")
    window.set_up("P1", "smr", {"baseline": "6 s", "intro": "0.1 s"})
    user.wait(lambda: "P1, visit 1 · SMR" in words(window))
    user.click(window, "Check the signal")
    start(user, window)
    return window, window.flow.controller.runner.session.path


def end_on_a_stick(user, window, gone, stick):
    shutil.rmtree(gone)
    user.answer("cannot be written", "Save there", folder=stick)
    user.click(user.dialog("The recording is safe"), "OK")
    window.flow.stop()
    user.wait(lambda: window.summary and window.summary.details.plot.panels)


@deletes_open_files
def test_a_rescued_visit_has_not_failed_and_counts_with_no_restart(user, training, tmp_path):
    window, home = training
    end_on_a_stick(user, window, home, tmp_path / "stick")
    assert "Visit ended" in words(window) and "failed" not in words(window)
    user.click(window.summary, "Done")
    user.wait(lambda: window.summary is None)
    assert not list((tmp_path / "stick").iterdir())
    assert not verify(open_session(home)).difference
    window.set_up("P1")
    user.wait(lambda: "P1, visit 2" in words(window))


@deletes_open_files
def test_a_visit_that_cannot_be_put_back_is_never_passed_over(user, training, tmp_path):
    window, home = training
    end_on_a_stick(user, window, home.parent, tmp_path / "stick")
    user.click(window.summary, "Done")
    user.click(user.dialog("could not be put back"), "OK")
    (folder,) = waiting_rescues()
    window.set_up("P1")
    user.wait(lambda: str(folder) in window.visit.warning.text())
    assert str(folder) in back_up(tmp_path / "all.zip", Records().root).warnings[0]
    Records().add_participant("P2")
    assert erase_participant("P2", Records().root) == 0 and folder.exists()
    assert erase_participant("P1", Records().root) == 1 and not folder.exists()


def test_samples_lost_before_an_interruption_are_still_counted(user, training):
    window, _ = training
    runner = window.flow.controller.runner
    runner.send("gap", value=2.0, text="samples lost")
    for _ in range(2):  # the time between two sittings is not a loss of samples
        window.flow.stop(resumable=True)
        user.click(user.wait(lambda: window.summary), "Done")
        user.click(window, "Resume it")
        start_resumed(user, window)
        assert window.flow.controller.runner.lost_seconds == 2.0


def test_a_visit_is_verified_with_no_terminal(user, training):
    window, home = training
    window.flow.stop()
    user.click(user.wait(lambda: window.summary), "Done")
    user.click(window, "Participants")
    window.people.people.select("P1")
    user.click(window.people, "Verify")
    user.click(user.dialog("The visit verifies"), "OK")
    with (home / layout.SAMPLES).open("r+b") as file:
        file.write(bytes(64))
    user.click(window.people, "Verify")
    user.dialog("The visit does not verify")


def test_a_backup_gets_the_ending_that_restoring_looks_for(user, console, tmp_path):
    window = console()
    user.click(window, "System")
    user.click(window, "Back up…")
    user.answer("Back up", "Back up", out=tmp_path / "clinic 24.12")
    assert "clinic 24.12.zip" in words(user.dialog("Saved"))
    assert (tmp_path / "clinic 24.12.zip").is_file()
