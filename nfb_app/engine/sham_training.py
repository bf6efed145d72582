"""A sham in which the participant's own artifacts count: the real rules, on the donor's features.

The rules are those of real training, so a clench, a blink or a pulled lead costs the same in both
arms: reward, points, the trial and the level. The donor's own artifacts are bridged with their
clean signal. Otherwise the display would freeze for no cause, and a sham would lose reward twice.
Rules that are there to catch artifacts watch the participant: see artifact_rules.py.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from copy import copy

from nfb_app.engine.artifact_rules import feels_movement, own_features
from nfb_app.engine.frame import Earned, Feedback, Gauge, Message, StampedCue
from nfb_app.engine.progress import ProgressTracker
from nfb_app.engine.rules import BLINKING, LiveRule
from nfb_app.engine.schedule import PlanStep
from nfb_app.engine.sham import Donor
from nfb_app.engine.signals.signal_chain import SignalChain
from nfb_app.engine.tasks.base import Moment, TaskResult
from nfb_app.engine.training import Training
from nfb_app.schema.formula import Values, memory_key
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.rules import Rule

_BASELINE_FIGURES = ("mean", "sd")
_QUARTILE_SD_AT_MOST = 1.5  # SDs; a rule takes its margin from the quartiles
# Above the baseline's mean. With 2, a sham would reward the participant's own theta (phi 0.12).
_BURST_SDS = 3.0
_MEASURING = ("baseline", "calibration")


class _DonorRule(LiveRule):
    """A rule with the donor's threshold, which came from a baseline that only the donor had."""

    theirs: Gauge | None = None  # the donor's gauge at this moment
    their_level = math.nan
    their_margin = math.inf  # no less than the margin of the donor's hysteresis

    def _threshold(self, values: Values) -> float:
        theirs = self.theirs
        if theirs is None or (theirs.mode == "formula" and values["level"] != self.their_level):
            return super()._threshold(values)
        return math.nan if theirs.threshold is None else theirs.threshold

    def _meets(self, value: float, threshold: float) -> bool:
        if self.theirs and (value, threshold) == (self.theirs.value, self.theirs.threshold):
            # Their verdict has their hysteresis. Beyond that, only a blink of theirs held it back.
            beyond = value - threshold if self.above else threshold - value
            return self.theirs.met or beyond > self.their_margin
        return super()._meets(value, threshold)


class _SlowInhibit(_DonorRule):
    """An inhibit such as theta, which is the donor's except for bursts of an artifact's size.

    The participant's bursts break it. The donor's do not, or a sham would lose reward twice.
    """

    own_burst = False
    their_limit = math.inf

    def _meets(self, value: float, threshold: float) -> bool:
        return not self.own_burst and (value > self.their_limit or super()._meets(value, threshold))


