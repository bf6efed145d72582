"""The feature kinds `burst_rate` and `burst_length`."""

import math
from collections.abc import Iterator
from typing import Self

from pydantic import Field, model_validator

from nfb_app.eeg.errors import InputError
from nfb_app.engine.features.estimator import BaselineData, Estimator, FeatureContext, FeatureInput
from nfb_app.schema.protocol.feature import Feature, FeatureName
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import Duration, Length


class BurstFeature(Feature):
    """A measure of the times that another feature, usually an envelope, stays above a threshold."""

    never_negative = True

    percentile: float = Field(75.0, gt=0, lt=100)
    """The threshold is this percentile of the feature in the baseline."""
    above: float | None = None
    """A fixed threshold in the feature's unit, in place of the percentile."""
    shortest: Duration = 0.1
    """Anything shorter is no burst. Lengths are counted in whole updates."""
    window: Length = Field(10.0, ge=1, le=300)
    """From 1 s to 5 min. Time with artifacts is left out."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.shortest >= self.window:
            raise ValueError("the window must be longer than the shortest burst.")
        return self

    def estimator(self, context: FeatureContext) -> Estimator:
        return _Bursts(self, context.update)

    def describe(self) -> str:
        what = "bursts a minute" if self.kind == "burst_rate" else "mean length of the bursts"
        level = f"percentile {self.percentile:g} of its baseline"
        level = level if self.above is None else f"{self.above:g}"
        burst = f"{self.inputs[0]} above {level} for at least {self.shortest * 1000:g} ms"
        return f"{what} ({burst}) over {self.window:g} s"

    def cautions(self) -> Iterator[tuple[str, str]]:
        if self.above is not None and "percentile" in self.model_fields_set:
            yield "percentile", "`percentile` has no effect beside `above`. Remove it."
        elif self.percentile < 1:
            meant = f"For {self.percentile:.0%}, write {100 * self.percentile:g}."
            yield "percentile", f"A percentile is from 0 to 100. {meant}"

    def conflicts(self, protocol: Protocol) -> Iterator[tuple[str, str]]:
        source = protocol.features[self.inputs[0]]
        blur = max(source.span if source.kind != "envelope" else 0, source.smooth)
        if 0 < self.shortest <= (pace := max(protocol.update, source.every or 0)):
            text = f"Values come only every {pace * 1000:g} ms, so each one can be a burst."
            remedy = "Write `update: 20 ms`." if pace > 0.02 else "Lengthen `shortest`."
            if pace > protocol.update:
                remedy = f"Remove `every` from {self.inputs[0]}."
            yield "shortest", f"{text} {remedy}"
        elif 0 < self.shortest < blur / 5:
            text = f"{self.inputs[0]} is a mean over {blur:g} s, which hides bursts this short."
            yield self.kind, f"{text} Use an `envelope` without `smooth`."

    @property
    def own_delay(self) -> float:
        return self.window / 2 + self.shortest

    @property
    def needs_baseline(self) -> bool:
        return self.above is None


class BurstRateFeature(BurstFeature):
    """Bursts a minute."""

    kind = "burst_rate"
    default_unit = "/min"

    burst_rate: FeatureName
    """The feature that bursts."""


class BurstLengthFeature(BurstFeature):
    """The mean length of the bursts in seconds; 0 if there was none."""

    kind = "burst_length"
    default_unit = "s"

    burst_length: FeatureName
    """The feature that bursts."""

    @property
    def usual_range(self) -> tuple[float, float]:
        return 0, self.window


class _Bursts(Estimator):
    def __init__(self, feature: BurstFeature, update: float) -> None:
        self._feature, self._update, self._name = feature, update, feature.inputs[0]
        self._threshold = math.nan if feature.above is None else feature.above
        self.reset()

    def reset(self) -> None:
        from nfb_app.dsp.rhythms.bursts import Bursts

        shortest = math.ceil(self._feature.shortest / self._update - 1e-9)
        window = round(self._feature.window / self._update)
        self._bursts = Bursts(self._threshold, shortest, window, self._update)

    def push(self, chunk: FeatureInput) -> None:
        self._bursts.push(chunk.values[self._name] if chunk.clean else math.nan)

    def value(self) -> float:
        if math.isnan(self._threshold):
            return math.nan
        return self._bursts.rate if self._feature.kind == "burst_rate" else self._bursts.length

    def fit(self, baseline: BaselineData) -> dict[str, float]:
        import numpy as np

        if self._feature.above is None:
            values = baseline.values[self._name]
            if np.isnan(values).all():
                raise InputError(
                    f"{self._name} had no clean values, so its bursts have no threshold. Check "
                    "the electrodes, then repeat the baseline."
                )
            self._threshold = float(np.nanpercentile(values, self._feature.percentile))
        return {"threshold": self._threshold}
