"""The header that EDF and BDF share."""

import math
from dataclasses import dataclass
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.formats.common import check_channel_count, damaged, header_text

MAX_RECORD_VALUES = 1 << 24
BDF_MAGIC = b"\xffBIOSEMI"
# Label, transducer, unit, physical and digital range, filters, samples a record, reserved.
SIGNAL_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)


@dataclass(frozen=True)
class Signal:
    label: str
    transducer: str
    unit: str
    gain: float  # NaN where the ranges give none
    offset: float
    count: int  # samples a record
    start: int  # bytes into a record

    @property
    def is_annotations(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class Header:
    width: int  # bytes a sample
    equipment: str
    discontinuous: bool
    claimed_records: int  # -1 if the recording was never closed
    record_seconds: float
    signals: tuple[Signal, ...]

    @property
    def size(self) -> int:
        return 256 * (len(self.signals) + 1)

    @property
    def record_size(self) -> int:
        return self.signals[-1].start + self.signals[-1].count * self.width


def read_header(path: Path) -> Header:
    with path.open("rb") as file:
        main = file.read(256)
        if len(main) < 256:
            raise damaged("it ends inside its header")
        count = check_channel_count(int(_number(main[252:256], "number of signals")))
        table = file.read(256 * count)
    if len(table) < 256 * count:
        raise damaged(f"it ends inside its header, which claims {count:,} signals")
    width = 3 if main.startswith(BDF_MAGIC) else 2
    signals = _signals(table, count, width)
    values = max(signal.count for signal in signals) * count
    if values > MAX_RECORD_VALUES:
        raise InputError(
            f"Its header claims {values:,} values in one data record, beyond the limit of "
            f"{MAX_RECORD_VALUES:,}. Use another copy, or export it with shorter records."
        )
    recording = header_text(main[88:168]).split()
    named = len(recording) > 4 and recording[0] == "Startdate" and recording[4] != "X"
    return Header(
        width=width,
        equipment=recording[4].replace("_", " ") if named else "",
        discontinuous=main[192:197] in (b"EDF+D", b"BDF+D"),
        claimed_records=int(_number(main[236:244], "number of records")),
        record_seconds=_number(main[244:252], "record duration"),
        signals=signals,
    )


def _signals(table: bytes, count: int, width: int) -> tuple[Signal, ...]:
    fields, at = [], 0
    for size in SIGNAL_WIDTHS:
        fields.append([table[at + i * size : at + (i + 1) * size] for i in range(count)])
        at += size * count
    signals, start = [], 0
    for label, transducer, unit, *ranges, _, samples, _ in zip(*fields, strict=True):
        low, high, first, last = (_float(field) for field in ranges)
        gain = (high - low) / (last - first) if last != first and high != low else math.nan
        n = int(_number(samples, "number of samples in a record"))
        if n < 1:
            raise damaged(f"signal '{header_text(label)}' claims {n} samples in a record")
        texts = header_text(label), header_text(transducer), header_text(unit)
        signals.append(Signal(*texts, gain, low - first * gain, n, start))
        start += n * width
    return tuple(signals)


def _float(field: bytes) -> float:
    try:
        value = float(header_text(field).replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 else math.nan


def _number(field: bytes, name: str) -> float:
    value = _float(field)
    if math.isnan(value):
        raise damaged(f"its {name} is {header_text(field)!r}, which is no number")
    return value
