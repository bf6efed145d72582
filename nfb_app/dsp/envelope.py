"""Follows the amplitude of a rhythm with a chosen, short delay."""

import math
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from nfb_app.dsp.envelope_design import Designer
from nfb_app.dsp.filters import ABSURD_UV, Filter
from nfb_app.dsp.jit import kernel
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array

_LONGEST_DELAY_S = 2.0
_LOWEST_HZ = 0.1
_RECENT_S = 0.3
# The allowance for what the past cannot foretell is at most this multiple of the recent power, so
# that a signal that falls silent reads zero.
MOST_UNSEEN = 6.0

_COUNTDOWN, _NEWEST, _RECENT, _AMPLITUDE = range(4)


class EnvelopeTracker:
    """A causal estimate of a band's amplitude as it was a short time ago.

    It keeps its state between calls, so a signal can be given in pieces of any size.

    Parameters
    ----------
    rate : float
        The sampling rate, in Hz.
    band : (float, float)
        The lower and upper edge, in Hz, from 0.1 to under half the rate.
    delay : float
        How late the estimate is, from 0 to 2 seconds. A shorter delay is less exact, and lets
        in more from outside the band.

    Raises
    ------
    InputError
        If an argument is out of its range.
    """

    def __init__(self, rate: float, band: tuple[float, float], delay: float) -> None:
        check_envelope(rate, band, delay)
        self.rate, self.band, self.delay = rate, (float(band[0]), float(band[1])), delay
        self._designer = Designer(rate, self.band, delay)
        self._taps = self._designer.unfitted()
        self._before = Filter(self._designer.sections, 1)
        self._history = np.zeros(2 * self._designer.length)
        self._state = np.zeros(4)
        self._smoothing = self._designer.step / (rate * _RECENT_S)
        self.process(np.empty(0))  # compile now, not during training

    @property
    def memory(self) -> float:
        """Seconds of input after which what came earlier no longer matters."""
        return self._designer.memory

    def fit(self, x: ArrayLike) -> Self:
        """Adapts the tracker to one person's spectrum.

        Parameters
        ----------
        x : array, shape (samples,)
            A baseline, in which NaN marks stretches to leave out. With under about 8 s of signal
            the tracker is left unfitted.

        Returns
        -------
        EnvelopeTracker
            The tracker itself.
        """
        self._taps = self._designer.fitted(_samples(x)) or self._designer.unfitted()
        return self

    def process(self, x: ArrayLike) -> Array:
        """Follows the amplitude over the next samples.

        Parameters
        ----------
        x : array, shape (samples,)
            The next samples of one channel. A NaN gives NaN, and the tracker starts afresh.

        Returns
        -------
        array, shape (samples,)
            The peak amplitude at each sample, in the unit of `x`.

        Raises
        ------
        InputError
            If `x` is not one-dimensional.
        """
        out = _samples(x)
        _track(
            out, self._before.process(out[:, None]), self._taps.weights, self._taps.unseen,
            self._designer.step, self._smoothing, self._history, self._state,
        )  # fmt: skip
        return out

    def reset(self) -> None:
        """Forgets the signal so far, but not the fit."""
        self._before.reset()
        self._history[:] = self._state[:] = 0.0


def check_envelope(rate: float, band: tuple[float, float], delay: float) -> None:
    if not 0 < rate < math.inf:
        raise InputError(f"The rate must be a positive number of hertz, not {rate}.")
    if len(band) != 2 or not _LOWEST_HZ <= band[0] < band[1] < rate / 2:
        raise InputError(
            f"The band must be a lower and a higher frequency, from {_LOWEST_HZ:g} Hz to under "
            f"{rate / 2:g} Hz, not {tuple(band)}."
        )
    if not 0 <= delay <= _LONGEST_DELAY_S:
        raise InputError(f"The delay must be 0 to {_LONGEST_DELAY_S:g} seconds, not {delay}.")


def _samples(x: ArrayLike) -> Array:
    samples = np.array(x, dtype=np.float64)
    if samples.ndim != 1:
        raise InputError(f"Give one channel as a 1-D array, not one of shape {samples.shape}.")
    return samples


@kernel
def _track(
    out: Array,
    filtered: Array,
    weights: Array,
    unseen: float,
    step: int,
    smoothing: float,
    history: Array,
    state: Array,
) -> None:
    """Replaces the raw samples in `out` by amplitudes."""
    length = weights.shape[1]
    for i in range(len(out)):
        if not abs(out[i]) < ABSURD_UV:
            history[:], state[:], out[i] = 0.0, 0.0, np.nan
            continue
        if state[_COUNTDOWN] == 0:
            # Each sample is stored twice, so that the latest ones always lie in a row.
            newest = (int(state[_NEWEST]) + 1) % length
            history[newest] = history[newest + length] = filtered[i, 0]
            latest = history[newest + 1 : newest + 1 + length]
            real = imaginary = 0.0
            for k in range(length):
                real += weights[0, k] * latest[k]
                imaginary += weights[1, k] * latest[k]
            power = real**2 + imaginary**2
            state[_RECENT] += smoothing * (power - state[_RECENT])
            state[_AMPLITUDE] = math.sqrt(power + min(unseen, MOST_UNSEEN * state[_RECENT]))
            state[_NEWEST], state[_COUNTDOWN] = newest, step
        state[_COUNTDOWN] -= 1
        out[i] = state[_AMPLITUDE]
