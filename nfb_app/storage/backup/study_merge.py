"""Joins two copies of a study, so that no place in its allocation list is ever used twice.

Places and log entries are only ever added, so the join is their union. It is refused where the
copies gave one place to two people, or froze different designs.
"""

import sqlite3
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from datetime import datetime

from nfb_app.eeg.errors import InputError
from nfb_app.storage.database import SITE_RANGE
from nfb_app.storage.history import STUDY_TABLES, Row, insert
from nfb_app.storage.keys import key_id


@dataclass
class Erasures:
    """The ids of members whose place the other copy shows as erased."""

    here: set[str] = field(default_factory=set)  # as that copy has them, in lower case
    there: set[str] = field(default_factory=set)
    # Of `there`, those that are not this coordinator's own, whom no site may erase.
    binding: set[str] = field(default_factory=set)


def find_erasures(theirs: sqlite3.Connection, ours: sqlite3.Connection) -> Erasures:
    found = Erasures()
    at_a_site = {study.lower() for (study,) in ours.execute("SELECT study FROM sites WHERE here")}
    query = (
        "SELECT * FROM members WHERE study = :study AND number = :number AND enrolled = :enrolled"
    )
    for other in map(dict, theirs.execute("SELECT * FROM members")):
        mine = ours.execute(query, other).fetchone()
        if mine and other["participant"] and not mine["participant"]:
            found.here.add(other["participant"].lower())
        elif mine and mine["participant"] and not other["participant"]:
            found.there.add(mine["participant"])
            if other["number"] >= SITE_RANGE or other["study"].lower() in at_a_site:
                found.binding.add(mine["participant"])
    return found


def merge_study(
    theirs: sqlite3.Connection,
    ours: sqlite3.Connection,
    name: str,
    spelled: Callable[[str], str | None],
    erased_there: Collection[str],
) -> bool:
    """Gives whether anything was taken over. `spelled` gives their id as it is here, or None."""
    before = [_rows(ours, table, name) for table in STUDY_TABLES]
    [other], known = _rows(theirs, "studies", name), bool(before[0])
    if not known:
        insert(ours, "studies", other)
    elif before[0][0]["secret"] != other["secret"]:
        raise _apart(name, "They were made apart, and share only their name")
    for row in _rows(theirs, "designs", name):
        _add(ours, "designs", row, "version", ("design",), "Each was amended in its own way")
    for row in _rows(theirs, "sites", name):  # this computer stays the site that it is
        row["here"] &= not known
        _add(ours, "sites", row, "number", ("name", "strata"), "They set up different sites")
    for row in _rows(theirs, "open_secrets", name):
        if isinstance(row["secret"], bytes) and key_id(row["secret"]) == other["secret"]:
            ours.execute(
                "INSERT INTO open_secrets VALUES (:study, :secret) "
                "ON CONFLICT DO UPDATE SET secret = :secret",
                row,
            )
    mine = _rows(ours, "log", name)
    members = (*_rows(ours, "members", name), *_rows(theirs, "members", name))
    erased = {row["number"] for row in members if row["participant"] is None}
    news = _join_logs(ours, mine, _rows(theirs, "log", name), erased)
    for row in _rows(theirs, "members", name):
        visited = _is_later(news, mine, "visit", row["number"])
        _join_member(ours, row, spelled, erased_there, visited)
    if _is_later(news, mine, "passphrase", None):
        ours.execute("UPDATE studies SET verifier = :verifier WHERE study = :study", other)
    # Unblinding and erasing are never undone.
    for statement in (
        "UPDATE studies SET unblinded = coalesce(unblinded, :unblinded) WHERE study = :study",
        "UPDATE members SET unblinded = (SELECT unblinded FROM studies WHERE study = :study) "
        "WHERE study = :study AND unblinded ISNULL",
        "UPDATE log SET reason = '' WHERE study = :study AND member IN "
        "(SELECT number FROM members WHERE study = :study AND participant ISNULL)",
    ):
        ours.execute(statement, other)
    return before != [_rows(ours, table, name) for table in STUDY_TABLES]


def drop_broken_studies(db: sqlite3.Connection) -> list[str]:
    """Remove, and name, those of which damage has left no whole set of designs."""
    query = (
        "SELECT study FROM studies LEFT JOIN designs USING (study) GROUP BY study "
        "HAVING count(version) IS NOT max(version)"
    )
    names = [name for (name,) in db.execute(query).fetchall()]
    for table in reversed(STUDY_TABLES):
        db.executemany(f"DELETE FROM {table} WHERE study = ?", ((name,) for name in names))
    return names


