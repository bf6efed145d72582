"""Writes EDF+ and BDF+ in two passes over the samples, never holding them all."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from pathlib import Path

import numpy as np

from nfb_app.eeg.channels import Channel
from nfb_app.eeg.errors import InputError, listed
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.recording import Annotation, Recording
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.formats import gap_annotations as marks
from nfb_app.formats.channel_facts import facts_to_export
from nfb_app.formats.read.channel_statistics import ChannelStatistics, survey, with_progress
from nfb_app.formats.read.edf import BDF_MAGIC, SIGNAL_WIDTHS, SIMULATED, TRANSDUCERS

COARSE_STEP_UV = 0.25
_MAX_RECORD_BYTES = 61_440  # what the standard recommends
_STAMP_BYTES = 24  # room for the time at which a record begins
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@dataclass(frozen=True)
class _Shape:
    """How samples and annotations are spread over records."""

    count: int  # samples of each channel in a record
    seconds: str  # a record's duration, as the header spells it
    records: int
    note_bytes: int


def write_edf(
    recording: Recording,
    path: Path,
    *,
    bdf: bool = False,
    patient: str = "",
    started: datetime | None = None,
    progress: Progress = no_progress,
) -> list[str]:
    """Returns warnings. Gaps are annotations, since few programs honour a discontinuous file."""
    width = 3 if bdf else 2
    top = (1 << (8 * width - 1)) - 1
    seen = survey(recording, lambda share: progress(share / 2))
    labels = _labels(recording.channels)
    ranges = [_range(seen, column, top) for column in range(len(labels))]
    notes = [
        *recording.annotations,
        *(marks.gap_annotation(gap, recording.rate) for gap in recording.gaps),
        *marks.missing_annotations(recording, seen.missing, labels),
    ]
    shape = _shape(recording, width, [len(_entry(note)) for note in notes])
    padding = shape.count * shape.records - recording.n_samples
    if padding:
        notes.append(Annotation(recording.duration, padding / recording.rate, marks.PADDING))
    # Where the header can only come close to the rate, events must keep to their samples.
    stretch = recording.rate * float(shape.seconds) / shape.count
    entries = [_entry(note, stretch) for note in sorted(notes, key=lambda note: note.onset)]
    low, high = np.array(ranges, dtype=np.float64).T
    steps = (high - low) / (2 * top + 1)
    with path.open("wb") as file:
        file.write(_main_header(recording, shape, bdf, patient, started))
        file.write(_signal_header(recording.info, labels, ranges, shape, width))
        lists = _annotation_lists(entries, shape)
        for block in _filled(recording, seen, shape.count, lambda share: progress(0.5 + share / 2)):
            digits = np.clip(np.round((block - low) / steps) - top - 1, -top - 1, top)
            by_record = digits.reshape(-1, shape.count, len(labels)).transpose(0, 2, 1)
            for record in by_record.astype("<i4" if bdf else "<i2", order="C"):
                # Of each 32 bits, the first three bytes.
                samples = np.ndarray(record.size, "V3", record, strides=(4,)) if bdf else record
                file.write(samples.tobytes() + next(lists))
    return _warnings(recording, seen, steps, padding, bdf)


def _ascii(text: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^ -~]", " ", plain).strip()


def _labels(channels: Sequence[Channel]) -> list[str]:
    labels: list[str] = []
    for number, channel in enumerate(channels, 1):
        label = _ascii(channel.name)[:16].strip()
        while not label or label in labels or label.endswith("DF Annotations"):
            label, number = f"{label[:10].strip() or 'Ch'}#{number}", number + len(channels)
        labels.append(label)
    return labels


def _range(seen: ChannelStatistics, column: int, top: int) -> tuple[str, str]:
    """Chooses a range just wide enough for the channel, so that its offset costs no resolution."""
    low, high = float(seen.low[column]), float(seen.high[column])
    if seen.whole[column] and high - low <= 2 * top + 1:  # codes stay exact, at one step a count
        low = -top - 1 if -top - 1 <= low and high <= top else low
        high = low + 2 * top + 1
    elif high - low < 1e-3:
        low, high = low - 1e-3, high + 1e-3
    margin = 0.0 if low < high else abs(low) * 1e-6
    return _field(low - margin, ROUND_FLOOR), _field(high + margin, ROUND_CEILING)


def _field(value: float, rounding: str) -> str:
    """The nearest number in this direction that fits in eight characters."""
    exact = Decimal(value)
    for places in range(6, -1, -1) if abs(value) < 1e8 else ():
        text = f"{exact.quantize(Decimal(10) ** -places, rounding):f}"
        if len(text) <= 8:
            return text.rstrip("0").rstrip(".") if places else text
    return f"{Context(2, rounding).create_decimal(exact):e}"


def _seconds(value: float | Decimal) -> str:
    return f"{value:.9f}".rstrip("0").rstrip(".")


def _entry(note: Annotation, stretch: float = 1.0) -> bytes:
    text = re.sub(r"[\x00-\x1f]+", " ", note.text).strip() or "marker"
    duration = f"\x15{_seconds(note.duration * stretch)}" if note.duration > 0 else ""
    onset = _seconds(max(note.onset, 0.0) * stretch)
    return f"+{onset}{duration}\x14{text}\x14\0".encode(errors="replace")


def _shape(recording: Recording, width: int, sizes: Sequence[int]) -> _Shape:
    """Records that spell the rate exactly and need the least padding, at a sensible file size."""
    rate, length = recording.rate, recording.n_samples
    if length == 0:
        raise InputError("The recording holds no samples, so there is nothing to export.")
    # With room for the padding's entry, and for times that gain digits when stretched.
    longest, total = max([*sizes, 40]) + 20, sum(sizes) + 20 * len(sizes) + 60
    shapes = []
    for count in range(1, math.ceil(10 * rate) + 1):
        seconds = f"{count / rate:.6f}"[:8].rstrip("0").rstrip(".")
        records = -(-length // count)
        room = _STAMP_BYTES + longest + total // records
        shapes.append(_Shape(count, seconds, records, -(-room // width) * width))

    def cost(shape: _Shape) -> tuple[float, ...]:
        error = abs(shape.count / float(shape.seconds) - rate)
        size = shape.count * len(recording.channels) * width
        bloated = shape.note_bytes > size and shape.note_bytes * shape.records > 1 << 22
        oversized = size + shape.note_bytes > _MAX_RECORD_BYTES or shape.count > math.ceil(rate)
        # Every record has its annotation bytes, and costs its readers time.
        extra = (_STAMP_BYTES + longest) * (shape.records - length / rate)
        short = shape.count < rate / 10 or extra > max(1 << 16, size * shape.records / 20)
        padding = -length % shape.count
        return error, bloated, oversized, short, 0 if short else padding, -shape.count

    return min(shapes, key=cost)


def _annotation_lists(entries: Sequence[bytes], shape: _Shape) -> Iterator[bytes]:
    """Each record's annotation bytes. Entries go into the first record with room."""
    done = 0
    for record in range(shape.records):
        content = f"+{_seconds(record * Decimal(shape.seconds))}\x14\x14\0".encode()
        while done < len(entries) and len(content) + len(entries[done]) <= shape.note_bytes:
            content += entries[done]
            done += 1
        yield content.ljust(shape.note_bytes, b"\0")


