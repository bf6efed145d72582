"""Numbers and results as a reader wants them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nfb_app.analysis.stats import Estimate
from nfb_app.eeg.errors import joined

NONE = "–"
ALPHA = 0.05
POINTS = "percentage points"


def number(value: float | None, signed: bool = False) -> str:
    """Two or three digits, which is all that an EEG measure has."""
    if value is None or not math.isfinite(value):
        return NONE
    size = abs(value)
    places = 0 if size >= 99.95 else 1 if size >= 9.995 else 2 if size >= 0.0995 else 3
    text = f"{value:{'+' if signed else ''},.{places}f}"
    return text.replace("-", "−") if round(size, places) else "0"


def score(value: float, signed: bool = False) -> str:
    """A test's score or its change, with the digits that were typed."""
    return f"{round(value, 6):{'+' if signed else ''}.10g}".replace("-", "−")


def percent(share: float | None) -> str:
    """Writes a share as a percentage, but never 0% or 100% for what is not quite that."""
    if share is None or not math.isfinite(share):
        return NONE
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def p_value(p: float, places: int = 3) -> str:
    """A significant one never reads 0.050."""
    if not math.isfinite(p):
        return NONE
    shown = min(p, ALPHA - 10**-places) if p < ALPHA else p
    return "<0.001" if p < 0.001 else f"{shown:.{places}f}"


def p_is(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p_value(p)}"


def interval(estimate: Estimate, signed: bool = False) -> str:
    text = number(estimate.value, signed)
    if not math.isfinite(estimate.low):
        return text
    return f"{text} [{number(estimate.low)}, {number(estimate.high)}]"


def is_clear(estimate: Estimate) -> bool:
    """Whether its interval lies on one side of zero."""
    return estimate.low > 0 or estimate.high < 0


def amount(
    estimate: Estimate, unit: str = "", ways: tuple[str, str] = ("{} lower", "{} higher")
) -> str:
    """Words an estimate without its sign, to follow 'fell by': 2.1 dB (95% interval 1.0 to 3.2).

    An interval that spans zero names both directions, in the words of `ways`.
    """
    text = f"{number(abs(estimate.value))} {unit}".strip()
    if not math.isfinite(estimate.low):
        return text
    if estimate.low < 0 < estimate.high:
        down, up = ways[0].format(number(-estimate.low)), ways[1].format(number(estimate.high))
        return f"{text} (95% interval from {down} to {up})"
    low, high = sorted((abs(estimate.low), abs(estimate.high)))
    return f"{text} (95% interval {number(low)} to {number(high)})"


def moved(change: Estimate, unit: str = "") -> str:
    if not change.value:
        return "stayed the same on average"
    size = amount(change, unit, ("a fall of {}", "a rise of {}"))
    return f"{'rose' if change.value > 0 else 'fell'} by {size}"


def spread(values: ArrayLike) -> float:
    """The SD of those that are defined; NaN with fewer than two."""
    series = np.asarray(values, dtype=np.float64)
    known = series[np.isfinite(series)]
    return float(known.std(ddof=1)) if known.size > 1 else math.nan


def mean_and_sd(values: ArrayLike, signed: bool = False) -> str:
    text, sd = number(mean(values), signed), spread(values)
    return f"{text} ± {number(sd)}" if math.isfinite(sd) else text


def score_advice(changes: Sequence[tuple[str, str | None, float]]) -> str:
    """What else could explain changes of score, each given as (test, better direction, change)."""
    ways = {(better, change > 0) for _, better, change in changes if change}
    unknown = dict.fromkeys(test for test, better, _ in changes if better is None)
    sentences = (
        "Scores of ability often rise on a second sitting, by practice alone."
        * (("higher", True) in ways),
        "Ratings of symptoms often fall by themselves, and with the hope of getting better."
        * (("lower", False) in ways),
        f"Whether higher or lower is better has not been said for {listed(unknown)}."
        * bool(unknown),
    )
    return " ".join(filter(None, sentences))


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'' if count == 1 else 's'}"


listed = joined


def mean(values: ArrayLike) -> float:
    """Averages the values that are defined, and gives NaN if none is."""
    series = np.asarray(values, dtype=np.float64)
    known = series[np.isfinite(series)]
    return float(known.mean()) if known.size else math.nan
