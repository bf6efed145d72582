"""The commands of `nfb participant` that back up, restore, and settle conflicts."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfb_app.cli.common import AsJson, open_records, print_json, print_lines, progress_bar, warn
from nfb_app.eeg.errors import InputError, NfbError

if TYPE_CHECKING:
    from nfb_app.storage.backup.archive import Saved
    from nfb_app.storage.backup.restored import Restored

command = typer.Typer()

Out = Annotated[Path, typer.Option("--out", help="The ZIP file to write; never overwritten.")]
To = Annotated[Path | None, typer.Option(help="Another data folder to restore into.")]
SamePeople = Annotated[
    bool, typer.Option("--same-people", help="Ids added in both places are the same people.")
]


@command.command()
def backup(out: Out) -> None:
    """Write the whole data folder to a ZIP file. Any damage is named, with exit code 1."""
    from nfb_app.storage.backup.archive import back_up

    with progress_bar("Backing up") as progress:
        saved = back_up(out, open_records().root, progress)
    tell_saved(saved, f"Wrote {out}")


def tell_saved(saved: "Saved", wrote: str) -> None:
    for warning in saved.warnings:
        warn(warning)
    print(wrote)
    if saved.damage:
        raise NfbError("\n".join([saved.NOT_WHOLE, *saved.damage]))


@command.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="BACKUP")],
    to: To = None,
    same_people: SamePeople = False,
    bring_back: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Somebody who was erased by mistake.")
    ] = None,
) -> None:
    """Join a backup to the data folder: add what it lacks, and mend what is damaged."""
    from nfb_app.storage.backup import archive as backups

    with progress_bar("Restoring") as progress:
        result = backups.restore(
            file,
            to or open_records().root,
            same_people=same_people,
            bring_back=bring_back or (),
            progress=progress,
        )
    tell_restored(result)
    if to is None:
        unlock_studies(result.offered_studies)


def tell_restored(result: "Restored", start: str = "") -> None:
    print_lines((start + result.text).splitlines())
    for warning in result.warnings:
        warn(warning)


def unlock_studies(names: Iterable[str]) -> None:
    """A study that is new on this computer is locked until its passphrase has been given."""
    from nfb_app.cli.study.shared import offer_unlocking
    from nfb_app.storage.keys import StudyLocked
    from nfb_app.storage.studies.sealing import settle_sessions
    from nfb_app.storage.studies.study import Study

    for study in [Study(open_records(), name) for name in names]:
        try:
            offer_unlocking(study)
        except InputError as error:  # the restore itself has succeeded
            warn(str(error))
        if study.locked:
            warn(str(StudyLocked(study.name)))
        else:
            settle_sessions(study.records.root)  # what waited for the key; faults are named already


@command.command()
def conflicts(as_json: AsJson = False) -> None:
    """List what only you can settle, such as a score on which two computers differ."""
    from nfb_app.storage.filing.conflicts import list_conflicts

    found = list_conflicts(open_records())
    if as_json:
        told = ("code", "kind", "participant", "text")
        return print_json(
            [
                {name: getattr(each, name) for name in told}
                | {"choices": [choice.text for choice in each.choices]}
                for each in found
            ]
        )
    for each in found:
        print_lines([f"{each.code}  {each.participant or '-'}  {each.text}"])
        print_lines(f"    {n}  {choice.text}" for n, choice in enumerate(each.choices, 1))
    if found:
        print(f"\nChoose with the code and a number: nfb participant settle {found[0].code} 1")
    else:
        print("There is nothing to settle.")


@command.command()
def settle(
    code: Annotated[str, typer.Argument(metavar="CODE", help="As `conflicts` lists it.")],
    number: Annotated[int, typer.Argument(metavar="CHOICE", help="The number of your choice.")],
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before erasing.")] = False,
) -> None:
    """Settle one conflict."""
    from nfb_app.storage.filing import conflicts as stored

    records = open_records()
    conflict, choice = stored.find_choice(stored.list_conflicts(records), code, number)
    if choice.erases and not yes:
        question = f"{conflict.text} {choice.text}?"
        if not sys.stdin.isatty() or not typer.confirm(question):
            raise InputError("Nothing was erased. To erase, answer yes or pass --yes.")
    renumbered = stored.settle(records, code, number)
    print_lines([f"Settled: {choice.text}.", *renumbered])
