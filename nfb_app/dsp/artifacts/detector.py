"""Notices blinks, muscle, movement and electrode pops as they happen.

Each channel is split into a slow part, below alpha, and a fast part, above 30 Hz and without
mains. Neither holds the rhythms that people train, so doing well is never taken for an artifact.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from nfb_app.dsp.artifacts.blinks import eye_channels
from nfb_app.dsp.filters import ABSURD_UV, design
from nfb_app.dsp.jit import kernel
from nfb_app.eeg.sites import site_position
from nfb_app.eeg.stream import Array, StreamInfo

KINDS = ("blink", "muscle", "movement", "pop")
_BLINK, _MUSCLE, _MOVEMENT, _POP = range(4)

_AUTO_UV = (45.0, 25.0, 130.0, 150.0)

# All limits but the pop's rise to these multiples of a channel's quietest recent level, so that
# large EEG or a noisy electrode does not stop the training.
_OVER_QUIET = (8.5, 3.6, 9.0)
# On a watched channel they rise only this many times, so that a long clench never becomes normal.
_CEILING = (3.0, 2.0, 3.0)
# A channel that was loud from the start, as a test signal is, is given more room.
_OVER_LOWEST, _HIGHEST_CEILING = 3.0, 12.0
_ELSEWHERE = 2.0  # muscle on other channels counts only when it is this much stronger
# Per second, the quiet level creeps up; it climbs once a channel has been loud for long.
_CREEP, _CLIMB, _LONG_S = 0.04, 0.7, 6.0
_OFFSET_S = 0.1  # whole cycles of either mains
_SETTLE_S = 0.6  # strong mains rings in the notches this long
_FIRST_POP_S, _FIRST_LEVEL_S = 0.7, 1.0

# A channel's state. From _LEVEL on, each has a place for blink, muscle and movement.
_AGE, _OFFSET, _FAST, _LEVEL, _QUIET, _LOWEST, _LOUD_FOR, _LIMIT = 0, 1, 2, 3, 6, 9, 12, 15

Limit = float | Literal["auto"] | None


@dataclass(frozen=True)
class ArtifactLimits:
    """Limits of artifacts in µV. A number holds as it is on a watched channel; None is off."""

    blink: Limit = "auto"  # peak of 1.5-6 Hz at the eyes
    muscle: Limit = "auto"  # RMS of 30-90 Hz over 50 ms
    movement: Limit = "auto"  # peak of 1.5-6 Hz
    pop: Limit = "auto"  # height of a sudden step


class ArtifactDetector:
    """`watched` are the columns that the feedback is made from; `ignored` ones are never read."""

    def __init__(
        self,
        info: StreamInfo,
        watched: Sequence[int],
        limits: ArtifactLimits,
        mains: float | None,
        ignored: Sequence[int] = (),
    ) -> None:
        self._rate, self._width = float(info.rate), len(info.channels)
        self._slow, self._fast = _slow_sections(info.rate), _fast_sections(info.rate, mains)
        step = signal.sosfilt(self._fast, np.ones(round(0.1 * info.rate)))
        table = _limit_table(info, set(watched), limits, set(ignored))
        table[:, _POP] *= np.abs(step).max()
        self._columns = np.flatnonzero(np.isfinite(table).any(axis=1))
        self._limits = table[self._columns]
        self._watched = np.isin(self._columns, list(watched))
        self._auto = np.array([getattr(limits, kind) == "auto" for kind in KINDS])
        self._delays = np.zeros((len(self._columns), len(self._slow) + len(self._fast), 2))
        self._state = np.zeros((len(self._columns), _LIMIT + _POP))
        self._state[:, _QUIET:_LOUD_FOR] = np.inf
        lenient = np.where(self._auto, _HIGHEST_CEILING, 1.0)  # until the quiet level is known
        self._state[:, _LIMIT:] = (lenient * self._limits)[:, :_POP]
        self.process(np.empty((0, self._width)))  # compile now, not during training

    def reset(self) -> None:
        """Restarts the filters after a gap. What was learned of each channel's level stays."""
        self._state[:, _AGE] = 0

    def process(self, block: Array) -> int:
        """Takes raw samples of every channel. Bit i is set if KINDS[i] shows in them."""
        if block.ndim != 2 or block.shape[1] != self._width:
            raise ValueError(f"Expected (samples, {self._width}), not {block.shape}.")
        # One array type, and so one compilation, whatever the block's layout.
        return _detect(
            np.array(block, dtype=np.float64, order="C"),
            self._columns, self._watched, self._auto, self._limits,
            self._slow, self._fast, self._delays, self._state, self._rate,
        )  # fmt: skip


def _slow_sections(rate: float) -> Array:
    # Two first-order high-passes take out a steady drift without ringing after a blink.
    poles = np.exp(-2 * np.pi * np.array([1.5, 0.2]) / rate)
    drift = signal.zpk2sos([1.0, 1.0], poles, np.prod((1 + poles) / 2))
    below_alpha = signal.cheby2(4, 24, 8.0, fs=rate, output="sos")
    return np.vstack([drift, below_alpha, design(rate, lowpass=15.0)])


def _fast_sections(rate: float, mains: float | None) -> Array:
    # Both mains go whatever was detected: a wrong guess must not look like endless muscle.
    harmonics = (2 * mains, 3 * mains) if mains else (100.0, 120.0)
    notches = [design(rate, notch=hz) for hz in (50.0, 60.0, *harmonics) if hz + 2 < rate / 2]
    return np.vstack([design(rate, highpass=30.0, order=4), design(rate, lowpass=90.0), *notches])


