import numpy as np
import pytest

from nfb_app import load_protocol
from nfb_app.engine.rules import LiveRule
from nfb_app.engine.setup import Command
from nfb_app.schema.protocol.rules import Rule
from tests.support import background, engine_for, for_generator, sine, stream, trials

RATE = 250


def smr_trial(data, commands=(), **settings):
    protocol = load_protocol("smr", {"baseline": "30 s", "blocks": 1, "trial": "2 min"} | settings)
    return trials(engine_for(for_generator(protocol), stream(["Cz"]), commands).process(data))


def share_met(frames, rule):
    return np.mean([frame.shown.gauges[rule].met for frame in frames])


def test_a_rolling_threshold_regains_its_share_and_a_baseline_one_stays():
    data = background(150)
    data[30 * RATE :] *= 0.6
    rolling = smr_trial(data, thresholds="rolling")[30 * 32 :]
    assert share_met(rolling, 0) == pytest.approx(0.6, abs=0.08)
    assert share_met(rolling, 1) == pytest.approx(0.85, abs=0.08)
    frozen = smr_trial(data)
    assert len({frame.shown.gauges[0].threshold for frame in frozen}) == 1
    assert share_met(frozen, 0) < 0.3


def test_artifacts_stay_out_of_a_rolling_threshold():
    rule = LiveRule(Rule(feature="x", above={"share": "50%"}), 0.1)
    rule.set_baseline(np.arange(101.0))
    assert {rule.judge({"x": 1e6}, learn=False).threshold for _ in range(400)} == {50}


def test_the_operator_changes_a_threshold_and_its_mode_during_the_run():
    commands = [
        Command(40 * RATE, "threshold", "smr", 3.5, "manual"),
        Command(50 * RATE, "threshold", "smr", 0.9, "baseline"),
        Command(60 * RATE, "threshold", "smr", 0.5, "rolling"),
        Command(70 * RATE, "threshold", "smr", text="protocol"),
    ]
    gauges = [
        frame.shown.gauges[0] for frame in smr_trial(background(80), commands)[5 * 32 :: 10 * 32]
    ]
    assert [g.mode for g in gauges] == ["baseline", "manual", "baseline", "rolling", "baseline"]
    assert gauges[1].threshold == 3.5
    assert gauges[2].threshold < gauges[0].threshold == gauges[4].threshold


def test_hold_and_refractory_times_change_during_the_run():
    def set_all(second, smr):
        limits = {"smr": smr, "theta": 1e3, "high_beta": 1e3}
        return [Command(second * RATE, "threshold", n, v, "manual") for n, v in limits.items()]

    changes = [Command(40 * RATE, "hold", value=1), Command(40 * RATE, "refractory", value=2)]
    commands = [*set_all(1, 0), *changes, *set_all(40, 1e3), *set_all(42, 0)]
    frames = smr_trial(background(50), commands)
    beeps = [frame.time for frame in frames if "reward" in frame.shown.cues]
    assert beeps[:3] == pytest.approx([30.03, 30.53, 31.03], abs=0.01)
    assert [time for time in beeps if time > 40] == [43, 45, 47, 49]


def test_upper_alpha_is_counted_from_the_peak_in_the_baseline():
    protocol = load_protocol("upper-alpha", {"baseline": "30 s"})
    means = []
    for trained in (8.0, 10.0):
        data = background(40) / 4 + np.vstack([sine(30, 9, 8), sine(10, trained, 8)])
        engine = engine_for(protocol)
        means.append(np.mean([f.shown.value for f in trials(engine.process(data))[40:]]))
        found = next(event.data for event in engine.events if event.kind == "baseline")
        assert found["alpha_peak"] == pytest.approx(9, abs=0.2)
    assert means[1] > 2 * means[0]


def test_slow_potentials_are_rewarded_only_in_the_cued_direction():
    settings = {"baseline": "5 s", "remove_blinks": False, "trials": 4, "transfer_trials": 0}
    falling = -4 * np.arange(50 * RATE)[:, None] / RATE + background(50) / 4 + 30_000
    frames = trials(engine_for(load_protocol("scp", settings), stream(["Cz"])).process(falling))
    results = {(frame.shown.target, frame.shown.success) for frame in frames[79::80]}
    assert results == {(8, True), (-8, False)}
