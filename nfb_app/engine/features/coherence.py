"""The feature kind `coherence`."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import model_validator

from nfb_app.engine.features.estimator import Estimator, FeatureContext, WindowEstimator
from nfb_app.schema.protocol.feature import BandFeature, SignalPair, WindowLength
from nfb_app.schema.protocol.model import Protocol

_NAMES = {
    "squared": "magnitude-squared coherence",
    "imaginary": "absolute imaginary coherence",
    "plv": "phase-locking value",
    "wpli": "weighted phase-lag index",
    "envelope": "envelope correlation",
}


class CoherenceFeature(BandFeature):
    """How closely two signals keep together in a band: 0 to 1, or -1 to 1 for `envelope`."""

    kind = "coherence"

    coherence: SignalPair
    """The two signals."""
    method: Literal["squared", "imaginary", "plv", "wpli", "envelope"] = "squared"
    """`imaginary` and `wpli` ignore what reaches both electrodes at once."""
    window: WindowLength = 4.0
    """How much of the signals each value covers. Unrelated signals read higher in a short one."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        width = self.band[1] - self.band[0]
        if self.coherence[0] == self.coherence[1]:
            raise ValueError("coherence needs two different signals.")
        if width < 1:
            raise ValueError("coherence needs a band at least 1 Hz wide.")
        if width * self.window < 4:
            raise ValueError(f"a band this narrow needs a window of at least {4 / width:.3g} s.")
        return self

    def estimator(self, context: FeatureContext) -> Estimator:
        from nfb_app.dsp.rhythms.connectivity import Connectivity

        size, band = round(self.window * context.rate), self.hertz(context.alpha_peak)
        measure = Connectivity(context.rate, size, band, self.method)
        return WindowEstimator(context, self.window, measure)

    def describe(self) -> str:
        pair = "“{}” and “{}”".format(*self.coherence)
        return f"{_NAMES[self.method]} of {pair} at {self.band_in_words} over {self.window:g} s"

    def cautions(self) -> Iterator[tuple[str, str]]:
        if self.window < 2:
            yield "window", "In a window under 2 s, coherence is mostly chance. Use 4 s or more."

    def conflicts(self, protocol: Protocol) -> Iterator[tuple[str, str]]:
        first, second = (protocol.signals[name] for name in self.coherence)
        mirrored = len(first.own_sites) == len(second.own_sites) == 1 and (
            first.own_sites,
            first.subtracted,
        ) == (second.subtracted, second.own_sites)
        if mirrored or dict(first) == dict(second):
            yield "coherence", "Both signals are the same electrodes, so this never changes."

    @property
    def value_range(self) -> tuple[float, float]:
        return (-1 if self.method == "envelope" else 0), 1
