"""Tells whether an id in two copies of the records means one person, and whether they were erased.

Each person gets a random identity when they are added. Two who were confirmed to be the same
person share both. Erasing keeps only the identities, which say nothing about anybody.
"""

import secrets
import sqlite3
from collections import defaultdict
from collections.abc import Collection


def give_identity(db: sqlite3.Connection, participant: str) -> None:
    db.execute("INSERT INTO identities VALUES (?, ?, 0)", (secrets.token_hex(16), participant))


def identities(db: sqlite3.Connection) -> dict[str, dict[str, bool]]:
    """Gives by id in lower case each identity, and whether its erasure was overruled.

    Somebody who is known only from their session folders, as after damage, has none.
    """
    found: dict[str, dict[str, bool]] = defaultdict(dict)
    for identity, participant, kept in db.execute("SELECT * FROM identities"):
        found[participant.lower()][identity] = bool(kept)
    return found


def complete_identities(db: sqlite3.Connection) -> None:
    query = "SELECT id FROM participants WHERE id NOT IN (SELECT participant FROM identities)"
    for (participant,) in db.execute(query).fetchall():
        give_identity(db, participant)


def erased_elsewhere(db: sqlite3.Connection) -> list[str]:
    """Lists the people who are still here, although another computer has erased them."""
    query = (
        "SELECT DISTINCT participant FROM identities JOIN deleted ON identity = id WHERE NOT kept"
    )
    return [participant for (participant,) in db.execute(query)]


def from_before_upgrade(db: sqlite3.Connection, people: Collection[str]) -> list[str]:
    """Picks those who were first added while an earlier release, which left no marks, ran here."""
    query = (
        "SELECT id FROM participants JOIN state ON name = 'upgraded' "
        "WHERE julianday(added) <= julianday(value) ORDER BY id"
    )
    return [id for (id,) in db.execute(query) if id in people]


def mark_erased(db: sqlite3.Connection, participant: str) -> None:
    db.execute(
        "INSERT OR IGNORE INTO deleted SELECT identity FROM identities WHERE participant = ?",
        (participant,),
    )


def overrule_erasure(db: sqlite3.Connection, participant: str) -> None:
    db.execute("UPDATE identities SET kept = 1 WHERE participant = ?", (participant,))
    give_identity(db, participant)
