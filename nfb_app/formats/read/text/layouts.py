"""What the columns of a table mean, in the layouts of known programs and in plain tables."""

import re
from dataclasses import dataclass, field

import numpy as np

from nfb_app.eeg.channels import guess_type
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array
from nfb_app.eeg.units import microvolts_per
from nfb_app.formats.read import clock, common
from nfb_app.formats.read.common import Column, Hints
from nfb_app.formats.read.text import cells
from nfb_app.formats.read.text.find_table import TextTable

_TIME = re.compile(
    r"(lsl|unix|elapsed)? ?(t|time|time ?stamps?|times|seconds?|secs?|date ?time|zeit|temps|tiempo)"
)
_COUNT = re.compile(
    r"|#|n|no\.?|nr\.?|id|index|row|unnamed: 0|epoch|"
    r"(sample|packet|package)s? ?(index|number|num|no\.?|nr\.?|id|count|counter)?|counter"
)
_EVENTS = re.compile(
    r"(marker|event|annotation|note|comment|label|trigger|stim|condition|element|class)"
)
_BRACKETED = re.compile(r"(.*?) ?[(\[]([^()\[\]]{1,16})[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?:[_ /]| in )([uµμmn]?V|ms|us|µs|s|sec)", re.IGNORECASE)
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6}
_RATE = re.compile(
    r"\b(?:sampl\w{1,3}[ _]?(?:rate|freq\w{0,6})|srate|sfreq|fs)(?: ?[(\[]hz[)\]])?"
    r"[ :=]{1,9}(\d{1,9}(?:[.,]\d{1,9})?) ?(k?)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\bunits?[ :=]{1,9}(\w{1,12})", re.IGNORECASE)
_MUSE = ("tp9", "af7", "af8", "tp10")


@dataclass
class Layout:
    format: str
    channels: dict[int, Column] = field(default_factory=dict)
    rate: float | None = None  # where the file states it
    time: int | None = None
    time_unit: float | None = None  # in seconds, where the file states it
    counter: int | None = None  # a packet counter
    events: list[int] = field(default_factory=list)  # columns of text
    event_rows: bool = False  # a row with no EEG holds an event and is no sample
    blank_start: bool = False  # the board sends a row of zeros before its first sample
    names: dict[int, str] = field(default_factory=dict)  # sites that labels do not spell plainly
    warnings: list[str] = field(default_factory=list)


def find_layout(grid: TextTable, hints: Hints) -> Layout:
    keys = [_key(name) for name in grid.header]
    if "openbci" in grid.titles.lower() or "exg channel 0" in keys:
        return _openbci(grid, keys)
    if "raw tp9" in keys:
        return _mind_monitor(grid, keys)
    if "delta tp9" in keys:
        raise InputError(
            "It holds Mind Monitor's band powers and no EEG. Record again with RAW values on and "
            "the recording interval set to Constant."
        )
    numbered = all(key.isdigit() for key in keys)
    if numbered and grid.width > 4 and _is_unix_time(_head(grid, grid.width - 2)):
        return _brainflow(grid, hints)
    if "timestamps" in keys and all(site in keys for site in _MUSE):
        layout = _plain(grid, "muse-lsl CSV", "uV")
        layout.time_unit = 1.0
        return layout
    stated = _UNIT.search(grid.titles)
    return _plain(grid, "table", stated[1] if stated and microvolts_per(stated[1]) else "")


def _key(name: str) -> str:
    return " ".join(name.lower().replace("_", " ").split())


def _head(grid: TextTable, column: int) -> Array:
    values = cells.parse_column(grid.head[column][:-1] or grid.head[column], grid.commas[column])
    return np.array([np.nan]) if isinstance(values, int) else common.as_samples(values)


def _is_unix_time(values: Array, unit: float = 1.0) -> bool:
    return bool(((values * unit > 1e9) & (values * unit < 5e9)).all())


def _stated_rate(grid: TextTable) -> float | None:
    match = _RATE.search(grid.titles)
    return float(match[1].replace(",", ".")) * (1000 if match[2] else 1) if match else None


