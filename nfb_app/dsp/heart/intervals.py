"""The intervals between heartbeats: which are normal, and the measures made of those."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from nfb_app.dsp.heart.beats import Beat

_SHORTEST_S, _LONGEST_S = 0.3, 2.0
# How far an interval may differ from the one before, as a log ratio. Between these limits it
# follows the person, since deep breathing changes a young heart's intervals by a quarter.
_LEAST_CHANGE, _MOST_CHANGE = 0.14, 0.35
_LEAST_NORMAL = 0.7  # the share of a window that normal intervals must cover
_STALE_S = 4.0
_RESAMPLED_HZ = 4.0


@dataclass(frozen=True)
class Interval:
    end: float  # in seconds, as is the length
    length: float
    normal: bool


class Intervals:
    """Remembers `keep` seconds. Each measure is NaN where too few intervals are normal.

    An interval is left out if it spans a missed beat, or if it begins or ends with a beat that is
    early or of another shape.
    """

    def __init__(self, keep: float) -> None:
        self._keep = max(keep, 20.0)
        self._all: deque[Interval] = deque()
        self._beat: Beat | None = None
        self._early = False
        self._normal = math.nan  # the length of the last normal interval

    def add(self, beat: Beat) -> None:
        before, self._beat = self._beat, beat
        if before is None:
            return
        length = beat.time - before.time
        lengths = [interval.length for interval in list(self._all)[-15:]] or [length]
        changes = [abs(math.log(b / a)) for a, b in pairwise(lengths)] or [0.0]
        limit = min(max(4 * median(changes), _LEAST_CHANGE), _MOST_CHANGE)
        # The median lets it find its way back after the rate has changed during a bad stretch.
        off = math.log(length / median(lengths[-9:]))
        fits = abs(off) < limit or abs(math.log(length / self._normal)) < limit
        normal = fits and not self._early and before.typical and beat.typical
        normal = normal and _SHORTEST_S <= length <= _LONGEST_S
        self._early = not fits and off < 0
        if normal:
            self._normal = length
        self._all.append(Interval(beat.time, length, normal))
        while self._all[0].end < beat.time - self._keep:
            self._all.popleft()

    def is_current(self, now: float) -> bool:
        """Whether a normal beat came lately, among enough others to trust it."""
        latest = list(self._all)[-8:]
        normal = [interval for interval in latest if interval.normal]
        return len(normal) >= 4 and now - normal[-1].end < _STALE_S

    def rate(self, window: float) -> float:
        """Beats a minute, from the normal intervals that lie in the window, or from the last."""
        normal = [interval for interval in self._all if interval.normal]
        if not normal:
            return math.nan
        start = normal[-1].end - window
        lengths = [i.length for i in normal if i.end - i.length >= start] or [normal[-1].length]
        return 60 * len(lengths) / sum(lengths)

    def rmssd(self, window: float) -> float:
        """Gives RMSSD in ms. Only normal intervals that follow each other directly are compared."""
        pairs = pairwise(self._covering(window))
        steps = [(b.length - a.length) ** 2 for a, b in pairs if a.normal and b.normal]
        return 1000 * math.sqrt(sum(steps) / len(steps)) if len(steps) >= 3 else math.nan

    def power(self, window: float, hertz: float) -> float:
        """The intervals' variance within 2 / `window` of `hertz`, in ms².

        That is the width over which the Hann window spreads a steady rhythm.
        """
        normal = [interval for interval in self._covering(window) if interval.normal]
        if not normal:
            return math.nan
        size = round(window * _RESAMPLED_HZ)
        times = normal[-1].end - np.arange(size) / _RESAMPLED_HZ
        series = np.interp(times, [i.end for i in normal], [i.length for i in normal])
        taper = np.hanning(size)
        mean = float(series @ taper / taper.sum())
        spectrum = np.abs(np.fft.rfft((series - mean) * taper, 4 * size)) ** 2
        frequencies = np.fft.rfftfreq(4 * size, 1 / _RESAMPLED_HZ)
        near = np.abs(frequencies - hertz) <= 2 / window
        # Straight lines between beats weaken a rhythm by a known factor.
        total = (spectrum[near] / np.sinc(frequencies[near] * mean) ** 4).sum()
        return float(1e6 * 2 * total / (4 * size * (taper @ taper)))

    def _covering(self, window: float) -> list[Interval]:
        """The intervals that end in the window; none if too few of them are normal."""
        inside = [i for i in self._all if i.end > self._all[-1].end - window]
        covered = sum(interval.length for interval in inside if interval.normal)
        return inside if covered >= _LEAST_NORMAL * window else []
