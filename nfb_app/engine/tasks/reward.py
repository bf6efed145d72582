"""Reward while every rule is met: the task behind the bar, the film and the reward games."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from nfb_app.eeg.stream import Array
from nfb_app.engine.rules import LiveRule, present
from nfb_app.engine.schedule import PlanStep, ticks_in
from nfb_app.engine.tasks.base import Moment, Task, TaskResult
from nfb_app.schema.formula import Values, formula
from nfb_app.schema.protocol.tasks import RewardTask


class Reward(Task):
    def __init__(self, settings: RewardTask, rules: Mapping[str, LiveRule], update: float) -> None:
        self._update = update
        self._use(settings, rules)
        self._ticks: dict[str, int] = {}
        self.adjust("hold", settings.hold)
        self.adjust("refractory", settings.refractory)

    def _use(self, settings: RewardTask, rules: Mapping[str, LiveRule]) -> None:
        self._settings = settings
        self._rules = [rules[name] for name in settings.rules or rules]
        features = [rule.rule.feature for rule in self._rules]
        self._shown = settings.value or next(iter(features), "")
        self._marked = features.index(self._shown) if self._shown in features else None
        self._target = formula(settings.target) if settings.target else None
        needed = ticks_in(settings.success or 0, self._update)
        self._needed = max(1, needed) if settings.success else None

    def change(
        self,
        settings: RewardTask,
        rules: Mapping[str, LiveRule],
        step: PlanStep,
        baselines: Mapping[str, Array],
    ) -> None:
        """Goes on with other rules. A hold or refractory time that the operator has set stays."""
        for setting in ("hold", "refractory"):
            if getattr(settings, setting) != getattr(self._settings, setting):
                self.adjust(setting, getattr(settings, setting))
        self._use(settings, rules)
        self._fit(step, baselines)

    def _fit(self, step: PlanStep, baselines: Mapping[str, Array]) -> None:
        self._beeps = any(sound.play == "beep" for sound in step.period.sound)
        self._span = self._settings.span or _span_of(baselines.get(self._shown))

    def adjust(self, setting: str, seconds: float) -> None:
        # Rounded up: these are minimum times.
        self._ticks[setting] = max(1, math.ceil(seconds / self._update - 1e-9))

    def begin(self, step: PlanStep, values: Values, baselines: Mapping[str, Array]) -> None:
        self._fit(step, baselines)
        self._value: float | None = None
        self._streak = 0
        self._rewarded = 0
        self._next_point = 0

    def tick(self, now: Moment) -> TaskResult:
        gauges = tuple([rule.judge(now.values, now.clean) for rule in self._rules])
        self._streak = self._streak + 1 if now.clean and all(g.met for g in gauges) else 0
        value = present(now.values[self._shown])
        if now.clean or value is None:  # an artifact must not move the display
            self._value = value
        target = None if self._marked is None else gauges[self._marked].threshold
        if self._target:
            target = present(self._target(now.values))
        if self._span is None and target:
            self._span = (min(0.0, 2 * target), max(0.0, 2 * target))
        reward = self._streak >= self._ticks["hold"]
        outcome = TaskResult(self._value, target, self._span or (0.0, 1.0), reward, gauges=gauges)
        self._rewarded += reward
        if reward and now.tick >= self._next_point:
            self._next_point = now.tick + self._ticks["refractory"]
            outcome.points = 1
            outcome.cues = ("reward",) if self._beeps else ()
        if self._needed is not None:
            won = self._rewarded >= self._needed
            outcome.success = won if won or now.last else None
            outcome.points = int(reward and self._rewarded == self._needed)
        return outcome

    def aims(self) -> Sequence[tuple[str, int]]:
        return [(rule.rule.feature, 1 if rule.above else -1) for rule in self._rules]


def _span_of(baseline: Array | None) -> tuple[float, float] | None:
    """Room for the baseline's values and for half as much again."""
    if baseline is None or len(baseline) == 0:
        return None
    low, high = (float(x) for x in np.percentile(baseline, [1, 99]))
    return (min(0.0, low), max(0.0, high + 0.5 * (high - low))) if high > low else None
