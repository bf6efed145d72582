"""Works out a protocol's features, one update at a time."""

import json
import logging
import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.plugins import FEATURES
from nfb_app.eeg.stream import Array
from nfb_app.engine.features.estimator import (
    BaselineData,
    Estimated,
    Estimator,
    FeatureContext,
    FeatureInput,
    TimedCue,
)
from nfb_app.engine.schedule import ticks_in
from nfb_app.engine.setup import Notify
from nfb_app.engine.signals.montage import Montage
from nfb_app.schema.formula import Values
from nfb_app.schema.protocol.feature import Feature


class LiveFeature:
    """One feature's estimator, with what all kinds share: `every`, `smooth` and `lag`.

    `value` is NaN while there is none. `rows` are its rows of the montage's output, or None if
    the source lacks one of its signals.
    """

    def __init__(
        self,
        name: str,
        spec: Feature,
        rows: Sequence[int] | None,
        context: FeatureContext,
        every: int,
        notify: Notify,
    ) -> None:
        self.name = name
        self.spec = spec
        self.rows = list(rows or ())
        self.every = every
        self.context = context
        self._notify = notify
        self.estimator = None if rows is None else self._new_estimator()
        first = self.rows[0] if self.rows else 0
        in_a_row = self.rows == list(range(first, first + len(self.rows)))
        # A slice makes a view, which is several times quicker than picking rows by a list.
        self._pick = slice(first, first + len(self.rows)) if in_a_row else self.rows
        self._chunk = FeatureInput(np.empty((0, 0)), {}, True)
        span = ticks_in(spec.smooth, context.update * every)
        self._recent: deque[float] | None = deque(maxlen=span) if span > 1 else None
        self._lag = ticks_in(spec.lag, context.update)
        self._waiting = deque([math.nan] * self._lag)
        self._filled = 0
        self._latest = self.value = math.nan
        self.cues: Sequence[TimedCue] = ()

    @property
    def failed(self) -> bool:
        """Whether it is a plug-in that has raised an exception, so that no value will come."""
        return isinstance(self.estimator, _Guarded) and self.estimator.failed

    def use_peak(self, alpha_peak: float) -> None:
        """Count the band from this peak from now on."""
        self.context = replace(self.context, alpha_peak=alpha_peak)
        self.estimator = self._new_estimator()

    def reset(self) -> None:
        if self.estimator:
            self.estimator.reset()
        if self._recent:
            self._recent.clear()
        self._waiting = deque([math.nan] * self._lag)
        self._filled = 0
        self._latest = self.value = math.nan
        self.cues = ()

    def update(
        self, rows: Array, valid: Sequence[bool], values: Values, tick: int, tainted: bool
    ) -> float:
        """`tick` counts from the step's start, so that segments tile each trial."""
        estimator, chunk = self.estimator, self._chunk
        if estimator is None:
            return self.value
        for row in self.rows:
            if not valid[row]:
                self.reset()
                return self.value
        chunk.signals, chunk.values, chunk.clean = rows[self._pick], values, not tainted
        estimator.push(chunk)
        self.cues = estimator.cues
        self._filled += rows.shape[1]
        if (tick + 1) % self.every == 0:
            new = float(estimator.value()) if self._filled >= estimator.needs - 1 else math.nan
            self._latest = self._smoothed(new, tainted)
        self.value = self._latest
        if self._lag:
            self._waiting.append(self._latest)
            self.value = self._waiting.popleft()
        return self.value

    def _smoothed(self, new: float, tainted: bool) -> float:
        if not math.isfinite(new):
            if self._recent:
                self._recent.clear()
            return math.nan
        if self._recent is not None and not tainted:
            self._recent.append(new)
        return sum(self._recent) / len(self._recent) if self._recent else new

    def _new_estimator(self) -> Estimator:
        if FEATURES.is_plugin(self.spec.kind):
            return _Guarded(self.name, self.spec, self.context, self._notify)
        return cast(Estimated, self.spec).estimator(self.context)


class _Guarded(Estimator):
    """A plug-in's estimator. If it fails, its feature has no value and the session goes on."""

    def __init__(self, name: str, spec: Feature, context: FeatureContext, notify: Notify) -> None:
        self._name, self._kind, self._notify = name, spec.kind, notify
        self.failed = False
        try:
            self._inner = cast(Estimated, spec).estimator(context)
            self.needs, self.reach = int(self._inner.needs), float(self._inner.reach)
        except InputError:
            raise
        except Exception as error:
            raise FEATURES.broken(spec.kind, error) from error

    def push(self, chunk: FeatureInput) -> None:
        self.cues = ()
        # It gets copies, so that it cannot change what the other features see.
        own = FeatureInput(chunk.signals.copy(), dict(chunk.values), chunk.clean)
        try:
            if not self.failed:
                self._inner.push(own)
                self.cues = [TimedCue(str(name), int(at)) for name, at in self._inner.cues]
        except Exception as error:
            self._fail(error)

    def value(self) -> float:
        try:
            return math.nan if self.failed else float(self._inner.value())
        except Exception as error:
            self._fail(error)
            return math.nan

    def reset(self) -> None:
        try:
            self._inner.reset()
        except Exception as error:
            self._fail(error)

    def fit(self, baseline: BaselineData) -> Mapping[str, Any] | None:
        try:
            text = json.dumps(self._inner.fit(baseline), default=_plain)
            facts: dict[str, Any] | None = json.loads(text)
        except InputError:
            raise
        except Exception as error:
            self._fail(error)
            return None
        return facts

    def _fail(self, error: Exception) -> None:
        if not self.failed:
            self.failed = True
            logging.getLogger(__name__).info("The feature %s failed", self._name, exc_info=error)
            text = f"{self._name} has no value from now on. {FEATURES.broken(self._kind, error)}"
            self._notify("notice", text, {"feature": self._name})


def _plain(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"`fit` returned a {type(value).__name__}, which cannot be stored as JSON")


def make_features(context: FeatureContext, montage: Montage, notify: Notify) -> list[LiveFeature]:
    """The features of the context's protocol, in its order."""
    made: dict[str, LiveFeature] = {}
    for name, spec in context.protocol.features.items():
        # A feature of other features keeps pace with the quickest of them.
        paces = [made[used].every for used in spec.inputs if used in made and not spec.signals]
        every = min(paces, default=1)
        if spec.every:
            every = max(1, ticks_in(spec.every, context.update))
        found = montage.find_rows(spec.signals, spec.each_site)
        own = replace(context, rows=tuple(label for label, _ in found or ()))
        rows = None if found is None else [row for _, row in found]
        made[name] = LiveFeature(name, spec, rows, own, every, notify)
    return list(made.values())


def artifact_reach(features: Sequence[LiveFeature]) -> tuple[float, float]:
    """Seconds for which an artifact shows in some estimator, and the longest chain of lags."""
    reaches: dict[str, float] = {}
    lags: dict[str, float] = {}
    for feature in features:
        used = [name for name in feature.spec.live_inputs if name in reaches]
        own = feature.estimator.reach if feature.estimator else 0.0
        reaches[feature.name] = own + max((reaches[name] for name in used), default=0.0)
        lags[feature.name] = feature.spec.lag + max((lags[name] for name in used), default=0.0)
    return max(reaches.values(), default=0.0), max(lags.values(), default=0.0)


def blink_reach(features: Sequence[LiveFeature]) -> float | None:
    """Seconds from a blink's start for which it shows, if no feature sees its slow remainder."""
    reaches = [f.estimator.blink_reach for f in features if f.estimator and f.estimator.reach]
    return None if not reaches or None in reaches else max(filter(None, reaches))
