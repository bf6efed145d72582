from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nfb_app import InputError, load_protocol
from nfb_app.engine.schedule import make_plan
from nfb_app.engine.setup import Command
from nfb_app.schema.loading import parse_protocol
from tests.support import (
    SIMPLE,
    background,
    engine_for,
    for_generator,
    short,
    simple,
    sine,
    stream,
    trials,
)

SITES = ("Fp1", "F3", "F4", "T7", "C3", "CP3", "Cz", "C4", "CP4", "T8", "Pz", "EMG")
COMMANDS = (
    Command(4700, "pause"),
    Command(4911, "resume"),
    Command(5203, "gap", value=1),
    Command(5600, "threshold", "smr", 0.5, "rolling"),
)


@cache
def whole_run(name):
    quick = {"remove_blinks": False} if name == "imagined-imitation" else {}
    protocol = short(name, baseline="8 s", **quick)
    data = background(45, 137, len(SITES))
    data[5000:5010, 4] = np.nan
    return protocol, data, engine_for(protocol, stream(SITES, 137), COMMANDS).process(data)


@pytest.mark.parametrize("name", ["alpha-up", "smr", "imagined-imitation", "mi-reach"])
@settings(max_examples=6)
@given(sizes=st.lists(st.sampled_from([0, 1, 2, 13, 14, 100, 999]), min_size=2).filter(any))
def test_frames_are_identical_for_any_chunking(name, sizes):
    protocol, data, expected = whole_run(name)
    engine = engine_for(protocol, stream(SITES, 137), COMMANDS)
    cuts = np.cumsum(np.resize(sizes, 2 * len(data)))
    pieces = np.split(data, cuts[cuts < len(data)])
    assert [frame for piece in pieces for frame in engine.process(piece)] == expected
    assert any(frame.shown.features != expected[-1].shown.features for frame in expected[-50:])


@pytest.mark.parametrize("rate", [125, 256, 333.3, 4800])
def test_power_and_time_are_right_at_any_rate_under_offset_and_mains(rate):
    data = sine(25, 10, 20, rate) + sine(25, 50, 300, rate) + background(25, rate) / 50 + 60_000
    frames = engine_for(for_generator(simple()), stream(rate=rate), mains=50).process(data)
    for count, frame in enumerate(frames, 1):
        assert -1e-6 <= frame.time - count / 10 < 1 / rate
    assert len(trials(frames)) == 120
    powers = [frame.shown.features["alpha"] for frame in frames[15:]]
    np.testing.assert_allclose(powers, 20**2 / 2, rtol=0.03)


@pytest.mark.parametrize("fault", [np.nan, np.inf, 0.0, 187_500.0, -187_500.0])
def test_a_dead_signal_earns_nothing_and_leaves_no_trace(fault):
    protocol, data = simple(trials=1, trial="20 s", above=-100), background(30)
    clean = engine_for(protocol).process(data)
    data[3000:4000] = fault
    frames = engine_for(protocol, stream(limit=187_500)).process(data)
    dead = [frame.shown for frame in frames if 12.1 <= frame.time <= 17]
    assert all("signal" in shown.artifacts and not shown.reward for shown in dead)
    late = [(a.shown, b.shown) for a, b in zip(frames, clean, strict=True) if 20 < a.time < 27]
    assert all(a.reward and a.value == pytest.approx(b.value, abs=1e-3) for a, b in late)


def test_stale_data_earns_nothing():
    commands = [Command(3000, "stale"), Command(3500, "fresh")]
    protocol = simple(trials=1, trial="10 s", above=-100)
    frames = trials(engine_for(protocol, commands=commands).process(background(20)))
    assert [f.shown.reward for f in frames] == [not 3000 < f.sample <= 3500 for f in frames]


def test_an_unusable_baseline_says_why_and_waits_to_be_repeated():
    data = background(40)
    data[:1700] = 0
    commands = [Command(2000, "skip"), Command(2500, "repeat_baseline")]
    engine = engine_for(simple(), commands=commands, unattended=False)
    frames = engine.process(data)
    (failed,) = [event for event in engine.events if event.kind == "baseline_failed"]
    assert "flat" in failed.text
    assert {frame.phase for frame in frames if 1750 < frame.sample <= 2500} == {"paused"}
    assert len(trials(frames)) == 120


