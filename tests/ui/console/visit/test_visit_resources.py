"""The console's side of a failing disk, and of a protocol's outputs."""

import select
import socket
import wave
from dataclasses import replace

import pytest

from nfb_app import open_session
from nfb_app.live.replay import verify
from nfb_app.live.visit import Visit
from nfb_app.schema.loading import parse_protocol
from nfb_app.storage.sessions.rescue import waiting_rescues
from nfb_app.ui.console.visit.run_window import RunWindow
from nfb_app.ui.screens.window import ParticipantWindow
from nfb_app.visits.planning import plan_visit
from tests.live.faults import Disk
from tests.studies import SMALL
from tests.support import SIMPLE, simple
from tests.ui.driving import words


@pytest.fixture
def failing(user, monkeypatch, tmp_path):
    """A visit whose only disk has filled up, and the dialog that says so."""
    disk = Disk(monkeypatch, tmp_path / "spare", spare_fails=True)
    window = user.show(RunWindow(Visit(simple(baseline="10 min"), "synthetic", SMALL, seed=1)))
    user.wait(lambda: window.flow.training)
    disk.room = 0
    yield window, disk, user.dialog("cannot be written")
    window.flow.release(wait=True)


def test_the_offer_of_another_folder_goes_away_when_the_disk_is_mended(user, failing):
    _, disk, dialog = failing
    with user.qtbot.waitSignal(dialog.finished, timeout=60_000):
        disk.mend()


def test_the_operator_chooses_another_folder_and_the_visit_goes_on(user, failing, tmp_path):
    runner = failing[0].flow.controller.runner
    user.answer("cannot be written", "Save there", folder=tmp_path / "stick")
    assert str(tmp_path / "stick") in words(user.dialog("The recording is safe"))
    user.wait(lambda: "disk" not in runner.alarms)
    assert open_session(*waiting_rescues()).status == "running"


def test_a_visit_that_ended_unsaved_asks_until_it_has_a_folder(user, failing, tmp_path):
    window, _, dialog = failing
    user.click(dialog, "Cancel")
    window.flow.stop()
    user.click(user.dialog("The visit is not saved"), "Choose a folder")
    user.answer("cannot be written", "Save there", folder=tmp_path / "stick")
    user.dialog("The recording is safe")
    session = open_session(*waiting_rescues())
    assert (session.status, verify(session).difference) == ("stopped", "")


def test_a_protocols_sound_file_is_played_at_its_event(user, tmp_path, monkeypatch):
    with wave.open(str(tmp_path / "own.wav"), "wb") as file:
        file.setparams((1, 2, 8000, 0, "NONE", ""))
        file.writeframes(b"\0\x10" * 800)
    played = []
    monkeypatch.setattr(ParticipantWindow, "play_file", lambda _, path: played.append(path))
    text = f"{SIMPLE}outputs: [{{event: trial, sound: '{tmp_path / 'own.wav'}'}}]"
    window = user.show(RunWindow(Visit(parse_protocol(text), "synthetic", SMALL, fast=True)))
    user.wait(lambda: window.flow.over)
    assert window.outcome().status == "finished"
    assert played == [str(tmp_path / "own.wav")] * 3


def test_a_port_that_is_typed_under_more_gets_the_messages(user, console, tmp_path):
    text = SIMPLE + "outputs: [{event: step, osc: /step}]"
    window = console()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        user.click(window.visit, "More…")
        dialog = user.answer("More settings", "OK", osc="nowhere")
        user.wait(lambda: "is no place for OSC" in words(dialog))
        user.answer("More settings", "OK", osc=listener.getsockname()[1])
        user.wait(lambda: window.visit._extras.outputs)
        (card := tmp_path / "outputs.yaml").write_text(text, "utf-8")
        request = replace(window.visit._extras, source="synthetic", protocol=str(card))
        window._open(lambda: plan_visit(request), demo=True)
        user.wait(lambda: select.select([listener], [], [], 0)[0])
        assert listener.recv(100).startswith(b"/step")
