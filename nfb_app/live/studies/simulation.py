"""Rehearses a study on simulated people, with the code that runs a real one."""

from dataclasses import replace
from itertools import count
from random import Random

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.engine.schedule import draw
from nfb_app.live.runner import run_visit
from nfb_app.live.studies.next_visit import study_visit
from nfb_app.schema.study.design import Design
from nfb_app.storage.participants.register import Participants, Score
from nfb_app.storage.studies.forms import GUESSES, Form, save_form
from nfb_app.storage.studies.study import Study, create_study, list_studies

PASSPHRASE = "simulated study"
_NONRESPONDERS = 0.25


def simulate_study(
    design: Design,
    participants: int,
    seed: int = 1,
    *,
    unblind: bool = True,
    effect: bool = False,
    progress: Progress = no_progress,
) -> Study:
    """Who responds, the scores and the forms are drawn without regard to the arm, so the arms
    differ by chance alone. With `effect`, the real arm responds and the others do not."""
    if effect and not unblind:
        raise InputError("With --effect the source's name tells the arm. Leave out --blind.")
    if participants > (design.participants or participants):
        raise InputError(
            f"The study takes {design.participants} participants, not {participants}. "
            "Simulate fewer, or raise `participants` in its file."
        )
    tag = _free_tag(design)
    study = create_study(replace(design, name=_name(design, tag)), PASSPHRASE, simulation=seed)
    ids = [f"pilot{n}" for n in range(1, design.pilots + 1)]
    ids += [f"P{n:02}" for n in range(1, participants + 1)]
    for index, short in enumerate(ids):
        chance, id = draw(seed, "person", short), f"{tag}-{short}"
        strata = {name: _pick(chance, levels) for name, levels in design.strata.items()}
        pilot = study.enrol(id, strata, pilot=index < design.pilots).pilot
        responds = chance.random() >= _NONRESPONDERS
        if effect:
            with study.records() as records:
                responds = records.place(id).arm == "real"
        profile = "responder" if responds else "nonresponder"
        plan = [state.plan for state in study.visits(id)]
        for done, planned in enumerate(plan):
            progress((index + done / len(plan)) / len(ids))
            visit = study_visit(study, id, f"synthetic:{profile}", headless=True, fast=True)
            if (summary := run_visit(visit).summary).status != "finished":
                raise NfbError(f"The simulation ended at visit {planned.number} of {id}. "
                               f"{summary.reason}")  # fmt: skip
            if planned.training and not pilot:
                _fill_form(study, id, planned.number, chance)
        if not pilot:
            _score(id, chance)
    if unblind:
        study.unblind(PASSPHRASE, "The simulation is complete.")
    return study


def _name(design: Design, tag: str) -> str:
    return f"{design.name[:30]}-{tag}"


def _free_tag(design: Design) -> str:
    """So that a simulation never adds to a person or study that exists."""
    people = {person.id.lower().partition("-")[0] for person in Participants().all()}
    studies = {study.name.lower() for study in list_studies()}
    tags = (f"sim{n}" for n in count(1))
    return next(t for t in tags if t not in people and _name(design, t).lower() not in studies)


def _pick(chance: Random, choices: tuple[str, ...]) -> str:
    return choices[int(chance.random() * len(choices))]


def _fill_form(study: Study, id: str, visit: int, chance: Random) -> None:
    guesses = _pick(chance, GUESSES), _pick(chance, GUESSES)
    motivation = 1 + int(chance.random() * 5)
    save_form(Form(id, study.name, visit, *guesses, motivation=motivation, simulated=True))


def _score(id: str, chance: Random) -> None:
    usual = 20 + 6 * chance.random()
    Participants().set_scores(
        Score(id, "Simulated test", when, round(usual + 4 * chance.random()), simulated=True)
        for when in ("pre", "post")
    )
