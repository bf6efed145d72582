"""What a visit holds while it lasts: its participant, its amplifier, and the computer awake."""

import subprocess
import sys
from contextlib import contextmanager

import pytest
from wakepy import keep

from nfb_app import NfbError
from nfb_app.live import claims
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit
from tests.live.faults import HandFed, wait_for
from tests.support import run_fast, simple


@pytest.fixture(autouse=True)
def no_patience(monkeypatch):
    monkeypatch.setattr(claims, "PATIENCE_SECONDS", 0)


def test_a_participant_in_another_process_is_refused_until_that_is_killed():
    script = "from nfb_app.live.claims import Claims; c = Claims(); c.participant('p1'); input('x')"
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", script], stdin=pipe, stdout=pipe) as other:
        assert other.stdout.read(1) == b"x"
        with pytest.raises(NfbError, match="P1 is in a visit in another copy"):
            run_fast(simple(), participant="P1")
        assert run_fast(simple(), participant="P2", duration=1).n_samples
        other.kill()
    assert run_fast(simple(), participant="P1", duration=1).n_samples


def test_an_amplifier_is_refused_until_its_visit_has_ended(monkeypatch):
    amp = HandFed(monkeypatch)
    with Runner(Visit(simple(), "hand", participant="P1")) as first:
        amp.begin(first)
        with pytest.raises(NfbError, match="is in use by a visit in another copy"):
            Runner(Visit(simple(), "hand", participant="P2")).connect()
        first.stop()
        assert first.wait(60)
        with Runner(Visit(simple(), "hand", participant="P2")) as second:
            assert amp.begin(second).session.status == "running"


def test_the_display_is_held_awake_from_connecting_to_the_end(monkeypatch):
    held, presenting = [], keep.presenting

    @contextmanager
    def watched(**settings):
        with presenting(**settings) as mode:
            held.append(mode)
            yield

    monkeypatch.setenv("WAKEPY_FAKE_SUCCESS", "yes")
    monkeypatch.setattr(keep, "presenting", watched)
    with Runner(Visit(simple(), "synthetic")) as runner:
        runner.connect()
        wait_for(lambda: held)
        assert held[0].active
    assert not held[0].active


def test_the_operator_is_told_if_the_computer_cannot_be_held_awake(monkeypatch):
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "yes")
    with Runner(Visit(simple(), "synthetic")) as runner:
        runner.connect()
        runner.start()
        wait_for(lambda: any("kept awake" in event.text for event in runner.take_events()))
