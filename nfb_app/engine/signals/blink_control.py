"""Learns a person's blinks from the baseline, and subtracts them from then on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nfb_app.dsp.artifacts.blink_subtraction import (
    BlinkSubtractor,
    compile_subtraction,
    learn_blink_pattern,
)
from nfb_app.dsp.artifacts.blinks import eye_channels
from nfb_app.dsp.artifacts.channel_faults import FaultWatch
from nfb_app.dsp.artifacts.detector import KINDS
from nfb_app.dsp.filters import Filter
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.rules import BLINKING
from nfb_app.engine.setup import Notify, Setup
from nfb_app.engine.signals.baseline import Baseline
from nfb_app.engine.signals.montage import Montage, protocol_filters
from nfb_app.schema.protocol.model import Protocol

_BLINK = 1 << KINDS.index("blink")
# A signal that holds more of the eye signal than this would lose its own EEG with the blink.
_LARGEST_SHARE = 0.6


class _Measured(NamedTuple):
    """One update of the baseline, before any subtraction."""

    eyes: Array
    rows: Array
    flags: int
    valid: Sequence[bool]
    tick: int
    taints: Sequence[str]


def make_blink_control(
    protocol: Protocol, info: StreamInfo, setup: Setup, montage: Montage, notify: Notify
) -> "BlinkControl | None":
    """Makes the blink subtraction; None if it is not asked for or no channel is near the eyes."""
    if not protocol.artifacts.subtract_blinks:
        return None
    columns = [c for c in eye_channels(info) if info.names[c] not in setup.ignored]
    return BlinkControl(protocol, info, setup, columns, montage, notify) if columns else None


class BlinkControl:
    def __init__(
        self,
        protocol: Protocol,
        info: StreamInfo,
        setup: Setup,
        columns: Sequence[int],
        montage: Montage,
        notify: Notify,
    ) -> None:
        self._rate, self._notify = info.rate, notify
        self.columns = np.array(columns, dtype=np.intp)
        # The eyes are filtered as the signals are, so that a blink has one shape in both.
        self._filter = Filter(protocol_filters(protocol, info.rate, setup), len(columns))
        self._faults = FaultWatch(info.rate, [info.channels[column] for column in columns])
        self._not_eeg = [row for name, row in montage.rows.items() if protocol.signals[name].type]
        self._subtractor: BlinkSubtractor | None = None
        self._measured: list[_Measured] = []
        self._latest: tuple[Array, Array, int]
        compile_subtraction()

    def process(self, block: Array, rows: Array, flags: int, values: dict[str, float]) -> int:
        """Cleans `rows` in place. Returns the flags, without a blink that has done no harm."""
        raw = block.take(self.columns, axis=1)
        eyes = self._filter.process(raw)
        if self._faults.process(raw):
            eyes[:] = np.nan
        self._latest = eyes, rows.copy(), flags
        if self._subtractor is None:
            return flags
        values[BLINKING] = float(bool(flags & _BLINK))
        return _cleaned(self._subtractor, eyes, rows, flags)

    def begin_baseline(self) -> None:
        self._measured = []

    def add_to_baseline(self, valid: Sequence[bool], tick: int, taints: Sequence[str]) -> None:
        self._measured.append(_Measured(*self._latest, valid, tick, taints))

    def learn(self, baseline: Baseline, hold: int) -> None:
        """Learns the blinks, and gives `baseline` its updates again as they look without them.

        Thresholds so come from signals that are cleaned as they will be in training. `hold` is the
        number of updates for which a harmful blink counts.
        """
        measured, self._measured = self._measured, []
        if not any("blink" in update.taints for update in measured):
            return
        eyes = np.concatenate([update.eyes for update in measured])
        signals = np.concatenate([_usable(update) for update in measured], axis=1).T
        pattern = learn_blink_pattern(eyes, signals, self._rate)
        if pattern is not None:
            pattern.shares[self._not_eeg] = 0.0
        if pattern is None or np.abs(pattern.shares).max(initial=0) > _LARGEST_SHARE:
            why = "a trained site is too near the eyes" if pattern else "the baseline held too few"
            if self._subtractor is None:
                text = f"Blinks withhold reward and are not subtracted, since {why}."
                self._notify("notice", text, {"removed": False})
            return
        self._subtractor = subtractor = BlinkSubtractor(pattern, self._rate)
        baseline.clear()
        until = -1
        for index, update in enumerate(measured):
            if _cleaned(subtractor, update.eyes, update.rows, update.flags) & _BLINK:
                until = index + hold
            taints = [kind for kind in update.taints if kind != "blink" or index <= until]
            baseline.add(update.rows, update.valid, update.tick, taints)
        text = f"Blinks are subtracted, as learned from {pattern.count} in the baseline."
        self._notify("notice", text, {"blinks": pattern.count, "removed": True})


def _cleaned(subtractor: BlinkSubtractor, eyes: Array, rows: Array, flags: int) -> int:
    harmless = subtractor.process(eyes, rows) and not np.isnan(eyes[0, 0])
    return flags & ~_BLINK if harmless else flags


def _usable(update: _Measured) -> Array:
    spoiled = not all(update.valid) or {"signal", "pop"}.intersection(update.taints)
    return np.full_like(update.rows, np.nan) if spoiled else update.rows
