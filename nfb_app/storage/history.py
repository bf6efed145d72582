"""The history of every row of the records, by which two copies of them are joined.

A row has a version, named by a hash of its content and of the versions that it replaced. Nothing
is done when a row is written: `record` compares the rows with their versions before a copy leaves
or is joined. In a join, a version gives way to one that replaced it, and to its deletion. Two
versions of which neither knew the other are rivals. The later one is the row, and the other is
kept beside it until somebody chooses. The text of a replaced or deleted row is not kept.

A new table needs no code here. Its rows are matched by their primary key. If it has a `visit_id`,
its `participant` and `visit` follow that visit, and are no part of what a row says.
"""

import hashlib
import json
import secrets
import sqlite3
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import msgspec

Row = dict[str, Any]

# These hold a study's allocation and log, and are joined by rules of their own.
STUDY_TABLES = ("studies", "designs", "sites", "members", "log", "open_secrets")
_UNTRACKED = (
    "participants", "identities", "versions", "deleted", "checksums", "state", "sqlite_sequence",
    *STUDY_TABLES,
)  # fmt: skip
_FOLLOW_VISIT = ("participant", "visit")
# A visit's other columns are read from its folder, so only these can be changed.
_FILING = ("id", "participant", "set_aside")
_SHORT = 32  # hexadecimal digits of a hash


@dataclass(frozen=True)
class HistoryTable:
    name: str
    columns: tuple[str, ...]  # without a running number, which holds on one computer only
    key: tuple[str, ...]
    caseless: frozenset[str]

    def key_of(self, row: Mapping[str, Any]) -> str:
        return json.dumps([self._folded(row, name) for name in self.key])

    def content(self, row: Mapping[str, Any]) -> Row:
        if self.name == "visits":
            return {name: row[name] for name in _FILING}
        apart = _FOLLOW_VISIT if row.get("visit_id") else ()
        return {name: row[name] for name in self.columns if name not in apart}

    def digest(self, row: Mapping[str, Any]) -> str:
        return digest(self.name, [self._folded(row, name) for name in self.content(row)])

    def _folded(self, row: Mapping[str, Any], name: str) -> Any:
        value = row[name]
        return value.translate(_LOWER) if name in self.caseless and value else value

    @property
    def where(self) -> str:
        return " AND ".join(f"{name} = :{name}" for name in self.key)


_LOWER = {code: code + 32 for code in range(ord("A"), ord("Z") + 1)}  # as SQLite's NOCASE


@dataclass(frozen=True)
class Version:
    id: str
    digest: str  # of the row's content
    time: float  # of its entry; 0 where that is not known
    replaces: tuple[str, ...]  # all before it, and not only the last
    row: Row = field(compare=False)


@dataclass(frozen=True)
class Altered:
    """What a join did to one row. None stands for no row."""

    table: str
    before: Row | None
    after: Row | None


def digest(*parts: object) -> str:
    text = json.dumps(parts, default=bytes.hex)
    return hashlib.sha256(text.encode()).hexdigest()[:_SHORT]


def tables(db: sqlite3.Connection) -> dict[str, HistoryTable]:
    """Gives the tables whose rows have a history. Visits come first: other rows hang on them."""
    query = "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name != 'visits', rowid"
    names = [name for (name,) in db.execute(query) if name not in _UNTRACKED]
    return {name: _describe(db, name) for name in names if not name.startswith("sqlite_")}


def _describe(db: sqlite3.Connection, name: str) -> HistoryTable:
    columns = [column["name"] for column in db.execute(f"PRAGMA table_info({name})")]
    # The primary key, or where that is a running number, the table's unique index.
    query = "SELECT name FROM pragma_index_list(?) WHERE \"unique\" ORDER BY origin != 'pk'"
    index, *_ = db.execute(query, (name,)).fetchone()
    key = db.execute("SELECT name, coll FROM pragma_index_xinfo(?) WHERE key", (index,)).fetchall()
    names = tuple(column for column, _ in key)
    running = db.execute("SELECT name FROM pragma_table_info(?) WHERE pk", (name,)).fetchone()[0]
    caseless = {"participant", *(column for column, order in key if order == "NOCASE")}
    carried = tuple(column for column in columns if column != running or column in names)
    return HistoryTable(name, carried, names, frozenset(caseless))


