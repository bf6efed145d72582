"""Reads the columns of a table of samples: their decimal marks, numbers and clock times."""

import math
import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from nfb_app.eeg.cells import decimal_mark, is_missing, is_number, number
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array

_CLOCK = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)[ T]|\d\d?[./-]\d\d?[./-]\d{2,4} )?"
    r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d{1,12})?)(?: ?[AP]M|Z|[-+]\d\d:?\d\d)?",
    re.ASCII | re.IGNORECASE,
)


def is_clock(cell: str) -> bool:
    return _CLOCK.fullmatch(cell.strip()) is not None


def is_value(cell: str) -> bool:
    return is_clock(cell) or is_number(cell)


def decimals(cell: str) -> int:
    """How many characters follow the decimal mark."""
    parts = re.split(r"[.,]", cell.strip())
    return len(parts[-1]) if len(parts) > 1 else 0


def decimal_commas(columns: Sequence[Sequence[str]], delimiter: str) -> list[bool]:
    """Tells from each column's first cells whether its decimal mark is a comma."""
    marks = [{decimal_mark(cell) for cell in column} - {""} for column in columns]
    seen = set().union(*marks)
    comma = "," in seen or (",?" in seen and "." not in seen)
    if comma and "," not in seen and delimiter != ";" and ".?" not in seen:
        example = next(cell for column in columns for cell in column if decimal_mark(cell) == ",?")
        raise InputError(
            f"The comma in '{example.strip()}' may mark decimals or thousands. Save the table "
            "with decimal points and no thousands separators."
        )
    if "," not in seen and ".?" in seen and delimiter != ";":
        comma = False
    return ["," in own or (comma and "." not in own) for own in marks]


def doubtful_point(columns: Sequence[Sequence[str]], delimiter: str) -> str | None:
    """A cell such as 4.181, if no other shows that points mark decimals and not thousands."""
    if delimiter == ",":
        return None  # those who write points between thousands need the comma for decimals
    marks = {decimal_mark(cell): cell for column in columns for cell in reversed(column)}
    return marks[".?"].strip() if marks.keys() - {""} == {".?"} else None


def event_text(cell: str) -> str:
    """pandas writes the code 22 as 22.0 in a column that has empty cells."""
    return re.sub(r"^(-?\d+)[.,]0$", r"\1", " ".join(cell.split()))


def parse_column(cells: Sequence[str], comma: bool) -> Array | int:
    """The values, with NaN for an empty cell; or the index of the first cell that is no number."""
    joined = "\0".join(cells)
    if "_" not in joined and not (comma and "." in joined):
        try:
            plain = joined.replace(",", ".").split("\0") if comma else cells
            if len(plain) == len(cells):
                return np.fromiter(map(float, plain), np.float64, len(cells))
        except ValueError:
            pass
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        value = math.nan if is_missing(cell) else _number(cell, comma)
        if value is None:
            return index
        values[index] = value
    return values


def _number(cell: str, comma: bool) -> float | None:
    if clock := _CLOCK.fullmatch(cell.strip()):
        return _seconds(clock)
    return number(cell, "," if comma else ".")


def _seconds(clock: re.Match[str]) -> float | None:
    year, month, day, hours, minutes, seconds = clock.groups()
    try:
        days = (date(int(year), int(month), int(day)) - date(1970, 1, 1)).days if year else 0
    except ValueError:
        return None
    return ((days * 24 + int(hours or 0)) * 60 + int(minutes)) * 60 + float(
        seconds.replace(",", ".")
    )
