"""Finds visits that left the data folder under an earlier release, and tends their entries.

Such a visit has no id here. It shows only as a gap in the numbers, or by a note or form that
bears its number.
"""

import sqlite3
from collections import defaultdict

from nfb_app.storage.participants.visit_index import numbers_by_time

_FORMS = "forms WHERE study = '' AND participant = ? AND visit = ?"
_NO_VISIT = "coalesce(visit_id, '') NOT IN (SELECT id FROM visits)"


def absent_numbers(db: sqlite3.Connection) -> dict[str, list[int]]:
    """Gives by person the numbers that a visit seems to have had, and that none has."""
    series: dict[tuple[str, int], list[sqlite3.Row]] = defaultdict(list)
    for visit in db.execute("SELECT * FROM visits WHERE participant NOTNULL"):
        series[visit["participant"], visit["simulated"]].append(visit)
    absent: dict[str, set[int]] = defaultdict(set)
    for (person, _), visits in series.items():
        held = {visit["number"] or 0 for visit in visits}
        last = max(held)
        absent[person] |= {n for n in numbers_by_time(visits).values() if n < last} - held
    for person, number in db.execute(
        "SELECT participant, visit FROM (SELECT participant, visit, written FROM notes WHERE visit "
        "NOTNULL AND visit_id ISNULL UNION SELECT participant, visit, entered FROM forms WHERE "
        "study = '') AS entry JOIN state ON name = 'upgraded' WHERE julianday(written) <= "
        "julianday(value) AND NOT EXISTS (SELECT 1 FROM visits WHERE participant = "
        "entry.participant AND (number = visit OR study NOTNULL))"
    ):
        absent[person].add(number)
    return {person: sorted(numbers) for person, numbers in absent.items() if numbers}


def give_up_number(db: sqlite3.Connection, person: str, number: int) -> None:
    """Keeps the entries that bear only this number from passing for those of another visit."""
    key = (person, number)
    db.execute(
        "UPDATE notes SET visit_id = 'lost' WHERE participant = ? AND visit = ? "
        "AND visit_id ISNULL",
        key,
    )
    db.execute(
        "INSERT OR REPLACE INTO visit_forms SELECT printf('lost %s %d %s', participant, visit, "
        f"entered), participant, visit, answers, entered FROM {_FORMS}",
        key,
    )
    db.execute(f"DELETE FROM {_FORMS}", key)


def drop_doubles(db: sqlite3.Connection) -> int:
    """Drops, and counts, the entries on no visit that have come again with their visit."""
    alike = (
        ("notes", f"visit NOTNULL AND {_NO_VISIT}", "notes", "written, text"),
        ("forms", "study = ''", "visit_forms", "entered, answers"),
        ("visit_forms", _NO_VISIT, "visit_forms", "entered, answers"),
        ("ratings", _NO_VISIT, "ratings", "name, visit_started, value"),
    )
    return sum(
        db.execute(
            f"DELETE FROM {table} WHERE {loose} AND (participant, {same}) IN "
            f"(SELECT participant, {same} FROM {whole} WHERE NOT {_NO_VISIT})"
        ).rowcount
        for table, loose, whole, same in alike
    )
