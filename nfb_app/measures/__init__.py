"""Spectra, entropies and complexity: arrays in, numbers out.

A wrong argument raises InputError. Samples that leave a measure undefined (flat, too few, or
holding NaN or infinity) give NaN.
"""

from nfb_app.measures.complexity import lempel_ziv
from nfb_app.measures.entropy import approximate_entropy, sample_entropy
from nfb_app.measures.multiscale import multiscale_entropy, weighted_multiscale_entropy

__all__ = [
    "approximate_entropy",
    "lempel_ziv",
    "multiscale_entropy",
    "sample_entropy",
    "weighted_multiscale_entropy",
]
