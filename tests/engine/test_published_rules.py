"""Each published rule against sequences worked out by hand."""

from collections import Counter

import numpy as np
import pytest

from nfb_app import load_protocol
from nfb_app.engine.difficulty import Levels
from nfb_app.engine.rules import LiveRule
from nfb_app.engine.schedule import make_plan
from nfb_app.engine.tasks.base import Moment, TaskResult
from nfb_app.engine.tasks.ladder import Ladder
from nfb_app.engine.tasks.reward import Reward
from tests.support import background, engine_for, for_generator, sine, stream, trials

ALPHA = load_protocol("alpha-up")
IMITATION = load_protocol("imagined-imitation")
SMR_THETA = load_protocol("smr-theta")


def first_trial(protocol):
    return next(step for step in make_plan(protocol) if step.phase == "trial")


def lengths(protocol, phase):
    return Counter(step.ticks for step in make_plan(protocol) if step.phase == phase)


def judged(rules, values, tick=0, last=False):
    return Moment(values, True, tick, last, tuple(rule.judge(values, True) for rule in rules))


def alpha_trial(heights):
    rules = [LiveRule(ALPHA.reward[0], 0.1)]
    task = Reward(ALPHA.tasks["raise"], ALPHA)
    task.begin(first_trial(ALPHA), {}, {})
    moments = [
        judged(rules, {"height": height, "level": 1.0}, tick, tick == len(heights) - 1)
        for tick, height in enumerate(heights)
    ]
    return [task.tick(moment).success for moment in moments]


def test_alpha_success_is_2_s_in_total_at_or_above_the_target():
    assert alpha_trial([1.0, 0.99] * 20) == [None] * 38 + [True] * 2
    assert alpha_trial([3.0] * 19 + [0.0] * 131)[-2:] == [None, False]


@pytest.mark.parametrize(
    ("won", "targets"),
    [
        ([11, 10, 9, 8], [1.2, 1.2, 1.2, 1.0]),
        ([15, 15, 15], [1.2, 1.4, 1.6]),
        ([0, 0, 0, 0, 0, 11], [0.8, 0.6, 0.4, 0.2, 0.2, 0.4]),
    ],
)
def test_the_alpha_target_moves_after_each_block(won, targets):
    levels, seen = Levels(ALPHA.difficulty, 0.1), []
    for count in won:
        for trial in range(15):
            levels.end_trial(trial < count, True, trial == 14)
        seen.append(levels.level)
    assert seen == targets


def test_the_published_schedules():
    assert lengths(ALPHA, "baseline") == {3000: 1}
    assert lengths(ALPHA, "trial") == {150: 120}
    assert lengths(ALPHA, "rest")[600] == 7
    assert lengths(IMITATION, "baseline") == {150: 1}
    assert lengths(IMITATION, "trial") == {500: 30, 200: 10}
    assert lengths(IMITATION, "break") == {None: 2}
    transfer = [step for step in make_plan(IMITATION) if step.block == 4]
    assert all(80 <= step.ticks <= 120 for step in transfer[::2])
    assert all(s.period.eyes == "closed" and not s.period.feedback for s in transfer[1::2])
    assert lengths(SMR_THETA, "trial") == {3000: 6}
    relax = load_protocol("relax-attend")
    assert (lengths(relax, "trial"), lengths(relax, "rest")) == ({6000: 2}, {1200: 1})


def at_level(level):
    levels = Levels(IMITATION.difficulty, 0.1)
    levels.level = level
    return levels


@pytest.mark.parametrize(
    ("level", "rw", "lower", "upper"),
    [
        (-1, 0, -8, -4), (0, 0, -6, -2), (1, 0, -4, 0), (2, 0, -2, 2), (3, 0, 0, 4), (4, 0, 2, 6),
        (5, 0.1, 2, 6), (6, 0.2, 2, 6), (7, 0.3, 2, 6), (8, 0.4, 2, 6), (9, 0.5, 2, 6),
        (10, 0.6, 2, 6), (11, 0.7, 2, 6), (12, 0.8, 2, 6), (13, 0.9, 2, 6), (14, 1, 2, 6),
        (15, 1, 4, 8), (16, 1, 6, 10), (30, 1, 34, 38),
    ],
)  # fmt: skip
def test_every_row_of_the_level_table(level, rw, lower, upper):
    expected = {"level": level, "rw": rw, "lower": lower, "upper": upper}
    assert at_level(level).variables == pytest.approx(expected)


