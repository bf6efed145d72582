"""Changes to files and the database together, which a kill leaves either whole or undone.

Every step on a file is a rename, which is written to a journal first and can be undone. What is
new is built in a hidden scratch folder, and what is replaced or deleted is moved into one. The
database's commit decides: without it the renames are undone. Then the scratch folders go. The end
of a change and the next start after a kill do this with the same code.
"""

import json
import logging
import os
import secrets
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.files import remove_leftovers
from nfb_app.eeg.privacy import private_files
from nfb_app.storage import database
from nfb_app.storage.folders import JOURNALS, SESSIONS, process_dir

SCRATCH = ".change-"  # unlike a staging folder, it must outlive a kill
PATIENCE_SECONDS = 3.0

log = logging.getLogger(__name__)


class AtomicChange:
    """A change of files and database, made by `changing`. Change files within `transaction`."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._name = secrets.token_hex(6)
        self.journal = root / JOURNALS / f"{self._name}.jsonl"
        self.committed = False
        self.scratches: list[Path] = []
        self._names = count()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """The one transaction whose commit makes the steps on files last."""
        with database.transaction(self.root, write=True) as db:
            yield db
            database.set_state(db, "last change", self._name)
        self.committed = True
        with suppress(OSError):  # the database says so too, until the next change
            self._note("done")

    def scratch(self, parent: Path) -> Path:
        """A hidden folder in `parent`, which is removed afterwards even after a kill."""
        folder = parent / f"{SCRATCH}{self._name}"
        if folder not in self.scratches:
            parent.mkdir(parents=True, exist_ok=True)
            try:
                self._note("scratch", folder)
            except OSError:  # a full data folder must not stop its backup
                if parent.is_relative_to(self.root):
                    raise
            self.scratches.append(folder)
            folder.mkdir(exist_ok=True)
        return folder

    def draft(self, near: Path) -> Path:
        """An unused path in a scratch folder, from which a rename reaches `near`."""
        return self.scratch(self._disk_of(near)) / str(next(self._names))

    def move(self, source: Path, target: Path) -> None:
        """Move a file or folder, also to another disk, in place of whatever is there."""
        if self._disk_of(source) != self._disk_of(target):
            copy = self.draft(target)
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, copy)
            for path in (copy, *copy.rglob("*")):
                sync(path)
            self.discard(source)
            source = copy
        self.discard(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        self._rename(source, target)

    def write(self, target: Path, content: bytes) -> None:
        draft = self.draft(target)
        draft.write_bytes(content)
        sync(draft)
        self.move(draft, target)

    def discard(self, path: Path) -> None:
        """Delete a file or folder, if it is there. Of a link, only the link goes."""
        if os.path.lexists(path):
            self._rename(path, self.draft(path))

    def _rename(self, source: Path, target: Path) -> None:
        self._note("rename", source, target)
        source.rename(target)
        for folder in {source.parent, target.parent}:
            sync(folder)

    def _disk_of(self, path: Path) -> Path:
        """The highest folder that `path` can be renamed within. A link may lead to another disk."""
        if not path.is_relative_to(self.root):
            return path.parent
        for folder in path.parents:
            if folder == self.root or is_link(folder) or os.path.ismount(folder):
                return folder if folder in (self.root, self.root / SESSIONS) else folder.resolve()
        return self.root

    def _note(self, step: str, *paths: Path) -> None:
        # Within the data folder paths are relative, so that a copy of it mends only itself.
        inner = (p.relative_to(self.root) if p.is_relative_to(self.root) else p for p in paths)
        new = not self.journal.exists()
        self.journal.parent.mkdir(exist_ok=True)
        with self.journal.open("ab") as file:
            file.write(json.dumps([step, *map(str, inner)]).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
        if new:
            sync(self.journal.parent)
            sync(self.root)


@contextmanager
def changing(root: Path) -> Iterator[AtomicChange]:
    """One backup, restore, move or erasure at a time. It first finishes any that was killed."""
    root = root.absolute()
    with private_files(), _lock(root, PATIENCE_SECONDS):
        _finish_all(root)
        remove_leftovers(root)
        for stage in root.glob(
            f".partial-*/{database.FILE_NAME}"
        ):  # of an earlier release's restore
            shutil.rmtree(stage.parent, ignore_errors=True)
        change = AtomicChange(root)
        try:
            yield change
        finally:
            _finish(root, change.journal, change.committed, change.scratches)


def finish_interrupted(root: Path) -> str:
    """Complete or undo what a kill interrupted, or else say why that has to wait.

    A change that is still running is left alone.
    """
    try:
        if any(root.glob(f"{JOURNALS}/*.jsonl")):
            with suppress(_Busy), _lock(root, 0):
                _finish_all(root)
    except NfbError as error:
        return str(error)
    return ""


def left_behind(root: Path) -> list[Path]:
    """Scratch folders that could not be removed yet, as on a drive that is not connected."""
    steps = (step for journal in root.glob(f"{JOURNALS}/*.jsonl") for _, step in _steps(journal))
    return [root / step[1] for step in steps if step[0] == "left"]


def is_link(path: Path) -> bool:
    """Whether it is a symbolic link or, on Windows, a junction."""
    return path.resolve() != path.parent.resolve() / path.name


def sync(path: Path) -> None:
    """Put a file, or a folder's list of names, on the disk. Windows can do only the first."""
    folder = path.is_dir()
    with suppress(*[OSError] * folder):
        handle = os.open(path, os.O_RDONLY if folder else os.O_RDWR)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


