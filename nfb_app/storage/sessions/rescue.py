"""A session that had to go on in another folder after a disk fault, and how it is put back."""

import hashlib
import logging
import os
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path

import msgspec

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.storage.folders import data_dir, spare_dir
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.band_figures import CACHE
from nfb_app.storage.sessions.session import RESCUE, Rescue, Session, is_session, open_session
from nfb_app.storage.sessions.session_files import FIXED, STREAMS

log = logging.getLogger(__name__)


def new_rescue_folder(parent: Path, original: Path) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    for copy in count(1):
        folder = parent / f"{original.name}-rescued{f'-{copy}' if copy > 1 else ''}"
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def note_rescue(folder: Path, original: Path, behind: dict[str, int]) -> None:
    """Say in the new folder where it belongs, and in the spare folder where to find it."""
    note = Rescue(original=str(original.absolute()), behind=behind)
    (folder / RESCUE).write_bytes(msgspec.json.encode(note))
    with suppress(OSError):  # this may be the very disk that is full
        spare_dir().mkdir(parents=True, exist_ok=True)
        _pointer(folder).write_bytes(os.fsencode(folder.absolute()))


def waiting_rescues() -> list[Path]:
    """The rescued sessions that can be reached now and have not been put back."""
    folders = set(spare_dir().glob("*/"))
    for pointer in spare_dir().glob("*.where"):
        with suppress(OSError):
            folders.add(Path(os.fsdecode(pointer.read_bytes())))
    return sorted(path for path in folders if is_session(path) and (path / RESCUE).exists())


def stranded(participant: str | None = None) -> list[Session]:
    """The waiting sessions of this data folder, or of one person in it. Its lists lack them."""
    found = []
    for folder in waiting_rescues():
        with suppress(NfbError):  # putting it back says what is wrong with it
            session = Session(folder)
            theirs = (session.header.participant or "").lower() == (participant or "").lower()
            here = session.rescue and Path(session.rescue.original).is_relative_to(data_dir())
            if here and (participant is None or theirs):
                found.append(session)
    return found


def put_back(folder: Path) -> Session:
    """Complete the session in its own folder, and then remove the rescued copy."""
    rescued = open_session(folder)
    if (note := rescued.rescue) is None:
        raise InputError(f"{folder} was not rescued from another folder, so it can stay as it is.")
    home = Path(note.original)
    _check_home(rescued, home, note)
    try:
        home.mkdir(exist_ok=True)
        for name in (*STREAMS, *FIXED, layout.MARKS, layout.SUMMARY):
            if (folder / name).exists():
                start = note.behind.get(name, 0)
                _write_from(
                    folder / name, start if name == layout.SAMPLES else 0, home / name, start
                )
    except OSError as error:
        raise NfbError(
            f"{home} cannot be written yet ({error.strerror}). Free some space or reconnect the "
            f"drive. The session stays in {folder}."
        ) from error
    with suppress(OSError):
        _pointer(folder).unlink(missing_ok=True)
        for name in (RESCUE, *FIXED, *STREAMS, layout.MARKS, layout.SUMMARY, layout.LOCK, CACHE):
            (folder / name).unlink(missing_ok=True)
        folder.rmdir()  # unless somebody has put files of their own there
    return Session(home)


def put_back_waiting() -> list[str]:
    """Put back all that can be. Returns a sentence for each that has to wait."""
    problems = []
    for folder in waiting_rescues():
        try:
            if Session(folder).status != "running":
                log.info("A rescued session was put back into %s", put_back(folder).path)
        except NfbError as error:
            problems.append(str(error))
    return problems


def _check_home(rescued: Session, home: Path, note: Rescue) -> None:
    stays = f"The session stays in {rescued.path}."
    if rescued.status == "running":
        raise InputError(f"{rescued.path} is still being recorded. Put it back afterwards.")
    if not is_session(home):
        if note.behind or not home.parent.is_dir():
            raise NfbError(f"{home} cannot be reached. Reconnect its drive. {stays}")
        return
    there = Session(home)
    if there.header.id != rescued.header.id:
        raise NfbError(f"{home} now holds another session. {stays}")
    resumes = [[e for e in one.events if e.kind == "resumed"] for one in (there, rescued)]
    if there.status == "running" or resumes[0] != resumes[1][: len(resumes[0])]:
        raise NfbError(f"{home} was resumed without the rescued part, so both are kept. {stays}")
    for name, size in note.behind.items():
        if not (home / name).exists() or (home / name).stat().st_size < size:
            raise NfbError(f"{home / name} has lost some of the session's first part. {stays}")


def _write_from(source: Path, first: int, target: Path, start: int) -> None:
    """In place, so that a failure leaves the target with all that it had."""
    target.touch()
    with source.open("rb") as new, target.open("r+b") as file:
        new.seek(first)
        file.seek(start)
        shutil.copyfileobj(new, file)
        file.truncate()
        file.flush()
        os.fsync(file.fileno())


def _pointer(folder: Path) -> Path:
    digest = hashlib.sha256(os.fsencode(folder.absolute())).hexdigest()
    return spare_dir() / f"{digest[:16]}.where"
