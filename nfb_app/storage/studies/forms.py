"""The short form after a visit: guesses of the arm, strategy and motivation."""

import json
import sqlite3
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.schema.study.design import Design
from nfb_app.storage.database import now
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.register import MAX_NOTE, natural, storable, stored_id
from nfb_app.storage.participants.visit_index import follow_visits, visit_numbered
from nfb_app.storage.studies.rows import StudyRows

GUESSES = ("real", "sham", "unsure")
QUESTIONS = {
    "participant_guess": "Did the feedback follow your own brain activity (real) or not (sham)?",
    "operator_guess": "Operator: was this participant's feedback real or sham?",
    "strategy": "What did you do or think of to steer the feedback?",
    "motivation": "How motivated were you today, from 1 (not at all) to 5 (very)?",
}
_ARM_QUESTIONS = {
    "participant_guess": "Which of the study's kinds of training do you think you had today?",
    "operator_guess": "Operator: which arm's training did this participant have today?",
}


def guesses_of(design: Design) -> tuple[str, ...]:
    """Lists the possible guesses: real or sham, else the arms, or none where nothing is secret."""
    if design.shams:
        return GUESSES
    arms = [arm for arm in design.arms if design.feedback_of(arm) == "real"]
    return (*arms, "unsure") if design.blind and len(arms) > 1 else ()


def questions_of(design: Design) -> dict[str, str]:
    asked = QUESTIONS if design.shams else QUESTIONS | _ARM_QUESTIONS
    return {k: text for k, text in asked.items() if guesses_of(design) or k not in _ARM_QUESTIONS}


@dataclass(frozen=True)
class Form:
    """The form after a visit. None, or no text, is a question that was not answered."""

    participant: str
    study: str | None
    visit: int
    participant_guess: str | None = None  # one of `guesses_of` the study
    operator_guess: str | None = None
    strategy: str = ""
    motivation: int | None = None  # 1 to 5
    simulated: bool = False
    # Outside a study, the id in its session's header. Without it, the visit's number finds that.
    visit_id: str | None = field(default=None, compare=False)


def save_form(records: Records, form: Form) -> None:
    """Store it, in place of an earlier form of that visit."""
    with records.transaction(write=True) as db:
        guesses = guesses_of(StudyRows(records.root, db, form.study).design) if form.study else ()
        form = _checked(form, guesses or GUESSES)
        person, visit = stored_id(db, form.participant), None
        study = _study(records.root, db, form)
        apart = ("participant", "study", "visit", "visit_id")
        answers = json.dumps({k: v for k, v in asdict(form).items() if k not in apart})
        if not study:  # a study's visits keep their numbers, and others may not
            visit = form.visit_id or visit_numbered(db, records.root, person, form.visit)
        table, key = ("visit_forms", (visit, person)) if visit else ("forms", (person, study))
        row = (*key, form.visit, answers, now())
        db.execute(f"INSERT OR REPLACE INTO {table} VALUES (?, ?, ?, ?, ?)", row)
        if visit:
            follow_visits(db, visit)


def list_forms(
    records: Records, participant: str | None = None, study: str | None = None
) -> list[Form]:
    with records.transaction() as db:
        return _forms(db, participant, study)


def _forms(db: sqlite3.Connection, participant: str | None, study: str | None) -> list[Form]:
    rows = db.execute(
        "SELECT * FROM (SELECT participant, study, visit, answers, NULL FROM forms UNION ALL "
        "SELECT participant, '', visit, answers, visit_id FROM visit_forms) "
        "WHERE (?1 IS NULL OR participant = ?1) AND (?2 IS NULL OR study = ?2)",
        (participant, study),
    )
    forms = [
        Form(who, name or None, number, **json.loads(answers), visit_id=id)
        for who, name, number, answers, id in rows
    ]
    return sorted(forms, key=lambda form: (natural(form.participant), form.study or "", form.visit))


def _checked(form: Form, guesses: tuple[str, ...]) -> Form:
    for guess in (form.participant_guess, form.operator_guess):
        if guess is not None and guess not in guesses:
            raise InputError(f"'{guess}' is not a guess.{suggest(guess, guesses)}")
    if form.motivation is not None and form.motivation not in range(1, 6):
        raise InputError(f"Motivation goes from 1 to 5, not {form.motivation}.")
    if not 0 < form.visit < 100_000:
        raise InputError(f"Visits are numbered from 1; there is no visit {form.visit}.")
    if len(form.strategy) > MAX_NOTE:
        raise InputError(f"A strategy holds up to {MAX_NOTE:,} characters. Shorten it.")
    return replace(form, strategy=storable(form.strategy).strip())


def _study(root: Path, db: sqlite3.Connection, form: Form) -> str:
    """The study's name as stored. A guess counts only if it was made under the blind."""
    if not form.study:
        return ""
    rows = StudyRows(root, db, form.study)
    place = rows.place(form.participant)
    earlier = [old for old in _forms(db, form.participant, form.study) if old.visit == form.visit]
    before = (earlier[0].participant_guess, earlier[0].operator_guess) if earlier else (None, None)
    if place.unblinded and (form.participant_guess, form.operator_guess) != before:
        raise InputError(
            f"{form.participant} is unblinded, so guesses can no longer be entered or changed. "
            "Strategy and motivation can."
        )
    return rows.name
