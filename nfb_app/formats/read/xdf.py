"""Reads one stream of an XDF file through pyxdf, with the file's markers."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import declared_type, guess_type, unnamed_sensors
from nfb_app.eeg.rates import TOLERANCE
from nfb_app.eeg.recording import Annotation, Recording
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.eeg.units import sends_volts
from nfb_app.formats.read import clock, common
from nfb_app.formats.read.common import Column, Hints
from nfb_app.formats.read.libraries import overhearing, refusing

MAX_BYTES = 4 << 30  # pyxdf holds a stream in memory
_FASTEST_MARKERS = 0.05  # seconds between most of them
_Stream = dict[str, Any]  # as pyxdf gives it


def read_xdf(path: Path, hints: Hints) -> Recording:
    import pyxdf

    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"It is beyond the limit of {MAX_BYTES >> 30} GB for XDF. Convert it to BDF."
        )
    with refusing("XDF"):
        whole = _check_chunks(path)
        with overhearing("pyxdf.pyxdf") as heard, path.open("rb") as file:
            streams = pyxdf.load_xdf(file, dejitter_timestamps=False)[0]
        warnings: list[str] = []
        stream = _choose(streams, hints.stream, warnings)
        found = _read_stream(stream, streams, hints, warnings)
    if not whole:
        warnings.append(common.cut_short(found.duration))
    elif any("corrupt" in text for text in heard):
        warnings.append("Part of the file is damaged and was skipped.")
    annotations = common.with_events(found, common.channel_events(found))
    return replace(found, annotations=annotations, warnings=tuple(warnings))


def _check_chunks(path: Path) -> bool:
    """Refuses absurd sizes before pyxdf makes room for them. False if the last chunk is cut."""
    size = path.stat().st_size
    with path.open("rb") as file:
        at = 4
        while at < size:
            file.seek(at)
            head = file.read(24)
            if head[0] not in (1, 4, 8):
                return True  # pyxdf skips to the next boundary, and says so
            start = 1 + head[0]
            length = int.from_bytes(head[1:start], "little")
            tag, content = head[start : start + 2], head[start + 6 :]
            if at + start + length > size:
                return False
            if tag == b"\x02\0":
                file.seek(at + start)
                count = file.read(min(length, 1 << 16)).partition(b"<channel_count>")[2]
                common.check_channel_count(max(1, int(count.partition(b"<")[0] or 1)))
            elif tag == b"\x03\0" and content and content[0] in (1, 4, 8):
                claimed = int.from_bytes(content[1 : 1 + content[0]], "little")
                if claimed > length:
                    raise common.damaged(f"a chunk of {length:,} bytes claims {claimed:,} samples")
            at += start + length
    return True


def _field(node: Any, *names: str) -> Any:
    """A nested entry of a stream's header, or '' where there is none."""
    for name in names:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def _is_markers(stream: _Stream) -> bool:
    info = stream["info"]
    text, rate = _field(info, "channel_format") == "string", float(_field(info, "nominal_srate"))
    if text or rate:
        return bool(text)
    # A sensor with no fixed rate sends measurements, many a second; markers are codes.
    kind, times = _field(info, "type"), stream["time_stamps"]
    if "trigger" in (guess_type(kind), guess_type(_field(info, "name"))):
        return True
    values = np.asarray(stream["time_series"], dtype=np.float64)
    busy = len(times) > 50 and np.median(np.diff(times)) < _FASTEST_MARKERS
    return guess_type(kind) == "eeg" and not busy and bool((values == values.round()).all())


def _has_rate(stream: _Stream) -> bool:
    return float(_field(stream["info"], "nominal_srate")) != 0


def _title(stream: _Stream) -> str:
    return f"{stream['info']['stream_id']} '{_field(stream['info'], 'name')}'"


def _choose(streams: list[_Stream], wanted: str | None, warnings: list[str]) -> _Stream:
    """The stream that was asked for; or else the one typed EEG, or else the largest."""
    numeric = [
        stream
        for stream in streams
        if len(stream["time_stamps"]) and _field(stream["info"], "channel_format") != "string"
    ]
    offered = ", ".join(_title(stream) for stream in numeric) or "none"
    if wanted is None:
        matching = [s for s in numeric if _has_rate(s) or _is_eeg(s)]
        if not matching:
            raise InputError(
                "It holds no stream of samples, only markers or empty ones. Choose another file."
            )
    else:
        matching = [
            stream
            for stream in numeric
            if wanted.strip().lower()
            in (str(stream["info"]["stream_id"]), _field(stream["info"], "name").lower())
        ]
        if not matching:
            raise InputError(
                f"It has no stream '{wanted}' with samples. Give a number or name: {offered}."
            )
    if len(eeg := [stream for stream in matching if _is_eeg(stream)]) > 1:
        raise InputError(
            f"It holds several EEG streams, which may be several people's: "
            f"{', '.join(map(_title, eeg))}. Choose one by its number with --stream, or by adding "
            "#NUMBER to the file's name."
        )
    chosen = max(matching, key=lambda stream: (_is_eeg(stream), stream["time_series"].size))
    if len(matching) > 1:
        warnings.append(
            f"Stream {_title(chosen)} is read, of {offered}. Choose another with --stream, "
            "or by adding #NUMBER to the file's name."
        )
    return chosen


