"""Measures delays in constant memory."""

import math
from collections import Counter

from nfb_app.storage.sessions.layout import Delay

_BINS_PER_E = 20  # so a bin is 5% wide
_SHORTEST = 1e-6


class DelayMeter:
    """One thread adds; any may read."""

    def __init__(self) -> None:
        self._all: Counter[int] = Counter()
        self._minute: Counter[int] = Counter()
        self._minutes: list[float] = []
        self._longest = 0.0

    def add(self, seconds: float, at: float) -> None:
        """`at` is the time into the session."""
        while at >= 60 * (len(self._minutes) + 1):
            self._minutes.append(_quantile(self._minute, 0.99))
            self._minute = Counter()
        index = math.ceil(_BINS_PER_E * math.log(max(seconds, _SHORTEST)))
        self._all[index] += 1
        self._minute[index] += 1
        self._longest = max(self._longest, seconds)

    def result(self) -> Delay | None:
        counts = dict(self._all)
        if not counts:
            return None
        median, p99 = (min(self._longest, _quantile(counts, q)) for q in (0.5, 0.99))
        minutes = (*self._minutes, _quantile(dict(self._minute), 0.99))
        return Delay(sum(counts.values()), median, p99, self._longest, minutes)


def _quantile(counts: dict[int, int], share: float) -> float:
    """The upper edge of its bin, so never too low; 0 if there is nothing."""
    left = share * sum(counts.values())
    for index in sorted(counts):
        left -= counts[index]
        if left <= 0:
            return float(f"{math.exp(index / _BINS_PER_E):.3g}")
    return 0.0
