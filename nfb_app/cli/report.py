"""nfb report"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from nfb_app.cli.common import Missing, open_records, progress_bar, warn
from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.dates import DateOrder


def command(
    out: Annotated[Path, typer.Option("--out", metavar="FILE.html", help="The page to write.")],
    sessions: Annotated[
        list[Path] | None,
        typer.Argument(help="Session folders, or one CSV table of outside recordings or scores."),
    ] = None,
    participant: Annotated[str | None, typer.Option(metavar="ID", help="All their visits.")] = None,
    study: Annotated[str | None, typer.Option(metavar="NAME", help="A whole study.")] = None,
    preset: Annotated[
        str, typer.Option(metavar="NAME", help="For resting EEG, as in `nfb analyze`.")
    ] = "standard",
    alternative: Annotated[
        Literal["two-sided", "greater", "less"],
        typer.Option(help="Test both ways, only for a rise (greater), or only for a fall (less)."),
    ] = "two-sided",
    approximate: Annotated[
        bool, typer.Option("--approximate", help="Rank tests by the normal approximation.")
    ] = False,
    first: Annotated[
        str | None, typer.Option("--from", metavar="TIMEPOINT", help="The time point before.")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="TIMEPOINT", help="The time point after.")
    ] = None,
    order: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B,C", help="Time points, earliest first, if no date or name tells."
        ),
    ] = None,
    dates: Annotated[
        DateOrder | None, typer.Option(help="How to read 03.04.2025, if no other date tells.")
    ] = None,
    m: Annotated[int, typer.Option("--m", help="Entropies' template length.")] = 2,
    r: Annotated[
        float | None, typer.Option("--r", help="Entropies' tolerance in SD. Default: each study's.")
    ] = None,
    better: Annotated[
        list[str] | None,
        typer.Option(metavar="TEST=higher|lower", help="Which way a test's score is better."),
    ] = None,
    missing: Missing = "",
) -> None:
    """Write the report of a session, a participant or a study, with its numbers as CSV."""
    if sum(map(bool, (sessions, participant, study))) != 1:
        raise InputError("Name either sessions, a table, --participant ID or --study NAME.")
    from nfb_app.analysis import reports
    from nfb_app.analysis.reports.options import ReportOptions, read_directions
    from nfb_app.analysis.reports.writing import numbers_path
    from nfb_app.storage.participants.scores_range import MissingCodes
    from nfb_app.storage.participants.timepoints import TimeHints, read_order

    directions = read_directions(better or ())
    time = TimeHints(tuple(map(read_order, order or ())), dates)
    options = ReportOptions(
        preset,
        alternative,
        approximate,
        first,
        last,
        m,
        r,
        directions,
        time,
        missing=MissingCodes.read(missing),
    )
    records = open_records()
    with progress_bar("Reporting") as progress:
        if participant:
            problems = reports.participant_report(records, participant, out, progress, options)
        elif study:
            problems = reports.study_report(records, study, out, progress, options)
        elif sessions and len(sessions) == 1 and sessions[0].is_file():
            if sessions[0].suffix.lower() not in (".csv", ".tsv", ".txt"):
                raise InputError(
                    f"{sessions[0]} is neither a session folder nor a CSV table of recordings. "
                    "List it in such a table, or measure it with `nfb analyze`."
                )
            problems = reports.table_report(records, sessions[0], out, progress, options)
        else:
            problems = reports.sessions_report(records, sessions or (), out, progress, options)
    for problem in problems:
        warn(problem)
    print(f"Wrote {out} and {numbers_path(out).name}")
