"""The released names of `statistics/hypothesis_tests.py`, which users' scripts import."""

from nfb_app.analysis.statistics.hypothesis_tests import (
    Alternative,
    Estimate,
    Key,
    Result,
    benjamini_hochberg,
    by_participant,
    correlation_estimate,
    independent_t,
    kolmogorov_smirnov,
    mean_interval,
    paired_t,
    permutation_p,
    shuffles,
    spearman,
    unit_vector,
    wilcoxon,
)

__all__ = [
    "Alternative",
    "Estimate",
    "Key",
    "Result",
    "benjamini_hochberg",
    "by_participant",
    "correlation_estimate",
    "independent_t",
    "kolmogorov_smirnov",
    "mean_interval",
    "paired_t",
    "permutation_p",
    "shuffles",
    "spearman",
    "unit_vector",
    "wilcoxon",
]
