"""The feature kind `envelope`."""

import math
from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import model_validator

from nfb_app.engine.features.estimator import BaselineData, Estimator, FeatureContext, FeatureInput
from nfb_app.schema.protocol.feature import BandFeature, SignalName
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import Duration

LOWEST_HERTZ = 0.1
_ABOVE_BLINKS_HERTZ = 7.5
# The `delay` and `over` that each `response` stands for, in seconds.
RESPONSES = {
    "quickest": (0.075, 0.15),
    "quick": (0.125, 0.25),
    "balanced": (0.175, 0.25),
    "steady": (0.3, 0.5),
    "steadiest": (0.55, 1.0),
}


class EnvelopeFeature(BandFeature):
    """The amplitude of a signal in a band, in µV peak, estimated with a set delay."""

    kind = "envelope"
    default_unit = "µV peak"
    never_negative = True

    envelope: SignalName
    """The signal."""
    delay: Duration = 0.1
    """How late the estimate is, up to 1 s. Longer is more exact."""
    over: Duration = 0.0
    """Give the mean amplitude over this long a stretch, whose middle lies `delay` ago. It is
    estimated afresh at each update, so it is truer than `smooth` for the same delay."""
    response: Literal["quickest", "quick", "balanced", "steady", "steadiest"] | None = None
    """Sets `delay` and `over` together. Beside it, `delay` and `smooth` may be `auto`; if either
    is a time, a single estimate with that delay is smoothed instead."""
    fit: bool = True
    """Adapt the estimator to the baseline."""

    @model_validator(mode="before")
    @classmethod
    def _follow_response(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or str(keys.get("response")) not in RESPONSES:
            return keys
        timed = {key: keys[key] for key in ("delay", "smooth") if keys.get(key, "auto") != "auto"}
        delay, over = RESPONSES[keys["response"]]
        if timed:  # one tracker, smoothed afterwards
            return (
                keys | {"delay": f"{0.25 if over > 0.25 else 0.1} s", "smooth": f"{over} s"} | timed
            )
        return {"over": f"{over} s"} | keys | {"delay": f"{delay} s", "smooth": "0 s"}

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.delay > 1:
            raise ValueError("delay must be at most 1 s.")
        if self.over > 2 * self.delay:
            raise ValueError("over can be at most twice the delay, or it would reach the future.")
        if not self.relative_to and self.band[0] == 0:
            raise ValueError("the band must start above 0 Hz, or have `relative_to: alpha_peak`.")
        return self

    def obstacles(self, protocol: Protocol) -> Iterator[tuple[str, str]]:
        if not self.relative_to and self.band[0] < LOWEST_HERTZ:
            yield "band", "An envelope cannot start below 0.1 Hz. Use `slow_wave` for such a band."

    def estimator(self, context: FeatureContext) -> Estimator:
        return _MeanEnvelope(self, context) if self.over else _Envelope(self, context)

    def describe(self) -> str:
        how = f"causal, {self.delay * 1000:g} ms delay"
        how += f", mean over {self.over * 1000:g} ms" if self.over else ""
        return f"amplitude of “{self.envelope}” at {self.band_in_words} ({how})"

    @property
    def span(self) -> float:
        return 1.0

    @property
    def usual_range(self) -> tuple[float, float]:
        return 0.05, 500

    @property
    def own_delay(self) -> float:
        if not self.over:
            return self.delay
        # However new a moment is asked for, the estimate of it is about 100 ms old.
        moments = [self.delay + self.over * (place - 4.5) / 10 for place in range(10)]
        return sum(max(moment, 0.1) for moment in moments) / 10


class _Envelope(Estimator):
    def __init__(self, feature: EnvelopeFeature, context: FeatureContext) -> None:
        from nfb_app.dsp.envelope import EnvelopeTracker

        band = feature.hertz(context.alpha_peak)
        self._tracker = EnvelopeTracker(context.rate, band, feature.delay)
        self._fits = feature.fit
        self._latest = math.nan
        self.needs = round(min(self._tracker.memory, 1.0) * context.rate)
        self.reach = feature.delay + 0.4

    def push(self, chunk: FeatureInput) -> None:
        self._latest = float(self._tracker.process(chunk.signals[0])[-1])

    def value(self) -> float:
        return self._latest

    def reset(self) -> None:
        self._tracker.reset()

    def fit(self, baseline: BaselineData) -> None:
        if self._fits:
            self._tracker.fit(baseline.signals[0])


class _MeanEnvelope(Estimator):
    def __init__(self, feature: EnvelopeFeature, context: FeatureContext) -> None:
        from nfb_app.dsp.mean_envelope import MeanEnvelope

        band = feature.hertz(context.alpha_peak)
        self._envelope = MeanEnvelope(context.rate, band, feature.delay, feature.over)
        self._fits = feature.fit
        self.needs = round(min(self._envelope.memory, 1.0) * context.rate)
        self.reach = feature.delay + feature.over / 2 + 0.3
        if band[0] >= _ABOVE_BLINKS_HERTZ:
            self.blink_reach = feature.delay + feature.over / 2 + 0.05

    def push(self, chunk: FeatureInput) -> None:
        self._envelope.push(chunk.signals[0])

    def value(self) -> float:
        return self._envelope.value()

    def reset(self) -> None:
        self._envelope.reset()

    def fit(self, baseline: BaselineData) -> None:
        if self._fits:
            self._envelope.fit(baseline.signals[0])
