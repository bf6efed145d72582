"""Rehearses a study on simulated people, with the code that runs a real one."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from random import Random

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.engine.schedule import draw
from nfb_app.live.headless import run_visit
from nfb_app.schema.study.design import Design
from nfb_app.schema.study.plan import PlannedVisit
from nfb_app.storage.participants.records import Records, Score
from nfb_app.storage.studies.adverse_events import AdverseEvent, save_events
from nfb_app.storage.studies.answers import Filled, save_answers
from nfb_app.storage.studies.forms import Form, guesses_of, save_form
from nfb_app.storage.studies.study import Study, create_study, list_studies
from nfb_app.visits.study_visit import study_visit

PASSPHRASE = "simulated study"
_NONRESPONDERS = 0.25
_WITH_ADVERSE_EVENT = 0.05  # of visits


def simulate_study(
    records: Records,
    design: Design,
    participants: int,
    seed: int = 1,
    *,
    unblind: bool = True,
    effect: bool = False,
    options: Mapping[str, str] | None = None,
    progress: Progress = no_progress,
) -> Study:
    """Who responds, the scores and the forms are drawn without regard to the arm, so the arms
    differ by chance alone. With `effect`, only the EEG of one arm responds to the training.

    `options` are those of the simulated source.
    """
    if effect and not unblind:
        raise InputError("With --effect the source's name tells the arm. Leave out --blind.")
    if participants > (design.participants or participants):
        raise InputError(
            f"The study takes {design.participants} participants, not {participants}. "
            "Simulate fewer, or raise `participants` in its file."
        )
    tag = _free_tag(records, design)
    study = create_study(
        records, replace(design, name=_name(design, tag)), PASSPHRASE, simulation=seed
    )
    ids = [f"pilot{n}" for n in range(1, design.pilots + 1)]
    ids += [f"P{n:02}" for n in range(1, participants + 1)]
    for index, short in enumerate(ids):
        chance, id = draw(seed, "person", short), f"{tag}-{short}"
        strata = {name: _pick(chance, levels) for name, levels in design.strata.items()}
        pilot = study.enrol(id, strata, pilot=index < design.pilots).pilot
        responds = chance.random() >= _NONRESPONDERS
        more = draw(seed, "answers", short)
        _outside_scores(records, design, id, more)
        plan = [state.plan for state in study.visits(id)]
        for done, planned in enumerate(plan):
            progress((index + done / len(plan)) / len(ids))
            responding = _is_favoured(study, id, planned) if effect else responds
            source = f"synthetic:{'responder' if responding else 'nonresponder'}"
            visit = study_visit(
                study, id, source, options, headless=True, fast=True, rehearsal=True
            )
            if (summary := run_visit(visit).summary).status != "finished":
                raise NfbError(f"The simulation ended at visit {planned.number} of {id}. "
                               f"{summary.reason}")  # fmt: skip
            if planned.training and not pilot:
                _fill_form(study, id, planned.number, chance)
            _answer(study, id, planned, more)
        if not pilot:
            _score(records, id, chance)
    if unblind:
        study.unblind(PASSPHRASE, "The simulation is complete.")
    return study


def _name(design: Design, tag: str) -> str:
    return f"{design.name[:30]}-{tag}"


def _free_tag(records: Records, design: Design) -> str:
    """Finds an unused tag, so that a simulation never adds to a person or study that exists."""
    people = {person.id.lower().partition("-")[0] for person in records.participants()}
    studies = {study.name.lower() for study in list_studies(records)}
    tags = (f"sim{n}" for n in count(1))
    return next(t for t in tags if t not in people and _name(design, t).lower() not in studies)


def _pick(chance: Random, choices: tuple[str, ...]) -> str:
    return choices[int(chance.random() * len(choices))]


def _fill_form(study: Study, id: str, visit: int, chance: Random) -> None:
    choices = guesses_of(study.design)
    own, operators = (_pick(chance, choices) if choices else None for _ in range(2))
    motivation = 1 + int(chance.random() * 5)
    save_form(
        study.records, Form(id, study.name, visit, own, operators, "", motivation, simulated=True)
    )


def _is_favoured(study: Study, id: str, visit: PlannedVisit) -> bool:
    """The arm that the primary outcome expects to do better, or else the first real one."""
    with study.unlocked_rows() as rows:
        design, group = rows.design, rows.place(id).arm
    real = next(arm for arm in design.arms if design.feedback_of(arm) == "real")
    return design.arm_at(group, visit) == (design.primary.compare[0] if design.primary else real)


def _answer(study: Study, id: str, visit: PlannedVisit, chance: Random) -> None:
    for name in visit.ask:
        questions = study.design.questionnaires[name].questions
        answers = {
            key: _pick(chance, tuple(q.options)) for key, q in questions.items() if q.options
        }
        save_answers(study, Filled(id, visit.number, name, answers), simulated=True)
    unwell = chance.random() < _WITH_ADVERSE_EVENT
    save_events(study, id, visit.number, [AdverseEvent("Simulated headache")] * unwell)


def _outside_scores(records: Records, design: Design, id: str, chance: Random) -> None:
    """Invents the scores that the study needs. A questionnaire's sum later replaces its score."""
    needed = {(m.score, m.at) for visit in design.visits for m in visit.measured.values()}
    if primary := design.primary:
        needed |= {(primary.score, at) for at in (*primary.before, *primary.after, *primary.over)}
    usual = 8 + 3 * chance.random()
    records.set_scores(
        Score(id, test, when, round(usual + 2 * chance.random(), 1), simulated=True)
        for test, when in sorted((test, when) for test, when in needed if test)
    )


def _score(records: Records, id: str, chance: Random) -> None:
    usual = 20 + 6 * chance.random()
    records.set_scores(
        Score(id, "Simulated test", when, round(usual + 4 * chance.random()), simulated=True)
        for when in ("pre", "post")
    )