class ShamTraining(Training):
    """What a sham participant is shown. It is told of each step just as their own Training is."""

    def __init__(
        self,
        donor: Donor,
        protocol: Protocol,
        own: SignalChain,
        seed: int,
        plan: Sequence[PlanStep],
        progress: ProgressTracker | None,
    ) -> None:
        self._donor, self._own = donor, own
        self._cued = protocol.uses_cue
        self._donor_rules: dict[str, _DonorRule] = {}
        self._theirs: Earned | None = None
        # The donor's clean (step, tick), apart for each kind of step.
        self._clean: dict[tuple[object, ...], list[tuple[int, int]]] = {}
        for step in (step for step in plan if step.phase not in _MEASURING):
            clean = self._clean.setdefault(self._kind(step), [])
            clean += [(step.index, tick) for tick in donor.clean_ticks(step.index)]
        self._bridge = (0, 0)  # the place among those where a bridge began, and its length so far
        self._gated = own_features(protocol)
        self._slow: list[_SlowInhibit] = []
        stand_in = copy(own)
        stand_in.values = dict(own.values)
        super().__init__(protocol, stand_in, seed, max(step.block for step in plan), progress)

    def _make_rule(self, rule: Rule) -> LiveRule:
        if rule.feature in self._gated:
            return super()._make_rule(rule)
        made = _DonorRule(rule, self._protocol.update)
        if feels_movement(rule, self._protocol):
            self._slow.append(made := _SlowInhibit(rule, self._protocol.update))
        self._donor_rules[rule.label] = made
        return made

    def end(self, step: PlanStep, skipped: bool) -> None:
        if step.phase == "baseline":
            self._signal_chain.baselines = self._own.baselines
            theirs = self._donor.baselines.get(step.index, {})
            for name in self._protocol.features:
                for figure in _BASELINE_FIGURES:
                    key = memory_key(f"baseline_{figure}", name)
                    lent = None if name in self._gated else theirs.get(name, {}).get(figure)
                    own = self._own.values.get(key, math.nan)
                    self._signal_chain.values[key] = own if lent is None else lent
            for rule in self._donor_rules.values():
                if (sd := theirs.get(rule.rule.feature, {}).get("sd")) is not None:
                    rule.their_margin = rule.rule.hysteresis * _QUARTILE_SD_AT_MOST * sd
            for slow in self._slow:
                slow.their_limit = _burst_limit(self._signal_chain.values, slow.rule.feature)
        super().end(step, skipped)

    def tick(self, step: PlanStep, tick: int, last: bool, artifacts: tuple[str, ...]) -> Feedback:
        theirs = None if step.phase in _MEASURING else self._donor.at(step.index, tick)
        if theirs is not None:
            for gauge in theirs.gauges:
                if rule := self._donor_rules.get(gauge.name):
                    rule.theirs, rule.their_level = gauge, theirs.level
            theirs = self._bridged(theirs, step, tick)
        self._theirs = theirs
        # An artifact shows in the features, as it does in real training.
        self._take_features(None if artifacts else theirs)
        return super().tick(step, tick, last, artifacts)

    def waiting(self, message: Message, artifacts: tuple[str, ...]) -> Feedback:
        self._take_features(None)
        return super().waiting(message, artifacts)

    def _play(self, moment: Moment) -> TaskResult:
        result = super()._play(moment)
        if self.task and self._theirs:
            result.span = self._theirs.span
        return result

    def _stamped_cues(self) -> tuple[StampedCue, ...]:
        return self._theirs.timed if self._theirs else ()

    def _take_features(self, theirs: Earned | None) -> None:
        """Gives the rules the donor's features, or with None the participant's own."""
        values, own = self._signal_chain.values, self._own.values
        values[BLINKING] = own.get(BLINKING, 0.0)
        for slow in self._slow:
            slow.own_burst = own[slow.rule.feature] > _burst_limit(own, slow.rule.feature)
        for name in self._names:
            if theirs is None or name in self._gated:
                values[name] = own[name]
            else:
                lent = theirs.features.get(name)
                values[name] = math.nan if lent is None else lent

    def _bridged(self, theirs: Earned, step: PlanStep, tick: int) -> Earned | None:
        """Bridges a donor's artifact by playing their clean signal backward from there."""
        clean = self._clean[self._kind(step)]
        # A game that the donor has won by now still needs a signal, if an artifact held it up.
        if not clean or not (theirs.artifacts or (theirs.over and not self._over)):
            return theirs
        nearest = max(0, bisect_right(clean, (step.index, tick)) - 1)
        if clean[nearest] == (step.index, tick):  # the update that decided their game
            return theirs
        # It goes on across steps, or each of several lost trials would show the same.
        since = self._bridge[1] + 1 if self._bridge[0] == nearest else 1
        self._bridge = nearest, since
        period = max(1, 2 * len(clean) - 2)
        place = (nearest - since) % period
        return self._donor.at(*clean[min(place, period - place)])

    def _kind(self, step: PlanStep) -> tuple[object, ...]:
        """Steps of one kind ask the same of the brain, so their signals can stand in for each
        other."""
        return step.phase, step.task, step.side if self._cued else 0


def _burst_limit(values: Values, name: str) -> float:
    """It is NaN before a baseline, and then nothing is a burst."""
    mean, sd = (
        values.get(memory_key(f"baseline_{one}", name), math.nan) for one in _BASELINE_FIGURES
    )
    return mean + _BURST_SDS * sd
