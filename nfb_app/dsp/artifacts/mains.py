"""Finds the frequency of the mains hum in a signal."""

import numpy as np
from scipy import signal

from nfb_app.dsp.filters import ABSURD_UV, MAINS
from nfb_app.eeg.stream import Array, StreamInfo

_SHORTEST_S = 0.5
_LEAST_UV = 0.1


def detect_mains(block: Array, info: StreamInfo) -> float | None:
    """50 or 60 Hz, whichever stands clear of the spectrum around it; None if neither does."""
    if len(block) < _SHORTEST_S * info.rate:
        return None
    data = block[:, [channel.is_voltage for channel in info.channels]]
    data = data[:, (np.abs(data) < ABSURD_UV).all(axis=0)]
    data = data[:, np.ptp(data, axis=0) > 0]
    if not data.size:
        return None
    hz, power = signal.periodogram(data, info.rate, "hann", detrend="linear", axis=0)
    best, clearest = None, 1.0
    for mains in (f for f in MAINS if f < info.rate / 2):
        away = np.abs(hz - mains)
        line = power[away <= max(0.6, away.min())].mean(axis=0)
        # The higher side counts, or the slope beside an amplifier's own notch would pass for hum.
        sides = [(away > 2) & (away <= 7) & side for side in (hz < mains, hz > mains)]
        around = np.max([np.median(power[side], axis=0) for side in sides if side.any()], axis=0)
        line = np.where(line * hz[1] > _LEAST_UV**2, line, 0.0)
        ratio = line / np.maximum(around, 1e-12 * power.max(axis=0) + 1e-300)
        # Fairly clear in most channels, or unmistakable in one.
        if (clarity := max(np.median(ratio) / 12, ratio.max() / 60)) > clearest:
            best, clearest = mains, clarity
    return best
