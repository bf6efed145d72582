"""Finds the table in a text file: its encoding, delimiter, titles, header and rows."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

from nfb_app.eeg.cells import is_missing
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.text import encoding_of
from nfb_app.eeg.units import microvolts_per
from nfb_app.formats.read import common
from nfb_app.formats.read.text.column_values import (
    decimal_commas,
    is_value,
)

MAX_LINE = 1 << 17  # characters
_HEAD_LINES = 300
_DELIMITERS = (";", "\t", ",", "|", " ")
_COMMENT = ("%", "#")
_FORMULA_ERROR = re.compile(r"#[A-Z/0]{2,12}[!?]")  # a spreadsheet's, such as #DIV/0!
_OTHER_UNIT = re.compile(r"[mµu]?s|m?sec|seconds|Hz|m?g|m/s.{1,2}|(deg|rad|°)(/s)?|dps|°C|%|bpm")
_STRAY = " \t\r\n\ufeff\x1a\0\u00a0\u200b"
Row = tuple[int, list[str]]  # a line's number and its cells; none if all of them are empty


class CutInQuotes(Exception):
    """The file's last line stops inside a quoted cell."""


@dataclass(frozen=True)
class TextTable:
    path: Path
    encoding: str
    delimiter: str
    titles: str  # the text above the header
    header: list[str]  # a name for every column; empty if there is no header
    units: list[str]  # from a row of units under the header; '' where there is none
    start: int  # the number of the first line of data
    head: list[list[str]]  # the first cells of each column
    commas: list[bool]  # for each column, whether its decimal mark is a comma
    usual_cells: int  # how many most rows have
    last_filled: int  # the last column that has a value in most rows
    spaced: bool  # empty rows part all the samples, and so stand for none

    @property
    def width(self) -> int:
        return len(self.head)

    def is_numeric(self, column: int) -> bool:
        return _is_numeric(self.head[column])

    def may_pass_over(self, first_cell: str) -> bool:
        """Whether a row that begins so may be a comment or a repeat of the header."""
        cell = first_cell.strip(_STRAY)
        return cell.startswith(_COMMENT) or [cell] == self.header[:1]

    def is_heading(self, row: list[str]) -> bool:
        return (
            bool(self.header and row)
            and row[0].strip() == self.header[0]
            and _fit(_names(row), self.width) == self.header
        )

    def lacks_cells(self, row: list[str]) -> bool:
        """Whether a row is short of more than empty cells at its end, so its values may shift."""
        return len(row) < self.usual_cells and (
            len(row) <= self.last_filled or not row[self.last_filled].strip()
        )

    def rows(self, lines: Iterator[tuple[int, str]], last: int) -> Iterator[Row]:
        """The rows that begin up to line `last`, less comments and blank lines."""
        return (row for row in _rows(lines, self.delimiter, last) if not _is_comment(row[1]))


def find_grid(path: Path) -> TextTable:
    encoding = encoding_of(_first_beyond_ascii(path))
    with open_text(path, encoding) as file:
        lines = list(islice(lines_of(file), _HEAD_LINES))
    if any("\0" in line for line in lines[:20]):
        raise _no_table()
    delimiter = _delimiter([line for line in lines if line and not line.startswith(_COMMENT)])
    rows, after_empty = _first_rows(path, encoding, delimiter)
    data = [row for _, row in rows if not _is_comment(row) and _is_data(row)]
    if not data:
        raise _no_table()
    width = usual_cells = Counter(len(row) for row in data).most_common(1)[0][0]
    common.check_channel_count(width)
    numeric = [i for i, column in enumerate(_columns(data[-40:], width)) if _is_numeric(column)]
    first = next((i for i, (_, row) in enumerate(rows) if _is_sample(row, numeric)), None)
    if first is None or not numeric:
        raise _no_table()
    titles, header, units, start = _split_top(rows, first, numeric, width, delimiter)
    width = common.check_channel_count(max(width, len(header)))
    head = _columns([row for _, row in rows[start:] if not _is_comment(row)], width)
    if delimiter == "," and width == 2 and not header and all(c.isdigit() for c in head[1]):
        raise InputError(
            "It may be one column with decimal commas, or two columns. Add a header row, and "
            "save it with decimal points."
        )
    filled = (i for i in reversed(range(width)) if 2 * _count_values(head[i]) > len(head[i]))
    later = range(start + 1, len(rows))
    return TextTable(
        path,
        encoding,
        delimiter,
        titles,
        _fit(header, width) if header else [],
        _fit(units, width),
        rows[start][0],
        head,
        decimal_commas(head, delimiter),
        usual_cells,
        last_filled=next(filled, 0),
        spaced=len(after_empty.intersection(later)) >= 0.9 * len(later),
    )


