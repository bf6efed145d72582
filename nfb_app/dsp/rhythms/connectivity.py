"""How closely two signals keep together in a band, over one window."""

import math

import numpy as np
from numpy.typing import NDArray

from nfb_app.eeg.stream import Array

LONGEST_SEGMENT_S = 1.0


def segment_seconds(window: float) -> float:
    """A window is cut into overlapping segments, since a single one always looks coherent."""
    return min(LONGEST_SEGMENT_S, window / 4)


class Connectivity:
    """Measures how two signals are coupled, from their last `size` samples. Silence gives NaN.

    `squared`, `imaginary`, `plv` and `wpli` are worked out across Hann segments for each frequency
    in low <= f < high, and then averaged. `envelope` is the correlation of the two amplitudes.
    """

    def __init__(self, rate: float, size: int, band: tuple[float, float], method: str) -> None:
        self._method = method
        if method == "envelope":
            # A Hann taper of this length passes the band, and halves the amplitude at its edges.
            length = round(min(2 * rate / (band[1] - band[0]), size / 2))
            hertz = np.array([(band[0] + band[1]) / 2])
        else:
            length = round(segment_seconds(size / rate) * rate)
            first, stop = (math.ceil(edge * length / rate - 1e-9) for edge in band)
            hertz = np.arange(max(1, first), max(stop, first + 1, 2)) * rate / length
        hop = max(1, length // (8 if method == "envelope" else 4))
        self._segments = np.arange(size - length, -1, -hop)[:, None] + np.arange(length)
        waves = np.exp(-2j * np.pi * np.outer(np.arange(length), hertz) / rate)
        waves *= np.hanning(length)[:, None]
        waves -= waves.mean(axis=0)  # the same as taking each segment's mean away
        self._waves = waves.view(np.float64)  # real and imaginary parts, side by side

    def __call__(self, x: Array, y: Array) -> float:
        a, b = self._spectra(x), self._spectra(y)
        with np.errstate(invalid="ignore", divide="ignore"):
            if self._method == "envelope":
                return _correlation(np.abs(a[:, 0]), np.abs(b[:, 0]))
            return float(_by_frequency(self._method, a, b).mean())

    def _spectra(self, x: Array) -> NDArray[np.complex128]:
        return np.asarray(x[self._segments] @ self._waves).view(np.complex128)


def _by_frequency(method: str, a: NDArray[np.complex128], b: NDArray[np.complex128]) -> Array:
    cross = a * b.conj()
    if method == "plv":
        return np.asarray(np.abs((cross / np.abs(cross)).mean(axis=0)))
    scale = np.sqrt((np.abs(a) ** 2).sum(axis=0) * (np.abs(b) ** 2).sum(axis=0))
    if method == "squared":
        return np.asarray((np.abs(cross.sum(axis=0)) / scale) ** 2)
    if method == "wpli":
        # Two copies of one signal lag only by rounding errors, which must not count as a lag.
        scale = np.maximum(np.abs(cross.imag).sum(axis=0), 1e-6 * scale)
    return np.asarray(np.abs(cross.imag.sum(axis=0)) / scale)


def _correlation(a: Array, b: Array) -> float:
    a, b = a - a.mean(), b - b.mean()
    return float(a @ b / np.sqrt((a @ a) * (b @ b)))
