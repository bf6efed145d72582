"""Reads BrainVision, EEGLAB and FIF through MNE, a piece at a time."""

import re
from bisect import bisect_left
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path, PureWindowsPath
from typing import Any

from nfb_app.eeg.channels import ChannelType
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Annotation, Gap, Recording
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.eeg.text import read_text
from nfb_app.formats.read import common
from nfb_app.formats.read.common import Column, Hints
from nfb_app.formats.read.libraries import overhearing, refusing

_VOLT = 107  # FIFF_UNIT_V
# MNE calls every channel EEG unless it is told better, so there the label decides.
_TYPES: dict[str, ChannelType | None] = {
    "eeg": None, "eog": "eog", "emg": "emg", "ecg": "ecg", "stim": "trigger",
}  # fmt: skip
_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_MAX_TEXT_BYTES = 32 << 20


def read_fif(path: Path, hints: Hints) -> Recording:
    with refusing("FIF"), overhearing("mne") as heard:
        import mne

        raw = mne.io.read_raw_fif(
            path, allow_maxshield="yes", on_split_missing="warn", verbose="warning"
        )
    found = _recording(raw, "FIF", hints, any("Invalid tag" in text for text in heard))
    missing = [" ".join(text.split()) for text in heard if "Split raw file" in text]
    return replace(found, warnings=(*found.warnings, *missing))


def read_eeglab(path: Path, hints: Hints) -> Recording:
    with refusing("EEGLAB"), overhearing("mne"):
        import mne

        try:
            raw = mne.io.read_raw_eeglab(path, verbose="error")
        except FileNotFoundError as error:
            named = re.search(r"([^\\/]+\.fdt)", str(error))
            raise _missing(named[1] if named else path.with_suffix(".fdt").name) from error
        except TypeError as error:
            if "trials" not in str(error):
                raise
            raise InputError(
                "It holds epochs, not a continuous recording. Open the file they were cut from."
            ) from error
    found = _recording(raw, "EEGLAB", hints)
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


def read_brainvision(path: Path, hints: Hints) -> Recording:
    header = _settings(read_text(path, _MAX_TEXT_BYTES))
    with refusing("BrainVision"), overhearing("mne"):
        import mne

        count = common.check_channel_count(int(header.get("numberofchannels", "0")))
        data = _companion(path, header.get("datafile", ""), ".eeg")
        if not data.is_file():
            raise _missing(data.name)
        markers = _companion(path, header.get("markerfile", ""), ".vmrk")
        marks = _settings(read_text(markers, _MAX_TEXT_BYTES)) if markers.is_file() else {}
        cut = _is_cut(header, count, data.stat().st_size)
        raw = mne.io.read_raw_brainvision(path, verbose="error")
        rows = [value.split(",") for key, value in marks.items() if re.fullmatch(r"mk\d+", key)]
        cut = cut or any(int(row[2]) > raw.n_times + 1 for row in rows)
        gaps = _segment_gaps(rows, raw.info["sfreq"])
    found = _recording(raw, "BrainVision", hints, cut)
    warnings = list(found.warnings)
    if header.get("markerfile") and not markers.is_file():
        warnings.append(f"The companion file {markers.name} is missing, so there are no markers.")
    kept = tuple(note for note in found.annotations if not note.text.startswith("New Segment"))
    return replace(found, annotations=kept, gaps=tuple(gaps), warnings=tuple(warnings))


def _missing(name: str) -> InputError:
    return InputError(
        f"Its companion file {name}, with the samples, is missing. Put it in the same folder."
    )


def _settings(text: str) -> dict[str, str]:
    lines = (line.partition("=") for line in text.partition("[Comment]")[0].split("\n"))
    return {key.strip().lower(): value.strip() for key, equals, value in lines if equals}


def _companion(header: Path, named: str, suffix: str) -> Path:
    return header.parent / (
        PureWindowsPath(named).name.replace("$b", header.stem) or header.stem + suffix
    )


def _is_cut(header: dict[str, str], count: int, size: int) -> bool:
    if header.get("dataformat", "BINARY").upper() != "BINARY":
        return False
    held, rest = divmod(size, count * _SAMPLE_BYTES.get(header.get("binaryformat", ""), 2))
    if held == 0:
        raise common.no_samples()
    cut = rest > 0 or held < int(header.get("datapoints") or 0)
    if cut and header.get("dataorientation", "").upper() == "VECTORIZED":
        raise common.damaged("its data file, stored channel by channel, is cut short (truncated)")
    return cut


def _segment_gaps(rows: list[list[str]], rate: float) -> list[Gap]:
    """The pauses between segments, from the dates that their markers carry."""
    segments = [(int(row[2]) - 1, _date(row[-1])) for row in rows if row[0] == "New Segment"]
    gaps = []
    for (before, then), (sample, now) in pairwise([(0, None), *segments]):
        lost = (now - then).total_seconds() - (sample - before) / rate if now and then else 0.0
        gaps.append(
            Gap(
                sample,
                max(lost, 0.0),
                "the recording was paused" if lost > 0 else common.UNTIMED_BREAK,
            )
        )
    return gaps


def _date(text: str) -> datetime | None:
    try:
        return datetime.strptime(text.strip(), "%Y%m%d%H%M%S%f")
    except ValueError:
        return None


def _recording(raw: Any, kind: str, hints: Hints, cut: bool = False) -> Recording:
    rate = common.check_rate(float(raw.info["sfreq"]))
    warnings: list[str] = []
    with refusing(kind):
        types = raw.get_channel_types()
    columns = [
        Column(ch["ch_name"], "uV" if ch["unit"] == _VOLT else "other", _TYPES.get(word, "misc"))
        for ch, word in zip(raw.info["chs"], types, strict=True)
    ]
    channels, scales = common.resolve_channels(columns, hints, warnings)
    # MNE gives volts; a channel that only its label makes misc keeps its size in microvolts.
    scales *= [
        1e6 if c.type in (None, "eog", "emg", "ecg") and c.unit == "uV" else 1.0 for c in columns
    ]

    def fetch(start: int, stop: int) -> Array:
        with refusing(kind):
            return (
                common.as_samples(raw.get_data(start=start, stop=stop, verbose="error").T) * scales
            )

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
    found = Recording(StreamInfo(rate, channels, details={"format": kind}), held, fetch)
    return replace(
        found,
        annotations=tuple(annotations or common.channel_events(found)),
        warnings=tuple(warnings),
    )
