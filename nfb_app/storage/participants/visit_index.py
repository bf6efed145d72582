"""The database's list of visits, on which notes, ratings and answers hang.

A visit is known by the id in its session's header, whatever its number, folder or owner. The list
is read from the folders. It also remembers visits whose folders are missing or lie elsewhere.
"""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path

from nfb_app.eeg.errors import InputError, listed
from nfb_app.eeg.limits import read_small
from nfb_app.storage import history
from nfb_app.storage.database import now
from nfb_app.storage.folders import SESSIONS
from nfb_app.storage.participants.register import check_id, storable
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.catalog import ANONYMOUS, SET_ASIDE, check_reachable, list_sessions
from nfb_app.storage.sessions.damage import Checksums, has_ended
from nfb_app.storage.sessions.rescue import stranded
from nfb_app.storage.sessions.session import Session

WHERE = "under To settle on the console's Participants page, or with `nfb participant conflicts`"
_OF_FOLDER = ("started", "simulated", "study", "number", "void", "folder")


def index_folders(
    db: sqlite3.Connection, root: Path, people: Iterable[str | None] | None = None
) -> dict[str, Session]:
    """Enter the sessions of everybody, or of these people, and give them by id.

    Of two folders with one id, the one that the list knows stands for the visit.
    """
    owners = [None] if people is None else {person or ANONYMOUS for person in people}
    folders = dict(db.execute("SELECT id, folder FROM visits").fetchall())
    found: dict[str, Session] = {}
    for owner in owners:
        for session in list_sessions(root, owner, set_aside=True):
            id = session.header.id
            known = folders.get(id) == folder_name(session.path, root)
            if (known or id not in found) and _has_valid_owner(session):
                found[id] = session
    for session in found.values():
        enter_visit(db, session, root)
    return found


def enter_visit(
    db: sqlite3.Connection, session: Session, root: Path, *, filing: bool = True
) -> None:
    """Bring its row up to date. Without `filing`, its owner and being set aside stay as listed."""
    header = session.header
    if filing and header.participant is not None:  # the list can be rebuilt after damage
        db.execute("INSERT OR IGNORE INTO participants VALUES (?, ?)", (header.participant, now()))
    row = {
        "id": header.id,
        "participant": header.participant if filing else None,
        "set_aside": set_aside_note(session.path),
        "started": header.started,
        "simulated": header.stream.simulated,
        "study": header.study,
        "number": header.visit,
        "void": is_void(session),
        "folder": folder_name(session.path, root),
    }
    changed = (*_OF_FOLDER, "participant", "set_aside") if filing else _OF_FOLDER
    db.execute(
        f"INSERT INTO visits ({', '.join(row)}) VALUES (:{', :'.join(row)}) ON CONFLICT DO UPDATE "
        f"SET {', '.join(f'{name} = excluded.{name}' for name in changed)}",
        row,
    )


def is_void(session: Session) -> bool:
    """Whether it failed, or is a what-if, and so is nobody's visit."""
    return bool(session.header.derived_from) or session.status == "failed"


def set_aside_note(folder: Path) -> str | None:
    try:
        return storable(read_small(folder / SET_ASIDE).decode("utf-8", "replace"))
    except OSError:
        return None


def folder_name(path: Path, root: Path) -> str | None:
    """Names a visit's folder as "P01/2025-03-31_101500"; None if it is not in the data folder."""
    path = path.absolute()
    if path.parent.parent != (root / SESSIONS).absolute():
        return None
    return storable(f"{path.parent.name}/{path.name}")


def numbers_by_time(visits: Iterable[sqlite3.Row]) -> dict[str, int]:
    """The numbers, by id, of those of one person's visits that count and can be renumbered.

    Real and simulated visits are counted apart. A study's visits keep the numbers of its plan, and
    those outside the data folder keep theirs; later ones go on from them.
    """
    numbers, last = {}, {False: 0, True: 0}
    for visit in sorted(filter(counts, visits), key=_in_order):
        kind = bool(visit["simulated"])
        last[kind] += visit["study"] is None
        if visit["study"] is None and visit["folder"] is not None:
            numbers[visit["id"]] = last[kind]
        else:
            last[kind] = max(last[kind], visit["number"] or 0)
    return numbers


def out_of_order(db: sqlite3.Connection) -> set[str]:
    """Finds the people whose visits share a number, or are not numbered in order of time."""
    series: dict[tuple[str, int], list[sqlite3.Row]] = defaultdict(list)
    query = "SELECT * FROM visits WHERE participant NOTNULL AND study ISNULL AND folder NOTNULL"
    for visit in filter(counts, db.execute(query)):
        series[visit["participant"].lower(), visit["simulated"]].append(visit)
    numbered = (
        (visits[0]["participant"], [v["number"] or 0 for v in sorted(visits, key=_in_order)])
        for visits in series.values()
    )
    return {person for person, numbers in numbered if numbers != sorted(set(numbers))}


def counts(visit: sqlite3.Row) -> bool:
    return not visit["void"] and visit["set_aside"] is None


