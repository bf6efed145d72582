"""Tables that people type: of scores, of recordings, and of the people for norms."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from nfb_app.eeg.cells import is_missing
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.text import read_text
from nfb_app.eeg.units import SECONDS_PER
from nfb_app.storage.participants.dates import DateOrder, WrittenDate, settled_dates
from nfb_app.storage.participants.register import tidy

MAX_BYTES, MAX_COLUMNS, MAX_CELLS, MAX_TESTS = 8 << 20, 1_000, 500_000, 300
PARTICIPANT = (
    "participant", "participantid", "subject", "subjectid", "patient", "patientid", "client",
    "clientid", "recordid", "id", "code",
)  # fmt: skip
DATE = ("date", "testdate", "visitdate", "sessiondate", "assessmentdate", "recordingdate", "datum")
_SECONDS = {"": 1.0, **SECONDS_PER}
# A column of amounts: its headings, and what each unit that may follow them is worth.
Amount = tuple[Sequence[str], Mapping[str, float]]
OF_RECORDING: dict[str, Amount] = {
    "start": (("start", "starttime", "begin", "onset", "tmin"), _SECONDS),
    "stop": (("stop", "stoptime", "end", "endtime", "tmax"), _SECONDS),
    "rate": (
        ("rate", "samplingrate", "samplerate", "samplingfrequency", "sfreq", "srate"),
        {"": 1.0, "hz": 1.0, "khz": 1e3},
    ),
}
_SEPARATORS = ",;\t|"
_TITLE_ROWS = 30
_END = "\uffff"  # no text holds it
_TOTALS = ("total", "totals", "sum", "mean", "average", "median", "sd", "grand total")


@dataclass(frozen=True, slots=True)
class Row:
    line: int
    cells: tuple[str, ...]

    def cell(self, column: int | None) -> str:
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def column(self, headings: Sequence[str]) -> int | None:
        """The column under the first of these headings that this row has."""
        keys = list(map(heading_key, self.cells))
        return next((keys.index(name) for name in headings if name in keys), None)

    def date_column(self) -> int | None:
        """The column headed "Date", or "Date (DD/MM/YYYY)"."""
        return Row(self.line, tuple(map(_before_bracket, self.cells))).column(DATE)


@dataclass(frozen=True)
class RecordTable:
    path: Path
    header: Row
    rows: list[Row]

    def amounts(self, wanted: Mapping[str, Amount]) -> dict[str, tuple[int, float]]:
        """Finds headings such as "Start (s)". Gives each one's column and its unit's worth."""
        found: dict[str, tuple[int, float]] = {}
        for name, (headings, units) in wanted.items():
            worth = {
                f"{heading}{between}{unit}": factor
                for heading in headings
                for between in ("", "in")
                for unit, factor in units.items()
            }
            for column, cell in enumerate(self.header.cells):
                where = f"{self.path}:{self.header.line}"
                if (factor := worth.get(heading_key(cell))) is not None:
                    if found.setdefault(name, (column, factor))[0] != column:
                        raise InputError(f"{where}: two columns give the {name}. Keep one.")
                elif heading_key(_before_bracket(cell)) == name:
                    usual = next(unit for unit in units if unit)
                    raise InputError(
                        f"{where}: the unit in '{cell[:40]}' is not known. Give it in {usual}."
                    )
        return found

    def dates(
        self, columns: Sequence[int | None], order: DateOrder | None
    ) -> dict[str, WrittenDate]:
        """The dates in these columns and in the headings, by their text. None is left unclear."""
        places = dict.fromkeys(self.header.cells, f"{self.path}:{self.header.line}: ")
        for row in self.rows:
            for text in map(row.cell, columns):
                if text not in places:
                    places[text] = f"{self.path}:{row.line}: "
        # A heading may say it: "Date (DD/MM/YYYY)".
        said = heading_key(self.header.cell(self.header.date_column()))
        told: DateOrder | None = "day-first" if "ddmmy" in said else None
        return settled_dates(places, order or ("month-first" if "mmddy" in said else told))

    def day(self, row: Row, column: int | None, dates: Mapping[str, WrittenDate]) -> str:
        """The cell of a column of dates, as 2025-03-31; "" if it is empty."""
        if is_missing(text := row.cell(column)):
            return ""
        if text not in dates or not dates[text].day:
            raise InputError(
                f"{self.path}:{row.line}: '{text[:40]}' under {self.header.cell(column)} is not a "
                "date. Write it as 2025-03-31, or leave the cell empty."
            )
        return dates[text].day

    def check_tests(self, count: int) -> None:
        if count > MAX_TESTS:
            raise InputError(
                f"{self.path}: has {count:,} tests, and the limit is {MAX_TESTS}. Keep the totals "
                "of tests, and leave out their single items."
            )


def heading_key(heading: str) -> str:
    """Reduces a heading to its letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).lower())


