"""Estimates the phase that a band has now, or will have a moment from now.

The true phase is that of the band-passed analytic signal, which depends on the future. This is its
least-squares (Wiener) estimate from the past alone, given the person's spectrum. Unlike a causal
band-pass filter, it does not shift the phase of a rhythm that lies off the band's centre.
"""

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
        self._window = Window(self.size)
        self._hertz = np.fft.rfftfreq(8 * self.size, 1 / rate)
        passed = self._sections if earlier is None else np.vstack([earlier, self._sections])
        self._passed = self._response(passed)
        self._band = np.abs(self._response(signal.butter(4, band, "band", fs=rate, output="sos")))
        self._band **= 2
        # Until it is fitted, it expects a rhythm that stands out of a 1/f background.
        usual = (1 + 4 * self._band) / np.maximum(self._hertz, 0.1) * np.abs(self._passed) ** 2
        self._taps = self._usual_taps = self._design(usual)

    def fit(self, x: Array) -> bool:
        """Adapts to a baseline, in which NaN marks what to leave out. False if too short."""
        length = 3 * self.size
        filtered = Filter(self._sections, 1).process(x[:, None])[:, 0]
        starts = range(0, len(x) - length + 1, length // 4)
        clean = [filtered[i : i + length] for i in starts if np.isfinite(x[i : i + length]).all()]
        self._taps = self._usual_taps
        if len(clean) < _FEWEST_SEGMENTS or not filtered.any():
            return False
        spectra = np.fft.rfft(np.array(clean) * np.hanning(length), 8 * self.size)
        self._taps = self._design((np.abs(spectra) ** 2).mean(axis=0))
        return True

    def push(self, x: Array) -> None:
        self._window.push(self._filter.process(x[:, None])[:, 0])

    def reset(self) -> None:
        self._filter.reset()

    def degrees(self) -> Array:
        """One phase for each time in `ahead`: 0 at a peak, 90 falling, ±180 at a trough."""
        real, imaginary = self._taps @ self._window.values
        return np.asarray(np.degrees(np.arctan2(imaginary, real)))

    def _response(self, sections: Array) -> NDArray[np.complex128]:
        return np.asarray(signal.sosfreqz(sections, self._hertz, fs=self._rate)[1])

    def _design(self, density: Array) -> Array:
        """(real and imaginary, times ahead, samples), with the oldest sample first."""
        floor = _NOISE_FLOOR * np.average(density, weights=self._band)
        covariance = np.fft.irfft(density + floor)[: self.size]
        wanted = density * self._band * np.exp(-1j * np.angle(self._passed))
        taps = []
        for seconds in self._ahead:
            shifted = wanted * np.exp(2j * np.pi * self._hertz * seconds)
            cross = 2 * np.fft.ifft(shifted, 8 * self.size)[: self.size]
            taps.append(linalg.solve_toeplitz(covariance, cross)[::-1])
        return np.array([np.real(taps), np.imag(taps)])
