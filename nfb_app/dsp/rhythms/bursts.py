"""Counts the bursts in a series of amplitudes."""

import math
from collections import deque


class Bursts:
    """A burst is a run of at least `shortest` values above the threshold.

    Values come `step` seconds apart, and the last `window` of them are remembered.
    """

    def __init__(self, threshold: float, shortest: int, window: int, step: float) -> None:
        self._threshold, self._shortest, self._step = threshold, max(1, shortest), step
        self._window = window
        self._count = 0
        self._run = 0
        self._begun: deque[int] = deque()  # when each burst had lasted long enough to count
        self._ended: deque[tuple[int, int]] = deque()  # when each ended, and its length
        self._missing: deque[int] = deque()

    def push(self, value: float) -> None:
        """NaN stands for an artifact. That time is left out, as is the length of a burst that it
        cuts short."""
        self._count += 1
        if math.isnan(value):
            self._missing.append(self._count)
            self._run = 0
        elif value > self._threshold:
            self._run += 1
            if self._run == self._shortest:
                self._begun.append(self._count)
        else:
            if self._run >= self._shortest:
                self._ended.append((self._count, self._run))
            self._run = 0
        oldest = self._count - self._window
        for times in (self._begun, self._missing):
            if times and times[0] <= oldest:
                times.popleft()
        if self._ended and self._ended[0][0] <= oldest:
            self._ended.popleft()

    @property
    def rate(self) -> float:
        """Bursts a minute of clean time."""
        clean = self._window - len(self._missing)
        return 60 * len(self._begun) / (clean * self._step) if self._known else math.nan

    @property
    def length(self) -> float:
        """The mean in seconds, and 0 if there was no burst.

        A burst that is still going on counts once it is longer than the mean of the others, so
        that one that never ends does not read as none.
        """
        if not self._known:
            return math.nan
        lengths = [length for _, length in self._ended]
        if self._run >= self._shortest and self._run * len(lengths) >= sum(lengths):
            lengths.append(self._run)
        return self._step * sum(lengths) / max(1, len(lengths))

    @property
    def _known(self) -> bool:
        return self._count >= self._window >= 2 * len(self._missing)
