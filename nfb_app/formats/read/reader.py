"""The one way in for every stored recording."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.stream import Array
from nfb_app.formats.read import common
from nfb_app.formats.read.bci2000 import read_bci2000
from nfb_app.formats.read.common import Hints
from nfb_app.formats.read.edf import BDF_MAGIC, read_edf
from nfb_app.formats.read.gdf import read_gdf
from nfb_app.formats.read.text.table import read_table
from nfb_app.formats.read.through_mne import read_brainvision, read_eeglab, read_fif
from nfb_app.formats.read.xdf import read_xdf
from nfb_app.formats.write.gap_annotations import apply_marks

_Reader = Callable[[Path, Hints], Recording]
_BY_MAGIC: dict[bytes, _Reader] = {
    BDF_MAGIC: read_edf,
    b"GDF ": read_gdf,
    b"XDF:": read_xdf,
    b"BCI2000V": read_bci2000,
    b"HeaderLen=": read_bci2000,
}
_BY_SUFFIX: dict[str, _Reader] = {
    ".edf": read_edf,
    ".bdf": read_edf,
    ".vhdr": read_brainvision,
    ".set": read_eeglab,
    ".fif": read_fif,
    ".fif.gz": read_fif,
}
_HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_PLAUSIBLE_SD = (0.02, 200_000.0)  # µV; wide, since drifting offsets count too


def read_recording(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
) -> Recording:
    """Open an EEG file or a session folder. Samples are read when they are asked for.

    `rate` (Hz) serves where the file states none. `unit` supplies or corrects the EEG's unit.
    `stream`, or '#stream' after the path, chooses in an XDF file by name or number.
    Show the result's `warnings` to the user. Raises InputError.
    """
    file = Path(path)
    if rate is not None:
        common.check_rate(rate)
    with _naming(file):
        is_folder = file.is_dir()
        name, mark, chosen = file.name.partition("#")
        if mark and name.lower().endswith(".xdf") and not file.exists():
            file, stream = file.with_name(name), stream or chosen
    found = _read_session(file) if is_folder else _read_file(file, Hints(rate, unit, stream))
    if rate is not None and not math.isclose(rate, found.rate):
        ignored = f"The recording states {found.rate:g} Hz, so --rate {rate:g} is not used."
        found = replace(found, warnings=(*found.warnings, ignored))
    return found


def _read_session(path: Path) -> Recording:
    from nfb_app.storage.sessions.session import open_session

    return open_session(path).recording


def _read_file(path: Path, hints: Hints) -> Recording:
    with _naming(path):
        header = _header_file(path)
        found = apply_marks(_tidy(_reader(header)(header, hints)))
        found = _tidy(replace(found, warnings=(*found.warnings, *_doubts(found))))

    def fetch(start: int, stop: int) -> Array:
        with _naming(path):
            return found.fetch(start, stop)

    return replace(found, info=replace(found.info, n_samples=found.n_samples), fetch=fetch)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def _header_file(path: Path) -> Path:
    """The file that describes this one, in formats that come as several."""
    if path.stat().st_size == 0 or not path.is_file():
        raise InputError("It is empty. Check that the recording was saved and copied whole.")
    suffix = _HEADERS.get(path.suffix.lower())
    if suffix is None:
        return path
    header = path.with_suffix(suffix)
    if not header.is_file():
        raise InputError(f"Its companion file {header.name} is missing. Put it in the same folder.")
    return header


def _reader(path: Path) -> _Reader:
    with path.open("rb") as file:
        head = file.read(256)
    if head.startswith(b"0       ") and head[168:176].count(b".") == 2 and b"\n" not in head:
        return read_edf
    by_magic = (reader for magic, reader in _BY_MAGIC.items() if head.startswith(magic))
    by_suffix = (reader for end, reader in _BY_SUFFIX.items() if path.name.lower().endswith(end))
    return next(by_magic, None) or next(by_suffix, read_table)


def _tidy(found: Recording) -> Recording:
    """Annotations and gaps in order, and only those within the samples."""
    slack = 1 / found.rate
    notes = [
        replace(
            note,
            onset=max(note.onset, 0.0),
            duration=max(note.duration + min(note.onset, 0.0), 0.0),
        )
        for note in found.annotations
        if note.onset <= found.duration + slack and -slack <= note.onset + note.duration < 1e12
    ]
    gaps = [gap for gap in found.gaps if 0 < gap.sample <= found.n_samples and gap.duration >= 0]
    return replace(
        found,
        annotations=tuple(sorted(notes, key=lambda note: note.onset)),
        gaps=tuple(sorted(gaps, key=lambda gap: gap.sample)),
    )


def _doubts(found: Recording) -> Iterator[str]:
    """What the ends of a recording give away: a wrong unit, or zeros that fill the last record."""
    columns = [i for i, channel in enumerate(found.channels) if channel.type == "eeg"]
    length = min(round(4 * found.rate), 4096)
    if not columns or found.n_samples < 16:
        return
    spreads = found.read(0, length)[:, columns].std(axis=0)
    spreads = spreads[spreads > 0]
    if len(spreads) and not _PLAUSIBLE_SD[0] < np.median(spreads) < _PLAUSIBLE_SD[1]:
        yield (
            f"The EEG varies by {np.median(spreads):.3g} µV, which is not plausible. "
            "If the unit is wrong, give the right one with --unit."
        )
    live = np.flatnonzero(found.read(found.n_samples - length)[:, columns].any(axis=1))
    zeros = min(length, found.n_samples) - 1 - (live[-1] if len(live) else -1)
    if len(spreads) and zeros >= max(8, 0.05 * found.rate):
        extent = f"{zeros / found.rate:.3g} s{'' if len(live) else ' or more'}"
        yield f"The last {extent} are zeros in every EEG channel: padding, not signal."
