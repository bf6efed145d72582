"""A clench, a blink or a pulled lead must look and pay the same in a sham as in real training."""

import csv

import numpy as np
import pytest
from msgspec import structs
from scipy import signal

from nfb_app import open_session
from nfb_app.engine.engine import Engine
from nfb_app.engine.sham import Donor
from nfb_app.live.replay import verify
from nfb_app.schema.loading import parse_protocol
from nfb_app.storage.sessions.donor import load_donor
from tests.support import SIMPLE, background, engine_for, run_fast, short, simple, sine, trials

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


def gently(data, band, size):
    """Adds noise in a band for 2 s of every 5, and gives the times at which it is felt."""
    chance, onsets = np.random.default_rng(0), np.arange(28, 56, 5)
    sos = signal.butter(4, band, "band", fs=RATE, output="sos")
    for onset in onsets:
        noise = signal.sosfilt(sos, chance.normal(size=4 * RATE))[2 * RATE :]
        noise *= signal.windows.tukey(len(noise), 0.2) * size / noise.std()
        data[onset * RATE : (onset + 2) * RATE, 0] += noise
    return lambda frame: np.any(np.abs(frame.time - onsets - 1.3) < 0.6)


def smr(nfb, folder, name, data, *more):
    """Gives the Frames of its trial, and checks that the session verifies."""
    np.savetxt(folder / f"{name}.csv", data, "%.4f", header="C4", comments="")
    settings = ("baseline=20 s", "blocks=1", "trial=35 s", "site=C4")
    done = nfb(
        "run", "smr", "--source", f"file:{folder / name}.csv", "--rate", RATE, "--unit", "uV",
        *(word for one in settings for word in ("--set", one)), "--headless", "--fast",
        "--out", folder / name, *more,
    )  # fmt: skip
    assert done.code == 0, done.err
    assert nfb("replay", folder / name, "--verify").code == 0
    return trials(open_session(folder / name).frames())


@pytest.mark.parametrize(("band", "size"), [((20, 100), 14), ((4, 7), 10)], ids=["clench", "sway"])
def test_an_artifact_too_small_for_the_checks_stops_a_shams_reward_too(nfb, tmp_path, band, size):
    own, theirs = (  # a resting scalp has some fast activity
        0.3 * background(70, seed=n) + np.random.default_rng(n).normal(0, 6, (70 * RATE, 1))
        for n in (5, 0)
    )
    during = gently(own, band, size)
    donor, real = smr(nfb, tmp_path, "donor", theirs), smr(nfb, tmp_path, "real", own)
    sham = smr(nfb, tmp_path, "sham", own, "--yoke", tmp_path / "donor")
    replay = smr(nfb, tmp_path, "replay", own, "--yoke", tmp_path / "donor", "--no-own-artifacts")
    unnoticed = [n for n, frame in enumerate(sham) if during(frame) and not frame.own.artifacts]
    assert len(unnoticed) > 40
    shares = [np.mean([one[n].shown.reward for n in unnoticed]) for one in (real, sham, donor)]
    assert max(shares[:2]) < 0.1 < 0.25 < shares[2]
    assert [frame.shown.reward for frame in replay] == [frame.shown.reward for frame in donor]
    # What is trained is still the donor's.
    pairs = [(d.shown, s.shown) for d, s in zip(donor, sham, strict=True)]
    clean = [(d, s) for d, s in pairs if not d.artifacts + s.artifacts]
    assert all(d.features["smr"] == s.features["smr"] for d, s in clean)


@pytest.mark.parametrize(
    ("second", "own"),
    [
        ("{feature: muscle, below: 5}", {"muscle"}),
        ("{feature: muscle, below: 5, artifact: false}", set()),
        ("{feature: muscle, above: 5}", set()),
        ("{feature: eyes, below: 5}", {"eyes"}),
        ("{feature: slow, below: 5}", set()),  # most of it is theta, which is trained
        ("{feature: slow, below: 5, artifact: true}", {"slow"}),
        ("{feature: down, name: again, below: 9, artifact: true}", set()),
    ],
)
def test_only_rules_that_catch_artifacts_watch_a_sham_participant(second, own):
    bands = {"down": [22, 30], "muscle": [30, 45], "eyes": [1, 4], "slow": [2, 7]}
    features = "".join(f"  {name}: {{envelope: s, band: {band}}}\n" for name, band in bands.items())
    protocol = parse_protocol(
        f"format: 1\nname: rules\nsignals: {{s: {{site: Pz}}}}\nfeatures:\n{features}"
        f"reward: [{{feature: down, below: 5}}, {second}]\n"
        "schedule: [baseline: {duration: 6 s}, trial: {duration: 5 s}]\n"
    )
    donor = Donor.from_frames(engine_for(protocol).process(background(20)), protocol.update)
    sham = engine_for(protocol, donor=donor, own_artifacts=True).process(background(20, seed=5))
    last = trials(sham)[-1]
    assert {name for name in bands if last.shown.features[name] == last.own.features[name]} == own