def _limit_table(
    info: StreamInfo, watched: set[int], limits: ArtifactLimits, ignored: set[int]
) -> Array:
    """Gives the limits as (channels, kinds), infinite where a channel is not checked."""
    scalp = {i for i, c in enumerate(info.channels) if c.type == "eeg"} - ignored
    used = scalp & watched
    eyes = set(eye_channels(info)) - ignored
    unplaced = {i for i in scalp if site_position(info.names[i].partition("-")[0]) is None}
    # With no channel known to be right at the eyes, blinks may show best anywhere else.
    at_eyes = any(i not in scalp or info.names[i].startswith("Fp") for i in eyes)
    blink, muscle, movement, pop = (
        auto if (limit := getattr(limits, kind)) == "auto" else limit or np.inf
        for kind, auto in zip(KINDS, _AUTO_UV, strict=True)
    )
    table = np.full((len(info.channels), len(KINDS)), np.inf)
    table[list(eyes if at_eyes else eyes | used | unplaced), _BLINK] = blink
    table[list(scalp), _MUSCLE] = _ELSEWHERE * muscle
    table[list(used), _MUSCLE] = muscle
    table[list(used if limits.blink is None else used - eyes), _MOVEMENT] = movement
    table[list(used), _POP] = pop
    return table


@kernel
def _detect(
    block: Array,
    columns: NDArray[np.intp],
    watched: NDArray[np.bool_],
    auto: NDArray[np.bool_],
    limits: Array,
    slow_sos: Array,
    fast_sos: Array,
    delays: Array,
    state: Array,
    rate: float,
) -> int:
    found = 0
    offset_samples = round(_OFFSET_S * rate)
    quick, steady = 1 / (0.05 * rate), 1 / (0.3 * rate)
    for c in range(len(columns)):
        own, limit, delay = state[c], limits[c], delays[c]
        reads_slow = min(limit[_BLINK], limit[_MOVEMENT]) < math.inf
        for i in range(block.shape[0]):
            x = block[i, columns[c]]
            if not abs(x) < ABSURD_UV:
                own[_AGE] = 0
                continue
            if own[_AGE] == 0:
                own[:_LEVEL], delay[:] = 0.0, 0.0
            own[_AGE] += 1
            if own[_AGE] <= offset_samples:
                own[_OFFSET] += x / offset_samples
                continue
            x -= own[_OFFSET]
            fast = _cascade(fast_sos, delay, 0, x)
            slow = _cascade(slow_sos, delay, len(fast_sos), x) if reads_slow else 0.0
            if own[_AGE] < _SETTLE_S * rate:
                continue
            own[_FAST] += quick * (fast**2 - own[_FAST])
            own[_LEVEL + _MUSCLE] += quick * (own[_FAST] - own[_LEVEL + _MUSCLE])
            own[_LEVEL + _BLINK] += steady * (slow**2 - own[_LEVEL + _BLINK])
            own[_LEVEL + _MOVEMENT] = own[_LEVEL + _BLINK]
            sudden = own[_AGE] > _FIRST_POP_S * rate and fast**2 > 25 * own[_LEVEL + _MUSCLE]
            found |= (abs(slow) > own[_LIMIT + _BLINK]) << _BLINK
            found |= (own[_FAST] > own[_LIMIT + _MUSCLE] ** 2) << _MUSCLE
            found |= (abs(slow) > own[_LIMIT + _MOVEMENT]) << _MOVEMENT
            found |= (sudden and abs(fast) > limit[_POP]) << _POP
            if own[_AGE] >= _FIRST_LEVEL_S * rate:
                for kind in range(_POP):
                    if limit[kind] < math.inf and (auto[kind] or not watched[c]):
                        _adapt(own, kind, limit[kind], watched[c], 1 / rate)
    return found


@kernel
def _adapt(own: Array, kind: int, limit: float, watched: bool, seconds: float) -> None:
    level, quiet = own[_LEVEL + kind], own[_QUIET + kind]  # both are powers
    own[_LOUD_FOR + kind] = own[_LOUD_FOR + kind] + seconds if level > 4 * quiet else 0.0
    rise = _CLIMB if own[_LOUD_FOR + kind] > _LONG_S else _CREEP
    own[_QUIET + kind] = quiet = max(min(level, quiet * (1 + 2 * rise * seconds)), 1.0)
    own[_LOWEST + kind] = lowest = min(own[_LOWEST + kind], quiet)
    wanted = _OVER_QUIET[kind] * math.sqrt(quiet)
    if watched:
        room = min(_OVER_LOWEST * math.sqrt(lowest), _HIGHEST_CEILING * limit)
        wanted = min(wanted, max(_CEILING[kind] * limit, room))
    elif kind == _MUSCLE:
        wanted *= _ELSEWHERE
    own[_LIMIT + kind] = max(wanted, limit)


@kernel
def _cascade(sos: Array, delay: Array, first: int, x: float) -> float:
    for s in range(sos.shape[0]):
        y = sos[s, 0] * x + delay[first + s, 0]
        delay[first + s, 0] = sos[s, 1] * x - sos[s, 4] * y + delay[first + s, 1]
        delay[first + s, 1] = sos[s, 2] * x - sos[s, 5] * y
        x = y
    return x
