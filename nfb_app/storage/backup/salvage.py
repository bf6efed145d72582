"""Checks a database, and saves the rows that can still be read from a damaged one."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from nfb_app.storage import database, history
from nfb_app.storage.database import FILE_NAME, MIGRATIONS, now

_ROWS_ON_A_PAGE = 1000  # more than any page holds
# What people call the tables. The others hold nothing that they entered.
_WORDS = {
    "participants": "participants", "notes": "notes", "memory": "remembered settings",
    "scores": "scores", "score_dates": "scores", "test_directions": "scores", "forms": "forms",
    "visit_forms": "forms", "answers": "questionnaires", "adverse_events": "adverse events",
    "symptoms": "symptoms", "symptom_ratings": "ratings", "ratings": "ratings",
    **dict.fromkeys(history.STUDY_TABLES, "studies"),
}  # fmt: skip


@dataclass(frozen=True)
class Copy:
    """A database in memory, in today's format."""

    db: sqlite3.Connection
    lost: str | None = None  # what could not be read, in a sentence; None if it was sound


def is_damaged(root: Path) -> bool:
    """Whether the data folder's database is. This reads all of it."""
    path = root / FILE_NAME
    if not path.exists() or not path.stat().st_size:
        return database.is_emptied(root)
    try:
        with closing(sqlite3.connect(path, timeout=30)) as db:
            return not _is_sound(db, path)
    except sqlite3.OperationalError as error:
        raise database.unusable(path, error) from error


def read_damaged(root: Path) -> Copy:
    """Saves what can be read of the data folder's database, which may have been deleted."""
    path = root / FILE_NAME
    return read_copy(path.read_bytes() if path.exists() else b"", root)


def read_copy(content: bytes, folder: Path) -> Copy:
    """`folder` holds the sessions that belong with it, which an old format needs."""
    source, lost = _in_memory(content), None
    if not content or not _is_sound(source, folder / FILE_NAME):
        with closing(source) as damaged:
            source, lost = _salvage(damaged, folder)
    database.migrate(source, folder)
    if lost is not None:
        history.forget_absent(source)  # a row that was lost was not deleted
    return Copy(source, lost)


def _in_memory(content: bytes = b"") -> sqlite3.Connection:
    db = database.connect(":memory:")
    if content:
        db.deserialize(content)
    return db


def _is_sound(db: sqlite3.Connection, path: Path) -> bool:
    try:
        database.version(db, path)
        if db.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
            return False
        # SQLite cannot tell that the last page of a long text has been zeroed.
        for table in _table_names(db):
            columns = db.execute("SELECT name FROM pragma_table_info(?)", (table,)).fetchall()
            zeroed = " OR ".join(
                f"(typeof({name}) = 'text' AND instr(CAST({name} AS BLOB), x'00'))"
                for name in (_quoted(name) for (name,) in columns)
            )
            if db.execute(f"SELECT 1 FROM {_quoted(table)} WHERE {zeroed}").fetchone():
                return False
    except (sqlite3.DatabaseError, UnicodeError) as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
            raise
        return False
    return True


def _salvage(damaged: sqlite3.Connection, folder: Path) -> tuple[sqlite3.Connection, str]:
    saved, version, lost = _in_memory(), 0, set[str]()
    with suppress(sqlite3.DatabaseError):
        damaged.execute("PRAGMA writable_schema = ON")  # so that a file that was cut short opens
        version = database.version(damaged, folder / FILE_NAME)
    saved.execute("PRAGMA foreign_keys = OFF")
    for statements in MIGRATIONS[: max(version, 0)]:
        for statement in statements:
            saved.execute(statement)
    saved.execute(f"PRAGMA user_version = {max(version, 0)}")
    for table in _table_names(saved):
        for row in _readable_rows(damaged, table):
            try:
                whole = row is not None and history.insert(saved, table, row, "OR IGNORE")
            except sqlite3.DatabaseError:
                whole = False
            lost |= set() if whole else {table}
    for table, number, parent, _ in saved.execute("PRAGMA foreign_key_check").fetchall():
        if parent == "participants":
            query = f"SELECT participant, ? FROM {table} WHERE rowid = ?"
            saved.execute(f"INSERT OR IGNORE INTO participants {query}", (now(), number))
        else:
            saved.execute(f"DELETE FROM {table} WHERE rowid = ?", (number,))
            lost.add(table)
    saved.execute("PRAGMA foreign_keys = ON")
    if version <= 0:
        return saved, "None of its notes, scores, forms or studies could be read."
    if named := sorted({_WORDS[table] for table in lost & _WORDS.keys()}):
        return saved, f"Some of these could not be read: {', '.join(named)}."
    return saved, "All that was entered could still be read."


def _readable_rows(db: sqlite3.Connection, table: str) -> Iterator[history.Row | None]:
    """One at a time, so that a damaged page costs only its own rows. None stands for a loss."""
    query = f'SELECT rowid AS "_", * FROM {table} NOT INDEXED WHERE rowid >= ? ORDER BY 1 LIMIT 1'
    number = failures = 0
    while number < 1 << 40:
        try:
            if (found := db.execute(query, (number,)).fetchone()) is None:
                return
        except (sqlite3.DatabaseError, UnicodeError):
            failures += 1
            number += 1 + max(0, failures - _ROWS_ON_A_PAGE) ** 4
            yield None
            continue
        row = dict(found)
        number, failures = max(number, row.pop("_")) + 1, 0
        yield None if any(isinstance(v, str) and "\0" in v for v in row.values()) else row


def _table_names(db: sqlite3.Connection) -> list[str]:
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
    return [name for (name,) in db.execute(query)]


def _quoted(name: str) -> str:
    return '"{}"'.format(name.replace('"', '""'))
