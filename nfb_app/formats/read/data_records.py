"""Samples stored as a run of equal records, as in EDF, BDF and GDF."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nfb_app.eeg.behaviour import trigger_codes
from nfb_app.eeg.channels import Channel
from nfb_app.eeg.errors import InputError, listed
from nfb_app.eeg.labels import ChannelType, guess_type
from nfb_app.eeg.recording import Annotation, Recording
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.formats.channel_facts import ChannelFacts
from nfb_app.formats.read import common
from nfb_app.formats.read.common import Column, Hints

MAX_RECORD_VALUES = 1 << 24
INT24 = "<i3"  # numpy has no such type
_VALUES_IN_CACHE = 1 << 18
_RESAMPLER_REACH = 10  # samples of the slower rate, to either side, in scipy's resample_poly
_MAX_RATIO = 10_000  # the terms of the ratio of two rates; the filter's length grows with them


@dataclass(frozen=True)
class SignalHeader:
    label: str
    unit: str
    ranges: tuple[float, float, float, float]  # physical low and high, digital low and high
    count: int  # samples a record
    start: int  # bytes into a record
    dtype: str
    type: ChannelType | None = None
    mask: int | None = None  # the bits that hold a trigger code
    highpass: float | None = None  # Hz, where the header states it
    lowpass: float | None = None
    facts: ChannelFacts = field(default_factory=ChannelFacts)

    @property
    def stop(self) -> int:
        return self.start + self.count * int(self.dtype[2:])

    @property
    def gain(self) -> float | None:
        """Gives the physical units per count, or None where the header's ranges give none."""
        low, high, first, last = self.ranges
        if not all(abs(end) < 1e30 for end in self.ranges) or abs(last - first) < 1e-30:
            return None
        return (high - low) / (last - first) or None

    @property
    def line(self) -> tuple[float, float]:
        """The factor and the offset that turn what is stored into the signal's unit."""
        gain = self.gain if self.mask is None else None
        return (1.0, 0.0) if gain is None else (gain, self.ranges[0] - self.ranges[2] * gain)

    def digits(self, records: NDArray[np.uint8], signals: int = 1) -> NDArray[Any]:
        """Gives what is stored of this signal and its like after it: (record, signal, sample)."""
        size, shape = int(self.dtype[2:]), (len(records), signals, self.count)
        part = records[:, self.start : self.start + signals * self.count * size]
        if self.dtype == INT24:
            # Each is read as 32 bits, with the byte before it, which is then shifted out.
            padded = np.zeros(part.size + 1, np.uint8)
            padded[1:].reshape(part.shape)[:] = part
            digits = (np.ndarray(part.size // 3, "<i4", padded, strides=(3,)) >> 8).reshape(shape)
        else:
            digits = part.view(self.dtype).reshape(shape)
        if self.mask is not None:
            return np.asarray(digits & self.mask)
        return common.as_samples(digits) if digits.dtype.kind == "f" else digits

    def values(self, records: NDArray[np.uint8]) -> Array:
        gain, offset = self.line
        return np.asarray(self.digits(records).astype(np.float64).ravel() * gain + offset)


@dataclass(frozen=True)
class DataRecords:
    path: Path
    offset: int  # bytes before the first
    size: int  # bytes in each
    count: int
    seconds: float  # in each

    def read(self, first: int, last: int) -> NDArray[np.uint8]:
        raw = common.read_bytes(
            self.path, self.offset + first * self.size, (last - first) * self.size
        )
        return np.frombuffer(raw, np.uint8).reshape(last - first, self.size)

    def batches(self) -> Iterator[NDArray[np.uint8]]:
        step = max(1, (1 << 22) // self.size)
        for first in range(0, self.count, step):
            yield self.read(first, min(first + step, self.count))


def check_signals(signals: Sequence[SignalHeader]) -> None:
    for signal in signals:
        if signal.count < 1:
            raise common.damaged(f"{signal.label!r} claims {signal.count} samples in a record")
    values = max(signal.count for signal in signals) * len(signals)
    if values > MAX_RECORD_VALUES:
        raise InputError(
            f"Its header claims {values:,} values in one data record, beyond the limit of "
            f"{MAX_RECORD_VALUES:,}. Use another copy, or export it with shorter records."
        )


def read_signals(records: DataRecords, signals: Sequence[SignalHeader], hints: Hints) -> Recording:
    """The signals at one rate: that of the fastest EEG channel, or else of the fastest voltage."""
    if not records.seconds > 0:
        raise common.damaged(f"its records claim to last {records.seconds:g} s")
    warnings: list[str] = []
    columns = [_column(signal, warnings) for signal in signals]
    channels, scales = common.resolve_channels(columns, hints, warnings)
    pairs = list(zip(signals, channels, strict=True))
    count = max((c.type == "eeg", c.is_voltage, s.count) for s, c in pairs)[2]
    rate = common.check_rate(float(f"{count / records.seconds:.12g}"))
    if others := [signal.label for signal in signals if signal.count != count]:
        warnings.append(f"Brought from another rate to {rate:g} Hz: {listed(others)}.")
    margin = _margin(pairs, count)
    head = records.read(0, 1)
    levels = [float(np.nan_to_num(signal.values(head)[0])) for signal in signals]

    runs = _runs(signals, count)
    lines = [signal.line if signal.count == count else (1.0, 0.0) for signal in signals]
    # Repeated, since NumPy is several times faster along a long row than along a sample's.
    repeats = max(n for n in range(1, 257) if count % n == 0)
    gains, offsets, factors = np.tile([*np.transpose(lines), scales], repeats)

    def decode(first: int, last: int, out: Array) -> None:
        before = min(first, margin)
        raw = records.read(first - before, min(records.count, last + margin))
        own, by_record = raw[before:][: last - first], out.reshape(last - first, count, -1)
        for i, number in runs:
            by_record[:, :, i : i + number] = signals[i].digits(own, number).transpose(0, 2, 1)
        for i, (signal, channel) in enumerate(pairs):
            if signal.count != count and channel.is_voltage:
                values = _resample(signal.values(raw), count, signal.count, levels[i])
                out[:, i] = values[before * count :][: len(out)]
            elif signal.count != count:
                out[:, i] = signal.values(own)[np.arange(len(out)) * signal.count // count]
        rows = out.reshape(-1, len(gains))
        rows *= gains
        rows += offsets
        if (scales != 1).any():
            rows *= factors

    def fetch(start: int, stop: int) -> Array:
        first, last = start // count, -(-stop // count)
        block = np.empty(((last - first) * count, len(signals)))
        step = max(1, 8 * margin, _VALUES_IN_CACHE // (count * len(signals)))
        for at in range(first, last, step):
            end = min(at + step, last)
            decode(at, end, block[(at - first) * count : (end - first) * count])
        return block[start - first * count : stop - first * count]

    stated = [s.highpass for s, c in pairs if c.type == "eeg" and s.highpass is not None]
    upper = [s.lowpass for s, c in pairs if c.type == "eeg" and s.lowpass]
    info = StreamInfo(
        rate, channels, highpass=min(stated, default=None), lowpass=min(upper, default=None)
    )
    return Recording(info, records.count * count, fetch, warnings=tuple(warnings))


def _runs(signals: Sequence[SignalHeader], count: int) -> list[tuple[int, int]]:
    """Gives the first and the number of each run of signals at this rate that are stored alike."""
    runs = []
    for (samples, *_), run in groupby(
        range(len(signals)), lambda i: (signals[i].count, signals[i].dtype, signals[i].mask)
    ):
        if samples == count:
            members = list(run)
            runs.append((members[0], len(members)))
    return runs


def status_events(
    records: DataRecords, signals: Sequence[SignalHeader], found: Recording
) -> list[Annotation]:
    """The events in the trigger channels, each read at its own rate so that no pulse is missed."""

    def events(signal: SignalHeader) -> list[Annotation]:
        codes = (
            trigger_codes(signal.label, np.round(signal.values(raw))) for raw in records.batches()
        )
        return common.trigger_events(codes, signal.count / records.seconds)

    pairs = zip(signals, found.channels, strict=True)
    return common.named_events({c.name: events(s) for s, c in pairs if c.type == "trigger"})


def _column(signal: SignalHeader, warnings: list[str]) -> Column:
    if signal.gain is None and guess_type(signal.label) != "trigger":
        warnings.append(f"{signal.label} has no valid range in the header: read as misc, unscaled.")
        return Column(signal.label, signal.unit, "misc")
    return Column(signal.label, signal.unit, signal.type).with_facts(signal.facts)


def _margin(pairs: Sequence[tuple[SignalHeader, Channel]], count: int) -> int:
    """The records to read beyond either end, so that resampling does not depend on the cut."""
    others = [s.count for s, c in pairs if c.is_voltage and s.count != count]
    if any(max(count, other) // math.gcd(count, other) > _MAX_RATIO for other in others):
        raise InputError("Its channels' rates are too unlike to combine. Export them at one rate.")
    return math.ceil(_RESAMPLER_REACH / min(count, *others)) + 1 if others else 0


def _resample(values: Array, up: int, down: int, level: float) -> Array:
    from scipy.signal import resample_poly

    # Without its offset, which the filter would turn into ripple.
    return np.asarray(resample_poly(values - level, up, down, padtype="edge") + level)
