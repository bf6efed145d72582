"""Scores of outside tests from a CSV file: a row for each score, or a column for each test."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.register import Participants, Score, check_id, check_score
from nfb_app.storage.participants.scores_cells import (
    Row,
    decimal_marks,
    is_missing,
    is_number,
    number,
    readings,
)

# Headings in lower case, letters only; the earlier one wins.
_HEADINGS = {
    "participant": (
        "participant", "participantid", "subject", "subjectid", "patient", "patientid", "client",
        "clientid", "recordid", "id", "code",
    ),
    "test": ("test", "testname", "measure", "scale", "instrument", "questionnaire"),
    "timepoint": ("timepoint", "phase", "when", "visit", "session", "time", "date"),
    "value": ("value", "score", "result", "points"),
}  # fmt: skip
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "simulated")
_TOTALS = ("total", "totals", "sum", "mean", "average", "median", "sd", "grand total")
_WHEN = r"pre|post|baseline|before|after|follow[ _-]?up(?: ?\d+)?|(?:t|v|visit|week|day)[ _]?\d+"
_SUFFIX = re.compile(rf"(?P<test>.+?)[ _.:(-]+(?P<when>{_WHEN})\)?", re.IGNORECASE)
_PREFIX = re.compile(rf"(?P<when>{_WHEN})[ _.:-]+(?P<test>.+)", re.IGNORECASE)


@dataclass
class ScoreTable:
    scores: list[Score] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # what was left out


@dataclass(frozen=True)
class _Cell:
    line: int
    participant: str
    test: str
    timepoint: str
    text: str


def read_scores(
    path: Path,
    *,
    decimal: str | None = None,
    timepoint: str = "",
    test: str = "",
    expected: Sequence[tuple[str, str]] = (),
) -> ScoreTable:
    """Read a whole file, and store nothing. `timepoint` and `test` serve where it names none.

    A heading that joins one of the `expected` tests and time points is read as that pair.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '.' or ',', not '{decimal}'.")
    table = ScoreTable()
    header, rows = _find_table(path, table.warnings)
    cells = list(_Layout(path, header, rows, table.warnings, expected).cells(test, timepoint))
    decimal = decimal or _decimal_mark(path, cells)
    seen: dict[tuple[str, ...], tuple[int, float]] = {}
    for cell in cells:
        score = _score(path, cell, decimal)
        key = _identity(score)
        if key not in seen:
            seen[key] = (cell.line, score.value)
            table.scores.append(score)
        elif seen[key][1] != score.value:
            raise InputError(
                f"{path}:{cell.line}: {cell.participant} has another score of {cell.test} on line "
                f"{seen[key][0]}. Remove one, or tell them apart in a column 'timepoint'."
            )
    if not table.scores:
        raise InputError(f"{path}: holds no scores below its headings on line {header.line}.")
    return table


def store_scores(scores: list[Score], *, add: bool = False, replace: bool = False) -> str:
    """Store all or none, and say what was stored. A mistyped id adds nobody without `add`."""
    people = Participants()
    known = {person.id.lower() for person in people.all()}
    new = list(dict.fromkeys(s.participant for s in scores if s.participant.lower() not in known))
    if new and not add:
        raise InputError(
            f"These participants are not known: {', '.join(new[:20])}. Nothing was imported. "
            "Correct the ids, or add them (--add)."
        )
    stored = {_identity(score): score.value for score in people.scores()}
    changed = [s for s in scores if stored.get(_identity(s), s.value) != s.value]
    if changed and not replace:
        first = changed[0]
        raise InputError(
            f"{len(changed)} of the scores would replace another, such as {first.test} of "
            f"{first.participant} ({stored[_identity(first)]:g} by {first.value:g}). Nothing was "
            "imported. Give their time point (--timepoint), or replace them (--replace)."
        )
    people.set_scores(scores, add=add)
    # The names as they were stored, where 'moca' has joined 'MoCA'.
    imported = set(map(_identity, scores))
    kept = [score for score in people.scores() if _identity(score) in imported]
    tests = ", ".join(dict.fromkeys(score.test for score in kept))
    times = ", ".join(dict.fromkeys(score.timepoint or "none" for score in kept))
    count = len({score.participant.lower() for score in scores})
    return (
        f"Imported scores: {len(scores)}; participants: {count}; tests: {tests}; "
        f"time points: {times}."
    )


def _identity(score: Score) -> tuple[str, ...]:
    return tuple(name.casefold() for name in (score.participant, score.test, score.timepoint))


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.lower())


def _column(header: Row, role: str) -> int | None:
    keys = [_key(cell) for cell in header.cells]
    return next((keys.index(name) for name in _HEADINGS[role] if name in keys), None)


def _find_table(path: Path, warnings: list[str]) -> tuple[Row, list[Row]]:
    """The headings are the first row that names the participant column; titles may precede it."""
    tables = [
        (row, rows[index + 1 :])
        for rows in readings(path, warnings)
        for index, row in enumerate(rows[:30])
        if _column(row, "participant") is not None and sum(map(bool, row.cells)) > 1
    ]
    if not tables:
        raise InputError(
            f"{path}: has no column headed 'participant' (or 'subject' or 'id'). Use the headings "
            "participant, test, timepoint, value; or participant and a column for each test."
        )
    return min(tables, key=lambda table: (table[0].line, -len(table[0].cells)))


