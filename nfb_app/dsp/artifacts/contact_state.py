"""What the judgement of contact keeps for each channel, and the arithmetic that its rules share.

A channel's `past` is (windows, measures), newest first. A window lasts a second, and one begins
every half second. Numba's cache does not notice a change here or in contact_measures.py, so delete
this folder's `__pycache__` after making one.
"""

import math

import numpy as np
from numpy.typing import NDArray

from nfb_app.dsp.jit import constants, kernel
from nfb_app.eeg.stream import Array

Flags = NDArray[np.bool_]

# Up to NOISE, a channel shows its fault by itself. The later ones come of a comparison.
(
    EEG, UNSURE, MISSING, RAILED, FLAT, LOOSE, TONE, HUGE, NOISE, FAINT, OUTSIZED, UNRELATED,
    CHANGED,
) = range(13)  # fmt: skip

ZERO, QUICK, STEADY, LONG, KEPT = constants([0, 3, 8, 24, 56])  # numbers of windows

# A channel's `facts`: its verdict; the windows that had shown it when it began; those that a test
# of noise may pool; those that were EEG, without a break and in all; those since a change of size;
# and its partner in a bridge.
VERDICT, BACK, POOL, UNBROKEN, LEARNED, SINCE_CHANGED, BRIDGE, FACTS = range(8)
# A channel's `levels`, for each band in dB: the usual mean and variance, the baseline's median, and
# the level from which it changed. The last row begins with the usual hum.
USUAL, VARIANCE, BASELINE, BEFORE, USUAL_HUM, LEVELS = range(6)


@kernel
def medians(past: Array, measure: int, last: int, first: int, stop: int) -> Array:
    """The medians of the measures from `measure` up to `last`, in windows `first` to `stop`."""
    found, values = np.zeros(last - measure), np.zeros(stop - first)
    for m in range(measure, last):
        for k in range(first, stop):
            values[k - first] = past[k, m]
        found[m - measure] = median(values)
    return found


@kernel
def median(values: Array) -> float:
    """The median. It sorts `values` by insertion, since NumPy's sort takes seconds to compile."""
    for n in range(1, len(values)):
        x, at = values[n], n
        while at and values[at - 1] > x:
            values[at], at = values[at - 1], at - 1
        values[at] = x
    return float(values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2


@kernel
def largest(past: Array, measure: int, count: int) -> float:
    most = -math.inf
    for k in range(count):
        most = max(most, past[k, measure])
    return most
