"""Reads a text table once, checking every row, and keeps its samples in a temporary file."""

import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, zip_longest
from pathlib import Path

import numpy as np

from nfb_app.eeg.cells import is_missing
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Annotation, Gap, Recording
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.formats.channel_facts import ChannelFacts
from nfb_app.formats.read import clock, common
from nfb_app.formats.read.common import Column, Hints
from nfb_app.formats.read.text.batches import Batch, Batches
from nfb_app.formats.read.text.column_values import doubtful_point, event_text, parse_column
from nfb_app.formats.read.text.find_table import TextTable, find_grid
from nfb_app.formats.read.text.layouts import Layout
from nfb_app.formats.read.text.makers import find_layout
from nfb_app.formats.sidecar import Sidecar, read_sidecar

_MAPPED_BYTES = 32 << 20
_MOST_USUAL_CHANNELS = 256
_FASTEST_UNSTATED = 5500.0  # Hz; a time column with no unit that shows more may be in minutes
_SLOWEST_EEG = 20.0  # Hz; a time column that shows less is not in seconds, or this is no EEG


class _Spool:
    """Rows of float64, in memory while they are few."""

    def __init__(self, width: int) -> None:
        self.width, self.rows = width, 0
        self.lock = threading.Lock()
        self.file = tempfile.SpooledTemporaryFile(8 << 20)  # noqa: SIM115
        weakref.finalize(self, self.file.close)

    def append(self, block: Array) -> None:
        self.file.write(np.ascontiguousarray(block).data)
        self.rows += len(block)

    def fetch(self, start: int, stop: int) -> Array:
        shape, offset = (stop - start, self.width), 8 * self.width * start
        with self.lock:
            if 8 * shape[0] * shape[1] > _MAPPED_BYTES:  # a private copy, made as it is changed
                return np.asarray(np.memmap(self.file, np.float64, "c", offset, shape))
            block = np.empty(shape)
            self.file.seek(offset)
            self.file.readinto(block.data)
        return block


@dataclass
class _Content:
    samples: _Spool
    times: list[Array] = field(default_factory=list)
    counter: list[Array] = field(default_factory=list)
    events: list[tuple[int, float, str]] = field(default_factory=list)  # sample, seconds, text
    missing: int = 0
    cut: bool = False
    blank_start: bool = False


def read_table(path: Path, hints: Hints) -> Recording:
    grid = find_grid(path)
    sidecar = read_sidecar(path)
    layout = find_layout(grid, hints) if sidecar is None else _exported(grid, sidecar)
    if layout.rate is None and layout.time is None and hints.rate is None:
        unknown = hints.unit is None and not any(c.unit for c in layout.channels.values())
        also = f" Nor does it state its unit. {common.UNIT_REMEDY}" if unknown else ""
        raise InputError(
            f"It has no time column and does not state its rate. {common.RATE_REMEDY}{also}"
        )
    warnings = layout.warnings
    channels, scales = common.resolve_channels(list(layout.channels.values()), hints, warnings)
    content = _read_rows(grid, layout, scales, [i for i, c in enumerate(channels) if c.is_voltage])
    rate, gaps = _timing(layout, content, hints, warnings)
    warnings += [*_remarks(content, rate), *_doubts(grid, content)]
    simulated = sidecar is not None and sidecar.simulated
    details = {"format": layout.format}
    info = StreamInfo(
        rate, channels, simulated=simulated, details=details, highpass=layout.highpass
    )
    found = Recording(info, content.samples.rows, content.samples.fetch, warnings=tuple(warnings))
    if sidecar is not None:
        info = replace(info, lowpass=sidecar.lowpass)
        return replace(found, info=info, annotations=sidecar.annotations, gaps=sidecar.gaps)
    notes = [
        Annotation(min(at, found.n_samples - 1) / rate, length, text)
        for at, length, text in content.events
    ]
    found = replace(found, annotations=tuple(notes), gaps=tuple(gaps))
    return replace(found, annotations=common.with_events(found, common.channel_events(found)))


