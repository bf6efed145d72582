"""Causal filters that keep their state from block to block."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from nfb_app.dsp.jit import kernel
from nfb_app.eeg.stream import Array

_PASS_ALL = np.array([[1.0, 0.0, 0.0, 1.0, 0.0, 0.0]])
# Beyond a kilovolt a value is corrupt, and would ring in a filter for minutes.
ABSURD_UV = 1e9
MAINS = (50.0, 60.0)


def design(
    rate: float,
    highpass: float | None = None,
    lowpass: float | None = None,
    notch: float | Sequence[float] | None = None,
    order: int = 2,
) -> Array:
    """Butterworth sections. A low-pass or notch that the rate cannot carry is left out."""
    sections = []
    if highpass:
        sections.append(signal.butter(order, highpass, "highpass", fs=rate, output="sos"))
    if lowpass and lowpass < rate / 2:
        sections.append(signal.butter(order, lowpass, "lowpass", fs=rate, output="sos"))
    for hertz in np.atleast_1d(notch or ()):
        if hertz + 2 < rate / 2:
            stop = (hertz - 2, hertz + 2)
            sections.append(signal.butter(2, stop, "bandstop", fs=rate, output="sos"))
    return np.vstack(sections) if sections else _PASS_ALL.copy()


class Filter:
    """Filters (samples, channels) blocks.

    Each channel starts as if its first value had always been there, so an offset does not ring.
    A value that is not finite gives 0 and restarts that channel.
    """

    def __init__(self, sos: Array, n_channels: int) -> None:
        self._sos = np.ascontiguousarray(sos, dtype=np.float64)
        self._steady = np.ascontiguousarray(signal.sosfilt_zi(sos))
        self._state = np.zeros((n_channels, len(sos), 2))
        self._settled = np.zeros(n_channels, dtype=np.bool_)
        self.process(np.empty((0, n_channels)))  # compile now, not during training

    def reset(self, channels: NDArray[np.bool_] | slice = slice(None)) -> None:
        self._settled[channels] = False

    def process(self, block: Array) -> Array:
        out = np.array(block, dtype=np.float64, order="C")
        _filter_in_place(self._sos, self._steady, self._state, self._settled, out)
        return out


@kernel
def _filter_in_place(
    sos: Array, steady: Array, state: Array, settled: NDArray[np.bool_], block: Array
) -> None:
    for i in range(block.shape[0]):
        for c in range(block.shape[1]):
            x = block[i, c]
            if not abs(x) < ABSURD_UV:
                settled[c] = False
                block[i, c] = 0.0
                continue
            if not settled[c]:
                for s in range(sos.shape[0]):
                    state[c, s, 0] = steady[s, 0] * x
                    state[c, s, 1] = steady[s, 1] * x
                settled[c] = True
            for s in range(sos.shape[0]):
                y = sos[s, 0] * x + state[c, s, 0]
                state[c, s, 0] = sos[s, 1] * x - sos[s, 4] * y + state[c, s, 1]
                state[c, s, 1] = sos[s, 2] * x - sos[s, 5] * y
                x = y
            block[i, c] = x