def _first_rows(path: Path, encoding: str, delimiter: str) -> tuple[list[Row], set[int]]:
    """Gives the first rows that hold anything, and the indices of those under an empty row."""
    rows: list[Row] = []
    after_empty = set()
    with open_text(path, encoding) as file, suppress(CutInQuotes):
        for number, row in _rows(enumerate(lines_of(file), 1), delimiter):
            if row:
                rows.append((number, row))
            else:
                after_empty.add(len(rows))
            if len(rows) == _HEAD_LINES:
                break
    return rows, after_empty


def _count_values(cells: Sequence[str]) -> int:
    return sum(bool(cell.strip()) and (is_value(cell) or is_missing(cell)) for cell in cells)


def _no_table() -> InputError:
    return InputError(
        "It is no recording in a known format, and no table of samples. Export it as EDF, or as "
        "UTF-8 text with a column for each channel. The manual's page on files lists all formats."
    )


def _first_beyond_ascii(path: Path) -> bytes:
    """Finds the lines that show the encoding, which may be a marker far down in a huge file."""
    with path.open("rb") as file:
        while block := file.read(1 << 16) + file.readline(MAX_LINE):
            if not block.isascii():
                return block + b"\0" * (len(block) % 2)  # a line of UTF-16 ends a byte later
    return b""


def open_text(path: Path, encoding: str) -> TextIO:
    return path.open(encoding=encoding, errors="replace")


def lines_of(file: TextIO) -> Iterator[str]:
    while line := file.readline(MAX_LINE + 1):
        if len(line) > MAX_LINE:
            raise InputError(
                f"It has a line beyond the limit of {MAX_LINE:,} characters. If it is a table, "
                "save it with a row for each sample and a column for each channel."
            )
        yield line.strip(_STRAY.replace("\t", ""))


def split_cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _rows(
    lines: Iterator[tuple[int, str]], delimiter: str, last: float = math.inf
) -> Iterator[Row]:
    blank = _STRAY + delimiter + '"'
    for number, line in lines:
        end = number
        if line.count('"') % 2 and re.search(rf'(?:^|{re.escape(delimiter)}) ?"[^"]*$', line):
            end, line = _complete(number, line, lines)
        if line.strip(blank):
            yield number, split_cells(line, delimiter)
        elif '"' in line or (delimiter != " " and delimiter in line):
            yield number, []
        if end >= last:
            return


def _complete(number: int, line: str, lines: Iterator[tuple[int, str]]) -> tuple[int, str]:
    """Joins the lines of a quoted cell that holds line breaks, and numbers the last of them."""
    end = number
    for end, more in islice(lines, 20):
        line += " " + more
        if len(line) > MAX_LINE:
            break
        if more.count('"') % 2:
            return end, line
    if end == number:
        raise CutInQuotes
    raise InputError(f"Line {number} opens a quotation mark that is never closed. Mend that line.")


