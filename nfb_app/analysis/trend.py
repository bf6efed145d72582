"""Does a value rise from trial to trial?"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from nfb_app.analysis import stats
from nfb_app.analysis.stats import Alternative, Estimate, Result
from nfb_app.eeg.stream import Array
from nfb_app.measures.series import as_series, check_count, is_usable

TRIALS_CAVEAT = (
    "This test treats trials as independent. Slow drift and tiredness also make trends, so it "
    "describes these sessions and does not show that people learn."
)


def trend(values: ArrayLike) -> float:
    """Pearson's r of trial number with value. A NaN trial keeps its place; NaN with under 3."""
    pair = _unit_vectors(values)
    return math.nan if pair is None else min(1.0, max(-1.0, float(pair[0] @ pair[1])))


def trend_test(
    values: ArrayLike, alternative: Alternative = "two-sided", permutations: int = 10_000
) -> Result:
    """The permutation test of `trend` over the order of trials, for one session or a grand
    average, as in Özdenizci et al. For a claim about people, use `group_trend_test`."""
    name, n = "Permutation test of the trend", int(np.isfinite(as_series(values)).sum())
    pair = _unit_vectors(values)
    if pair is None:
        return Result(name, n)
    r = trend(values)
    null = pair[1][stats.shuffles(n, check_count("permutations", permutations))] @ pair[0]
    p = stats.permutation_p(null, r, alternative)
    effect = stats.correlation_estimate("Pearson's r", r, n)
    return Result(name, n, r, p, effect, caveat=TRIALS_CAVEAT)


def group_trend_test(curves: Sequence[ArrayLike], alternative: Alternative = "two-sided") -> Result:
    """Whether participants' trends differ from zero: a t-test of their Fisher-transformed r.
    Give one curve for each participant, such as the mean of their sessions."""
    trends = np.clip([trend(curve) for curve in curves], -0.999999, 0.999999)
    with np.errstate(invalid="ignore"):  # some C libraries flag the NaN of a flat curve
        z = np.arctanh(trends)
    found = stats.paired_t(z, alternative)
    mean = found.difference
    typical = Estimate("Mean r", *(math.tanh(v) for v in (mean.value, mean.low, mean.high)))
    return replace(found, test="t-test of the participants' trends", difference=typical)


def _unit_vectors(values: ArrayLike) -> tuple[Array, Array] | None:
    series = as_series(values)
    numbers = np.flatnonzero(np.isfinite(series))
    if not is_usable(series[numbers], 3):
        return None
    return stats.unit_vector(numbers.astype(np.float64)), stats.unit_vector(series[numbers])
