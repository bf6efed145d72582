"""Changes of band, site, screen and sound while training."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from nfb_app import InputError, open_session, read_recording
from nfb_app.engine.changes import PendingChange
from nfb_app.live.headless import run_visit
from nfb_app.live.replay import verify
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit, resumed_visit
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.frame_table import feedback_rows
from tests.support import run_fast, short

QUICK = ("--set", "baseline=20s", "--set", "blocks=1", "--set", "trial=60s")


def thresholds(session, seconds):
    frame = session.frame_at(round(seconds * session.header.stream.rate))
    return {gauge.name: gauge.threshold for gauge in frame.shown.gauges}


def share(session, start, stop):
    clean = [f for f in session.frames() if start < f.time <= stop and not f.shown.artifacts]
    return np.mean([frame.shown.reward for frame in clean])


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("change", [("band", "15,18"), ("site", "C4"), ("inhibits", "2-6,22-36")])
def test_after_a_change_the_feedback_is_that_of_a_session_set_up_so_from_the_start(change, data):
    source = f"file:{data / 'eegmat' / 'Subject00_1.edf'}"
    protocol = short("smr", baseline="30 s", trial="30 s")
    changed = run_fast(protocol, source, changes=((40.0, *change),))
    fresh = run_fast(short("smr", baseline="30 s", trial="30 s", **dict([change])), source)
    assert thresholds(changed, 39.9) != pytest.approx(thresholds(fresh, 39.9), rel=0.01)
    assert thresholds(changed, 40.1) == pytest.approx(thresholds(fresh, 40.1), rel=1e-4)
    pairs = zip(changed.frames(), fresh.frames(), strict=True)
    alike = [a.shown.reward == b.shown.reward for a, b in pairs if a.time > 40.2]
    # At 500 Hz the tracker reads every second sample, and the two runs may read different ones.
    assert np.mean(alike) > 0.95
    assert not verify(changed).difference


def test_a_script_changes_band_screen_and_sound_and_the_session_says_so(nfb, tmp_path):
    changes = ["40s:band=15,18", "50s:screen=bar", "50s:sound=music", "1min:inhibits=4-7"]
    flags = [word for change in changes for word in ("--change", change)]
    out = tmp_path / "s"
    run = ("run", "smr", "--source", "synthetic", "--headless", "--fast", "--out", out, *QUICK)
    assert nfb(*run, *flags).code == 0
    assert nfb("replay", out, "--verify").code == 0
    session = open_session(out)
    rate = session.header.stream.rate
    assert [part.start / rate for part in session.segments] == pytest.approx(
        [0, 40, 50, 60], abs=0.06
    )
    assert session.segments[1].text == "Changed band to 15–18 Hz."
    assert session.segments[2].parameters == {"screen": "bar", "sound": "music"}
    assert session.segments[-1].protocol.settings["band"] == [15, 18]
    assert session.segments[1].baseline["smr"] != session.segments[0].baseline["smr"]
    before, after = (session.frame_at(round(t * rate)).shown for t in (49.9, 50.2))
    assert (before.screen, after.screen) == ("flight", "bar")
    assert [voice.name for voice in after.voices] == ["music"]
    assert after.points >= before.points > 0
    assert thresholds(session, 41)["theta"] == thresholds(session, 39)["theta"]
    assert "high_beta" not in thresholds(session, 61)
    assert "high_beta" in feedback_rows(session)[0]
    assert "change: Changed band to 15–18 Hz." in [a.text for a in read_recording(out).annotations]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("band=15,18", "TIME:NAME=VALUE"),
        ("soon:band=15,18", "TIME:NAME=VALUE"),
        ("30s:bnad=15,18", "no parameter 'bnad'"),
        ("30s:band=18,15", "change at 30 s cannot be made"),
        ("30s:blocks=3", "the schedule"),
        ("30s:site=Iz", "Iz"),
    ],
)
def test_a_change_that_cannot_be_made_is_refused_before_anything_is_recorded(
    nfb, tmp_path, change, words
):
    run = ("run", "smr", "--source", "synthetic", "--headless", "--fast", "--out", tmp_path / "s")
    result = nfb(*run, "--change", change)
    assert result.code == 2
    assert words in result.err
    assert not (tmp_path / "s").exists()


def test_changes_are_refused_in_a_blinded_visit_in_a_sham_and_in_a_donor():
    protocol, changes = short("smr", trial="5 s"), ((22.0, "band", "15,18"),)
    with pytest.raises(InputError, match="blinded"):
        run_fast(protocol, blinded=True, changes=changes)
    with pytest.raises(InputError, match="sham"):
        run_fast(protocol, yoke=run_fast(protocol).path, changes=changes)
    with pytest.raises(InputError, match="changed during its visit"):
        run_fast(protocol, yoke=run_fast(protocol, changes=changes).path)


def test_feedback_goes_on_while_a_change_is_prepared_and_the_change_survives_a_resume(monkeypatch):
    may_finish, prepare = threading.Event(), PendingChange.prepare

    def slow(self):
        if threading.current_thread().name == "change":
            may_finish.wait(120)
        return prepare(self)

    monkeypatch.setattr(PendingChange, "prepare", slow)
    protocol = short("smr", baseline="3 s", trial="10 min")
    frames = []
    with Runner(Visit(protocol, "synthetic", seed=1, headless=True)) as runner:
        runner.connect()
        runner.start()
        wait_for(lambda: frames.extend(runner.take_frames()) or (frames and frames[-1].trial))
        runner.change({"band": [12.5, 15.5]})
        runner.change({"site": "C4"})
        count = len(frames)
        wait_for(lambda: frames.extend(runner.take_frames()) or len(frames) > count + 10)
        assert runner.protocol.settings["band"] == [12, 15]
        may_finish.set()
        wait_for(lambda: runner.protocol.settings["site"] == "C4")
        assert runner.protocol.settings["band"] == [12.5, 15.5]
        count = len(frames)
        wait_for(lambda: frames.extend(runner.take_frames()) or len(frames) > count + 3)
        runner.stop(resumable=True)
    assert all(thread.name != "change" for thread in threading.enumerate())
    stopped = runner.session.recording.duration
    session = run_visit(
        replace(resumed_visit(Records(), runner.session), duration=stopped + 5, fast=True)
    )
    assert len(session.segments) == 2
    assert thresholds(session, stopped + 4) == thresholds(session, stopped)
    assert not verify(session).difference
