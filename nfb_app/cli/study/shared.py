"""What the commands of `nfb study` share."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfb_app.cli.common import open_records, print_table, progress_bar, warn
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.text import read_text

if TYPE_CHECKING:
    from nfb_app.schema.study.design import Design
    from nfb_app.storage.studies.study import Study

Name = Annotated[str, typer.Argument(metavar="STUDY", help="The study's name.")]
File = Annotated[
    str, typer.Argument(metavar="FILE", help="A study file, or a shipped one such as 'example'.")
]
Reason = Annotated[str, typer.Option("--reason", help="Why; it goes into the study's log.")]
PassphraseFile = Annotated[
    Path | None,
    typer.Option(
        "--passphrase-file",
        help="Holds the coordinator's passphrase. Without it: NFB_PASSPHRASE, or a prompt.",
    ),
]


def open_study(name: str, *, needs_key: bool = True, needs_visits: str | None = None) -> "Study":
    """Opens a study. Without `needs_key` nobody is asked for the passphrase, which may be lost.

    A missing visit is warned of. One of the participant `needs_visits` ("" for any) is refused.
    """
    from nfb_app.storage.studies.study import Study

    study = Study(open_records(), name)
    if needs_key:
        offer_unlocking(study)
    settle()
    if needs_visits is not None:
        study.records.check_present(needs_visits, study.name)
    for gap in study.gaps():
        warn(gap)
    return study


def settle() -> None:
    """Seals what an earlier release left plain, and finishes an unblinding that was cut short."""
    from nfb_app.storage.studies.sealing import settle_sessions

    with progress_bar("Rewriting sessions") as progress:
        problems = settle_sessions(open_records().root, progress=progress)
    for problem in problems:
        warn(problem)


def offer_unlocking(study: "Study") -> None:
    """Unlocks a locked study, if there is a passphrase or somebody to ask for it."""
    given = os.environ.get("NFB_PASSPHRASE")
    if study.locked and (given or sys.stdin.isatty()):
        if not given:
            text = f"The study '{study.name}' needs its passphrase once on this computer."
            print(text, file=sys.stderr)
        study.unlock(read_passphrase(None))


def read_passphrase(
    file: Path | None, *, new: bool = False, variable: str = "NFB_PASSPHRASE"
) -> str:
    """Reads the passphrase from a file, the environment or a prompt. An argument would leak."""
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


def print_design(design: "Design") -> None:
    from nfb_app.schema.study.wording import design_facts, plan_table

    print(f"{design.name}: {design.title}")
    for label, text in design_facts(design):
        print(f"{label}: {text}")
    print_table(*plan_table(design))


def print_members(study: "Study") -> None:
    visits = study.all_visits()
    rows = []
    for member in study.members():
        states = [visit.state for visit in visits.get(member.id, ())]
        arm = "(pilot)" if member.pilot else member.arm or "(blind)"
        done = f"{states.count('done')} of {len(states)}" if states else None
        remarks = [f"{states.count(s)} {s}" for s in ("skipped", "interrupted") if s in states]
        remarks += ["withdrew"] if member.withdrawn else []
        remarks += [f"site {member.site}"] if member.site else []
        remarks += [f"donor {member.donor}"] if member.donor else []
        rows.append((member.id, ", ".join(member.strata.values()), arm, done, ", ".join(remarks)))
    print_table(("Participant", "Strata", "Arm", "Visits", ""), rows)
