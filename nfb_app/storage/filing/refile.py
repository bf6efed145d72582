"""Mending the filing of a visit: moving it to another participant, or setting it aside.

The list of visits is changed first, and `file_as_listed` then makes the folders agree with it.
The recording itself is never touched, so the session verifies as before.
"""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.storage import history
from nfb_app.storage.database import now
from nfb_app.storage.folders import SESSIONS
from nfb_app.storage.journal import AtomicChange, changing
from nfb_app.storage.participants import course, lost_visits, visit_index
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.register import stored_id, tidy
from nfb_app.storage.participants.visit_index import index_folders, set_aside_note, visit_words
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.catalog import ANONYMOUS, SET_ASIDE, free_folder
from nfb_app.storage.sessions.rescue import stranded
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.study import study_of


@dataclass(frozen=True)
class Renumbered:
    participant: str
    started: str
    simulated: bool
    before: int | None
    after: int

    def __str__(self) -> str:
        visit = visit_words({"started": self.started}) + " (simulated)" * self.simulated
        was = f", and was visit {self.before}" if self.before else ""
        return f"{self.participant}: {visit} is now visit {self.after}{was}."


@dataclass(frozen=True)
class Refiled:
    session: Session
    renumbered: list[Renumbered]


def set_aside(session: Session, reason: str = "") -> Refiled:
    """Leave the visit out of the course, the charts and the reports. Nothing is deleted."""
    return _refile(session, "set_aside", f"{now()}\n{tidy(reason)}\n")


def reason_set_aside(session: Session) -> str:
    return (set_aside_note(session.path) or "").partition("\n")[2].strip()


def bring_back(session: Session) -> Refiled:
    """Undo `set_aside`. The visit takes its place in order of time again."""
    return _refile(session, "set_aside", None)


def move_visit(records: Records, session: Session, participant: str) -> Refiled:
    """File it among that participant's visits, with the notes, answers and ratings given at it."""
    person = records.participant(participant).id
    if person.lower() == (session.header.participant or "").lower():
        raise InputError(f"This visit belongs to {person} already. Choose someone else.")
    if session.header.study is None and (study := study_of(records, person)) is not None:
        raise InputError(
            f"{person} is in the study '{study.name}', so no visit can be moved to them."
        )
    return _refile(session, "participant", person)


def _refile(session: Session, column: str, value: str | None) -> Refiled:
    header, root = session.header, session.path.absolute().parents[2]
    if header.study is not None:
        raise InputError(
            f"This visit is part of the study '{header.study}'. A study's visits stay "
            "as they were recorded; note what happened in a note on the participant."
        )
    people = {header.participant, session.path.parent.name}
    with filing(root) as (change, db):
        if column == "participant" and value:
            people.add(value := stored_id(db, value))
        sessions = index_folders(db, root, people)
        if header.id not in sessions or sessions[header.id].path != session.path.absolute():
            raise InputError(
                f"{session.path} has been moved, or is a copy of another visit's folder. "
                "Look at the list of visits again."
            )
        history.record(db, ["visits"])
        db.execute(f"UPDATE visits SET {column} = ? WHERE id = ?", (value, header.id))
        renumbered = file_as_listed(change, db, sessions, set(filter(None, people)))
        history.record(db, ["visits"])
    return Refiled(sessions[header.id], renumbered)


@contextmanager
def filing(root: Path) -> Iterator[tuple[AtomicChange, sqlite3.Connection]]:
    """A change of folders and records that happens whole or not at all."""
    try:
        with changing(root) as change, change.transaction() as db:
            yield change, db
    except OSError as error:
        raise NfbError(
            f"{error.filename or root} cannot be changed ({error.strerror}), so all stays as it "
            "was. Close its replay and any other program that uses it, check that the disk has "
            "room, and try again."
        ) from error


def file_as_listed(
    change: AtomicChange,
    db: sqlite3.Connection,
    sessions: dict[str, Session],
    renumber: Collection[str],
    recount: Mapping[str, Collection[str]] | None = None,
) -> list[Renumbered]:
    """Number these people's visits by time, and make `sessions` and their folders follow the list.

    What visits hand on is worked out anew for those that changed hands or were set aside, and for
    the ids that `recount` gives by person.
    """
    renumbered = []
    for person in sorted(renumber):
        visits = db.execute("SELECT * FROM visits WHERE participant = ?", (person,)).fetchall()
        numbers = visit_index.numbers_by_time(visits).items()
        db.executemany("UPDATE visits SET number = ?2 WHERE id = ?1", numbers)
    changed = defaultdict(set, {who.lower(): set(ids) for who, ids in (recount or {}).items()})
    owners = {id.lower() for (id,) in db.execute("SELECT id FROM participants")} | {ANONYMOUS}
    waiting = {session.header.id for session in stranded(change.root)}
    for id, session in sessions.items():
        visit = db.execute("SELECT * FROM visits WHERE id = ?", (id,)).fetchone()
        before, after = (
            who and who.lower() for who in (session.header.participant, visit["participant"])
        )
        number, lies_with = session.header.visit, session.path.parent.name.lower()
        recounts = before != after or set_aside_note(session.path) != visit["set_aside"]
        moves = lies_with != (after or ANONYMOUS) and (before != after or lies_with in owners)
        if not (recounts or moves or number != visit["number"]):
            continue
        _check_at_rest(session, visit, moves and id in waiting)
        sessions[id] = _write_filing(change, session, visit, moves)
        visit_index.enter_visit(db, sessions[id], change.root, filing=False)
        for person in filter(None, (before, after) if recounts else ()):
            changed[person].add(id)
        if number != visit["number"] and before == after:
            facts = (visit["participant"], visit["started"], bool(visit["simulated"]))
            renumbered.append(Renumbered(*facts, number, visit["number"]))
            lost_visits.give_up_number(db, visit["participant"], visit["number"])
    visit_index.follow_visits(db)
    records = Records(change.root, db)
    for person in changed.keys() & owners:
        course.recount(records, person, [sessions[id] for id in changed[person] if id in sessions])
    return sorted(renumbered, key=lambda each: (each.participant, each.simulated, each.after))


def _check_at_rest(session: Session, visit: sqlite3.Row, waits: bool) -> None:
    whose = f"{visit_words(visit)} of {session.header.participant or 'nobody'}"
    if session.status == "running":
        raise InputError(f"This would change {whose}, which is being recorded. End it first.")
    if waits:
        raise InputError(
            f"Part of {whose} waits in a rescue folder. Put it back first: open the console "
            "anew, or run `nfb recover`."
        )


def _write_filing(
    change: AtomicChange, session: Session, visit: sqlite3.Row, moves: bool
) -> Session:
    folder, header = session.path, session.header
    if (header.participant, header.visit) != (visit["participant"], visit["number"]):
        # As plain JSON, so that the header keeps the format in which it was written.
        written = json.loads((folder / layout.HEADER).read_bytes())
        written |= {"participant": visit["participant"], "visit": visit["number"]}
        text = json.dumps(written, indent=2, ensure_ascii=False)
        change.write(folder / layout.HEADER, text.encode())
    if visit["set_aside"] is None:
        change.discard(folder / SET_ASIDE)
    elif visit["set_aside"] != set_aside_note(folder):
        change.write(folder / SET_ASIDE, visit["set_aside"].encode())
    if moves:
        owner = change.root / SESSIONS / (visit["participant"] or ANONYMOUS)
        change.move(folder, folder := free_folder(owner / session.path.name))
    return Session(folder)
