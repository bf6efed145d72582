"""Finds blinks in recorded EEG, and learns how to take them out."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from nfb_app.dsp.filters import ABSURD_UV, design
from nfb_app.eeg.sites import site_position
from nfb_app.eeg.stream import Array, StreamInfo

Indices = NDArray[np.intp]

WINDOW_S = (-0.2, 0.5)  # around a blink's peak
FEWEST_BLINKS = 3  # to learn from
_SMALLEST_UV = 50.0
_MOST_EYE_SITES = 3
_SHRINKAGE = 0.2


def eye_channels(info: StreamInfo) -> list[int]:
    """The EOG and forehead channels; failing those, the most frontal ones. May be empty.

    The forehead counts beside an EOG, since an EOG beside or below the eye shows little of a blink.
    """
    eog = [i for i, channel in enumerate(info.channels) if channel.type == "eog"]
    sites = {i: c.name.partition("-")[0] for i, c in enumerate(info.channels) if c.type == "eeg"}
    places = {i: place for i, name in sites.items() if (place := site_position(name))}
    forehead = [i for i in places if sites[i].startswith("Fp")]
    frontal = sorted((i for i in places if places[i][1] >= 0.39), key=lambda i: -places[i][1])
    return eog + forehead or sorted(frontal[:_MOST_EYE_SITES])


def find_blinks(x: Array, rate: float, threshold_uv: float | None = None) -> Indices:
    """The samples at which blinks peak in one channel, whichever way up they are.

    A blink stands `threshold_uv` above the signal on both sides of it, which a glance's step does
    not. With no threshold, one is chosen from the channel's own noise.
    """
    return _blinks(x, rate, threshold_uv)[0]


def learn_blink_removal(
    data: Array, rate: float, eye_columns: Sequence[int], threshold_uv: float | None = None
) -> tuple[Array | None, int]:
    """Learns (matrix, blinks found) from high-passed data. `block @ matrix` is free of blinks.

    The matrix is None with too few blinks, or too few channels to tell a blink from the EEG.
    """
    peaks = clearest_blinks(data, rate, eye_columns, threshold_uv)
    if len(peaks) < FEWEST_BLINKS:
        return None, len(peaks)
    return _removal(data, rate, peaks), len(peaks)


def remove_blinks(
    data: Array, rate: float, eye_columns: Sequence[int], threshold_uv: float | None = None
) -> tuple[Array, int]:
    """Gives (cleaned data, blinks removed). Only the window around each blink changes."""
    peaks = clearest_blinks(data, rate, eye_columns, threshold_uv)
    cleaned = np.array(data, dtype=np.float64)
    matrix = _removal(data, rate, peaks) if len(peaks) else None
    if matrix is None:
        return cleaned, 0
    change = matrix - np.eye(len(matrix))
    for start, stop in _windows(peaks, rate, len(data)):
        piece = bridged(data[start:stop])
        # The blink is measured from the window's ends, so that taking it out leaves no step.
        cleaned[start:stop] += (piece - np.linspace(piece[0], piece[-1], len(piece))) @ change
    return cleaned, len(peaks)


def _blinks(x: Array, rate: float, threshold_uv: float | None) -> tuple[Indices, float]:
    """The peaks, and how clearly they stand out from the channel's noise."""
    if len(x) < rate:
        return np.empty(0, dtype=np.intp), 0.0
    x = bridged(np.asarray(x, dtype=np.float64)[:, None])[:, 0]
    smooth = signal.sosfiltfilt(design(rate, lowpass=7.0, order=4), x)  # without alpha
    sharp = signal.sosfiltfilt(design(rate, lowpass=25.0, order=4), x)
    lag = round(0.1 * rate)
    noise = max(float(np.median(np.abs(smooth[lag:] - smooth[:-lag]))), 1.0)
    least = max(_SMALLEST_UV, 7 * noise) if threshold_uv is None else threshold_uv
    sides = []
    for sign in (1, -1):
        peaks, shape = signal.find_peaks(
            sign * smooth,
            distance=round(0.2 * rate),
            prominence=0.6 * least,
            wlen=round(rate),
            plateau_size=(None, 0.5 * rate),  # a longer one stands in for missing samples
        )
        heights = shape["prominences"] + sign * (sharp - smooth)[peaks]
        sides.append((peaks[heights >= least], heights[heights >= least]))
    # Between two quick blinks lies a trough as deep as they are high, but nearer the resting level.
    swing = signal.sosfiltfilt(design(rate, highpass=0.5, order=1), smooth)
    peaks, heights = max(sides, key=lambda side: float(np.sum(swing[side[0]] ** 2)))
    if threshold_uv is None and len(peaks):  # a person's blinks are much alike
        alike = heights >= 0.35 * np.percentile(heights, 85)
        peaks, heights = peaks[alike], heights[alike]
    return peaks, float(np.sum((heights / noise) ** 2))


def clearest_blinks(
    data: Array, rate: float, eye_columns: Sequence[int], threshold_uv: float | None
) -> Indices:
    found = [_blinks(data[:, column], rate, threshold_uv) for column in eye_columns]
    return max(found, key=lambda blinks: blinks[1])[0] if found else np.empty(0, dtype=np.intp)


def _removal(data: Array, rate: float, peaks: Indices) -> Array | None:
    """Subtracts the blink's pattern, measured by the spatial filter that picks up least EEG.

    A plain orthogonal projection would also take out the EEG that resembles the pattern.
    """
    data = bridged(data)
    around = np.arange(round(WINDOW_S[0] * rate), round(WINDOW_S[1] * rate))
    blink = sum(data[np.clip(peak + around, 0, len(data) - 1)] for peak in peaks) / len(peaks)
    pattern = np.linalg.svd(signal.detrend(blink, axis=0), full_matrices=False)[2][0]
    between = np.ones(len(data), dtype=np.bool_)
    for start, stop in _windows(peaks, rate, len(data)):
        between[start:stop] = False
    eeg = signal.sosfiltfilt(design(rate, highpass=1.0, lowpass=30.0), data, axis=0)
    eeg = eeg[between] if between.sum() > rate else eeg
    covariance = eeg.T @ eeg / len(eeg)
    variances = np.diag(covariance)
    live = variances > 1e-6 * np.median(variances) + 1e-12
    if live.sum() < 2:
        return None
    ridge = _SHRINKAGE * np.maximum(variances, np.median(variances[live]))
    weights = np.linalg.solve(covariance + np.diag(ridge), pattern)
    return np.asarray(np.eye(len(pattern)) - np.outer(weights / (weights @ pattern), pattern))


def _windows(peaks: Indices, rate: float, length: int) -> list[tuple[int, int]]:
    """Gives the window around each peak, and joins those that overlap."""
    windows: list[tuple[int, int]] = []
    for peak in peaks.tolist():
        start, stop = (min(max(peak + round(edge * rate), 0), length) for edge in WINDOW_S)
        if windows and start <= windows[-1][1]:
            start = windows.pop()[0]
        windows.append((start, stop))
    return windows


def bridged(data: Array) -> Array:
    """Missing samples are replaced by straight lines, and a missing channel by zeros."""
    known = np.abs(data) < ABSURD_UV
    if known.all():
        return data
    out, time = np.zeros(data.shape), np.arange(len(data))
    for c in np.flatnonzero(known.any(axis=0)):
        out[:, c] = np.interp(time, time[known[:, c]], data[known[:, c], c])
    return out