class _Layout:
    def __init__(
        self,
        path: Path,
        header: Row,
        rows: list[Row],
        warnings: list[str],
        expected: Sequence[tuple[str, str]],
    ) -> None:
        self.path, self.header, self.warnings = path, header, warnings
        self.expected = {_key(f"{a} {b}"): pair for pair in expected for a, b in (pair, pair[::-1])}
        self.who, self.test, self.when, self.value = (_column(header, role) for role in _HEADINGS)
        self.rows = [row for row in rows if self._holds_scores(row)]

    def _holds_scores(self, row: Row) -> bool:
        if row.unclosed:
            raise InputError(f"{self.path}:{row.line}: a quotation mark is not closed. Close it.")
        filled = [cell for cell in row.cells if cell]
        if filled == [cell for cell in self.header.cells if cell]:  # repeated at a page break
            return False
        who = row.cell(self.who)
        remark = len(filled) == 1 and (" " in filled[0] or filled[0].startswith("#"))
        if remark or (who or filled[0]).lower().rstrip(":") in _TOTALS:
            self.warnings.append(f"Line {row.line} ('{filled[0][:40]}') was left out.")
            return False
        for column, cell in enumerate(row.cells):
            if cell and column > 0 and not self.header.cell(column):
                raise InputError(
                    f"{self.path}:{row.line}: '{cell[:40]}' stands in a column with no heading. "
                    "Give the column a heading, or put quotes around a number with a comma."
                )
        return True

    def cells(self, test: str, timepoint: str) -> Iterator[_Cell]:
        columns = self._score_columns(test)
        # '2026-03-14 pre' would pair with nobody else's 'pre'.
        dated = self.when is not None and _key(self.header.cell(self.when)) == "date"
        if dated and (timepoint or any(when for _, when in columns.values())):
            self.warnings.append("The dates were left out, since the time points are named.")
            self.when = None
        skipped = []
        for row in self.rows:
            for column, (name, when) in columns.items():
                if is_missing(text := row.cell(column)):
                    skipped.append(row.line)
                    continue
                when = " ".join(filter(None, (row.cell(self.when), when))) or timepoint
                name = name or row.cell(self.test) or test
                yield _Cell(row.line, row.cell(self.who), name, when, text)
        if skipped:
            self.warnings.append(
                f"Cells that are empty or marked as missing were skipped: {len(skipped)}, "
                f"the first on line {skipped[0]}."
            )

    def _score_columns(self, test: str) -> dict[int, tuple[str, str]]:
        """Column -> the test and the time point that its heading gives."""
        if self.value is not None and (self.test is not None or test):
            for column, heading in enumerate(self.header.cells):
                if heading and column not in (self.who, self.test, self.when, self.value):
                    self.warnings.append(f"Column '{heading}' was left out.")
            return {self.value: ("", "")}
        columns = {}
        for column, heading in enumerate(self.header.cells):
            if not heading or column in (self.who, self.test, self.when):
                continue
            filled = [row.cell(column) for row in self.rows if not is_missing(row.cell(column))]
            if _key(heading) in _REMARKS + _HEADINGS["timepoint"] + _HEADINGS["participant"]:
                self.warnings.append(f"Column '{heading}' is no test and was left out.")
            elif filled and not any(map(is_number, filled)):
                self.warnings.append(f"Column '{heading}' holds no numbers and was left out.")
            elif column == self.value:
                columns[column] = ("", "")
            elif self.test is not None or re.fullmatch(_WHEN, heading, re.IGNORECASE):
                columns[column] = ("", heading)
            elif _key(heading) in self.expected:
                columns[column] = self.expected[_key(heading)]
            elif match := _SUFFIX.fullmatch(heading) or _PREFIX.fullmatch(heading):
                columns[column] = (match["test"], match["when"])
            else:
                columns[column] = (heading, "")
        return columns


def _decimal_mark(path: Path, cells: list[_Cell]) -> str:
    marks = decimal_marks(cell.text for cell in cells)
    if len(marks) == 1:
        return marks.pop()
    for cell in cells:
        point, comma = number(cell.text, "."), number(cell.text, ",")
        if marks and point is None and comma is not None:
            raise InputError(
                f"{path}:{cell.line}: '{cell.text}' has a decimal comma, but other scores have "
                "a decimal point. Use one of them throughout."
            )
        if not marks and point != comma:
            raise InputError(
                f"{path}:{cell.line}: '{cell.text}' may mean {point:g} or {comma:g}. "
                "Say which decimal mark the file uses (--decimal . or --decimal ,)."
            )
    return "."


def _score(path: Path, cell: _Cell, decimal: str) -> Score:
    value = number(cell.text, decimal)
    try:
        if value is None:
            raise InputError(
                f"'{cell.text[:40]}' under {cell.test[:40]} is not a number. "
                "Correct it, or leave the cell empty."
            )
        if not cell.participant:
            raise InputError("the participant is missing. Fill in the id on every row.")
        if not cell.test:
            raise InputError("no test is named. Name it in a column 'test', or with --test.")
        return check_score(Score(check_id(cell.participant), cell.test, cell.timepoint, value))
    except InputError as error:
        raise InputError(f"{path}:{cell.line}: {error}") from None