def colours(scores, emg=None):
    """The colour after each 500 ms segment, at level 1: thresholds -4 and 0, EMG limit 7."""
    task = Ladder(IMITATION.tasks["colour"], 0.1)
    task.begin(first_trial(IMITATION), {}, {})
    known = at_level(1).variables | {"baseline_mean(emg)": 5, "baseline_sd(emg)": 1}
    values = [known | {"score": s, "emg": (emg or {}).get(n, 5)} for n, s in enumerate(scores)]
    ticks = range(5 * len(scores))
    return [task.tick(Moment(values[t // 5], True, t, False)).value for t in ticks][4::5]


def test_the_colour_moves_one_step_and_then_holds_for_2_s():
    assert colours([1] * 22) == [2] * 4 + [3] * 4 + [4] * 4 + [5] * 4 + [6] * 6
    assert colours([0, -5, 1, -5, -5, -5, -4, -5, 1]) == [1, 1, 2, 2, 2, 2, 2, 1, 1]


def test_emg_resets_the_colour_even_during_the_hold():
    assert colours([1] * 10, {2: 7, 5: 7.1}) == [2, 2, 2, 2, 3, 1, 1, 1, 1, 2]


def test_without_emg_the_gate_is_off():
    assert colours([1] * 5, dict.fromkeys(range(5), np.nan)) == [2, 2, 2, 2, 3]


@pytest.mark.parametrize(
    ("means", "expected"),
    [
        ([4.1, 4, 2, 1.9], [2, 2, 2, 1]),
        ([1, 1, 1, 1, 1], [1, 1, 0, -1, -1]),
        ([3, 3, 3, 1], [1, 1, 1, 0]),
        ([1, 1, 5, 1, 1, 1, 1], [1, 1, 2, 1, 1, 1, 0]),
    ],
)
def test_the_level_follows_the_mean_colour_of_the_last_20_s(means, expected):
    levels, seen = at_level(1), []
    for mean in means:
        for value in [7 - mean] * 300 + [mean] * 200:
            levels.observe(TaskResult(value), True)
        before, cue = levels.level, levels.end_trial(None, True, False)
        assert cue == {1: "up", 0: None, -1: "down"}[levels.level - before]
        seen.append(levels.level)
    assert seen == expected


@pytest.mark.parametrize(
    ("name", "hand", "score"),
    [
        ("imagined-imitation", "right", 2 + 4),
        ("imagined-imitation", "left", -2 - 0),
        ("imagined-imitation-lateral", "right", (2 + 0) + (2 + 4)),
    ],
)
def test_the_score_adds_log2_ratios_per_sensor(name, hand, score):
    protocol = for_generator(load_protocol(name, {"remove_blinks": False, "hand": hand}))
    gains = np.ones((250 * 25, 4))
    gains[250 * 15 :] = [1 / 2, 1 / 4, 2, 1]
    data = sine(25, 10, 20) * gains + background(25, channels=4) / 100
    frames = trials(engine_for(protocol, stream(["C3", "CP3", "C4", "CP4"])).process(data))
    assert frames[0].shown.value == 1
    assert frames[-1].shown.features["score"] == pytest.approx(score, abs=0.15)


def test_smr_theta_rewards_only_above_the_40th_and_below_the_80th_percentile():
    rules = {rule.label: LiveRule(rule, 0.1) for rule in SMR_THETA.reward}
    for rule in rules.values():
        rule.set_baseline(np.arange(101.0))
    task = Reward(SMR_THETA.all_tasks["reward"], SMR_THETA)
    task.begin(first_trial(SMR_THETA), {}, {})
    pairs = [(41, 79), (39, 79), (41, 81), (39, 81)]
    moments = [judged(rules.values(), {"smr": s, "theta": t, "level": 1}) for s, t in pairs]
    assert [task.tick(moment).reward for moment in moments] == [True, False, False, False]
