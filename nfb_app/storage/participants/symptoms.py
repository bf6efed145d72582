"""A participant's own few complaints, each rated from 0 (none) to 10 (the worst) at a visit."""

from dataclasses import dataclass

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.storage.database import now, transaction
from nfb_app.storage.participants.register import stored_id, tidy

WORST = 10
MOST_SYMPTOMS = 6  # more than these cannot be rated in half a minute
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Rating:
    symptom: str
    visit_started: str  # as in the session's header; visit numbers can change, and this cannot
    value: int


def symptoms(participant: str) -> list[str]:
    """Those that are asked about now, in the order in which they were added."""
    query = "SELECT name FROM symptoms WHERE participant = ? AND retired IS NULL ORDER BY rowid"
    with transaction() as db:
        return [name for (name,) in db.execute(query, (stored_id(db, participant),))]


def set_symptoms(participant: str, names: list[str]) -> None:
    """From now on these are asked about. The ratings of any other are kept."""
    wanted = {name.casefold(): name for name in map(tidy, names) if name}
    if len(wanted) > MOST_SYMPTOMS:
        raise InputError(f"Name at most {MOST_SYMPTOMS} symptoms, not {len(wanted)}.")
    if any(len(name) > _LONGEST_NAME for name in wanted.values()):
        raise InputError(f"Give each symptom a name of at most {_LONGEST_NAME} characters.")
    with transaction(write=True) as db:
        person = stored_id(db, participant)
        query = "SELECT name FROM symptoms WHERE participant = ?"
        for (known,) in db.execute(query, (person,)).fetchall():
            retired = None if wanted.pop(known.casefold(), None) else now()
            db.execute(
                "UPDATE symptoms SET retired = ? WHERE participant = ? AND name = ?",
                (retired, person, known),
            )
        for name in wanted.values():
            insert = "INSERT INTO symptoms (participant, name, added) VALUES (?, ?, ?)"
            db.execute(insert, (person, name, now()))


def rate(participant: str, symptom: str, visit_started: str, value: int | None) -> None:
    """Store the rating given at one visit, in place of an earlier one. None takes it back."""
    if value is not None and not 0 <= value <= WORST:
        raise InputError(f"A rating is a whole number from 0 to {WORST}, not {value}.")
    known = {name.casefold(): name for name in symptoms(participant)}
    if (name := known.get(tidy(symptom).casefold())) is None:
        hint = suggest(symptom, known.values()) or " Add it to their symptoms first."
        raise InputError(f"{participant} has no symptom '{symptom}'.{hint}")
    with transaction(write=True) as db:
        key = (stored_id(db, participant), name, visit_started)
        db.execute(
            "DELETE FROM symptom_ratings WHERE participant = ? AND name = ? AND visit_started = ?",
            key,
        )
        if value is not None:
            db.execute(
                "INSERT INTO symptom_ratings (participant, name, visit_started, value, entered) "
                "VALUES (?, ?, ?, ?, ?)",
                (*key, value, now()),
            )


def ratings(participant: str) -> list[Rating]:
    """All of them, also of symptoms that are no longer asked about."""
    query = (
        "SELECT name, visit_started, value FROM symptom_ratings JOIN symptoms "
        "USING (participant, name) WHERE participant = ? ORDER BY symptoms.rowid, visit_started"
    )
    with transaction() as db:
        return [Rating(*row) for row in db.execute(query, (stored_id(db, participant),))]
