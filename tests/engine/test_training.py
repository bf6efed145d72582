"""From set values of features to reward, points, sounds and levels, update by update."""

import math

import numpy as np
import pytest

from nfb_app.engine.features.estimator import TimedCue
from nfb_app.engine.frame import Message, StampedCue
from nfb_app.engine.schedule import make_plan
from nfb_app.engine.setup import Command
from tests.engine.by_hand import Driven, column, protocol_of, set_chain, spoiled

TRIAL = "trial: {duration: 5 s, sound: beep}"
BASELINE = "baseline: {duration: 5 s}"
STAIRS = "difficulty: {after: trial, measure: %s, up_above: 0.6, down_below: 0.4, sounds: %s}\n"


def task(keys):
    return f"tasks: {{go: {{kind: reward, {keys}}}}}\n"


def test_reward_needs_its_hold_and_points_their_refractory_time():
    driven = Driven(protocol_of(f"{TRIAL}, {TRIAL}", task("hold: 210 ms, refractory: 300 ms")))
    shown = driven.run(2, 2, 2, 2, 2, 2, spoiled(3), 2, 2, 2, 0, math.nan, 2, 2)
    assert column(shown, "reward") == [0, 0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 0, 0]
    assert column(shown, "points") == [0, 0, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 3]
    assert [n for n, one in enumerate(shown) if one.cues == ("reward",)] == [2, 5, 9]
    assert column(shown, "value") == [2] * 10 + [0, None, 2, 2]  # an artifact holds it still
    assert (shown[6].features, shown[6].artifacts) == ({"x": 3, "y": None}, ("muscle",))
    last = shown[-1]
    assert (last.earned, last.share, last.success, last.over) == (0.5, 0.357, None, False)
    assert last.gauges[0].share == round(11 / 12, 3)
    again = driven.run(spoiled(2), 2, 2, 2)
    assert (again[0].value, column(again, "points")) == (None, [3, 3, 3, 4])


def test_every_rule_of_the_task_must_be_met_and_no_other():
    rules = "{feature: y, below: 4}, {feature: x, above: 1}, {feature: x, name: off, above: 99}"
    protocol = protocol_of("trial: {duration: 5 s}", task("rules: [y, x], value: x"), rules)
    shown = Driven(protocol).run({"x": 2, "y": 3}, {"x": 2, "y": 5}, {"x": 0, "y": 3})
    assert [(one.reward, one.value, one.target, one.cues) for one in shown] == [
        (True, 2, 1, ()), (False, 2, 1, ()), (False, 0, 1, ()),
    ]  # fmt: skip


def test_a_trial_is_won_by_its_total_and_gives_one_point():
    driven = Driven(protocol_of(f"{TRIAL}, {TRIAL}", task("success: 300 ms")))
    won, lost = driven.run(2, 0, 2, 2, 0, 2), driven.run(2, 2, 0)
    assert column(won + lost, "success") == [None] * 3 + [True] * 3 + [None, None, False]
    assert column(won + lost, "points") == [0] * 3 + [1] * 6


@pytest.mark.parametrize(
    ("keys", "baseline", "target", "span"),
    [
        ("hold: 0 s", np.arange(101.0), 1, (0, 99 + 49)),
        ("hold: 0 s", np.arange(101.0) - 51, 1, (-50, 48 + 49)),
        ("hold: 0 s", np.arange(101.0) - 300, 1, (-299, 0)),
        ("span: [-2, 5]", np.arange(101.0), 1, (-2, 5)),
        ("target: 3 * level", np.ones(9), 3, (0, 6)),
        ("target: -3", np.array([]), -3, (-6, 0)),
        ("target: 0", np.array([]), 0, (0, 1)),
        ("value: y", np.arange(101.0), None, (0, 1)),
    ],
)
def test_the_screen_has_room_for_the_baseline_or_else_for_the_target(keys, baseline, target, span):
    driven = Driven(protocol_of(f"{BASELINE}, {TRIAL}", task(keys)))
    driven.chain.baselines["x"] = baseline
    driven.run(0)
    (shown,) = driven.run(2)
    assert (shown.target, shown.span) == (target, pytest.approx(span))


