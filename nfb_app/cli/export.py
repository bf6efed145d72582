"""nfb export"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from nfb_app.cli.common import Cap, Rate, Types, Unit, open_records, progress_bar, warn
from nfb_app.eeg.errors import InputError

if TYPE_CHECKING:
    from nfb_app.storage.sessions.session import Session


def command(
    format: Annotated[str, typer.Option(metavar="csv|edf|bdf|bids")],
    out: Annotated[
        Path, typer.Option(help="A new folder for csv and bids, a new file for edf and bdf.")
    ],
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="SESSION", help="Or any EEG file. bids takes several sessions."),
    ] = None,
    participant: Annotated[
        str | None, typer.Option(metavar="ID", help="bids: all of a participant's sessions.")
    ] = None,
    study: Annotated[
        str | None, typer.Option(metavar="NAME", help="bids: all of a study's sessions.")
    ] = None,
    rate: Rate = None,
    unit: Unit = None,
    cap: Cap = None,
    types: Types = None,
    with_date: Annotated[
        bool, typer.Option("--with-date", help="edf, bdf: include the visit's date and time.")
    ] = False,
    with_notes: Annotated[
        bool, typer.Option("--with-notes", help="csv, edf, bdf: include notes and other free text.")
    ] = False,
) -> None:
    """Write a session in a format that other programs read."""
    from nfb_app.formats.read.judging import require_plausible
    from nfb_app.formats.read.reader import read_recording
    from nfb_app.formats.write.export import export_bids, export_recording, export_stem
    from nfb_app.formats.write.private import Include
    from nfb_app.storage.sessions.session import is_session, open_session

    format, paths, whole = format.lower(), paths or [], bool(participant or study)
    if bool(paths) == whole:
        raise InputError("Name what to export: either a session, or --participant or --study.")
    if format != "bids" and (whole or len(paths) > 1):
        raise InputError("Only --format bids holds several sessions. Export them one at a time.")
    if format == "bids" and (rate or unit):
        raise InputError("For bids, correct a session's rate or unit first, with `nfb correct`.")
    if format == "bids" and (cap or types or with_date or with_notes):
        raise InputError(
            "--cap, --types, --with-date and --with-notes apply to csv, edf and bdf. Leave them "
            "out for bids."
        )
    session = None
    if format != "bids" and is_session(paths[0]):
        session = open_session(paths[0]).read_as(unit, rate)
    if format in ("edf", "bdf") and out.is_dir():
        stem = paths[0].resolve().stem
        dated = re.match(r"\d{4}-\d\d-\d\d", stem) and not with_date
        out /= f"{export_stem(session) if session and dated else stem}.{format}"
    with progress_bar("Exporting") as progress:
        if format == "bids" and (len(paths) != 1 or paths[0].is_dir()):
            named = [open_session(path) for path in dict.fromkeys(p.resolve() for p in paths)]
            warnings = export_bids(
                open_records(), named or _sessions(participant, study), out, progress
            )
        else:
            recording = read_recording(paths[0], rate=rate, unit=unit, cap=cap, types=types)
            require_plausible(recording, unit)
            include = Include(with_date, with_notes)
            warnings = export_recording(recording, format, out, progress, session, include)
    for warning in warnings:
        warn(warning)
    print(f"Wrote {out}")


def _sessions(participant: str | None, study: str | None) -> list["Session"]:
    from nfb_app.storage.studies.study import Study

    records = open_records()
    records.check_present(participant, study)
    found = records.sessions(
        participant and records.participant(participant).id, study and Study(records, study).name
    )
    return [session for session in found if session.header.derived_from is None]
