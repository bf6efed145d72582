"""Builds the nfb command, and turns errors into sentences and exit codes.

Subcommand modules import nothing heavy at their top: every one of them loads for `nfb --help`.
"""

import io
import logging
import sys
from importlib import import_module
from typing import Annotated

import typer

from nfb_app import __version__
from nfb_app.cli import console
from nfb_app.eeg.errors import NfbError

COMMANDS = (
    "console", "demo", "run", "check", "edit", "protocols", "replay", "info", "export", "analyze",
    "decode", "report", "participant", "study", "devices", "doctor", "bench", "launcher",
    "recover", "map", "norms",
)  # fmt: skip


def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """EEG neurofeedback. With no command, opens the clinician's console.

    This is not a certified medical device.
    """
    if version:
        print(f"nfb-app {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        console.command()


def build(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(_root)
    for name in names:
        command = import_module(f"nfb_app.cli.{name}").command
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows console may lack µ
            stream.reconfigure(errors="replace")
    # Building every command would slow the start of the one that is asked for.
    first = (sys.argv[1:] if arguments is None else arguments)[:1]
    names = tuple(name for name in first if name in COMMANDS) or COMMANDS
    try:
        build(names)(arguments, prog_name="nfb")
    except NfbError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
    except Exception as error:
        from nfb_app.storage.folders import start_log

        log = start_log()
        logging.getLogger("nfb_app").exception("Unexpected error")
        print(
            f"nfb met an error that it did not expect: {error!r}. "
            f"Please report it with the details in {log}.",
            file=sys.stderr,
        )
        sys.exit(1)
