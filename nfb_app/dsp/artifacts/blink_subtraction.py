"""Takes blinks out of live signals with no delay, and says when too much of one is left.

The channels at the eyes show a blink's course. Each signal holds a fixed share of it, which is
learned from a baseline. That share is subtracted only while the eyes move, so the EEG between
blinks is left almost as it is.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from nfb_app.dsp.artifacts.blinks import FEWEST_BLINKS, WINDOW_S, bridged, clearest_blinks
from nfb_app.dsp.filters import ABSURD_UV, Filter, design
from nfb_app.dsp.jit import kernel
from nfb_app.eeg.stream import Array

# Subtraction fades in between these multiples of the eye signal's SD between blinks.
_FADE_FROM, _FADE_TO = 2.5, 4.0
_FADE_OUT_S = 0.5
# Blinks differ, so this share of each is assumed to remain after subtraction.
_REMAINDER = 0.15
# What remains is harmless below this many SDs of the signal's own activity in the band of blinks.
_MOST_ASSUMED, _MOST_SEEN = 1.0, 4.0
_BLINK_BAND = (1.5, 6.0)


@dataclass(frozen=True)
class BlinkPattern:
    count: int  # the blinks that it was learned from
    weights: Array  # (eye channels,): they mix these into one eye signal
    quiet: float  # the SD of the eye signal between blinks, in µV
    shares: Array  # (signals,): how much of the eye signal each holds during a blink
    usual: Array  # (signals,): each one's SD in the band of blinks, between blinks


def learn_blink_pattern(eyes: Array, signals: Array, rate: float) -> BlinkPattern | None:
    """Learns how blinks spread from the eye channels into the signals.

    Both are high-passed, with samples in rows. NaN marks what to leave out.

    None if there are too few blinks.
    """
    known = np.asarray(np.isfinite(np.hstack([eyes, signals])).all(axis=1))
    around = np.arange(round(WINDOW_S[0] * rate), round(WINDOW_S[1] * rate))
    peaks = clearest_blinks(eyes, rate, range(eyes.shape[1]), None)
    windows = np.clip(peaks[:, None] + around, 0, len(eyes) - 1)
    between = known.copy()
    between[windows.ravel()] = False
    windows = windows[known[windows].all(axis=1)]
    if len(windows) < FEWEST_BLINKS or between.sum() < 2 * rate:
        return None
    eyes, signals = bridged(eyes), bridged(signals)
    pattern = np.linalg.svd(signal.detrend(eyes[windows].mean(axis=0), axis=0), False)[2][0]
    weights = pattern * pattern[np.abs(pattern).argmax()]
    eye = eyes @ weights
    both = np.column_stack([eye, signals])
    slow = signal.sosfilt(_blink_band(rate), both, axis=0)
    during = slow[windows.ravel()]
    shares = during[:, 0] @ during[:, 1:] / (during[:, 0] @ during[:, 0])
    return BlinkPattern(
        len(windows), weights, float(_sd(eye[between])), shares, _sd(slow[between, 1:])
    )


def _sd(x: Array) -> Array:
    """Estimates each column's SD from the median deviation, so that artifacts do not count."""
    return np.asarray(1.4826 * np.median(np.abs(x - np.median(x, axis=0)), axis=0))


def _blink_band(rate: float) -> Array:
    return design(rate, highpass=_BLINK_BAND[0], lowpass=_BLINK_BAND[1])


class BlinkSubtractor:
    def __init__(self, pattern: BlinkPattern, rate: float) -> None:
        self._pattern = pattern
        self._fade = 1 / (_FADE_OUT_S * rate)
        self._share = np.zeros(1)  # how much of the blink is being subtracted, from 0 to 1
        self._slow = Filter(_blink_band(rate), 1 + len(pattern.shares))
        # The size of the eye signal at which the remainder would matter in some signal.
        largest = _MOST_ASSUMED * pattern.usual / (_REMAINDER * np.abs(pattern.shares) + 1e-12)
        seen = np.where(pattern.shares == 0, np.inf, _MOST_SEEN * pattern.usual)
        self._limits = np.array([largest.min(initial=np.inf), *seen])

    def process(self, eyes: Array, rows: Array) -> bool:
        """Cleans (signals, samples) in place. True if they can be trusted even during a blink."""
        pattern = self._pattern
        both = np.empty((len(eyes), len(self._limits)))
        _subtract(
            eyes,
            pattern.weights,
            pattern.quiet,
            pattern.shares,
            self._fade,
            self._share,
            rows,
            both,
        )
        return bool((np.abs(self._slow.process(both)) < self._limits).all())


def compile_subtraction() -> None:
    """Compiles the subtraction before training, so that the first blink does not wait for it."""
    one = np.ones(1)
    BlinkSubtractor(BlinkPattern(0, one, 1.0, one, one), 100).process(
        np.ones((1, 1)), np.ones((1, 1))
    )


@kernel
def _subtract(
    eyes: Array,
    weights: Array,
    quiet: float,
    shares: Array,
    fade: float,
    share: Array,
    rows: Array,
    both: Array,
) -> None:
    """`both` gets the eye signal and the cleaned signals, with a column for each."""
    for i in range(eyes.shape[0]):
        eye = 0.0
        for c in range(eyes.shape[1]):
            eye += weights[c] * eyes[i, c]
        both[i, 0] = eye
        if not abs(eye) < ABSURD_UV:
            eye = 0.0
        size = (abs(eye) / quiet - _FADE_FROM) / (_FADE_TO - _FADE_FROM)
        share[0] = max(min(size, 1.0), share[0] - fade, 0.0)
        for r in range(rows.shape[0]):
            rows[r, i] -= share[0] * shares[r] * eye
            both[i, r + 1] = rows[r, i]
