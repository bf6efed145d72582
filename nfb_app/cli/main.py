"""Builds the nfb command, and turns errors into sentences and exit codes.

Subcommand modules import nothing heavy at their top: every one of them loads for `nfb --help`.
"""

import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated, Any

import typer

from nfb_app import __version__
from nfb_app.cli import console
from nfb_app.cli.terminal import plain_terminal
from nfb_app.eeg import text
from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.privacy import make_private, private_files

COMMANDS = (
    "console", "demo", "run", "check", "edit", "protocols", "replay", "info", "export", "analyze",
    "decode", "report", "participant", "study", "devices", "doctor", "bench", "launcher",
    "recover", "correct", "map", "norms",
)  # fmt: skip
# The commands that read text which people or other programs wrote. Each takes --encoding.
_READ_TEXT = (
    "console", "run", "check", "edit", "replay", "info", "export", "analyze", "decode", "report",
    "participant import-scores", "study", "map", "norms",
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
    _protect_data()
    _finish_interrupted()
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


def _offer_encoding(command: Any, option: object, path: str = "") -> None:
    """Gives --encoding to each command under this one that reads text."""
    if hasattr(command, "commands"):
        for name, inner in command.commands.items():
            _offer_encoding(inner, option, f"{path} {name}".strip())
    elif path.startswith(_READ_TEXT):
        command.params.append(option)


def _name_encoding(context: typer.Context, name: str | None) -> None:
    if name:
        usual = os.environ.get(text.ENCODING, "")
        context.find_root().call_on_close(lambda: os.environ.update({text.ENCODING: usual}))
        os.environ[text.ENCODING] = name
        text.code_page()  # refuses an unknown name before any work


def _encoding_option() -> object:
    """Typer makes options only from a function's parameters."""
    spec = typer.Option(
        None,
        metavar="NAME",
        help="The encoding of text that is not Unicode, such as cp1251.",
        expose_value=False,
        callback=_name_encoding,
    )

    def holder(encoding: str | None = spec) -> None: ...

    (app := typer.Typer(add_completion=False)).command()(holder)
    return typer.main.get_command(app).params[0]


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows console may lack µ
            stream.reconfigure(errors="replace")
    with plain_terminal(), private_files(), _terminated_like_ctrl_c():
        _run(arguments)


@contextmanager
def _terminated_like_ctrl_c() -> Iterator[None]:
    """A request to terminate unwinds the command, which so saves or removes what it has begun."""
    on_main = threading.current_thread() is threading.main_thread()
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler) if on_main else None
    try:
        yield
    finally:
        if usual is not None:
            signal.signal(signal.SIGTERM, usual)


def _protect_data() -> None:
    """Close what an earlier release left open, and remove what a power cut left behind."""
    from nfb_app.eeg.data_folder import close_data_folder
    from nfb_app.eeg.temporary import remove_old_temporary_folders
    from nfb_app.storage.folders import spare_dir

    close_data_folder()
    make_private(spare_dir(), within=False)
    remove_old_temporary_folders()


def _finish_interrupted() -> None:
    """Complete or undo a move, erasure, backup or restore that was killed."""
    from nfb_app.eeg.data_folder import data_dir
    from nfb_app.storage.folders import JOURNALS, erased_list, unsettled_mark

    if os.path.isdir((root := data_dir()) / JOURNALS):  # noqa: PTH112 (it never raises)
        from nfb_app.storage.journal import finish_interrupted

        if problem := finish_interrupted(root):
            print(f"Warning: {problem}", file=sys.stderr)
    if os.path.exists(unsettled_mark(root)):  # noqa: PTH110
        from nfb_app.storage.studies.sealing import settle_sessions

        for problem in settle_sessions(root):
            print(f"Warning: {problem}", file=sys.stderr)
    if os.path.exists(erased_list(root)):  # noqa: PTH110
        from nfb_app.storage.sessions.rescue import finish_erasures

        finish_erasures(root)


def _run(arguments: list[str] | None) -> None:
    # Building every command would slow the start of the one that is asked for.
    first = (sys.argv[1:] if arguments is None else arguments)[:1]
    names = tuple(name for name in first if name in COMMANDS) or COMMANDS
    try:
        _offer_encoding(command := typer.main.get_command(build(names)), _encoding_option())
        command(arguments, prog_name="nfb")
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
