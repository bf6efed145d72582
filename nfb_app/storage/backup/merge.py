"""Adds a backup's records to those of a data folder. What is already there wins.

Tables are found in the database itself, so a new one needs no code here. Rows are matched by their
primary key. Where that is only a running number, as for notes, they are matched by their content.
"""

import sqlite3
from dataclasses import dataclass, field
from datetime import datetime

from nfb_app.eeg.errors import InputError
from nfb_app.storage.backup.study_merge import merge_study, visitors
from nfb_app.storage.backup.tables import columns, insert, record_tables
from nfb_app.storage.participants.register import check_id


@dataclass
class Restored:
    """What was added."""

    participants: list[str] = field(default_factory=list)
    studies: list[str] = field(default_factory=list)
    entries: int = 0  # notes, scores, forms and the like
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
    insert(ours, "participants", people)
    for name in [name for (name,) in theirs.execute("SELECT study FROM studies")]:
        if merge_study(theirs, ours, check_id(name, "study's name"), result.warnings):
            result.studies.append(name)
    elsewhere = visitors(ours)
    for table in record_tables(ours):
        added = _merge_table(theirs, ours, table, elsewhere)
        result.entries += 0 if table == "memory" else added


def _merge_table(
    theirs: sqlite3.Connection, ours: sqlite3.Connection, table: str, elsewhere: set[str]
) -> int:
    described = columns(ours, table)
    keys = [column["name"] for column in described if column["pk"]]
    rest = [column["name"] for column in described if not column["pk"]]
    if [column["type"] for column in described if column["pk"]] in (["INTEGER"], []):
        query = f"SELECT {', '.join(rest)} FROM {table} ORDER BY rowid"
        known = set(map(_content, ours.execute(query)))
        return insert(ours, table, [r for r in theirs.execute(query) if _content(r) not in known])
    rows = theirs.execute(f"SELECT * FROM {table}").fetchall()
    if "participant" in keys and "entered" in rest:
        # A site corrects its own participants' entries, so for those the later one wins.
        where = " AND ".join(f"{key} = ?" for key in keys)
        for row in (row for row in rows if row["participant"].lower() in elsewhere):
            key = [row[name] for name in keys]
            old = ours.execute(f"SELECT * FROM {table} WHERE {where}", key).fetchone()
            if old and _content(old) != _content(row) and _entered(old) <= _entered(row):
                ours.execute(f"DELETE FROM {table} WHERE {where}", key)
    return insert(ours, table, rows)


def _content(row: sqlite3.Row) -> tuple[object, ...]:
    return tuple(v.lower() if name == "participant" else v for name, v in dict(row).items())


def _entered(row: sqlite3.Row) -> datetime:
    return datetime.fromisoformat(row["entered"]).astimezone()
