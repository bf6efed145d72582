"""Mending the filing of a visit: moving it to another participant, or setting it aside.

The recording itself is never touched, so the session verifies as before.
"""

import json
import sqlite3
from pathlib import Path

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.files import staged
from nfb_app.storage.database import now, transaction
from nfb_app.storage.folders import sessions_dir
from nfb_app.storage.participants import course
from nfb_app.storage.participants.register import Participants, tidy
from nfb_app.storage.participants.visits import given_at
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.catalog import SET_ASIDE
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.study import study_of


def set_aside(session: Session, reason: str = "") -> None:
    """Leave the visit out of the course, the charts and the reports. Nothing is deleted."""
    _check(session)
    with staged(session.path / SET_ASIDE, replace=True) as note:
        note.write_text(f"{now()}\n{tidy(reason)}\n", "utf-8")
    if session.header.participant is not None:
        course.recount(session.header.participant, session)


def reason_set_aside(session: Session) -> str:
    try:
        return (session.path / SET_ASIDE).read_text("utf-8", "replace").partition("\n")[2].strip()
    except OSError:
        return ""


def bring_back(session: Session) -> Session:
    """Undo `set_aside`. If a later visit has taken its number, it gets the next free one."""
    _check(session)
    header = session.header
    if header.participant is not None:
        others = course.sessions_of_kind(header.participant, header.stream.simulated)
        others = [s for s in others if s.path != session.path and s.header.visit == header.visit]
        if any(map(course.counts, others)):
            session = _refile(session, header.participant, session.path)
    try:
        (session.path / SET_ASIDE).unlink(missing_ok=True)
    except OSError as error:
        raise _unchanged(session, error) from error
    if header.participant is not None:
        course.recount(header.participant, session)
    return session


def move_visit(session: Session, participant: str) -> Session:
    """File it as that participant's next visit, with the notes and ratings given at it."""
    _check(session)
    before, person = session.header.participant, Participants().get(participant).id
    if person.lower() == (before or "").lower():
        raise InputError(f"This visit belongs to {person} already. Choose someone else.")
    if (study := study_of(person)) is not None:
        raise InputError(
            f"{person} is in the study '{study.name}', so no visit can be moved to them."
        )
    folder, copy = sessions_dir() / person / session.path.name, 1
    while folder.exists():
        copy += 1
        folder = folder.with_name(f"{session.path.name}_{copy}")
    moved = _refile(session, person, folder)
    for each in filter(None, (before, person)):
        course.recount(each, moved)
    return moved


def _check(session: Session) -> None:
    if session.header.study is not None:
        raise InputError(
            f"This visit is part of the study '{session.header.study}'. A study's visits stay "
            "as they were recorded; note what happened in a note on the participant."
        )
    if Session(session.path).status == "running":
        raise InputError("This visit is being recorded. End it first.")


def _refile(session: Session, person: str, folder: Path) -> Session:
    """Give it to `person` with their next number. If any step fails, all stays as it was."""
    number = course.next_number(person, session.header.stream.simulated)
    written = session.path / layout.HEADER
    with transaction(write=True) as db:
        for table, time in (("notes", "written"), ("forms", "entered")):
            query = f"SELECT rowid, {time} FROM {table} WHERE participant = ? AND visit = ?"
            query += " AND study = ''" if table == "forms" else ""
            rows = db.execute(query, (session.header.participant, session.header.visit))
            for key in [row[0] for row in rows.fetchall() if given_at(session, row[1])]:
                change = f"UPDATE OR IGNORE {table} SET participant = ?, visit = ? WHERE rowid = ?"
                db.execute(change, (person, number, key))
        _move_ratings(db, session, person)
        try:
            original = written.read_bytes()
            # As plain JSON, so that the header keeps the format in which it was written.
            header = json.loads(original) | {"participant": person, "visit": number}
            folder.parent.mkdir(parents=True, exist_ok=True)
            _replace(written, json.dumps(header, indent=2, ensure_ascii=False).encode())
            try:
                session.path.rename(folder)
            except OSError:
                _replace(written, original)
                raise
        except OSError as error:
            raise _unchanged(session, error) from error
    return Session(folder)


def _move_ratings(db: sqlite3.Connection, session: Session, person: str) -> None:
    given = (person, session.header.participant, session.header.started)
    where = "WHERE participant = ?2 AND visit_started = ?3"
    db.execute(
        "INSERT OR IGNORE INTO symptoms (participant, name, added) "
        f"SELECT ?1, name, entered FROM symptom_ratings {where}",
        given,
    )
    db.execute(f"UPDATE OR IGNORE symptom_ratings SET participant = ?1 {where}", given)


def _replace(path: Path, content: bytes) -> None:
    with staged(path, replace=True) as draft:
        draft.write_bytes(content)


def _unchanged(session: Session, error: OSError) -> NfbError:
    return NfbError(
        f"{session.path} cannot be changed ({error.strerror}). Close its replay and any other "
        "program that uses it, then try again."
    )