def _plain(grid: TextTable, format: str, unit: str) -> Layout:
    layout = Layout(format, rate=_stated_rate(grid))
    ignored = []
    for index in range(grid.width):
        name = grid.header[index] if grid.header else f"Ch{index + 1}"
        label, own = _split_unit(name[:200])
        key, own = _key(label), own or grid.units[index]
        filled = [cell for cell in grid.head[index] if cell.strip()]
        stamped = bool(filled) and cells.is_clock(filled[0])
        if stamped or (_TIME.fullmatch(key) and grid.is_numeric(index)):
            if layout.time is None:
                layout.time, layout.time_unit = index, 1.0 if stamped else _SECONDS.get(own.lower())
        elif _EVENTS.match(key) and (
            not grid.is_numeric(index) or len(filled) < len(grid.head[index]) - 1
        ):
            layout.events.append(index)
        elif _COUNT.fullmatch(key) and (key or not filled or _counts_up(_head(grid, index))):
            continue
        elif not grid.header and (not filled or _counts_up(_head(grid, index))):
            if filled:
                layout.warnings.append(
                    f"Column {index + 1} only counts up, so it is not read as EEG."
                )
        elif filled and not grid.is_numeric(index):
            ignored.append(name)
        else:
            layout.channels[index] = Column(
                label or f"Ch{index + 1}", own or unit, "trigger" if _EVENTS.match(key) else None
            )
    if ignored:
        layout.warnings.append(f"Left out, for holding text: {common.listed(ignored)}.")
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
    known = microvolts_per(unit) or unit.lower() in _SECONDS or guess_type(name) == "misc"
    return (match[1], unit) if known else (name, "")


def _counts_up(values: Array) -> bool:
    steps = np.diff(values)
    usual = np.median(steps) if len(steps) >= 8 else 0.0
    return bool(usual > 0 and (np.abs(steps - usual) < 0.3 * usual).mean() > 0.98)


def _openbci(grid: TextTable, keys: list[str]) -> Layout:
    layout = Layout("OpenBCI text", rate=_stated_rate(grid), blank_start=True)
    if "exg channel 0" not in keys:
        return _old_openbci(grid, layout)
    for index, (key, label) in enumerate(zip(keys, grid.header, strict=True)):
        if key.startswith("exg"):
            layout.channels[index] = Column(label, "uV", "eeg")
        elif key.startswith(("accel", "analog", "digital", "marker")):
            layout.channels[index] = Column(label, "", "trigger" if "marker" in key else "misc")
        elif key == "sample index":
            layout.counter = index
        elif key == "timestamp":
            layout.time = index
    return layout


def _old_openbci(grid: TextTable, layout: Layout) -> Layout:
    """No header: a counter, the EEG, three axes of acceleration, and in later versions the time."""
    columns = [index for index in range(grid.width) if grid.is_numeric(index)]
    clocks = [
        i for i in columns if cells.is_clock(grid.head[i][0]) or _is_unix_time(_head(grid, i), 1e-3)
    ]
    values = [index for index in columns[1:] if index not in clocks]
    stated = re.search(r"number of channels[ =]{1,9}([0-9]{1,9})", grid.titles, re.IGNORECASE)
    count = int(stated[1]) if stated else len(values) - (0 if len(values) in (4, 8, 16) else 3)
    if not 0 < count <= len(values):
        raise common.damaged(f"it has {len(values)} columns of values for {count:,} channels")
    layout.counter, layout.time = columns[0], clocks[-1] if clocks else None
    for place, index in enumerate(values):
        if place < count:
            layout.channels[index] = Column(f"EXG Channel {place}", "uV", "eeg")
        else:
            layout.channels[index] = Column(f"Accel Channel {place - count}", "", "misc")
    return layout


def _mind_monitor(grid: TextTable, keys: list[str]) -> Layout:
    layout = Layout("Mind Monitor CSV", event_rows=True)
    for index, (key, label) in enumerate(zip(keys, grid.header, strict=True)):
        if key.startswith("raw "):
            layout.channels[index] = Column(label, "uV", "eeg")
            layout.names[index] = key[4:]
        elif key.startswith(("aux", "accelerometer", "gyro")):
            layout.channels[index] = Column(label, "", "misc")
        elif key == "timestamp":
            layout.time, layout.time_unit = index, 1.0
        elif key == "elements":
            layout.events.append(index)
    return layout


def _brainflow(grid: TextTable, hints: Hints) -> Layout:
    """BrainFlow writes no header, so the board is told by its number of columns and its rate."""
    from nfb_app.formats.read.text.brainflow_layouts import matching_boards

    time = grid.width - 2
    rate = hints.rate or clock.measure_rate(_head(grid, time))
    boards = matching_boards(grid.width, rate)
    if not boards:
        raise InputError(
            f"It looks like a BrainFlow file, but its {grid.width} columns and its rate fit no one "
            f"board. {common.RATE_REMEDY} Or add a header row that names the columns."
        )
    board = boards[0]
    layout = Layout(
        "BrainFlow CSV", rate=board.rate, time=time, time_unit=1.0, counter=0, blank_start=True
    )
    named = all(other.sites == board.sites for other in boards) and len(board.sites) == len(
        board.eeg
    )
    for place, index in enumerate(board.eeg):
        layout.channels[index] = Column(
            board.sites[place] if named else f"Ch{place + 1}", "uV", "eeg"
        )
    layout.channels[grid.width - 1] = Column("Marker", "", "trigger")
    layout.warnings.append(
        f"The file names no columns. It is read in BrainFlow's layout for the {board.name}: "
        f"{len(board.eeg)} EEG channels in µV at {board.rate:g} Hz."
    )
    return layout
