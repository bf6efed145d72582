"""A band's mean amplitude over a recent stretch, estimated afresh at each update.

Smoothing a tracker's output averages old estimates, each made when little of what followed was
known. Here every moment of the stretch is estimated again from all the samples so far. Its older
part is then almost exact, so the mean is truer for the same delay.
"""

import math

import numpy as np

from nfb_app.dsp.envelope import MOST_UNSEEN, check_envelope
from nfb_app.dsp.envelope_design import Designer, Taps
from nfb_app.dsp.filters import Filter
from nfb_app.dsp.jit import kernel
from nfb_app.dsp.window import Window
from nfb_app.eeg.stream import Array

_SPACING_S = 0.025  # between the moments that are estimated
_MOST_MOMENTS = 20


class MeanEnvelope:
    """The mean amplitude over `length` seconds, whose middle lies `delay` seconds ago."""

    def __init__(self, rate: float, band: tuple[float, float], delay: float, length: float) -> None:
        check_envelope(rate, band, delay + length / 2)
        count = min(_MOST_MOMENTS, max(1, round(length / _SPACING_S)))
        self._delays = delay + length * ((np.arange(count) + 0.5) / count - 0.5)
        self._designer = designer = Designer(rate, band, delay + length / 2)
        self._before = Filter(designer.sections, 1)
        self._size = (designer.length - 1) * designer.step + 1
        self._window = Window(self._size)
        self._use([designer.at(moment).unfitted() for moment in self._delays])
        self.value()  # compile now, not during training

    @property
    def memory(self) -> float:
        """Seconds of input after which what came earlier no longer matters."""
        return self._designer.memory

    def fit(self, x: Array) -> None:
        """Adapts to a person's baseline, in which NaN marks stretches to leave out."""
        spectrum = self._designer.spectrum(x)
        designers = [self._designer.at(moment) for moment in self._delays]
        self._use([each.fitted_to(*spectrum) or each.unfitted() for each in designers])

    def push(self, x: Array) -> None:
        self._window.push(self._before.process(x[:, None])[:, 0])

    def value(self) -> float:
        """Gives the band's mean amplitude over the window, in the unit of the samples."""
        latest = np.array(self._window.values[:: self._designer.step])
        return _mean_amplitude(self._weights, self._unseen, latest)

    def reset(self) -> None:
        """Forgets the signal so far, but not the fit."""
        self._before.reset()
        self._window = Window(self._size)

    def _use(self, taps: list[Taps]) -> None:
        self._weights = np.array([each.weights for each in taps])
        self._unseen = np.array([each.unseen for each in taps])


@kernel
def _mean_amplitude(weights: Array, unseen: Array, latest: Array) -> float:
    powers = np.zeros(len(weights))
    for moment in range(len(weights)):
        real = imaginary = 0.0
        for k in range(len(latest)):
            real += weights[moment, 0, k] * latest[k]
            imaginary += weights[moment, 1, k] * latest[k]
        powers[moment] = real**2 + imaginary**2
    most, total = MOST_UNSEEN * powers.mean(), 0.0
    for moment in range(len(weights)):
        total += math.sqrt(powers[moment] + min(unseen[moment], most))
    return total / len(weights)
