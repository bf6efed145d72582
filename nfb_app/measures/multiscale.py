"""Sample entropy over time scales. The tolerance comes from scale 1 and stays fixed."""

import math
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array
from nfb_app.measures.entropy import sample_entropy_within, tolerance_of
from nfb_app.measures.fir import least_squares_low_pass
from nfb_app.measures.series import as_series, check_count

Coarsening = Literal["decimate", "average"]


def multiscale_entropy(
    x: ArrayLike,
    scales: int = 20,
    m: int = 2,
    r: float = 0.1,
    *,
    method: Coarsening = "decimate",
    min_samples: int | None = None,
) -> Array:
    """The sample entropy of a signal at ever coarser time scales.

    The tolerance is taken from the original signal, and is the same at every scale.

    Parameters
    ----------
    x : array, shape (samples,)
        One channel, in any unit.
    scales : int, default 20
        The coarsest scale. Scale 2 has half as many samples as `x`, and so on.
    m : int, default 2
        The length of the templates that are compared, in samples.
    r : float, default 0.1
        The largest distance at which templates match, as a multiple of the population SD of `x`.
    method : "decimate" or "average", default "decimate"
        "decimate" low-passes with a least-squares FIR filter and keeps every τ-th sample.
        "average" takes the classic means of blocks.
    min_samples : int, optional
        A scale with fewer samples than this is NaN. By default it is 10 to the power of `m`.

    Returns
    -------
    array, shape (scales,)
        In nats. NaN where a scale has too few samples or no matching templates, and everywhere
        if `x` is flat or not finite.

    Raises
    ------
    InputError
        If `x` is not one-dimensional, or another argument is out of its range.
    """
    if method not in ("decimate", "average"):
        raise InputError(f"method must be 'decimate' or 'average', not {method!r}.")
    series = as_series(x)
    curve = np.full(check_count("scales", scales), np.nan)
    tolerance = tolerance_of(series, m, r)
    if math.isnan(tolerance):
        return curve
    fewest = 10 ** int(m) if min_samples is None else check_count("min_samples", min_samples)
    coarsen = decimate if method == "decimate" else block_means
    for scale in range(1, min(scales, len(series) // fewest) + 1):
        curve[scale - 1] = sample_entropy_within(coarsen(series, scale), m, tolerance)
    return curve


def weighted_multiscale_entropy(
    x: ArrayLike, scales: int = 15, m: int = 2, r: float = 0.15
) -> Array:
    """The weighted multiple multiscale entropy of a signal (Su et al. 2021).

    At scale s, block means are taken from each of the s possible offsets. Their sample entropies
    are weighted by how well each series correlates with the first.

    Parameters
    ----------
    x : array, shape (samples,)
        One channel, in any unit.
    scales : int, default 15
        The coarsest scale.
    m : int, default 2
        The length of the templates that are compared, in samples.
    r : float, default 0.15
        The largest distance at which templates match, as a multiple of the population SD of `x`.

    Returns
    -------
    array, shape (scales,)
        In nats. A scale is NaN if any of its entropies is undefined, or if the correlations sum
        to less than 1/2, where the weights would grow without limit.

    Raises
    ------
    InputError
        If `x` is not one-dimensional, or another argument is out of its range.
    """
    series = as_series(x)
    curve = np.full(check_count("scales", scales), np.nan)
    tolerance = tolerance_of(series, m, r)
    if math.isnan(tolerance):
        return curve
    for scale in range(1, min(scales, (len(series) + 1) // (m + 3)) + 1):
        shifted = _shifted_means(series, scale)
        entropies = [sample_entropy_within(row, m, tolerance) for row in shifted]
        curve[scale - 1] = (_weights(shifted) * entropies).sum()
    return curve


def curve_median(curve: Array) -> float:
    """The summary of an entropy curve: the median of its defined scales."""
    defined = curve[np.isfinite(curve)]
    return float(np.median(defined)) if len(defined) else math.nan


def block_means(x: Array, scale: int) -> Array:
    return np.asarray(x[: len(x) // scale * scale].reshape(-1, scale).mean(axis=1))


def decimate(x: Array, scale: int) -> Array:
    """Every `scale`-th sample after a low-pass with no delay. The ends are mirrored."""
    if scale == 1:
        return x
    taps = _low_pass(scale)
    windows = sliding_window_view(np.pad(x, len(taps) // 2, mode="reflect"), len(taps))
    return np.asarray(np.einsum("ij,j->i", windows[::scale], taps))


@lru_cache(maxsize=64)
def _low_pass(scale: int) -> Array:
    taps = least_squares_low_pass(20 * scale + 1, 0.85 / scale, 1.15 / scale)
    return np.asarray(taps / taps.sum())


def _shifted_means(x: Array, scale: int) -> Array:
    """Coarse-grains into (offset, block). Each window is summed afresh: a running sum drifts."""
    length = (len(x) - scale + 1) // scale * scale
    total = x[:length].copy()
    for offset in range(1, scale):
        total += x[offset : offset + length]
    return np.ascontiguousarray((total / scale).reshape(-1, scale).T)


def _weights(shifted: Array) -> Array:
    centred = shifted - shifted.mean(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        centred /= np.sqrt((centred * centred).sum(axis=1, keepdims=True))
    correlations = (centred * centred[0]).sum(axis=1)
    total = correlations.sum()
    return np.asarray(correlations / (total if total >= 0.5 else np.nan))
