"""Welch spectra, and the measures read from them. A band holds its lower edge, not its upper."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array
from nfb_app.measures.series import as_series, check_positive, is_usable

Band = tuple[float, float]

BANDS: Mapping[str, Band] = {
    "delta": (0.1, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
}
TOTAL: Band = (0.1, 60.0)
SHORTEST = 1.0  # seconds that any spectrum needs

_PEAK_RANGE: Band = (7.0, 14.0)
_VALUES_PER_BATCH = 1 << 20


@dataclass(frozen=True)
class Spectrum:
    """Power density in µV²/Hz at evenly spaced frequencies; NaN throughout where undefined."""

    frequencies: Array
    density: Array

    def power(self, band: Band) -> float:
        """µV² in a band. NaN if the band reaches beyond the spectrum or holds no bin."""
        step = float(self.frequencies[1] - self.frequencies[0])
        slack = 1e-6 * step  # a bin on an edge may be rounded to either side of it
        inside = (self.frequencies >= band[0] - slack) & (self.frequencies < band[1] - slack)
        if band[1] > self.frequencies[-1] + step or not inside.any():
            return math.nan
        return float(self.density[inside].sum() * step)

    def ratio(self, band: Band, other: Band) -> float:
        below = self.power(other)
        return self.power(band) / below if below > 0 else math.nan

    def shares(self, bands: Mapping[str, Band] = BANDS, total: Band = TOTAL) -> dict[str, float]:
        """Each band's share of the total, which ends at half the rate if that is lower."""
        reach = (total[0], min(total[1], float(self.frequencies[-1] + self.frequencies[1] / 2)))
        return {name: self.ratio(band, reach) for name, band in bands.items()}


