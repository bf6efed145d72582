"""The latest samples of a signal, and their band power."""

import math

import numpy as np

from nfb_app.dsp.jit import kernel
from nfb_app.eeg.stream import Array


class Window:
    """The last `size` samples (or rows of `width` values), always contiguous."""

    def __init__(self, size: int, width: int | None = None) -> None:
        self.size = size
        self._data = np.zeros(3 * size if width is None else (3 * size, width))
        self._end = size

    def push(self, x: Array) -> None:
        if len(x) > self.size:
            x = x[-self.size :]
        if self._end + len(x) > len(self._data):
            self._data[: self.size] = self.values
            self._end = self.size
        self._data[self._end : self._end + len(x)] = x
        self._end += len(x)

    @property
    def values(self) -> Array:
        return self._data[self._end - self.size : self._end]


class BandPower:
    """The Hann periodogram of `size` samples, summed over low <= f < high, in µV².

    Only the band's own bins are worked out, which beats a whole FFT for the usual narrow bands.
    """

    def __init__(self, rate: float, size: int, band: tuple[float, float]) -> None:
        first, stop = (math.ceil(edge * size / rate - 1e-9) for edge in band)
        self._bins = np.arange(max(1, first), max(stop, first + 1, 2))
        self._taper = np.hanning(size + 1)[:-1]
        self._taper *= math.sqrt(2 / (size * np.sum(self._taper**2)))
        self._basis: Array | None = None
        if len(self._bins) <= 24:
            angles = np.outer(np.arange(size), self._bins) * (2 * np.pi / size)
            self._basis = np.hstack([np.cos(angles), np.sin(angles)]) * self._taper[:, None]
        self(np.zeros(size))  # compile now, not during training

    def __call__(self, x: Array) -> float:
        if self._basis is not None:
            return _power(self._basis, x)
        spectrum = np.fft.rfft((x - x.mean()) * self._taper)[self._bins]
        return float(np.sum(spectrum.real**2 + spectrum.imag**2))


class ExactBandPower:
    """The Hann periodogram of `size` samples, integrated from low to high, in µV².

    Padding with zeros gives the spectrum on a grid four times as fine as the bins, and a point at
    an edge counts by the part of it that is inside. A sine at an edge so gives half its power.
    """

    def __init__(self, rate: float, size: int, band: tuple[float, float]) -> None:
        self._length = 4 * size
        low, high = (edge * self._length / rate for edge in band)
        points = np.arange(self._length // 2 + 1)
        inside = np.minimum(points + 0.5, high) - np.maximum(points - 0.5, low)
        self._points = np.flatnonzero(inside > 0)
        self._taper = np.hanning(size + 1)[:-1]
        self._weights = inside[self._points] * 2 / (self._length * np.sum(self._taper**2))

    def __call__(self, x: Array) -> float:
        spectrum = np.fft.rfft((x - x.mean()) * self._taper, self._length)[self._points]
        return float(self._weights @ (spectrum.real**2 + spectrum.imag**2))


@kernel
def _power(basis: Array, x: Array) -> float:
    mean = x.mean()
    sums = np.zeros(basis.shape[1])
    for i in range(len(x)):
        centred = x[i] - mean
        for k in range(len(sums)):
            sums[k] += basis[i, k] * centred
    return float((sums * sums).sum())
