"""Remembers the damage that a backup found in a visit, and whether its loss was accepted.

Some damage is older than every backup. Once accepted, it no longer fails them; new damage does.
"""

import json
import sqlite3
from collections.abc import Mapping

from nfb_app.storage.database import set_state

_FOUND, _ACCEPTED = "damage in ", "accepted damage in "


def note_damage(db: sqlite3.Connection, visit: str, faults: Mapping[str, str]) -> None:
    """`faults` says what is wrong with each file. With none, the visit is sound again."""
    if faults:
        set_state(db, _FOUND + visit, json.dumps(dict(faults)))
    else:
        db.execute("DELETE FROM state WHERE name IN (?, ?)", (_FOUND + visit, _ACCEPTED + visit))


def accept(db: sqlite3.Connection, visit: str, faults: Mapping[str, str]) -> None:
    set_state(db, _ACCEPTED + visit, json.dumps(dict(faults)))


def accepted(db: sqlite3.Connection) -> dict[str, dict[str, str]]:
    """Gives, by the visit's id, the faults that were accepted."""
    return _stored(db, _ACCEPTED)


def unaccepted(db: sqlite3.Connection) -> dict[str, dict[str, str]]:
    """Gives, by the visit's id, the faults of each visit that has new ones."""
    known, found = accepted(db), _stored(db, _FOUND)
    return {id: faults for id, faults in found.items() if faults.keys() - known.get(id, {})}


def _stored(db: sqlite3.Connection, kind: str) -> dict[str, dict[str, str]]:
    query = "SELECT id, value FROM visits JOIN state ON name = ? || id"
    return {id: json.loads(faults) for id, faults in db.execute(query, (kind,))}
