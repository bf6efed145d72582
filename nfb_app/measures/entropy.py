"""Sample and approximate entropy. Templates match at a Chebyshev distance of r SD or less."""

import math

import numpy as np
from numpy.typing import ArrayLike

from nfb_app.eeg.stream import Array
from nfb_app.measures.matches import count_neighbours, count_pairs
from nfb_app.measures.series import as_series, check_count, check_positive, is_usable


def sample_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float:
    """How unpredictable a signal is: its sample entropy.

    The same N - m templates are used for both lengths, and no template is compared with itself.

    Parameters
    ----------
    x : array, shape (samples,)
        One channel, in any unit.
    m : int, default 2
        The length of the templates that are compared, in samples.
    r : float, default 0.2
        The largest distance at which templates match, as a multiple of the population SD of `x`.

    Returns
    -------
    float
        In nats. NaN if `x` is flat, not finite or shorter than m + 2, or if no templates match.

    Raises
    ------
    InputError
        If `x` is not one-dimensional, or another argument is out of its range.
    """
    series = as_series(x)
    return sample_entropy_within(series, m, tolerance_of(series, m, r))


def approximate_entropy(x: ArrayLike, m: int = 2, r: float = 0.2) -> float:
    """The approximate entropy of a signal, in which each template also matches itself.

    Parameters
    ----------
    x : array, shape (samples,)
        One channel, in any unit.
    m : int, default 2
        The length of the templates that are compared, in samples.
    r : float, default 0.2
        The largest distance at which templates match, as a multiple of the population SD of `x`.

    Returns
    -------
    float
        In nats. NaN if `x` is flat, not finite or shorter than m + 2.

    Raises
    ------
    InputError
        If `x` is not one-dimensional, or another argument is out of its range.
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