def welch(
    pieces: Sequence[Array],
    rate: float,
    window: float = 16.0,
    overlap: float = 0.9,
    resolution: float | None = None,
) -> Spectrum:
    """The spectrum of unbroken pieces of one channel, each weighted by its length.

    Windows are Hamming, `window` seconds long, less their mean, and never span two pieces. A
    shorter piece is one window, padded with zeros. Bins are `resolution` Hz apart, or 1 / window.
    """
    size = max(2, round(check_positive("window", window) * check_positive("rate", rate)))
    n_fft = size if resolution is None else max(size, round(rate / resolution))
    frequencies = np.arange(n_fft // 2 + 1, dtype=np.float64) * (rate / n_fft)
    pieces = [piece for piece in pieces if len(piece) >= max(2, int(SHORTEST * rate))]
    if not pieces or not all(map(is_usable, pieces)):
        return Spectrum(frequencies, np.full(len(frequencies), np.nan))
    spectra = [_mean_periodogram(x, min(size, len(x)), overlap, n_fft) for x in pieces]
    return Spectrum(frequencies, np.average(spectra, axis=0, weights=list(map(len, pieces))) / rate)


def _mean_periodogram(x: Array, size: int, overlap: float, n_fft: int) -> Array:
    """Runs SciPy's Welch on a batch of windows at a time, so that hours need little memory."""
    from scipy import signal  # half a second, which the other measures need not wait for

    step = max(1, size - int(overlap * size))
    count, batch = (len(x) - size) // step + 1, max(1, _VALUES_PER_BATCH // n_fft)
    total = np.zeros(n_fft // 2 + 1)
    for first in range(0, count, batch):
        windows = min(batch, count - first)
        part = x[first * step : (first + windows - 1) * step + size]
        # As rows, since SciPy would loop over a series' windows in Python.
        rows = sliding_window_view(part, size)[::step]
        total += signal.periodogram(rows, 1.0, "hamming", n_fft)[1].sum(axis=0)
    return total / count


def relative_power(x: ArrayLike, rate: float) -> dict[str, float]:
    """Delta, theta, alpha and beta as shares of 0.1-60 Hz: 16 s windows, 90% overlap."""
    return _of_series(x, rate).shares()


def delta_alpha_ratio(x: ArrayLike, rate: float) -> float:
    return _of_series(x, rate).ratio(BANDS["delta"], BANDS["alpha"])


def _of_series(x: ArrayLike, rate: float) -> Spectrum:
    return welch([as_series(x)], rate)


def alpha_peak(x: ArrayLike, rate: float) -> float:
    """The frequency of the peak from 7 to 14 Hz that stands highest over the 1/f background.

    NaN if none stands higher than chance would put one, or with under 2 s or 40 Hz.
    """
    return alpha_peak_of([as_series(x)], rate)


def alpha_peak_of(pieces: Sequence[Array], rate: float, within: Band = _PEAK_RANGE) -> float:
    """Finds the peak as `alpha_peak` does, in several pieces of one channel and in any band."""
    pieces = [x for x in pieces if len(x) >= int(2 * check_positive("rate", rate))]
    if not pieces or rate < 40:
        return math.nan
    spectrum = welch(pieces, rate, window=2.0, overlap=0.75, resolution=1 / 16)
    near = (spectrum.frequencies >= 2) & (spectrum.frequencies <= min(25, 0.45 * rate))
    frequencies, density = spectrum.frequencies[near], spectrum.density[near]
    if not (density > 0).all():
        return math.nan
    alpha = (frequencies >= _PEAK_RANGE[0]) & (frequencies <= _PEAK_RANGE[1])
    line = np.polyfit(np.log(frequencies[~alpha]), np.log(density[~alpha]), 1)
    height = density / np.exp(np.polyval(line, np.log(frequencies)))
    wanted = (frequencies >= within[0]) & (frequencies <= within[1])
    summit = wanted & (density > np.roll(density, 1)) & (density >= np.roll(density, -1))
    averages = sum(len(x) / rate - 1 for x in pieces)
    summit &= height > _chance_height(averages)
    return float(frequencies[summit][height[summit].argmax()]) if summit.any() else math.nan


def _chance_height(averages: float) -> float:
    """What the highest bin of a mean of so many periodograms of noise seldom reaches, over their
    geometric mean (Wilson and Hilferty's approximation); at least 1.5."""
    quantile = (1 - 1 / (9 * averages) + 3.5 / (3 * math.sqrt(averages))) ** 3
    return max(1.5, quantile * math.exp(0.5 / averages))


def segment_powers(x: ArrayLike, rate: float, band: Band, segment: float = 0.5) -> Array:
    """µV² in a band for each whole segment, by Hann-windowed FFT. NaN for an unusable one."""
    series = as_series(x)
    size = round(check_positive("segment", segment) * check_positive("rate", rate))
    frequencies = np.arange(size // 2 + 1) * (rate / max(size, 1))
    inside = (frequencies >= band[0]) & (frequencies < band[1])
    if size < 2 or not inside.any() or band[1] > rate / 2:
        raise InputError(
            f"Segments of {segment:g} s at {rate:g} Hz do not resolve {band[0]:g}-{band[1]:g} Hz. "
            "Choose longer segments or another band."
        )
    rows = series[: len(series) // size * size].reshape(-1, size)
    usable = np.array([is_usable(row) for row in rows], dtype=bool)
    rows = np.where(usable[:, None], rows, 0.0)
    taper = 0.5 - 0.5 * np.cos(2 * np.pi / size * np.arange(size))
    lines = np.fft.rfft((rows - rows.mean(axis=1, keepdims=True)) * taper)[:, inside]
    return np.where(usable, 2 * (np.abs(lines) ** 2).sum(axis=1) / (size * taper @ taper), np.nan)


def log2_erds(
    x: ArrayLike, baseline: ArrayLike, rate: float, band: Band = (7.5, 14.5), segment: float = 0.5
) -> Array:
    """log2 of each segment's power over the mean of the baseline's; below 0 is desynchronisation.

    Unusable segments are NaN, and left out of the baseline. All are NaN if it has no other.
    """
    powers, reference = (segment_powers(part, rate, band, segment) for part in (x, baseline))
    reference = reference[reference > 0]
    mean = reference.mean() if len(reference) else np.nan
    return np.asarray(np.log2(np.where(powers > 0, powers, np.nan) / mean))
