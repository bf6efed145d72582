import gzip
import json
import os
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

from nfb_app import InputError, NfbError, open_session
from nfb_app.engine.setup import Event
from nfb_app.engine.sham import Donor
from nfb_app.schema.study.cover import Cover
from nfb_app.storage.sessions import recorder
from nfb_app.storage.sessions.donor import read_track
from nfb_app.storage.sessions.layout import Summary
from nfb_app.storage.sessions.recorder import Recorder
from nfb_app.storage.sessions.session import Session
from tests.live.faults import wait_for
from tests.storage.sessions.by_hand import (
    STREAMS,
    WIDTH,
    add_second,
    assert_holds,
    contents,
    empty_session,
    flush,
    frame,
    protocol,
    samples,
)
from tests.studies import SMALL
from tests.support import SIMPLE, run_fast, simple

STOPPED = Summary(status="stopped", duration=2, points=5)
DONOR = Donor([(3, b'{"value":1}')], 3)


def test_every_file_is_synced_while_recording_and_again_at_the_end(monkeypatch):
    session, synced = run_fast(simple(), options=SMALL, duration=1), {}
    streams = [session.path / name for name in recorder.STREAMS]

    def sync(descriptor):
        synced[os.fstat(descriptor).st_ino] = os.fstat(descriptor).st_size

    def all_synced():
        return all(synced.get(path.stat().st_ino) == path.stat().st_size for path in streams)

    monkeypatch.setattr(os, "fsync", sync)
    monkeypatch.setattr(recorder, "SYNC_EVERY", 0.01)
    writer, block = recorder.Recorder(session), np.ones((5, len(session.header.stream.channels)))
    writer.add(block)
    wait_for(lambda: session.n_samples == 130 and all_synced())
    monkeypatch.setattr(recorder, "SYNC_EVERY", 1e6)
    writer.add(block)
    wait_for(lambda: writer.backlog == 0)  # written counts, whether it is synced or not
    writer.close(None)
    assert session.n_samples == 135 and all_synced()


@pytest.fixture
def home(tmp_path):
    return tmp_path / "disk" / "s"


@pytest.fixture
def writer(drives, home):
    """One second is on the disk."""
    made = Recorder(empty_session(home))
    add_second(made, 0)
    flush(made)
    yield made
    assert drives.all_closed
    assert "recorder" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.parametrize(
    ("given", "extra"),
    [
        ({}, set()),
        ({"donor": DONOR}, {"track.gz"}),
        ({"blinded": True}, {"setup.sealed", "track.sealed"}),
        ({"blinded": True, "donor": DONOR}, {"setup.sealed", "track.sealed"}),
        ({"blinded": True, "donor": DONOR, "in_use": False}, {"setup.sealed", "track.sealed"}),
    ],
)
def test_a_new_folder_has_the_manuals_files_synced_with_the_header_last(drives, home, given, extra):
    session = empty_session(home, **given)
    fixed = {"session.json", "protocol.json", "protocol.yaml", *extra}
    assert set(contents(home)) == {*fixed, *STREAMS}
    assert all(drives.is_synced(home / name) for name in fixed)
    assert drives.syncs[-1][0] == (home / "session.json").stat().st_ino
    assert (home / "protocol.yaml").read_text("utf-8") == SIMPLE
    assert session.is_sham == ("donor" in given and "in_use" not in given)
    assert not session.is_sham or list(read_track(home).track()) == list(DONOR.track())
    assert session.header.setup.seed == 7
    assert (b'"seed": 7' in contents(home)["session.json"]) != ("blinded" in given)
    if "track.gz" in extra:
        assert gzip.decompress(contents(home)["track.gz"]) == b'1 3 {}\n3 {"value":1}\n'


def test_under_a_cover_no_plain_protocol_file_names_the_arms_own(drives, home):
    session = empty_session(home, cover=Cover((protocol(), simple(above=1))), blinded=True)
    stored = contents(home)
    assert stored["protocol.yaml"] == b"" and b"band_power" not in stored["protocol.json"]
    assert len(json.loads(stored["cover.json"])["variants"]) == 2
    assert (session.protocol.name, session.protocol.text) == ("Simple", SIMPLE)


def test_an_empty_folder_is_taken_and_made_private_but_nothing_is_overwritten(drives, home):
    home.mkdir(0o755, parents=True)
    empty_session(home)
    assert os.name != "posix" or home.stat().st_mode & 0o077 == 0
    before = contents(home)
    for used in (home, home / "eeg.bin"):
        with pytest.raises(InputError, match="never overwritten"):
            empty_session(used)
    assert contents(home) == before


