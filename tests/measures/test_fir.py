"""The NumPy filters against SciPy's."""

import numpy as np
import pytest
from scipy import signal

from nfb_app.measures import fir


@pytest.mark.parametrize(
    ("low", "high", "cutoff", "pass_zero"),
    [(0, 0.3, 0.3, True), (0.01, 1, 0.01, False), (0.22, 0.2, [0.2, 0.22], True)],
)
def test_windowed_filters(low, high, cutoff, pass_zero):
    expected = signal.firwin(301, cutoff, pass_zero=pass_zero)
    assert fir.windowed_sinc(np.hamming(301), low, high) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize("scale", [2, 7, 20])
def test_least_squares(scale):
    edges = 0.85 / scale, 1.15 / scale
    expected = signal.firls(20 * scale + 1, [0, *edges, 1], [1, 1, 0, 0])
    assert fir.least_squares_low_pass(20 * scale + 1, *edges) == pytest.approx(expected, abs=1e-11)


def test_convolving_and_resampling_at_any_length():
    random = np.random.default_rng(0)
    for up, down in [(1, 2), (64, 125), (4, 5), (16, 125), (3, 2)] * 8:
        x = random.normal(size=random.choice([1, 2, 5, 64, 333, 1000]))
        taps = signal.firwin(20 * down + 1, 1 / max(up, down))
        expected = signal.resample_poly(x, up, down, window=taps, padtype="edge")
        assert fir.polyphase(x, up, down, taps) == pytest.approx(expected, abs=1e-12)
        assert fir.convolve(x, taps) == pytest.approx(np.convolve(x, taps), abs=1e-12)
