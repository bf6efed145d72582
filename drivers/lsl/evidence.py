"""What a stream's own channels and habits prove: lost samples, and trigger events."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from nfb_app.eeg.behaviour import trigger_codes
from nfb_app.eeg.channels import Channel
from nfb_app.eeg.counters import Counter, learn_counter
from nfb_app.eeg.labels import is_counter
from nfb_app.eeg.stream import Array

from ..timeline import Piece, Timeline

_LESSON = 600  # counts to learn from: over two turns of a counter that wraps at 256
_MUSE_PACKET = 12
_BUSIEST_TRIGGER = 0.25  # the share of samples at which it changes; beyond that it is a sensor


class LossProof(Protocol):
    def losses(self, data: Array, stamps: list[float]) -> list[tuple[int, float]]:
        """Finds losses in the new samples, each as (index, seconds missing before it)."""


def proof_for(info: Any, channels: Sequence[Channel], rate: float) -> LossProof | None:
    for column, channel in enumerate(channels):
        if channel.type == "misc" and is_counter(channel.label):
            return CountedLoss(column, rate)
    about = f"{info.desc().child_value('manufacturer')} {info.name()}".lower()
    is_muse = "muse" in about or {"TP9", "Right AUX"} <= {channel.label for channel in channels}
    return MuseLslLoss(rate) if is_muse else None


def add_proven(
    timeline: Timeline, proof: LossProof | None, data: Array, stamps: list[float], now: float
) -> list[Piece]:
    """Adds samples to the timeline, and marks the losses that `proof` finds at their places."""
    losses = dict(proof.losses(data, stamps)) if proof and stamps else {}
    pieces = []
    for start, stop in pairwise([*sorted({0, *losses}), len(stamps)]):
        if start in losses:
            pieces += timeline.skip(losses[start])
        pieces += timeline.add(data[start:stop], stamps[start:stop], now)
    return pieces


class CountedLoss:
    """Reads a counter channel, once its values have shown the rule that it follows."""

    def __init__(self, column: int, rate: float) -> None:
        self._column, self._rate = column, rate
        self._counter: Counter | None = None
        self._lesson: Array = np.empty(0)
        self._last: tuple[float, float] | None = None  # count and stamp

    def losses(self, data: Array, stamps: list[float]) -> list[tuple[int, float]]:
        counts, counter = data[:, self._column], self._counter
        last, self._last = self._last or (counts[0], stamps[0]), (counts[-1], stamps[-1])
        if len(self._lesson) < _LESSON:
            self._lesson = np.append(self._lesson, counts)
            self._counter = learn_counter(self._lesson) if len(self._lesson) >= 32 else None
            counter = self._counter
        # Beyond 2^24, float32 cannot hold every whole number.
        if counter is None or counts.max() >= 1 << 24:
            return []
        found, times = [], [last[1], *stamps]
        for at, missing in counter.skips(np.append(last[0], counts)):
            unseen = (times[at] - times[at - 1]) * self._rate - 1 - missing
            if counter.modulus and unseen > counter.turn / 2:
                missing += round(unseen / counter.turn) * counter.turn
            # A count that starts over, or a packet sent again, skips further than time does.
            if unseen > -0.5 * self._rate:
                found.append((at - 1, float(missing) / self._rate))
        return found


class MuseLslLoss:
    """muse-lsl computes its stamps from a count, which it moves on by two packets too many after
    a loss. The stamps then run ahead of the arrivals, so that the loss looks like a clock step."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._last: float | None = None
        self._regular = 0  # samples since the stamps last jumped

    def losses(self, data: Array, stamps: list[float]) -> list[tuple[int, float]]:
        found = []
        for index, stamp in enumerate(stamps):
            step = 0.0 if self._last is None else (stamp - self._last) * self._rate - 1
            packets, self._last = round(step / _MUSE_PACKET), stamp
            # Other programs stamp a Muse's packets on arrival, which is never this regular.
            if packets >= 3 and self._regular >= 8 * _MUSE_PACKET:
                found.append((index, (packets - 2) * _MUSE_PACKET / self._rate))
            elif abs(step) > 2:
                self._regular = 0
            self._regular += 1
        return found


class Triggers:
    """Turns the steps of a stream's trigger channels into markers."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self._names = {i: c.name for i, c in enumerate(channels) if c.type == "trigger"}
        self._labels = [channel.label for channel in channels]
        self._last: dict[int, float] = {}
        self._changes = dict.fromkeys(self._names, 0)
        self._samples = 0

    def markers(self, data: Array) -> tuple[tuple[int, str], ...]:
        found = []
        self._samples += len(data)
        for column, name in self._names.items() if len(data) else ():
            codes = trigger_codes(self._labels[column], np.nan_to_num(data[:, column]))
            changed = np.diff(codes, prepend=self._last.get(column, codes[0])) != 0
            self._last[column] = codes[-1]
            self._changes[column] += int(changed.sum())
            if self._changes[column] <= _BUSIEST_TRIGGER * self._samples:
                start = f"{name} " if len(self._names) > 1 else ""
                # Brain Products' connectors send -1 where there is no marker.
                steps = np.flatnonzero(changed & (codes > 0) & (codes % 1 == 0)).tolist()
                found += [(at, f"{start}{codes[at]:.0f}") for at in steps]
        return tuple(found)
