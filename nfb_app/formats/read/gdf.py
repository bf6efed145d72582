"""Reads GDF 1 and 2.

MNE takes a Latin-1 µV for volts, and cannot open a file that has lost its end.
"""

import math
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Annotation, Gap, Recording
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

# Label, transducer, unit, physical and digital range, filters, samples a record, type, the rest.
_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 4, 4, 32)
_TYPES = {
    1: "<i1", 2: "<u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8",
    16: "<f4", 17: "<f8", 279: INT24,
}  # fmt: skip
_UNITS = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_NEW_SEGMENT = "32766"


def read_gdf(path: Path, hints: Hints) -> Recording:
    main = common.read_header(path, 0, 256)
    try:
        version = float(main[4:8])
    except ValueError:
        raise common.damaged("its header names no version of GDF") from None
    old = version < 1.9
    count = common.check_channel_count(_whole(main[252:256] if old else main[252:254]))
    signals = _signals(common.read_header(path, 256, 256 * count), count, old)
    offset = _whole(main[184:192]) if old else 256 * _whole(main[184:186])
    if offset < 256 * (count + 1):
        raise common.damaged(f"its header claims a length of {offset} bytes")
    claimed, above, below = struct.unpack_from("<qII", main, 236)
    seconds = above / below if below else math.nan
    if version >= 2.21:  # from here on the pair may be one floating-point number
        (exact,) = struct.unpack_from("<d", main, 244)
        seconds = exact if 1e-9 < exact < 1e9 else seconds
    held = (path.stat().st_size - offset) // signals[-1].stop
    if held <= 0 or claimed == 0:
        raise common.no_samples()
    records = DataRecords(
        path, offset, signals[-1].stop, held if claimed < 0 else min(held, claimed), seconds
    )
    found = read_signals(records, signals, hints)
    warnings = list(found.warnings)
    events = []
    if claimed > held:
        warnings.append(
            common.cut_short(found.duration, claimed * seconds) + " Its events are lost."
        )
    elif claimed > 0:
        events = _events(records, version, found.rate, warnings)
    starts = {round(event.onset * found.rate) for event in events if event.text == _NEW_SEGMENT}
    return replace(
        found,
        info=replace(found.info, details={"format": "GDF"}),
        annotations=common.with_events(
            replace(found, annotations=tuple(events)), status_events(records, signals, found)
        ),
        gaps=tuple(Gap(sample, 0.0, common.UNTIMED_BREAK) for sample in starts),
        warnings=tuple(warnings),
    )


def _whole(raw: bytes) -> int:
    return int.from_bytes(raw, "little")


def _signals(table: bytes, count: int, old: bool) -> list[SignalHeader]:
    signals: list[SignalHeader] = []
    for name, _, unit, *ends, filters, samples, kind, _ in common.fields(table, count, _WIDTHS):
        label, dtype = header_text(name), _TYPES.get(_whole(kind))
        if dtype is None:
            raise InputError(
                f"Channel {label!r} is stored as GDF type {_whole(kind)}, which cannot be read. "
                "Export the file as EDF or BDF."
            )
        signals.append(
            SignalHeader(
                label,
                header_text(unit) if old else _UNITS.get(_whole(unit[6:]), header_text(unit[:6])),
                struct.unpack("<ddqq" if old else "<dddd", b"".join(ends)),
                count=_whole(samples),
                start=signals[-1].stop if signals else 0,
                dtype=dtype,
                highpass=None if old else _corner(filters, 72),
                lowpass=None if old else _corner(filters, 68),
            )
        )
    check_signals(signals)
    return signals


def _corner(filters: bytes, at: int) -> float | None:
    """GDF 2 ends this field with the low-pass, the high-pass and the notch; NaN is unknown."""
    (hertz,) = struct.unpack_from("<f", filters, at)
    return round(hertz, 6) if 0 < hertz < 1000 else None


def _events(
    records: DataRecords, version: float, rate: float, warnings: list[str]
) -> list[Annotation]:
    at = records.offset + records.count * records.size
    room = records.path.stat().st_size - at - 8
    if room < 0:
        return []
    head = common.read_bytes(records.path, at, 8)
    if version < 1.94:
        clock, count = float(_whole(head[1:4])), _whole(head[4:])
    else:
        count, clock = _whole(head[1:4]), struct.unpack("<f", head[4:])[0]
    size = count * (12 if head[0] & 2 else 6)
    if size > room or count > common.MAX_ANNOTATIONS:
        warnings.append(
            "The table of events at the file's end is cut short (truncated) and is left out."
        )
        return []
    table = common.read_bytes(records.path, at + 8, size)
    clock = clock if 1e-3 < clock < 1e9 else rate
    positions = np.frombuffer(table, "<u4", count).tolist()
    codes = np.frombuffer(table, "<u2", count, 4 * count).tolist()
    lengths = np.frombuffer(table, "<u4", count, 8 * count).tolist() if head[0] & 2 else [0] * count
    return [
        Annotation((position - 1) / clock, length / clock, str(code))
        for position, code, length in zip(positions, codes, lengths, strict=True)
    ]
