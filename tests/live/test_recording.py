import subprocess
import sys
import time

import numpy as np
import pytest

from nfb_app import InputError, NfbError, open_session
from nfb_app.live.headless import run_visit
from nfb_app.live.replay import verify, what_if
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit, resumed_visit
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.catalog import interrupted_sessions
from tests.live.faults import Disk, wait_for
from tests.support import SIMPLE, reward_share, run_fast, simple, trials

QUICK = {"baseline": "3 s", "trial": "1 s", "trials": 2, "intro": "0.2 s"}


def wait_for_phase(runner, phase):
    wait_for(lambda: any(frame.phase == phase for frame in runner.take_frames()))


def test_a_paced_run_with_pauses_and_changes_verifies_and_stores_its_delay():
    with Runner(Visit(simple(**QUICK | {"trial": "2 s"}), "synthetic", seed=1)) as runner:
        runner.connect()
        runner.start()
        wait_for_phase(runner, "trial")
        runner.send("pause")
        wait_for_phase(runner, "paused")
        runner.send("threshold", "height", -50, "manual")
        runner.send("note", text="=a note, with µ")
        runner.send("resume")
        assert runner.wait(120)
    session = runner.session
    frames = list(session.frames())
    assert (session.status, verify(session).frames) == ("finished", len(frames))
    assert [c.kind for c in session.commands] == ["pause", "threshold", "note", "resume"]
    assert (len(trials(frames)), trials(frames)[-1].shown.target) == (40, -50)
    assert "note: =a note, with µ" in [a.text for a in session.recording.annotations]
    assert session.summary.timing["arrival_to_frame"].count > 50


@pytest.mark.parametrize("channel", [0, -1], ids=["an unused channel", "the last channel"])
def test_one_altered_stretch_of_samples_is_found_where_it_is(nfb, channel):
    session = run_fast(simple())
    assert nfb("replay", session.path, "--verify").code == 0
    samples = session.recording.read().astype("<f4")
    samples[2570:2580, channel] += 0.5
    samples.tofile(session.path / "eeg.bin")
    result = nfb("replay", session.path, "--verify")
    assert result.code == 1
    assert "at 10.102 s" in result.out + result.err


def test_an_altered_frame_is_named_with_its_field():
    session = run_fast(simple())
    path = session.path / "frames.jsonl"
    path.write_bytes(path.read_bytes().replace(b'"reward":true', b'"reward":false', 1))
    assert "shown.reward" in verify(session).difference


def test_after_kill_9_at_most_a_second_is_missing_and_the_visit_resumes(tmp_path):
    script = (
        "import sys; from nfb_app.live.runner import Runner; from nfb_app.live.visit import Visit\n"
        "from nfb_app import load_protocol\n"
        f"protocol = load_protocol(sys.argv[1], {QUICK | {'trial': '4 s', 'trials': 1}!r})\n"
        "runner = Runner(Visit(protocol, 'synthetic', seed=1, headless=True))\n"
        "runner.connect(); runner.start()\n"
        "while not runner.wait(0.02):\n"
        "    for frame in runner.take_frames(): print(frame.phase, frame.time, flush=True)"
    )
    (tmp_path / "p.yaml").write_text(SIMPLE, "utf-8")
    command = [sys.executable, "-c", script, tmp_path / "p.yaml"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        lines = [next(line for line in child.stdout if line.startswith("trial"))]
        assert not interrupted_sessions(Records().root)
        time.sleep(1.2)
        child.kill()
        shown = float([*lines, *child.stdout][-1].split()[1])
    (session,) = interrupted_sessions(Records().root)
    assert session.recording.duration > shown - 1
    assert verify(session).frames >= 10 * (shown - 1)

    before = session.recording.read()
    resumed = run_visit(resumed_visit(Records(), session))
    assert (resumed.path, resumed.status, resumed.summary.gaps) == (session.path, "finished", 1)
    np.testing.assert_array_equal(resumed.recording.read(0, len(before)), before)
    assert [event.kind for event in resumed.events].count("baseline") == 1
    assert len(trials(resumed.frames())) == 40
    assert not verify(resumed).difference


@pytest.mark.parametrize("seed", range(5))
def test_files_torn_at_any_byte_open_and_verify_up_to_their_end(seed):
    session = run_fast(simple())
    generator = np.random.default_rng(seed)
    (session.path / "summary.json").unlink()
    for name in ("eeg.bin", "frames.jsonl", "events.jsonl"):
        whole = (session.path / name).read_bytes()
        (session.path / name).write_bytes(whole[: generator.integers(len(whole))])
    torn = open_session(session.path)
    covered = [frame for frame in torn.frames() if frame.sample <= torn.n_samples]
    verdict = verify(torn)
    assert (torn.summary.status, verdict.frames, verdict.difference) == (
        "interrupted", len(covered), ""
    )  # fmt: skip


@pytest.fixture
def disk(monkeypatch, tmp_path):
    return Disk(monkeypatch, tmp_path / "spare", spare_fails=True)


def test_a_full_disk_ends_a_headless_run_and_keeps_what_was_written(disk, tmp_path):
    disk.room = 100_003
    with pytest.raises(NfbError, match="No space left"):
        run_fast(simple(trials=500), out=tmp_path / "s")
    kept = open_session(tmp_path / "s")
    assert kept.n_samples > 1000
    assert not verify(kept).difference


def test_a_full_disk_pauses_training_with_an_alarm_and_loses_nothing_once_freed(disk):
    disk.room = 5001
    with Runner(Visit(simple(), "synthetic", seed=1)) as runner:
        runner.connect()
        runner.start()
        wait_for(lambda: "disk" in runner.alarms)
        wait_for_phase(runner, "paused")
        disk.room = 1 << 40
        wait_for(lambda: "disk" not in runner.alarms)
    assert runner.error is None
    assert verify(runner.session).frames == len(list(runner.session.frames())) > 0
    assert [e.data["on"] for e in runner.session.events if e.kind == "alarm"] == [True, False]


def test_a_used_or_unwritable_folder_is_refused_and_left_alone(tmp_path):
    (tmp_path / "mine.txt").write_text("kept", "utf-8")
    with pytest.raises(InputError, match="never overwritten"):
        run_fast(simple(), out=tmp_path)
    with pytest.raises(NfbError, match="cannot be written"):
        run_fast(simple(), out=tmp_path / "mine.txt" / "session")
    assert [path.read_text("utf-8") for path in tmp_path.iterdir()] == ["kept"]


def test_a_what_if_is_a_session_of_its_own_and_leaves_the_original(tmp_path):
    session = run_fast(simple())
    before = {path: path.read_bytes() for path in session.path.iterdir()}
    other = what_if(session, simple(above=99), tmp_path / "other")
    assert reward_share(other.frames()) == 0 < reward_share(session.frames())
    np.testing.assert_array_equal(other.recording.read(), session.recording.read())
    assert not verify(other).difference
    assert {path: path.read_bytes() for path in session.path.iterdir()} == before


def test_a_newer_format_is_refused_with_the_remedy():
    session = run_fast(simple(), duration=1)
    path = session.path / "session.json"
    path.write_bytes(path.read_bytes().replace(b'"format": 3', b'"format": 99'))
    with pytest.raises(InputError, match="Update nfb-app"):
        open_session(session.path)


def test_a_shorter_what_if_ends_with_its_own_schedule(tmp_path):
    tried = what_if(run_fast(simple(trials=6)), simple(trials=1), tmp_path / "short")
    assert tried.summary.duration == list(tried.frames())[-1].time < 15
    assert (tried.status, verify(tried).difference) == ("finished", "")
