"""Tests and effect sizes. Give each one value, or one pair, for each participant.

NaN values are left out, and `n` says how many remain. Data that leave a test undefined (too few,
or with no spread) give NaN, not an error. Intervals are two-sided at 95%.
"""

import math
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special, stats

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array
from nfb_app.measures.series import as_series, is_usable

Alternative = Literal["two-sided", "greater", "less"]
Key = TypeVar("Key", bound=Hashable)

_EXACT_UP_TO = 50
_DRAWS = 10_000


@dataclass(frozen=True)
class Estimate:
    name: str = ""
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


@dataclass(frozen=True)
class Result:
    test: str  # in words, for a table
    n: int
    statistic: float = math.nan
    p: float = math.nan
    effect: Estimate = Estimate()  # standardised
    difference: Estimate = Estimate()  # in the data's own unit
    caveat: str = ""  # show it with the result


def by_participant(values: ArrayLike, participants: Sequence[Key]) -> dict[Key, float]:
    """Each participant's mean, which makes trials, segments or visits fit for the tests here."""
    series = as_series(values)
    if len(series) != len(participants):
        raise InputError(f"There are {len(series)} values for {len(participants)} participants.")
    grouped: dict[Key, list[float]] = {key: [] for key in participants}
    for key, value in zip(participants, series, strict=True):
        if math.isfinite(value):
            grouped[key].append(value)
    return {key: float(np.mean(own)) if own else math.nan for key, own in grouped.items()}


def mean_interval(rows: ArrayLike) -> tuple[Array, Array, Array]:
    """The mean of each column over the participants in rows, and its interval by Student's t."""
    table = np.asarray(rows, dtype=np.float64)
    known = np.isfinite(table)
    n = known.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.where(known, table, 0).sum(axis=0) / n
        variance = (np.where(known, table - mean, 0) ** 2).sum(axis=0) / (n - 1)
        half = special.stdtrit(n - 1, 0.975) * np.sqrt(variance / n)
    return mean, mean - half, mean + half


def paired_t(differences: ArrayLike, alternative: Alternative = "two-sided") -> Result:
    """Tests differences, after minus before, against zero. The effect is Cohen's dz."""
    d = _finite(differences)
    if not _varies(d):
        return Result("Paired t-test", len(d))
    found, scale = stats.ttest_1samp(d, 0), 1 / math.sqrt(len(d))
    t = float(found.statistic)
    effect = Estimate("Cohen's dz", *(scale * v for v in (t, *_noncentrality(t, len(d) - 1))))
    return _t_result("Paired t-test", len(d), found, alternative, effect)


def independent_t(
    a: ArrayLike, b: ArrayLike, alternative: Alternative = "two-sided", *, pooled: bool = False
) -> Result:
    """Tests a minus b by Welch's test, or Student's if `pooled`. The effect is Hedges' g."""
    a, b = _finite(a), _finite(b)
    name, n = "Student's t-test" if pooled else "Welch's t-test", len(a) + len(b)
    if min(len(a), len(b)) < 2 or not (_varies(a) or _varies(b)):
        return Result(name, n)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # one may be constant
        student, welch = (stats.ttest_ind(a, b, equal_var=equal) for equal in (True, False))
    t, df = float(student.statistic), n - 2
    # Hedges' correction shrinks the interval too.
    to_g = math.sqrt(1 / len(a) + 1 / len(b)) * (1 - 3 / (4 * df - 1))
    effect = Estimate("Hedges' g", *(to_g * v for v in (t, *_noncentrality(t, df))))
    return _t_result(name, n, student if pooled else welch, alternative, effect)


