"""nfb study: randomised, blinded studies from enrolment to unblinding."""

import os
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nfb_app.cli.common import AsJson, Rate, SiteMap, Unit, pairs, print_json, progress_bar, warn
from nfb_app.cli.participant import Id, minute, print_table
from nfb_app.cli.running import Fast, Headless, conduct, device_setup, require_display
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.text import read_text

if TYPE_CHECKING:
    from nfb_app.schema.study.design import Design
    from nfb_app.storage.studies.study import Study

command = typer.Typer(help="Randomised, double-blind studies.", no_args_is_help=True)

Name = Annotated[str, typer.Argument(metavar="STUDY", help="The study's name.")]
File = Annotated[
    str, typer.Argument(metavar="FILE", help="A study file, 'example' or 'three-arms'.")
]
Reason = Annotated[str, typer.Option("--reason", help="Why; it goes into the study's log.")]
PassphraseFile = Annotated[
    Path | None,
    typer.Option(
        "--passphrase-file",
        help="Holds the coordinator's passphrase. Without it: NFB_PASSPHRASE, or a prompt.",
    ),
]


def _open(name: str) -> "Study":
    from nfb_app.storage.studies.study import Study

    return Study(name)


def _passphrase(file: Path | None, *, new: bool = False, variable: str = "NFB_PASSPHRASE") -> str:
    """Never an argument: those stay in the shell's history and show in the list of processes."""
    if file is not None:
        return read_text(file, 4096)
    if given := os.environ.get(variable):
        return given
    if not sys.stdin.isatty():
        raise InputError(
            f"This needs the coordinator's passphrase. Run it in a terminal, or set {variable}."
        )
    question = "New passphrase for the coordinator" if new else "Coordinator's passphrase"
    return str(typer.prompt(question, hide_input=True, confirmation_prompt=new, err=True))


def _print_design(design: "Design") -> None:
    ratio = ", ".join(f"{arm} {share}" for arm, share in design.arms.items())
    print(f"{design.name}: {design.title}")
    print(f"Arms: {ratio}. Pilots: {design.pilots}. Hash: {design.hash[:12]}")
    for name, levels in design.strata.items():
        print(f"Stratum {name}: {', '.join(levels)}")
    rows = (
        (v.number, "training" if v.training else "assessment", v.timepoint, v.name, v.hash[:12])
        for v in design.visits
    )
    print_table(("Visit", "Kind", "Time point", "Protocol", "Hash"), rows)


def _print_members(study: "Study") -> None:
    visits = study.all_visits()
    rows = []
    for member in study.members():
        states = [visit.state for visit in visits.get(member.id, ())]
        arm = "(pilot)" if member.pilot else member.arm or "(blind)"
        done = f"{states.count('done')} of {len(states)}" if states else None
        remarks = [f"{states.count(s)} {s}" for s in ("skipped", "interrupted") if s in states]
        remarks += ["withdrew"] if member.withdrawn else []
        remarks += [f"donor {member.donor}"] if member.donor else []
        rows.append((member.id, ", ".join(member.strata.values()), arm, done, ", ".join(remarks)))
    print_table(("Participant", "Strata", "Arm", "Visits", ""), rows)


@command.command()
def check(file: File) -> None:
    """Check a study file and show its plan. Nothing is stored."""
    from nfb_app.schema.study.design import load_study
    from nfb_app.storage.participants.register import check_id

    design = load_study(file)
    check_id(design.name, "study's name")
    _print_design(design)
    for warning in design.warnings():
        warn(warning)


@command.command()
def create(file: File, passphrase_file: PassphraseFile = None) -> None:
    """Freeze a study with its protocols, and set the coordinator's passphrase."""
    from nfb_app.storage.studies.study import create_study

    check(file)
    study = create_study(file, _passphrase(passphrase_file, new=True))
    print(f"Created {study.name}. Keep the passphrase safe: without it nobody can be unblinded.")


@command.command("list")
def list_all(as_json: AsJson = False) -> None:
    """List the studies."""
    from nfb_app.storage.studies.study import list_studies

    rows = [
        {
            "name": study.name,
            "title": study.design.title,
            "participants": sum(not member.pilot for member in study.members()),
            "unblinded": study.unblinded,
        }
        for study in list_studies()
    ]
    if as_json:
        print_json(rows)
    elif rows:
        print_table([key.capitalize() for key in rows[0]], (list(row.values()) for row in rows))
    else:
        print("There are no studies yet. Make one with `nfb study create FILE`.")


