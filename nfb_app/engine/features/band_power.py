"""The feature kind `band_power`."""

import math
from typing import Any, Literal, Self

from pydantic import model_validator

from nfb_app.engine.features.estimator import Estimator, FeatureContext, WindowEstimator
from nfb_app.schema.protocol.feature import BandFeature, SignalName, WindowLength
from nfb_app.schema.quantities import parse_bands, parse_duration


class BandPowerFeature(BandFeature):
    """The power of a signal in a band, in µV², by Hann-windowed FFT."""

    kind = "band_power"
    default_unit = "µV²"
    never_negative = True

    band_power: SignalName
    """The signal."""
    window: WindowLength = 1.0
    """How much of the signal each value covers."""
    edges: Literal["bins", "exact"] | None = None
    """`bins` sums the FFT bins from the lower edge up to but without the upper. `exact` integrates
    the spectrum between the edges. By default `bins` if both edges are on bins, else `exact`."""

    @model_validator(mode="before")
    @classmethod
    def _choose_edges(cls, data: Any) -> Any:
        """The choice is stored with the feature, so that a session says which it used."""
        if not isinstance(data, dict) or data.get("edges"):
            return data
        try:
            window = parse_duration(data.get("window", "1 s"))
            bins = [edge * window for edge in parse_bands(data.get("band"))[0]]
        except (ValueError, IndexError):
            return data  # the keys' own checks say what is wrong
        on_bins = all(math.isclose(place, round(place), abs_tol=1e-6) for place in bins)
        return data | {"edges": "bins" if on_bins and not data.get("relative_to") else "exact"}

    @model_validator(mode="after")
    def _resolves_the_band(self) -> Self:
        if (self.band[1] - self.band[0]) * self.window < 1:
            shortest = 1 / (self.band[1] - self.band[0])
            raise ValueError(f"a band this narrow needs a window of at least {shortest:.3g} s.")
        return self

    def estimator(self, context: FeatureContext) -> Estimator:
        from nfb_app.dsp.window import BandPower, ExactBandPower

        size = round(self.window * context.rate)
        method = BandPower if self.edges == "bins" else ExactBandPower
        power = method(context.rate, size, self.hertz(context.alpha_peak))
        return WindowEstimator(context, self.window, power)

    def describe(self) -> str:
        how = f"Hann-windowed FFT over {self.window:g} s"
        how += ", integrated between the band's edges" * (self.edges != "bins")
        return f"power of “{self.band_power}” at {self.band_in_words} ({how})"