def record(db: sqlite3.Connection, only: Collection[str] = (), *, dated: bool = True) -> None:
    """Give a version to each row that is new or changed, and note those that were deleted.

    A row with no `entered` column counts as entered now, or without `dated` at no known time.
    """
    gone = deleted(db)
    for table in (t for t in tables(db).values() if not only or t.name in only):
        known = _stored(db, table)
        for key, row in _rows(db, table).items():
            before, content = known.pop(key, []), table.digest(row)
            if before and before[0].digest == content and not before[0].row:
                continue
            replaces = tuple(sorted(lineage(before)))
            id = digest(content, replaces)
            while id in gone:  # the same was entered before, and deleted
                id = digest(id)
            when = _seconds(row["entered"]) if "entered" in row else time.time() * dated
            _store(db, table, key, [Version(id, content, when, replaces, row)])
        for key, before in known.items():
            mark_deleted(db, lineage(before))
            _store(db, table, key, [])


def forget_absent(db: sqlite3.Connection) -> None:
    """Drop the history of rows that are no longer here, without counting them as deleted."""
    for table in tables(db).values():
        for key in _stored(db, table).keys() - _rows(db, table).keys():
            _store(db, table, key, [])


def versions(db: sqlite3.Connection, table: HistoryTable) -> dict[str, list[Version]]:
    """Gives each key's versions, the table's own first, with their rows. Call `record` before."""
    stored = _stored(db, table)
    return {
        key: [_with_row(each, row) for each in stored[key]] for key, row in _rows(db, table).items()
    }


def rivals(db: sqlite3.Connection) -> list[tuple[HistoryTable, list[Version]]]:
    """Each row that has several versions, unless it has been changed or deleted since."""
    found, known = [], tables(db)
    query = "SELECT DISTINCT tbl, key FROM versions WHERE rival IS NOT NULL"
    for name, key in db.execute(query).fetchall():
        table = known[name]
        values = dict(zip(table.key, json.loads(key), strict=True))
        row = db.execute(f"SELECT * FROM {name} WHERE {table.where}", values).fetchone()
        stored = _stored(db, table, key)[key]
        if row is not None and table.digest(dict(row)) == stored[0].digest:
            found.append((table, [_with_row(each, dict(row)) for each in stored]))
    return found


