"""What the columns of a table mean, judged by their names and their first values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nfb_app.eeg.errors import InputError, listed
from nfb_app.eeg.labels import ChannelType, guess_type, is_counter
from nfb_app.eeg.sites import site_name
from nfb_app.eeg.stream import Array
from nfb_app.eeg.units import SECONDS_PER, microvolts_per
from nfb_app.formats.read import common
from nfb_app.formats.read.common import Column
from nfb_app.formats.read.text.column_values import (
    is_clock,
    parse_column,
)
from nfb_app.formats.read.text.find_table import TextTable

_TIME = re.compile(
    r"(lsl|unix|elapsed)? ?(t|time|time ?stamps?|times|seconds?|secs?|date ?time|zeit|temps|tiempo)"
)
_COUNT = re.compile(
    r"|#|n|no\.?|nr\.?|id|index|row|unnamed: 0|epoch|"
    r"(sample|packet|package)s? ?(index|number|num|no\.?|nr\.?|id|count|counter)?|counter"
)
_SAMPLE_NUMBERS = ("sample", "samples", "packet", "package")
_EVENTS = re.compile(
    r"(marker|event|annotation|note|comment|label|trigger|stim|condition|element|class)"
)
_BRACKETED = re.compile(r"(.*?) ?[(\[]([^()\[\]]{1,16})[)\]]")
_SUFFIXED = re.compile(
    r"(.+?)(?:[_ /]| in )((?:[uµμmn] ?)?V|[muµn]?s|sec|seconds|mins?|minutes|hours)", re.IGNORECASE
)
_VERTICAL_EOG = re.compile(r"eog[_ /]v", re.IGNORECASE)
_RATE = re.compile(
    r"\b(?:sampl\w{1,3}[ _]?(?:rate|freq\w{0,6})|srate|sfreq|fs)(?:[ _]?[(\[]hz[)\]])?"
    r"[ :=,;]{1,9}(\d{1,9}(?:[.,]\d{1,9})?) ?(k?)",
    re.IGNORECASE,
)
_REFERENCE = re.compile(r"\breference(?:[ _]location)?[ :=,;]{1,9}(\w{2,4})\b", re.IGNORECASE)
_UNIT = re.compile(r"(?<![a-z])units?[ :=,;]{1,9}(\w{1,12})", re.IGNORECASE)


@dataclass
class Layout:
    format: str
    channels: dict[int, Column] = field(default_factory=dict)
    rate: float | None = None  # where the file states it
    time: int | None = None
    time_unit: float | None = None  # in seconds, where the file states it
    time_word: str = ""  # as it does so
    counter: int | None = None  # a packet counter
    events: list[int] = field(default_factory=list)  # columns of text
    event_rows: bool = False  # a row with no EEG holds an event and is no sample
    blank_start: bool = False  # the board sends a row of zeros before its first sample
    event_lists: tuple[int, int | None] | None = None  # the columns of codes and their durations
    highpass: float | None = None
    warnings: list[str] = field(default_factory=list)


def key_of(name: str) -> str:
    return " ".join(name.lower().replace("_", " ").split())


def head_values(grid: TextTable, column: int) -> Array:
    values = parse_column(grid.head[column][:-1] or grid.head[column], grid.commas[column])
    return np.array([np.nan]) if isinstance(values, int) else common.as_samples(values)


def is_unix_time(values: Array, unit: float = 1.0) -> bool:
    return bool(((values * unit > 1e9) & (values * unit < 5e9)).all())


def stated_rate(grid: TextTable) -> float | None:
    match = _RATE.search(grid.titles)
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) if match else None


def plain_layout(
    grid: TextTable, format: str, unit: str = "", skipped: Sequence[int] = ()
) -> Layout:
    """`unit` is the maker's, for where the table states none. `skipped` columns are passed over."""
    layout = Layout(format, rate=stated_rate(grid))
    stated, against = _UNIT.search(grid.titles), _REFERENCE.search(grid.titles)
    unit = stated[1] if stated and microvolts_per(stated[1]) else unit
    reference = (site_name(against[1]) if against else None) or ""
    ignored, numbers = [], None
    # The V of EOG_V says vertical, unless the other columns are named after that unit too.
    volts = any(
        _split_unit(name[:200])[1].upper() == "V" and not _VERTICAL_EOG.search(name)
        for name in grid.header
    )
    for index in (index for index in range(grid.width) if index not in skipped):
        name = grid.header[index] if grid.header else f"Ch{index + 1}"
        vertical = not volts and _VERTICAL_EOG.search(name[-5:])
        label, own = (name[:200], "") if vertical else _split_unit(name[:200])
        key, own = key_of(label), own or grid.units[index]
        filled = [cell for cell in grid.head[index] if cell.strip()]
        stamped = bool(filled) and is_clock(filled[0])
        if stamped or (_TIME.fullmatch(key) and grid.is_numeric(index)):
            if layout.time is None:
                layout.time, layout.time_word = index, own
                layout.time_unit = 1.0 if stamped else SECONDS_PER.get(own.lower().rstrip("."))
        elif _EVENTS.match(key) and (
            not grid.is_numeric(index) or len(filled) < len(grid.head[index]) - 1
        ):
            layout.events.append(index)
        elif is_counter(key) and grid.is_numeric(index):
            layout.counter = index if layout.counter is None else layout.counter
        elif _COUNT.fullmatch(key) and (key or not filled or _counts_up(head_values(grid, index))):
            numbers = index if key in _SAMPLE_NUMBERS and grid.is_numeric(index) else numbers
        elif not grid.header and filled and layout.time is None and _is_date(grid, index):
            layout.time = index
            layout.warnings.append(f"Column {index + 1} is read as a clock, and not as EEG.")
        elif not grid.header and (not filled or _counts_up(head_values(grid, index))):
            if filled:
                layout.counter = index if layout.counter is None else layout.counter
                layout.warnings.append(
                    f"Column {index + 1} only counts up, so it is not read as EEG."
                )
        elif filled and not grid.is_numeric(index):
            ignored.append(name)
        else:
            kind: ChannelType | None = "trigger" if _EVENTS.match(key) else None
            layout.channels[index] = Column(
                label or f"Ch{index + 1}", own or unit, kind, reference=reference
            )
    layout.counter = numbers if layout.counter is None else layout.counter
    if ignored:
        layout.warnings.append(f"Left out, for holding text: {listed(ignored)}.")
    if not layout.channels:
        raise InputError(
            "It has no column of samples. Choose a table with a column for each channel."
        )
    return layout


def _split_unit(name: str) -> tuple[str, str]:
    """'C3 (µV)' and 'C3_uV' give ('C3', 'µV') and ('C3', 'uV')."""
    match = _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name)
    if match is None:
        return name, ""
    unit = match[2].strip()
    known = microvolts_per(unit) or unit.lower() in SECONDS_PER or guess_type(name) == "misc"
    return (match[1], unit) if known or _TIME.fullmatch(key_of(match[1])) else (name, "")


def _is_date(grid: TextTable, column: int) -> bool:
    values = head_values(grid, column)
    return any(is_unix_time(values, unit) for unit in (1.0, 1e-3, 1e-6)) and values[-1] > values[0]


def _counts_up(values: Array) -> bool:
    steps = np.diff(values)
    usual = np.median(steps) if len(steps) >= 8 else 0.0
    return bool(usual > 0 and (np.abs(steps - usual) < 0.3 * usual).mean() > 0.98)
