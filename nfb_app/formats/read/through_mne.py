"""Reads the formats that MNE reads, a piece at a time."""

import glob
import re
import subprocess
import sys
from bisect import bisect_left
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import ChannelType
from nfb_app.eeg.recording import Annotation, Gap, Recording
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.eeg.temporary import TemporaryFolder
from nfb_app.formats.read import common
from nfb_app.formats.read.common import Column, Hints
from nfb_app.formats.read.compressed import check_matlab, unpack_gzip
from nfb_app.formats.read.libraries import overhearing, refusing

_VOLT = 107  # FIFF_UNIT_V
_LARGEST_STEP_VOLTS = 1e-3  # that EEG usually takes from one sample to the next
# MNE calls every channel EEG unless it is told better, so there the label decides.
_TYPES: dict[str, ChannelType | None] = {
    "eeg": None, "eog": "eog", "emg": "emg", "ecg": "ecg", "stim": "trigger",
}  # fmt: skip


@dataclass(frozen=True)
class _Format:
    function: str  # in mne.io
    arguments: dict[str, Any] = field(default_factory=dict)
    libraries: tuple[str, ...] = ()  # what MNE needs for it, beyond what nfb-app installs
    companion: str = ""  # the suffix of a file without which it cannot be read


_FORMATS = {
    "ANT CNT": _Format("read_raw_ant", {"misc": None}, ("antio",)),
    "EGI": _Format("read_raw_egi"),
    "EGI MFF": _Format("read_raw_egi", libraries=("mffpy", "defusedxml")),
    "Nihon Kohden": _Format("read_raw_nihon"),
    "Persyst": _Format("read_raw_persyst"),
    "Curry": _Format("read_raw_curry", libraries=("curryreader",)),
    "Nicolet": _Format("read_raw_nicolet", {"ch_type": "eeg"}, companion=".head"),
    "eXimia": _Format("read_raw_eximia"),
    # MNE fails on most pieces of an NEDF file that do not begin with a block of five samples.
    "NEDF": _Format("read_raw_nedf", {"preload": True}, ("defusedxml",)),
    "MEF3": _Format("read_raw_mef", libraries=("pymef",)),
    "Blackrock NSx": _Format("read_raw_nsx"),
}
_NO_TYPES = ("Blackrock NSx", "MEF3")  # MNE calls all their channels depth electrodes


def read_other(kind: str, path: Path, hints: Hints) -> Recording:
    """A format that needs nothing from us but the right one of MNE's readers."""
    format = _FORMATS[kind]
    _require(kind, format.libraries)
    if format.companion and not common.sibling(path, format.companion):
        name = path.with_suffix(format.companion).name
        raise InputError(f"Its companion file {name} is missing. Put it in the same folder.")
    with refusing(kind), overhearing("mne"):
        import mne

        if kind == "ANT CNT":
            _check_antio_survives(path)
        with mne.use_log_level("error"):
            raw = getattr(mne.io, format.function)(path, **format.arguments)
        if kind in _NO_TYPES:
            _leave_to_labels(raw, "seeg")
    _check_namesake(path, raw)
    # MNE 1.13 gives eXimia's microvolts as volts. No amplifier has a count as large as this.
    in_microvolts = kind == "eXimia" and raw.info["chs"][-1]["cal"] > _LARGEST_STEP_VOLTS
    return from_raw(raw, kind, hints, factor=1.0 if in_microvolts else 1e6)


def read_fieldtrip(path: Path, hints: Hints) -> Recording:
    """FieldTrip keeps the unit that its source had, and MNE takes every unit for volts."""
    with refusing("FieldTrip"), overhearing("mne"):
        import mne
        from pymatreader import read_mat

        check_matlab(path)
        names = [
            name
            for name, value in read_mat(path, ignore_fields=["previous"]).items()
            if isinstance(value, dict) and {"trial", "label"} <= value.keys()
        ]
        if len(names) != 1:
            raise InputError(
                f"It holds {len(names) or 'no'} FieldTrip recordings, and a .mat file is read only "
                "if it holds one. Export the samples as EDF, or as text with a column a channel."
            )
        with mne.use_log_level("error"):
            raw = mne.io.read_raw_fieldtrip(path, None, names[0])
        _leave_to_labels(raw, "misc")
    return from_raw(raw, "FieldTrip", hints, unit="", factor=1.0)


