"""Errors that are shown to users as they are: each names the cause and the remedy."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

# What moves a terminal's cursor or starts a command, and what reverses the text that follows.
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202d\u202e]|\r(?!\n)")


def printable(text: str) -> str:
    """The text with its control characters spelt out, but for tabs and the ends of lines."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


class NfbError(Exception):
    """A failure at run time, whose text names the cause and the remedy.

    Every error that nfb-app raises on purpose is of this kind. The command line exits with 1.
    """

    exit_code = 1

    def __str__(self) -> str:
        return printable(super().__str__())  # it may quote a file, and ends in a terminal or a log


class InputError(NfbError, ValueError):
    """A file, argument or setting is wrong.

    It is both an NfbError and a ValueError. The command line exits with 2.
    """

    exit_code = 2


class SourceError(NfbError):
    """A device cannot be reached or has stopped. Reconnecting may help."""


def listed(names: Sequence[str], most: int = 6) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def joined(items: Iterable[str]) -> str:
    """Gives them as a sentence has them: a, b and c."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Finds the known word that was probably meant, whatever its case."""
    names = {name.lower(): name for name in known}
    return next((names[close] for close in get_close_matches(word.lower()[:80], names, n=1)), None)


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known word or lists them."""
    names = {name.lower(): name for name in known}
    if (close := nearest(word, names.values())) is not None:
        return f" Did you mean '{close}'?"
    if not names:
        return ""
    shown = ", ".join(list(names.values())[:24])
    return f" Choose from: {shown}{', …' if len(names) > 24 else '.'}"
