"""Finds the damaged files of a session, by their checksums or else by reading them."""

import hashlib
import json
import os
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import msgspec
import numpy as np

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.limits import json_bytes
from nfb_app.storage.keys import StudyLocked
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.band_figures import CACHE
from nfb_app.storage.sessions.donor import read_track
from nfb_app.storage.sessions.json_lines import DamagedRecord, read_records
from nfb_app.storage.sessions.seal import holds_seconds
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.sessions.session_files import FIXED, STREAMS

Checksums = Mapping[str, str]  # SHA-256, by the name of the file

# What never changes once a session has ended. The header does, when a visit is moved or renumbered.
RECORDED = tuple(name for name in (*STREAMS, *FIXED, layout.SUMMARY) if name != layout.HEADER)
# After a power cut, the Frames of an interrupted session may run a little past its samples.
_SLACK_SECONDS = 5
_STRIDE_SECONDS = 30


class _Stamp(msgspec.Struct):
    sample: int


def checksum(path: Path) -> str:
    """Gives a file's SHA-256, or '' if it is missing or cannot be read."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


def checksums(folder: Path) -> dict[str, str]:
    """Gives the checksums of the recorded files that are there."""
    return {name: found for name in RECORDED if (found := checksum(folder / name))}


def find_damage(folder: Path, known: Checksums, present: Checksums | None = None) -> dict[str, str]:
    """What is wrong, by the name of the file. This reads the whole session.

    `known` are the checksums from when it was last found sound, and `present` those of now.
    """
    if (faults := quick_damage(folder)).keys() & {layout.HEADER} or not known:
        return faults or _read_through(Session(folder))
    present = checksums(folder) if present is None else present
    changed = (name for name, found in known.items() if present.get(name) != found)
    return {name: _fault(folder / name, "has changed") for name in changed} | faults


def quick_damage(folder: Path) -> dict[str, str]:
    """What can be told from the small files and the sizes alone."""
    try:
        session = Session(folder)
    except InputError:
        return {layout.HEADER: _fault(folder / layout.HEADER, "cannot be read")}
    faults = {name: "is missing" for name in STREAMS if not (folder / name).is_file()}
    if not session.sealed and holds_seconds(folder):
        faults[layout.SEALED_SETUP] = "is missing"
    for path in {folder / layout.PROTOCOL, *folder.glob("[!.]*.json")}:
        try:
            if path.name not in (CACHE, layout.HEADER):
                json.loads(json_bytes(path))
        except (OSError, ValueError):
            faults[path.name] = _fault(path, "cannot be read")
    if not faults.keys() & {layout.SAMPLES, layout.SUMMARY} and has_ended(folder):
        with suppress(InputError):
            summary = msgspec.json.decode((folder / layout.SUMMARY).read_bytes(), type=_Length)
            held = session.n_samples / session.header.stream.rate
            if session.n_samples < round(summary.duration * session.header.stream.rate):
                faults[layout.SAMPLES] = f"holds {held:.1f} s of {summary.duration:.1f} s"
    return faults


class _Length(msgspec.Struct):
    duration: float = 0.0


def has_ended(folder: Path) -> bool:
    return (folder / layout.SUMMARY).exists()


def in_words(faults: Mapping[str, str]) -> str:
    return "; ".join(f"{name} {fault}" for name, fault in sorted(faults.items()))


def _fault(path: Path, otherwise: str) -> str:
    return otherwise if path.exists() else "is missing"


def _read_through(session: Session) -> dict[str, str]:
    folder, faults = session.path, {}
    if session.status == "running":
        return {}
    for name in (layout.COMMANDS, layout.EVENTS, layout.FRAMES):
        try:
            if name != layout.FRAMES or session.sealed:  # they are read below, given the key
                sum(1 for _ in read_records(folder / name, _Stamp))
            if has_ended(folder) and not _ends_whole(folder / name, name == layout.EVENTS):
                faults[name] = "is cut short"
        except (OSError, DamagedRecord):
            faults[name] = "has a damaged line"
    try:
        whole = session.unmasked().as_recorded()
    except StudyLocked:
        return faults
    except InputError:
        return faults | {layout.SEALED_SETUP if session.sealed else layout.PROTOCOL: "is damaged"}
    try:
        read_track(folder)
    except InputError:
        faults[layout.SEALED_TRACK if session.sealed else layout.TRACK] = "cannot be read"
    try:
        return compare_with_frames(whole) | faults
    except DamagedRecord:
        return faults | {layout.FRAMES: "has a damaged line"}
    except OSError as error:
        return faults | {Path(error.filename or layout.SAMPLES).name: "cannot be read"}


def _ends_whole(path: Path, needed: bool) -> bool:
    with path.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(0, size - 1))
        return file.read(1) == b"\n" or not (size or needed)


def compare_with_frames(session: Session, may_be_torn: bool = False) -> dict[str, str]:
    """Each Frame holds a checksum of its samples, so the two files vouch for each other."""
    count, rate = session.n_samples, session.header.stream.rate
    read = session.recording.read
    raw, done, first = np.empty(0), 0, 0
    for frame in session.frames():
        if frame.sample > count:
            if may_be_torn:
                break
            if has_ended(session.path) or frame.sample > count + _SLACK_SECONDS * rate:
                return {layout.SAMPLES: f"ends early, at {count / rate:.1f} s"}
            continue
        if frame.sample > first + len(raw):
            stop = min(count, frame.sample + round(_STRIDE_SECONDS * rate))
            raw, first = np.ascontiguousarray(read(done, stop), np.float64), done
        if zlib.crc32(raw[done - first : frame.sample - first].data) != frame.checksum:
            return {layout.SAMPLES: f"has other samples than were recorded at {frame.time:.1f} s"}
        done = frame.sample
    steps = (event.sample for event in session.events if event.kind == "step")
    if session.status == "finished" and done < max(steps, default=0):
        return {layout.FRAMES: f"ends early, at {done / rate:.1f} s"}
    return {}
