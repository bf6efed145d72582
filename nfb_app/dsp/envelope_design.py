"""Designs the envelope tracker's complex FIR filter.

The filter is the least-squares estimate, from past samples only, of what a zero-phase band-pass and
a Hilbert transform would have given `delay` ago. The squares are weighted by the EEG's spectrum: a
typical one, or the person's own.
"""

import copy
import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage, signal

from nfb_app.dsp.filters import ABSURD_UV, design
from nfb_app.eeg.stream import Array

_INNER_RATE = 250.0  # faster input is decimated to no less than this
# Pretending to some noise, as a share of the density in the band, keeps the filter from leaning on
# frequencies that were quiet in the baseline; most of all those that muscle will fill.
_NOISE, _MUSCLE = 0.002, 0.01
_FEWEST_SEGMENTS = 12
_PRIOR_SEGMENTS = 10  # the typical spectrum weighs as much as this many of the person's
_RICE = 0.8  # E|z + error| is close to sqrt(|z|² + this × the error's variance)


@dataclass(frozen=True)
class Taps:
    weights: Array  # (2, length): real and imaginary, oldest sample first
    unseen: float = 0.0  # power in µV² that the past cannot foretell


class Designer:
    def __init__(self, rate: float, band: tuple[float, float], delay: float) -> None:
        low, high = band
        self._rate, self._band = rate, band
        self.step = max(1, int(rate // max(_INNER_RATE, 5 * high)))
        inner = rate / self.step
        self.length = math.ceil(inner * (delay + min(max(3 / (high - low), 0.5), 4.0)))
        self.highpass = min(1.0, low / 3)
        self.sections = self._sections(inner)
        self._hz = np.fft.fftfreq(2 ** math.ceil(math.log2(16 * self.length)), 1 / inner)
        self._before = signal.sosfreqz(self.sections, self._hz, fs=rate)[1]
        ideal = signal.butter(4, band, "bandpass", fs=rate, output="sos")
        gain = 2 * (self._hz > 0) * np.abs(signal.sosfreqz(ideal, self._hz, fs=rate)[1]) ** 2
        held = (self.step - 1) / 2 / rate  # each output stands until the next
        self._gain = gain
        self._wanted = gain * np.exp(-2j * np.pi * self._hz * (delay - held))
        self._in_band = gain / gain.sum()
        self._typical = np.maximum(np.abs(self._hz), self.highpass) ** -1.3
        self._noise = np.interp(np.abs(self._hz), (high + 4, high + 16), (_NOISE, _MUSCLE))

    @property
    def memory(self) -> float:
        """The filter's length in seconds."""
        return self.length * self.step / self._rate

    def at(self, delay: float) -> "Designer":
        """A designer of filters as long as these, for a shorter delay from the newest sample."""
        other = copy.copy(self)
        other._wanted = self._gain * np.exp(-2j * np.pi * self._hz * delay)
        return other

    def unfitted(self) -> Taps:
        """Scaled so that a sine in the middle of the band reads its amplitude."""
        taps = self._solve(self._typical)
        middle = np.argmin(np.abs(self._hz - sum(self._band) / 2))
        return Taps(_weights(taps * 2 / abs(self._response(taps)[middle])))

    def fitted(self, x: Array) -> Taps | None:
        """Fits the envelope's filter to `x`, or gives None if that holds too little signal."""
        return self.fitted_to(*self.spectrum(x))

    def fitted_to(self, density: Array, count: int) -> Taps | None:
        """Fits the filter as `fitted` does, from the result of `spectrum`."""
        if count < _FEWEST_SEGMENTS or not density @ self._in_band > 1e-30:
            return None
        width = min((self._band[1] - self._band[0]) / 10, 0.5) / self._hz[1]
        smooth = ndimage.gaussian_filter1d(density, width, mode="wrap")
        trust = count / (count + _PRIOR_SEGMENTS)
        taps = self._solve(smooth**trust * self._typical ** (1 - trust))
        response = self._response(taps)  # the pretended noise has shrunk it a little
        taps *= (self._wanted * response.conj()).real @ density / (np.abs(response) ** 2 @ density)
        error = np.abs(self._wanted - self._response(taps)) ** 2 @ density * self._hz[1]
        return Taps(_weights(taps), _RICE * float(error))

    def _sections(self, inner: float) -> Array:
        """What runs before the FIR, which makes up for its delay: offset, mains, aliases."""
        low, high = self._band
        lowpass = 0.3 * inner if self.step > 1 else None
        clear = [hz for hz in (50.0, 60.0) if not low - 4 < hz < high + 4]
        return np.vstack([
            design(self._rate, highpass=self.highpass),
            *([design(self._rate, lowpass=lowpass, order=6)] if lowpass else []),
            *(design(self._rate, notch=hz) for hz in clear),
        ])  # fmt: skip

    def _solve(self, density: Array) -> np.ndarray:
        density = density / (density @ self._in_band)
        seen = np.fft.ifft(density * np.abs(self._before) ** 2 + self._noise).real
        shared = np.fft.ifft(density * self._wanted * self._before.conj())
        return np.asarray(linalg.solve_toeplitz(seen[: self.length], shared[: self.length]))

    def _response(self, taps: np.ndarray) -> np.ndarray:
        return np.asarray(np.fft.fft(taps, len(self._hz)) * self._before)

    def spectrum(self, x: Array) -> tuple[Array, int]:
        """Two-sided, in µV²/Hz, from the segments with nothing missing; and their number."""
        size = round(self._rate * max(2.0, 2 / self._band[0]))
        missing = np.concatenate([[0], np.cumsum(~(np.abs(x) < ABSURD_UV))])
        starts = np.arange(0, len(x) - size + 1, size // 4)
        starts = starts[missing[starts + size] == missing[starts]]
        hz = np.fft.rfftfreq(2 * size, 1 / self._rate)
        hz = hz[hz <= np.abs(self._hz).max()]
        taper = signal.windows.hann(size, sym=False)
        ramp = np.linspace(-1, 1, size)
        spectra = []
        for start in starts:
            piece = x[start : start + size]
            if np.ptp(piece) > 0:
                piece = piece - piece.mean() - ramp * (piece @ ramp) / (ramp @ ramp)
                spectra.append(np.abs(np.fft.rfft(piece * taper, 2 * size)[: len(hz)]) ** 2)
        if not spectra:
            return np.zeros(len(self._hz)), 0
        # An artifact that nobody marked may weigh no more than a large ordinary segment.
        power = np.array(spectra) @ (hz >= self.highpass)
        weights = np.minimum(1.0, 4 * np.median(power) / np.maximum(power, 1e-300))
        mean = weights @ np.array(spectra) / (len(spectra) * self._rate * (taper @ taper))
        return np.interp(np.abs(self._hz), hz, mean), len(spectra)


def _weights(taps: np.ndarray) -> Array:
    return np.array([taps.real[::-1], taps.imag[::-1]], order="C")
