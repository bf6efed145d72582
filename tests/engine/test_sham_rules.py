"""What a sham shows, from set values of the donor's and the participant's features."""

import numpy as np
import pytest

from nfb_app.engine.features.estimator import TimedCue
from nfb_app.engine.frame import Earned, Feedback, Frame, Message
from nfb_app.engine.rules import BLINKING
from nfb_app.engine.schedule import make_plan
from nfb_app.engine.sham import Donor, Sham, encode_earned
from nfb_app.engine.sham_training import ShamTraining
from nfb_app.schema.formula import memory_key
from tests.engine.by_hand import FEATURES, Driven, column, protocol_of, spoiled

BASELINE = "baseline: {duration: 5 s}"
TRIAL = "trial: {duration: 5 s, sound: beep}"
STAIRS = "difficulty: {after: %s, measure: reward, up_above: 0.6, down_below: 0.4, sounds: true}\n"


def donor_of(*steps):
    track = [(index, encode_earned(one)) for index, shown in enumerate(steps) for one in shown]
    return Donor(track, len(steps) - 1)


def earned(shown):
    return [encode_earned(one) for one in shown]


def test_a_donor_keeps_each_update_of_a_step_once():
    def frame(step, elapsed, phase="trial", **shown):
        return Frame(0, 0, phase, step, Feedback("bar", **shown), elapsed=elapsed)

    frames = [
        frame(1, 0.1, value=1), frame(1, 0.1), frame(1, 0.2, value=2, cues=("reward",)),
        frame(2, 0.1, "paused"), frame(0, 0.2, "baseline"),
    ]  # fmt: skip
    donor = Donor.from_frames(frames, 0.1)
    assert ([donor.length(step) for step in range(4)], donor.reached) == ([0, 2, 0, 0], 2)
    assert [donor.at(1, tick) for tick in range(3)] == [
        Earned(value=1), Earned(value=2, cues=("reward",)), Earned(value=2),
    ]  # fmt: skip
    assert donor.at(2, 0) is donor.at(3, 0) is None


def test_a_donors_clean_updates_end_with_the_one_that_decided_its_game():
    clean, bad, over = Earned(), Earned(artifacts=("blink",)), Earned(over=True)
    late = Earned(over=True, artifacts=("blink",))
    donor = donor_of([clean, bad, clean], [bad, clean, over, over], [clean, late, over])
    assert [donor.clean_ticks(step) for step in range(4)] == [[0, 2], [1, 2], [0], []]
    assert [donor.ended_by_game(step) for step in range(2)] == [False, True]


def test_a_donor_covers_its_own_trials_and_the_whole_of_a_baseline():
    schedule = f"instruction: {{}}, {BASELINE}, {{{TRIAL}, when: calibrated}}, {TRIAL}, {BASELINE}"
    one = [Earned()]
    donor = donor_of(one * 9, one * 2, one * 4, one * 7)
    assert donor.ticks_covered(make_plan(protocol_of(schedule))) == 50 + 7


class Replayed:
    """A sham that shows the donor's screen as it was."""

    def __init__(self, protocol, donor, own_artifacts=False):
        self.own = Driven(protocol)
        self.sham = Sham(donor, own_artifacts, self.own.plan[-2].block, protocol.difficulty)

    def run(self, *xs):
        own = self.own.run(*xs)
        return [
            self.sham.show(one, self.own.step, n, self.own.training) for n, one in enumerate(own)
        ]


@pytest.mark.parametrize(("after", "mean"), [("trial", 2.5), ("block", 1.5)])
def test_a_replay_gives_the_donors_figures_to_the_participants_own_texts(after, mean):
    schedule = "{repeat: 2, steps: [%s, %s]}, rest: {duration: 1 s%s}, %s"
    text = "text: '{level} {mean_level} {points}'"
    last = f"baseline: {{duration: 5 s, screen: progress, {text}}}"
    theirs, ours = (
        protocol_of(schedule % (TRIAL, TRIAL, words, last), STAIRS % after)
        for words in ("", f", {text}")
    )
    real = Driven(theirs)
    steps = [real.run(2, 2) for _ in range(5)]
    sham = Replayed(ours, donor_of(*steps))
    for given in steps[:4]:
        assert earned(sham.run(0, spoiled(0))) == earned(given)
    level = steps[4][0].level
    facts = {"level": level, "mean_level": mean, "points": 4}
    assert column(sham.run(0, 0), "message") == [Message("step", facts)] * 2
    sham.own.chain.baselines["x"] = np.ones(3)
    (own_step,) = sham.run(0.5)
    assert (own_step.level, own_step.points, own_step.earned) == (level, 4, 0.8)
    assert (own_step.features["x"], own_step.gauges) == (0.5, steps[4][-1].gauges)
    assert (own_step.levels, own_step.message.values["mean_level"]) == ((level,), level)


