"""The offline filter: a band and the mains notches in one Hamming FIR, with no delay."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array
from nfb_app.measures import fir

_MAINS = (50.0, 60.0)


def band_pass(x: Array, pieces: Sequence[slice], rate: float, band: tuple[float, float]) -> None:
    """Filters each piece of `x` in place. What lies outside the pieces becomes NaN."""
    taps, filtered = _taps(rate, band), np.full(len(x), np.nan)
    for piece in pieces:
        # The stop band lets 1/400 through, which of a 60 mV offset would be more than the EEG.
        padded = _extended(_less_line(x[piece]), len(taps) // 2, rate)
        filtered[piece] = fir.convolve(padded, taps)[len(taps) - 1 : len(padded)]
    x[:] = filtered


def _extended(x: Array, width: int, rate: float) -> Array:
    """Mirrored at both ends, except for the mains, which runs on: mirrored, its phase would jump
    and ring through the notch."""
    padded = np.pad(x, width, mode="reflect")
    mains = np.array([frequency for frequency in _MAINS if frequency + 2 < rate / 2])
    if not len(mains):
        return padded
    phases = 2 * np.pi / rate * np.outer(np.arange(max(width + 1, round(0.3 * rate))), mains)
    sines, near = np.sin(phases), phases[: round(0.3 * rate)]
    model = np.column_stack([np.sin(near), np.cos(near), near[:, 0], np.ones(len(near))])
    for view in (padded, padded[::-1]):
        fit = np.linalg.lstsq(model, view[width : width + len(near)])[0]
        view[:width] -= 2 * sines[width:0:-1] @ fit[: len(mains)]
    return padded


def _less_line(x: Array) -> Array:
    time = np.linspace(-1, 1, len(x))
    return np.asarray(x - x.mean() - time * (time @ x / (time @ time)))


@lru_cache(maxsize=16)
def _taps(rate: float, band: tuple[float, float]) -> Array:
    """One linear-phase filter. Its slopes lie outside the band; what the rate cannot carry is
    left out."""
    low, high = band
    if not 0 < low < min(high, rate / 2):
        raise InputError(
            f"Samples at {rate:g} Hz cannot be filtered to {low:g}-{high:g} Hz. "
            "Check the rate, or measure them unfiltered."
        )

    def passing(start: float, stop: float, slope: float) -> Array:
        window = np.hamming(math.ceil(3.3 * rate / slope) | 1)
        return fir.windowed_sinc(window, 2 * start / rate, 2 * stop / rate)

    slope = min(low, 2.0)
    taps = passing(low - slope / 2, rate / 2, slope)
    slope = min(high / 4, rate / 2 - high)
    if slope >= 1:
        taps = fir.convolve(taps, passing(0, high + slope / 2, slope))
    # Both mains frequencies, always: recordings that are compared must be filtered alike.
    for mains in (*_MAINS, *(2 * frequency for frequency in _MAINS)):
        if mains + 2 < rate / 2 and mains < 1.25 * high:
            taps = fir.convolve(taps, passing(mains + 1.5, mains - 1.5, 1.0))
    return taps
