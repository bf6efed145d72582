"""A clench, a blink or a pulled lead must look and pay the same in a sham as in real training."""

import csv

import numpy as np
import pytest
from msgspec import structs

from nfb_app import open_session
from nfb_app.engine.engine import Engine
from nfb_app.live.replay import verify
from nfb_app.schema.loading import parse_protocol
from nfb_app.storage.sessions.donor import load_donor
from tests.support import SIMPLE, background, run_fast, short, simple, sine, trials

RATE = 250
HARDER = SIMPLE.replace("above: $above}", "above: level - 2}") + (
    "tasks: {hold: {kind: reward, hold: 300 ms, success: 3 s}}\n"
    "difficulty: {start: 1, after: trial, measure: success, up_above: 0.5, down_below: 0.5, "
    "step: 0.1, min: 0, sounds: true}\n"
)


def clench(data, start, seconds):
    part = data[round(start * RATE) : round((start + seconds) * RATE)]
    part += np.random.default_rng(0).normal(0, 200, part.shape)


def pull_lead(data, start, seconds):
    data[round(start * RATE) : round((start + seconds) * RATE)] = 0


def lose_contact(data, start, seconds):
    """A floating electrode picks up little but the mains."""
    part = data[round(start * RATE) : round((start + 2 * seconds) * RATE)]
    part[:] = sine(2 * seconds, 50, 400) + np.random.default_rng(0).normal(0, 1, part.shape)


def blink(data, start, _):
    data[round(start * RATE) :][:75] += 400 * np.hanning(75)[:, None]


def record(nfb, folder, name, data, *more):
    np.savetxt(folder / f"{name}.csv", data, "%.4f", header="Pz", comments="")
    (folder / "harder.yaml").write_text(HARDER, "utf-8")
    source = ("--source", f"file:{folder / name}.csv", "--rate", RATE, "--unit", "uV")
    done = nfb(
        "run", folder / "harder.yaml", *source, "--headless", "--fast", "--seed", 1,
        "--out", folder / name, *more,
    )  # fmt: skip
    assert done.code == 0, done.err
    return open_session(folder / name)


def paid(session):
    """What each trial's last Frame says was earned, and every sound."""
    ends = {frame.step: frame.shown for frame in trials(session.frames())}.values()
    sounds = [cue for frame in session.frames() for cue in frame.shown.cues if cue != "reward"]
    return [(end.success, end.level, end.points) for end in ends], sounds


@pytest.mark.parametrize("spoil", [clench, pull_lead, lose_contact, blink])
def test_an_artifact_costs_a_sham_what_it_costs_in_real_training(nfb, tmp_path, spoil):
    calm = background(30) + sine(30, 10, 10) * (np.arange(30 * RATE) > 7 * RATE)[:, None]
    spoiled = calm.copy()
    spoil(spoiled, 14, 2.5)
    donor, real = (record(nfb, tmp_path, *one) for one in (("donor", calm), ("real", spoiled)))
    sham = record(nfb, tmp_path, "sham", spoiled, "--yoke", donor.path)
    assert paid(sham) == paid(real) != paid(donor)
    pairs = list(zip(trials(real.frames()), trials(sham.frames()), strict=True))
    assert [r.shown.artifacts for r, _ in pairs] == [s.shown.artifacts for _, s in pairs]
    during = [(r.shown, s.shown) for r, s in pairs if r.shown.artifacts]
    assert len(during) > 10
    for theirs, ours in during:
        assert (ours.reward, ours.features) == (False, theirs.features)
        assert [(g.value, g.met) for g in ours.gauges] == [(g.value, g.met) for g in theirs.gauges]
        assert (ours.value is None) == (theirs.value is None)
    assert len({ours.value for _, ours in during} - {None}) <= 1
    assert sham.summary.reward_share == pytest.approx(real.summary.reward_share, abs=0.02)
    assert nfb("replay", sham.path, "--verify").code == 0
    assert nfb("export", sham.path, "--format", "csv", "--out", tmp_path / "csv").code == 0
    with (tmp_path / "csv" / "feedback.csv").open(encoding="utf-8-sig") as file:
        assert {row["reward"] for row in csv.DictReader(file) if row["artifact"] == "1"} == {"0"}


