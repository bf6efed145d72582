"""Whatever fails, and on whichever thread, every sample that was read reaches a disk."""

import os
import shutil
import threading

import numpy as np
import pytest
from msgspec import structs

from nfb_app import NfbError, open_session
from nfb_app.engine.engine import Engine
from nfb_app.live.dsp_loop import DspLoop
from nfb_app.live.recorded_engine import RecordedEngine
from nfb_app.live.replay import verify
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit, resumed_visit
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.recorder import Recorder
from nfb_app.storage.sessions.rescue import put_back, put_back_waiting, waiting_rescues
from nfb_app.storage.sessions.session_files import SessionFiles
from nfb_app.storage.sessions.summary import RunningSummary
from tests.live.faults import Disk, HandFed, wait_for
from tests.support import simple


@pytest.fixture
def amp(monkeypatch):
    return HandFed(monkeypatch)


@pytest.fixture
def disk(monkeypatch, tmp_path):
    return Disk(monkeypatch, tmp_path / "spare")


@pytest.fixture
def runner(amp, disk):
    """Two seconds into a visit, all of them synced."""
    before = set(threading.enumerate())
    with Runner(Visit(simple(trials=20), "hand", seed=1)) as made:
        amp.begin(made).send("note", text="early")
        amp.send(2)
        wait_for(lambda: disk._synced[made.session.path / "eeg.bin"] == 2 * 250 * 2 * 8)
        yield made
    assert set(threading.enumerate()) <= before


