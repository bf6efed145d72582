"""Corrections that matter most in small samples, against their textbook formulas."""

import math

import pytest
from scipy import stats as scipy

from nfb_app.analysis.statistics import hypothesis_tests as stats


def test_hedges_g_is_cohens_d_shrunk_by_the_exact_small_sample_factor():
    a, b = [3, 5, 7, 9], [1, 3, 5, 7]  # a difference of 2, and a pooled variance of 20 / 3
    df = 6
    exact = math.gamma(df / 2) / (math.sqrt(df / 2) * math.gamma((df - 1) / 2))
    effect = stats.independent_t(a, b).effect
    d = 2 / math.sqrt(20 / 3)
    assert effect.value == pytest.approx(exact * d, rel=2e-3)
    # Each end is the effect under which the observed t is just in a tail.
    ends = [end / exact / math.sqrt(1 / 2) for end in (effect.low, effect.high)]
    tails = scipy.nct.cdf(d / math.sqrt(1 / 2), df, ends)
    assert tails == pytest.approx([0.975, 0.025], abs=5e-4)


def test_spearmans_interval_is_bonett_and_wrights():
    x, y = range(12), [1, 0, 3, 2, 7, 4, 5, 6, 11, 8, 9, 10]
    rho = 1 - 6 * 28 / (12 * 143)
    half = 1.96 * math.sqrt((1 + rho**2 / 2) / 9)
    effect = stats.spearman(x, y).effect
    wanted = [math.tanh(math.atanh(rho) + side * half) for side in (0, -1, 1)]
    assert [effect.value, effect.low, effect.high] == pytest.approx(wanted, abs=1e-4)
