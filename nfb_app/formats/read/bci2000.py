"""Reads BCI2000 .dat files. MNE ignores their gains and channel names."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote_to_bytes

import numpy as np

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Annotation, Recording
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.eeg.units import microvolts_per
from nfb_app.formats.read import common
from nfb_app.formats.read.common import Column, Hints
from nfb_app.formats.read.data_records import DataRecords

MAX_HEADER_BYTES = 16 << 20
_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_EVENT_STATES = ("StimulusCode", "StimulusType", "TargetCode", "ResultCode", "Feedback")
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?)([^\d]*)", re.ASCII)


def read_bci2000(path: Path, hints: Hints) -> Recording:
    with path.open("rb") as file:
        first = dict(re.findall(r"(\w+)=\s*(\S+)", common.header_text(file.readline(512)).lower()))
    length, count = _size(first, "headerlen"), _size(first, "sourcech")
    common.check_channel_count(count)
    if length > MAX_HEADER_BYTES:
        raise common.damaged(
            f"its header claims {length:,} bytes; the limit is {MAX_HEADER_BYTES:,}"
        )
    dtype = _TYPES.get(first.get("dataformat", "int16"))
    if dtype is None:
        raise common.damaged(f"its data format is {first['dataformat']!r}")
    lines = common.header_text(common.read_header(path, 0, length)).split("\n")[1:]
    values = count * int(dtype[2:])
    size = values + _size(
        first, "statevectorlen" if "statevectorlen" in first else "statevectorlength"
    )
    parameters = _parameters(lines)
    rate = _rate(parameters, hints)
    held, rest = divmod(path.stat().st_size - length, size)
    if held == 0:
        raise common.no_samples()
    records = DataRecords(path, length, size, held, 1 / rate)
    warnings = [common.cut_short(held / rate)] if rest else []
    offsets = [number for number, _ in _quantities(parameters, "SourceChOffset", count)] or [0.0]
    gains = _quantities(parameters, "SourceChGain", count) or [(1.0, "?")] * count
    names = _list(parameters, "ChannelNames")
    columns = [
        Column(names[i] if i < len(names) else f"Ch{i + 1}", unit or "uV")
        for i, (_, unit) in enumerate(gains)
    ]
    channels, scales = common.resolve_channels(columns, hints, warnings)
    scales *= [gain for gain, _ in gains]

    def fetch(start: int, stop: int) -> Array:
        digits = np.ascontiguousarray(records.read(start, stop)[:, :values]).view(dtype)
        return np.asarray((common.as_samples(digits) - np.array(offsets)) * scales)

    info = StreamInfo(rate, channels, details={"format": "BCI2000"})
    events = _events(records, lines, values, rate)
    found = Recording(info, held, fetch, tuple(events), warnings=tuple(warnings))
    return replace(found, annotations=common.with_events(found, common.channel_events(found)))


def _size(first: dict[str, str], name: str) -> int:
    if not re.fullmatch(r"[0-9]{1,12}", first.get(name, "")):
        raise common.damaged(f"its first line gives no number for {name}")
    return int(first[name])


def _parameters(lines: list[str]) -> dict[str, list[str]]:
    """The words after each name, from lines of the form 'Section type Name= words // comment'."""
    rows = (line.partition("//")[0].split() for line in lines)
    return {row[2][:-1]: row[3:] for row in rows if len(row) > 3 and row[2].endswith("=")}


def _list(parameters: dict[str, list[str]], name: str) -> list[str]:
    """A list's entries, which follow either their number or their labels in braces."""
    words = parameters.get(name, ["0"])
    if words[0] == "{" and "}" in words:
        count = words.index("}") - 1
        entries = words[count + 2 : 2 * count + 2]
    else:
        entries = words[1 : 1 + int(words[0])] if re.fullmatch(r"[0-9]{1,9}", words[0]) else []
    return [
        "" if entry == "%" else common.header_text(unquote_to_bytes(entry)) for entry in entries
    ]


def _quantities(parameters: dict[str, list[str]], name: str, count: int) -> list[tuple[float, str]]:
    """A number and its unit for every channel; none if the header leaves them to the amplifier."""
    entries = _list(parameters, name)[:count]
    if entries in ([], ["auto"]):
        return []
    found = [match for entry in entries if (match := _QUANTITY.fullmatch(entry[:40]))]
    if len(found) < count or any(m[2] and microvolts_per(m[2]) is None for m in found):
        raise common.damaged(f"its {name} does not give a number for each of {count} channels")
    return [(float(match[1]), match[2]) for match in found]


def _rate(parameters: dict[str, list[str]], hints: Hints) -> float:
    match = _QUANTITY.fullmatch(parameters.get("SamplingRate", [""])[0][:40])
    if match is not None:
        factor = {"": 1.0, "hz": 1.0, "khz": 1e3}.get(match[2].lower(), math.nan)
        return common.check_rate(float(match[1]) * factor)
    if hints.rate is None:
        raise InputError(f"Its header gives no sampling rate. {common.RATE_REMEDY}")
    return hints.rate


def _events(records: DataRecords, lines: list[str], start: int, rate: float) -> list[Annotation]:
    """Annotates each step of a task's state to a new code, as in 'TargetCode 2'."""
    states = {}
    for line in lines:
        match = re.fullmatch(r"(\w+) (\d\d?) \d+ (\d{1,6}) ([0-7])", line.strip(), re.ASCII)
        if match and match[1] in _EVENT_STATES:
            states[match[1]] = int(match[2]), start + int(match[3]), int(match[4])
    events = []
    for name, (bits, byte, bit) in states.items():
        if bits <= 32 and 8 * byte + bit + bits <= 8 * records.size:
            events += common.trigger_events(_state(records, bits, byte, bit), rate, f"{name} ")
    return events


def _state(records: DataRecords, bits: int, byte: int, bit: int) -> Iterator[Array]:
    for raw in records.batches():
        part = raw[:, byte : byte + (bit + bits + 7) // 8].astype(np.int64)
        whole = (part << 8 * np.arange(part.shape[1])).sum(axis=1)
        yield ((whole >> bit) & ((1 << bits) - 1)).astype(np.float64)
