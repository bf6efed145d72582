"""Estimates the phase that a band has now, or will have a moment from now.

The true phase is that of the band-passed analytic signal, which depends on the future. This is its
least-squares (Wiener) estimate from the past alone, given the person's spectrum. Unlike a causal
band-pass filter, it does not shift the phase of a rhythm that lies off the band's centre.

A rhythm's frequency drifts after the baseline, and that would bias the estimate. The true phase of
a moment is known a little later, so the mean of the recent errors is measured and taken away.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, signal

from nfb_app.dsp.filters import Filter, design
from nfb_app.dsp.window import Window
from nfb_app.eeg.stream import Array

_MEMORY = 3.0  # the filter's length in seconds, times the band's width in hertz
_LONGEST_MEMORY_S = 3.0
_FEWEST_SEGMENTS = 8
# The design assumes white noise of this share of the band's density, so that it does not rely on
# frequencies that happened to be quiet in the baseline.
_NOISE_FLOOR = 0.001
_CHECKS_PER_MEMORY = 12  # how often the error is measured within one length of the filter
_BIAS_MEMORIES = 20  # the time constant of the errors' mean, in lengths of the filter


def phase_memory(band: tuple[float, float]) -> float:
    """Seconds of the past that an estimate rests on."""
    return min(_MEMORY / (band[1] - band[0]), _LONGEST_MEMORY_S)


class PhaseTracker:
    """`ahead` lists the times, in seconds after the latest sample, for which it estimates.

    `earlier` holds the sections of the filters that the signal has already passed. Their phase
    shift is undone.
    """

    def __init__(
        self,
        rate: float,
        band: tuple[float, float],
        ahead: Sequence[float] = (0.0,),
        earlier: Array | None = None,
    ) -> None:
        self._rate, self._ahead = rate, ahead
        self.size = max(8, round(phase_memory(band) * rate))
        self._sections = design(rate, highpass=band[0] / 4)  # takes away offsets and drift
        self._filter = Filter(self._sections, 1)
        self._leads = [round(seconds * rate) for seconds in ahead]
        # The true phase of the sample `size` ago, and the estimates that were made for it, all
        # follow from this window.
        self._window = Window(2 * self.size + 1 + max(self._leads))
        self._stride = max(1, self.size // _CHECKS_PER_MEMORY)
        self._hertz = np.fft.rfftfreq(8 * self.size, 1 / rate)
        passed = self._sections if earlier is None else np.vstack([earlier, self._sections])
        self._passed = self._response(passed)
        self._band = np.abs(self._response(signal.butter(4, band, "band", fs=rate, output="sos")))
        self._band **= 2
        self._wanted = self._band * np.exp(-1j * np.angle(self._passed))
        response = np.fft.ifft(self._wanted, 8 * self.size)
        self._true_taps = response[np.arange(self.size, -self.size - 1, -1)]
        # Until it is fitted, it expects a rhythm that stands out of a 1/f background.
        usual = (1 + 4 * self._band) / np.maximum(self._hertz, 0.1) * np.abs(self._passed) ** 2
        self._taps = self._usual_taps = self._design(usual)
        self._forget_bias()
        self._until_check = self._window.size  # samples until the next error is measured

    def fit(self, x: Array) -> bool:
        """Adapts to a baseline, in which NaN marks what to leave out. False if too short."""
        length = 3 * self.size
        filtered = Filter(self._sections, 1).process(x[:, None])[:, 0]
        starts = range(0, len(x) - length + 1, length // 4)
        clean = [filtered[i : i + length] for i in starts if np.isfinite(x[i : i + length]).all()]
        self._taps = self._usual_taps
        self._forget_bias()
        if len(clean) < _FEWEST_SEGMENTS or not filtered.any():
            return False
        spectra = np.fft.rfft(np.array(clean) * np.hanning(length), 8 * self.size)
        self._taps = self._design((np.abs(spectra) ** 2).mean(axis=0))
        return True

    def push(self, x: Array, clean: bool = True) -> None:
        """Takes new samples. No bias is learned from those that are not `clean`."""
        x = self._filter.process(x[:, None])[:, 0]
        # Errors are measured at fixed samples, so that the size of the chunks does not matter.
        while clean and len(x) >= self._until_check:
            self._window.push(x[: self._until_check])
            x, self._until_check = x[self._until_check :], self._stride
            self._measure_error()
        if len(x):
            self._window.push(x)
        self._until_check = self._until_check - len(x) if clean else self._window.size

    def reset(self) -> None:
        self._filter.reset()
        self._until_check = self._window.size

    def degrees(self) -> Array:
        """One phase for each time in `ahead`: 0 at a peak, 90 falling, ±180 at a trough."""
        real, imaginary = self._taps @ self._window.values[-self.size :]
        return np.asarray(np.angle((real + 1j * imaginary) * self._bias.conj(), deg=True))

    def _forget_bias(self) -> None:
        # A leaky sum of the errors as unit vectors. It starts as if a quarter of its time constant
        # had passed without error, so that the first few errors do not swing it.
        self._bias = np.full(len(self._ahead), _CHECKS_PER_MEMORY * _BIAS_MEMORIES / 4 + 0j)

    def _measure_error(self) -> None:
        x = self._window.values
        true = complex(self._true_taps @ x[-len(self._true_taps) :])
        kept = math.exp(-self._stride / (_BIAS_MEMORIES * self.size))
        for index, lead in enumerate(self._leads):
            end = len(x) - self.size - lead
            error = complex(*self._taps[:, index] @ x[end - self.size : end]) * true.conjugate()
            if abs(error) > 0:  # neither flat nor NaN
                self._bias[index] = kept * self._bias[index] + error / abs(error)

    def _response(self, sections: Array) -> NDArray[np.complex128]:
        return np.asarray(signal.sosfreqz(sections, self._hertz, fs=self._rate)[1])

    def _design(self, density: Array) -> Array:
        """Designs the taps as (real and imaginary, times ahead, samples), oldest sample first."""
        floor = _NOISE_FLOOR * np.average(density, weights=self._band)
        covariance = np.fft.irfft(density + floor)[: self.size]
        wanted = density * self._wanted
        taps = []
        for seconds in self._ahead:
            shifted = wanted * np.exp(2j * np.pi * self._hertz * seconds)
            cross = 2 * np.fft.ifft(shifted, 8 * self.size)[: self.size]
            taps.append(linalg.solve_toeplitz(covariance, cross)[::-1])
        return np.array([np.real(taps), np.imag(taps)])
