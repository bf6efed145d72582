"""The estimators behind features: each follows one signal and gives one number."""

import math
from abc import ABC, abstractmethod
from fractions import Fraction

import numpy as np
from scipy import signal

from nfb_app.dsp.envelope import EnvelopeTracker
from nfb_app.dsp.window import BandPower, Window
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array
from nfb_app.schema.protocol.signals import Feature

USUAL_ALPHA_PEAK = 10.0


class Estimator(ABC):
    needs: int  # samples before the first value
    reach: float  # seconds for which an artifact still shows in the value

    @abstractmethod
    def push(self, x: Array) -> None: ...

    @abstractmethod
    def value(self) -> float: ...

    def reset(self) -> None:  # noqa: B027
        """Forget the past, where `needs` new samples would not push it out."""

    def fit(self, x: Array) -> None:  # noqa: B027
        """Adapt to a baseline, in which NaN marks what to leave out."""


def make_estimator(
    feature: Feature, rate: float, alpha_peak: float = USUAL_ALPHA_PEAK
) -> Estimator:
    if feature.band is None:
        kinds = {"rectified": _Rectified, "potential": _Potential, "measure": _Measured}
        return kinds[feature.kind](feature, rate)
    base = alpha_peak if feature.relative_to else 0.0
    band = (max(base + feature.band[0], 0.1 if base else 0), base + feature.band[1])
    return _Envelope(feature, rate, band) if feature.envelope else _Power(feature, rate, band)


class _Potential(Estimator):
    def __init__(self, feature: Feature, rate: float) -> None:
        self.needs = round(feature.window * rate)
        self.reach = feature.window
        self._window = Window(self.needs)

    def push(self, x: Array) -> None:
        self._window.push(x)

    def value(self) -> float:
        return float(self._window.values.mean())


class _Rectified(_Potential):
    def push(self, x: Array) -> None:
        self._window.push(np.abs(x))


class _Power(_Potential):
    def __init__(self, feature: Feature, rate: float, band: tuple[float, float]) -> None:
        super().__init__(feature, rate)
        self._power = BandPower(rate, self.needs, band)

    def value(self) -> float:
        return self._power(self._window.values)


class _Measured(_Potential):
    def __init__(self, feature: Feature, rate: float) -> None:
        from nfb_app.measures.live import LIVE_MEASURES, warm_up

        super().__init__(feature, rate)
        self._measure = LIVE_MEASURES[str(feature.measure)]
        ratio = Fraction(min(1.0, feature.rate / rate)).limit_denominator(100)
        self._up, self._down = ratio.numerator, ratio.denominator
        self._rate = rate * self._up / self._down
        if self._down > 1:
            self._taps = signal.firwin(20 * self._down + 1, 1 / self._down, window=("kaiser", 5))
        if not warm_up(str(feature.measure), round(feature.window * self._rate), self._rate):
            raise InputError(
                f"{feature.measure} has no value on {feature.window:g} s at {self._rate:g} Hz. "
                "Give the feature a longer window or a higher rate."
            )

    def value(self) -> float:
        x = self._window.values
        if self._down > 1:
            x = signal.resample_poly(x, self._up, self._down, window=self._taps, padtype="line")
        return self._measure(x, self._rate)


class _Envelope(Estimator):
    def __init__(self, feature: Feature, rate: float, band: tuple[float, float]) -> None:
        self._tracker = EnvelopeTracker(rate, band, feature.delay)
        self._fits = feature.fit
        self._latest = math.nan
        self.needs = round(min(self._tracker.memory, 1.0) * rate)
        self.reach = feature.delay + 0.4

    def push(self, x: Array) -> None:
        self._latest = float(self._tracker.process(x)[-1])

    def value(self) -> float:
        return self._latest

    def reset(self) -> None:
        self._tracker.reset()

    def fit(self, x: Array) -> None:
        if self._fits:
            self._tracker.fit(x)