def test_the_task_describes_itself_and_warns_of_a_trial_that_nobody_can_win():
    plain, hard = (protocol_of(TRIAL, task(k)) for k in ("hold: 0 s", "hold: 2 s, success: 3 s"))
    said = "Reward ran while x was at or above 1"
    assert plain.tasks["go"].describe(plain) == f"{said}."
    assert hard.tasks["go"].describe(hard) == (
        f"{said}, once that had lasted 2 s; 3 s of it won a trial."
    )
    ((key, text),) = hard.tasks["go"].cautions(4.9)
    assert key == "success" and "needs 5 s" in text and not list(hard.tasks["go"].cautions(5))
    held = protocol_of(TRIAL, task("hold: 2 s, rules: [x]")).tasks["go"]
    assert [key for key, _ in held.cautions(1)] == ["hold"]
    assert (held.own_delay, held.shown_feature, held.decides) == (2, None, False)
    assert (held.rule_names, plain.tasks["go"].rule_names) == (("x",), ())


@pytest.mark.parametrize(
    ("command", "points"),
    [
        (Command(0, "hold", value=0.3), [0, 0, 1, 1]),
        (Command(0, "refractory", value=0), [1, 2, 3, 4]),
        (Command(0, "threshold", "x", 3, "manual"), [0] * 4),
        (Command(0, "threshold", "unknown", 3, "manual"), [1] * 4),
        (Command(0, "refractory", value=-1), [1] * 4),
        (Command(0, "hold", value=3601), [1] * 4),
        (Command(0, "note", "x", 3), [1] * 4),
    ],
)
def test_the_operators_settings_apply_and_nonsense_does_not(command, points):
    driven = Driven(protocol_of(TRIAL))
    driven.training.command(command)
    assert column(driven.run(2, 2, 2, 2), "points") == points


def test_a_transfer_trial_is_scored_but_shows_earns_and_moves_nothing():
    schedule = f"trial: {{duration: 5 s, feedback: false}}, {TRIAL}"
    driven = Driven(protocol_of(schedule, task("success: 100 ms") + STAIRS % ("success", "true")))
    (shown,) = driven.run(2)
    assert (shown.value, shown.reward, shown.points, shown.cues) == (None, False, 0, ())
    assert (shown.success, shown.earned, shown.share) == (True, 0, None)
    assert driven.run(0)[0].level == 1


@pytest.mark.parametrize("sounds", [True, False])
def test_sounds_texts_thresholds_and_the_graph_follow_the_level(sounds):
    trial = "trial: {duration: 5 s, start_sound: start, end_sound: stop}"
    rest = "rest: {duration: 1 s, screen: progress, text: '{level} {mean_level} {points} {blocks}'}"
    schedule = f"{trial}, {trial}, {trial}, {rest}"
    driven = Driven(
        protocol_of(schedule, STAIRS % ("reward", sounds), "{feature: x, above: level}")
    )
    shown = driven.run(5, 5) + driven.run(5, skipped=True) + driven.run(5) + driven.run(5, 5)
    up = ("up",) if sounds else ()
    assert column(shown, "cues") == [
        ("start",), (), ("stop", *up, "start"), ("stop", "start"), ("stop", *up), (),
    ]  # fmt: skip
    assert (
        [one.gauges[0].threshold for one in shown] == column(shown, "level") == [1, 1, 2, 2, 3, 3]
    )
    assert column(shown, "levels") == [()] * 4 + [(1, 2, 3)] * 2
    facts = {"level": 3, "mean_level": 1.5, "points": 3, "blocks": 3}
    assert (shown[-1].message, shown[-1].reward) == (Message("step", facts), False)
    paused = driven.training.waiting(Message("paused"), ("blink",))
    assert (paused.screen, paused.level, paused.points, paused.earned) == ("message", 3, 3, 0.4)
    assert (paused.gauges, paused.artifacts, paused.share) == (shown[-1].gauges, ("blink",), 1)


