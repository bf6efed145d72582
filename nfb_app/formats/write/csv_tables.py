"""Writes tables in which no text can run as a spreadsheet formula."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import msgspec
import numpy as np

from nfb_app.eeg.progress import Progress
from nfb_app.eeg.recording import Annotation, Recording
from nfb_app.eeg.text import spreadsheet_text
from nfb_app.formats import gap_annotations as marks
from nfb_app.formats.read.channel_statistics import with_progress
from nfb_app.formats.sidecar import write_sidecar


def write_rows(path: Path, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Writes a table, with None as an empty cell. A .tsv gets the tabs and `n/a` of BIDS."""
    tabs = path.suffix == ".tsv"

    def cell(value: object) -> object:
        if tabs and isinstance(value, str):
            value = " ".join(value.replace('"', "'").split()) or None
        if value is None:
            return "n/a" if tabs else ""
        return spreadsheet_text(value) if isinstance(value, str) else value

    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n") if tabs else csv.writer(file)
        writer.writerow(map(cell, headings))
        writer.writerows(map(cell, row) for row in rows)


def column_names(recording: Recording) -> list[str]:
    """The channels' names as every table can hold them, unique and apart from `time`."""
    names = ["time"]
    for number, channel in enumerate(recording.channels, 1):
        name = " ".join(channel.name.replace('"', "").split()).lstrip("=+-@ ") or "Ch"
        while name.lower() in map(str.lower, names):
            name = f"{name}#{number}"
        names.append(name)
    return names[1:]


def write_samples(recording: Recording, path: Path, progress: Progress) -> None:
    """Every digit is kept. A .json file beside it holds the rate, unit, types and events."""
    names, done = column_names(recording), 0
    write_rows(path, ["time", *names], ())
    with path.open("ab") as file:
        for block in with_progress(recording, progress):
            times = np.arange(done, done + len(block)) / recording.rate
            # JSON spells numbers as CSV does, and many times faster than the csv module.
            # One flat list: a list for each row would keep the garbage collector busy.
            cells = np.column_stack([times, block]).ravel().tolist()
            text = np.frombuffer(bytearray(msgspec.json.encode(cells)), np.uint8)[1:-1]
            text[np.flatnonzero(text == ord(","))[len(names) :: len(names) + 1]] = ord("\n")
            file.write(text.tobytes().replace(b"\n", b"\r\n").replace(b"null", b"") + b"\r\n")
            done += len(block)
    write_sidecar(recording, path, names)


def all_events(recording: Recording) -> list[Annotation]:
    """Annotations and gaps, in order."""
    gaps = [marks.gap_annotation(gap, recording.rate) for gap in recording.gaps]
    return sorted([*recording.annotations, *gaps], key=lambda note: note.onset)


def write_events(recording: Recording, path: Path, heading: str) -> None:
    """`heading` names the column of texts."""
    rows = (
        (note.onset, note.duration, note.text, round(note.onset * recording.rate))
        for note in all_events(recording)
    )
    write_rows(path, ("onset", "duration", heading, "sample"), rows)