def numbered_ids(db: sqlite3.Connection, person: str) -> set[str]:
    """Finds a person's visits that count. The number of any other may have gone to the next."""
    visits = db.execute("SELECT * FROM visits WHERE participant = ?", (person,))
    return {visit["id"] for visit in visits if counts(visit)}


def follow_visits(db: sqlite3.Connection, only: str | None = None) -> None:
    """Give the rows that hang on a visit, or on `only` this one, its present owner and number."""
    which, given = ("TRUE", ()) if only is None else ("visit_id = ?", (only,))
    for table in (t for t in history.tables(db).values() if "visit_id" in t.columns):
        name = table.name
        for column, source in (("participant", "participant"), ("visit", "number")):
            if column in table.columns:
                db.execute(
                    f"UPDATE {name} SET {column} = visits.{source} FROM visits "
                    f"WHERE {which} AND visits.id = visit_id AND visits.{source} NOTNULL "
                    f"AND {name}.{column} IS NOT visits.{source}",
                    given,
                )
    db.execute(  # a rating brings its symptom along
        "INSERT OR IGNORE INTO symptoms (participant, name, added) "
        f"SELECT participant, name, entered FROM ratings WHERE {which} ORDER BY rowid",
        given,
    )


def visit_numbered(db: sqlite3.Connection, root: Path, person: str, number: int) -> str | None:
    """The id of the visit with this number. Of several, a real one that counts is meant."""
    index_folders(db, root, [person])
    query = "SELECT * FROM visits WHERE participant = ? AND number = ?"
    visits = db.execute(query, (person, number)).fetchall()
    meant = max(visits, key=lambda v: (counts(v), not v["simulated"], _in_order(v)), default=None)
    return meant and str(meant["id"])


def missing_visits(db: sqlite3.Connection, root: Path) -> list[sqlite3.Row]:
    """Lists those whose folders have gone. One that was rescued, or renamed by hand, is no loss."""
    rows = db.execute("SELECT * FROM visits WHERE folder NOTNULL ORDER BY started").fetchall()
    gone = [row for row in rows if not (root / SESSIONS / row["folder"]).is_dir()]
    here = (*stranded(root), *list_sessions(root, set_aside=True)) if gone else ()
    ids = {session.header.id for session in here}
    return [row for row in gone if row["id"] not in ids]


def missing_of(
    db: sqlite3.Connection, root: Path, participant: str | None = None, study: str | None = None
) -> list[sqlite3.Row]:
    """Lists the missing visits that count, of one person or study."""
    wanted = {"participant": participant, "study": study}
    return [
        visit
        for visit in filter(counts, missing_visits(db, root))
        if all((visit[k] or "").lower() == name.lower() for k, name in wanted.items() if name)
    ]


def missing_words(visits: Sequence[sqlite3.Row]) -> str:
    named = listed([f"{visit_words(visit)} of {visit['participant']}" for visit in visits], 3)
    return (
        f"No folder is found for {named}. Connect its drive, or restore a backup. If it was "
        f"deleted, say so {WHERE}."
    )


def check_present(
    db: sqlite3.Connection, root: Path, participant: str | None = None, study: str | None = None
) -> None:
    """Refuses work that would pass over a visit of this person or study whose folder has gone."""
    check_reachable(root)
    if missing := missing_of(db, root, participant, study):
        raise InputError(missing_words(missing))


def visit_words(visit: Mapping[str, object] | sqlite3.Row) -> str:
    """Names a visit as "the visit of 2025-03-31 10:15", since its number can change."""
    return f"the visit of {str(visit['started'])[:16].replace('T', ' ')}"


def known_checksums(db: sqlite3.Connection, id: str, folder: Path) -> Checksums:
    """Gives the checksums of a visit's files when a backup last found it sound, if one has."""
    query = "SELECT files FROM checksums WHERE visit = ? AND form = ?"
    row = db.execute(query, (id, _form(folder))).fetchone()
    return dict(json.loads(row["files"])) if row else {}


def keep_checksums(db: sqlite3.Connection, id: str, folder: Path, files: Checksums) -> None:
    """Stores the checksums of an ended, sound session. With no `files`, it forgets them."""
    db.execute("DELETE FROM checksums WHERE visit = ?", (id,))
    if files and has_ended(folder):
        query = "INSERT INTO checksums SELECT id, ?, ? FROM visits WHERE id = ?"
        db.execute(query, (_form(folder), json.dumps(dict(files)), id))


def _form(folder: Path) -> str:
    """Sealing or unblinding a session writes its files anew, so their checksums then lapse."""
    return " ".join(name for name in ("setup.sealed", layout.OPENED) if (folder / name).exists())


def _in_order(visit: sqlite3.Row) -> tuple[float, str]:
    return datetime.fromisoformat(visit["started"]).timestamp(), visit["id"]


def _has_valid_owner(session: Session) -> bool:
    try:
        return (owner := session.header.participant) is None or check_id(owner) == owner
    except InputError:  # the header was edited by hand
        return False