class _Busy(NfbError):
    """Another change holds the data folder."""


@contextmanager
def _lock(root: Path, patience: float) -> Iterator[None]:
    lock = FileLock(process_dir(root) / "records.lock", patience)
    try:
        process_dir(root).mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise _Busy(
            "A backup, a restore or another change of the records is running. Nothing was "
            "changed. Try again when it has finished."
        ) from None
    except (OSError, NotImplementedError) as error:  # a read-only folder can still be backed up
        log.warning("Other changes of the records cannot be kept out: %s", error)
    try:
        yield
    finally:
        lock.release()


def _finish_all(root: Path) -> None:
    for journal in sorted(root.glob(f"{JOURNALS}/*.jsonl")):
        _finish(root, journal)


def _finish(root: Path, journal: Path, committed: bool = False, known: Sequence[Path] = ()) -> None:
    steps = _steps(journal)
    renames = [(place, step[1:]) for place, step in steps if step[0] == "rename"]
    done = committed or any(step[0] == "done" for _, step in steps)
    if renames and not done and _last_change(root) != journal.stem:
        try:
            for place, (source, target) in reversed(renames):
                _undo(root / source, root / target)
                _strike_out(journal, place)
        except OSError as error:
            raise NfbError(
                f"A change of the records was interrupted, and cannot be undone yet: "
                f"{error.filename} ({error.strerror}). Connect its drive, close the programs "
                "that use it, and start nfb-app again. Nothing is lost."
            ) from error
    scratches = {*known, *(root / step[1] for _, step in steps if step[0] in ("scratch", "left"))}
    left = [folder for folder in scratches if not _removed(folder)]
    with suppress(OSError):
        if left:
            draft = journal.with_suffix(".new")
            draft.write_text("".join(json.dumps(["left", str(f)]) + "\n" for f in left), "utf-8")
            draft.replace(journal)
        else:
            journal.unlink()
            journal.parent.rmdir()


def _steps(journal: Path) -> list[tuple[int, list[str]]]:
    """Each step with its place in the file. A torn last line stands for a step never taken."""
    steps = []
    with suppress(OSError, ValueError), journal.open("rb") as file:
        place = 0
        for line in file:
            steps.append((place, json.loads(line)))
            place += len(line)
    return steps


def _strike_out(journal: Path, place: int) -> None:
    """Mark a rename as undone, since undoing it twice could move the wrong file."""
    with journal.open("r+b") as file:
        file.seek(place)
        line = file.readline()
        file.seek(place)
        file.write(line.replace(b'"rename"', b'"undone"', 1))
        file.flush()
        os.fsync(file.fileno())


def _undo(source: Path, target: Path) -> None:
    if os.path.lexists(source) or (not os.path.lexists(target) and target.parent.is_dir()):
        return  # the step was never taken, or is undone already
    source.parent.mkdir(exist_ok=True)
    target.rename(source)
    sync(source.parent)
    if not target.parent.name.startswith(SCRATCH) and target.parent.name != SESSIONS:
        with suppress(OSError):
            target.parent.rmdir()  # if the step made it


def _last_change(root: Path) -> str | None:
    path = root / database.FILE_NAME
    if not path.exists():
        return None
    try:
        with closing(sqlite3.connect(path, timeout=30)) as db:
            return database.get_state(db, "last change")
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise database.unusable(path, error) from error
        return None  # undoing loses nothing


def _removed(folder: Path) -> bool:
    """False while a file in it is held open, or its drive is not connected."""
    if folder.name.startswith(SCRATCH):
        shutil.rmtree(folder, ignore_errors=True)
    return not folder.exists() and folder.parent.is_dir()