def wilcoxon(
    differences: ArrayLike, alternative: Alternative = "two-sided", *, approximate: bool = False
) -> Result:
    """The signed-rank test of after minus before; zeros are dropped and not counted in `n`.

    It is exact, ties included, up to 50 pairs. `approximate` takes the normal approximation with
    tie correction and no continuity correction at any size, as many papers do. The effect is the
    rank-biserial correlation, with a jackknife interval.
    """
    d = _settled(_finite(differences))
    d = d[d != 0]
    if not len(d):
        return Result("Wilcoxon signed-rank test", 0)
    ranks = stats.rankdata(np.abs(d))
    positive = float(ranks[d > 0].sum())
    if approximate or len(d) > _EXACT_UP_TO:
        z = (positive - ranks.sum() / 2) / math.sqrt((ranks**2).sum() / 4)
        tails, how = (special.ndtr(z), special.ndtr(-z)), "normal approximation"
    else:
        chances = _signed_rank_chances(tuple(sorted(round(2 * rank) for rank in ranks)))
        at = round(2 * positive)
        tails, how = (chances[: at + 1].sum(), chances[at:].sum()), "exact"
    caveat = "With fewer than six pairs, no result could reach p < 0.05." * (
        len(d) < 6 and alternative == "two-sided" and not approximate
    )
    p = _p_value(*tails, alternative)
    name = f"Wilcoxon signed-rank test ({how})"
    return Result(name, len(d), positive, p, _rank_biserial(d), caveat=caveat)


def kolmogorov_smirnov(a: ArrayLike, b: ArrayLike | None = None) -> Result:
    """Whether two samples share a distribution, or whether one is normal.

    The normal's mean and SD come from the sample, so p is Lilliefors', from 0.001 to 0.99.
    """
    a = _finite(a)
    if b is not None:
        b, name = _finite(b), "Kolmogorov-Smirnov test"
        if not (len(a) and len(b)):
            return Result(name, len(a) + len(b))
        found = stats.ks_2samp(a, b)
        return Result(name, len(a) + len(b), float(found.statistic), float(found.pvalue))
    name = "Kolmogorov-Smirnov test of normality (Lilliefors)"
    if len(a) < 4 or not _varies(a):
        return Result(name, len(a))
    from statsmodels.stats.diagnostic import lilliefors  # slow to import

    distance, p = lilliefors(a)
    return Result(name, len(a), float(distance), float(p))


def spearman(x: ArrayLike, y: ArrayLike, alternative: Alternative = "two-sided") -> Result:
    """p is by permutation under 30 pairs, where the usual t approximation is too bold. The
    interval is Bonett and Wright's."""
    x, y = as_series(x), as_series(y)
    if len(x) != len(y):
        raise InputError(f"A correlation needs pairs, not {len(x)} and {len(y)} values.")
    both = np.isfinite(x) & np.isfinite(y)
    x, y, n = _settled(x[both]), _settled(y[both]), int(both.sum())
    if not (is_usable(x, 3) and is_usable(y, 3)):
        return Result("Spearman correlation", n)
    u, v = (unit_vector(stats.rankdata(values)) for values in (x, y))
    rho = min(1.0, max(-1.0, float(u @ v)))
    if n < 30:
        p = permutation_p(v[shuffles(n, _DRAWS)] @ u, rho, alternative)
    else:
        p = float(stats.spearmanr(u, v, alternative=alternative).pvalue)
    effect = correlation_estimate("Spearman's ρ", rho, n, 1 + rho**2 / 2)
    return Result("Spearman correlation", n, rho, p, effect)


def benjamini_hochberg(p_values: ArrayLike) -> Array:
    """Adjusted for the false discovery rate, in the same shape. NaN stays, and is no test."""
    adjusted = np.array(p_values, dtype=np.float64)
    tested = ~np.isnan(adjusted)
    if ((adjusted < 0) | (adjusted > 1)).any():
        raise InputError("p-values must lie from 0 to 1.")
    if tested.any():
        adjusted[tested] = stats.false_discovery_control(adjusted[tested])
    return adjusted


def holm(p_values: ArrayLike) -> Array:
    """Adjusted so that the chance of any false claim holds, however the tests are related."""
    p = np.asarray(p_values, dtype=np.float64)
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1.0)


def unit_vector(x: Array) -> Array:
    """Centred and of length 1: the product of two is their correlation."""
    centred = x - x.mean()
    return np.asarray(centred / np.linalg.norm(centred))


