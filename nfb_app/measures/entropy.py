"""Sample and approximate entropy. Templates match at a Chebyshev distance of r SD or less."""

import math

import numpy as np
from numpy.typing import ArrayLike

from nfb_app.eeg.stream import Array
from nfb_app.measures.matches import count_neighbours, count_pairs
from nfb_app.measures.series import as_series, check_count, check_positive, is_usable


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float:
    """Sample entropy in nats, with N - m templates of both lengths. r is a multiple of the
    population SD.

    NaN if x is flat, not finite or shorter than m + 2, or if no two templates match.
    """
    series = as_series(x)
    return sample_entropy_within(series, m, tolerance_of(series, m, r))


def approximate_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float:
    """Approximate entropy in nats, self-matches counted. r is a multiple of the population SD.

    NaN if x is flat, not finite or shorter than m + 2.
    """
    series = as_series(x)
    tolerance = tolerance_of(series, m, r)
    if math.isnan(tolerance):
        return math.nan
    shorter, longer = count_neighbours(series, int(m), tolerance)
    return float(np.log(shorter / len(shorter)).mean() - np.log(longer / len(longer)).mean())


def tolerance_of(x: Array, m: int, r: float) -> float:
    """r SD in the unit of x, or NaN if x has no entropy. Checks m and r."""
    m, r = check_count("m", m), check_positive("r", r)
    if not is_usable(x, m + 2):
        return math.nan
    with np.errstate(over="ignore", invalid="ignore"):
        tolerance = r * float(x.std())
    return tolerance if 0 < tolerance < math.inf else math.nan


def sample_entropy_within(x: Array, m: int, tolerance: float) -> float:
    """Sample entropy of finite samples, at a tolerance in their own unit."""
    if math.isnan(tolerance) or len(x) < m + 2:
        return math.nan
    shorter, longer = count_pairs(x, int(m), tolerance)
    return math.log(shorter / longer) if longer else math.nan
