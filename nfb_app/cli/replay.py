"""nfb replay"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from nfb_app.cli.common import Cap, Rate, Settings, SiteMap, Types, Unit, pairs, progress_bar
from nfb_app.cli.running import Out, require_display
from nfb_app.eeg.errors import InputError


def command(
    session: Annotated[Path, typer.Argument(help="A session folder, or any readable EEG file.")],
    verify: Annotated[
        bool,
        typer.Option("--verify", help="Recompute every Frame and report the first difference."),
    ] = False,
    protocol: Annotated[
        str | None, typer.Option(metavar="OTHER", help="What-if: run this over the same EEG.")
    ] = None,
    out: Out = None,
    settings: Settings = None,
    mapping: SiteMap = None,
    rate: Rate = None,
    unit: Unit = None,
    cap: Cap = None,
    types: Types = None,
) -> None:
    """View a session, verify it, or run another protocol over its EEG.

    With --protocol and --out the what-if is written and no window opens.
    """
    if protocol is None and (out or settings or mapping):
        raise InputError("--out, --set and --map belong to a what-if. Add --protocol.")
    given = {
        "rate": None if rate is None else f"{rate:.12g}",
        "unit": unit,
        "cap": cap,
        "types": types,
    }
    options = {name: text for name, text in given.items() if text}
    if verify and options and protocol is None:
        raise InputError(
            f"A session is verified as it was recorded, so leave out --{next(iter(options))}."
        )
    if verify:
        _verify(session)
    if protocol is not None and out is not None:
        _what_if(session, protocol, pairs(settings, "--set"), pairs(mapping, "--map"), options, out)
    elif protocol is not None or not verify:
        from nfb_app.schema.loading import load_protocol

        other = None if protocol is None else load_protocol(protocol, pairs(settings, "--set"))
        require_display("Use --verify, or --protocol with --out.")
        from nfb_app.ui.review.opened import OpenedRecording
        from nfb_app.ui.review.window import ReviewWindow
        from nfb_app.ui.shell import run_window

        opened = OpenedRecording(session, options)
        run_window(lambda: ReviewWindow(opened, other, pairs(mapping, "--map")))


def _verify(path: Path) -> None:
    from nfb_app.live.replay import verify
    from nfb_app.storage.sessions.session import open_session

    session = open_session(path)
    with progress_bar("Verifying") as progress:
        verdict = verify(session, progress)
    if verdict.difference:
        print(f"{path} does not verify. {verdict.difference}", file=sys.stderr)
        raise typer.Exit(1)
    count = f"{verdict.frames:,}" if session.permissions.sees_arm else "its"
    print(f"Verified: all {count} Frames follow from the samples and commands.")


def _what_if(
    path: Path,
    name: str,
    settings: dict[str, str],
    mapping: dict[str, str],
    options: dict[str, str],
    out: Path,
) -> None:
    from nfb_app.formats.read.common import check_rate
    from nfb_app.live.headless import run_visit
    from nfb_app.live.replay import what_if
    from nfb_app.live.visit import Visit
    from nfb_app.schema.loading import load_protocol
    from nfb_app.storage.sessions.overview import overview
    from nfb_app.storage.sessions.session import is_session, open_session

    protocol = load_protocol(name, settings)
    sessions = {}
    if is_session(path):
        sessions["Recorded"] = original = open_session(path).read_as(
            options.get("unit"), check_rate(float(options["rate"])) if "rate" in options else None
        )
        with progress_bar("Running") as progress:
            result = what_if(original, protocol, out, mapping=mapping, progress=progress)
    else:
        result = run_visit(Visit(protocol, f"file:{path}", options, mapping, 0, out=out, fast=True))
    for title, session in (sessions | {"What-if": result}).items():
        print(title, *(f"  {label}: {text}" for label, text in overview(session)), sep="\n")
    print(f"The what-if is in {out}")