def choose(db: sqlite3.Connection, table: HistoryTable, chosen: Version) -> None:
    """Make it the row, as a new version that replaces every rival and any deletion."""
    key = table.key_of(chosen.row)
    replaces = tuple(sorted(lineage(_stored(db, table, key)[key])))
    # Its id is like no other, so that no deletion on any computer can already hold it.
    made = Version(secrets.token_hex(_SHORT // 2), chosen.digest, time.time(), replaces, {})
    _update(db, table, chosen.row)
    _store(db, table, key, [made])


def join(
    theirs: sqlite3.Connection,
    ours: sqlite3.Connection,
    table: HistoryTable,
    admit: Callable[[Version], Row | None],
    gone: Collection[str],
) -> list[Altered]:
    """Join one table, which `record` has seen in both copies. `gone` holds the deleted versions.

    `admit` gives a version's row as it is to be stored here, or None to leave it out.
    """
    mine, offered, altered = versions(ours, table), versions(theirs, table), []
    for key in (*offered, *(key for key in mine if key not in offered)):
        before = mine.get(key, [])
        pool = {each.id: each for each in before}
        for each in offered.get(key, ()):
            if each.id not in pool and (row := admit(each)) is not None:
                pool[each.id] = Version(each.id, each.digest, each.time, each.replaces, row)
        replaced = {id for each in pool.values() for id in each.replaces}
        latest = [each for each in pool.values() if each.id not in replaced]
        after = [each for each in latest if each.id not in gone]
        if table.name == "visits":  # a recording goes only when it is erased here
            after = after or latest
        # Every computer breaks a tie alike. But with no times known, an old backup must not win.
        after.sort(key=lambda each: (-each.time, each.id if each.time else ""))
        if after == before:
            continue
        _store(ours, table, key, after)
        old, new = (side[0].row if side else None for side in (before, after))
        if before and after and before[0].digest == after[0].digest:
            continue
        _write(ours, table, old, new)
        altered.append(Altered(table.name, old, new))
    return altered


def deleted(db: sqlite3.Connection) -> set[str]:
    """The versions that were deleted, and the identities of those who were erased."""
    return {id for (id,) in db.execute("SELECT id FROM deleted")}


def mark_deleted(db: sqlite3.Connection, ids: Iterable[str]) -> None:
    db.executemany("INSERT OR IGNORE INTO deleted VALUES (?)", ((id,) for id in ids))


def lineage(these: Iterable[Version]) -> set[str]:
    """The ids of these versions and of all that they replaced."""
    return {id for each in these for id in (each.id, *each.replaces)}


def insert(db: sqlite3.Connection, table: str, row: Mapping[str, Any], how: str = "") -> int:
    """Add a row, and give the number of rows added. `how` may be "OR IGNORE"."""
    query = f"INSERT {how} INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    return db.execute(query, tuple(row.values())).rowcount


def _write(db: sqlite3.Connection, table: HistoryTable, old: Row | None, new: Row | None) -> None:
    if new is None:
        db.execute(f"DELETE FROM {table.name} WHERE {table.where}", old or {})
    elif old is None:
        insert(db, table.name, {name: new[name] for name in table.columns})
    else:
        _update(db, table, new)


def _update(db: sqlite3.Connection, table: HistoryTable, row: Row) -> None:
    changes = ", ".join(f"{name} = :{name}" for name in table.content(row) if name not in table.key)
    if changes:
        db.execute(f"UPDATE {table.name} SET {changes} WHERE {table.where}", row)


def _rows(db: sqlite3.Connection, table: HistoryTable) -> dict[str, Row]:
    query = f"SELECT {', '.join(table.columns)} FROM {table.name} ORDER BY rowid"
    return {table.key_of(row): row for row in map(dict, db.execute(query))}


def _stored(
    db: sqlite3.Connection, table: HistoryTable, only: str | None = None
) -> dict[str, list[Version]]:
    """The `row` of a rival is its content, and that of the version in the table is empty."""
    query = "SELECT key, id, digest, time, replaces, rival FROM versions WHERE tbl = ?"
    query += " ORDER BY rowid" if only is None else " AND key = ? ORDER BY rowid"
    found = defaultdict(list)
    for key, id, content, when, replaces, rival in db.execute(
        query, (table.name,) if only is None else (table.name, only)
    ):
        row = {} if rival is None else msgspec.msgpack.decode(rival, type=dict)
        found[key].append(Version(id, content, when, tuple(replaces.split()), row))
    return dict(found)


def _store(db: sqlite3.Connection, table: HistoryTable, key: str, these: list[Version]) -> None:
    db.execute("DELETE FROM versions WHERE tbl = ? AND key = ?", (table.name, key))
    for place, each in enumerate(these):
        rival = msgspec.msgpack.encode(table.content(each.row)) if place else None
        row = (table.name, key, each.id, each.digest, each.time, " ".join(each.replaces), rival)
        db.execute("INSERT INTO versions VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def _with_row(version: Version, row: Row) -> Version:
    return Version(version.id, version.digest, version.time, version.replaces, row | version.row)


def _seconds(entered: str) -> float:
    try:
        return datetime.fromisoformat(entered).timestamp()
    except (ValueError, OverflowError, OSError):
        return 0.0
