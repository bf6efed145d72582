"""The cells of a table as spreadsheets save it: separators, quotes and numbers."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.text import detect_encoding, read_text
from nfb_app.storage.participants.register import tidy

_MAX_BYTES = 8 << 20
_SEPARATORS = ",;\t|"
_END = "\uffff"  # no text holds it
_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "–", "—", ".", "missing"}
_GROUPS = r"[1-9]\d{0,2}(?:[%s ']\d{3})+"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:{_GROUPS % other}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,2}})?"
    )
    for mark, other in ((".", ","), (",", "."))
}


@dataclass(frozen=True)
class Row:
    line: int
    cells: tuple[str, ...]
    unclosed: bool = False  # a quotation mark swallowed the rest of the file

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


def readings(path: Path, warnings: list[str]) -> list[list[Row]]:
    """The file's rows that are not empty, under each separator that it may have."""
    raw = _head(path)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: is a workbook. Choose Save As, then CSV, and import that file.")
    text = read_text(path, _MAX_BYTES)
    if not (encoding := detect_encoding(raw + b"\n\n")).startswith("utf"):
        warnings.append(
            f"The file is not UTF-8 and was read as {encoding}. "
            "If the tests' names look wrong, save it as 'CSV UTF-8'."
        )
    separators, skipped = _SEPARATORS, 0
    if declared := re.match(r'"?sep=(.)"?[^\n]*\n', text, re.IGNORECASE):  # Excel's own hint
        separators, skipped, text = declared[1], 1, text[declared.end() :]
    if "\0" in text:
        raise InputError(f"{path}: is not a table of text. Save it as CSV.")
    return [_rows(path, text, mark, skipped) for mark in separators if mark in text and mark != '"']


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_MAX_BYTES)
    except OSError:  # reading it as text says why
        return b""


def _rows(path: Path, text: str, separator: str, skipped: int) -> list[Row]:
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            row = Row(line + skipped, tuple(map(_clean, cells)), _END in "".join(cells))
            if any(row.cells) and cells != [_END]:
                rows.append(row)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}:{line + skipped}: a cell is too long, or its quotation mark is not closed."
        ) from error
    return rows


def _clean(cell: str) -> str:
    cell = tidy("".join(char for char in cell if unicodedata.category(char) != "Cf"))
    if kept := re.fullmatch(r'="(.*)"', cell):  # how leading zeros are kept from Excel
        return kept[1]
    return cell[1:] if re.match(r"'[-=+@\d]", cell) else cell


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
    for cell in cells:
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
