"""Enrolling participants, and taking them through their visits."""

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from nfb_app.cli.common import AsJson, Rate, SiteMap, Unit, pairs, print_json, print_table, warn
from nfb_app.cli.participant import Id
from nfb_app.cli.running import Fast, Headless, Outputs, conduct, device_request, require_display
from nfb_app.cli.study.shared import Name, Reason, open_study
from nfb_app.eeg.errors import InputError

if TYPE_CHECKING:
    from nfb_app.schema.study.plan import PlannedVisit
    from nfb_app.storage.studies.study import Study

command = typer.Typer()


@command.command()
def enrol(
    name: Name,
    id: Id,
    stratum: Annotated[list[str] | None, typer.Option(metavar="NAME=LEVEL")] = None,
    pilot: Annotated[bool, typer.Option("--pilot", help="A donor, who is in no arm.")] = False,
) -> None:
    """Randomise a participant, or add a pilot."""
    study = open_study(name)
    member = study.enrol(id, pairs(stratum, "--stratum"), pilot=pilot)
    arm = (
        f"in the {'sequence' if study.design.crossover else 'arm'} {member.arm}"
        if member.arm
        else "with the arm concealed"
    )
    print(f"Enrolled {member.id} {'as a pilot' if pilot else arm}.")


command.command("enroll", hidden=True)(enrol)


@command.command("not-enrolled")
def not_enrolled(name: Name, reason: Reason) -> None:
    """Count somebody who was assessed and not randomised, for the flow diagram. Give no name."""
    open_study(name, needs_key=False).note_not_enrolled(reason)
    print("Counted.")


@command.command()
def run(
    name: Name,
    id: Id,
    source: Annotated[str | None, typer.Option("--source", help="As for `nfb run`.")] = None,
    option: Annotated[
        list[str] | None, typer.Option("--option", "-o", metavar="NAME=VALUE")
    ] = None,
    mapping: SiteMap = None,
    rate: Rate = None,
    unit: Unit = None,
    headless: Headless = False,
    fast: Fast = False,
    publish: Annotated[bool, typer.Option("--publish", help="Send feedback over LSL.")] = False,
    outputs: Outputs = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on after a crash.")] = False,
) -> None:
    """Run a participant's next visit."""
    from nfb_app.live.outputs.ports import parse_ports
    from nfb_app.live.visit import resumed_visit
    from nfb_app.visits.planning import plan_visit

    study, ports = open_study(name, needs_visits=id), parse_ports(outputs or ())
    due = study.upcoming(id)
    begun = next((s.session for s in study.visits(id) if s.plan == due), None)
    if not headless:
        require_display("Add --headless.")
    if resume:
        if begun is None:
            raise InputError(f"{id} has no interrupted visit. Leave out --resume.")
        given = pairs(option, "--option") | {"rate": rate and f"{rate:.12g}", "unit": unit}
        other = any(text and begun.header.options.get(key) != text for key, text in given.items())
        if other or (source and source != resumed_visit(study.records, begun).source):
            raise InputError(
                "A visit is resumed with the device and settings that it began with. Leave out "
                "--source, --rate, --unit and --option."
            )
        visit = replace(
            resumed_visit(study.records, begun), headless=headless, fast=fast, publish=publish
        )
        conduct(replace(visit, outputs=ports or visit.outputs))
        return _remind(study, id, due)
    if source is None:
        raise InputError("Say where the EEG comes from with --source; `nfb devices` lists them.")
    request = device_request(study.records, source, option, mapping, rate, unit)
    request = replace(request, participant=id, study=study, publish=publish, outputs=ports)
    _confirm_rehearsal(study, source)
    visit = plan_visit(request)
    _warn_before(study, study.member(id).id)
    again = " again, from its start" if begun else ""
    print(f"Running visit {visit.number} of {visit.participant}{again}.")
    conduct(replace(visit, headless=headless, fast=fast))
    _remind(study, id, due)


def _confirm_rehearsal(study: "Study", source: str) -> None:
    from nfb_app.eeg.registry import is_simulated

    if sys.stdin.isatty() and is_simulated(source) and study.rehearsal is None:
        question = f"A simulated first visit makes '{study.name}' a rehearsal for good. Go on?"
        if not typer.confirm(question, err=True):
            raise InputError("Nothing was run. `nfb study simulate` rehearses a study on a copy.")


def _warn_before(study: "Study", id: str) -> None:
    from nfb_app.storage.studies.answers import unanswered

    for one in study.due():
        if one.participant == id and one.warning:
            warn(one.warning)
    for plan in (state.plan for state in study.visits(id) if state.state == "done"):
        for name in unanswered(study, id, plan):
            command = f"nfb study ask {study.name} {id} --visit {plan.number}"
            warn(f"The questionnaire {name} of visit {plan.number} is unanswered: {command}")


def _remind(study: "Study", id: str, visit: "PlannedVisit | None") -> None:
    for one in study.due():
        if one.state == "repeat" and one.participant == study.member(id).id:
            warn(one.warning)
    if visit is not None and study.upcoming(id) != visit:
        who = f"{study.name} {id}"
        if visit.ask:
            print(f"Next, for {', '.join(visit.ask)}: nfb study ask {who}", file=sys.stderr)
        print(f"Ask about adverse events: nfb study form {who}", file=sys.stderr)


@command.command()
def due(name: Name, as_json: AsJson = False) -> None:
    """Show everybody's next visit and its days: who is due, and who is late."""
    study = open_study(name, needs_key=False)
    found = study.due()
    if caveat := study.caveat_while_locked:
        warn(caveat)
    if as_json:
        return print_json(
            [
                {"participant": one.participant, "visit": one.visit.number, "state": one.state}
                | {"first": one.first and str(one.first), "last": one.last and str(one.last)}
                for one in found
            ]
        )
    if not found:
        return print("Nobody is known to have a visit to come.")
    rows = ((one.participant, one.visit.number, one.in_words) for one in found)
    print_table(("Participant", "Next visit", "When"), rows)


@command.command()
def skip(name: Name, id: Id, reason: Reason) -> None:
    """Go on past a visit that was missed, or interrupted and will not be repeated."""
    study = open_study(name, needs_visits=id)
    print(f"Skipped visit {study.skip_visit(id, reason).number}.")


@command.command()
def withdraw(name: Name, id: Id, reason: Reason) -> None:
    """Record that a participant has left. Their data stays."""
    open_study(name, needs_key=False).withdraw(id, reason)
    print(f"Withdrew {id}.")


@command.command()
def deviation(
    name: Name,
    id: Id,
    reason: Reason,
    major: Annotated[
        bool, typer.Option("--major", help="Keep them out of the per-protocol analysis.")
    ] = False,
) -> None:
    """Log a deviation from the protocol."""
    open_study(name, needs_key=False).note_deviation(id, reason, major=major)
    print(f"Logged a {'major ' * major}deviation for {id}.")


@command.command()
def waive(name: Name, id: Id, reason: Reason) -> None:
    """Let a crossover's next period begin within the washout."""
    open_study(name).waive_washout(id, reason)
    print(f"Waived the washout of {id}, who is now outside the per-protocol analysis.")
