"""Brings the sessions on disk in line with their studies: sealed while blind, plain afterwards."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.storage import keys
from nfb_app.storage.database import FILE_NAME, transaction
from nfb_app.storage.folders import REPLACED
from nfb_app.storage.journal import changing
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.catalog import session_folders
from nfb_app.storage.sessions.rescue import stranded
from nfb_app.storage.sessions.sealing import (
    drop_idle_progress,
    lift_blind,
    needs_sealing,
    seal_session,
    unseal_session,
)
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.rows import StudyRows

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Blind:
    secret: bytes | None  # None while the study is locked
    unblinded: set[str]  # ids, in lower case


def settle_sessions(root: Path, progress: Progress = no_progress) -> list[str]:
    """Seals the blinded sessions that are plain, and opens those of people who are unblinded.

    It is quick when there is nothing to do, and finishes whatever an earlier call could not.
    Gives a sentence for each session that has to wait.
    """
    studies, problems = _read_studies(root), []
    found = list(_sessions_of(root, studies))
    for session, study in found:
        if session.header.blinded and (session.header.participant or "").lower() in study.unblinded:
            try:
                lift_blind(session.path)  # for all first: it is quick, and enough to read them
            except NfbError as error:
                problems.append(f"A session is still blinded. {error}")
    if due := [(session, study) for session, study in found if _is_due(session)]:
        try:
            with changing(root):  # so that no backup reads a session while it is rewritten
                problems += _rewrite(root, due, [session for session, _ in found], progress)
        except NfbError as error:
            problems.append(f"{len(due)} sessions wait to be sealed or unsealed. {error}")
    for problem in problems:
        log.warning("%s", problem)
    return problems


def _is_open(session: Session) -> bool:
    return (session.path / layout.OPENED).exists()


def _is_due(session: Session) -> bool:
    if not session.header.blinded:
        return False
    return session.sealed if _is_open(session) else needs_sealing(session.path)


def _rewrite(
    root: Path, due: Sequence[tuple[Session, _Blind]], others: Sequence[Session], progress: Progress
) -> Iterator[str]:
    # Putting a rescued part back needs the files as they were.
    waiting = {Path(session.rescue.original) for session in stranded(root) if session.rescue}
    blind = {_member(session) for session, _ in due if not _is_open(session)}
    for session in (s for s in others if not s.header.blinded and _member(s) in blind):
        with suppress(NfbError):
            drop_idle_progress(session)
    for done, (session, study) in enumerate(due):
        progress(done / len(due))
        try:
            if study.secret is None:
                raise keys.StudyLocked(session.header.study or "")
            if session.path in waiting:
                raise NfbError("A rescued part of it must be put back first.")
            if _is_open(session):
                unseal_session(session.path, study.secret)
            else:
                seal_session(session, study.secret)
        except NfbError as error:
            state = "still sealed" if _is_open(session) else "not sealed, so it can tell its arm"
            yield f"{session.path} is {state}. {error}"


def _member(session: Session) -> tuple[str, str]:
    return (session.header.study or "").lower(), (session.header.participant or "").lower()


def _read_studies(root: Path) -> dict[str, _Blind]:
    """By name, in lower case. Records that cannot be read give none: a backup must go on."""
    studies: dict[str, _Blind] = {}
    if not (root / FILE_NAME).exists():
        return studies
    with suppress(NfbError), transaction(root) as db:
        for (name,) in db.execute("SELECT study FROM studies").fetchall():
            rows = StudyRows(root, db, name)
            secret = None if rows.locked else rows.secret
            if secret is not None and rows.unblinded:
                keys.keep(secret, root)  # for a session that cannot be unsealed yet
            unblinded = {place.label.lower() for place in rows.places() if place.unblinded}
            studies[name.lower()] = _Blind(secret, unblinded)
    return studies


def _sessions_of(root: Path, studies: dict[str, _Blind]) -> Iterator[tuple[Session, _Blind]]:
    """With the other copies that a restore has kept within their folders."""
    for folder in session_folders(root) if studies else ():
        for path in (folder, *folder.glob(f"{REPLACED}/*/")):
            with suppress(InputError):
                session = Session(path)
                if study := studies.get(_member(session)[0]):
                    yield session, study
