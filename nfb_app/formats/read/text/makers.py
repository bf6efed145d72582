"""The tables that known programs write: which columns are EEG, and what they leave unsaid."""

import re
from dataclasses import replace

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import split_label
from nfb_app.eeg.units import sends_volts
from nfb_app.formats.read import clock, common
from nfb_app.formats.read.common import Column, Hints
from nfb_app.formats.read.text.column_values import (
    is_clock,
)
from nfb_app.formats.read.text.find_table import TextTable
from nfb_app.formats.read.text.layouts import (
    Layout,
    head_values,
    is_unix_time,
    key_of,
    plain_layout,
    stated_rate,
)

_MUSE = ("tp9", "af7", "af8", "tp10")
_UNICORN = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
_CROWN = ("CP3", "C3", "F5", "PO3", "PO4", "F6", "C4", "CP4")
_EMOTIV_RATE = re.compile(r"sampling(?: rate)?:\s*(?:eeg_)?(\d{2,4})", re.IGNORECASE)
_EMOTIV_HIGHPASS = 0.16  # Hz
_OPENVIBE_TIME = re.compile(r"time:(\d{1,6}(?:[.,]\d{1,9})?) ?hz")


def find_layout(grid: TextTable, hints: Hints) -> Layout:
    keys = [key_of(name) for name in grid.header]
    if "openbci" in grid.titles.lower() or "exg channel 0" in keys:
        return _openbci(grid, keys)
    if "raw tp9" in keys:
        return _mind_monitor(grid, keys)
    if "delta tp9" in keys:
        raise InputError(
            "It holds Mind Monitor's band powers and no EEG. Record again with RAW values on and "
            "the recording interval set to Constant."
        )
    # A separator at the end of each row adds a column, which hides a layout known by its width.
    bare = grid if any(map(str.strip, grid.head[-1])) else replace(grid, head=grid.head[:-1])
    numbered = all(key.isdigit() for key in keys[: bare.width])
    if numbered and bare.width > 4 and is_unix_time(head_values(bare, bare.width - 2)):
        return _brainflow(bare, hints)
    if "timestamps" in keys and all(site in keys for site in _MUSE):
        layout = plain_layout(grid, "muse-lsl CSV", "uV")
        layout.time_unit = 1.0
        return layout
    if "eeg.counter" in keys or ("headset type" in grid.titles.lower() and "timestamp" in keys):
        return _emotiv(grid, keys)
    if keys and (_OPENVIBE_TIME.fullmatch(keys[0]) or {"time (s)", "sampling rate"} <= {*keys}):
        return _openvibe(grid, keys, hints)
    if "validation indicator" in keys:
        return _unicorn(grid, hints)
    if _is_neurosity(bare):
        return _neurosity(bare, hints)
    return plain_layout(grid, "DSI-Streamer CSV" if "adc sequence" in keys else "table")