def test_a_replay_keeps_the_donors_graph_and_none_of_the_participants_level_sounds():
    graph = "{duration: 5 s, screen: progress, text: '{mean_level}', start_sound: start}"
    protocol = protocol_of(f"{TRIAL}, rest: {graph}, {TRIAL}, baseline: {graph}", STAIRS % "trial")
    real = Driven(protocol)
    sham = Replayed(protocol, donor_of(real.run(2), real.run(2), real.run(2)))
    sham.own.chain.baselines["x"] = np.ones(3)
    _, (rest,), (trial,), (own_step,) = (sham.run(0) for _ in range(4))
    assert (rest.cues, own_step.cues) == (("up", "start"), ("start",))
    assert rest.levels == own_step.levels == (1, 2)
    assert rest.message == own_step.message == Message("step", {"mean_level": 1})
    earlier = sham.sham.show(own_step, sham.own.plan[0], 0, sham.own.training)
    assert (earlier.level, earlier.points) == (trial.level, trial.points)


@pytest.mark.parametrize(
    ("own_artifacts", "kind", "holds"),
    [(True, "muscle", True), (False, "muscle", False), (False, "contact", True)],
)
def test_an_own_artifact_holds_a_replay_still_in_trials_alone(own_artifacts, kind, holds):
    trial = "trial: {duration: 5 s, screen: video, sound: [beep, tone], start_sound: start}"
    task = "tasks: {go: {kind: reward, span: [0, 10], refractory: 100 ms}}\n"
    protocol = protocol_of(f"{trial}, rest: {{duration: 1 s}}", task)
    real = Driven(protocol)
    steps = real.run(2, 3, 4, 5), real.run(6)
    sham, bad = Replayed(protocol, donor_of(*steps), own_artifacts), spoiled(9, kind)
    shown = sham.run(bad, 9, bad, 9)
    assert earned(sham.run(bad)) == earned(steps[1])
    if not holds:
        assert earned(shown) == earned(steps[0])
        return
    assert [(s.value, s.reward, s.points, s.cues, s.artifacts) for s in shown] == [
        (2, False, 1, ("start",), (kind,)), (3, True, 2, ("reward",), ()),
        (3, False, 2, (), (kind,)), (5, True, 4, ("reward",), ()),
    ]  # fmt: skip
    assert [(s.voices[0].pitch, s.look.saturation) for s in shown] == [
        (0.2, 0), (0.3, 1), (0.3, 0), (0.5, 1),
    ]  # fmt: skip


def by_rules(protocol, donor):
    return Driven(protocol, lambda d: ShamTraining(donor, protocol, d.chain, 0, d.plan, None))


def after_baseline(driven, values, **figures):
    """Runs a baseline with these values of every feature. `figures` are (mean, SD) by feature."""
    driven.chain.baselines = dict.fromkeys(("x", "y"), np.array(values, float))
    for name, pair in figures.items():
        for figure, value in zip(("baseline_mean", "baseline_sd"), pair, strict=True):
            driven.chain.values[memory_key(figure, name)] = value
    driven.run(np.nan)
    return driven


def test_the_rules_run_on_the_donors_signal_threshold_span_and_cues():
    protocol = protocol_of(f"{BASELINE}, {TRIAL}", rules="{feature: x, above: {share: 0.5}}")
    real = after_baseline(Driven(protocol), range(11))
    real.chain.cues = [TimedCue("peak", 3)]
    given = real.run(6, 4, np.nan, 5, 7, 7, 7, 7)
    sham = after_baseline(by_rules(protocol, donor_of([], given)), range(100, 200))
    assert earned(sham.run(*[{"x": 150, "y": 1}] * 8)) == earned(given)
    assert sham.training.waiting(Message("paused"), ()).features == {"x": 150, "y": 1}


def test_an_own_artifact_shows_the_participants_signal_and_the_level_bears_the_loss():
    task = "tasks: {go: {kind: reward, success: 300 ms}}\n"
    stairs = "difficulty: {after: trial, up_above: 0.5, down_below: 0.5}\n"
    protocol = protocol_of(f"{TRIAL}, {TRIAL}", task + stairs, "{feature: x, above: level}")
    real = Driven(protocol)
    sham = by_rules(protocol, donor_of(real.run(5, 5, 5), real.run(1.5, -1)))
    first, second = sham.run(0, spoiled(70), 0), sham.run(0, 0)
    assert [(s.value, s.features["x"], s.reward) for s in first] == [
        (5, 5, True), (5, 70, False), (5, 5, True),
    ]  # fmt: skip
    assert [(s.level, s.target, s.reward) for s in second] == [(0, 0, True), (0, 0, False)]


