"""Answers to a study's questionnaires. Their sums are stored as the participant's scores."""

import json
from dataclasses import dataclass

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.schema.study.plan import PlannedVisit, timepoint_of
from nfb_app.storage.database import now
from nfb_app.storage.participants.register import storable
from nfb_app.storage.studies.study import Study


@dataclass(frozen=True)
class Filled:
    participant: str
    visit: int
    questionnaire: str
    answers: dict[str, str]  # by question; an open one is left out


def reached_visit(study: Study, participant: str, number: int | None) -> PlannedVisit:
    """One that they have had, skipped or are due for. With None, the latest that they have had."""
    states, upcoming = study.visits(participant), study.upcoming(participant)
    had = [state.plan for state in states if state.session]
    reached = [s.plan for s in states if s.state != "planned" or s.plan == upcoming]
    found = had[-1:] if number is None else [plan for plan in reached if plan.number == number]
    if not found:
        which = "a" if number is None else "that"
        raise InputError(f"{participant} has not had {which} visit. Run it first.")
    return found[0]


def save_answers(study: Study, filled: Filled, *, simulated: bool = False) -> None:
    """Store them, in place of earlier answers. A change of a sum is logged."""
    visit, name = reached_visit(study, filled.participant, filled.visit), filled.questionnaire
    if name not in visit.ask:
        hint = suggest(name, visit.ask) or " It has none."
        raise InputError(f"Visit {visit.number} has no questionnaire '{name}'.{hint}")
    with study.rows(write=True) as rows:
        design, place, db = rows.design, rows.place(filled.participant), rows.db
        questionnaire = design.questionnaires[name]
        answers = questionnaire.checked({k: storable(v) for k, v in filled.answers.items()})
        row = (place.participant, study.name, visit.number, name, json.dumps(answers), now())
        db.execute("INSERT OR REPLACE INTO answers VALUES (?, ?, ?, ?, ?, ?)", row)
        where = "FROM scores WHERE participant = ? AND test = ? AND timepoint = ?"
        for score, total in questionnaire.add_up(name, answers).items():
            key = (place.participant, score, timepoint_of(design.visits, visit))
            old = db.execute(f"SELECT value {where}", key).fetchone()
            if old and old["value"] != total:
                text = f"The score {score} of visit {visit.number} was changed."
                rows.log("deviation", text, place, visit=visit.number)
            db.execute(f"DELETE {where}", key)
            if total is not None:
                db.execute(
                    "INSERT INTO scores (participant, test, timepoint, value, simulated, entered) "
                    "VALUES (?, ?, ?, ?, ?, ?)",
                    (*key, total, simulated, now()),
                )


def list_answers(study: Study, participant: str | None = None) -> list[Filled]:
    query = (
        "SELECT participant, visit, questionnaire, answers FROM answers WHERE study = ?1 "
        "AND (?2 IS NULL OR participant = ?2) ORDER BY 1, 2, 3"
    )
    with study.rows() as rows:
        found = rows.db.execute(query, (study.name, participant)).fetchall()
    return [Filled(who, visit, name, json.loads(answers)) for who, visit, name, answers in found]


def answers_of(study: Study, participant: str, visit: int, name: str) -> dict[str, str]:
    same = (
        f for f in list_answers(study, participant) if (f.visit, f.questionnaire) == (visit, name)
    )
    return next((filled.answers for filled in same), {})


def unanswered(study: Study, participant: str, visit: PlannedVisit) -> list[str]:
    done = {f.questionnaire for f in list_answers(study, participant) if f.visit == visit.number}
    return [name for name in visit.ask if name not in done]
