"""What the engine is given is what is stored, at the same samples, also across a resume."""

import os
import platform

import numpy as np
import pytest

from nfb_app import NfbError, __version__
from nfb_app.engine.engine import Engine
from nfb_app.engine.setup import Command, Event, Setup
from nfb_app.engine.sham import Donor
from nfb_app.live.recorded_engine import RecordedEngine, new_header
from nfb_app.schema.loading import load_protocol
from nfb_app.storage.sessions.session import Session
from tests.storage.sessions.by_hand import WIDTH, Drives, empty_session
from tests.support import SIMPLE, background, stream

EEG = background(12, 100, channels=2)


@pytest.fixture(autouse=True)
def drives(monkeypatch, tmp_path):
    return Drives(monkeypatch, tmp_path / "spare")


def joined(session, donor=None):
    header = session.header
    return RecordedEngine(session, Engine(session.protocol, header.stream, header.setup, donor))


def test_the_header_names_the_versions_and_no_folder_that_would_tell_an_arm(tmp_path):
    (tmp_path / "p.yaml").write_text(SIMPLE, "utf-8")
    given = (load_protocol(tmp_path / "p.yaml"), stream(), Setup())
    header, in_study = new_header(*given), new_header(*given, study="trial")
    assert (header.protocol_folder, in_study.protocol_folder) == (str(tmp_path), None)
    assert header.id != in_study.id
    assert set(header.versions) == {"nfb-app", "python", "numpy", "scipy", "numba", "system"}
    assert [header.versions[name] for name in ("nfb-app", "python", "numpy")] == [
        __version__, platform.python_version(), np.__version__,
    ]  # fmt: skip


def test_commands_and_events_are_stamped_with_the_samples_so_far(tmp_path):
    both = joined(empty_session(tmp_path / "s"))
    frames = both.feed(EEG[:25])
    both.command("pause", text="lone \udc80")
    both.command("gap", value=0.5)
    both.event("alarm", "lone \udc80", {"on": True})
    frames = frames + both.feed(EEG[25:40]) + both.feed(EEG[40:45])
    assert [frame.phase for frame in frames] == ["instruction"] * 2 + ["paused"] * 2
    assert both.last == frames[-1]
    assert [event.kind for event in both.take_events()] == ["step", "alarm"]
    assert both.take_events() == []
    both.command("gap", value=2)  # no samples come to take this one along
    both.close("stopped", "Enough.", measured_rate=99.0)
    session = Session(tmp_path / "s")
    np.testing.assert_array_equal(session.recording.read(), EEG[:45])
    assert session.commands == [
        Command(25, "pause", text="lone ?"), Command(25, "gap", value=0.5),
        Command(45, "gap", value=2),
    ]  # fmt: skip
    assert session.events[1:] == [
        Event(25, "alarm", "lone ?", {"on": True}),
        Event(45, "end", "Enough.", {"status": "stopped"}),
    ]
    assert [(f.sample, f.checksum) for f in session.frames()] == [
        (f.sample, f.checksum) for f in frames
    ]
    summary = session.summary
    assert (summary.status, summary.reason, summary.duration) == ("stopped", "Enough.", 0.45)
    assert (summary.gaps, summary.lost, summary.measured_rate) == (2, 2.5, 99)


def test_after_a_fault_in_the_engine_samples_are_only_stored(tmp_path):
    both = joined(empty_session(tmp_path / "s"))
    both.engine.process = lambda _: 1 / 0
    with pytest.raises(ZeroDivisionError):
        both.feed(EEG[:20])
    assert both.feed(EEG[20:50]) == []
    both.close("failed")
    session = Session(tmp_path / "s")
    np.testing.assert_array_equal(session.recording.read(), EEG[:50])
    assert (session.summary.duration, session.events[-1].text) == (0.5, "failed")


@pytest.mark.parametrize(("blinded", "sham"), [(False, False), (True, False), (True, True)])
def test_a_blinded_session_stores_two_feedbacks_in_either_arm(tmp_path, blinded, sham):
    donor = Donor([(0, b'{"points":9}')] * 10, 0) if sham else None
    both = joined(empty_session(tmp_path / "s", donor, blinded=blinded), donor)
    both.feed(EEG[:10])
    both.close("stopped")
    (frame,) = Session(tmp_path / "s", masked=False).frames()
    assert (frame.hidden is not None, frame.shown.points, frame.own.points) == (
        blinded,
        9 * sham,
        0,
    )


def record(both, start, stop):
    for at in range(start, stop, 50):
        if at == 850:
            both.command("gap", value=3)
            both.command("threshold", "height", -50, "manual")
        both.feed(EEG[at : at + 50])
        both.take_events()


@pytest.mark.parametrize("kept", [0, 0.5, 1], ids="{:.0%} of Frames and events are left".format)
def test_a_resumed_session_is_the_same_as_one_that_never_stopped(tmp_path, kept):
    whole, cut = (joined(empty_session(tmp_path / name)) for name in ("whole", "cut"))
    record(whole, 0, 1200)
    whole.close("stopped")
    record(cut, 0, 1000)
    cut.abandon()
    assert cut.session.status == "interrupted"
    for path in (tmp_path / "cut" / name for name in ("frames.jsonl", "events.jsonl")):
        os.truncate(path, int(kept * path.stat().st_size))
    again = joined(Session(tmp_path / "cut"))
    again.catch_up()
    assert (again.position, again.last, again.take_events()) == (1000, cut.last, [])
    record(again, 1000, 1200)
    again.close("stopped")
    for name in ("eeg.bin", "commands.jsonl", "frames.jsonl", "events.jsonl", "summary.json"):
        assert (tmp_path / "cut" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()
    assert Session(tmp_path / "cut").summary.training > 2


def test_a_resume_keeps_the_events_in_order_of_time(tmp_path):
    both = joined(empty_session(tmp_path / "s"))
    both.feed(EEG[:50])
    both.take_events()
    both.feed(EEG[50:150])
    both.engine.events.clear()  # the baseline's step at sample 100 is lost
    both.close("interrupted")
    again = joined(Session(tmp_path / "s"))
    again.catch_up()
    again.abandon()
    assert [(e.sample, e.kind) for e in Session(tmp_path / "s").events] == [
        (0, "step"),
        (150, "end"),
    ]


def test_abandoning_lets_go_of_a_session_even_if_no_disk_takes_its_end(tmp_path, drives):
    both = joined(empty_session(tmp_path / "s"))
    drives.full.add(tmp_path)
    both.feed(EEG[:10])
    with pytest.raises(NfbError, match="not saved"):
        both.abandon()
    assert (both.session.status, both.recorder.backlog) == ("interrupted", 10 * WIDTH)
