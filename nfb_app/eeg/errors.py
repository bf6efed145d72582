"""Errors that are shown to users as they are: each names the cause and the remedy."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class NfbError(Exception):
    """Something failed at run time. Its text names the cause and the remedy.

    Every error that nfb-app raises on purpose is of this kind. The command line exits with 1.
    """

    exit_code = 1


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


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest known word or lists them."""
    names = {name.lower(): name for name in known}
    close = get_close_matches(word.lower()[:80], names, n=1)
    if close:
        return f" Did you mean '{names[close[0]]}'?"
    if not names:
        return ""
    shown = ", ".join(list(names.values())[:24])
    return f" Choose from: {shown}{', …' if len(names) > 24 else '.'}"