def _is_eeg(stream: _Stream) -> bool:
    return _field(stream["info"], "type").strip().lower() in ("eeg", "exg")


def _columns(stream: _Stream, hints: Hints, warnings: list[str]) -> list[Column]:
    described = _field(stream["info"], "desc", "channels")
    entries = described.get("channel", []) if isinstance(described, dict) else []
    count = stream["time_series"].shape[1]
    if entries and len(entries) != count:
        warnings.append(
            f"The stream describes {len(entries)} channels and has {count}, so none is named."
        )
    if len(entries) != count:
        entries = [None] * count
    # Whole numbers are an amplifier's counts more often than microvolts.
    conventional = (
        hints.unit is None and _is_eeg(stream) and stream["time_series"].dtype.kind == "f"
    )
    assumed = conventional and not any(_field(entry, "unit") for entry in entries)
    maker = _field(stream["info"], "desc", "acquisition", "manufacturer")
    volts = hints.unit is None and sends_volts(maker, _field(stream["info"], "name"))
    volts = volts and bool(np.median(np.abs(stream["time_series"][:1000])) < 2)
    if volts:
        warnings.append(
            "ANT Neuro's software sends volts, whatever it declares. Volts are assumed."
        )
    columns = []
    sensors = unnamed_sensors(_field(stream["info"], "name"), count) if not any(entries) else {}
    for index, entry in enumerate(entries):
        label = (
            _field(entry, "label") or _field(entry, "name") or sensors.get(index, f"Ch{index + 1}")
        )
        kind = declared_type(_field(entry, "type") or _field(stream["info"], "type"), label)
        unit = "V" if volts else "uV" if assumed else _field(entry, "unit")
        columns.append(Column(label, unit, kind, unit_assumed=assumed and not volts))
    return columns


def _read_stream(
    stream: _Stream, streams: list[_Stream], hints: Hints, warnings: list[str]
) -> Recording:
    channels, scales = common.resolve_channels(_columns(stream, hints, warnings), hints, warnings)
    values, times = stream["time_series"], np.asarray(stream["time_stamps"], dtype=np.float64)
    if not (np.abs(times) < 1e15).all():
        raise common.damaged("some of its time stamps are no numbers")
    rate = float(_field(stream["info"], "nominal_srate")) or hints.rate
    if rate is None:
        raise InputError(f"Stream {_title(stream)} states no rate. {common.RATE_REMEDY}")
    common.check_rate(rate)
    if shown := clock.other_rate(rate, times):
        times = clock.respaced(times, rate, shown)
        rate = clock.settle_rate(rate, shown, hints.rate, warnings)
    measured = clock.measure_rate(times) or rate
    if abs(measured / rate - 1) > TOLERANCE and not shown:
        warnings.append(clock.rate_doubt(rate, measured))
    gaps = clock.find_gaps(times, measured)
    smooth = np.maximum.accumulate(clock.smooth_times(times, gaps))
    markers = [other for other in streams if other is not stream and _is_markers(other)]

    def fetch(start: int, stop: int) -> Array:
        return common.as_samples(values[start:stop]) * scales

    name = _field(stream["info"], "name")
    info = StreamInfo(
        rate, channels, device=name, details={"format": "XDF", "stream": _title(stream)}
    )
    return Recording(info, len(values), fetch, tuple(_markers(markers, smooth, rate)), tuple(gaps))


def _markers(streams: list[_Stream], times: Array, rate: float) -> list[Annotation]:
    """Each marker on its nearest sample. Those from over a second outside the EEG are dropped."""
    annotations = []
    for stream in streams:
        stamps = np.asarray(stream["time_stamps"], dtype=np.float64)
        samples = np.round(np.interp(stamps, times, np.arange(len(times))))
        for stamp, sample, row in zip(stamps, samples, stream["time_series"], strict=True):
            if times[0] - 1 <= stamp <= times[-1] + 1:
                text = " ".join(item if isinstance(item, str) else f"{item:.10g}" for item in row)
                annotations.append(Annotation(float(sample) / rate, 0.0, text))
    return annotations
