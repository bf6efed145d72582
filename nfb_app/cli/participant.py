"""nfb participant: people, notes, scores, backups."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from nfb_app.cli import backups
from nfb_app.cli.backups import Out
from nfb_app.cli.common import (
    AsJson,
    Missing,
    open_records,
    pairs,
    print_json,
    print_lines,
    print_table,
    progress_bar,
    warn,
)
from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.dates import DateOrder, typed_date

if TYPE_CHECKING:
    from nfb_app.storage.sessions.session import Session

command = typer.Typer(help="Participants, their notes and scores; backups.", no_args_is_help=True)
command.add_typer(backups.command)

Id = Annotated[str, typer.Argument(metavar="ID", help="The participant's pseudonymous id.")]
Folder = Annotated[
    Path, typer.Argument(metavar="SESSION", help="The visit's folder, as `show` lists it.")
]
Timepoint = Annotated[str, typer.Option("--timepoint", help="Such as pre or post.")]


def minute(time: str) -> str:
    return time[:16].replace("T", " ")


@command.command()
def add(id: Id) -> None:
    """Add a participant. `nfb run --participant ID` also adds one."""
    print(f"Added {open_records().add_participant(id).id}.")


@command.command("list")
def list_all(as_json: AsJson = False) -> None:
    """List the participants."""
    from collections import Counter

    records = open_records()
    counts = Counter((session.header.participant or "").lower() for session in records.sessions())
    rows = [asdict(p) | {"sessions": counts[p.id.lower()]} for p in records.participants()]
    if as_json:
        print_json(rows)
    elif rows:
        cells = ((row["id"], minute(str(row["added"])), row["sessions"]) for row in rows)
        print_table(("Participant", "Added", "Sessions"), cells)
    else:
        print("There are no participants yet. Add one with `nfb participant add ID`.")


@command.command()
def show(id: Id, as_json: AsJson = False) -> None:
    """Show one participant's sessions, notes, scores and forms."""
    from nfb_app.formats.write.participant import describe_participant
    from nfb_app.storage.filing.conflicts import list_conflicts

    records = open_records()
    record = describe_participant(records, id)
    if as_json:
        return print_json(record)
    print(f"{record['id']}, added {minute(record['added'])}")
    for part in ("studies", "sessions", "notes", "scores", "symptoms", "forms"):
        if rows := record.get(part):
            print(f"\n{part.capitalize()}")
            rows = [{key: row[key] for key in row if key != "visit_id"} for row in rows]
            headings = [key.replace("_", " ").capitalize() for key in rows[0]]
            print_table(headings, (list(row.values()) for row in rows))
    if own := [c for c in list_conflicts(records) if c.participant == record["id"]]:
        print("\nTo settle, with `nfb participant conflicts`")
        print_lines(conflict.text for conflict in own)


@command.command()
def note(
    id: Id,
    text: Annotated[str, typer.Argument(metavar="TEXT")] = "",
    visit: Annotated[int | None, typer.Option(help="The visit that it concerns.")] = None,
    delete: Annotated[int | None, typer.Option(help="Delete the note with this number.")] = None,
) -> None:
    """Add a note, or delete one."""
    records = open_records()
    if delete is None:
        print(f"Added note {records.add_note(id, text, visit).number}.")
    else:
        records.delete_note(id, delete)
        print(f"Deleted note {delete}.")


@command.command(context_settings={"ignore_unknown_options": True})  # a score may be negative
def score(
    id: Id,
    test: Annotated[str, typer.Argument(metavar="TEST", help="Such as MoCA.")],
    value: Annotated[str, typer.Argument(metavar="VALUE")] = "",
    timepoint: Timepoint = "",
    delete: Annotated[bool, typer.Option("--delete", help="Delete the score.")] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Correct a stored score.")] = False,
    day: Annotated[str, typer.Option("--date", help="When it was taken, as 2025-03-31.")] = "",
    better: Annotated[
        Literal["higher", "lower"] | None, typer.Option(help="Which way this test is better.")
    ] = None,
) -> None:
    """Store the score of an outside test."""
    from nfb_app.eeg.cells import typed_number
    from nfb_app.storage.participants.scores_direction import set_better_direction

    day = typed_date(day)
    timepoint = timepoint or day
    records = open_records()
    if delete:
        records.delete_score(id, test, timepoint)
        return print("Deleted the score.")
    number = typed_number(value)
    records.set_score(id, test, timepoint, number, day, replace)
    if better:
        set_better_direction(records, test, better)
    print(f"Stored {test} = {number:.12g}{f' at {timepoint}' if timepoint else ''}.")


@command.command("set")
def set_personal(
    id: Id,
    values: Annotated[list[str] | None, typer.Argument(metavar="[NAME=VALUE]...")] = None,
) -> None:
    """Keep a person's own values for protocols' personal parameters. NAME=none forgets one."""
    from nfb_app.storage.participants.personal_values import keep_personal, read_personal

    records = open_records()
    id = records.participant(id).id
    for name, value in pairs(values, "A value").items():
        keep_personal(records, id, name, value)
    if kept := read_personal(records, id):
        print_table(("Parameter", "Value"), kept.items())
    else:
        print(f"No values are kept for {id}.")


@command.command()
def scores(as_json: AsJson = False) -> None:
    """List everybody's scores."""
    found = open_records().scores()
    if as_json:
        return print_json([asdict(one) for one in found])
    rows = ((s.participant, s.test, s.timepoint, s.value, "simulated" * s.simulated) for s in found)
    print_table(("Participant", "Test", "Time point", "Value", ""), rows)


