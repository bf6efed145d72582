"""Following a study, amending it and unblinding it."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfb_app.cli.common import AsJson, open_records, print_json, print_table, progress_bar, warn
from nfb_app.cli.participant import minute
from nfb_app.cli.study.shared import (
    File,
    Name,
    PassphraseFile,
    Reason,
    open_study,
    print_design,
    print_members,
    read_passphrase,
    settle,
)
from nfb_app.eeg.errors import InputError

if TYPE_CHECKING:
    pass

command = typer.Typer()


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
            "locked": study.locked,
        }
        for study in list_studies(open_records())
    ]
    if as_json:
        print_json(rows)
    elif rows:
        cells = ((row | {"locked": "yes" if row["locked"] else None}).values() for row in rows)
        print_table([key.capitalize() for key in rows[0]], map(list, cells))
    else:
        print("There are no studies yet. Make one with `nfb study create FILE`.")


@command.command()
def show(name: Name, as_json: AsJson = False) -> None:
    """Show the plan and how far everybody has come; once unblinded, also arms and donors."""
    from nfb_app.formats.write.study import describe_study

    study = open_study(name)
    study.check_unlocked()
    if as_json:
        return print_json(describe_study(study))
    print_design(study.design)
    print()
    print_members(study)


@command.command()
def amend(name: Name, file: File, reason: Reason, passphrase_file: PassphraseFile = None) -> None:
    """Freeze a changed study file and its protocols as a new version."""
    study = open_study(name)
    print(study.amend(file, reason, read_passphrase(passphrase_file)))
    for warning in study.design.warnings():
        warn(warning)


@command.command()
def log(name: Name, as_json: AsJson = False) -> None:
    """Show the study's log."""
    entries = open_study(name, needs_key=False).log()
    if as_json:
        return print_json([asdict(entry) for entry in entries])
    rows = ((minute(e.time), e.user, e.participant, e.text) for e in entries)
    print_table(("Time", "User", "Participant", "Event"), rows)


@command.command()
def unlock(name: Name, passphrase_file: PassphraseFile = None) -> None:
    """Let this computer run a study that was restored or joined. It unblinds nobody."""
    from nfb_app.storage.studies.study import Study

    study = Study(open_records(), name)
    if study.locked:
        study.unlock(read_passphrase(passphrase_file))
    settle()
    print(f"'{study.name}' is unlocked on this computer.")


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
    study, passphrase = open_study(name), read_passphrase(passphrase_file)
    with progress_bar("Unsealing") as progress:
        members = study.unblind(passphrase, reason, participant, progress)
    settle()  # it names what had to stay sealed
    if everybody:
        print_members(study)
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

    study, passphrase = open_study(name, needs_visits=""), read_passphrase(passphrase_file)
    with progress_bar("Exporting") as progress:
        warnings = export_coded(study, passphrase, out, progress, assessments_only=assessments_only)
    for warning in warnings:
        warn(warning)
    print(f"Wrote {out}. Keep it from the operators: it shows who shares an arm.")


@command.command()
def key(name: Name, as_json: AsJson = False) -> None:
    """Once unblinded: what the coded export's codes mean, and the allocation list's secret."""
    found = open_study(name).key()
    if as_json:
        return print_json(asdict(found))
    print_table(("Code", "Stands for"), (found.groups | found.participants).items())
    print(f"\nSecret: {found.secret}")


@command.command()
def passphrase(name: Name, passphrase_file: PassphraseFile = None) -> None:
    """Change the coordinator's passphrase. A script gives the new one in NFB_NEW_PASSPHRASE."""
    study, old = open_study(name), read_passphrase(passphrase_file)
    study.change_passphrase(old, read_passphrase(None, new=True, variable="NFB_NEW_PASSPHRASE"))
    print("Changed the passphrase.")
