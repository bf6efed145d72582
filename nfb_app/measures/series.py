"""The checks that every measure makes of its arguments."""

import math
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array


def as_series(x: ArrayLike) -> Array:
    """One channel as float64. Masked samples become NaN."""
    try:
        if np.iscomplexobj(x):
            raise TypeError("they are complex")
        masked = isinstance(x, np.ma.MaskedArray)
        series = np.ma.filled(np.ma.asarray(x, np.float64), np.nan) if masked else x
        values = np.asarray(series, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"x must hold real numbers ({error}).") from error
    if values.ndim != 1:
        raise InputError(f"x must be 1-D, not of shape {values.shape}. Pass one channel at a time.")
    return values


def is_usable(x: Array, shortest: float = 2) -> bool:
    """Whether x is long enough, finite and not flat."""
    return len(x) >= max(shortest, 2) and -math.inf < float(x.min()) < float(x.max()) < math.inf


def check_count(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise InputError(f"{name} must be a whole number of 1 or more, not {value!r}.")
    return int(value)


def check_positive(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a number above 0, not {value!r}.")
    return float(value)