def _filled(
    recording: Recording, seen: ChannelStatistics, count: int, progress: Progress
) -> Iterator[Array]:
    """Whole records. The last known value stands in for what is missing, so no step appears."""
    held, rest = seen.first, np.empty((0, len(recording.channels)))
    for block in with_progress(recording, progress):
        known = np.isfinite(block)
        if not known.all():
            rows = np.where(known, np.arange(1, len(block) + 1)[:, None], 0)
            latest = np.maximum.accumulate(rows, axis=0)
            block = np.take_along_axis(np.vstack([held, block]), latest, axis=0)
        held, rest = block[-1], np.vstack([rest, block])
        whole = len(rest) - len(rest) % count
        yield rest[:whole]
        rest = rest[whole:]
    if len(rest):
        yield np.pad(rest, ((0, count - len(rest)), (0, 0)), mode="edge")


def _padded(fields: Sequence[tuple[object, int]]) -> bytes:
    return b"".join(str(value).encode("ascii")[:size].ljust(size) for value, size in fields)


def _main_header(
    recording: Recording, shape: _Shape, bdf: bool, patient: str, started: datetime | None
) -> bytes:
    date, when = "X", datetime(1985, 1, 1)  # the standard's way to give no date
    if started is not None and 1985 <= started.year <= 2084:
        date, when = f"{started.day:02}-{_MONTHS[started.month - 1]}-{started.year}", started
    signals = len(recording.channels) + 1
    equipment = SIMULATED if recording.info.simulated else "nfb-app"
    return (BDF_MAGIC if bdf else b"0       ") + _padded(
        [
            (f"{_ascii(patient).replace(' ', '_')[:70] or 'X'} X X X", 80),
            (f"Startdate {date} X X {equipment}", 80),
            (f"{when:%d.%m.%y%H.%M.%S}", 16),
            (256 * (signals + 1), 8),
            ("BDF+C" if bdf else "EDF+C", 44),
            (shape.records, 8),
            (shape.seconds, 8),
            (signals, 4),
        ]
    )


