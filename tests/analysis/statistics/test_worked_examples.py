"""Corrections that matter most in small samples, against their textbook formulas."""

import math

import numpy as np
import pytest
from scipy import stats as scipy

from nfb_app.analysis import stats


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


def test_the_interval_of_cohens_dz_has_one_degree_of_freedom_less_than_pairs():
    result = stats.paired_t([1, 3, 2, 6, 4])
    ends = np.array([result.effect.low, result.effect.high]) * math.sqrt(5)
    assert scipy.nct.cdf(result.statistic, 4, ends) == pytest.approx([0.975, 0.025])


def test_a_draw_that_ties_with_the_observed_value_counts_against_it():
    null = np.array([0.1, 0.3, 0.1 + 0.2, 0.5])
    assert [stats.permutation_p(null, 0.3, way) for way in ("greater", "less")] == [0.8, 0.8]


def test_the_rank_biserial_interval_is_the_jackknifes():
    def r(d):
        return (np.sign(d) * scipy.rankdata(np.abs(d))).sum() / (len(d) * (len(d) + 1) / 2)

    d = np.array([1.0, -2, 3, 4, -5, 6, 7, 8])
    error = math.sqrt(7 * np.var([r(np.delete(d, at)) for at in range(8)]))
    half = 1.96 * error / (1 - r(d) ** 2)
    effect = stats.wilcoxon(d).effect
    wanted = [math.tanh(math.atanh(r(d)) + side * half) for side in (0, -1, 1)]
    assert [effect.value, effect.low, effect.high] == pytest.approx(wanted, abs=1e-4)


def test_five_pairs_are_said_to_be_too_few_for_the_exact_test():
    assert "fewer than six" in stats.wilcoxon([1, 2, 3, 4, 5]).caveat
    assert "fewer than six" not in stats.wilcoxon([1, 2, 3, 4, 5], approximate=True).caveat
