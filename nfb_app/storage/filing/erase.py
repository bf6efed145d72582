"""Erasing one participant, in the same way whatever their arm."""

import re
import sqlite3
from collections.abc import Collection, Iterable
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.storage import history
from nfb_app.storage.database import FILE_NAME, now
from nfb_app.storage.filing.refile import file_as_listed, filing
from nfb_app.storage.folders import CACHE, REPLACED, SESSIONS, erased_list, erasure_marks
from nfb_app.storage.journal import AtomicChange, is_link, left_behind
from nfb_app.storage.participants.identity import mark_erased
from nfb_app.storage.participants.register import stored_id
from nfb_app.storage.participants.visit_index import index_folders, missing_visits, visit_words
from nfb_app.storage.sessions.catalog import check_reachable, list_sessions
from nfb_app.storage.sessions.rescue import (
    erased_mark,
    forget_rescue,
    stranded,
    unreachable_rescues,
)
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.rows import StudyRows


def erase_participant(id: str, root: Path) -> int:
    """Delete their sessions and records for good, and give the number of sessions.

    A place in a study stays, nameless, so that nobody else's allocation moves. Sham sessions
    keep their copy of this person's feedback, which holds neither EEG nor the id.
    """
    check_reachable(root)
    rescued = stranded(root, id.strip())
    with filing(root) as (change, db):
        sessions = index_folders(db, change.root)
        count = erase_within(change, db, stored_id(db, id), sessions)
    for session in rescued:
        forget_rescue(session.path, root)
    return count


def erase_within(
    change: AtomicChange,
    db: sqlite3.Connection,
    id: str,
    sessions: dict[str, Session],
    logged: bool = False,
) -> int:
    """The same within a change. `logged` says that their studies' logs have it already."""
    root = change.root
    file_as_listed(change, db, sessions, ())  # somebody else's visit may lie in their folder
    history.record(db)
    everyone = list_sessions(root, set_aside=True)
    theirs = [s for s in everyone if (s.header.participant or "").lower() == id.lower()]
    theirs += stranded(root, id)
    _check(db, root, id, theirs)
    own = [folder for folder in root.glob(f"{SESSIONS}/*") if folder.name.lower() == id.lower()]
    for session in theirs:
        _discard(change, session.path)
        sessions.pop(session.header.id, None)
    for folder in own:  # these also hold sessions too damaged to be listed
        for inner in list(folder.iterdir()) if folder.is_dir() else ():
            if inner.resolve() not in change.scratches:
                _discard(change, inner)
        change.discard(folder)
    change.discard(root / CACHE)  # it holds measures, under names that do not tell whose
    for (study,) in db.execute("SELECT study FROM members WHERE participant = ?", (id,)).fetchall():
        _leave_study(StudyRows(root, db, study), id, logged)
    visits = db.execute("SELECT id FROM visits WHERE participant = ?", (id,))
    mark_erased(db, id)
    _mark_visits_erased(change, db, {visit for (visit,) in visits})
    db.execute("DELETE FROM participants WHERE id = ?", (id,))
    history.forget_absent(db)
    return len({session.header.id for session in theirs})


def erase_visit(change: AtomicChange, db: sqlite3.Connection, id: str, folder: Path | None) -> None:
    """Delete one visit with all that hangs on it."""
    history.record(db)
    if folder is not None:
        _check_ended([Session(folder)])
        _discard(change, folder)
    change.discard(change.root / CACHE)
    _mark_visits_erased(change, db, {id})
    for table in history.tables(db).values():
        if "visit_id" in table.columns:
            db.execute(f"DELETE FROM {table.name} WHERE visit_id = ?", (id,))
    db.execute("DELETE FROM visits WHERE id = ?", (id,))
    history.forget_absent(db)


def kept_marks(root: Path) -> set[str]:
    """Gives the ids that the database counted as deleted at the last erasure."""
    path = erasure_marks(root)
    return set(re.findall("[0-9a-f]{32}", path.read_text("latin-1") if path.exists() else ""))


def beyond_erasure(root: Path) -> list[str]:
    """A sentence for each place that is known and may still hold an erased person's data."""
    copies = [*root.glob(f"{REPLACED}/*"), *root.glob("*")]
    copies = [path for path in copies if path.name.lower().startswith(FILE_NAME)]
    return [
        *(
            f"{path} is an old copy of the records, and may still name them. Delete it once you "
            "no longer need it."
            for path in copies
            if path not in (root / FILE_NAME, root / f"{FILE_NAME}-journal")
        ),
        *(
            f"{folder} could not be deleted yet. It is deleted at the next start at which its "
            "drive is connected and no program uses it."
            for folder in left_behind(root)
        ),
        *(
            f"The rescued session in {folder} cannot be reached. If it is theirs, it is deleted at "
            "the next start at which its drive is connected."
            for folder in unreachable_rescues(root)
        ),
    ]


def _check(db: sqlite3.Connection, root: Path, id: str, sessions: Collection[Session]) -> None:
    _check_ended(sessions)
    for visit in missing_visits(db, root):
        if visit["participant"] == id:
            raise InputError(
                f"The folder of {visit_words(visit)} of {id} is missing, so nothing was erased. "
                "Connect its drive. If it was deleted, say so under To settle in the console, or "
                "with `nfb participant conflicts`."
            )
    for table, rivals in history.rivals(db):
        owners = {(each.row.get("participant") or "").lower() for each in rivals}
        if table.name == "visits" and id.lower() in owners and len(owners) > 1:
            raise InputError(
                f"Two computers disagree on whether {visit_words(rivals[0].row)} is {id}'s, so "
                "nothing was erased. Choose first, under To settle in the console, or with "
                "`nfb participant conflicts`."
            )


def _check_ended(sessions: Iterable[Session]) -> None:
    for session in sessions:
        if session.status == "running":
            raise InputError(
                f"A session of {session.header.participant} is being recorded. End it, then erase."
            )


def _discard(change: AtomicChange, folder: Path) -> None:
    if is_link(folder) and folder.is_dir():
        change.discard(folder.resolve())
    change.discard(folder)


def _mark_visits_erased(change: AtomicChange, db: sqlite3.Connection, ids: Collection[str]) -> None:
    """Marks visits as erased, so that no older copy brings one back, even under another owner."""
    if unreachable_rescues(change.root):
        path = erased_list(change.root)
        earlier = path.read_bytes() if path.exists() else b""
        change.write(path, earlier + "".join(f"{erased_mark(id)}\n" for id in ids).encode())
    for versions in history.versions(db, history.tables(db)["visits"]).values():
        if versions[0].row["id"] in ids:
            history.mark_deleted(db, history.lineage(versions))
    marks = sorted(history.deleted(db) | kept_marks(change.root))
    change.write(erasure_marks(change.root), "\n".join(marks).encode())


def _leave_study(rows: StudyRows, id: str, logged: bool) -> None:
    place = rows.place(id)
    key = (rows.name, place.number)
    rows.db.execute("UPDATE log SET reason = '' WHERE study = ? AND member = ?", key)
    rows.db.execute(
        "UPDATE members SET withdrawn = coalesce(withdrawn, ?) WHERE study = ? AND number = ?",
        (now(), *key),
    )
    if not logged:
        rows.log("erased", "Erased, with all their data.", place)
