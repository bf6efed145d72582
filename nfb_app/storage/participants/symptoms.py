"""A participant's own few complaints, each rated from 0 (none) to 10 (the worst) at a visit."""

from dataclasses import dataclass

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.storage.database import now
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.register import stored_id, tidy
from nfb_app.storage.participants.visit_index import follow_visits
from nfb_app.storage.sessions.layout import Header

WORST = 10
MOST_SYMPTOMS = 6  # more than these cannot be rated in half a minute
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Rating:
    symptom: str
    visit_started: str  # as in the session's header
    value: int
    visit_id: str


def symptoms(records: Records, participant: str) -> list[str]:
    """Lists the symptoms that are asked about now, in the order in which they were added."""
    query = "SELECT name FROM symptoms WHERE participant = ? AND retired IS NULL ORDER BY rowid"
    with records.transaction() as db:
        return [name for (name,) in db.execute(query, (stored_id(db, participant),))]


def set_symptoms(records: Records, participant: str, names: list[str]) -> None:
    """Sets the symptoms to ask about. The ratings of any other are kept."""
    wanted = {name.casefold(): name for name in map(tidy, names) if name}
    if len(wanted) > MOST_SYMPTOMS:
        raise InputError(f"Name at most {MOST_SYMPTOMS} symptoms, not {len(wanted)}.")
    if any(len(name) > _LONGEST_NAME for name in wanted.values()):
        raise InputError(f"Give each symptom a name of at most {_LONGEST_NAME} characters.")
    with records.transaction(write=True) as db:
        person = stored_id(db, participant)
        query = "SELECT name, retired FROM symptoms WHERE participant = ?"
        for known, since in db.execute(query, (person,)).fetchall():
            retired = None if wanted.pop(known.casefold(), None) else since or now()
            db.execute(
                "UPDATE symptoms SET retired = ? WHERE participant = ? AND name = ?",
                (retired, person, known),
            )
        for name in wanted.values():
            insert = "INSERT INTO symptoms (participant, name, added) VALUES (?, ?, ?)"
            db.execute(insert, (person, name, now()))


def rate(records: Records, visit: Header, symptom: str, value: int | None) -> None:
    """Store the rating given at one visit, in place of an earlier one. None takes it back."""
    if value is not None and not 0 <= value <= WORST:
        raise InputError(f"A rating is a whole number from 0 to {WORST}, not {value}.")
    if (participant := visit.participant) is None:
        raise InputError("This visit has no participant. Move it to one first.")
    known = {name.casefold(): name for name in symptoms(records, participant)}
    if (name := known.get(tidy(symptom).casefold())) is None:
        hint = suggest(symptom, known.values()) or " Add it to their symptoms first."
        raise InputError(f"{participant} has no symptom '{symptom}'.{hint}")
    with records.transaction(write=True) as db:
        db.execute("DELETE FROM ratings WHERE visit_id = ? AND name = ?", (visit.id, name))
        if value is not None:
            row = (visit.id, name, stored_id(db, participant), visit.started, value, now())
            db.execute("INSERT INTO ratings VALUES (?, ?, ?, ?, ?, ?)", row)
            follow_visits(db, visit.id)


def ratings(records: Records, participant: str) -> list[Rating]:
    """Lists a person's ratings, also of symptoms that are no longer asked about."""
    query = (
        "SELECT name, visit_started, value, visit_id FROM ratings JOIN symptoms "
        "USING (participant, name) WHERE participant = ? ORDER BY symptoms.rowid, visit_started"
    )
    with records.transaction() as db:
        return [Rating(*row) for row in db.execute(query, (stored_id(db, participant),))]
