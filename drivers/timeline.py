"""Tells loss and delay from timestamps that may come in bursts, step back or use another clock.

Time is kept by counting samples. Two witnesses are compared with that count: the sender's stamps
and the times of arrival. After a burst both fall back into line, and after a step of the sender's
clock the arrivals never leave it. Samples are lost only if both move ahead and stay there.
"""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from nfb_app.eeg.stream import Array

SMALLEST_LOSS = 0.05  # seconds; a smaller step is jitter, unless the stamps are exact
OLDEST = 10.0  # stamps that seem older than this on arrival come from another clock
_EXACT = 2e-5  # stamps this regular were computed from the device's own count
_QUICK, _HOLD, _SLOW = 0.12, 0.3, 3.0  # seconds after a jump: first verdict, release, last verdict
_MEMORY = 1.5  # seconds over which the least delayed sample is sought


@dataclass(frozen=True)
class Piece:
    """Samples with no loss among them. Times are on this computer's clock."""

    data: Array
    lost: float  # seconds missing before it
    start: float  # when the first sample was taken, for aligning other streams
    taken: float  # when the last one was, erring toward recent, for judging its age


@dataclass
class _Slot:
    """The least that stamps and arrivals ran ahead of the count, over about 0.1 s."""

    position: float
    stamp: float
    arrival: float


@dataclass(frozen=True)
class _Doubt:
    """A jump in the stamps, and how both witnesses stood before it."""

    since: float
    stamp: float
    arrival: float
    steady: bool  # the stream has not been coming in bursts


class Timeline:
    def __init__(self, rate: float) -> None:
        self.correction: float | None = None  # takes the sender's clock to ours, once known
        self._period = 1 / rate
        self._position = 0.0  # seconds of samples passed on or lost
        self._held: list[Array] = []
        self._stamps: list[float] = []
        self._arrived = 0.0
        self._proven = 0.0  # seconds lost before the next sample
        self._previous = math.nan  # the last stamp passed on
        self._exact_since = self._steady_since = self._regular_at = 0.0
        self._slots: deque[_Slot] = deque()
        self._doubt: _Doubt | None = None
        self._repeats = _Repeats(round(rate * 10))
        self._delay = _Delay()

    @property
    def holding(self) -> bool:
        return bool(self._stamps)

    def add(self, data: Array, stamps: list[float], now: float) -> list[Piece]:
        """Take what arrived at `now`, which may be nothing, and give what can be passed on.

        Samples after a jump may be held for a moment, so that a loss is marked at its place.
        """
        data, stamps = self._repeats.drop(data, stamps)
        if stamps:
            self._held.append(data)
            self._stamps += stamps
            self._arrived = now
        pieces = []
        while self._stamps:
            piece = None if self._doubt else self._advance(now)
            if self._doubt:
                piece = self._judge(self._doubt, now)
            if piece is None:
                break
            pieces.append(piece)
        return pieces

    def skip(self, lost: float) -> list[Piece]:
        """Hear of a loss that is proven otherwise, just before the samples that come next."""
        pieces = [self._release(len(self._stamps))] if self._stamps else []
        self._proven += lost
        # The stamps' jump is accounted for, so they are judged afresh from here.
        self._doubt, self._previous = None, math.nan
        self._slots.clear()
        return pieces

    def _advance(self, now: float) -> Piece | None:
        """Pass on all before the next jump; at a jump, settle it or begin to doubt."""
        previous, exact = self._previous, self._position - self._exact_since > 1
        for index, stamp in enumerate(self._stamps):
            step = stamp - previous - self._period
            previous = stamp
            if not abs(step) > _EXACT:
                self._regular_at = self._position + index * self._period
                continue
            skips = step > 0 and abs(math.remainder(step, self._period)) < _EXACT
            whole = exact and skips
            if self._slots and (whole or step > SMALLEST_LOSS):
                return self._release(index) if index else self._meet_jump(step, whole, now)
            # Losses may come too often to leave a second between them. After every sample,
            # they are a wrong rate.
            at = self._position + index * self._period
            if not skips or at - self._regular_at > 8 * self._period:
                exact, self._exact_since = False, at
        return self._release(len(self._stamps))

    def _meet_jump(self, step: float, whole: bool, now: float) -> Piece | None:
        arrival = min(slot.arrival for slot in self._slots)
        if whole and (step < 2 * SMALLEST_LOSS or self._arrival_lead() - arrival > step / 2):
            return self._release(1, lost=step)
        # The median disregards a stamp that had stepped back just before.
        before = self._previous + self._period - self._position
        before = max(before, median(slot.stamp for slot in self._slots))
        self._exact_since = self._position
        self._doubt = _Doubt(now, before, arrival, self._position - self._steady_since > 1)
        return None

    def _judge(self, doubt: _Doubt, now: float) -> Piece | None:
        count = len(self._stamps)
        leads = np.array(self._stamps) - self._position - np.arange(count) * self._period
        rise = float(leads.min()) - doubt.stamp
        if not rise > SMALLEST_LOSS or self._arrival_lead() - doubt.arrival < rise / 2:
            self._doubt, self._steady_since = None, self._position + 10
            return self._release(count)
        holding = doubt.steady and now - doubt.since < _HOLD
        if holding and self._arrived - doubt.since < _QUICK:
            return None
        if holding and np.ptp(leads) < SMALLEST_LOSS / 2:  # it is not catching up
            return self._release(count, lost=rise)
        if now - doubt.since > _SLOW:
            rise = min(float(leads.min()), min(slot.stamp for slot in self._slots)) - doubt.stamp
            self._doubt = None
            return self._release(count, lost=rise if rise > SMALLEST_LOSS else 0.0)
        self._doubt = _Doubt(doubt.since, doubt.stamp, doubt.arrival, steady=False)
        return self._release(count)

    def _arrival_lead(self) -> float:
        return self._arrived - self._position - (len(self._stamps) - 1) * self._period

    def _release(self, count: int, lost: float = 0.0) -> Piece:
        data = self._held[0] if len(self._held) == 1 else np.concatenate(self._held)
        self._held = [data[count:]] if count < len(data) else []
        self._previous = self._stamps[count - 1]
        del self._stamps[:count]
        lost, self._proven = lost + self._proven, 0.0
        if lost:
            self._doubt = None
        first = self._position + lost
        self._position = first + count * self._period
        last = self._position - self._period
        self._remember(last, self._previous - last, self._arrived - last)
        age = self._delay.update(
            self._arrived - self._previous, self._arrived - last, last, self.correction
        )
        return Piece(data[:count], lost, first + self._origin(), self._arrived - age)

    def _remember(self, position: float, stamp: float, arrival: float) -> None:
        slots = self._slots
        if slots and position - slots[-1].position < 0.1:
            slots[-1].stamp = min(slots[-1].stamp, stamp)
            slots[-1].arrival = min(slots[-1].arrival, arrival)
            return
        slots.append(_Slot(position, stamp, arrival))
        while len(slots) > 2 and position - slots[0].position > _MEMORY:
            slots.popleft()

    def _origin(self) -> float:
        """Gives the time of position 0 on this computer's clock."""
        stamp = min([slot.stamp for slot in self._slots]) + (self.correction or 0.0)
        arrival = min([slot.arrival for slot in self._slots])
        return stamp if -0.5 < arrival - stamp < OLDEST and not self._delay.stepped else arrival