@command.command()
def show(name: Name, as_json: AsJson = False) -> None:
    """Show the plan and how far everybody has come; once unblinded, also arms and donors."""
    from nfb_app.formats.write.study import describe_study

    study = _open(name)
    if as_json:
        return print_json(describe_study(study))
    _print_design(study.design)
    print()
    _print_members(study)


@command.command()
def enrol(
    name: Name,
    id: Id,
    stratum: Annotated[list[str] | None, typer.Option(metavar="NAME=LEVEL")] = None,
    pilot: Annotated[bool, typer.Option("--pilot", help="A donor, who is in no arm.")] = False,
) -> None:
    """Randomise a participant, or add a pilot."""
    member = _open(name).enrol(id, pairs(stratum, "--stratum"), pilot=pilot)
    arm = f"in the arm {member.arm}" if member.arm else "with the arm concealed"
    print(f"Enrolled {member.id} {'as a pilot' if pilot else arm}.")


command.command("enroll", hidden=True)(enrol)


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
    resume: Annotated[bool, typer.Option("--resume", help="Go on after a crash.")] = False,
) -> None:
    """Run a participant's next visit."""
    from nfb_app.live.studies.next_visit import study_visit
    from nfb_app.live.visit import resumed_visit

    study = _open(name)
    due = study.upcoming(id)
    begun = next((s.session for s in study.visits(id) if s.plan == due), None)
    if not headless:
        require_display("Add --headless.")
    if resume:
        if begun is None:
            raise InputError(f"{id} has no interrupted visit. Leave out --resume.")
        return conduct(replace(resumed_visit(begun), headless=headless, fast=fast, publish=publish))
    if source is None:
        raise InputError("Say where the EEG comes from with --source; `nfb devices` lists them.")
    options, sites = device_setup(source, option, mapping, rate, unit)
    visit = study_visit(
        study, id, source, options, sites, headless=headless, fast=fast, publish=publish
    )
    again = " again, from its start" if begun else ""
    print(f"Running visit {visit.number} of {visit.participant}{again}.")
    conduct(visit)


@command.command()
def form(
    name: Name,
    id: Id,
    visit: Annotated[int | None, typer.Option(help="By default the latest.")] = None,
    guess: Annotated[str | None, typer.Option(help="Theirs: real, sham or unsure.")] = None,
    operator_guess: Annotated[str | None, typer.Option(help="real, sham or unsure.")] = None,
    strategy: Annotated[str | None, typer.Option(help="How they tried to steer.")] = None,
    motivation: Annotated[int | None, typer.Option(help="1 (not at all) to 5 (very).")] = None,
) -> None:
    """Fill in the form after a visit. With no answers given, it asks the questions."""
    from nfb_app.storage.studies.forms import Form, list_forms, save_form

    study = _open(name)
    id = study.member(id).id
    attended = [state.plan.number for state in study.visits(id) if state.session]
    if not attended or (visit is not None and visit not in attended):
        raise InputError(
            f"{id} has not had {'a' if visit is None else 'that'} visit. Run it first."
        )
    visit = visit or attended[-1]
    earlier = next((f for f in list_forms(id, study.name) if f.visit == visit), None)
    given = {
        "participant_guess": guess and guess.strip().lower(),
        "operator_guess": operator_guess and operator_guess.strip().lower(),
        "strategy": strategy,
        "motivation": motivation,
    }
    answers: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    save_form(replace(earlier or Form(id, study.name, visit), **(answers or _ask())))
    print(f"Stored the form of {id} for visit {visit}.")


def _ask() -> dict[str, Any]:
    from nfb_app.storage.studies.forms import GUESSES, QUESTIONS

    if not sys.stdin.isatty():
        raise InputError("Give --guess, --operator-guess, --strategy or --motivation.")
    print("Press Enter to leave a question open.")
    allowed = {
        "participant_guess": GUESSES,
        "operator_guess": GUESSES,
        "motivation": tuple("12345"),
    }
    answers: dict[str, Any] = {}
    for key, question in QUESTIONS.items():
        while answer := typer.prompt(question, default="", show_default=False).strip():
            if key == "strategy" or (answer := answer.lower()) in allowed[key]:
                answers[key] = int(answer) if key == "motivation" else answer
                break
            print(f"Answer with one of: {', '.join(allowed[key])}.")
    return answers


