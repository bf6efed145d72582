"""A score that moves a value up and down in steps, as the colour of a video."""

from collections.abc import Mapping, Sequence

from nfb_app.eeg.stream import Array
from nfb_app.engine.frame import Gauge
from nfb_app.engine.rules import RecentShare, present
from nfb_app.engine.schedule import PlanStep, ticks_in
from nfb_app.engine.tasks.base import Moment, Task, TaskResult
from nfb_app.schema.formula import Values, formula
from nfb_app.schema.protocol.tasks import LadderTask


class Ladder(Task):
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

    def begin(self, step: PlanStep, values: Values, baselines: Mapping[str, Array]) -> None:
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

    def aims(self) -> Sequence[tuple[str, int]]:
        return [(self._settings.score, 1)]
