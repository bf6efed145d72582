"""Tells a file's format, and which of several files describes the recording."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Recording
from nfb_app.formats.read.bci2000 import read_bci2000
from nfb_app.formats.read.brainvision import read_brainvision
from nfb_app.formats.read.common import Hints, sibling
from nfb_app.formats.read.edf import BDF_MAGIC, read_edf
from nfb_app.formats.read.gdf import read_gdf
from nfb_app.formats.read.text.table import read_table
from nfb_app.formats.read.through_mne import (
    read_eeglab,
    read_fieldtrip,
    read_fif,
    read_neuroscan,
    read_other,
)
from nfb_app.formats.read.xdf import read_xdf

Reader = Callable[[Path, Hints], Recording]


def _mne(kind: str) -> Reader:
    return partial(read_other, kind)


_NIHON_KOHDEN = (b"EEG-1100", b"EEG-1200", b"EEG-2100", b"QI-403A", b"DAE-2100")
_BY_MAGIC: dict[bytes, Reader] = {
    BDF_MAGIC: read_edf,
    b"GDF ": read_gdf,
    b"XDF:": read_xdf,
    b"BCI2000V": read_bci2000,
    b"HeaderLen=": read_bci2000,
}
_BY_SUFFIX: dict[str, Reader] = {
    ".edf": read_edf,
    ".bdf": read_edf,
    ".gdf": read_gdf,
    ".xdf": read_xdf,
    ".vhdr": read_brainvision,
    ".ahdr": read_brainvision,
    ".set": read_eeglab,
    ".fif": read_fif,
    ".fif.gz": read_fif,
    ".cnt": read_neuroscan,
    ".mff": _mne("EGI MFF"),
    ".lay": _mne("Persyst"),
    ".cdt": _mne("Curry"),
    ".nxe": _mne("eXimia"),
    ".nedf": _mne("NEDF"),
    ".mefd": _mne("MEF3"),
    ".mat": read_fieldtrip,
    **dict.fromkeys((".ns2", ".ns3", ".ns4", ".ns5"), _mne("Blackrock NSx")),
}
# For a file that is no recording by itself, the suffixes of the one to open in its place.
_OPEN_INSTEAD = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".head": (".data",),
    **dict.fromkeys((".21e", ".pnt"), (".eeg",)),
    **dict.fromkeys((".dap", ".rs3"), (".dat",)),
    **dict.fromkeys((".dpa", ".dpo", ".cef", ".ceo"), ("", ".dat")),  # as in rest.cdt.dpa
}
_NOT_READ = {
    ".e": "a Nicolet or Natus .e file", ".trc": "a Micromed file", ".erd": "a Natus XLTEK file",
    ".avg": "an average, not a continuous recording", ".xls": "a spreadsheet",
    ".xlsx": "a spreadsheet", ".ods": "a spreadsheet", ".hdf5": "an HDF5 file",
    ".h5": "an HDF5 file", ".7z": "a 7-Zip archive", ".rar": "a RAR archive",
    ".gz": "a gzip archive", ".tar": "a tar archive", ".tgz": "a tar archive",
}  # fmt: skip
FOLDERS = (".mff", ".mefd")  # formats that are a folder
RECORDINGS = (*_BY_SUFFIX, ".eeg", ".dat", ".data", ".raw", ".rec")
TABLES = (".csv", ".tsv", ".txt")
# For a file dialog.
PATTERNS = " ".join(f"*{suffix}" for suffix in (*RECORDINGS, *TABLES, ".zip"))


def recognise(path: Path) -> tuple[Reader, Path]:
    """The reader for a file, and the file to hand it."""
    suffix = path.suffix.lower()
    if path.parent.suffix.lower() in FOLDERS:  # a file dialog cannot choose the folder itself
        return recognise(path.parent)
    if path.is_dir() and suffix in FOLDERS:
        return _BY_SUFFIX[suffix], path
    if path.stat().st_size == 0 or not path.is_file():
        raise InputError("It is empty. Check that the recording was saved and copied whole.")
    with path.open("rb") as file:
        head = file.read(256)
    if reader := _by_content(path, head):
        return reader, path
    if suffix == ".dat" and (header := sibling(path, ".lay") or sibling(path, ".vhdr")):
        return recognise(header)
    if suffix in _OPEN_INSTEAD:
        return recognise(_companion(path, head))
    if suffix in _NOT_READ and not path.name.lower().endswith(".fif.gz"):
        form = "CSV" if "spreadsheet" in _NOT_READ[suffix] else "EDF"
        remedy = "Unpack it first." if "archive" in _NOT_READ[suffix] else f"Export it as {form}."
        raise InputError(f"It is {_NOT_READ[suffix]}, which cannot be read. {remedy}")
    by_suffix = (reader for end, reader in _BY_SUFFIX.items() if path.name.lower().endswith(end))
    return next(by_suffix, read_table), path


def _by_content(path: Path, head: bytes) -> Reader | None:
    """Several makers use each of .eeg, .cnt, .dat and .raw."""
    suffix = path.suffix.lower()
    if head.startswith(b"0       ") and head[168:176].count(b".") == 2 and b"\n" not in head:
        return read_edf
    if suffix == ".eeg" and head.startswith(_NIHON_KOHDEN):
        return _mne("Nihon Kohden")
    if suffix == ".cnt" and head.startswith((b"RIFF", b"RF64")):
        return _mne("ANT CNT")
    if suffix == ".raw" and head[:3] == bytes(3):
        return _mne("EGI")
    if suffix == ".dat" and sibling(path, ".dap"):
        return _mne("Curry")
    if suffix == ".data" and (sibling(path, ".head") or b"\0" in head):
        return _mne("Nicolet")
    return next((reader for magic, reader in _BY_MAGIC.items() if head.startswith(magic)), None)


def _companion(path: Path, head: bytes) -> Path:
    suffixes = _OPEN_INSTEAD[path.suffix.lower()]
    for suffix in suffixes:
        if found := sibling(path, suffix):
            return found
    missing = path.with_suffix(suffixes[0]).name
    if path.suffix.lower() != ".eeg":
        raise InputError(f"Its companion file {missing} is missing. Put it in the same folder.")
    if head.startswith(b"Version 3.0"):
        raise InputError(
            "It holds Neuroscan epochs, not a continuous recording. Open the .cnt file."
        )
    if sibling(path, ".21e") or sibling(path, ".pnt"):
        raise InputError(
            "It is a Nihon Kohden file of a model that cannot be read. Export it as EDF."
        )
    raise InputError(
        f"If it is a BrainVision file, its companion file {missing} is missing: put it in the "
        "same folder. It is no Nihon Kohden file. Export another maker's .eeg file as EDF."
    )
