"""The task kind `reward`, which is behind the bar, the film and the reward games."""

import math
from collections.abc import Iterator

from pydantic import Field

from nfb_app.eeg.errors import joined
from nfb_app.engine.rules import present
from nfb_app.engine.schedule import PlanStep, ticks_in
from nfb_app.engine.tasks.base import Baselines, LiveTask, Moment, TaskContext, TaskResult
from nfb_app.schema.formula import FormulaText, Values, formula
from nfb_app.schema.protocol.feature import FeatureName
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.task import Task
from nfb_app.schema.quantities import Duration, Length, Span
from nfb_app.schema.warnings.fault import Fault


class RewardTask(Task):
    """Reward runs while all of its rules are met and there is no artifact."""

    adjustable = ("hold", "refractory")
    changeable = True

    rules: tuple[str, ...] | None = Field(None, min_length=1)
    """Names of the reward rules that apply. By default all."""
    value: FeatureName | None = None
    """The feature that the screen shows. By default that of the first rule."""
    target: FormulaText | None = None
    """Where the screen marks the target. By default the threshold on `value`."""
    span: Span | None = None
    """The values that the screen has room for. By default taken from the baseline."""
    hold: Duration = 0.0
    """How long the rules must be met before reward starts."""
    refractory: Length = 0.5
    """The shortest time between two points or beeps."""
    success: Length | None = None
    """A trial succeeds after this much reward in total; points then count successes."""

    def start(self, context: TaskContext) -> LiveTask:
        return Reward(self, context.protocol)

    def describe(self, protocol: Protocol) -> str:
        text = f"Reward ran while {joined([rule.describe() for rule in self.rules_in(protocol)])}"
        text += f", once that had lasted {self.hold:g} s" if self.hold else ""
        return text + (f"; {self.success:g} s of it won a trial." if self.success else ".")

    def cautions(self, seconds: float) -> Iterator[tuple[str, str]]:
        if (needed := (self.success or 0) + self.hold) > seconds:
            text = f"This needs {needed:g} s, and a trial lasts {seconds:g} s, so none can be won."
            yield "success" if self.success else "hold", Fault(text)

    @property
    def decides(self) -> bool:  # type: ignore[override]
        return bool(self.success)

    @property
    def rule_names(self) -> tuple[str, ...]:
        return self.rules or ()

    @property
    def shown_feature(self) -> str | None:
        return self.value

    @property
    def own_delay(self) -> float:
        return self.hold

    @property
    def needs_baseline(self) -> bool:
        return False  # `target` is only a mark on the screen


class Reward(LiveTask):
    def __init__(self, settings: RewardTask, protocol: Protocol) -> None:
        self._update = protocol.update
        self._use(settings, protocol)
        self._ticks: dict[str, int] = {}
        self.adjust("hold", settings.hold)
        self.adjust("refractory", settings.refractory)

    def _use(self, settings: RewardTask, protocol: Protocol) -> None:
        self._settings = settings
        features = [rule.feature for rule in settings.rules_in(protocol)]
        self._shown = settings.value or next(iter(features), "")
        self._marked = features.index(self._shown) if self._shown in features else None
        self._target = formula(settings.target) if settings.target else None
        needed = ticks_in(settings.success or 0, self._update)
        self._needed = max(1, needed) if settings.success else None

    def change(self, task: Task, protocol: Protocol, step: PlanStep, baselines: Baselines) -> None:
        """A hold or refractory time that the operator has set stays."""
        assert isinstance(task, RewardTask)
        for setting in task.adjustable:
            if getattr(task, setting) != getattr(self._settings, setting):
                self.adjust(setting, getattr(task, setting))
        self._use(task, protocol)
        self._fit(step, baselines)

    def _fit(self, step: PlanStep, baselines: Baselines) -> None:
        self._beeps = any(sound.play == "beep" for sound in step.period.sound)
        self._span = self._settings.span or _span_of(baselines, self._shown)

    def adjust(self, setting: str, seconds: float) -> None:
        # Rounded up: these are minimum times.
        self._ticks[setting] = max(1, math.ceil(seconds / self._update - 1e-9))

    def begin(self, step: PlanStep, values: Values, baselines: Baselines) -> None:
        self._fit(step, baselines)
        self._value: float | None = None
        self._streak = 0
        self._rewarded = 0
        self._next_point = 0

    def tick(self, now: Moment) -> TaskResult:
        self._streak = self._streak + 1 if now.met else 0
        value = present(now.values[self._shown])
        if now.clean or value is None:  # an artifact must not move the display
            self._value = value
        target = None if self._marked is None else now.gauges[self._marked].threshold
        if self._target:
            target = present(self._target(now.values))
        if self._span is None and target:
            self._span = (min(0.0, 2 * target), max(0.0, 2 * target))
        reward = self._streak >= self._ticks["hold"]
        outcome = TaskResult(self._value, target, self._span or (0.0, 1.0), reward)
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


def _span_of(baselines: Baselines, name: str) -> tuple[float, float] | None:
    """Room for the baseline's values and for half as much again."""
    import numpy as np

    if (baseline := baselines.get(name)) is None or len(baseline) == 0:
        return None
    low, high = (float(x) for x in np.percentile(baseline, [1, 99]))
    return (min(0.0, low), max(0.0, high + 0.5 * (high - low))) if high > low else None