def _leave_to_labels(raw: Any, word: str) -> None:
    """Resets a type that MNE gives to every undescribed channel, so that the labels decide."""
    pairs = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    types = {name: "eeg" for name, kind in pairs if kind == word}
    raw.set_channel_types(types, on_unit_change="ignore", verbose="error")


def read_neuroscan(path: Path, hints: Hints) -> Recording:
    """Many headers count no samples, and then nothing says whether each has 16 or 32 bits."""
    kind, assumed = "Neuroscan CNT", []
    with refusing(kind), overhearing("mne"):
        import mne

        load = partial(mne.io.read_raw_cnt, path, verbose="error")
        try:
            raw = load()
        except RuntimeError:
            raw, bits = load(data_format="int32", recompute_n_samples=True), 32
            # Two 16-bit samples read as one make steps that are thousands of times too large.
            opening = raw.get_data(stop=min(raw.n_times, 1000), verbose="error")
            if np.median(np.abs(np.diff(opening))) > _LARGEST_STEP_VOLTS:
                raw, bits = load(data_format="int16", recompute_n_samples=True), 16
            assumed = [
                f"The header does not give the size of a sample. The values show {bits} bits."
            ]
    found = from_raw(raw, kind, hints)
    return replace(found, warnings=(*assumed, *found.warnings))


def _check_antio_survives(path: Path) -> None:
    """antio 0.7 crashes its process on a file with no patient record, so another tries first."""
    code = "import sys, antio; antio.read_cnt(sys.argv[1]).get_patient_info(encoding='latin-1')"
    command = [sys.executable, "-P", "-c", code, str(path)]
    if subprocess.run(command, capture_output=True, timeout=120, check=False).returncode:
        raise InputError(
            "It cannot be read as ANT CNT: the library antio fails on its header, which may be "
            "damaged or lack the patient's record. Export it as EDF or BrainVision."
        )


def _require(kind: str, libraries: tuple[str, ...]) -> None:
    if absent := [name for name in libraries if find_spec(name) is None]:
        raise InputError(
            f"Reading {kind} needs {' and '.join(absent)}, which nfb-app does not install by "
            f"itself. Run `pip install {' '.join(absent)}`, or export the recording as EDF."
        )


def _check_namesake(header: Path, raw: Any) -> None:
    """A header that was renamed still names the old file, which may now be another recording."""
    read = Path(raw.filenames[0] or header)
    namesake = common.sibling(header, read.suffix) if read.is_file() else None
    if namesake and not namesake.samefile(read):
        raise InputError(
            f"{header.name} names {read.name} as its samples, but {namesake.name} lies beside it. "
            f"If the files were renamed, move {header.name} and {namesake.name} to a folder of "
            "their own."
        )


def read_fif(path: Path, hints: Hints) -> Recording:
    packed = TemporaryFolder() if path.suffix.lower() == ".gz" else None
    with refusing("FIF"), overhearing("mne") as heard:
        raw = _open_packed_fif(path, packed.path) if packed else _open_fif(path)
    found = from_raw(raw, "FIF", hints, any("Invalid tag" in text for text in heard))
    missing = [" ".join(text.split()) for text in heard if "Split raw file" in text]

    # The default argument keeps the unpacked file for as long as it can be asked for.
    def fetch(start: int, stop: int, _: object = packed) -> Array:
        return found.fetch(start, stop)

    return replace(found, fetch=fetch, warnings=(*found.warnings, *missing))


def _open_fif(path: Path, missing_part: str = "warn") -> Any:
    import mne

    return mne.io.read_raw_fif(path, "yes", on_split_missing=missing_part, verbose="warning")


def _open_packed_fif(path: Path, folder: Path) -> Any:
    """Unpacks a .fif.gz into the folder, since MNE would unpack it anew for every piece."""
    unpack_gzip(path, target := folder / path.stem)
    with suppress(ValueError):
        return _open_fif(target, missing_part="raise")
    # It goes on in further parts, which it names as packed files. Their sizes are checked first.
    usual = set(path.parent.glob(f"{glob.escape(Path(path.stem).stem)}*-[0-9]*.gz"))
    for part in usual:
        unpack_gzip(part, target)
    raw = _open_fif(path)
    for part in raw.filenames[1:]:
        if part.suffix == ".gz" and part.name not in {known.name for known in usual}:
            unpack_gzip(part, target)
    return raw.load_data(memmap=folder / "samples", verbose="error")


