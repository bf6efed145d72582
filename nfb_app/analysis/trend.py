"""The released names of `statistics/trend.py`, which users' scripts import."""

from nfb_app.analysis.statistics.trend import TRIALS_CAVEAT, group_trend_test, trend, trend_test

__all__ = ["TRIALS_CAVEAT", "group_trend_test", "trend", "trend_test"]
