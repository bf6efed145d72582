"""Reads BrainVision through MNE, with the pauses between segments and files that were renamed."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path, PureWindowsPath

from nfb_app.eeg.labels import split_label
from nfb_app.eeg.recording import Gap, Recording
from nfb_app.eeg.text import read_text
from nfb_app.formats.read import common
from nfb_app.formats.read.common import Hints
from nfb_app.formats.read.libraries import overhearing, refusing
from nfb_app.formats.read.through_mne import from_raw, missing_samples

_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_MAX_TEXT_BYTES = 32 << 20


def read_brainvision(path: Path, hints: Hints) -> Recording:
    header = _settings(read_text(path, _MAX_TEXT_BYTES))
    warnings: list[str] = []
    with refusing("BrainVision"), overhearing("mne"):
        import mne

        count = common.check_channel_count(int(header.get("numberofchannels", "0")))
        data = _companion(path, header.get("datafile", ""), ".eeg", warnings)
        if not data.is_file():
            raise missing_samples(data.name)
        markers = _companion(path, header.get("markerfile", ""), ".vmrk", warnings)
        marks = _settings(read_text(markers, _MAX_TEXT_BYTES)) if markers.is_file() else {}
        cut = _is_cut(header, count, data.stat().st_size)
        files = {"data_fname": data.absolute(), "marker_fname": bool(marks) and markers.absolute()}
        raw = mne.io.read_raw_brainvision(path, overrides=files, verbose="error")
        rows = [value.split(",") for key, value in marks.items() if re.fullmatch(r"mk\d+", key)]
        cut = cut or any(int(row[2]) > raw.n_times + 1 for row in rows)
        gaps = _segment_gaps(rows, raw.info["sfreq"])
    found = from_raw(raw, "BrainVision", hints, cut, _references(path))
    warnings += found.warnings
    if header.get("markerfile") and not markers.is_file():
        warnings.append(f"The companion file {markers.name} is missing, so there are no markers.")
    kept = tuple(note for note in found.annotations if not note.text.startswith("New Segment"))
    return replace(found, annotations=kept, gaps=tuple(gaps), warnings=tuple(warnings))


def _settings(text: str) -> dict[str, str]:
    lines = (line.partition("=") for line in text.partition("[Comment]")[0].split("\n"))
    return {key.strip().lower(): value.strip() for key, equals, value in lines if equals}


def _references(path: Path) -> dict[str, str]:
    """Reads each channel's reference from the header's second field, which MNE passes over."""
    section = read_text(path, _MAX_TEXT_BYTES).partition("[Channel Infos]")[2].partition("\n[")[0]
    rows = [value.split(",") for key, value in _settings(section).items() if key[:2] == "ch"]
    named = {row[0]: split_label(f"Cz-{row[1]}") for row in rows if len(row) > 1}
    return {label: parts[1] for label, parts in named.items() if parts}


def _companion(header: Path, named: str, suffix: str, warnings: list[str]) -> Path:
    """Renaming the three files leaves the old names in the header, so a namesake comes first."""
    name = PureWindowsPath(named).name.replace("$b", header.stem) or header.stem + suffix
    namesake = common.sibling(header, Path(name).suffix or suffix)
    if namesake is None:
        return header.parent / name
    if namesake.name.lower() != name.lower():
        warnings.append(
            f"{header.name} names {name}, but {namesake.name} lies beside it. The files are "
            f"assumed to have been renamed, and {namesake.name} is read."
        )
    return namesake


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
