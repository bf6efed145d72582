import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from nfb_app.dsp.rhythms.bursts import Bursts


def after(values, shortest=2, window=None):
    bursts = Bursts(0.5, shortest, window or len(values), 0.05)
    for value in values:
        bursts.push(value)
    return bursts


@given(st.lists(st.booleans(), min_size=5, max_size=200), st.integers(1, 4))
def test_bursts_are_scipys_connected_runs(above, shortest):
    values = np.array([*above, False], float)
    runs = np.bincount(ndimage.label(values)[0])[1:]
    runs = runs[runs >= shortest]
    bursts = after(values, shortest)
    assert bursts.rate == pytest.approx(60 * len(runs) / (0.05 * len(values)))
    assert bursts.length == pytest.approx(0.05 * runs.mean() if len(runs) else 0)


def test_bursts_leave_the_window():
    bursts = after([1, 1, 1, 0] + [0] * 10, window=10)
    assert (bursts.rate, bursts.length) == (0, 0)


def test_artifacts_are_not_time_without_bursts():
    assert after([1, 1, 0, 0] + [math.nan] * 4).rate == after([1, 1, 0, 0]).rate
    assert math.isnan(after([1, 1, 0, 0] + [math.nan] * 5).rate)


def test_a_burst_that_never_ends_is_long():
    assert after([1] * 40, window=10).length == pytest.approx(2)