def _signal_header(
    info: StreamInfo,
    labels: Sequence[str],
    ranges: Sequence[tuple[str, str]],
    shape: _Shape,
    width: int,
) -> bytes:
    top = (1 << (8 * width - 1)) - 1
    digital = (-top - 1, top)
    corner = f"{_seconds(info.highpass)}Hz" if info.highpass else "DC"
    filters = "" if info.highpass is None else f"HP:{corner}"
    filters = f"{filters} LP:{_seconds(info.lowpass)}Hz".strip() if info.lowpass else filters
    facts = facts_to_export(info.channels, labels)
    rows = [
        (
            label,
            _ascii("; ".join([TRANSDUCERS[c.type], *known.as_words()])),
            "uV" if c.is_voltage else "",
            *ends,
            *digital,
            filters if c.type == "eeg" else "",
            shape.count,
            "",
        )
        for c, label, ends, known in zip(info.channels, labels, ranges, facts, strict=True)
    ]
    name = "BDF Annotations" if width == 3 else "EDF Annotations"
    rows.append((name, "", "", "-1", "1", *digital, "", shape.note_bytes // width, ""))
    return _padded([(row[i], size) for i, size in enumerate(SIGNAL_WIDTHS) for row in rows])


def _warnings(
    recording: Recording, seen: ChannelStatistics, steps: Array, padding: int, bdf: bool
) -> list[str]:
    remedy = f"Export as {'CSV' if bdf else 'BDF or CSV'} to keep the detail."
    pairs = list(zip(recording.channels, steps.tolist(), strict=True))
    warnings = []
    if coarse := {c.name: step for c, step in pairs if c.is_voltage and step > COARSE_STEP_UV}:
        warnings.append(
            f"The values of {listed(list(coarse))} span so wide a range that they are stored in "
            f"steps of up to {max(coarse.values()):.2g} µV. {remedy}"
        )
    exact = [whole and step == 1 for whole, step in zip(seen.whole, steps, strict=True)]
    if rounded := [
        c.name
        for (c, _), kept in zip(pairs, exact, strict=True)
        if c.type == "trigger" and not kept
    ]:
        warnings.append(f"The codes in {listed(rounded)} do not fit and are rounded. {remedy}")
    if seen.missing:
        warnings.append(
            "The format cannot hold missing values. The last known value stands in for them, "
            "under annotations that say 'missing'."
        )
    if padding:
        times = "once" if padding == 1 else f"{padding} times"
        warnings.append(
            f"The last sample is repeated {times} to fill the final record, under the "
            f"annotation {marks.PADDING}."
        )
    return warnings
