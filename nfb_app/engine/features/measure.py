"""The feature kind `measure`: one of the offline measures, taken over a moving window."""

from fractions import Fraction
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from nfb_app.eeg.errors import InputError
from nfb_app.engine.features.estimator import Estimator, FeatureContext, WindowEstimator
from nfb_app.schema.protocol.feature import Feature, SignalName, WindowLength
from nfb_app.schema.quantities import Hertz

if TYPE_CHECKING:
    from nfb_app.eeg.stream import Array

Measure = Literal[
    "sample_entropy",
    "approximate_entropy",
    "multiscale_entropy",
    "weighted_multiscale_entropy",
    "lempel_ziv",
    "alpha_peak",
    "smr_theta_ratio",
    "delta_alpha_ratio",
]


class MeasureFeature(Feature):
    """An entropy, a complexity, a ratio of bands, or the frequency of the alpha peak."""

    kind = "measure"

    measure: Measure
    """Which measure."""
    of: SignalName
    """The signal."""
    window: WindowLength = 1.0
    """How much of the signal each value covers. It must be at least 2 s."""
    rate: Hertz = Field(128, ge=64, le=1000)
    """The signal is resampled to this rate, so that amplifiers agree."""

    @model_validator(mode="after")
    def _long_enough(self) -> Self:
        if self.window < 2:
            raise ValueError("a measure needs a window of at least 2 s.")
        return self

    def estimator(self, context: FeatureContext) -> Estimator:
        from scipy import signal

        from nfb_app.measures.live import LIVE_MEASURES, warm_up

        ratio = Fraction(min(1.0, self.rate / context.rate)).limit_denominator(100)
        up, down = ratio.numerator, ratio.denominator
        rate = context.rate * up / down
        taps = signal.firwin(20 * down + 1, 1 / down, window=("kaiser", 5)) if down > 1 else None
        if not warm_up(self.measure, round(self.window * rate), rate):
            raise InputError(
                f"{self.measure} has no value on {self.window:g} s at {rate:g} Hz. "
                "Give the feature a longer window or a higher rate."
            )

        def measured(x: "Array") -> float:
            if down > 1:
                x = signal.resample_poly(x, up, down, window=taps, padtype="line")
            return LIVE_MEASURES[self.measure](x, rate)

        return WindowEstimator(context, self.window, measured)

    def describe(self) -> str:
        name = self.measure.replace("_", " ")
        return f"{name} of “{self.of}” over {self.window:g} s at {self.rate:g} Hz"
