"""Finds heartbeats as they happen, in an ECG or in the wave of a pulse sensor."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from nfb_app.dsp.filters import Filter, design
from nfb_app.eeg.stream import Array

_LEARN_S = 2.0  # at the start, the size of a beat is learned and none is reported
_WAIT_S = 0.12  # a peak is taken once nothing higher has followed for this long
_REFRACTORY_S = 0.25
_LOST_S = 2.2  # after this long without a beat, the size of a beat is learned again
_SHAPE_S = 0.5  # of the wave up to the moment that a beat is taken
_LEAST_HEIGHT = 0.4  # as a share of the recent beats' height
# A peak this soon after a beat, and lower than this share of it, is its T wave or dicrotic wave.
_ECHO_S, _ECHO_HEIGHT = 0.45, 0.65
_LEAST_LIKENESS = 0.85


@dataclass(frozen=True)
class Beat:
    time: float  # in seconds, finer than a sample; late by the filters' steady delay
    found: int  # how many samples had arrived when it was known
    typical: bool  # it has the shape of the recent beats, unlike noise or a ventricular beat


class BeatDetector:
    """Either polarity and any scale will do.

    An ECG's beat is the peak of its energy at 8-20 Hz. A pulse's beat is its steepest rise.
    """

    def __init__(self, rate: float, pulse: bool = False) -> None:
        self._rate, self._pulse = rate, pulse
        self._wave = Filter(design(rate, 0.5, 8) if pulse else design(rate, 3, 25), 1)
        self._qrs = Filter(design(rate, 8, 20), 1)
        self._smooth = Filter(design(rate, lowpass=5), 1)
        self._recent: deque[float] = deque(maxlen=round(_SHAPE_S * rate))
        self._wait = round(_WAIT_S * rate)
        self._template = np.zeros(round(_SHAPE_S * rate))
        self._heights: deque[float] = deque(maxlen=7)
        self._last = (_LEARN_S, 0.0)  # the time and height of the last beat
        self._learned = self._skew = self._level = 0.0
        self._before = (0.0, 0.0)  # the two latest strengths
        self._peak: tuple[int, float, float] | None = None  # its sample, time and height
        self.samples = 0

    def process(self, x: Array) -> list[Beat]:
        column = x[:, None]
        waves = self._wave.process(column)[:, 0].tolist()
        if self._pulse:
            waves = [self._slope(level) for level in waves]
            strengths = waves
        else:
            energy = self._smooth.process(self._qrs.process(column) ** 2 * 1e-6)[:, 0]
            strengths = np.sqrt(np.maximum(energy, 0)).tolist()
        beats = []
        for wave, strength in zip(waves, strengths, strict=True):
            self._recent.append(wave)
            self._watch(strength)
            self.samples += 1
            if self._peak and self.samples > self._peak[0] + self._wait:
                (_, time, height), self._peak = self._peak, None
                if self._is_beat(time, height):
                    if time - self._last[0] > _LOST_S:
                        self._heights.clear()
                    self._heights.append(height)
                    self._last = (time, height)
                    beats.append(Beat(time, self.samples, self._is_typical()))
        return beats

    def _slope(self, level: float) -> float:
        """Signed so that the pulse rises, which it does faster than it falls."""
        slope, self._level = level - self._level, level
        self._skew += (slope**3 - self._skew) / (10 * self._rate)
        return slope if self._skew >= 0 else -slope

    def _watch(self, strength: float) -> None:
        earlier, middle = self._before
        self._before = (middle, strength)
        if earlier < middle >= strength and middle > (self._peak[2] if self._peak else 0.0):
            # The top of a parabola through the three values.
            shift = 0.5 * (earlier - strength) / (earlier - 2 * middle + strength)
            self._peak = (self.samples - 1, (self.samples - 1 + shift) / self._rate, middle)

    def _is_beat(self, time: float, height: float) -> bool:
        if time < _LEARN_S:
            self._learned = max(self._learned, height)
            return False
        since = time - self._last[0]
        if self._heights and since < _REFRACTORY_S:
            # If this is higher, the last beat was only its P wave, and the threshold must rise.
            self._heights[-1] = max(self._heights[-1], height)
            return False
        if since < _ECHO_S and height < _ECHO_HEIGHT * self._last[1]:
            return False
        # Above the median, or P and T waves that were once taken for beats would keep it low.
        heights = sorted(self._heights, reverse=True) or [self._learned]
        usual = heights[len(heights) // 3]
        # While no beat comes the threshold sinks, in case the signal has become smaller.
        return height > _LEAST_HEIGHT * usual * math.pow(0.25, max(0.0, since - 1.5))

    def _is_typical(self) -> bool:
        shape = np.array(self._recent)
        shape -= shape.mean()
        shape /= math.sqrt(shape @ shape) or 1.0
        size = math.sqrt(self._template @ self._template)
        typical = size == 0 or shape @ self._template > _LEAST_LIKENESS * size
        self._template += 0.15 * (shape - self._template)
        return bool(typical)
