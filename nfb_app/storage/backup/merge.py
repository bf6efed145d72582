"""Adds a backup's records to those of a data folder. What is already there wins."""

import sqlite3
from dataclasses import dataclass, field

from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.register import check_id

_STUDY_TABLES = ("studies", "designs", "members", "log")


@dataclass
class Restored:
    """What was added."""

    participants: list[str] = field(default_factory=list)
    studies: list[str] = field(default_factory=list)
    entries: int = 0  # notes, scores and forms
    sessions: int = 0
    files: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def text(self) -> str:
        counts = {
            "participants": len(self.participants),
            "sessions": self.sessions,
            "studies": len(self.studies),
            "notes, scores and forms": self.entries,
            "other files": self.files,
        }
        added = "; ".join(f"{name}: {count}" for name, count in counts.items() if count)
        return f"Restored {added}." if added else "The backup holds nothing that is missing here."


def merge_records(
    theirs: sqlite3.Connection, ours: sqlite3.Connection, result: Restored, same_people: bool
) -> None:
    here = {id.lower(): added for id, added in ours.execute("SELECT id, added FROM participants")}
    people = theirs.execute("SELECT id, added FROM participants").fetchall()
    doubtful = [id for id, added in people if here.get(check_id(id).lower(), added) != added]
    if doubtful and not same_people:
        raise InputError(
            f"{', '.join(doubtful[:10])} came to be added both here and in the backup, and may be "
            "different people. Nothing was changed. Restore into another folder (--to), or "
            "confirm that they are the same people (--same-people)."
        )
    result.participants = [id for id, _ in people if id.lower() not in here]
    for table in ("participants", "memory"):
        _insert(ours, table, theirs.execute(f"SELECT * FROM {table}").fetchall())
    for table in ("scores", "forms"):
        result.entries += _insert(ours, table, theirs.execute(f"SELECT * FROM {table}").fetchall())
    notes = "SELECT participant, written, visit, text FROM notes ORDER BY number"
    known = {(who.lower(), *rest) for who, *rest in ours.execute(notes)}
    for who, *rest in theirs.execute(notes):
        if (who.lower(), *rest) not in known:
            ours.execute("INSERT INTO notes VALUES (NULL, ?, ?, ?, ?)", (who, *rest))
            result.entries += 1
    for name, secret in theirs.execute("SELECT study, secret FROM studies").fetchall():
        _merge_study(theirs, ours, check_id(name, "study's name"), secret, result)


def _merge_study(
    theirs: sqlite3.Connection, ours: sqlite3.Connection, name: str, secret: bytes, result: Restored
) -> None:
    """A study moves whole. Its log holds every change, so it shows which copy is further on."""
    row = ours.execute("SELECT secret FROM studies WHERE study = ?", (name,)).fetchone()
    mine, other = _history(ours, name), _history(theirs, name)
    shared = min(len(mine), len(other))
    # The log names nobody, so two enrolments within a second look alike in it.
    places = zip(_members(ours, name), _members(theirs, name), strict=False)
    swapped = any(a and b and a.lower() != b.lower() for a, b in places)
    if row is not None and (row["secret"] != secret or mine[:shared] != other[:shared] or swapped):
        raise InputError(
            f"The study '{name}' here and the one in the backup have different histories, and "
            "joining them could give one allocation to two people. Nothing was changed. "
            "Restore into another folder (--to)."
        )
    if row is not None and len(other) <= len(mine):
        return
    for table in reversed(_STUDY_TABLES):
        ours.execute(f"DELETE FROM {table} WHERE study = ?", (name,))
    for table in _STUDY_TABLES:
        rows = theirs.execute(f"SELECT * FROM {table} WHERE study = ?", (name,)).fetchall()
        _insert(ours, table, rows)
    result.studies.append(name)


def _members(db: sqlite3.Connection, study: str) -> list[str | None]:
    """None for one who is erased."""
    query = "SELECT participant FROM members WHERE study = ? ORDER BY number"
    return [id for (id,) in db.execute(query, (study,))]


def _history(db: sqlite3.Connection, study: str) -> list[tuple[object, ...]]:
    query = "SELECT time, kind, member, visit, text, sealed FROM log WHERE study = ? ORDER BY entry"
    return [tuple(row) for row in db.execute(query, (study,))]


def _insert(db: sqlite3.Connection, table: str, rows: list[sqlite3.Row]) -> int:
    if not rows:
        return 0
    marks = ", ".join("?" * len(rows[0]))
    return db.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", rows).rowcount
