"""What is asked around a visit: the short form, adverse events and questionnaires."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nfb_app.cli.common import pairs
from nfb_app.cli.participant import Id
from nfb_app.cli.running import require_display
from nfb_app.cli.study.shared import (
    Name,
    open_study,
)
from nfb_app.eeg.errors import InputError, printable

if TYPE_CHECKING:
    from nfb_app.schema.study.design import Design
    from nfb_app.storage.studies.adverse_events import AdverseEvent

command = typer.Typer()


Visit = Annotated[int | None, typer.Option(help="By default the latest.")]


@command.command()
def form(
    name: Name,
    id: Id,
    visit: Visit = None,
    guess: Annotated[
        str | None, typer.Option(help="Theirs: real, sham or unsure. With no sham, an arm.")
    ] = None,
    operator_guess: Annotated[str | None, typer.Option(help="As --guess.")] = None,
    strategy: Annotated[str | None, typer.Option(help="How they tried to steer.")] = None,
    motivation: Annotated[int | None, typer.Option(help="1 (not at all) to 5 (very).")] = None,
    adverse: Annotated[str | None, typer.Option(help="Adds an adverse event: what it was.")] = None,
    severity: Annotated[str, typer.Option(help="Of it: mild, moderate or severe.")] = "mild",
    serious: Annotated[bool, typer.Option("--serious", help="It was serious.")] = False,
    related: Annotated[bool, typer.Option("--related", help="Training may be its cause.")] = False,
    no_adverse: Annotated[
        bool, typer.Option("--no-adverse", help="They were asked, and had no adverse event.")
    ] = False,
) -> None:
    """Fill in the form after a visit. With no answers given, it asks the questions."""
    from nfb_app.storage.studies.adverse_events import AdverseEvent, list_events, save_events
    from nfb_app.storage.studies.answers import reached_visit
    from nfb_app.storage.studies.forms import Form, list_forms, save_form

    study = open_study(name, needs_key=False)
    id = study.member(id).id
    planned = reached_visit(study, id, visit)
    visit = planned.number
    if (adverse is None and (serious or related or severity != "mild")) or (adverse and no_adverse):
        raise InputError("Give either --no-adverse, or --adverse TEXT with its details.")
    given = {
        "participant_guess": guess and guess.strip().lower(),
        "operator_guess": operator_guess and operator_guess.strip().lower(),
        "strategy": strategy,
        "motivation": motivation,
    }
    answers: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    had = any(state.session for state in study.visits(id) if state.plan == planned)
    if answers and not had:
        raise InputError(f"{id} has not had that visit. Run it first.")
    events = None if adverse is None else [AdverseEvent(adverse, severity, serious, related)]
    if not answers and events is None and not no_adverse:
        if not sys.stdin.isatty():
            raise InputError(
                "Give --guess, --operator-guess, --strategy, --motivation, --adverse or "
                "--no-adverse."
            )
        print("Press Enter to leave a question open.")
        answers, events = _ask(study.design) if planned.training and had else {}, _ask_events()
    if answers:
        earlier = next(
            (f for f in list_forms(study.records, id, study.name) if f.visit == visit), None
        )
        save_form(study.records, replace(earlier or Form(id, study.name, visit), **answers))
    if no_adverse or events is not None:
        known = [] if no_adverse else list_events(study).get((id, visit), [])
        save_events(study, id, visit, list(dict.fromkeys([*known, *(events or ())])))
    print(f"Stored the form of {id} for visit {visit}.")


def _prompt(question: str, allowed: Sequence[str] = ()) -> str:
    """Asks a question at the terminal, and gives '' if it is left open."""
    question += f" [{', '.join(allowed)}]" * bool(allowed)
    while answer := str(typer.prompt(printable(question), default="", show_default=False)).strip():
        if not allowed or (answer := answer.lower()) in allowed:
            break
        print(f"Answer with one of: {', '.join(allowed)}.")
    return answer


def _ask(design: "Design") -> dict[str, Any]:
    from nfb_app.storage.studies.forms import guesses_of, questions_of

    allowed = {"strategy": (), "motivation": tuple("12345")}
    answers: dict[str, Any] = {}
    for key, question in questions_of(design).items():
        if answer := _prompt(question, allowed.get(key, guesses_of(design))):
            answers[key] = int(answer) if key == "motivation" else answer
    return answers


def _ask_events() -> "list[AdverseEvent] | None":
    from nfb_app.storage.studies.adverse_events import QUESTION, SEVERITIES, AdverseEvent

    answer = _prompt(QUESTION, ("yes", "no"))
    events: list[AdverseEvent] = []
    while answer == "yes" and (what := _prompt("Anything else?" if events else "What was it?")):
        severity = _prompt("How severe?", SEVERITIES) or "mild"
        serious = typer.confirm("Did it threaten life, need a hospital or do lasting harm?")
        related = typer.confirm("May the training have caused it?")
        events.append(AdverseEvent(what, severity, serious, related))
    return events if events or answer == "no" else None


@command.command()
def ask(
    name: Name,
    id: Id,
    visit: Visit = None,
    questionnaire: Annotated[
        str | None, typer.Option(help="By default those of the visit that are unanswered.")
    ] = None,
    answer: Annotated[
        list[str] | None,
        typer.Option(metavar="QUESTION=ANSWER", help="Enter answers given on paper."),
    ] = None,
) -> None:
    """Show a visit's questionnaires on the participant's screen, or enter their answers."""
    from nfb_app.storage.studies import answers as stored

    study = open_study(name, needs_key=False)
    id = study.member(id).id
    planned = stored.reached_visit(study, id, visit)
    if not planned.ask or questionnaire not in (None, *planned.ask):
        asked = ", ".join(planned.ask) or "none"
        raise InputError(f"Visit {planned.number} has these questionnaires: {asked}.")
    names = [questionnaire] if questionnaire else list(planned.ask)
    if answer:
        if len(names) > 1:
            raise InputError(f"Say which with --questionnaire: {', '.join(names)}.")
        earlier = stored.answers_of(study, id, planned.number, names[0])
        merged = earlier | pairs(answer, "--answer")
        stored.save_answers(study, stored.Filled(id, planned.number, names[0], merged))
    elif not (names := names if questionnaire else stored.unanswered(study, id, planned)):
        raise InputError("All are answered. To correct one, name it with --questionnaire.")
    else:
        require_display("Enter the answers with --answer.")
        from nfb_app.ui.console.studies.questionnaire import run_alone

        run_alone(study, id, planned.number, names)
    for one in names:
        count = len(stored.answers_of(study, id, planned.number, one))
        total = len(study.design.questionnaires[one].questions)
        print(f"{one}: {count} of {total} questions are answered for visit {planned.number}.")
