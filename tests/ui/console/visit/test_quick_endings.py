"""A windowed `nfb run` ends, however its threads fall and whatever its windows do."""

import threading

import pytest

from nfb_app import open_session
from nfb_app.live import runner
from nfb_app.ui.console.visit import flow

pytestmark = pytest.mark.timeout(120, method="thread")  # Qt's loop would swallow the signal

RUN = ("run", "smr", "--source", "synthetic", "--set", "baseline=5s")


def test_the_operators_page_opens_while_the_ended_session_is_reopened(nfb, monkeypatch, tmp_path):
    reopening, shown = threading.Event(), threading.Event()
    session, page = runner.Session, flow.TrainingPage

    def slow_session(path):
        if threading.current_thread().name == "dsp":
            reopening.set()
            shown.wait(30)
        return session(path)

    def late_page(*arguments):
        assert reopening.wait(30)
        try:
            return page(*arguments)
        finally:
            shown.set()

    monkeypatch.setattr(runner, "Session", slow_session)
    monkeypatch.setattr(flow, "TrainingPage", late_page)
    result = nfb(*RUN, "--fast", "--duration", 1, "--out", tmp_path / "s")
    assert (result.code, result.err) == (0, "")
    assert f"The session is in {tmp_path / 's'}" in result.out


def test_a_visit_whose_page_cannot_open_is_saved_and_ends(nfb, monkeypatch, tmp_path):
    monkeypatch.setattr(flow, "TrainingPage", lambda *_: 1 / 0)
    result = nfb(*RUN, "--out", tmp_path / "s")
    assert result.code == 1 and "ZeroDivisionError" in result.err
    assert open_session(tmp_path / "s").status == "interrupted"
