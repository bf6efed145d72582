"""The one way in for every stored recording."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from nfb_app.eeg.choices import apply_choices, doubts
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.stream import Array
from nfb_app.formats.gap_annotations import apply_marks
from nfb_app.formats.read import common
from nfb_app.formats.read.archive import Unpacked
from nfb_app.formats.read.common import Hints
from nfb_app.formats.read.judging import judge_samples, wrong_unit
from nfb_app.formats.read.recognise import FOLDERS, recognise
from nfb_app.storage.file_marks import with_file_marks
from nfb_app.storage.sessions.correction import stretched

_LEFT_OUT = "had no signal in the signal check, so left out of scalp means and the common average"


def read_recording(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
    types: str | None = None,
    cap: str | None = None,
) -> Recording:
    """Opens an EEG file, a zip of one, or a session. Samples are read when they are asked for.

    Parameters
    ----------
    path : str or path
        The file or folder.
    rate : float, optional
        The sampling rate in Hz, where it is not stated or is wrong. A file that states another is
        refused, unless its time stamps or its mains hum show that this one is right.
    unit : str, optional
        The unit of the EEG, such as "uV" or "V", where the file states none or a wrong one.
    stream : str, optional
        The name or number of the stream to read from an XDF file. "#stream" after the path does
        the same.
    types : str, optional
        Corrects what channels are taken for, as in "X1=eog,O2=bad".
    cap : str, optional
        The MNE montage that gives sites to numbered pins, such as "biosemi128".

    Returns
    -------
    Recording
        Its `warnings` say what had to be assumed, and should be shown to the user.

    Raises
    ------
    InputError
        If the file is missing, damaged or of an unknown kind, or if its rate or unit is needed.
    """
    file = Path(path)
    if rate is not None:
        common.check_rate(rate)
    with _naming(file):
        if (file / "eeg.csv").is_file() and not (file / "session.json").exists():
            file /= "eeg.csv"  # the folder of a CSV export
        is_session = file.is_dir() and file.suffix.lower() not in FOLDERS
        name, mark, chosen = file.name.partition("#")
        if mark and name.lower().endswith(".xdf") and not file.exists():
            file, stream = file.with_name(name), stream or chosen
    hints = Hints(rate, unit, stream, types or "", cap or "")
    found = _read_session(file, hints) if is_session else _read_file(file, hints)
    if rate is not None and not math.isclose(rate, found.rate):
        with _naming(file):
            return _at_rate(found, rate)
    return found


def _at_rate(found: Recording, rate: float) -> Recording:
    """Overrules the rate that a file states, if its mains hum proves the user right.

    Otherwise the flag may be meant for other files, or be taken for resampling.
    """
    from nfb_app.dsp.artifacts.mains import detect_mains

    info, opening = replace(found.info, rate=rate), found.read(0, min(round(16 * rate), 1 << 15))
    if not detect_mains(opening, info) or detect_mains(opening, found.info):
        raise InputError(
            f"It states {found.rate:g} Hz, and nothing in it shows that {rate:g} Hz is right. "
            "Leave out --rate, which resamples nothing, or correct the file where it was written."
        )
    notes = tuple(stretched(note, found.rate / rate) for note in found.annotations)
    used = (
        f"The file states {found.rate:g} Hz; --rate {rate:g} is used, as its mains hum bears out."
    )
    return replace(found, info=info, annotations=notes, warnings=(*found.warnings, used))


def _read_session(path: Path, hints: Hints) -> Recording:
    from nfb_app.storage.sessions.session import open_session

    session = open_session(path).read_as(hints.unit, hints.rate)
    found, ignored = session.recording, session.header.setup.ignored
    judged = [
        replace(c, scalp=False, note=_LEFT_OUT)
        if c.name in ignored and c.type == "eeg" and not c.bad
        else c
        for c in found.channels
    ]
    channels = apply_choices(judged, hints.types, hints.cap)
    dead = doubts([channel for channel in channels if channel.note == _LEFT_OUT])
    info = replace(found.info, channels=channels)
    return replace(found, info=info, warnings=(*found.warnings, *dead, *wrong_unit(found)))


def _read_file(path: Path, hints: Hints) -> Recording:
    with _naming(path):
        unpacked = Unpacked(path) if path.suffix.lower() == ".zip" and path.stat().st_size else None
        if unpacked and unpacked.path.is_dir():
            found = _read_session(unpacked.path, hints)
        else:
            reader, header = recognise(unpacked.path if unpacked else path)
            found = _tidy(judge_samples(apply_marks(_tidy(reader(header, hints)))))

    # The default argument keeps the unpacked files for as long as they can be asked for.
    def fetch(start: int, stop: int, _: object = unpacked) -> Array:
        with _naming(path):
            return found.fetch(start, stop)

    whole = replace(found, info=replace(found.info, n_samples=found.n_samples), fetch=fetch)
    return with_file_marks(path, whole)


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
