"""Keeps the control characters in people's files and names from acting on the terminal."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from nfb_app.eeg.errors import printable


class _Plain:
    """Writes to `raw`, with control characters spelt out."""

    def __init__(self, raw: TextIO) -> None:
        self.raw = raw

    def write(self, text: str) -> int:
        self.raw.write(printable(text))
        return len(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.raw, name)


@contextmanager
def plain_terminal() -> Iterator[None]:
    """Strips control characters from all that is printed meanwhile, by whichever library."""
    usual = sys.stdout, sys.stderr  # both are None in a program without a console on Windows
    sys.stdout, sys.stderr = (stream and _Plain(stream) for stream in usual)
    try:
        yield
    finally:
        sys.stdout, sys.stderr = usual


def raw_stderr() -> TextIO:
    """The terminal itself, for a progress bar, which has to move the cursor."""
    return sys.stderr.raw if isinstance(sys.stderr, _Plain) else sys.stderr