def _exported(grid: TextTable, sidecar: Sidecar) -> Layout:
    channels = {
        index: Column(name, sidecar.unit, sidecar.types[name]).with_facts(
            sidecar.channels.get(name, ChannelFacts())
        )
        for index, name in enumerate(grid.header)
        if name in sidecar.types
    }
    if not channels:
        raise InputError(
            "Its columns are not those that the .json file beside it lists. Export it again."
        )
    return Layout(
        "nfb-app CSV", channels, sidecar.rate, time=0, time_unit=1.0, highpass=sidecar.highpass
    )


def _read_rows(grid: TextTable, layout: Layout, scales: Array, voltages: list[int]) -> _Content:
    content = _Content(_Spool(len(layout.channels)))
    clocks = [
        (column, parts)
        for column, parts in ((layout.time, content.times), (layout.counter, content.counter))
        if column is not None
    ]
    texts = [*layout.events, *(i for i in layout.event_lists or () if i is not None)]
    numbers = [*layout.channels, *(column for column, _ in clocks)]
    batches = Batches(grid, numbers, texts, clocked=bool(clocks))
    for batch in batches:
        block = batch.numbers(list(layout.channels))
        keep, missing = np.ones(len(block), bool), np.zeros(len(block), int)
        if np.isnan(block.min()):
            missing = np.isnan(block[:, voltages]).sum(axis=1)
            keep = (missing < len(voltages)) | (not layout.event_rows)
        if layout.blank_start and not content.samples.rows:
            opening = block[:2, voltages]
            if not opening[0].any() and opening[1:].any():
                keep[0], content.blank_start = False, True
        if texts:
            samples = (content.samples.rows + np.cumsum(keep) - keep).tolist()
            content.events += _events(batch, layout, samples)
        if len(content.events) > common.MAX_ANNOTATIONS:
            raise InputError(
                f"It holds over {common.MAX_ANNOTATIONS:,} events, the limit. Remove that column."
            )
        kept = slice(None) if keep.all() else keep
        for column, parts in clocks:
            parts.append(batch.numbers([column])[kept, 0])
        content.missing += int(missing[kept].sum())
        content.samples.append(block[kept] * scales if (scales != 1).any() else block[kept])
    if content.samples.rows == 0:
        raise common.no_samples()
    content.cut = batches.cut
    return content


def _events(batch: Batch, layout: Layout, samples: list[int]) -> Iterator[tuple[int, float, str]]:
    for index in layout.events:
        for at, text in zip(samples, batch.texts(index), strict=True):
            if text and not is_missing(text):
                yield at, 0.0, event_text(text)
    if layout.event_lists is not None:
        codes, lengths = (
            [""] * len(samples) if index is None else batch.texts(index)
            for index in layout.event_lists
        )
        yield from _listed_events(samples, codes, lengths)


def _listed_events(
    samples: list[int], codes: Sequence[str], lengths: Sequence[str]
) -> Iterator[tuple[int, float, str]]:
    """OpenViBE lists the events of one sample in one cell, with colons between them."""
    for at, listed, durations in compress(zip(samples, codes, lengths, strict=True), codes):
        for code, length in zip_longest(listed.split(":"), durations.split(":"), fillvalue=""):
            seconds = parse_column([length], comma="," in length)
            if not is_missing(code):
                known = not isinstance(seconds, int) and seconds[0] > 0
                yield at, float(np.asarray(seconds).item()) if known else 0.0, code.strip()


def _remarks(content: _Content, rate: float) -> list[str]:
    remarks = []
    if content.cut:
        remarks.append(common.cut_short(content.samples.rows / rate))
    if content.missing:
        remarks.append(
            f"Values that are empty or no finite number are read as missing: {content.missing:,}."
        )
    if content.blank_start:
        remarks.append("The first row is the board's row of zeros, not a sample, and is left out.")
    return remarks