def read_eeglab(path: Path, hints: Hints) -> Recording:
    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            _require("EEGLAB files in MATLAB's version 7.3", ("pymatreader",))
    with refusing("EEGLAB"), overhearing("mne"):
        import mne

        check_matlab(path)
        try:
            raw = mne.io.read_raw_eeglab(path, verbose="error")
        except FileNotFoundError as error:
            named = re.search(r"([^\\/]+\.fdt)", str(error))
            raise missing_samples(named[1] if named else path.with_suffix(".fdt").name) from error
        except TypeError as error:
            if "trials" not in str(error):
                raise
            raise InputError(
                "It holds epochs, not a continuous recording. Open the file they were cut from."
            ) from error
    _check_namesake(path, raw)
    found = from_raw(raw, "EEGLAB", hints)
    cuts = [note for note in found.annotations if note.text == "boundary"]
    gaps = [
        Gap(
            int(cut.onset * found.rate + 0.75),
            cut.duration,
            "a stretch was cut out" if cut.duration else common.UNTIMED_BREAK,
        )
        for cut in cuts
    ]
    kept = tuple(note for note in found.annotations if note.text != "boundary")
    return replace(found, annotations=kept, gaps=tuple(gaps))


def missing_samples(name: str) -> InputError:
    return InputError(
        f"Its companion file {name}, with the samples, is missing. Put it in the same folder."
    )


def from_raw(
    raw: Any,
    kind: str,
    hints: Hints,
    cut: bool = False,
    references: Mapping[str, str] | None = None,
    unit: str = "uV",
    factor: float = 1e6,
) -> Recording:
    """`factor` takes what MNE calls volts to `unit`, which is '' if the file states none."""
    rate = common.check_rate(float(raw.info["sfreq"]))
    warnings: list[str] = []
    with refusing(kind):
        types = raw.get_channel_types()
    columns = [
        Column(
            ch["ch_name"],
            unit if ch["unit"] == _VOLT else "other",
            _TYPES.get(word, "misc"),
            reference=(references or {}).get(ch["ch_name"], ""),
            bad=ch["ch_name"] in raw.info["bads"],
        )
        for ch, word in zip(raw.info["chs"], types, strict=True)
    ]
    channels, scales = common.resolve_channels(columns, hints, warnings)
    # MNE gives volts; a channel that only its label makes misc keeps its size in microvolts.
    scales *= [
        factor if c.unit == unit and (made.is_voltage or c.type is None) else 1.0
        for c, made in zip(columns, channels, strict=True)
    ]

    def fetch(start: int, stop: int) -> Array:
        with refusing(kind):
            block = raw.get_data(start=start, stop=stop, verbose="error").T
            # Only samples that MNE holds in memory could be a view of its own.
            own = raw.preload or block.dtype != np.float64
            samples = common.as_samples(block) if own else common.without_infinities(block)
            samples *= scales
            return samples

    def is_lost(sample: int) -> bool:
        try:
            return len(fetch(sample, sample + 1)) == 0
        except InputError:
            return True

    claimed = held = int(raw.n_times)
    if claimed and is_lost(claimed - 1):
        held = bisect_left(range(claimed), True, key=is_lost)
    if held == 0:
        raise common.no_samples()
    if cut or held < claimed:
        warnings.append(common.cut_short(held / rate, None if cut else claimed / rate))
    notes = raw.annotations
    annotations = [
        Annotation(float(onset) - raw.first_time, float(duration), str(text))
        for onset, duration, text in zip(
            notes.onset, notes.duration, notes.description, strict=True
        )
    ]
    highpass = float(raw.info["highpass"] or 0) or None  # MNE writes 0 where a file does not say
    lowpass = float(raw.info["lowpass"]) if 0 < (raw.info["lowpass"] or 0) < rate / 2 else None
    info = StreamInfo(rate, channels, details={"format": kind}, highpass=highpass, lowpass=lowpass)
    found = Recording(info, held, fetch, tuple(annotations), warnings=tuple(warnings))
    return replace(found, annotations=common.with_events(found, common.channel_events(found)))
