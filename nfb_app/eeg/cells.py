"""Reads a number as people type it and as spreadsheets save it, in every table and field."""

import math
import re
import unicodedata
from collections.abc import Iterable

from nfb_app.eeg.errors import InputError

_MISSING = {
    "", "na", "n/a", "n.a.", "#n/a", "nan", "-nan", "inf", "-inf", "null", "none", "missing", "-",
    "–", "—", ".", "?",
}  # fmt: skip
_GROUPS = r"[1-9]\d{0,2}(?:[%s ']\d{3})+"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:{_GROUPS % other}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,3}})?"
    )
    for mark, other in ((".", ","), (",", "."))
}
_PLAIN = {mark: re.compile(rf"-?[0-9]{{1,30}}(?:[{mark}][0-9]{{0,30}})?") for mark in _NUMBER}
_WITHOUT_GROUPS = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_TYPESET = str.maketrans("−–’", "--'")


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def number(cell: str, decimal: str) -> float | None:
    """Reads a cell with this decimal mark, or gives None. 85% is 85."""
    if _PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    text = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_TYPESET)
    text = text.strip().lstrip("'").removesuffix("%").strip()
    if len(text) > 70 or not _NUMBER[decimal].fullmatch(text):
        return None
    value = float(text.translate(_WITHOUT_GROUPS[decimal]))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    return any(number(cell, mark) is not None for mark in _NUMBER)


def decimal_mark(cell: str) -> str:
    """Gives a cell's '.' or ',', followed by '?' where it could as well separate thousands."""
    point, comma = number(cell, "."), number(cell, ",")
    if point == comma:
        return ""
    if point is None or comma is None:
        return "," if point is None else "."
    return ".?" if "." in cell else ",?"


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Gives the marks that some cell can be read with, and not with the other."""
    return set(map(decimal_mark, set(cells))) & set(_NUMBER)


def typed_number(text: str) -> float:
    """A score as somebody typed it, with a decimal point or comma."""
    value = number(text, "," if "," in text and "." not in text else ".")
    if value is None:
        raise InputError(f"'{text[:40]}' is not a number. Type one such as 26 or 3.5.")
    if "," in text and number(text, ".") not in (None, value):
        raise InputError(f"'{text}' can be read in two ways. Type it with no comma.")
    return value
