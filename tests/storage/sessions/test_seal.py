"""A sealed session survives what a plain one does, and its sizes say nothing."""

import itertools
import os
import shutil
import tarfile
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from nfb_app import InputError, open_session
from nfb_app.live.headless import run_visit
from nfb_app.live.replay import verify
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit, resumed_visit
from nfb_app.storage import keys
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.damage import find_damage
from nfb_app.storage.sessions.donor import read_track
from nfb_app.storage.sessions.rescue import put_back_waiting
from nfb_app.storage.sessions.sealing import (
    lift_blind,
    needs_sealing,
    seal_session,
    unseal_session,
)
from tests.live.faults import Disk, HandFed
from tests.studies import SMALL
from tests.support import run_fast, short, simple, trials

SECRET = bytes(range(32))


def sealed_sham(protocol, **more):
    donor = run_fast(protocol, **more)
    return run_fast(protocol, yoke=donor.path, source_seed=5, blinded=True, **more)


def held(folder):
    whole = open_session(folder).unmasked()
    donor = read_track(folder)
    return (
        whole.header, whole.protocol, whole.protocol.text, whole.summary, whole.events,
        list(whole.frames()), donor and list(donor.track()),
    )  # fmt: skip


@pytest.mark.parametrize("name", ["smr", "infra-slow", "mi-path"])
def test_a_shams_lines_are_no_longer_than_those_of_real_training(name):
    protocol, both = short(name), {"source_seed": 5, "blinded": True, "duration": 110}
    lent = run_fast(protocol, duration=115).path
    sham, real = run_fast(protocol, yoke=lent, **both), run_fast(protocol, decoy=lent, **both)
    lengths = [
        [len(line.partition(b",")[2]) for line in (s.path / "frames.jsonl").read_bytes().split()]
        for s in (sham, real)
    ]
    assert trials(sham.unmasked().frames())
    assert lengths[0] == lengths[1]
    assert len({(s.path / "track.sealed").stat().st_size for s in (sham, real)}) == 1


@pytest.mark.parametrize("seed", range(4))
def test_files_torn_at_any_byte_verify_and_resume(seed):
    session, chance = sealed_sham(simple(), options=SMALL), np.random.default_rng(seed)
    whole = list(session.unmasked().frames())
    (session.path / "summary.json").unlink()
    for name in ("eeg.bin", "frames.jsonl", "events.jsonl"):
        path = session.path / name
        os.truncate(path, int(path.stat().st_size * chance.uniform(0.4, 0.8)))
    if seed % 2:  # as after a power cut
        with (session.path / "frames.jsonl").open("r+b") as file:
            file.seek(-9000, os.SEEK_END)
            file.write(bytes(4096))
    else:
        assert not verify(open_session(session.path)).difference
    kept = open_session(session.path).n_samples
    resumed = run_visit(replace(resumed_visit(Records(), open_session(session.path)), fast=True))
    assert (resumed.status, resumed.sealed, verify(resumed).difference) == ("finished", True, "")
    frames = list(resumed.unmasked().frames())
    assert [f for f in frames if f.sample <= kept] == [f for f in whole if f.sample <= kept]
    for events in (resumed.events, resumed.unmasked().events):
        steps = [event.data["step"] for event in events if event.kind == "step"]
        assert steps == sorted({frame.step for frame in frames})
        assert [event.kind for event in events].count("baseline") == 1
    assert b"shown" not in (session.path / "frames.jsonl").read_bytes()


def test_any_stretch_of_frames_can_be_read():
    whole = sealed_sham(simple(), options=SMALL).unmasked()
    frames = list(whole.frames())
    for start, stop in np.sort(np.random.default_rng(0).integers(0, whole.n_samples, (30, 2))):
        assert list(whole.frames(start, stop)) == [f for f in frames if start <= f.sample < stop]
    assert whole.frame_at(frames[77].sample + 1) == frames[77]


@pytest.mark.parametrize("name", ["frames.jsonl", "setup.sealed", "track.sealed"])
def test_one_changed_byte_is_found_and_unblinding_destroys_nothing(name):
    session = sealed_sham(simple(), options=SMALL)
    assert find_damage(session.path, {}) == {}
    content = bytearray((session.path / name).read_bytes())
    content[len(content) // 2] = ord("A") + (content[len(content) // 2] == ord("A"))
    (session.path / name).write_bytes(content)
    assert list(find_damage(session.path, {})) == [name]
    lift_blind(session.path)
    with pytest.raises(InputError, match="damaged"):
        unseal_session(session.path)
    assert (session.path / name).read_bytes() == content
    assert open_session(session.path).recording.duration == session.recording.duration


def test_a_full_disk_puts_a_sealed_visit_in_the_spare_folder_and_back(monkeypatch, tmp_path):
    amp, disk = HandFed(monkeypatch), Disk(monkeypatch, tmp_path / "spare")
    with Runner(Visit(simple(trials=20), "hand", seed=1, blinded=True)) as runner:
        amp.begin(runner)
        amp.send(2)
        home, disk.room = runner.session.path, 1001
        amp.send(3)
    assert runner.session.path.parent == disk.spare and runner.session.sealed
    assert put_back_waiting() == [] and not list(disk.spare.iterdir())
    amp.assert_stored(open_session(home))
    verdict = verify(open_session(home))
    assert (verdict.frames, verdict.difference) == (50, "")


class Killed(BaseException):
    pass


@pytest.mark.parametrize("stored", ["games-study.zip", "studies/backup.zip"])
@pytest.mark.parametrize("sealing", [True, False])
def test_a_kill_at_any_step_of_sealing_or_unsealing_loses_nothing(
    tmp_path, monkeypatch, stored, sealing
):
    with (
        zipfile.ZipFile(Path(__file__).parents[2] / "fixtures" / "format-2" / stored) as archive,
        tarfile.open(fileobj=archive.open("blinded.tar")) as bundle,
    ):
        bundle.extractall(tmp_path, filter="data")
    start = min(tmp_path.glob("sessions/*/*"))
    expected = held(start)
    keys.keep(SECRET)

    def change(folder):
        return seal_session(open_session(folder), SECRET) if sealing else unseal_session(folder)

    if not sealing:
        seal_session(open_session(start), SECRET)
    for last in itertools.count():
        folder, steps = shutil.copytree(start, tmp_path / f"copy{last}"), itertools.count()

        def or_die(real, steps=steps, last=last):
            def step(path, *more, **named):
                if path.suffix != ".lock" and path.name != "lock" and next(steps) == last:
                    raise Killed
                return real(path, *more, **named)

            return step

        with monkeypatch.context() as dying:
            for name in ("replace", "unlink"):
                dying.setattr(Path, name, or_die(getattr(Path, name)))
            try:
                change(folder)
                break
            except Killed:
                pass
        assert held(folder) == expected, last
        assert needs_sealing(folder) if sealing else open_session(folder).sealed
        change(folder)
        assert held(folder) == expected and needs_sealing(folder) != sealing
    assert last >= 7