def _doubts(grid: TextTable, content: _Content) -> Iterator[str]:
    if cell := doubtful_point(grid.head, grid.delimiter):
        yield (
            f"The point in '{cell}' is read as a decimal point. If it marks thousands, save the "
            "table with no thousands separators."
        )
    if not grid.header and content.samples.rows < content.samples.width > _MOST_USUAL_CHANNELS:
        raise InputError(
            "It has more columns than rows, and each column would be read as a channel. If the "
            "channels are its rows, save it transposed; if not, add a row with their names."
        )


def _timing(
    layout: Layout, content: _Content, hints: Hints, warnings: list[str]
) -> tuple[float, list[Gap]]:
    rate = layout.rate if layout.rate is not None else hints.rate
    if rate is not None:
        common.check_rate(rate)
    times = _seconds(layout, content, rate)
    counts = np.concatenate(content.counter or [np.empty(0)])
    whole = None if times is None else clock.with_lost_stamps(times, counts)
    if (
        rate
        and times is not None
        and whole is not None
        and (shown := clock.other_rate(rate, whole))
    ):
        timed = clock.find_gaps(clock.respaced(times, rate, shown), shown)
        rate = clock.settle_rate(rate, shown, hints.rate, warnings)
        return rate, clock.prove_gaps(counts, timed, rate)
    measured = None if whole is None else clock.measure_rate(whole)
    if rate is None:
        if times is None or measured is None or measured < _SLOWEST_EEG:
            raise _unknown_rate(layout, measured)
        rate = common.check_rate(clock.nominal_rate(measured, times))
        warnings.append(
            f"The rate of {rate:g} Hz is measured from the time column; --rate sets another."
        )
    timed = []
    if times is not None and measured is not None:
        if abs(measured / rate - 1) < 0.02:
            timed = clock.find_gaps(times, measured)
        elif len(times) > 2 * rate or clock.nominal_rate(measured, times).is_integer():
            warnings.append(clock.rate_doubt(rate, measured))
    return rate, clock.prove_gaps(counts, timed, rate)


def _seconds(layout: Layout, content: _Content, rate: float | None) -> Array | None:
    """The time column in seconds from its start, with empty cells filled from their neighbours."""
    times = np.concatenate(content.times or [np.empty(0)])
    known = np.flatnonzero(np.isfinite(times))
    if len(known) < 2:
        return None
    if len(known) < len(times):
        times = np.interp(np.arange(len(times)), known, times[known])
    # Only one unit makes such a number a date of these decades.
    dated = (unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 1e9 < times[0] * unit < 5e9)
    unit = layout.time_unit or next(dated, None)
    times = times - times[0]
    if unit is None and rate is not None and times[-1] > 0:
        per_second = float(times[-1]) / (len(times) - 1) * rate
        units = (1.0, 60.0, 1e-3, 1e-6, *([1 / rate] if np.median(np.diff(times)) == 1 else []))
        unit = min(units, key=lambda unit: abs(np.log(max(per_second * unit, 1e-30))))
    if unit is None and (layout.time_word or 0 < times[-1] < len(times) / _FASTEST_UNSTATED):
        return None
    return np.asarray(times * (unit or 1.0))


def _unknown_rate(layout: Layout, measured: float | None) -> InputError:
    remedy = f"{common.RATE_REMEDY} Or name the column's unit, as in 'time (ms)' or 'time (s)'."
    if measured is None:
        return InputError(f"Its time column does not show a rate in a known unit. {remedy}")
    if layout.event_rows:
        return InputError(
            f"Its rows come at {measured:.3g} Hz, too slowly to be EEG. In Mind Monitor, set the "
            "recording interval to Constant. If only its times are wrong, give --rate."
        )
    return InputError(
        f"Its time column shows {measured:.3g} rows a second, too few for EEG, or is not in "
        f"seconds. {remedy}"
    )