class _Delay:
    """The age of samples on arrival: as much of it as both witnesses agree on."""

    def __init__(self) -> None:
        self.stepped = False  # the sender's clock has been set back
        self._least_age = self._least_lead = math.inf
        self._position = 0.0

    def update(self, age: float, lead: float, position: float, correction: float | None) -> float:
        """`age` is arrival less stamp, and `lead` is arrival less position."""
        passed, self._position = position - self._position, position
        self._least_age = min(self._least_age, age)
        self._least_lead = min(self._least_lead, lead)
        by_stamp, by_count = age - self._least_age, lead - self._least_lead
        self.stepped |= by_stamp > by_count + 1
        constant = math.inf if correction is None else self._least_age - correction
        trusted = -0.5 < constant < OLDEST and not self.stepped
        # A crystal's drift is no delay. On an unknown clock, no lasting delay can be proved.
        if not trusted or by_count < 0.1:
            self._least_lead += min(by_count, passed * (0.003 if trusted else 0.05))
        return min(by_count, by_stamp) + (max(0.0, constant) if trusted else 0.0)


class _Repeats:
    """Drops a sample that comes again with the same stamp and the same values."""

    def __init__(self, memory: int) -> None:
        self._memory = memory
        self._recent: set[int] = set()
        self._older: set[int] = set()
        self._previous = math.nan

    def drop(self, data: Array, stamps: list[float]) -> tuple[Array, list[float]]:
        kept = []
        for index, stamp in enumerate(stamps):
            key = hash((stamp, data[index].tobytes()))
            # Neighbours that share a stamp may well share their values too.
            if stamp == self._previous or not (key in self._recent or key in self._older):
                kept.append(index)
            self._recent.add(key)
            self._previous = stamp
        if len(self._recent) > self._memory:
            self._older, self._recent = self._recent, set()
        if len(kept) == len(stamps):
            return data, stamps
        return data[kept], [stamps[index] for index in kept]