def test_a_second_recorder_is_refused_and_a_failed_one_keeps_no_lock(writer, drives, home):
    with pytest.raises(NfbError, match="it is being recorded"):
        Recorder(Session(home))
    writer.close(None)
    drives.gone.add(home)
    with pytest.raises(NfbError, match="cannot be written to: Input/output") as held:
        Recorder(Session(home))
    assert held.traceback and Session(home).status == "interrupted"


def test_the_thread_writes_at_every_turn_and_syncs_after_two_seconds(drives, home, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(recorder, "time", clock)
    monkeypatch.setattr(recorder, "WRITE_EVERY", 0.001)
    now, seen = 1000.0, []
    writer = Recorder(empty_session(home))
    for second, seconds in enumerate([1001.9, 1002.1, 1004.0, 1004.2]):
        with writer._turn:
            now = seconds
            add_second(writer, second)
        wait_for(lambda: not writer.backlog)
        seen.append(drives.is_synced(home / "eeg.bin"))
    writer.close(None)
    assert seen == [False, True, False, True]


@pytest.mark.parametrize("summary", [STOPPED, None])
def test_closing_stores_all_that_waits_and_only_a_summary_ends_the_session(
    writer, drives, home, summary
):
    add_second(writer, 1)
    assert writer.backlog == 100 * WIDTH
    writer.close(summary)
    assert_holds(home, 2)
    assert (writer.backlog, writer.unsaved, writer.failure) == (0, False, "")
    assert all(drives.is_synced(home / name) for name in STREAMS)
    assert Session(home).summary == summary if summary else Session(home).status == "interrupted"
    assert writer.save_elsewhere(drives.spare) == home and not drives.spare.exists()


@pytest.mark.parametrize("precious", [True, False])
def test_what_no_disk_takes_is_counted_in_seconds_and_waits(
    writer, drives, home, tmp_path, caplog, precious
):
    drives.full |= {home, drives.spare} if precious else {home}
    writer.precious = precious
    writer.add(samples(100, 350))
    with pytest.raises(NfbError, match=r"\(No space left.*The last 2\.5 s are not saved"):
        writer.close(STOPPED)
    assert (writer.unsaved, writer.backlog, writer.folder) == (True, 250 * WIDTH, home)
    assert ("cannot be saved in" in caplog.text) == precious
    with pytest.raises(NfbError, match=r"\(No space left.*another drive"):
        writer.save_elsewhere(home)
    assert not [*home.glob("*/"), *drives.spare.glob("*")]
    saved = Session(writer.save_elsewhere(tmp_path / "stick"))
    assert (saved.summary, writer.unsaved) == (STOPPED, False)
    np.testing.assert_array_equal(saved.recording.read(), samples(0, 350))


def test_closing_on_a_full_disk_goes_to_the_spare_folder(writer, drives, home):
    drives.full.add(home)
    add_second(writer, 1)
    writer.close(STOPPED)
    assert (writer.folder.parent, Session(writer.folder).summary) == (drives.spare, STOPPED)
    assert_holds(writer.folder, 2)


@pytest.mark.parametrize("mended", [True, False])
def test_giving_up_tries_once_more_and_lets_go(writer, drives, home, mended):
    writer.discard()  # which does nothing to a session that is still being recorded
    assert Session(home).status == "running"
    drives.full |= {home, drives.spare}
    add_second(writer, 1)
    with pytest.raises(NfbError):
        writer.close(None)
    if mended:
        drives.full.clear()
    writer.discard()
    assert (writer.unsaved, Session(home).status) == (False, "interrupted")
    assert_holds(home, 1 + mended)


def test_a_move_takes_along_what_the_thread_has_not_yet_seen(writer, drives, home, tmp_path):
    add_second(writer, 1)
    drives.full.add(tmp_path / "full")
    with pytest.raises(NfbError, match="another drive"):
        writer.save_elsewhere(tmp_path / "full")
    assert_holds(writer.save_elsewhere(tmp_path / "stick"), 2)
    assert (writer.backlog, Session(writer.folder).status) == (0, "running")
    writer.close(None)


def test_records_that_cannot_be_stored_are_counted_and_logged_once(writer, home, caplog):
    writer.add(events=[Event(100, "odd", data={"what": object()})] * 2)
    add_second(writer, 1)
    writer.close(None)
    assert_holds(home, 2)
    assert (writer.dropped, caplog.messages) == (2, ["This Event cannot be stored"])


def test_a_fault_of_its_own_is_logged_once_and_stores_no_sample_twice(
    writer, home, caplog, monkeypatch
):
    add_second(writer, 1)
    with monkeypatch.context() as patch:
        patch.setattr(writer._files, "write", lambda _: 1 / 0)
        flush(writer)
        assert caplog.messages == ["The recorder failed"]
        flush(writer)
    assert "ZeroDivisionError" in writer.failure and len(caplog.messages) == 1
    assert writer.backlog == 100 * WIDTH
    writer.close(None)
    assert_holds(home, 2)


@pytest.mark.parametrize("blinded", [False, True])
def test_going_on_after_a_crash_cuts_off_all_that_has_no_samples(drives, home, blinded):
    first = Recorder(empty_session(home, blinded=blinded))
    for second in range(2):
        add_second(first, second)
    first.close(None)
    whole = contents(home)
    for name, end in {
        "eeg.bin": b"torn",
        "commands.jsonl": b'{"sample":201,"kind":"pause"}\n{"sam',
        "frames.jsonl": bytes(9) + b"\n" + whole["frames.jsonl"],
        "events.jsonl": b'{"sample":201,"kind":"step"}\n',
    }.items():
        (home / name).write_bytes(whole[name] + end)
    again = Recorder(Session(home, masked=False))
    assert contents(home) == whole
    add_second(again, 2)
    again.close(None)
    assert_holds(home, 3)
    assert not blinded or sealed_lines(home) == [100, 200, 300]


def sealed_lines(home):
    return [json.loads(line)["sample"] for line in contents(home)["frames.jsonl"].splitlines()]


def test_a_sealed_line_waits_for_its_second_but_an_alarm_or_the_end_does_not(drives, home):
    writer = Recorder(empty_session(home, blinded=True))
    writer.add(samples(0, 100), frames=[frame(50), frame(100)], events=[Event(100, "notice")])
    flush(writer)
    assert sealed_lines(home) == []
    writer.add(samples(100, 330), frames=[frame(101), frame(310)], events=[Event(320, "alarm")])
    flush(writer)
    assert sealed_lines(home) == [100, 200, 300, 330]
    writer.add(samples(330, 420), frames=[frame(340)])
    writer.close(None)
    assert sealed_lines(home) == [100, 200, 300, 330, 400, 420]
    again = Recorder(Session(home, masked=False))
    again.add(samples(420, 530), frames=[frame(500), frame(530)])
    again.close(STOPPED)
    assert sealed_lines(home)[6:] == [500, 530]
    whole = Session(home, masked=False)
    assert list(whole.frames()) == list(map(frame, [50, 100, 101, 310, 340, 500, 530]))
    assert [event.kind for event in whole.events] == ["notice", "alarm"]
    public = json.loads(contents(home)["summary.json"])
    assert (whole.summary, public["duration"], public["points"]) == (STOPPED, 2, None)


@pytest.mark.parametrize("same_steps", [True, False])
def test_a_baselines_figures_are_sealed_and_its_line_is_long_only_if_all_arms_have_it_then(
    drives, home, same_steps
):
    cover = Cover((protocol(), simple(above=1) if same_steps else simple(trials=4)))
    writer = Recorder(empty_session(home, cover=cover, blinded=True))
    figures = Event(0, "baseline", data={"features": {"alpha": {"mean": 12345}}})
    for second, event in enumerate([Event(0, "notice"), figures, Event(0, "notice")]):
        stop = 100 * (second + 1)
        writer.add(samples(stop - 100, stop), frames=[frame(stop)], events=[event])
    writer.close(None)
    before, with_baseline, after = map(len, contents(home)["frames.jsonl"].splitlines())
    assert before == after and (with_baseline > before) == same_steps
    assert [(e.kind, e.data) for e in open_session(home).events] == [("baseline", {"features": {}})]
    assert b"12345" not in contents(home)["events.jsonl"]
    assert figures in Session(home, masked=False).events


def test_closing_waits_for_the_thread(drives, home, monkeypatch):
    monkeypatch.setattr(Recorder, "_work", lambda self: (self._closing.wait(), time.sleep(0.1)))
    Recorder(empty_session(home)).close(None)
    assert "recorder" not in [thread.name for thread in threading.enumerate()]
