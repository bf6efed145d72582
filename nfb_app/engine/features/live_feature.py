"""Works out a protocol's features, one update at a time."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

from nfb_app.eeg.stream import Array
from nfb_app.engine.features.estimators import make_estimator
from nfb_app.engine.schedule import ticks_in
from nfb_app.schema.formula import Values, formula
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.signals import Feature


class LiveFeature:
    """`value` is NaN while there is none."""

    def __init__(
        self, name: str, spec: Feature, row: int | None, rate: float, update: float, every: int
    ) -> None:
        self.name = name
        self.spec = spec
        self.row = row  # of its signal; None for a formula, or if the source lacks the signal
        self.every = every
        self.formula = formula(spec.formula) if spec.formula else None
        self.estimator = None if row is None else make_estimator(spec, rate)
        span = ticks_in(spec.smooth, update * every)
        self._recent: deque[float] | None = deque(maxlen=span) if span > 1 else None
        self._filled = 0
        self.value = math.nan

    def reset(self) -> None:
        if self.estimator:
            self.estimator.reset()
        if self._recent:
            self._recent.clear()
        self._filled = 0
        self.value = math.nan

    def update(
        self, rows: Array, valid: Sequence[bool], values: Values, tick: int, tainted: bool
    ) -> float:
        """`tick` counts from the step's start, so that segments tile each trial."""
        if self.estimator and self.row is not None:
            if not valid[self.row]:
                self.reset()
                return self.value
            self.estimator.push(rows[self.row])
            self._filled += rows.shape[1]
        if (tick + 1) % self.every:
            return self.value
        new = math.nan
        if self.formula:
            new = self.formula(values)
        elif self.estimator and self._filled >= self.estimator.needs - 1:
            new = self.estimator.value()
        if not math.isfinite(new):
            new = math.nan
            if self._recent:
                self._recent.clear()
        elif self._recent is not None:
            if not tainted:
                self._recent.append(new)
            if self._recent:
                new = sum(self._recent) / len(self._recent)
        self.value = new
        return new


def make_features(protocol: Protocol, rows: Mapping[str, int], rate: float) -> list[LiveFeature]:
    made: dict[str, LiveFeature] = {}
    for name, spec in protocol.features.items():
        inputs = formula(spec.formula).names if spec.formula else ()
        # A formula keeps pace with its quickest input.
        every = min((made[used].every for used in inputs if used in made), default=1)
        if spec.every:
            every = max(1, ticks_in(spec.every, protocol.update))
        row = rows.get(spec.signal or "")
        made[name] = LiveFeature(name, spec, row, rate, protocol.update, every)
    return list(made.values())