def _delimiter(lines: Sequence[str]) -> str:
    """The one that leaves the most cells readable. Titles come first, so later lines decide."""
    lines = lines[len(lines) // 2 :][-12:]

    def score(delimiter: str) -> float:
        rows = [split_cells(line, delimiter) for line in lines]
        if not any(len(row) > 1 for row in rows):
            return -1.0
        found = [cell for row in rows for cell in row[:64] if not is_missing(cell)]
        share = sum(map(is_value, found)) / max(1, len(found))
        # Commas and spaces also occur inside cells, where the others do not.
        return share + (
            1.0 if delimiter in ";\t|" and share and all(len(row) > 1 for row in rows[:-1]) else 0.0
        )

    return max(_DELIMITERS, key=score)


def _is_comment(row: list[str]) -> bool:
    if not row or is_missing(row[0]) or _FORMULA_ERROR.fullmatch(row[0].strip()):
        return False
    return row[0].startswith(_COMMENT)


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row[:64] if not is_missing(cell)]
    return 0 < len(filled) <= 3 * sum(map(is_value, filled))


def _is_numeric(column: Sequence[str]) -> bool:
    filled = [cell for cell in column[:40] if cell.strip()]
    return 0 < len(filled) <= 2 * _count_values(filled)


def _is_sample(row: list[str], numeric: Sequence[int]) -> bool:
    if _is_comment(row) or _is_numbering(row):
        return False
    found = [row[i] for i in numeric if i < len(row) and row[i].strip()]
    return 2 * sum(is_value(cell) or cell.strip().lower() == "nan" for cell in found) > len(numeric)


def _is_numbering(row: list[str]) -> bool:
    """Whether this is a header that calls its channels 1, 2, 3, as in 'time,1,2,3'."""
    named = not is_value(row[0])
    rest = [cell.strip() for cell in row[named:]]
    counts = ([str(i + first) for i in range(len(rest))] for first in (0, 1))
    return len(rest) >= (2 if named else 6) and rest in counts


def _split_top(
    rows: list[Row], first: int, numeric: Sequence[int], width: int, delimiter: str
) -> tuple[str, list[str], list[str], int]:
    """Titles, header, units and the index of the first row of data."""
    units: list[str] = []
    start = None
    for index in reversed(range(first)):
        names = _names(rows[index][1])
        if delimiter == " ":
            names = [name for name in names if name]
        words = [names[i] for i in numeric if i < len(names) and names[i]]
        if index and all(_is_rule(name) for name in words or names):
            start = start or index + 1
        elif index and not units and _are_units(words):
            units, start = [name.strip("()[]") for name in names], start or index + 1
        elif _is_header(names, words, len(numeric)) and (delimiter != " " or len(names) == width):
            return _text(rows[:index]), names, units, start or index + 1
    return _text(rows[:first]), [], units, first


def _is_rule(cell: str) -> bool:
    """Whether a cell only draws a line under a header, or says that its column has no unit."""
    return not cell.strip("-–—_=:+[]() ") or cell.lower() in ("n/a", "none", "a.u.")


def _are_units(words: list[str]) -> bool:
    bare = [word.strip("()[]") for word in words]
    volts = sum(microvolts_per(word) is not None for word in bare)
    others = sum(_is_rule(word) or _OTHER_UNIT.fullmatch(word) is not None for word in bare)
    return bool(bare) and (2 * volts >= len(bare) or volts + others == len(bare))


def _is_header(names: list[str], words: list[str], columns: int) -> bool:
    if not words or "=" in names[0] or names[0].endswith(":"):
        return False
    texts = sum(not is_value(word) for word in words)
    return (
        _is_numbering(names) or (2 * texts > columns) or (texts == len(words) == 1 and not names[0])
    )


def _names(row: list[str]) -> list[str]:
    return [cell.strip(_STRAY) for cell in (row[0].lstrip("%#"), *row[1:])]


def _text(rows: Sequence[Row]) -> str:
    return "\n".join(" ".join(cell.strip() for cell in row).strip() for _, row in rows)


def _fit(row: list[str], width: int) -> list[str]:
    return row[:width] + [""] * (width - len(row))


def _columns(rows: Sequence[list[str]], width: int) -> list[list[str]]:
    return [[row[i] if i < len(row) else "" for row in rows] for i in range(width)]
