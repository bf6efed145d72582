"""Finds channels that carry no signal: missing values, a flat line, or the amplifier's rail."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nfb_app.dsp.filters import ABSURD_UV
from nfb_app.dsp.jit import kernel
from nfb_app.eeg.channels import Channel
from nfb_app.eeg.stream import Array

FLAT_UV = 0.01  # below the noise of any amplifier
FLAT_SECONDS = 0.06
# A pulse sensor has no fixed unit, and may repeat or clip its value for part of each beat.
FLAT_PULSE_SECONDS = 2.0
RAIL_SHARE = 0.99


class FaultWatch:
    def __init__(self, rate: float, channels: Sequence[Channel]) -> None:
        limits = [RAIL_SHARE * c.limit_uv if c.limit_uv else ABSURD_UV for c in channels]
        self._limits = np.array(limits, dtype=np.float64)
        pulse = np.array([c.type == "ppg" for c in channels], dtype=np.bool_)
        runs = round(FLAT_PULSE_SECONDS * rate), max(10, round(FLAT_SECONDS * rate))
        self._flat_runs = np.where(pulse, *runs).astype(np.int64)
        self._flat_steps = np.where(pulse, 1e-12, FLAT_UV)
        self._anchors = np.zeros(len(channels))
        self._runs = np.zeros(len(channels), dtype=np.int64)
        self.faulty = np.zeros(len(channels), dtype=np.bool_)
        self.process(np.empty((0, len(channels))))  # compile now, not during training

    def process(self, block: Array) -> bool:
        """Whether any channel fails in this C-ordered block; `faulty` says which."""
        flat = self._flat_steps, self._flat_runs
        return _watch(block, self._limits, *flat, self._anchors, self._runs, self.faulty)

    def mark(self, x: Array) -> NDArray[np.bool_]:
        """Marks each faulty sample of the first channel, as `process` would with hindsight."""
        return _mark(x, self._limits[0], self._flat_steps[0], self._flat_runs[0])


def stuck_samples(x: Array, rate: float, channel: Channel) -> NDArray[np.bool_]:
    """Says of each stored sample of a channel whether it is missing, railed or in a flat run."""
    return FaultWatch(rate, [channel]).mark(np.array(x, dtype=np.float64))


@kernel
def _mark(x: Array, limit: float, flat_step: float, flat_run: int) -> NDArray[np.bool_]:
    stuck, anchor, run = np.zeros(len(x), dtype=np.bool_), 0.0, 0
    for i in range(len(x)):
        anchor, run = (anchor, run + 1) if abs(x[i] - anchor) < flat_step else (x[i], 1)
        stuck[i] = run >= flat_run or not abs(x[i]) < limit
        for earlier in range(i - run + 1, i if run == flat_run else 0):
            stuck[earlier] = True
    return stuck


@kernel
def _watch(
    block: Array,
    limits: Array,
    flat_steps: Array,
    flat_runs: NDArray[np.int64],
    anchors: Array,
    runs: NDArray[np.int64],
    faulty: NDArray[np.bool_],
) -> bool:
    faulty[:] = False
    for i in range(block.shape[0]):
        for c in range(block.shape[1]):
            x = block[i, c]
            if abs(x - anchors[c]) < flat_steps[c]:
                runs[c] += 1
            else:
                anchors[c], runs[c] = x, 1
            if runs[c] >= flat_runs[c] or not abs(x) < limits[c]:
                faulty[c] = True
    return bool(faulty.any())
