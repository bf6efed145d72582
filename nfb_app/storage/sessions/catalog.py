"""Finds the sessions in the data folder. The folders are the only record, so none is missed."""

import logging
import os
from datetime import datetime
from functools import cache
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.storage.folders import SESSIONS
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.contents import RESTORE
from nfb_app.storage.sessions.session import Session, is_session

ANONYMOUS = "_anonymous"  # no participant's id can start with an underscore
SET_ASIDE = "set-aside.txt"  # in a session's folder; it holds the date and the reason


def list_sessions(
    root: Path, participant: str | None = None, study: str | None = None, *, set_aside: bool = False
) -> list[Session]:
    """The sessions, oldest first. Those that were set aside are listed only with `set_aside`."""
    paths = (p for p in session_folders(root, participant) if set_aside or not is_set_aside(p))
    found = [session for path in paths if (session := _open(path))]
    if study is not None:
        found = [s for s in found if (s.header.study or "").lower() == study.lower()]
    return sorted(found, key=lambda session: (started_at(session), session.path.name))


def interrupted_sessions(root: Path) -> list[Session]:
    """Lists the sessions that neither ended nor are still running, oldest first."""
    unended = [path for path in session_folders(root) if not (path / layout.SUMMARY).exists()]
    found = [s for path in unended if (s := _open(path)) and s.status == "interrupted"]
    return sorted((s for s in found if not is_set_aside(s.path)), key=started_at)


def is_set_aside(folder: Path) -> bool:
    return (folder / SET_ASIDE).exists()


def started_at(session: Session) -> datetime:
    return datetime.fromisoformat(session.header.started)


def new_folder(root: Path, participant: str | None) -> Path:
    """A name that is not taken. It tells the time and nothing else."""
    check_reachable(root)
    stamp = f"{datetime.now():%Y-%m-%d_%H%M%S}"
    return free_folder(root / SESSIONS / (participant or ANONYMOUS) / stamp)


def free_folder(wanted: Path) -> Path:
    path, copy = wanted, 1
    while os.path.lexists(path):
        copy += 1
        path = wanted.with_name(f"{wanted.name}_{copy}")
    return path


def check_reachable(root: Path) -> None:
    """Refuse to go on while sessions are behind a link that leads nowhere."""
    top = root / SESSIONS
    for path in (top, *(top.iterdir() if top.is_dir() else ())):
        if os.path.lexists(path) and not path.exists():
            raise InputError(
                f"{path} leads to {path.resolve()}, which cannot be reached, so nothing was done. "
                "Connect that drive, and try again."
            )


def session_folders(root: Path, participant: str | None = None) -> list[Path]:
    """Lists the folders in which sessions are filed, whether or not they can be opened."""
    owners = _children(root / SESSIONS)
    if participant is not None:
        owners = [owner for owner in owners if owner.name.lower() == participant.lower()]
    return [path for owner in owners for path in _children(owner)]


def _children(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            return [Path(e.path) for e in entries if e.is_dir() and not e.name.startswith(".")]
    except OSError:
        return []


def _open(path: Path) -> Session | None:
    try:
        session = Session(path)
        started_at(session)
    except (InputError, ValueError) as error:
        if is_session(path):
            _warn_once(str(error))
        return None
    return session


@cache
def _warn_once(fault: str) -> None:
    """Names a fault without its usual remedy, since only the records know of an accepted loss."""
    text = fault.replace(RESTORE, "`nfb doctor` says more.")
    logging.getLogger(__name__).warning("A session is left out of the list: %s", text)
