"""Reads EDF, EDF+, BDF and BDF+, a few records at a time.

MNE joins the pieces of a discontinuous file in silence and edfio loads a BDF whole, so the
records are decoded here. The tests hold the values to both.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nfb_app.eeg.channels import Channel, ChannelType, guess_type
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Annotation, Gap, Recording
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.formats import common
from nfb_app.formats.common import Column, Hints
from nfb_app.formats.edf_header import Header, Signal, read_header

_TAL = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?\x14([^\0]*)")
_CODES = re.compile(r"STATUS|TRIG|STI\b|STIM", re.IGNORECASE)
# How our exports keep a type that the label does not give away: in the transducer field.
TRANSDUCERS: dict[ChannelType, str] = {
    "eeg": "EEG electrode", "eog": "EOG electrode", "emg": "EMG electrode",
    "ecg": "ECG electrode", "trigger": "Trigger codes", "misc": "Other sensor",
}  # fmt: skip
_RESAMPLER_REACH = 10  # samples of the slower rate, to either side, in scipy's resample_poly


@dataclass(frozen=True)
class _Records:
    path: Path
    header: Header
    count: int

    def raw(self, first: int, last: int) -> NDArray[np.uint8]:
        size = self.header.record_size
        with self.path.open("rb") as file:
            file.seek(self.header.size + first * size)
            raw = file.read((last - first) * size)
        return np.frombuffer(raw, np.uint8).reshape(last - first, size)

    def batches(self) -> Iterator[NDArray[np.uint8]]:
        step = max(1, (1 << 22) // self.header.record_size)
        for first in range(0, self.count, step):
            yield self.raw(first, min(first + step, self.count))

    def cut(self, raw: NDArray[np.uint8], signal: Signal) -> NDArray[np.uint8]:
        return raw[:, signal.start : signal.start + signal.count * self.header.width]

    def values(self, raw: NDArray[np.uint8], signal: Signal) -> Array:
        part = np.ascontiguousarray(self.cut(raw, signal))
        if self.header.width == 2:
            digits: NDArray[np.signedinteger] = part.view("<i2").ravel()
        else:
            padded = np.zeros((part.size // 3, 4), np.uint8)
            padded[:, 1:] = part.reshape(-1, 3)
            digits = padded.view("<i4").ravel() >> 8
            if signal.label == "Status" and signal.transducer != TRANSDUCERS["trigger"]:
                return (digits & 0xFFFF).astype(np.float64)  # above them: BioSemi's own state
        if not _is_calibrated(signal):
            return digits.astype(np.float64)
        return digits * signal.gain + signal.offset


def read_edf(path: Path, hints: Hints) -> Recording:
    header = read_header(path)
    signals = [signal for signal in header.signals if not signal.is_annotations]
    if not signals:
        raise InputError(
            "It holds annotations only and no signal. Open the recording that they belong to."
        )
    if header.record_seconds <= 0:
        raise common.damaged(f"its records claim to last {header.record_seconds:g} s")
    warnings: list[str] = []
    channels, scales = common.resolve_channels(
        [_column(signal, warnings) for signal in signals], hints, warnings
    )
    count = _common_count(signals, channels)
    rate = common.check_rate(float(f"{count / header.record_seconds:.12g}"))
    if others := [signal.label for signal in signals if signal.count != count]:
        warnings.append(
            f"Recorded at another rate, and brought to {rate:g} Hz: {common.listed(others)}."
        )
    records = _Records(path, header, _record_count(path, header, warnings))
    margin = 0
    if slower := [
        s.count for s, c in zip(signals, channels, strict=True) if c.is_voltage and s.count != count
    ]:
        margin = math.ceil(_RESAMPLER_REACH / min(count, *slower)) + 1
    levels = [records.values(records.raw(0, 1), signal)[0] for signal in signals] if margin else []

    def fetch(start: int, stop: int) -> Array:
        first = max(0, start // count - margin)
        raw = records.raw(first, min(records.count, -(-stop // count) + margin))
        start, stop = start - first * count, stop - first * count
        block = np.empty((stop - start, len(signals)))
        for i, signal in enumerate(signals):
            values = records.values(raw, signal)
            if signal.count == count:
                block[:, i] = values[start:stop]
            elif channels[i].is_voltage:
                block[:, i] = _resample(values, count, signal.count, levels[i])[start:stop]
            else:
                block[:, i] = values[np.arange(start, stop) * signal.count // count]
        return block * scales

    annotations, gaps = _timeline(records, count, rate, warnings)
    if not annotations:
        annotations = _trigger_events(records, signals)
    info = StreamInfo(
        rate,
        channels,
        device=header.equipment,
        details={"format": "BDF" if header.width == 3 else "EDF"},
    )
    return Recording(
        info, records.count * count, fetch, tuple(annotations), tuple(gaps), tuple(warnings)
    )


def _is_calibrated(signal: Signal) -> bool:
    return abs(signal.gain) < 1e30 and abs(signal.offset) < 1e30


def _column(signal: Signal, warnings: list[str]) -> Column:
    kind = next((kind for kind, text in TRANSDUCERS.items() if text == signal.transducer), None)
    if kind == "eeg" and guess_type(signal.label) != "misc":
        kind = None  # other programs write these words for every electrode
    if not _is_calibrated(signal) and guess_type(signal.label) != "trigger":
        warnings.append(
            f"{signal.label} has no valid range in the header: read as misc, in counts."
        )
        kind = "misc"
    return Column(signal.label, signal.unit, kind)


def _common_count(signals: Sequence[Signal], channels: Sequence[Channel]) -> int:
    """The samples in a record of the fastest EEG channel, or else of the fastest voltage."""
    pairs = zip(signals, channels, strict=True)
    return max((c.type == "eeg", c.is_voltage, s.count) for s, c in pairs)[2]


def _resample(values: Array, up: int, down: int, level: float) -> Array:
    from scipy.signal import resample_poly

    # Without its offset, which the filter would turn into ripple.
    return np.asarray(resample_poly(values - level, up, down, padtype="edge") + level)


def _record_count(path: Path, header: Header, warnings: list[str]) -> int:
    held, rest = divmod(path.stat().st_size - header.size, header.record_size)
    claimed, seconds = header.claimed_records, header.record_seconds
    if held == 0:
        raise common.no_samples()
    if claimed > held or (claimed <= 0 and rest):
        warnings.append(
            common.cut_short(held * seconds, claimed * seconds if claimed > 0 else None)
        )
    elif claimed < held:
        warnings.append(
            f"The header counts {claimed} records and the file holds {held}: it was probably "
            "never closed. All are read."
        )
    return held


def _timeline(
    records: _Records, count: int, rate: float, warnings: list[str]
) -> tuple[list[Annotation], list[Gap]]:
    """Annotations, moved from clock time to recorded time, and the gaps between records."""
    pieces: list[tuple[float, int]] = []  # (clock time, sample) at which each piece starts
    found: list[tuple[float, float, str]] = []
    gaps = []
    for record, (began, notes) in enumerate(_annotation_lists(records)):
        found += notes
        if len(found) > common.MAX_ANNOTATIONS:
            raise common.damaged(f"it holds over {common.MAX_ANNOTATIONS:,} annotations")
        sample = record * count
        if not pieces:
            pieces.append((began or 0.0, 0))
        elif began is not None and records.header.discontinuous:
            late = began - pieces[-1][0] - (sample - pieces[-1][1]) / rate
            if late > 0.5 / rate:
                gaps.append(Gap(sample, round(late, 9), "the recording was interrupted"))
                pieces.append((began, sample))
    if records.header.discontinuous and not pieces:
        warnings.append("The file says that it has gaps, but not where they are.")
    starts = [began for began, _ in pieces]
    ends = [sample for _, sample in pieces[1:]] + [math.inf]

    def recorded(time: float) -> float:
        piece = max(0, bisect_right(starts, time) - 1)
        return min(pieces[piece][1] / rate + time - starts[piece], ends[piece] / rate)

    return [
        Annotation(
            recorded(onset), recorded(onset + length) - recorded(onset) if gaps else length, text
        )
        for onset, length, text in found
    ], gaps


def _annotation_lists(
    records: _Records,
) -> Iterator[tuple[float | None, list[tuple[float, float, str]]]]:
    """For each record, when it began and its (onset, duration, text) entries."""
    signals = [signal for signal in records.header.signals if signal.is_annotations]
    for raw in records.batches() if signals else ():
        for row in zip(*(records.cut(raw, signal) for signal in signals), strict=True):
            lists = _TAL.findall(b"\0".join(part.tobytes() for part in row))
            timed = lists and lists[0][2].startswith(b"\x14")
            yield (
                float(lists[0][0]) if timed else None,
                [
                    (float(onset), float(duration or 0), common.header_text(text))
                    for onset, duration, texts in lists
                    for text in texts.split(b"\x14")
                    if text
                ],
            )


def _trigger_events(records: _Records, signals: Sequence[Signal]) -> list[Annotation]:
    signal = next((signal for signal in signals if _CODES.match(signal.label)), None)
    if signal is None:
        return []
    codes = (np.round(records.values(raw, signal)) for raw in records.batches())
    return common.trigger_events(codes, signal.count / records.header.record_seconds)