def test_a_baseline_sets_the_thresholds_and_a_rest_teaches_them_nothing():
    schedule = f"{BASELINE}, rest: {{duration: 5 s}}, {TRIAL}"
    driven = Driven(protocol_of(schedule, rules="{feature: x, above: {share: 0.5}}"))
    driven.chain.baselines["x"] = np.arange(5.0)
    assert driven.run(0)[0].gauges[0].threshold is None
    driven.run(*[99] * 10)
    assert column(driven.run(*[99] * 6), "target") == [2] * 5 + [51.5]


def test_sound_follows_the_value_and_a_features_cue_is_heard_only_in_reward():
    driven = Driven(protocol_of("trial: {duration: 5 s, sound: tone}", task("span: [0, 8]")))
    driven.chain.cues = [TimedCue("peak", 4), TimedCue("up", 0)]
    met, unmet = driven.run(2, 0.8)
    assert (met.voices[0].pitch, unmet.voices[0].pitch, unmet.timed) == (0.25, 0.1, ())
    assert met.timed == (StampedCue("click", 5 / 250), StampedCue("up", 1 / 250))


@pytest.mark.parametrize(
    ("kind", "lost", "noticed_after", "success"),
    [
        ("contact", 2, 0, False),  # a tenth of the trial
        ("contact", 3, 0, None),
        ("unsure", 1, 0.1, False),
        ("unsure", 1, 0.2, None),
        ("muscle", 9, 0.5, False),
    ],
)
def test_a_trial_is_not_lost_if_over_a_tenth_of_it_had_no_eeg(kind, lost, noticed_after, success):
    driven = Driven(protocol_of(f"{TRIAL}, {TRIAL}, {TRIAL}", task("success: 300 ms")))
    driven.chain.contact_lost_for = noticed_after
    fault = [spoiled(0, kind)] * lost
    assert driven.run(*[0] * (19 - lost), *fault, 0)[-1].success is success
    assert driven.run(0)[-1].success is False
    assert driven.run(2, 2, 2, *fault)[-1].success is True


@pytest.mark.parametrize(("kind", "level", "threshold"), [("contact", 2, 14), ("muscle", 0, 2)])
def test_what_came_before_lost_contact_was_noticed_is_forgotten(kind, level, threshold):
    rule = "{feature: x, above: {share: 0.5}}"
    driven = Driven(protocol_of(f"{BASELINE}, {TRIAL}", STAIRS % ("reward", "false"), rule))
    driven.chain.baselines["x"], driven.chain.contact_lost_for = np.array([1.0, 2.0]), 0.6
    driven.run(0)
    shown = driven.run(14, 14, 14, *[-9] * 6, spoiled(0, kind), spoiled(0, kind))
    assert shown[-1].target == threshold
    assert driven.training.variables["level"] == level


@pytest.mark.parametrize(("keys", "held"), [("hold: 0 s", 2), ("hold: 400 ms", 3)])
def test_a_change_in_mid_trial_keeps_points_level_and_the_operators_hold(keys, held):
    schedule = "trial: {duration: 5 s, start_sound: start%s}"
    stairs = "difficulty: {start: 3}\n"
    driven = Driven(protocol_of(schedule % "", task("hold: 0 s") + stairs)).begin()
    assert driven.tick(2).cues == ("start",)
    driven.training.command(Command(0, "hold", value=0.3))
    driven.tick(0)
    rules = "{feature: y, above: 2 * level}"
    new = protocol_of(schedule % ", sound: beep", task(keys) + stairs, rules)
    driven.chain, driven.step = set_chain(new), make_plan(new)[0]
    driven.chain.baselines["y"] = np.arange(101.0)
    driven.training.change(new, driven.chain, driven.step, (), {})
    shown = [driven.tick({"y": 7}) for _ in range(4)]
    assert column(shown, "reward") == [False] * held + [True] * (4 - held)
    assert column(shown, "cues") == [(), (), (), ("reward",)]
    last = shown[-1]
    assert (last.value, last.target, last.span, last.points) == (7, 6, (0, 148), 2)
    assert last.features == {"x": None, "y": 7}
