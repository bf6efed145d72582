"""FIR filters in NumPy alone. They give what `scipy.signal` gives, but importing that takes a
second, which is much of the time of an analysis."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nfb_app.eeg.stream import Array


def windowed_sinc(window: Array, low: float, high: float) -> Array:
    """Passes from `low` to `high`, as shares of half the rate; with low > high, all but that range.

    The gain is 1 at 0 Hz if that is passed, and else at half the rate. The length must be odd.
    """
    n = np.arange(len(window)) - len(window) // 2
    taps = (high * np.sinc(high * n) - low * np.sinc(low * n) + (low > high) * np.sinc(n)) * window
    at_zero = low == 0 or low > high
    return np.asarray(taps / (taps.sum() if at_zero else taps @ np.cos(np.pi * n)))


def least_squares_low_pass(length: int, passed: float, stopped: float) -> Array:
    """Closest to 1 up to `passed` and to 0 from `stopped`, as shares of half the rate."""
    n, k = np.arange(length), np.arange(length // 2 + 1)
    wanted = passed * np.sinc(passed * n)
    overlap = wanted + np.sinc(n) - stopped * np.sinc(stopped * n)
    half = np.linalg.solve(overlap[abs(k[:, None] - k)] + overlap[k[:, None] + k], wanted[k])
    return np.concatenate([half[:0:-1], 2 * half[:1], half[1:]])


def convolve(x: Array, taps: Array) -> Array:
    """The full convolution, by FFT."""
    size = len(x) + len(taps) - 1
    fast = min(factor << math.ceil(size / factor - 1).bit_length() for factor in (1, 3, 5, 9, 15))
    return np.fft.irfft(np.fft.rfft(x, fast) * np.fft.rfft(taps, fast), fast)[:size]


def polyphase(x: Array, up: int, down: int, taps: Array) -> Array:
    """x at `up` / `down` times its rate, with no delay. Its first and last values run on."""
    half, width = len(taps) // 2, math.ceil(len(taps) / up)
    phases = np.pad(taps * up, (0, width * up - len(taps))).reshape(width, up)[::-1].T.copy()
    windows = sliding_window_view(np.pad(x, (width - 1, width + 1), mode="edge"), width)
    out = np.empty(math.ceil(len(x) * up / down))
    for first in range(min(up, len(out))):
        start, phase = divmod(first * down + half, up)
        rows = windows[start::down][: len(out[first::up])]
        out[first::up] = np.einsum("ij,j->i", rows, phases[phase])
    return out
