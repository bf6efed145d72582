"""The task kind `ladder`, as for the colour of a video."""

from collections.abc import Iterator, Sequence

from pydantic import Field

from nfb_app.engine.frame import Gauge
from nfb_app.engine.rules import RecentShare, present
from nfb_app.engine.schedule import PlanStep, ticks_in
from nfb_app.engine.tasks.base import Baselines, LiveTask, Moment, TaskContext, TaskResult
from nfb_app.schema.formula import FormulaText, Values, formula
from nfb_app.schema.protocol.feature import FeatureName
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.task import Demand, Task, Trained
from nfb_app.schema.quantities import Duration, Length
from nfb_app.schema.warnings.fault import Fault


class LadderTask(Task):
    """A score moves the value up and down a ladder, one step at a time."""

    uses_rules = False
    graded = True
    adjustable = ("hold",)

    score: FeatureName
    """The feature that is judged."""
    upper: FormulaText
    """Above this, one step up."""
    lower: FormulaText
    """Below this, one step down."""
    steps: int = Field(6, ge=2, le=100)
    """The top step. Every trial starts at 1."""
    every: Length = 0.5
    """How often the score is judged."""
    hold: Duration = 2.0
    """After a change, none for this long."""
    gate: FormulaText | None = None
    """While this is true the value returns to 1, even during a hold."""

    def start(self, context: TaskContext) -> LiveTask:
        return Ladder(self, context.update)

    def trained(self, protocol: Protocol) -> list[Trained]:
        return [Trained(self.score)]

    def describe(self, protocol: Protocol) -> str:
        gate = f", and returned to 1 while {self.gate}" if self.gate else ""
        return (
            f"Every {self.every:g} s the display moved one of {self.steps} steps up if "
            f"{self.score} was above “{self.upper}” and down if it was below “{self.lower}”, "
            f"then held for {self.hold:g} s{gate}."
        )

    def cautions(self, seconds: float) -> Iterator[tuple[str, str]]:
        if formula(self.upper)({}) < formula(self.lower)({}):
            yield "upper", Fault("`upper` is below `lower`. Swap them.")

    def demands(self) -> Sequence[Sequence[Demand]]:
        remedy = "Let it rise with the level."
        return [[Demand(key, f"`{key}`", self.score, 1, remedy) for key in ("upper", "lower")]]

    @property
    def gate_features(self) -> set[str]:
        return formula(self.gate or "0").names


class Ladder(LiveTask):
    """Reward means that the score stands above the upper threshold."""

    def __init__(self, settings: LadderTask, update: float) -> None:
        self._settings = settings
        self._update = update
        self._every = max(1, ticks_in(settings.every, update))
        self._hold = ticks_in(settings.hold, update)
        self._upper, self._lower = formula(settings.upper), formula(settings.lower)
        self._gate = formula(settings.gate or "0")
        self._above = RecentShare(update)

    def adjust(self, setting: str, seconds: float) -> None:
        if setting == "hold":
            self._hold = ticks_in(seconds, self._update)

    def begin(self, step: PlanStep, values: Values, baselines: Baselines) -> None:
        self._rung = 1
        self._free_from = 0
        self._reward = False

    def tick(self, now: Moment) -> TaskResult:
        name = self._settings.score
        score, upper = now.values[name], self._upper(now.values)
        if (now.tick + 1) % self._every == 0:
            self._judge(now, score, upper)
        self._reward = self._reward and now.clean
        if now.clean:
            self._above.add(score > upper)
        gauge = Gauge(
            name, True, present(score), present(upper), score > upper, self._above.share, "fixed"
        )
        span = (1.0, float(self._settings.steps))
        return TaskResult(float(self._rung), None, span, self._reward, gauges=(gauge,))

    def _judge(self, now: Moment, score: float, upper: float) -> None:
        gated = abs(self._gate(now.values)) > 0
        self._reward = score > upper and not gated
        rung = self._rung
        if gated:
            rung = 1
        elif now.clean and now.tick >= self._free_from:
            if score > upper:
                rung = min(self._settings.steps, rung + 1)
            elif score < self._lower(now.values):
                rung = max(1, rung - 1)
        if rung != self._rung:
            self._rung, self._free_from = rung, now.tick + self._hold