def test_with_nobody_there_a_hopeless_baseline_ends_the_session():
    engine = engine_for(simple())
    assert not trials(engine.process(np.zeros((250 * 60, 1))))
    assert engine.finished
    assert "baseline cannot be used" in engine.failure


def test_artifacts_stay_out_of_the_baseline():
    def baseline_mean(data):
        engine = engine_for(simple(baseline="30 s"))
        engine.process(data)
        return next(e.data for e in engine.events if e.kind == "baseline")["features"]["alpha"]

    data = background(32)
    clean = baseline_mean(data)
    data[3000:3250] += np.random.default_rng(0).normal(0, 300, (250, 1))
    assert baseline_mean(data)["mean"] == pytest.approx(clean["mean"], rel=0.1)


def test_a_self_paced_step_waits_for_its_key_and_a_pause_stops_the_clock():
    commands = [Command(500, "continue"), Command(750, "pause"), Command(1000, "resume")]
    engine = engine_for(simple(intro="self-paced"), commands=commands, unattended=False)
    phases = [frame.phase for frame in engine.process(background(30))]
    assert [phases.count(p) for p in ("instruction", "paused", "baseline")] == [20, 10, 60]


def test_a_trial_can_be_lengthened_shortened_and_skipped():
    def length(*commands):
        protocol = simple(trials=1, trial="10 s")
        return len(trials(engine_for(protocol, commands=commands).process(background(30))))

    assert length(Command(2500, "extend", value=5)) == 150
    assert length(Command(2500, "extend", value=-5)) == 50
    assert 15 <= length(Command(2500, "skip")) <= 25


def test_a_baseline_repeated_in_a_trial_returns_to_that_trial():
    protocol, commands = simple(trials=1, trial="10 s"), [Command(2500, "repeat_baseline")]
    phases = [f.phase for f in engine_for(protocol, commands=commands).process(background(30))]
    assert (phases.count("baseline"), phases.count("trial")) == (120, 100)


@pytest.mark.parametrize(
    ("signal", "weights"),
    [
        ("{site: C3}", 1),
        ("{bipolar: [C3, Cz]}", 1 - 2),
        ("{site: C3, reference: [A1, A2]}", 1 - (8 + 16) / 2),
        ("{site: C3, reference: average, average_from: 3}", 1 - (1 + 2 + 4) / 3),
        ("{site: C3, reference: average}", 1),
        ("{site: C3, laplacian: [Cz, F3, T7]}", 1 - (2 + 4) / 2),
        ("{sites: [C3, F3, Oz]}", (1 + 4) / 2),
        ("{weights: {Cz: 2, F3: -0.25}}", 2 * 2 - 1),
    ],
)
def test_each_kind_of_signal_mixes_as_it_says(signal, weights):
    protocol = for_generator(parse_protocol(SIMPLE.replace("{site: Pz}", signal)))
    data = sine(4, 10, 1) * [1, 2, 4, 8, 16]
    last = engine_for(protocol, stream(["C3", "Cz", "F3", "A1", "A2"])).process(data)[-1]
    assert last.shown.features["alpha"] == pytest.approx(weights**2 / 2, rel=0.01)


def test_a_missing_site_and_a_band_above_nyquist_are_refused_before_the_first_sample():
    protocol = parse_protocol(SIMPLE.replace("[8, 12]", "[60, 70]"))
    with pytest.raises(InputError, match=r"(?s)needs Pz.*--map Pz=LABEL.*below 62.5 Hz"):
        engine_for(protocol, stream(["Ch1"], 125))


def test_random_rests_follow_the_seed():
    def rests(seed):
        plan = make_plan(load_protocol("alpha-up"), seed)
        return [step.ticks for step in plan if step.phase == "rest" and step.screen == "fixation"]

    assert rests(1) == rests(1) != rests(2)
    assert (len(rests(1)), min(rests(1)), max(rests(1))) == (120, 45, 55)
