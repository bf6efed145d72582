"""Tests and effect sizes: against SciPy, the published table, and data with no effect."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats as scipy

from nfb_app.analysis import stats
from nfb_app.analysis.trend import group_trend_test, trend, trend_test
from nfb_app.eeg.errors import InputError

seeds, sizes = st.integers(0, 9999), st.integers(4, 70)
alternatives = st.sampled_from(["two-sided", "greater", "less"])

# Table 3 of Entropy 2021, 23, 1574: after minus before, in 11 people.
PUBLISHED = {
    0.0134: [5, 0, 0, 5, 0, 25, 10, 15, 0, 0, 15],
    0.0076: [10, 5, 5, 0, 0, 10, 5, 5, 0, 10, 0],
    0.0103: [-5, 0, 0, 30, 15, 20, 25, -5, 15, 10, 20],
}


def normal(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape)


def test_the_published_p_of_0_0403_is_reproduced():
    p = [stats.wilcoxon(d, "greater", approximate=True).p for d in PUBLISHED.values()]
    np.testing.assert_allclose(p, list(PUBLISHED), atol=5e-5)
    adjusted = stats.benjamini_hochberg([*p, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7])
    np.testing.assert_allclose(adjusted[:3], 0.0403, atol=5e-5)


@given(seeds, sizes, alternatives, st.booleans())
def test_the_t_tests_are_scipys(seed, n, alternative, pooled):
    a, b = normal(seed, n) + 0.4, normal(seed + 1, 9) * 3
    for found, reference in [
        (stats.paired_t, lambda way: scipy.ttest_1samp(a, 0, alternative=way)),
        (
            lambda x, way: stats.independent_t(x, b, way, pooled=pooled),
            lambda way: scipy.ttest_ind(a, b, equal_var=pooled, alternative=way),
        ),
    ]:
        result, wanted = found([*a, np.nan], alternative), reference(alternative)
        assert (result.statistic, result.p) == pytest.approx((wanted.statistic, wanted.pvalue))
        interval = reference("two-sided").confidence_interval()
        assert (result.difference.low, result.difference.high) == pytest.approx(tuple(interval))


@given(seeds, sizes, alternatives)
def test_wilcoxon_and_spearman_are_scipys(seed, n, alternative):
    d, other = normal(seed, 2, n) + 0.3
    wanted = scipy.wilcoxon(d, alternative=alternative, method="exact" if n <= 50 else "approx")
    assert stats.wilcoxon(d, alternative).p == pytest.approx(wanted.pvalue)
    tied = np.append(np.round(2 * d), [1, 1])
    wanted = scipy.wilcoxon(tied, alternative=alternative, method="approx", correction=False)
    assert stats.wilcoxon(tied, alternative, approximate=True).p == pytest.approx(wanted.pvalue)
    found = stats.spearman(tied[:n], other, alternative)
    wanted = scipy.spearmanr(tied[:n], other, alternative=alternative)
    assert found.statistic == pytest.approx(wanted.statistic)
    assert n < 12 or found.p == pytest.approx(wanted.pvalue, abs=0.03)


@given(st.lists(st.sampled_from([-3, -2, -1, 1, 2, 3, 4]), min_size=1, max_size=9))
def test_with_ties_wilcoxon_counts_every_flip_of_the_signs(d):
    ranks = scipy.rankdata(np.abs(d))
    observed = ranks @ np.sign(d)
    flips = np.array(list(product((-1, 1), repeat=len(d)))) @ ranks
    found = stats.wilcoxon([*d, 0], "greater")
    assert (found.n, found.p) == pytest.approx((len(d), np.mean(flips >= observed)))
    assert found.effect.value == pytest.approx(observed / ranks.sum())


def test_changes_that_differ_only_by_rounding_are_ties_or_zeros():
    after, before = np.array([0.3, 1.2, 0.5, 0.1 + 0.2, 0.9]), np.array([0.1, 1.0, 0.7, 0.3, 0.4])
    assert stats.wilcoxon(after - before) == stats.wilcoxon([2, 2, -2, 0, 5])


def test_kolmogorov_smirnov_finds_skew_and_a_shift():
    a, b = normal(0, 2, 60)
    assert stats.kolmogorov_smirnov(np.exp(a)).p < 0.01 > stats.kolmogorov_smirnov(a, b + 1).p
    wanted = scipy.kstest(scipy.zscore(a, ddof=1), "norm").statistic
    assert stats.kolmogorov_smirnov(a).statistic == pytest.approx(wanted)


def test_benjamini_hochberg_keeps_the_shape_and_counts_no_nan():
    found = stats.benjamini_hochberg([[0.01, np.nan], [0.04, 0.03]])
    np.testing.assert_allclose(found, [[0.03, np.nan], [0.04, 0.04]])
    with pytest.raises(InputError, match="from 0 to 1"):
        stats.benjamini_hochberg([0.1, 3])


NULL = {
    "paired t": lambda a, b: stats.paired_t(a - b).p,
    "independent t": lambda a, b: stats.independent_t(a[:7] * 3, b).p,
    "wilcoxon": lambda a, b: stats.wilcoxon(np.round(2 * (a - b))).p,
    "normality": lambda a, b: stats.kolmogorov_smirnov(5 + 2 * a).p,
    "two samples": lambda a, b: stats.kolmogorov_smirnov(a, b[:13]).p,
    "spearman": lambda a, b: stats.spearman(a, b).p,
    "trend": lambda a, b: trend_test(a, permutations=1000).p,
    "group trend": lambda a, b: group_trend_test([a[:7], a[7:], b[:7], b[7:]]).p,
    "fdr": lambda a, b: stats.benjamini_hochberg(scipy.norm.cdf(a)).min(),
}


@pytest.mark.parametrize("name", NULL)
def test_with_no_effect_about_5_percent_are_significant(name):
    assert 0.025 <= np.mean([NULL[name](a, b) < 0.05 for a, b in normal(1, 800, 2, 14)]) <= 0.075


INTERVALS = {
    "dz": (lambda a, b: stats.paired_t(a + 0.8), 0.8),
    "g": (lambda a, b: stats.independent_t(a + 0.8, b), 0.8),
    "rank-biserial": (lambda a, b: stats.wilcoxon(a + 0.4), 2 * scipy.norm.cdf(0.4 * 2**0.5) - 1),
    "rho": (lambda a, b: stats.spearman(a, a + b), 6 / math.pi * math.asin(0.5**0.5 / 2)),
}


@pytest.mark.parametrize("name", INTERVALS)
def test_intervals_hold_the_true_effect_about_95_percent_of_the_time(name):
    test, true = INTERVALS[name]
    effects = [test(a, b).effect for a, b in normal(2, 400, 2, 20)]
    assert 0.92 <= np.mean([effect.low < true < effect.high for effect in effects]) <= 0.985
    assert np.mean([effect.value for effect in effects]) == pytest.approx(true, abs=0.06)


@pytest.mark.parametrize("spread", [1e-2, 1e-3, 1e-6])
def test_a_huge_effect_keeps_an_interval(spread):
    effect = stats.paired_t(1 + spread * normal(0, 5)).effect
    assert 0 < effect.low < effect.value < effect.high < math.inf


@pytest.mark.parametrize("x", [[], [np.nan] * 5, [0.0], [0.0] * 8])
def test_data_that_decide_nothing_give_nan(x):
    alone = (stats.paired_t, stats.wilcoxon, stats.kolmogorov_smirnov, trend_test)
    results = [*(test(x) for test in alone), stats.independent_t(x, x), stats.spearman(x, x)]
    assert np.isnan([result.p for result in [*results, group_trend_test([x, x])]]).all()


def test_the_trend_is_pearsons_r_with_missing_trials_in_their_places():
    values = np.arange(30) * 0.15 + normal(0, 30)
    values[3:12] = np.nan
    kept = np.flatnonzero(np.isfinite(values))
    assert trend(values) == pytest.approx(scipy.pearsonr(kept, values[kept]).statistic)
    rising, falling = (trend_test(values, way) for way in ("greater", "less"))
    assert 0 < rising.p < 0.01 < 0.99 < falling.p
    assert (rising.n, "independent" in rising.caveat) == (21, True)
    group = group_trend_test(np.arange(30) * 0.05 + normal(0, 8, 30))
    assert (group.n, group.p < 0.01, group.difference.low > 0) == (8, True, True)


def test_rows_are_averaged_for_each_participant():
    assert stats.by_participant([1, 3, np.nan, 7], ["a", "a", "b", "b"]) == {"a": 2, "b": 7}
    rows = normal(0, 9, 2)
    rows[0, 1] = np.nan
    _, low, high = stats.mean_interval(rows)
    wanted = scipy.ttest_1samp(rows, 0, nan_policy="omit").confidence_interval()
    np.testing.assert_allclose((low, high), wanted)
