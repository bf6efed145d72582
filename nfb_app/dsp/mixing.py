"""Weighted sums of channels, added in a fixed order so that every computer agrees."""

import numpy as np

from nfb_app.dsp.jit import kernel
from nfb_app.eeg.stream import Array


@kernel
def mix(block: Array, weights: Array) -> Array:
    """Mixes (samples, channels) by weights (signals, channels) into (signals, samples)."""
    out = np.zeros((weights.shape[0], block.shape[0]))
    for s in range(weights.shape[0]):
        for c in range(weights.shape[1]):
            weight = weights[s, c]
            if weight != 0.0:
                for i in range(block.shape[0]):
                    out[s, i] += weight * block[i, c]
    return out