def _before_bracket(heading: str) -> str:
    return re.split(r"[(\[]", heading)[0]


def find_table(
    path: Path, is_header: Callable[[Row], bool], warnings: list[str]
) -> RecordTable | None:
    """The rows below the headings, which titles may precede. Totals and remarks are left out."""
    text, separators, skipped = _text(path, warnings)
    starts, refusal = [], None
    for separator in separators:
        rows = _rows(path, text, separator, skipped)
        try:
            if header := next(filter(is_header, islice(rows, _TITLE_ROWS)), None):
                starts.append((header, rows))
        except InputError as error:  # it may only be the wrong separator
            refusal = refusal or error
    if not starts and refusal:
        raise refusal
    if not starts:
        return None
    header, rows = min(starts, key=lambda start: (start[0].line, -len(start[0].cells)))
    body, who = list(islice(rows, MAX_CELLS // len(header.cells) + 1)), header.column(PARTICIPANT)
    if len(body) * len(header.cells) > MAX_CELLS:
        raise InputError(
            f"{path}: has more than the limit of {MAX_CELLS:,} cells. Leave out the columns that "
            "you do not need, or split it."
        )
    table = RecordTable(path, header, [])
    table.rows.extend(row for row in body if _holds_data(table, row, who, warnings))
    return table


def _holds_data(table: RecordTable, row: Row, who: int | None, warnings: list[str]) -> bool:
    if row.cells == table.header.cells:  # repeated at a page break
        return False
    filled = [cell for cell in row.cells if cell]
    remark = len(filled) == 1 and (" " in filled[0] or filled[0].startswith(("#", "```")))
    if remark or (row.cell(who) or filled[0]).lower().rstrip(":") in _TOTALS:
        warnings.append(f"Line {row.line} ('{filled[0][:40]}') was left out.")
        return False
    if len(row.cells) > len(table.header.cells):  # its cells may have slipped
        raise no_heading(table, row, row.cells[-1])
    return True


def no_heading(table: RecordTable, row: Row, cell: str) -> InputError:
    return InputError(
        f"{table.path}:{row.line}: '{cell[:40]}' stands in a column with no heading. "
        "Give the column a heading, or put quotes around a number with a comma."
    )


def _text(path: Path, warnings: list[str]) -> tuple[str, list[str], int]:
    """The text, the separators that it may have, and how many lines precede it."""
    try:
        with path.open("rb") as file:
            raw = file.read(4)
    except OSError:  # reading it as text says why
        raw = b""
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: is a workbook. Choose Save As, then CSV, and import that file.")
    text = read_text(path, MAX_BYTES, warnings)
    separators, skipped = _SEPARATORS, 0
    if declared := re.match(r'"?sep=(.)"?[^\n]*\n', text, re.IGNORECASE):  # Excel's own hint
        separators, skipped, text = declared[1], 1, text[declared.end() :]
    return text, [mark for mark in separators if mark in text and mark != '"'], skipped


def _rows(path: Path, text: str, separator: str, skipped: int) -> Iterator[Row]:
    """The rows that are not empty, each up to its last filled cell."""
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=separator, skipinitialspace=True)
    line = 1 + skipped
    try:
        for cells in reader:
            while cells and not _clean(cells[-1]):
                cells.pop()
            if len(cells) > MAX_COLUMNS:
                raise InputError(
                    f"{path}:{line}: has {len(cells):,} columns, and the limit is {MAX_COLUMNS:,}. "
                    "Leave out those that you do not need."
                )
            if cells and cells != [_END]:
                if _END in cells[-1]:
                    raise InputError(f"{path}:{line}: a quotation mark is not closed. Close it.")
                yield Row(line, tuple(map(_clean, cells)))
            line = reader.line_num + 1 + skipped
    except csv.Error as error:
        raise InputError(
            f"{path}:{line}: a cell is too long, or its quotation mark is not closed."
        ) from error


def _clean(cell: str) -> str:
    if not cell or (cell.isascii() and cell.isalnum()):
        return cell
    cell = tidy("".join(char for char in cell if unicodedata.category(char) != "Cf"))
    if kept := re.fullmatch(r'="(.*)"', cell):  # how leading zeros are kept from Excel
        return kept[1]
    return cell[1:] if re.match(r"'[-=+@\d]", cell) else cell
