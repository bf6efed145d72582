"""Keeps the file system's times of last access from showing who was read as a donor."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nfb_app.storage.sessions.catalog import list_sessions


@contextmanager
def reading_donors(root: Path, study: str | None, visit: int | None) -> Iterator[None]:
    """Reads a byte of every file of everybody's session of this visit, before and afterwards.

    Some systems note only the first reading of a day, and others the last.
    """
    sessions = list_sessions(root, study=study) if study else []
    folders = [session.path for session in sessions if session.header.visit == visit]
    _touch(folders)
    try:
        yield
    finally:
        _touch(folders)


def _touch(folders: list[Path]) -> None:
    for path in (path for folder in folders for path in sorted(folder.glob("*"))):
        with suppress(OSError), path.open("rb", buffering=0) as file:
            file.read(1)
