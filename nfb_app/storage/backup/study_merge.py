"""Joins two copies of a study, so that no place in its allocation list is ever used twice.

Each computer of a study numbers its members and log entries in a range of its own. The log holds
every change, so for each range it shows which copy is further on, or that the two went apart.
"""

import sqlite3

from nfb_app.eeg.errors import InputError
from nfb_app.storage.backup.tables import STUDY_TABLES, insert
from nfb_app.storage.database import SITE_RANGE

_OF_SITE = {"members": f"number / {SITE_RANGE} = ?", "log": f"entry / {SITE_RANGE} = ?"}


def merge_study(
    theirs: sqlite3.Connection, ours: sqlite3.Connection, name: str, warnings: list[str]
) -> bool:
    """Gives whether anything was taken over."""
    mine, other = _rows(ours, "studies", name), _rows(theirs, "studies", name)
    if not mine:
        for table in STUDY_TABLES:
            insert(ours, table, _rows(theirs, table, name))
        return True
    sites = sorted({row["entry"] // SITE_RANGE for row in _rows(theirs, "log", name)})
    if mine[0]["secret"] != other[0]["secret"]:
        raise _apart(name)
    ahead = [site for site in sites if _is_ahead(theirs, ours, name, site)]
    if not ahead:
        return False
    before, offered = _rows(ours, "members", name), _rows(theirs, "members", name)
    if 0 in ahead:
        _take_plan(theirs, ours, other[0])
    for site in ahead:
        for table, where in _OF_SITE.items():
            ours.execute(f"DELETE FROM {table} WHERE study = ? AND {where}", (name, site))
            rows = _rows(theirs, table, name, site)
            if insert(ours, table, rows) != len(rows):  # one id or one place at two sites
                raise _apart(name)
    # Any computer can unblind a member or erase one, and that is never undone.
    for row in (*before, *offered):
        ours.execute(
            "UPDATE members SET withdrawn = coalesce(withdrawn, :withdrawn), unblinded = coalesce("
            "unblinded, :unblinded, (SELECT unblinded FROM studies WHERE study = :study)) "
            "WHERE study = :study AND number = :number",
            dict(row),
        )
    gone = {row["number"] for row in _rows(ours, "members", name) if row["participant"] is None}
    warnings += [
        f"{row['participant']} was erased on the other computer. Erase them here too."
        for row in before
        if row["participant"] and row["number"] in gone
    ]
    return True


def visitors(db: sqlite3.Connection) -> set[str]:
    """The ids, in lower case, of those who were enrolled at another site than this computer."""
    query = (
        "SELECT lower(participant) FROM members JOIN sites USING (study) WHERE NOT here "
        f"AND sites.number = members.number / {SITE_RANGE} AND participant IS NOT NULL"
    )
    return {id for (id,) in db.execute(query)}


def _rows(
    db: sqlite3.Connection, table: str, study: str, site: int | None = None
) -> list[sqlite3.Row]:
    if site is None:
        return db.execute(f"SELECT * FROM {table} WHERE study = ? ORDER BY 2", (study,)).fetchall()
    query = f"SELECT * FROM {table} WHERE study = ? AND {_OF_SITE[table]} ORDER BY 2"
    return db.execute(query, (study, site)).fetchall()


def _is_ahead(theirs: sqlite3.Connection, ours: sqlite3.Connection, name: str, site: int) -> bool:
    told = ("time", "kind", "member", "visit", "text", "sealed")
    mine, other = (
        [[row[key] for key in told] for row in _rows(db, "log", name, site)]
        for db in (ours, theirs)
    )
    shared = min(len(mine), len(other))
    # The log names nobody, so two enrolments within a second look alike in it.
    ids = ([r["participant"] for r in _rows(db, "members", name, site)] for db in (ours, theirs))
    swapped = any(a and b and a.lower() != b.lower() for a, b in zip(*ids, strict=False))
    if mine[:shared] != other[:shared] or swapped:
        raise _apart(name)
    return len(other) > len(mine)


def _take_plan(theirs: sqlite3.Connection, ours: sqlite3.Connection, study: sqlite3.Row) -> None:
    """What only the coordinator changes. This computer stays the site that it is."""
    query = "UPDATE studies SET verifier = :verifier, unblinded = :unblinded WHERE study = :study"
    ours.execute(query, dict(study))
    insert(ours, "designs", _rows(theirs, "designs", study["study"]))
    ours.executemany(
        "INSERT OR IGNORE INTO sites VALUES (:study, :number, :name, :strata, 0)",
        map(dict, _rows(theirs, "sites", study["study"])),
    )


def _apart(name: str) -> InputError:
    return InputError(
        f"The study '{name}' here and the one in the backup have different histories, and "
        "joining them could give one allocation to two people. Nothing was changed. "
        "Restore into another folder (--to)."
    )
