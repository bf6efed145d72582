"""An analyst's marks on another program's file, which is itself never written to.

They are kept beside the file, so that they travel with it. Where its folder is read-only, they
are kept in the data folder.
"""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import msgspec

from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.files import staged
from nfb_app.eeg.limits import json_bytes
from nfb_app.eeg.recording import Annotation, Recording

FORMAT = 1
SUFFIX = ".nfb-marks.json"
# For one part of a recording, the suffixes that its main file may have.
_MAIN_SUFFIXES = {
    ".eeg": (".vhdr", ".ahdr"), ".vmrk": (".vhdr",), ".amrk": (".ahdr",), ".fdt": (".set",),
    ".dat": (".lay", ".vhdr"), ".head": (".data",), ".21e": (".eeg",), ".pnt": (".eeg",),
    ".dap": (".dat",), ".rs3": (".dat",),
    **dict.fromkeys((".dpa", ".dpo", ".cef", ".ceo"), ("", ".dat")),  # as in rest.cdt.dpa
}  # fmt: skip


class _Mark(msgspec.Struct, frozen=True):
    """A stored mark, in samples so that it stays in place if the file is read at another rate."""

    start: int
    stop: int
    text: str


class _Store(msgspec.Struct):
    format: int
    # By the recording's number of samples. That tells the streams of one XDF file apart, and keeps
    # marks off another recording that has taken the file's name.
    marks: dict[int, tuple[_Mark, ...]]


def file_marks(path: Path, recording: Recording) -> tuple[Annotation, ...]:
    rate = recording.rate
    found = _read(path).marks.get(recording.n_samples, ())
    return tuple(Annotation(m.start / rate, (m.stop - m.start) / rate, m.text) for m in found)


def with_file_marks(path: Path, recording: Recording) -> Recording:
    """The recording with its marks among its annotations, where analyses and exports find them."""
    if marks := file_marks(path, recording):
        notes = sorted([*recording.annotations, *marks], key=lambda note: note.onset)
        return replace(recording, annotations=tuple(notes))
    if _read(path).marks and _main_file(path).suffix.lower() != ".xdf":
        warning = "Its marks were made on a recording of another length, and are not used."
        return replace(recording, warnings=(*recording.warnings, warning))
    return recording


def save_file_marks(path: Path, recording: Recording, marks: Sequence[Annotation]) -> None:
    """Stores a file's marks in place of those that it had."""
    rate, store = recording.rate, _read(path)
    store.marks[recording.n_samples] = tuple(
        _Mark(round(m.onset * rate), round((m.onset + m.duration) * rate), m.text) for m in marks
    )
    store.marks = {length: kept for length, kept in store.marks.items() if kept}
    spare, beside = _places(path)
    try:
        _write(spare if spare.exists() else beside, store)
    except NfbError:
        _write(spare, store)
    with suppress(OSError):  # whoever may read the recording needs its marks to open it
        beside.chmod(_main_file(path).stat().st_mode & 0o666)


def _main_file(path: Path) -> Path:
    """The files of one recording share their marks, whichever of them was opened."""
    name, mark, _ = path.name.partition("#")
    if mark and name.lower().endswith(".xdf"):
        return path.with_name(name)
    if path.parent.suffix.lower() in (".mff", ".mefd"):  # formats that are a folder
        return path.parent
    if os.path.isfile(path / "eeg.csv"):  # noqa: PTH113 (the folder of a CSV export)
        return path / "eeg.csv"
    for ending in _MAIN_SUFFIXES.get(path.suffix.lower(), ()):
        for main in (path.with_suffix(ending), path.with_suffix(ending.upper())):
            if os.path.isfile(main):  # noqa: PTH113 (it never raises)
                return main
    return path


def _places(path: Path) -> tuple[Path, Path]:
    main = _main_file(path).resolve()
    digest = hashlib.sha256(os.fsencode(main)).hexdigest()[:24]
    return data_dir() / "marks" / f"{digest}.json", main.parent / (main.name + SUFFIX)


def _read(path: Path) -> _Store:
    place = next(filter(os.path.isfile, _places(path)), None)
    if place is None:
        return _Store(FORMAT, {})
    try:
        content = msgspec.json.decode(json_bytes(place), type=dict)
        if content.get("format") != FORMAT:
            raise InputError(f"{place} holds marks in an unknown format. Update nfb-app.")
        return msgspec.convert(content, _Store, str_keys=True)
    except (OSError, msgspec.MsgspecError, UnicodeError) as error:
        raise InputError(
            f"The marks in {place} cannot be read ({error}). Restore that file, or delete it."
        ) from None


def _write(place: Path, store: _Store) -> None:
    with staged(place, replace=True) as file:
        file.write_bytes(msgspec.json.format(msgspec.json.encode(store)))
