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
from nfb_app.storage.folders import JOURNALS, REPLACED, process_dir, unsettled_mark
from nfb_app.storage.journal import changing
from nfb_app.storage.sessions.catalog import session_folders
from nfb_app.storage.sessions.contents import SessionContents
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
    """What a study's rows say about its blind."""

    key: str  # the id of its secret
    secret: bytes | None  # None while the study is locked
    places: dict[str, int]  # by id, in lower case
    unblinded: set[int]
    over: bool  # the whole study is unblinded

    def place_of(self, session: Session) -> int | None:
        return self.places.get(_member(session)[1])

    def opens(self, session: Session) -> bool:
        """A sealed session is its label's, since its header can be edited."""
        if not session.sealed:
            return self.over or self.place_of(session) in self.unblinded
        label = session.label
        if label is None or label.key != self.key:
            return False
        return self.over or label.member in self.unblinded


def settle_at_next_start(root: Path) -> None:
    """Call it before a commit that changes who is blind, since a kill may follow that at once."""
    with suppress(OSError):
        process_dir(root).mkdir(exist_ok=True)
        unsettled_mark(root).touch()


def settle_sessions(root: Path, progress: Progress = no_progress) -> list[str]:
    """Seals the blinded sessions that are plain, and opens those of people who are unblinded.

    It is quick when there is nothing to do, and finishes whatever an earlier call could not.
    Gives a sentence for each session that has to wait.
    """
    running = any(root.glob(f"{JOURNALS}/*.jsonl"))  # a restore may have yet to commit
    studies, problems = _read_studies(root), []
    found = list(_sessions_of(root, studies))
    for session, study in found:
        if session.blinded and study.secret and study.opens(session):
            try:
                lift_blind(session.path, study.secret)  # for all first: it is enough to read them
            except NfbError as error:
                problems.append(f"A session is still blinded. {error}")
    still_blind = {study.key for session, study in found if _is_blind(session, study)}
    if due := [(s, study) for s, study in found if _is_due(s, study, study.key in still_blind)]:
        try:
            with changing(root):  # so that no backup reads a session while it is rewritten
                problems += _rewrite(root, due, [session for session, _ in found], progress)
        except NfbError as error:
            problems.append(f"{len(due)} sessions wait to be sealed or unsealed. {error}")
    for problem in problems:
        log.warning("%s", problem)
    if not running:
        with suppress(OSError):
            unsettled_mark(root).unlink()
    return problems


def _is_blind(session: Session, study: _Blind) -> bool:
    return session.header.blinded and not SessionContents(session.path, study.secret).unblinded


def _is_due(session: Session, study: _Blind, others_blind: bool) -> bool:
    if _is_blind(session, study):
        return needs_sealing(session.path)
    if session.sealed and others_blind and not study.over:
        with suppress(InputError):  # a sham's files hold its donor's signal, and would tell who
            return SessionContents(session.path, study.secret).track(1) != b"1"
    return session.sealed


def _rewrite(
    root: Path, due: Sequence[tuple[Session, _Blind]], others: Sequence[Session], progress: Progress
) -> Iterator[str]:
    # Putting a rescued part back needs the files as they were.
    waiting = {Path(session.rescue.original) for session in stranded(root) if session.rescue}
    blind = {_member(session) for session, study in due if _is_blind(session, study)}
    for session in (s for s in others if not s.header.blinded and _member(s) in blind):
        with suppress(NfbError):
            drop_idle_progress(session)
    for done, (session, study) in enumerate(due):
        progress(done / len(due))
        sealing = _is_blind(session, study)
        try:
            if study.secret is None:
                raise keys.StudyLocked(session.header.study or "")
            if session.path in waiting:
                raise NfbError("A rescued part of it must be put back first.")
            if sealing:
                seal_session(session, study.secret, study.place_of(session))
            else:
                unseal_session(session.path, study.secret)
        except NfbError as error:
            state = "not sealed, so it can tell its arm" if sealing else "still sealed"
            yield f"{session.path} is {state}. {error}"


def _member(session: Session) -> tuple[str, str]:
    return (session.header.study or "").lower(), (session.header.participant or "").lower()


def _read_studies(root: Path) -> dict[str, _Blind]:
    """Reads the studies by lower-case name. Unreadable records give none: a backup must go on."""
    studies: dict[str, _Blind] = {}
    if not (root / FILE_NAME).exists():
        return studies
    with suppress(NfbError), transaction(root) as db:
        for (name,) in db.execute("SELECT study FROM studies").fetchall():
            with suppress(NfbError):
                studies[name.lower()] = _read_study(StudyRows(root, db, name))
    return studies


def _read_study(rows: StudyRows) -> _Blind:
    secret, places = None if rows.locked else rows.secret, rows.places()
    if secret is not None and rows.unblinded:
        keys.keep(secret, rows.root)  # for a session that cannot be unsealed yet
    return _Blind(
        rows.key_id.hex(),
        secret,
        {place.label.lower(): place.number for place in places},
        {place.number for place in places if place.unblinded},
        bool(rows.unblinded),
    )


def _sessions_of(root: Path, studies: dict[str, _Blind]) -> Iterator[tuple[Session, _Blind]]:
    """Yields the studies' sessions, and the copies that a restore has kept in their folders."""
    for folder in session_folders(root) if studies else ():
        for path in (folder, *folder.glob(f"{REPLACED}/*/")):
            with suppress(InputError):
                session = Session(path)
                if study := studies.get(_member(session)[0]):
                    yield session, study