def _openbci(grid: TextTable, keys: list[str]) -> Layout:
    layout = Layout("OpenBCI text", rate=stated_rate(grid), blank_start=True)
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
    """Lays out OpenBCI's old text: a counter, EEG, three accelerations and later the time."""
    columns = [index for index in range(grid.width) if grid.is_numeric(index)]
    clocks = [
        i for i in columns if is_clock(grid.head[i][0]) or is_unix_time(head_values(grid, i), 1e-3)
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
        elif key.startswith("ppg"):
            layout.channels[index] = Column(label, "", "ppg")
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
    rate = hints.rate or clock.measure_rate(head_values(grid, time))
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
    unit = "V" if sends_volts(board.name) else "uV"
    for place, index in enumerate(board.eeg):
        layout.channels[index] = Column(
            board.sites[place] if named else f"Ch{place + 1}", unit, "eeg"
        )
    layout.channels[grid.width - 1] = Column("Marker", "", "trigger")
    layout.warnings.append(
        f"The file names no columns. It is read in BrainFlow's layout for the {board.name}: "
        f"{len(board.eeg)} EEG channels in {unit.replace('u', 'µ')} at {board.rate:g} Hz."
    )
    return layout


def _emotiv(grid: TextTable, keys: list[str]) -> Layout:
    """EmotivPRO: among hundreds of columns, the EEG is called EEG.AF3 and so on."""
    rate = _EMOTIV_RATE.search(grid.titles)
    layout = Layout("EmotivPRO CSV", rate=float(rate[1]) if rate else None)
    layout.highpass = _EMOTIV_HIGHPASS
    for index, (key, label) in enumerate(zip(keys, grid.header, strict=True)):
        if key.startswith("eeg.") and split_label(label):
            layout.channels[index] = Column(label, "uV", "eeg")
        elif key == "eeg.markerhardware":
            layout.channels[index] = Column(label, "", "trigger")
        elif key == "timestamp":
            layout.time = index
        elif key == "eeg.counter":
            layout.counter = index
        elif key == "markervalueint":
            layout.events.append(index)
    return layout


def _openvibe(grid: TextTable, keys: list[str], hints: Hints) -> Layout:
    """The rate is in the first column's name, or in old versions in a column of its own."""
    own = ("event id", "event date", "event duration", "sampling rate")
    others = [0, *(index for index, key in enumerate(keys) if key in own)]
    layout = plain_layout(grid, "OpenViBE CSV", "uV", others)
    layout.time, layout.time_unit = 0, 1.0
    if named := _OPENVIBE_TIME.fullmatch(keys[0]):
        layout.rate = float(named[1].replace(",", "."))
    elif (first := head_values(grid, keys.index("sampling rate"))[0]) > 0:
        layout.rate = float(first)
    if "event id" in keys:
        lengths = keys.index("event duration") if "event duration" in keys else None
        layout.event_lists = keys.index("event id"), lengths
    if hints.unit is None:
        layout.warnings.append(
            "OpenViBE states no unit. Microvolts are assumed; --unit sets another."
        )
    return layout


def _unicorn(grid: TextTable, hints: Hints) -> Layout:
    layout = plain_layout(grid, "Unicorn CSV", "uV")
    layout.rate = layout.rate or hints.rate or 250.0
    eeg = [i for i, c in layout.channels.items() if re.fullmatch(r"eeg ?\d", key_of(c.label))]
    eeg.sort(key=lambda index: key_of(layout.channels[index].label)[-1])
    _assume_sites(layout, eeg, _UNICORN, "Unicorn Hybrid Black")
    return layout


def _is_neurosity(grid: TextTable) -> bool:
    """Tells Neurosity's text: a count to 31, eight channels, a marker and milliseconds."""
    if grid.header or grid.width != 11 or not is_unix_time(head_values(grid, 10), 1e-3):
        return False
    counts = head_values(grid, 0)
    return bool(((counts >= 0) & (counts <= 31) & (counts % 1 == 0)).all())


def _neurosity(grid: TextTable, hints: Hints) -> Layout:
    layout = Layout("Neurosity CSV", time=10, time_unit=1e-3, counter=0, events=[9])
    layout.channels = {index: Column(f"Ch{index + 1}", "uV", "eeg") for index in range(1, 9)}
    layout.warnings.append(
        "The file names no columns. It is read in Neurosity's layout: a counter, 8 EEG channels "
        "in µV, a marker and a clock."
    )
    rate = hints.rate or clock.measure_rate(head_values(grid, 10) / 1000) or 0.0
    if abs(rate - 256) < 3:  # the first Notion ran at 250 Hz, and had other sites
        _assume_sites(layout, list(layout.channels), _CROWN, "Crown")
    return layout


def _assume_sites(layout: Layout, columns: list[int], sites: tuple[str, ...], device: str) -> None:
    if len(columns) == len(sites):
        for index, site in zip(columns, sites, strict=True):
            layout.channels[index] = replace(layout.channels[index], site=site)
        layout.warnings.append(f"The sites are assumed to be the {device}'s: {', '.join(sites)}.")