@command.command("import-scores")
def import_scores(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A CSV file.")],
    timepoint: Timepoint = "",
    test: Annotated[str, typer.Option(help="The test, where the file names none.")] = "",
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: . or ,")] = None,
    dates: Annotated[
        DateOrder | None, typer.Option(help="How to read 03.04.2025, if no other date tells.")
    ] = None,
    missing: Missing = "",
    add: Annotated[bool, typer.Option("--add", help="Add unknown participants.")] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Replace differing scores.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what is read.")] = False,
) -> None:
    """Import scores: a row for each score, or a column for each test. All or none are stored."""
    from nfb_app.storage.participants.scores_import import read_scores, store_scores
    from nfb_app.storage.participants.scores_range import MissingCodes
    from nfb_app.storage.studies.study import primary_scores

    records = open_records()
    expected = primary_scores(records)
    table = read_scores(
        file,
        decimal=decimal,
        timepoint=timepoint,
        test=test,
        expected=expected,
        dates=dates,
        missing=MissingCodes.read(missing),
    )
    for warning in table.warnings:
        warn(warning)
    if dry_run:
        rows = ((s.participant, s.test, s.timepoint, s.value, s.day) for s in table.scores)
        return print_table(("Participant", "Test", "Time point", "Value", "Date"), rows)
    print(store_scores(records, table.scores, add=add, replace=replace))


@command.command()
def symptoms(
    id: Id,
    names: Annotated[list[str] | None, typer.Argument(metavar="[SYMPTOM]...")] = None,
) -> None:
    """List the complaints that they rate at each visit, or replace the list."""
    from nfb_app.storage.participants import symptoms as stored

    records = open_records()
    if names:
        stored.set_symptoms(records, id, names)
    given = stored.ratings(records, id)
    rows = [
        (name, " ".join(str(each.value) for each in given if each.symptom == name) or None)
        for name in stored.symptoms(records, id)
    ]
    print_table(("Symptom", "Ratings, oldest first"), rows)


@command.command()
def rate(
    session: Folder,
    symptom: Annotated[str, typer.Argument(metavar="SYMPTOM")],
    value: Annotated[int, typer.Argument(metavar="VALUE", help="From 0 (none) to 10 (worst).")],
) -> None:
    """Store how strong a symptom was said to be at a visit."""
    from nfb_app.storage.participants import symptoms as stored

    header = _filed_visit(session).header
    stored.rate(open_records(), header, symptom, value)
    print(f"Stored {value} for visit {header.visit} of {header.participant}.")


@command.command()
def history(
    id: Id,
    out: Annotated[Path, typer.Option(help="The CSV file to write; never overwritten.")],
    with_date: Annotated[
        bool, typer.Option("--with-date", help="Include the visits' dates.")
    ] = False,
    with_notes: Annotated[
        bool, typer.Option("--with-notes", help="Include the operator's notes.")
    ] = False,
) -> None:
    """Write a table of every period of their visits: site, bands, means, thresholds, symptoms."""
    from nfb_app.formats.write.history_table import write_history
    from nfb_app.formats.write.private import Include

    with progress_bar("Reading") as progress:
        warnings = write_history(open_records(), id, out, progress, Include(with_date, with_notes))
    for warning in warnings:
        warn(warning)
    print(f"Wrote {out}")


@command.command()
def move(session: Folder, id: Id) -> None:
    """Move a visit to this participant. A study's visit cannot be moved."""
    from nfb_app.storage.filing.refile import move_visit

    done = move_visit(open_records(), _filed_visit(session), id)
    moved = done.session
    print(f"It is now visit {moved.header.visit} of {moved.header.participant}, in {moved.path}")
    print_lines(done.renumbered)


@command.command("set-aside")
def set_aside(
    session: Folder,
    reason: Annotated[str, typer.Option(help="Why; it is kept with the session.")] = "",
    undo: Annotated[bool, typer.Option("--undo", help="Bring the visit back.")] = False,
) -> None:
    """Leave a visit out of the course, the charts and the reports. Nothing is deleted."""
    from nfb_app.storage.filing import refile

    if undo:
        done = refile.bring_back(_filed_visit(session))
        print("The visit counts again.")
    else:
        done = refile.set_aside(_filed_visit(session), reason)
        print("The visit is set aside. --undo brings it back.")
    print_lines(done.renumbered)


def _filed_visit(folder: Path) -> "Session":
    from nfb_app.storage.sessions.session import open_session

    place = open_session(folder).path.resolve()
    for session in open_records().sessions(set_aside=True):
        if session.path.resolve() == place:
            return session
    raise InputError(f"{folder} is not in the data folder. `nfb participant show ID` lists those.")


@command.command()
def export(id: Id, out: Out) -> None:
    """Write all that is held on one participant to a ZIP file."""
    from nfb_app.formats.write.participant import export_participant

    with progress_bar("Exporting") as progress:
        warnings = export_participant(open_records(), id, out, progress)
    for warning in warnings:
        warn(warning)
    print(f"Wrote {out}")


@command.command()
def erase(id: Id, yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False) -> None:
    """Delete a participant's sessions and records for good."""
    from nfb_app.storage.filing.erase import beyond_erasure, erase_participant

    records = open_records()
    id = records.participant(id).id
    if not yes:
        question = f"This deletes all data of {id} for good. Type the id to go on"
        if not sys.stdin.isatty() or typer.prompt(question).strip().lower() != id.lower():
            raise InputError(f"Nothing was erased. To erase {id}, type the id or pass --yes.")
    count = erase_participant(id, records.root)
    print(f"Erased {id}, with {count} session{'s' * (count != 1)}.")
    print("Backups, exports and sessions outside the data folder are yours to delete.")
    for warning in beyond_erasure(records.root):
        warn(warning)
