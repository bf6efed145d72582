"""Thresholds and levels, against NumPy's quantiles and sequences worked out by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nfb_app.engine.difficulty import Levels
from nfb_app.engine.frame import Gauge
from nfb_app.engine.rules import BLINKING, LiveRule, RecentShare, quantile
from nfb_app.engine.tasks.base import TaskResult
from nfb_app.schema.protocol.rules import Difficulty, Rule

BASELINE = np.random.default_rng(0).permutation(np.arange(10.0, 111.0))  # its median is 60
ROLLING = {"share": 0.75, "window": "4 s"}


def rule(baseline=BASELINE, **keys):
    made = LiveRule(Rule(feature="x", **keys), 0.1)
    if baseline is not None:
        made.set_baseline(baseline)
    return made


def verdicts(live, values):
    return [live.judge({"x": value}, True).met for value in values]


def threshold(live):
    return live.judge({"x": math.nan, "level": 3}, False).threshold


@given(st.lists(st.floats(-1e3, 1e3), min_size=1, max_size=9), st.floats(-0.5, 1.5))
def test_a_quantile_is_numpys(values, share):
    expected = np.quantile(values, np.clip(share, 0, 1))
    assert quantile(sorted(values), share) == pytest.approx(expected, abs=1e-9)
    assert math.isnan(quantile([], share)) and math.isnan(quantile(values, math.nan))


def test_a_share_is_of_the_last_30_s():
    recent, flags = RecentShare(2.0), np.random.default_rng(0).random(50) < 0.6
    for count, flag in enumerate(flags.tolist(), 1):
        recent.add(flag)
        assert recent.share == round(flags[:count][-15:].mean(), 3)


@pytest.mark.parametrize(
    ("keys", "value", "mode"),
    [
        ({"above": 7}, 7, "manual"),
        ({"above": "2 * level"}, 6, "formula"),
        ({"below": {"baseline_percentile": "10 * level"}}, 40, "baseline"),
        ({"above": {"share": 0.8, "mode": "baseline"}}, 30, "baseline"),
        ({"below": {"share": 0.8, "mode": "baseline"}}, 90, "baseline"),
        ({"above": {"share": 0.8}}, 30, "rolling"),
    ],
)
def test_each_kind_of_threshold_and_a_value_that_just_reaches_it(keys, value, mode):
    live, above = rule(**keys), "above" in keys
    found = threshold(live)
    assert found == pytest.approx(value)
    gauge = live.judge({"x": found, "level": 3}, True)
    assert gauge == Gauge("x", above, found, found, above, float(above), mode)
    assert live.judge({"x": found - 1e-9, "level": 3}, True).met != above
    missing = live.judge({"x": math.nan, "level": 3}, True)
    assert (missing.value, missing.met, missing.share) == (None, False, 0.5)


def test_a_named_rule_says_its_feature():
    gauge = rule(above=1, name="enough").judge({"x": 2}, False)
    assert (gauge.name, gauge.feature, gauge.share) == ("enough", "x", None)


@pytest.mark.parametrize("side", ["above", "below"])
def test_the_margin_is_a_share_of_the_sd_from_the_quartiles(side):
    margin, sign = 0.5 * 50 / 1.349, 1 if side == "above" else -1
    values = [60 + sign * margin * times for times in (0.99, 1.01, -0.99, -1.01, 0.99)]
    assert verdicts(rule(hysteresis=0.5, **{side: 60}), values) == [0, 1, 1, 0, 0]


def test_a_subtracted_blink_starts_no_reward_and_ends_none():
    live = rule(above=0)
    met = [live.judge({"x": 1, BLINKING: blink}, True).met for blink in (1, 1, 0, 1)]
    assert met == [False, False, True, True]


def test_a_rolling_threshold_moves_twice_a_second_over_its_window():
    live, values = rule(above=ROLLING), np.random.default_rng(1).normal(200, 30, 60)
    for count, value in enumerate(values):
        known = [*BASELINE, *values[: count - count % 5]][-40:]
        assert live.judge({"x": value}, True).threshold == pytest.approx(np.quantile(known, 0.25))
    live.forget(7)
    assert threshold(live) == pytest.approx(np.quantile(values[20:53], 0.25))
    live.set_baseline(np.arange(5.0))
    assert threshold(live) == 1
    live.forget(99)
    assert threshold(live) is None


@pytest.mark.parametrize(
    ("mode", "value", "expected"),
    [
        ("manual", 7, (7, "manual")), ("", -7, (-7, "manual")),
        ("baseline", 0.9, (20, "baseline")), ("rolling", 0.1, (100, "rolling")),
        ("protocol", 0, (5, "manual")),
        ("manual", math.nan, (6, "manual")), ("manual", math.inf, (6, "manual")),
        ("rolling", 1, (6, "manual")), ("baseline", 0, (6, "manual")), ("odd", 0.5, (6, "manual")),
    ],
)  # fmt: skip
def test_the_operator_sets_a_threshold_and_nonsense_is_passed_over(mode, value, expected):
    live = rule(above=5)
    live.change("manual", 6)
    live.change(mode, value)
    gauge = live.judge({"x": 0}, False)
    assert (round(gauge.threshold, 9), gauge.mode) == expected


@pytest.mark.parametrize("keys", [{"above": ROLLING}, {"below": 60, "hysteresis": 0.5}])
def test_after_a_change_that_leaves_its_feature_a_rule_goes_on_as_it_would_have(keys):
    values = np.random.default_rng(2).normal(60, 30, 80).tolist()
    old, unchanged, new = rule(**keys), rule(**keys), rule(None, **keys)
    for one in (old, unchanged):
        verdicts(one, [*values[:32], 0])
    new.take_over(old, np.arange(5.0), [1e3] * 9, same=True)
    for value in [70, *values[32:]]:
        assert new.judge({"x": value}, True) == unchanged.judge({"x": value}, True)


def test_a_rule_on_a_changed_feature_starts_from_its_own_baseline_and_recent_values():
    new, recent = rule(None, above=ROLLING), [500.0] * 30
    new.take_over(None, 2 * BASELINE, recent, same=False)
    assert threshold(new) == pytest.approx(np.quantile([*2 * BASELINE[-10:], *recent], 0.25))


@pytest.mark.parametrize(
    ("keys", "same", "chosen", "expected"),
    [
        ({"above": 5}, True, ("manual", 30.5), 30.5),
        ({"above": 5}, False, ("manual", 30.5), 1000 + 61),  # the same place in the baseline
        ({"above": 5}, False, ("manual", 110), 1000 + 219),
        ({"above": 5}, False, ("manual", 10), 1020),  # beyond it, in proportion to its end
        ({"above": 5}, False, ("manual", 5), 510),
        ({"above": 5}, False, ("manual", 220), 2440),
        ({"above": 5}, False, ("baseline", 0.9), 1040),
        ({"above": 5}, False, ("protocol", 0), 5),
        ({"above": 8}, True, ("manual", 30), 8),  # the change has set it anew
        ({"below": 5}, True, ("manual", 30), 5),
    ],
)
def test_the_operators_threshold_stays_as_hard_to_meet(keys, same, chosen, expected):
    old, new = rule(above=5), rule(None, **keys)
    old.change("manual", 1)
    old.change(*chosen)
    new.take_over(old, 1000 + 2 * BASELINE, [], same)
    assert threshold(new) == pytest.approx(expected)


@pytest.mark.parametrize(("theirs", "ours"), [(None, BASELINE), (BASELINE, None)])
def test_without_both_baselines_the_operators_threshold_stays_as_it_is(theirs, ours):
    old, new = rule(theirs, above=5), rule(None, above=5)
    old.change("manual", 30)
    new.take_over(old, ours, [], same=False)
    assert threshold(new) == 30


def levels(**keys):
    return Levels(Difficulty(**{"after": "trial", "up_above": 0.6, "down_below": 0.4} | keys), 0.1)


def test_the_level_stops_at_its_ends_and_counts_no_skipped_or_undecided_trial():
    stairs = levels(start=1, step=0.75, min=0, max=2)
    results = [(True, True)] * 3 + [(None, True), (False, False)] + [(False, True)] * 4
    seen = [(stairs.end_trial(*result, False), stairs.level) for result in results]
    assert seen == [
        ("up", 1.75), ("up", 2), (None, 2), (None, 2), (None, 2),
        ("down", 1.25), ("down", 0.5), ("down", 0), (None, 0),
    ]  # fmt: skip
    assert stairs.history == [1, 1.75, 2, 2, 1.25, 0.5, 0]


def test_with_no_ends_the_level_goes_on_and_its_zero_has_no_sign():
    stairs, seen = levels(start=-0.3, step=0.1), []
    for success in [False, True, True, True, True]:
        stairs.end_trial(success, True, False)
        seen.append(repr(stairs.level))
    assert seen == ["-0.4", "-0.3", "-0.2", "-0.1", "0.0"]
    tiny = levels(start=0.1, step=0.1 + 1e-12)
    tiny.end_trial(False, True, False)
    assert repr(tiny.level) == "0.0"


@pytest.mark.parametrize(("forgotten", "level"), [(0, 0), (1, 1), (2, 1), (3, 2), (9, 1)])
def test_the_last_updates_can_be_taken_out_of_a_trials_result(forgotten, level):
    stairs = levels(measure="reward", down_below=0.45, up_above=0.7)
    for reward in (True, True, False, False, False):
        stairs.observe(TaskResult(reward=reward), clean=True)
    stairs.forget(forgotten)
    stairs.end_trial(None, True, False)
    assert stairs.level == level


def test_a_mean_value_leaves_out_only_the_time_without_eeg():
    stairs = levels(measure="value", up_above=2.9, down_below=2.9)
    for value, clean, no_eeg in [(1, True, False), (5, False, False), (-99, False, True)]:
        stairs.observe(TaskResult(value), clean, no_eeg)
    assert stairs.end_trial(None, True, False) == "up"
