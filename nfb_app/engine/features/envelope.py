"""The feature kind `envelope`."""

import math
from collections.abc import Iterator
from typing import Self

from pydantic import model_validator

from nfb_app.engine.features.estimator import BaselineData, Chunk, Estimator, FeatureContext
from nfb_app.schema.protocol.feature import BandFeature, SignalName
from nfb_app.schema.quantities import Duration

LOWEST_HERTZ = 0.1


class EnvelopeFeature(BandFeature):
    """The amplitude of a signal in a band, in µV peak, estimated with a set delay."""

    kind = "envelope"
    default_unit = "µV peak"

    envelope: SignalName
    """The signal."""
    delay: Duration = 0.1
    """How late the estimate is, up to 1 s. Longer is more exact."""
    fit: bool = True
    """Adapt the estimator to the baseline."""

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.delay > 1:
            raise ValueError("delay must be at most 1 s.")
        if not self.relative_to and self.band[0] == 0:
            raise ValueError("the band must start above 0 Hz.")
        return self

    def obstacles(self) -> Iterator[tuple[str, str]]:
        if not self.relative_to and self.band[0] < LOWEST_HERTZ:
            yield "band", "An envelope cannot start below 0.1 Hz. Use `slow_wave` for such a band."

    def estimator(self, context: FeatureContext) -> Estimator:
        return _Envelope(self, context)

    def describe(self) -> str:
        how = f"causal, {self.delay * 1000:g} ms delay"
        return f"amplitude of “{self.envelope}” at {self.band_in_words} ({how})"

    @property
    def span(self) -> float:
        return 1.0

    @property
    def own_delay(self) -> float:
        return self.delay


class _Envelope(Estimator):
    def __init__(self, feature: EnvelopeFeature, context: FeatureContext) -> None:
        from nfb_app.dsp.envelope import EnvelopeTracker

        band = feature.hertz(context.alpha_peak)
        self._tracker = EnvelopeTracker(context.rate, band, feature.delay)
        self._fits = feature.fit
        self._latest = math.nan
        self.needs = round(min(self._tracker.memory, 1.0) * context.rate)
        self.reach = feature.delay + 0.4

    def push(self, chunk: Chunk) -> None:
        self._latest = float(self._tracker.process(chunk.signals[0])[-1])

    def value(self) -> float:
        return self._latest

    def reset(self) -> None:
        self._tracker.reset()

    def fit(self, baseline: BaselineData) -> None:
        if self._fits:
            self._tracker.fit(baseline.signals[0])