@pytest.mark.parametrize(("side", "sign"), [("above", 1), ("below", -1)])
def test_the_donors_hysteresis_is_kept_but_their_blinks_are_not(side, sign):
    protocol = protocol_of(
        f"{BASELINE}, {TRIAL}", rules=f"{{feature: x, {side}: 5, hysteresis: 0.5}}"
    )
    values = [5 + sign * step for step in (1, 2.9, 3.1, 3, -1, -9, 9, 9)]
    blinks = [{"x": x, BLINKING: n in (1, 2)} for n, x in enumerate(values)]
    given = after_baseline(Driven(protocol), range(11)).run(*blinks)  # its margin is 1.85
    assert column(given, "reward") == [0, 0, 0, 1, 1, 0, 1, 1]
    donor = donor_of([], given)
    donor.baselines = {0: {"x": {"mean": 5, "sd": 4}}}  # so the margin is at most 3
    own = [{"x": 0, BLINKING: n == 6} for n in range(8)]
    shown = after_baseline(by_rules(protocol, donor), [0, 0]).run(*own)
    assert column(shown, "reward") == [0, 0, 1, 1, 1, 0, 0, 1]


def test_a_donors_artifact_is_bridged_by_their_clean_signal_backward_and_forward():
    protocol, bad = protocol_of(f"{TRIAL}, rest: {{duration: 1 s}}, {TRIAL}"), spoiled(99)
    real = Driven(protocol)
    steps = real.run(2, 3, 4, *[bad] * 7, 5), real.run(bad), real.run(bad, bad)
    sham = by_rules(protocol, donor_of(*steps))
    first, (rest,), second = (sham.run(*[0] * len(step)) for step in steps)
    assert column(first, "value") == [2, 3, 4, 3, 2, 3, 4, 5, 4, 3, 5]
    assert column(second, "value") == [4, 3]
    assert rest.features["x"] == 99  # no rest of theirs has a clean signal
    assert not any(shown.artifacts for shown in [*first, rest, *second])


def test_a_trial_with_one_cue_is_not_bridged_with_the_other_cues_signal():
    features = FEATURES + "  cued: {formula: cue * x}\n"
    schedule = f"{{repeat: 2, one_block: true, steps: [{TRIAL}]}}"
    protocol = protocol_of(schedule, "", "{feature: cued, above: 0}", features)
    real = Driven(protocol)
    sham = by_rules(protocol, donor_of(real.run(1, 2, 3), real.run(7, spoiled(99))))
    sham.run(0, 0, 0)
    assert [shown.features["x"] for shown in sham.run(0, 0)] == [7, 7]


def inhibiting(band, keys=""):
    rules = f"{{feature: x, above: 1}}, {{feature: y, below: 12{keys}}}"
    return protocol_of(f"{BASELINE}, {TRIAL}", "", rules, FEATURES.replace("[13, 18]", band))


@pytest.mark.parametrize(
    ("band", "keys", "rewards"),
    [
        ("[13, 18]", "", [1, 0, 0, 0, 1, 1]),  # all the donor's
        ("[22, 30]", "", [1, 1, 1, 1, 0, 0]),  # all the participant's
        ("[4, 7]", "", [1, 0, 0, 1, 1, 0]),  # the donor's, but for bursts above 3 SDs
        ("[4, 7]", ", artifact: false", [1, 0, 0, 0, 1, 1]),
    ],
)
def test_an_inhibit_that_catches_artifacts_watches_the_participant(band, keys, rewards):
    protocol = inhibiting(band, keys)
    real = after_baseline(Driven(protocol), range(11))
    donor = donor_of([], real.run(*({"x": 2, "y": y} for y in (9, 13, 16, 16.1, 9, 9))))
    donor.baselines = {0: {"y": {"mean": 10, "sd": 2}}}
    sham = after_baseline(by_rules(protocol, donor), range(11), y=(5, 4))
    shown = sham.run(*({"x": 0, "y": y} for y in (9, 9, 9, 9, 17, 17.1)))
    assert column(shown, "reward") == rewards


def test_formulas_read_the_donors_baseline_where_the_donor_has_one():
    task = "tasks: {go: {kind: reward, target: baseline_mean(x) + baseline_sd(y)}}\n"
    protocol = protocol_of(f"{BASELINE}, {TRIAL}", task)
    donor = donor_of([Earned(features={"x": 99})], [Earned(features={"x": 2})])
    donor.baselines = {0: {"x": {"mean": 100, "sd": 200}}}
    sham = after_baseline(by_rules(protocol, donor), range(11), x=(1, 2), y=(3, 4))
    assert sham.run(0)[0].target == 104
    assert by_rules(protocol, donor).begin().tick(7).features["x"] == 7  # a baseline is their own