@command.command()
def skip(name: Name, id: Id, reason: Reason) -> None:
    """Go on past a visit that was missed, or interrupted and will not be repeated."""
    print(f"Skipped visit {_open(name).skip_visit(id, reason).number}.")


@command.command()
def withdraw(name: Name, id: Id, reason: Reason) -> None:
    """Record that a participant has left. Their data stays."""
    _open(name).withdraw(id, reason)
    print(f"Withdrew {id}.")


@command.command()
def amend(name: Name, file: File, reason: Reason, passphrase_file: PassphraseFile = None) -> None:
    """Freeze a changed study file and its protocols as a new version."""
    study = _open(name)
    print(study.amend(file, reason, _passphrase(passphrase_file)))
    for warning in study.design.warnings():
        warn(warning)


@command.command()
def log(name: Name, as_json: AsJson = False) -> None:
    """Show the study's log."""
    entries = _open(name).log()
    if as_json:
        return print_json([asdict(entry) for entry in entries])
    rows = ((minute(e.time), e.user, e.participant, e.text) for e in entries)
    print_table(("Time", "User", "Participant", "Event"), rows)


@command.command()
def unblind(
    name: Name,
    reason: Reason,
    participant: Annotated[str | None, typer.Option(metavar="ID", help="This one alone.")] = None,
    everybody: Annotated[bool, typer.Option("--all", help="The whole study.")] = False,
    passphrase_file: PassphraseFile = None,
) -> None:
    """Unblind one participant or the whole study. It is logged and cannot be undone."""
    if everybody == (participant is not None):
        raise InputError("Give either --participant ID or --all.")
    study = _open(name)
    members = study.unblind(_passphrase(passphrase_file), reason, participant)
    if everybody:
        _print_members(study)
    else:
        print(f"{members[0].id}: {members[0].arm or 'pilot'}")


@command.command()
def export(
    name: Name,
    out: Annotated[Path, typer.Option("--out", help="The folder to write; never overwritten.")],
    assessments_only: Annotated[
        bool, typer.Option("--assessments-only", help="Also hide who had no training.")
    ] = False,
    passphrase_file: PassphraseFile = None,
) -> None:
    """Export for a blind analyst: own EEG and features, with coded arms and recoded ids."""
    from nfb_app.formats.write.blinded_export import export_coded

    study, passphrase = _open(name), _passphrase(passphrase_file)
    with progress_bar("Exporting") as progress:
        warnings = export_coded(study, passphrase, out, progress, assessments_only=assessments_only)
    for warning in warnings:
        warn(warning)
    print(f"Wrote {out}. Keep it from the operators: it shows who shares an arm.")


@command.command()
def key(name: Name, as_json: AsJson = False) -> None:
    """Once unblinded: what the coded export's codes mean, and the allocation list's secret."""
    found = _open(name).key()
    if as_json:
        return print_json(asdict(found))
    print_table(("Code", "Stands for"), (found.groups | found.participants).items())
    print(f"\nSecret: {found.secret}")


@command.command()
def passphrase(name: Name, passphrase_file: PassphraseFile = None) -> None:
    """Change the coordinator's passphrase. A script gives the new one in NFB_NEW_PASSPHRASE."""
    study, old = _open(name), _passphrase(passphrase_file)
    study.change_passphrase(old, _passphrase(None, new=True, variable="NFB_NEW_PASSPHRASE"))
    print("Changed the passphrase.")


@command.command()
def simulate(
    file: File = "example",
    participants: Annotated[
        int | None, typer.Option(min=2, max=1000, help="By default the file's number, or 12.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same study.")] = 1,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter in every protocol."),
    ] = None,
    blind: Annotated[bool, typer.Option("--blind", help="Stop before unblinding.")] = False,
    effect: Annotated[
        bool, typer.Option("--effect", help="Only the real arm responds to the training.")
    ] = False,
) -> None:
    """Rehearse a study on simulated people, from enrolment to unblinding."""
    from nfb_app.live.studies.simulation import PASSPHRASE, simulate_study
    from nfb_app.schema.study.design import load_study

    design = load_study(file, pairs(settings, "--set"))
    with progress_bar("Simulating") as progress:
        count = participants or design.participants or 12
        study = simulate_study(
            design, count, seed, unblind=not blind, effect=effect, progress=progress
        )
    _print_members(study)
    print(f"\nSimulated as the study {study.name}; its passphrase is '{PASSPHRASE}'.")
    print(f"For its report: nfb report --study {study.name} --out {study.name}.html")
