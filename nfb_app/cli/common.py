"""What several subcommands share."""

import json
import math
import sys
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nfb_app.cli.terminal import plain_terminal, raw_stderr
from nfb_app.eeg.errors import InputError, printable
from nfb_app.eeg.progress import Progress, no_progress

if TYPE_CHECKING:
    from nfb_app.storage.participants.records import Records

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
Rate = Annotated[
    float | None, typer.Option("--rate", help="Sampling rate in Hz, where it is unknown or wrong.")
]
Missing = Annotated[
    str,
    typer.Option(metavar="CODES", help="Numbers that mean no score: -999,MoCA=99; or none."),
]
Unit = Annotated[
    str | None,
    typer.Option("--unit", help="Unit of the source's values: V, mV, uV, nV, or µV per count."),
]
Cap = Annotated[
    str | None,
    typer.Option("--cap", metavar="NAME", help="The cap of numbered pins, such as biosemi128."),
]
Types = Annotated[
    str | None,
    typer.Option("--types", metavar="LABEL=TYPE,...", help="Correct channels: X1=eog,O2=bad."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set one of the protocol's parameters."),
]
SiteMap = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="SITE=LABEL", help="Say which channel is at a site."),
]


def open_records() -> "Records":
    """Opens the user's records. The console and every command get them here, and only here."""
    from nfb_app.storage.participants.records import Records

    return Records()


def warn(text: str) -> None:
    print(f"Warning: {text}", file=sys.stderr)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], right: Container[int] = ()
) -> None:
    """Prints aligned columns, of which those in `right` hold numbers. It needs no headings."""
    cells = [[_plain(cell) for cell in row] for row in (headings, *rows) if row]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (f"{c:{'>' if i in right else '<'}{widths[i]}}" for i, c in enumerate(row))
        print("  ".join(padded).rstrip())


def _plain(cell: object) -> str:
    text = "-" if cell is None else f"{cell:.12g}" if isinstance(cell, float) else str(cell)
    return "".join(char if char.isprintable() else " " for char in text)


def print_lines(lines: Iterable[object]) -> None:
    for line in lines:
        print(_plain(line))


def pairs(items: Sequence[str] | None, flag: str) -> dict[str, str]:
    """NAME=VALUE arguments as a mapping."""
    result = {}
    for item in items or ():
        name, equals, value = item.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not '{item}'.")
        result[name.strip()] = value.strip()
    return result


def print_json(value: object) -> None:
    """Strict JSON: a number that is not finite becomes null."""
    print(json.dumps(_finite(value), indent=2, allow_nan=False))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A bar on stderr, drawn only in a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield no_progress  # without the tenth of a second that importing rich takes
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress as Bar

    console = Console(file=raw_stderr())
    bar = Bar(console=console, transient=True, disable=not console.is_terminal)
    with bar, plain_terminal():  # the bar takes over what is printed while it shows
        task = bar.add_task(escape(printable(title)), total=1.0)
        yield lambda share: bar.update(task, completed=share)