@lru_cache(maxsize=4)
def shuffles(n: int, count: int) -> NDArray[np.int32]:
    """Random orders of n things, one a row. They are seeded, so a report never changes."""
    orders = np.tile(np.arange(n, dtype=np.int32), (count, 1))
    return np.random.default_rng(0).permuted(orders, axis=1)


def permutation_p(null: Array, observed: float, alternative: Alternative) -> float:
    """The observed order counts as one of the draws, so p is never 0."""
    slack = 1e-12
    below, above = (null <= observed + slack).sum(), (null >= observed - slack).sum()
    return _p_value((below + 1) / (len(null) + 1), (above + 1) / (len(null) + 1), alternative)


def correlation_estimate(name: str, r: float, n: int, inflation: float = 1.0) -> Estimate:
    if n < 4 or abs(r) > 1 - 1e-12:
        return Estimate(name, r)
    z, half = math.atanh(r), 1.959964 * math.sqrt(inflation / (n - 3))
    return Estimate(name, r, math.tanh(z - half), math.tanh(z + half))


def _finite(values: ArrayLike) -> Array:
    series = as_series(values)
    return np.asarray(series[np.isfinite(series)])


def _settled(x: Array) -> Array:
    """Rounds to 12 digits of the largest, so that 0.3 - 0.1 and 1.2 - 1.0 tie, as on paper."""
    largest = float(np.abs(x).max(initial=0))
    return np.round(x, 11 - math.floor(math.log10(largest))) if largest > 1e-290 else x


def _varies(x: Array) -> bool:
    """Tells whether values differ by more than rounding, which would give t = 1e16."""
    return len(x) > 1 and bool(np.ptp(x) > 1e-12 * np.abs(x).max())


def _p_value(below: float, above: float, alternative: Alternative) -> float:
    choices = {"two-sided": 2 * min(below, above), "greater": above, "less": below}
    if alternative not in choices:
        raise InputError(f"alternative must be one of {', '.join(choices)}, not {alternative!r}.")
    return min(1.0, float(choices[alternative]))


def _t_result(name: str, n: int, found: Any, alternative: Alternative, effect: Estimate) -> Result:
    """Takes the figures from SciPy's result of a two-sided t-test."""
    t, tail = float(found.statistic), float(found.pvalue) / 2
    low, high = map(float, found.confidence_interval())
    p = _p_value(*((1 - tail, tail) if t > 0 else (tail, 1 - tail)), alternative)
    return Result(name, n, t, p, effect, Estimate("Mean difference", (low + high) / 2, low, high))


def _noncentrality(t: float, df: float) -> tuple[float, float]:
    """The interval for the noncentrality of a t statistic."""
    if abs(t) > 1000:  # the numerator's own noise no longer matters
        ends = sorted(t * math.sqrt(special.chdtri(df, q) / df) for q in (0.025, 0.975))
        return ends[0], ends[1]

    def excess(centre: float, share: float) -> float:
        below = special.nctdtr(df, centre, t)  # NaN far out in either tail
        return float((centre < t) if math.isnan(below) else below) - share

    reach = 3 + 2 * abs(t)
    low, high = (optimize.brentq(excess, t - reach, t + reach, (q,)) for q in (0.975, 0.025))
    return low, high


@lru_cache(maxsize=64)
def _signed_rank_chances(doubled_ranks: tuple[int, ...]) -> Array:
    chances = np.zeros(sum(doubled_ranks) + 1)
    chances[0] = 1.0
    for rank in doubled_ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    return chances


def _rank_biserial(d: Array) -> Estimate:
    """The share of pairs' means above zero, less the share below."""
    name, n, ordered = "Rank-biserial r", len(d), np.sort(d)
    balance = n - np.searchsorted(ordered, -d, "right") - np.searchsorted(ordered, -d, "left")
    total = (balance.sum() + np.sign(d).sum()) / 2
    r = float(total / (n * (n + 1) / 2))
    if n < 4 or abs(r) == 1:
        return Estimate(name, r)
    error = math.sqrt((n - 1) * np.var((total - balance) / (n * (n - 1) / 2)))
    z, half = math.atanh(r), 1.959964 * error / (1 - r**2)
    return Estimate(name, r, math.tanh(z - half), math.tanh(z + half))
