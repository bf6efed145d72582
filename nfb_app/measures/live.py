"""The measures that a protocol can use as features: (window, rate) -> a number, NaN if none."""

from collections.abc import Callable

import numpy as np

from nfb_app.eeg.stream import Array
from nfb_app.measures.burg import smr_theta_ratio
from nfb_app.measures.complexity import lempel_ziv
from nfb_app.measures.entropy import approximate_entropy, sample_entropy
from nfb_app.measures.multiscale import (
    curve_median,
    multiscale_entropy,
    weighted_multiscale_entropy,
)
from nfb_app.measures.spectra import alpha_peak, delta_alpha_ratio


def _weighted(x: Array, rate: float) -> float:
    # As for multiscale entropy, only the scales that keep 100 samples: the rest come and go.
    return curve_median(weighted_multiscale_entropy(x, scales=max(1, min(15, len(x) // 100))))


LIVE_MEASURES: dict[str, Callable[[Array, float], float]] = {
    "sample_entropy": lambda x, rate: sample_entropy(x),
    "approximate_entropy": lambda x, rate: approximate_entropy(x),
    "lempel_ziv": lambda x, rate: lempel_ziv(x),
    "multiscale_entropy": lambda x, rate: curve_median(multiscale_entropy(x)),
    "weighted_multiscale_entropy": _weighted,
    "alpha_peak": alpha_peak,
    "smr_theta_ratio": smr_theta_ratio,
    "delta_alpha_ratio": delta_alpha_ratio,
}


def warm_up(name: str, n_samples: int, rate: float) -> bool:
    """Compile a measure and design its filters before its first real window, which zeros would
    not do. False if a window of this length and rate leaves it undefined even on a clean rhythm."""
    rhythm = np.sin(2 * np.pi * 10 / rate * np.arange(n_samples))
    noise = np.random.default_rng(0).standard_normal(n_samples)
    return bool(np.isfinite(LIVE_MEASURES[name](rhythm + 0.05 * noise, rate)))
