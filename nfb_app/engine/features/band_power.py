"""The feature kind `band_power`."""

from typing import Self

from pydantic import model_validator

from nfb_app.engine.features.estimator import Estimator, FeatureContext, WindowEstimator
from nfb_app.schema.protocol.feature import BandFeature, SignalName, WindowLength


class BandPowerFeature(BandFeature):
    """The power of a signal in a band, in µV², by Hann-windowed FFT."""

    kind = "band_power"
    default_unit = "µV²"

    band_power: SignalName
    """The signal. The band includes its lower edge and excludes its upper."""
    window: WindowLength = 1.0
    """How much of the signal each value covers."""

    @model_validator(mode="after")
    def _resolves_the_band(self) -> Self:
        if (self.band[1] - self.band[0]) * self.window < 1:
            shortest = 1 / (self.band[1] - self.band[0])
            raise ValueError(f"a band this narrow needs a window of at least {shortest:.3g} s.")
        return self

    def estimator(self, context: FeatureContext) -> Estimator:
        from nfb_app.dsp.window import BandPower

        size = round(self.window * context.rate)
        power = BandPower(context.rate, size, self.hertz(context.alpha_peak))
        return WindowEstimator(context, self.window, power)

    def describe(self) -> str:
        how = f"Hann-windowed FFT over {self.window:g} s"
        return f"power of “{self.band_power}” at {self.band_in_words} ({how})"
