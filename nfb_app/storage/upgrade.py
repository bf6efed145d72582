"""Brings the rows of a database of format 3 or older into format 4, which needs its sessions.

Those formats hung notes and forms on a visit's number, and ratings on the time at which it began.
Every id that is made here follows from the rows alone, so that two copies of one database, such as
a data folder and its backup, still agree after each was upgraded.
"""

import json
import sqlite3
from collections import Counter, defaultdict
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from nfb_app.eeg.limits import json_bytes
from nfb_app.storage import history
from nfb_app.storage.database import set_state
from nfb_app.storage.keys import KEY_BYTES
from nfb_app.storage.participants.visit_index import follow_visits, index_folders
from nfb_app.storage.sessions.catalog import check_reachable
from nfb_app.storage.studies.allocation import RecordsChanged, design_proof, seal, unseal


def hang_on_visits(db: sqlite3.Connection, root: Path) -> None:
    people = db.execute("SELECT id, added FROM participants").fetchall()
    if not people:
        return
    check_reachable(root)
    for id, added in people:
        identity = history.digest("person", id.lower(), added)
        db.execute("INSERT INTO identities VALUES (?, ?, 0)", (identity, id))
    index_folders(db, root)
    visits: dict[str, list[sqlite3.Row]] = defaultdict(list)
    for visit in db.execute("SELECT * FROM visits WHERE participant NOTNULL").fetchall():
        visits[visit["participant"].lower()].append(visit)
    _notes(db, visits)
    _forms(db, visits)
    _drop_doubles(db)
    _ratings(db)
    _visits_elsewhere(db, visits)
    follow_visits(db)
    history.record(db, dated=False)
    with suppress(OSError, ValueError, KeyError, TypeError):
        day = json.loads(json_bytes(root / "console.json"))["backed up"]
        set_state(db, "last backup", datetime.fromisoformat(day).astimezone().isoformat())


def add_proofs(db: sqlite3.Connection) -> None:
    """Gives each study the proofs that studies/rows.py asks for.

    These formats hold the secret in the clear, so whoever could forge a row here knows every arm.
    """
    query = "SELECT study, secret FROM studies WHERE length(secret) = ?"
    for study, secret in db.execute(query, (KEY_BYTES,)).fetchall():
        for row in _rows(db, "designs", study):
            proof = design_proof(secret, row["version"], row["design"])
            db.execute("UPDATE designs SET proof = ? WHERE rowid = ?", (proof, row["rowid"]))
        for row in _rows(db, "members", study):
            _bind(
                db, "members", row, secret, "member", row["number"], row["stratum"], row["position"]
            )
        for row in _rows(db, "log", study):
            if row["sealed"] or row["kind"] == "unblinded":
                _bind(db, "log", row, secret, row["kind"], row["member"], row["visit"])


def _rows(db: sqlite3.Connection, table: str, study: str) -> list[sqlite3.Row]:
    return db.execute(f"SELECT rowid, * FROM {table} WHERE study = ?", (study,)).fetchall()


def _bind(
    db: sqlite3.Connection, table: str, row: sqlite3.Row, secret: bytes, *own: object
) -> None:
    with suppress(RecordsChanged):  # damage in one study must not close all the records
        sealed = seal(secret, unseal(secret, row["sealed"]) if row["sealed"] else {}, *own)
        db.execute(f"UPDATE {table} SET sealed = ? WHERE rowid = ?", (sealed, row["rowid"]))


def _given_at(visits: list[sqlite3.Row], number: int | None, time: str) -> str | None:
    """Several sessions can bear one number, and an entry is about the last begun before it."""
    begun = [
        (started, visit["id"])
        for visit in visits
        if number is not None and visit["number"] == number
        if int(started := _seconds(visit["started"])) <= _seconds(time)
    ]
    return str(max(begun)[1]) if begun else None


def _notes(db: sqlite3.Connection, visits: dict[str, list[sqlite3.Row]]) -> None:
    seen: Counter[str] = Counter()
    for note in db.execute("SELECT * FROM notes ORDER BY number").fetchall():
        person = note["participant"].lower()
        visit = _given_at(visits[person], note["visit"], note["written"])
        said = history.digest(visit or [person, note["visit"]], note["written"], note["text"])
        seen[said] += 1
        row = (history.digest(said, seen[said]), visit, note["number"])
        db.execute("UPDATE notes SET id = ?, visit_id = ? WHERE number = ?", row)


def _forms(db: sqlite3.Connection, visits: dict[str, list[sqlite3.Row]]) -> None:
    for form in db.execute("SELECT * FROM forms WHERE study = ''").fetchall():
        person, number = form["participant"], form["visit"]
        real = [visit for visit in visits[person.lower()] if not visit["simulated"]]
        if visit := _given_at(real, number, form["entered"]):
            row = (visit, person, number, form["answers"], form["entered"])
            db.execute("INSERT INTO visit_forms VALUES (?, ?, ?, ?, ?)", row)
            query = "DELETE FROM forms WHERE participant = ? AND study = '' AND visit = ?"
            db.execute(query, (person, number))


def _drop_doubles(db: sqlite3.Connection) -> None:
    """Drops the notes and forms that an old restore also put under a moved visit's old owner."""
    db.execute(
        "DELETE FROM notes WHERE visit NOTNULL AND visit_id ISNULL AND (written, text) IN "
        "(SELECT written, text FROM notes WHERE visit_id NOTNULL)"
    )
    db.execute(
        "DELETE FROM forms WHERE study = '' AND (entered, answers) IN "
        "(SELECT entered, answers FROM visit_forms)"
    )


def _ratings(db: sqlite3.Connection) -> None:
    """An earlier restore could leave a moved visit's rating under both people. It is kept once."""
    visits: dict[str, dict[str, str]] = defaultdict(dict)
    for id, started, owner in db.execute("SELECT id, started, participant FROM visits"):
        visits[started][(owner or "").lower()] = id
    rated = db.execute("SELECT rowid, lower(participant), visit_started FROM ratings").fetchall()
    for number, person, started in sorted(rated, key=lambda row: row[1] in visits[row[2]]):
        alike = visits[started]
        if visit := alike.get(person) or next(iter(alike.values()), None):
            db.execute(
                "UPDATE OR REPLACE ratings SET visit_id = ? WHERE rowid = ?", (visit, number)
            )


def _visits_elsewhere(db: sqlite3.Connection, visits: dict[str, list[sqlite3.Row]]) -> None:
    """Migrates visits saved outside the data folder, of which only the last number was kept."""
    where = "WHERE key IN ('last visit', 'simulated last visit')"
    query = (
        "SELECT participant, key, value, added FROM memory "
        f"JOIN participants ON participant = id {where}"
    )
    for person, key, value, added in db.execute(query).fetchall():
        simulated = key.startswith("simulated")
        if number := json.loads(value):
            alike = (v for v in visits[person.lower()] if v["simulated"] == simulated)
            before = [v["started"] for v in alike if (v["number"] or 0) < number]
            after = max([added, *before], key=_seconds)
            id = "~" + history.digest(person.lower(), key, number)  # it sorts after that visit
            row = {"id": id, "participant": person, "started": after, "simulated": simulated}
            history.insert(db, "visits", row | {"number": number, "void": False})
    db.execute(f"DELETE FROM memory {where}")


def _seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()
