"""A session that had to go on in another folder after a disk fault, and how it is put back."""

import hashlib
import logging
import os
import shutil
from collections import defaultdict
from contextlib import suppress
from itertools import count
from pathlib import Path

import msgspec

from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.privacy import OWNER_ONLY
from nfb_app.storage.folders import erased_list, spare_dir
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.band_figures import CACHE
from nfb_app.storage.sessions.session import RESCUE, Rescue, Session, is_session, open_session
from nfb_app.storage.sessions.session_files import FIXED, STREAMS, write_synced

POINTER = ".where"
_PIECE = 80  # hexadecimal digits in a name, so that the whole path stays short enough for Windows

log = logging.getLogger(__name__)


def new_rescue_folder(parent: Path, original: Path) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    for copy in count(1):
        folder = parent / f"{original.name}-rescued{f'-{copy}' if copy > 1 else ''}"
        with suppress(FileExistsError):
            folder.mkdir(OWNER_ONLY)
            break
    return folder


def note_rescue(folder: Path, original: Path, behind: dict[str, int]) -> None:
    """Say in the new folder where it belongs, and leave a pointer by which it is found.

    The disk that takes the pointer may be the very one that is full. Such a disk still takes
    empty files, so the path is spelled out in their names.
    """
    note = Rescue(original=str(original.absolute()), behind=behind)
    write_synced(folder / RESCUE, msgspec.json.encode(note))
    spelled = os.fsencode(folder.absolute()).hex()
    for place in _places(None):
        with suppress(OSError):
            place.mkdir(parents=True, exist_ok=True)
            for start in range(0, len(spelled), _PIECE):
                piece = spelled[start : start + _PIECE]
                (place / f"{_mark(folder)}.{start // _PIECE:03}.{piece}{POINTER}").touch()
            return
    log.error(
        "No pointer to %s could be left. Put it back with `nfb recover` and its name.", folder
    )


def waiting_rescues(root: Path | None = None) -> list[Path]:
    """The rescued sessions that can be reached now and have not been put back."""
    finish_erasures(root or data_dir())
    folders = {*spare_dir().glob("*/"), *_pointed_to(root)}
    return sorted(path for path in folders if is_session(path) and (path / RESCUE).exists())


def erased_mark(visit: str) -> str:
    return hashlib.sha256(visit.encode()).hexdigest()


def finish_erasures(root: Path) -> None:
    """Deletes the rescued parts of visits that were erased while their drive was away."""
    if not (path := erased_list(root)).exists():
        return
    settled = not unreachable_rescues(root)
    for folder in _pointed_to(root):
        with suppress(NfbError):
            if _is_erased(Session(folder), root):
                _remove(folder, root)
                settled &= not is_session(folder)
    if settled:
        path.unlink(missing_ok=True)


def _is_erased(rescued: Session, root: Path) -> bool:
    """Whether it was, and has not been brought back from a backup since."""
    path, id = erased_list(root), rescued.header.id
    if (
        rescued.rescue is None
        or not path.exists()
        or erased_mark(id).encode() not in path.read_bytes()
    ):
        return False
    home = Path(rescued.rescue.original)
    return not (is_session(home) and Session(home).header.id == id)


def unreachable_rescues(root: Path | None = None) -> list[Path]:
    """Lists the rescued sessions on a drive that is not connected."""
    return sorted(path for path in _pointed_to(root) if not path.parent.is_dir())


def stranded(root: Path, participant: str | None = None) -> list[Session]:
    """The waiting sessions of this data folder, or of one person in it. Its lists lack them."""
    found = []
    for folder in waiting_rescues(root):
        with suppress(NfbError):  # putting it back says what is wrong with it
            session = Session(folder)
            theirs = (session.header.participant or "").lower() == (participant or "").lower()
            home = session.rescue and Path(session.rescue.original)
            here = home and home.is_relative_to(root)
            if here and (participant is None or theirs):
                found.append(session)
    return found


def forget_rescue(folder: Path, root: Path | None = None) -> None:
    """Remove the pointer to it."""
    for place in _places(root):
        for pointer in place.glob(f"{_mark(folder)}*{POINTER}"):
            pointer.unlink(missing_ok=True)


def put_back(folder: Path) -> Session:
    """Complete the session in its own folder, and then remove the rescued copy."""
    rescued = open_session(folder)
    if (note := rescued.rescue) is None:
        raise InputError(f"{folder} was not rescued from another folder, so it can stay as it is.")
    home = Path(note.original)
    _check_home(rescued, home, note)
    try:
        home.mkdir(OWNER_ONLY, exist_ok=True)
        for name in (*STREAMS, *FIXED, layout.MARKS, layout.SUMMARY):
            # The header at home is the later one, if the visit was renumbered in the meantime.
            if (folder / name).exists() and not (name == layout.HEADER and is_session(home)):
                start = note.behind.get(name, 0)
                _write_from(
                    folder / name, start if name == layout.SAMPLES else 0, home / name, start
                )
    except OSError as error:
        raise NfbError(
            f"{home} cannot be written yet ({error.strerror}). Free some space or reconnect the "
            f"drive. The session stays in {folder}."
        ) from error
    _remove(folder, None)
    return Session(home)


def _remove(folder: Path, root: Path | None) -> None:
    with suppress(OSError):
        # The header and the note go last, so that what a kill leaves is still found.
        for name in (*STREAMS, layout.MARKS, layout.SUMMARY, layout.LOCK, CACHE, *FIXED, RESCUE):
            (folder / name).unlink(missing_ok=True)
        forget_rescue(folder, root)
        folder.rmdir()  # unless somebody has put files of their own there


def put_back_waiting() -> list[str]:
    """Put back all that can be. Returns a sentence for each that has to wait."""
    problems = []
    # A second rescue is named after the first, and may need the part that the first one holds.
    for folder in sorted(waiting_rescues(), key=lambda folder: folder.name):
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
    if _is_erased(rescued, data_dir()):
        raise InputError(f"The visit in {rescued.path} was erased. Delete that folder.")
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
    """Copies a file's end in place, so that a failure leaves the target all that it had."""
    target.touch()
    with source.open("rb") as new, target.open("r+b") as file:
        new.seek(first)
        file.seek(start)
        shutil.copyfileobj(new, file)
        if target.name not in STREAMS:  # a later rescue may have brought the rest of a stream
            file.truncate()
        file.flush()
        os.fsync(file.fileno())


def _places(root: Path | None) -> tuple[Path, Path]:
    """Gives both places for pointers: on a full disk the spare folder cannot be made."""
    return spare_dir(), root or data_dir()


def _pointed_to(root: Path | None) -> set[Path]:
    found = set()
    for place in _places(root):
        spelled: dict[str, bytes] = defaultdict(bytes)
        for pointer in sorted(place.glob(f"*{POINTER}")):
            mark, *piece = pointer.stem.split(".")
            with suppress(OSError, ValueError):  # earlier releases wrote the path into one file
                spelled[mark] += bytes.fromhex(piece[-1]) if piece else pointer.read_bytes()
        paths = {mark: Path(os.fsdecode(path)) for mark, path in spelled.items()}
        found |= {path for mark, path in paths.items() if _mark(path) == mark}
    return found


def _mark(folder: Path) -> str:
    return hashlib.sha256(os.fsencode(folder.absolute())).hexdigest()[:16]
