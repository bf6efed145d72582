"""The database's tables, as backups need to know them."""

import sqlite3
from collections.abc import Sequence

# These hold a study's allocation and history, and are joined by rules of their own.
STUDY_TABLES = ("studies", "designs", "sites", "members", "log")


def record_tables(db: sqlite3.Connection) -> list[str]:
    """Every other table but the list of participants, each after those that it refers to."""
    query = "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY rowid"
    apart = ("participants", "sqlite_sequence", *STUDY_TABLES)
    return [name for (name,) in db.execute(query) if name not in apart]


def columns(db: sqlite3.Connection, table: str) -> list[sqlite3.Row]:
    """Each has a `name`, a `type`, and `pk` above 0 if it is part of the primary key."""
    return db.execute(f"PRAGMA table_info({table})").fetchall()


def insert(db: sqlite3.Connection, table: str, rows: Sequence[sqlite3.Row]) -> int:
    """Add the rows whose keys are free, and give their number."""
    if not rows:
        return 0
    names = rows[0].keys()
    marks = ", ".join("?" * len(names))
    query = f"INSERT OR IGNORE INTO {table} ({', '.join(names)}) VALUES ({marks})"
    return db.executemany(query, rows).rowcount
