"""Reads EDF, EDF+, BDF and BDF+.

MNE joins the pieces of a discontinuous file in silence and edfio loads a BDF whole, so the
records are decoded here. The tests hold the values to both.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import ChannelType
from nfb_app.eeg.recording import Annotation, Gap, Recording
from nfb_app.formats.channel_facts import ChannelFacts
from nfb_app.formats.read import common
from nfb_app.formats.read.common import Hints, header_text
from nfb_app.formats.read.data_records import (
    INT24,
    DataRecords,
    SignalHeader,
    check_signals,
    read_signals,
    status_events,
)

BDF_MAGIC = b"\xffBIOSEMI"
# Label, transducer, unit, physical and digital range, filters, samples a record, reserved.
SIGNAL_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
# How our exports keep what EDF has no field for: in the transducer and equipment fields.
TRANSDUCERS: dict[ChannelType, str] = {
    "eeg": "type: EEG", "eog": "type: EOG", "emg": "type: EMG", "ecg": "type: ECG",
    "exg": "type: EXG", "ppg": "type: PPG", "trigger": "type: trigger", "misc": "type: misc",
}  # fmt: skip
SIMULATED = "nfb-app_simulated"

_TAL = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?\x14([^\0]*)")
_HIGHPASS = re.compile(
    r"\b(?:HPF?|TC(?=\W*[\d.,]+\s*s\b))\s*[:=]?\s*(?:DC|(\d*[.,]?\d+)\s*(s\b)?)", re.IGNORECASE
)
_LOWPASS = re.compile(r"\bLPF?\s*[:=]?\s*(\d*[.,]?\d+)\s*(k?)", re.IGNORECASE)
_Entry = tuple[float, float, str]  # onset by the clock, duration, text


def read_edf(path: Path, hints: Hints) -> Recording:
    main = common.read_header(path, 0, 256)
    count = common.check_channel_count(int(_number(main[252:256], "number of signals")))
    bdf = main.startswith(BDF_MAGIC)
    every = _signals(common.read_header(path, 256, 256 * count), count, bdf)
    notes = [s for s in every if s.label in ("EDF Annotations", "BDF Annotations")]
    signals = [s for s in every if s not in notes]
    if not signals:
        raise InputError(
            "It holds annotations only and no signal. Open the recording that they belong to."
        )
    warnings: list[str] = []
    records = _records(path, main, every, warnings)
    found = read_signals(records, signals, hints)
    broken = main[192:197] in (b"EDF+D", b"BDF+D")
    if broken and not notes:
        warnings.append("The file says that it has gaps, but not where they are.")
    annotations, gaps = _timeline(records, notes, found, broken)
    equipment = _equipment(main)
    return replace(
        found,
        info=replace(
            found.info,
            device=equipment.replace("_", " "),
            simulated=equipment == SIMULATED,
            details={"format": "BDF" if bdf else "EDF"},
        ),
        annotations=common.with_events(
            replace(found, annotations=tuple(annotations)), status_events(records, signals, found)
        ),
        gaps=tuple(gaps),
        warnings=(*warnings, *found.warnings),
    )


def _signals(table: bytes, count: int, bdf: bool) -> list[SignalHeader]:
    types = {text: kind for kind, text in TRANSDUCERS.items()}
    signals: list[SignalHeader] = []
    for name, transducer, unit, *ends, filters, samples, _ in common.fields(
        table, count, SIGNAL_WIDTHS
    ):
        type_text, *words = header_text(transducer).split("; ")
        label, kind = header_text(name), types.get(type_text)
        low, high, first, last = (_float(end) for end in ends)
        # Above its 16 trigger bits, BioSemi's Status channel holds the amplifier's own state.
        status = bdf and kind is None and label == "Status"
        signals.append(
            SignalHeader(
                label,
                header_text(unit),
                (low, high, first, last),
                count=int(_number(samples, "number of samples in a record")),
                start=signals[-1].stop if signals else 0,
                dtype=INT24 if bdf else "<i2",
                type=kind,
                mask=0xFFFF if status else None,
                highpass=_highpass(header_text(filters)),
                lowpass=_lowpass(header_text(filters)),
                facts=ChannelFacts.from_words(words if kind else ()),
            )
        )
    check_signals(signals)
    return signals


def _highpass(filters: str) -> float | None:
    """Reads the corner from text such as 'HP:0.1Hz LP:75Hz', 'HP: DC' or 'HP:0.3s'."""
    match = _HIGHPASS.search(filters)
    if match is None:
        return None
    value = float((match[1] or "0").replace(",", "."))
    return 1 / (2 * math.pi * value) if value and match[2] else value


def _lowpass(filters: str) -> float | None:
    match = _LOWPASS.search(filters)
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) if match else None


def _float(field: bytes) -> float:
    try:
        return float(header_text(field).replace(",", "."))
    except ValueError:
        return math.nan


def _number(field: bytes, name: str) -> float:
    value = _float(field)
    if not math.isfinite(value):
        raise common.damaged(f"its {name} is {header_text(field)!r}, which is no number")
    return value


def _equipment(main: bytes) -> str:
    words = header_text(main[88:168]).split()
    return words[4] if len(words) > 4 and words[0] == "Startdate" and words[4] != "X" else ""


def _records(
    path: Path, main: bytes, signals: Sequence[SignalHeader], warnings: list[str]
) -> DataRecords:
    offset, size = 256 * (len(signals) + 1), signals[-1].stop
    claimed = int(_number(main[236:244], "number of records"))
    seconds = _number(main[244:252], "record duration")
    held, rest = divmod(path.stat().st_size - offset, size)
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
    return DataRecords(path, offset, size, held, seconds)


def _timeline(
    records: DataRecords, notes: Sequence[SignalHeader], found: Recording, broken: bool
) -> tuple[list[Annotation], list[Gap]]:
    """Annotations, moved from clock time to recorded time, and the gaps between records."""
    rate, count = found.rate, found.n_samples // records.count
    clock: list[float] = []  # when each unbroken piece starts, by the clock
    recorded: list[float] = []  # and in recorded time
    entries: list[_Entry] = []
    gaps = []
    for record, (began, listed) in enumerate(_annotation_lists(records, notes)):
        entries += listed
        if len(entries) > common.MAX_ANNOTATIONS:
            raise common.damaged(f"it holds over {common.MAX_ANNOTATIONS:,} annotations")
        now = record * count / rate
        if clock:
            late = 0.0 if began is None else began - clock[-1] - (now - recorded[-1])
            if not broken or late <= 0.5 / rate:
                continue
            gaps.append(Gap(record * count, round(late, 9), "the recording was interrupted"))
        clock.append(began or 0.0)
        recorded.append(now)
    recorded.append(math.inf)

    def moved(time: float) -> float:
        piece = max(0, bisect_right(clock, time) - 1)
        return min(recorded[piece] + time - clock[piece], recorded[piece + 1])

    return [
        Annotation(moved(onset), moved(onset + length) - moved(onset) if gaps else length, text)
        for onset, length, text in entries
    ], gaps


def _annotation_lists(
    records: DataRecords, notes: Sequence[SignalHeader]
) -> Iterator[tuple[float | None, list[_Entry]]]:
    """Yields for each record when it began and what is noted in it."""
    for raw in records.batches() if notes else ():
        for row in np.hstack([raw[:, signal.start : signal.stop] for signal in notes]):
            lists = _TAL.findall(row.tobytes())
            timed = lists and lists[0][2].startswith(b"\x14")
            entries = [
                (float(onset), float(duration or 0), header_text(text))
                for onset, duration, texts in lists
                for text in texts.split(b"\x14")
                if text
            ]
            yield float(lists[0][0]) if timed else None, entries