def test_the_donors_artifact_neither_shows_nor_costs_in_the_sham(nfb, tmp_path):
    calm = background(30) + sine(30, 10, 10) * (np.arange(30 * RATE) > 7 * RATE)[:, None]
    spoiled = calm.copy()
    clench(spoiled, 14, 2.5)
    donor, real = (record(nfb, tmp_path, *one) for one in (("donor", spoiled), ("real", calm)))
    sham = record(nfb, tmp_path, "sham", calm, "--yoke", donor.path)
    assert paid(sham) == paid(real) != paid(donor)
    pairs = zip(trials(donor.frames()), trials(sham.frames()), strict=True)
    bridged = [ours.shown for theirs, ours in pairs if theirs.shown.artifacts]
    assert not any(shown.artifacts for shown in bridged)
    assert len({shown.value for shown in bridged}) > 5


@pytest.mark.parametrize("name", ["smr", "imagined-imitation", "mi-reach", "scp"])
def test_a_sham_on_its_donors_own_eeg_is_that_real_session(name):
    """The simulated participant blinks and clenches, so both paths are taken."""
    protocol = short(name)
    real = run_fast(protocol)
    header = real.header
    engine = Engine(protocol, header.stream, header.setup, load_donor(real, protocol))
    got = engine.process(real.recording.read(0, real.n_samples))
    assert real.summary.artifact_share > 0
    assert [engine.wording.apply(f).shown for f in got] == [f.shown for f in real.frames()]


def test_a_donors_subtracted_blinks_hold_no_reward_back(data):
    protocol = short("smr", baseline="30 s", trial="85 s")
    people = [f"eegmmidb/S00{n}/S00{n}R04.edf" for n in (1, 2, 3, 4)]
    real = [run_fast(protocol, f"file:{data / person}") for person in people]
    shams = [
        run_fast(protocol, f"file:{data / person}", yoke=donor.path)
        for person, donor in zip(people, real[1:] + real[:1], strict=True)
    ]
    paid = [np.mean([one.summary.reward_share for one in arm]) for arm in (real, shams)]
    assert paid[1] == pytest.approx(paid[0], abs=0.01)


def test_a_clench_holds_a_shams_cursor_and_wins_no_game():
    protocol = short("mi-reach")
    donor = run_fast(protocol)
    header, data = donor.header, donor.recording.read(0, donor.n_samples).copy()
    data = np.concatenate([data, data])
    first = trials(donor.frames())[0].sample
    data[first:] += np.random.default_rng(0).normal(0, 200, data[first:].shape)
    frames = Engine(protocol, header.stream, header.setup, load_donor(donor, protocol)).process(
        data
    )
    assert donor.summary.successes > 0
    assert {(f.shown.value, f.shown.success, f.shown.points) for f in trials(frames)} == {
        (0, None, 0)
    }


def test_a_donors_baseline_is_kept_for_formulas_that_read_it():
    protocol = parse_protocol(SIMPLE.replace("sound: beep", "sound: {play: tone, pitch: z(alpha)}"))
    donor = run_fast(protocol)
    sham = run_fast(protocol, yoke=donor.path, source_seed=9)
    pairs = zip(trials(donor.frames()), trials(sham.frames()), strict=True)
    clean = [(d.shown, s.shown) for d, s in pairs if not d.shown.artifacts + s.shown.artifacts]
    assert len({theirs.voices for theirs, _ in clean}) > 20
    assert all(theirs.voices == ours.voices for theirs, ours in clean)
    assert not verify(sham).difference


def test_a_sham_of_the_second_engine_still_pays_its_donors_points():
    protocol = simple(above=-99)
    donor = run_fast(protocol)
    data = donor.recording.read(0, donor.n_samples).copy()
    clench(data, 10, 2)
    old = structs.replace(donor.header.setup, engine=2)
    frames = Engine(protocol, donor.header.stream, old, load_donor(donor, protocol)).process(data)
    assert not any(frame.shown.reward for frame in frames if frame.own.artifacts)
    assert frames[-1].shown.points == donor.summary.points > frames[-1].own.points
