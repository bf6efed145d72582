"""Numbers and results as a reader wants them."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from nfb_app.analysis.statistics.hypothesis_tests import Estimate

NONE = "–"
ALPHA = 0.05


def number(value: float | None, signed: bool = False) -> str:
    """Two or three digits, which is all that an EEG measure has."""
    if value is None or not math.isfinite(value):
        return NONE
    size = abs(value)
    places = 0 if size >= 99.95 else 1 if size >= 9.995 else 2 if size >= 0.0995 else 3
    text = f"{value:{'+' if signed else ''},.{places}f}"
    return text.replace("-", "−") if round(size, places) else "0"


def percent(share: float | None) -> str:
    """Never 0% or 100% for what is not quite that."""
    if share is None or not math.isfinite(share):
        return NONE
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def p_value(p: float) -> str:
    if not math.isfinite(p):
        return NONE
    return "<0.001" if p < 0.001 else f"{math.floor(p * 1000 + 1e-9) / 1000:.3f}"


def p_is(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p_value(p)}"


def interval(estimate: Estimate, signed: bool = False) -> str:
    text = number(estimate.value, signed)
    if not math.isfinite(estimate.low):
        return text
    return f"{text} [{number(estimate.low)}, {number(estimate.high)}]"


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def mean(values: ArrayLike) -> float:
    """Of those that are defined; NaN if none is."""
    series = np.asarray(values, dtype=np.float64)
    known = series[np.isfinite(series)]
    return float(known.mean()) if known.size else math.nan
