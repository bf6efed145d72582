"""Numbers as people type them, and as spreadsheets save them."""

import re
import unicodedata
from collections.abc import Iterable

from nfb_app.eeg.errors import InputError

_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "–", "—", ".", "missing"}
_GROUPS = r"[1-9]\d{0,2}(?:[%s ']\d{3})+"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:{_GROUPS % other}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,2}})?"
    )
    for mark, other in ((".", ","), (",", "."))
}


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def number(cell: str, decimal: str) -> float | None:
    """The cell's value with this decimal mark; 85% is 85."""
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    text = text.replace("’", "'").removesuffix("%").strip()
    if len(text) > 40 or not _NUMBER[decimal].fullmatch(text):
        return None
    return float(re.sub(rf"[^\d{decimal}eE+-]", "", text).replace(",", "."))


def is_number(cell: str) -> bool:
    return any(number(cell, mark) is not None for mark in _NUMBER)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell can be read with, and not with the other."""
    proven = set()
    for cell in set(cells):
        fits = [mark for mark in _NUMBER if number(cell, mark) is not None]
        if len(fits) == 1:
            proven.add(fits[0])
    return proven


def typed_number(text: str) -> float:
    """A score as somebody typed it, with a decimal point or comma."""
    value = number(text, "," if "," in text and "." not in text else ".")
    if value is None:
        raise InputError(f"'{text[:40]}' is not a number. Type one such as 26 or 3.5.")
    if "," in text and number(text, ".") not in (None, value):
        raise InputError(f"'{text}' can be read in two ways. Type it with no comma.")
    return value