def _rows(db: sqlite3.Connection, table: str, study: str) -> list[Row]:
    query = f"SELECT * FROM {table} WHERE study = ? ORDER BY rowid"
    return list(map(dict, db.execute(query, (study,))))


def _find(db: sqlite3.Connection, table: str, row: Row, key: str) -> sqlite3.Row | None:
    query = f"SELECT * FROM {table} WHERE study = :study AND {key} = :{key}"
    found: sqlite3.Row | None = db.execute(query, row).fetchone()
    return found


def _add(
    db: sqlite3.Connection, table: str, row: Row, key: str, same: Iterable[str], why: str
) -> None:
    if (mine := _find(db, table, row, key)) is None:
        insert(db, table, row)
    elif any(mine[name] != row[name] for name in same):
        raise _apart(row["study"], why)


def _join_logs(
    ours: sqlite3.Connection, mine: list[Row], offered: list[Row], erased: Collection[int]
) -> list[Row]:
    """Add the entries that are new, and give them.

    A computer that was restored from an older backup uses entry numbers again, so an entry is
    known by what it says. The reasons of members who are `erased` have been cleared on one side.
    """

    def said(row: Row) -> tuple[object, ...]:
        told = ("time", "user", "kind", "member", "visit", "text")
        reason = "" if row["member"] in erased else row["reason"]
        return row["entry"] // SITE_RANGE, reason, *(row[name] for name in told)

    known, news = Counter(map(said, mine)), []
    last = {row["entry"] // SITE_RANGE: row["entry"] for row in sorted(mine, key=_entry)}
    for row in sorted(offered, key=_entry):
        known[said(row)] -= 1
        if known[said(row)] < 0:
            site = row["entry"] // SITE_RANGE
            last[site] = last.get(site, site * SITE_RANGE) + 1
            insert(ours, "log", row | {"entry": last[site]})
            news.append(row)
    return news


def _entry(row: Row) -> int:
    return int(row["entry"])


def _is_later(news: list[Row], mine: list[Row], kind: str, member: int | None) -> bool:
    """Whether the latest entry of this kind is one of the new ones."""
    new, old = (
        [
            datetime.fromisoformat(r["time"])
            for r in rows
            if (r["kind"], r["member"]) == (kind, member)
        ]
        for rows in (news, mine)
    )
    return bool(new) and (not old or max(new) >= max(old))


def _join_member(
    ours: sqlite3.Connection,
    row: Row,
    spelled: Callable[[str], str | None],
    erased_there: Collection[str],
    visited: bool,
) -> None:
    named = row["participant"]
    row["participant"] = named and spelled(named)
    if (mine := _find(ours, "members", row, "number")) is None:
        if not insert(ours, "members", row, "OR IGNORE"):
            raise _twice(row["study"], named, None)
        return
    same = mine["participant"] == row["participant"] or (
        not named and (mine["enrolled"] == row["enrolled"] or mine["participant"] in erased_there)
    )
    if not same or (mine["stratum"], mine["position"]) != (row["stratum"], row["position"]):
        raise _twice(row["study"], named, mine["participant"])
    row["sealed"] = row["sealed"] if visited else mine["sealed"]  # a visit may change their donor
    ours.execute(
        "UPDATE members SET sealed = :sealed, withdrawn = coalesce(withdrawn, :withdrawn), "
        "unblinded = coalesce(unblinded, :unblinded) WHERE study = :study AND number = :number",
        row,
    )


def _twice(study: str, there: str | None, here: str | None) -> InputError:
    return _apart(
        study,
        f"{there or 'Somebody since erased'} there and {here or 'somebody else'} here were given "
        "one place, so joining them could give one allocation to two people",
        " The earlier enrolment stands. Where the later was made, keep a backup, move the data "
        "folder aside, join a new file from the coordinator, and enrol that person anew.",
    )


def _apart(name: str, why: str, remedy: str = "") -> InputError:
    return InputError(
        f"The study '{name}' here and the one in the file have different histories. {why}. "
        f"Nothing was changed.{remedy} To look at the file, restore it into another folder (--to)."
    )