def assert_whole(amp, session):
    amp.assert_stored(session)
    verdict = verify(session)
    assert (verdict.difference, verdict.frames) == ("", session.n_samples // 25)


def boom(*_, **__):
    raise RuntimeError("injected")


def with_feature(monkeypatch, change):
    process = Engine.process

    def spoil(frame):
        features = {name: change(value) for name, value in frame.shown.features.items()}
        return structs.replace(frame, shown=structs.replace(frame.shown, features=features))

    monkeypatch.setattr(Engine, "process", lambda *args: list(map(spoil, process(*args))))


def test_a_feature_that_gives_numpy_numbers_is_stored_like_any_other(runner, amp, monkeypatch):
    with monkeypatch.context() as patch:
        with_feature(patch, lambda value: value and np.float64(value))
        amp.send(6)
        runner.close()
    assert runner.error is None
    assert_whole(amp, runner.session)


def test_frames_that_cannot_be_encoded_cost_no_sample_and_raise_an_alarm(runner, amp, monkeypatch):
    with_feature(monkeypatch, lambda _: object())
    amp.send(1)
    wait_for(lambda: "feedback" in runner.alarms)
    amp.send(5)
    runner.close()
    amp.assert_stored(runner.session)


@pytest.mark.parametrize(
    "where",
    [(Engine, "process"), (DspLoop, "_watch"), (RunningSummary, "summary"), (DspLoop, "_drain")],
    ids=lambda where: where[1],
)
def test_a_fault_on_the_dsp_thread_is_reported_and_costs_no_sample(runner, amp, monkeypatch, where):
    go, turn = threading.Event(), DspLoop._turn
    with monkeypatch.context() as patch:
        patch.setattr(DspLoop, "_turn", lambda loop: (go.wait(), turn(loop)))
        amp.send(1)
        amp.send(1.03, lost=0.5)  # so that samples and a gap still wait in the ring
        amp.send(3)
        patch.setattr(*where, boom)
        if where[1] in ("summary", "_drain"):
            runner.stop()
        go.set()
        assert runner.wait(60)
    assert "injected" in str(runner.error)
    amp.assert_stored(runner.session)
    assert [gap.sample for gap in runner.session.recording.gaps] == [750]


def test_a_fault_in_a_window_ends_nothing(runner, amp):
    runner.wake, wake = boom, runner.wake
    runner.take_frames()
    amp.send(1)
    wait_for(lambda: "feedback" in runner.alarms)
    runner.wake = wake
    amp.send(3)
    runner.close()
    assert runner.error is None
    assert_whole(amp, runner.session)


@pytest.mark.parametrize("where", [(Recorder, "_lines"), (SessionFiles, "write")], ids=str)
def test_the_recorder_outlives_a_fault_of_its_own(runner, amp, monkeypatch, where):
    with monkeypatch.context() as patch:
        patch.setattr(*where, boom)
        amp.send(1)
        wait_for(lambda: "injected" in runner.alarms.get("disk", ""))
        amp.send(1)
    wait_for(lambda: "disk" not in runner.alarms)
    runner.close()
    assert_whole(amp, runner.session)


def test_a_fault_in_the_driver_leaves_a_gap_and_costs_no_sample(runner, amp):
    amp.fail(RuntimeError("injected"))
    wait_for(lambda: "signal" in runner.alarms)
    amp.send(2)
    runner.close()
    assert_whole(amp, runner.session)
    assert [gap.sample for gap in runner.session.recording.gaps] == [500]


def test_the_death_of_the_acquisition_thread_ends_the_session_with_all_that_came(runner, amp):
    runner._feed._reconnect = boom
    amp.send(1.03)
    amp.fail(RuntimeError("lost"))
    assert runner.wait(60) and "injected" in str(runner.error)
    assert_whole(amp, runner.session)


def test_a_drive_that_is_pulled_out_and_reconnected_gets_even_what_it_forgot(
    runner, amp, disk, monkeypatch
):
    monkeypatch.setattr("nfb_app.storage.sessions.recorder.SYNC_EVERY", 1e6)
    amp.send(1)
    wait_for(lambda: runner.session.n_samples == 750)
    disk.pull_out()
    amp.send(1)
    wait_for(lambda: "disk" in runner.alarms)
    disk.mend()
    wait_for(lambda: "disk" not in runner.alarms)
    assert runner.session.status == "running"
    runner.close()
    assert runner.error is None
    assert_whole(amp, runner.session)


def test_stopping_on_a_full_disk_saves_the_session_in_the_spare_folder(runner, amp, disk):
    home, disk.room = runner.session.path, 1001
    amp.send(3)
    runner.close()
    assert runner.session.path.parent == disk.spare
    assert str(runner.session.path) in str(runner.error)
    assert_whole(amp, runner.session)
    assert put_back_waiting() == []
    assert_whole(amp, open_session(home))
    assert (open_session(home).status, list(disk.spare.iterdir())) == ("stopped", [])


def test_a_visit_goes_on_in_another_folder_and_is_joined_up_later(runner, amp, disk, tmp_path):
    home = runner.session.path
    disk.pull_out()
    amp.send(1)
    wait_for(lambda: "disk" in runner.alarms)
    (tmp_path / "file").touch()
    with pytest.raises(NfbError, match="another drive"):
        runner.save_elsewhere(tmp_path / "file")
    folder = runner.save_elsewhere(tmp_path / "stick")
    wait_for(lambda: "disk" not in runner.alarms)
    amp.send(2)
    runner.close()
    recording = open_session(folder).recording
    assert np.isnan(recording.read(0, 500)).all() and str(home) in recording.warnings[0]
    np.testing.assert_array_equal(recording.read(500), np.concatenate(amp.given)[500:])
    assert "note: early" in [note.text for note in recording.annotations]

    away = home.rename(tmp_path / "away")
    assert "Reconnect its drive" in put_back_waiting()[0]
    away.rename(home)
    assert waiting_rescues() == [folder]
    assert_whole(amp, put_back(folder))
    assert not folder.exists() and not waiting_rescues()


def test_with_no_room_anywhere_the_end_waits_in_memory_for_a_folder(runner, amp, disk, tmp_path):
    disk.room, disk.spare_fails = 0, True
    amp.send(3)
    runner.close()
    assert runner.unsaved and "The last 3.0 s are not saved" in str(runner.error)
    disk.room = sum(path.stat().st_size for path in runner.session.path.iterdir())
    with pytest.raises(NfbError, match="another drive"):  # it has room for the first part alone
        runner.save_elsewhere(disk.spare)
    assert not list(disk.spare.iterdir())
    runner.save_elsewhere(tmp_path / "stick")
    assert (runner.unsaved, runner.session.status) == (False, "stopped")
    assert_whole(amp, runner.session)


def test_a_rescue_never_overwrites_a_session_that_was_resumed_meanwhile(runner, amp, disk):
    home, disk.room = runner.session.path, 0
    amp.send(1)
    runner.close()
    disk.mend()
    with Runner(resumed_visit(Records(), open_session(home))) as again:
        amp.begin(again)
        amp.send(1)
    before = (home / "eeg.bin").read_bytes()
    with pytest.raises(NfbError, match="both are kept"):
        put_back(runner.session.path)
    assert (home / "eeg.bin").read_bytes() == before and runner.session.n_samples == 750


@pytest.mark.skipif(os.name == "nt", reason="Windows does not delete open files")
def test_a_folder_that_is_deleted_in_mid_visit_is_saved_whole(runner, amp):
    shutil.rmtree(runner.session.path)
    amp.send(1)
    runner.close()
    assert_whole(amp, put_back(runner.session.path))


def test_a_header_that_is_spoilt_in_mid_visit_is_written_again(runner, amp):
    (runner.session.path / "session.json").write_text("{", "utf-8")
    (runner.session.path / "protocol.json").unlink()
    runner.close()
    assert runner.error is None
    assert_whole(amp, runner.session)


def test_a_header_that_cannot_be_read_at_the_end_does_not_keep_the_visit_open(runner, amp):
    header = runner.session.path / "session.json"
    header.unlink()
    header.mkdir()
    runner.stop()
    assert runner.wait(60)
    assert runner.session is None and "session.json cannot be read" in str(runner.error)


def test_a_session_that_was_read_in_mid_run_notices_its_end(runner, amp):
    session = open_session(runner.session.path)
    assert (session.status, session.summary.status) == ("running", "running")
    amp.send(1)
    runner.close()
    assert (session.status, session.summary.duration) == ("stopped", 3)


def interrupted(runner):
    runner.stop(resumable=True)
    runner.close()
    return runner.session


def test_a_resume_mends_a_damaged_frame_and_a_torn_sample(runner, amp):
    session = interrupted(runner)
    lines = (session.path / "frames.jsonl").read_bytes().splitlines(keepends=True)
    lines[-3] = b"\0" * 40 + b"\n"
    (session.path / "frames.jsonl").write_bytes(b"".join(lines))
    with (session.path / "eeg.bin").open("ab") as file:
        file.write(b"\x01" * 11)
    with Runner(resumed_visit(Records(), session)) as again:
        amp.begin(again)
        amp.send(1)
    assert_whole(amp, again.session)


def test_a_resume_keeps_the_operators_changes_and_repeats_no_event(runner, amp):
    runner.send("threshold", "height", -50, "manual")
    amp.send(8)
    session = interrupted(runner)
    before = session.events
    with Runner(resumed_visit(Records(), session)) as again:
        amp.begin(again)
        amp.send(1)
    assert_whole(amp, again.session)
    assert list(again.session.frames())[-1].shown.gauges[0].threshold == -50
    later = [event.kind for event in again.session.events[len(before) :]]
    assert "step" not in later and "baseline" not in later


def test_a_resume_that_fails_lets_go_of_the_session(runner, amp, monkeypatch):
    session = interrupted(runner)
    monkeypatch.setattr(RecordedEngine, "catch_up", boom)
    with Runner(resumed_visit(Records(), session)) as again, pytest.raises(RuntimeError) as held:
        amp.begin(again)
    assert held.traceback and session.status == "interrupted"
    assert "recorder" not in [thread.name for thread in threading.enumerate()]
