"""Scores of outside tests from a CSV file: a row for each score, or a column for each test."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from nfb_app.eeg.cells import decimal_marks, is_missing, is_number, number
from nfb_app.eeg.errors import InputError, listed
from nfb_app.storage.participants.dates import DateOrder, find_date, settled_dates
from nfb_app.storage.participants.records import Records, Score, as_stored, check_score, score_key
from nfb_app.storage.participants.register import check_id
from nfb_app.storage.participants.scores_range import NO_CODES, MissingCodes, check_scores
from nfb_app.storage.participants.tables import (
    DATE,
    PARTICIPANT,
    RecordTable,
    Row,
    find_table,
    heading_key,
    no_heading,
)
from nfb_app.storage.participants.timepoint_names import (
    is_timepoint,
    name_key,
    spellings,
    split_heading,
)

# Headings in lower case, letters only; the earlier one wins.
_TEST = ("test", "testname", "measure", "scale", "instrument", "questionnaire")
_WHEN = ("timepoint", "phase", "when", "visit", "session", "time")
_VALUE = ("value", "score", "result", "points")
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "simulated")


@dataclass
class ScoreTable:
    scores: list[Score] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # what was left out


@dataclass(frozen=True, slots=True)
class _Cell:
    line: int
    participant: str
    test: str
    timepoint: str
    day: str
    text: str


def read_scores(
    path: Path,
    *,
    decimal: str | None = None,
    timepoint: str = "",
    test: str = "",
    expected: Sequence[tuple[str, str]] = (),
    dates: DateOrder | None = None,
    missing: MissingCodes = NO_CODES,
) -> ScoreTable:
    """Read a whole file, and store nothing. `timepoint` and `test` serve where it names none.

    A heading that joins one of the `expected` tests and time points is read as that pair.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '.' or ',', not '{decimal}'.")
    table = ScoreTable()
    found = find_table(path, _is_header, table.warnings)
    if found is None:
        raise InputError(
            f"{path}: has no column headed 'participant' (or 'subject' or 'id'). Use the headings "
            "participant, test, timepoint, value; or participant and a column for each test."
        )
    cells = list(_Layout(found, table.warnings, expected).cells(test, timepoint, dates))
    tests = spellings(cell.test for cell in cells)
    times = spellings(cell.timepoint for cell in cells)
    found.check_tests(len(set(tests.values())))
    decimal = decimal or _decimal_mark(path, cells)
    seen: dict[tuple[str, ...], tuple[int, float]] = {}
    coded = []
    for cell in cells:
        score = _score(
            path, replace(cell, test=tests[cell.test], timepoint=times[cell.timepoint]), decimal
        )
        key = score_key(score)
        if missing.holds(score.test, score.value):
            coded.append(score.test)
        elif key not in seen:
            seen[key] = (cell.line, score.value)
            table.scores.append(score)
        elif seen[key][1] != score.value:
            raise InputError(
                f"{path}:{cell.line}: {cell.participant} has another score of {cell.test} on line "
                f"{seen[key][0]}. Remove one, or tell them apart in a column 'timepoint'."
            )
    table.warnings += missing.left_out(coded)
    places = (f"{path}:{seen[score_key(score)][0]}" for score in table.scores)
    check_scores(((next(places), s.test, s.value) for s in table.scores), missing)
    if not table.scores:
        raise InputError(f"{path}: holds no scores below its headings on line {found.header.line}.")
    return table


def store_scores(
    records: Records, scores: list[Score], *, add: bool = False, replace: bool = False
) -> str:
    """Store all or none, and say what was stored. A mistyped id adds nobody without `add`."""
    known = {person.id.lower() for person in records.participants()}
    new = list(dict.fromkeys(s.participant for s in scores if s.participant.lower() not in known))
    if new and not add:
        raise InputError(
            f"These participants are not known: {', '.join(new[:20])}. Nothing was imported. "
            "Correct the ids, or add them (--add)."
        )
    scores = as_stored(scores, earlier := records.scores())
    stored = {score_key(score): score.value for score in earlier}
    changed = [s for s in scores if stored.get(score_key(s), s.value) != s.value]
    if changed and not replace:
        first = changed[0]
        raise InputError(
            f"{len(changed)} of the scores would replace another, such as {first.test} of "
            f"{first.participant} ({stored[score_key(first)]:g} by {first.value:g}). Nothing was "
            "imported. Give their time point (--timepoint), or replace them (--replace)."
        )
    records.set_scores(scores, add=add)
    # The names as they were stored, where 'moca' has joined 'MoCA'.
    imported = set(map(score_key, scores))
    kept = [score for score in records.scores() if score_key(score) in imported]
    tests = listed(list(dict.fromkeys(score.test for score in kept)), 40)
    times = listed(list(dict.fromkeys(score.timepoint or "none" for score in kept)), 40)
    count = len({score.participant.lower() for score in scores})
    return (
        f"Imported scores: {len(scores)}; participants: {count}; tests: {tests}; "
        f"time points: {times}."
    )


def check_stored(scores: Iterable[Score], missing: MissingCodes) -> None:
    """Earlier releases stored whatever a table held."""
    real = (score for score in scores if not score.simulated)
    found = ((f"{s.participant} {s.timepoint}".strip(), s.test, s.value) for s in real)
    check_scores(found, missing, stored=True)


def _is_header(row: Row) -> bool:
    return row.column(PARTICIPANT) is not None and sum(map(bool, row.cells)) > 1


class _Layout:
    def __init__(
        self, table: RecordTable, warnings: list[str], expected: Sequence[tuple[str, str]]
    ):
        self.table, self.header, self.warnings = table, table.header, warnings
        self.expected = {
            heading_key(f"{a} {b}"): pair for pair in expected for a, b in (pair, pair[::-1])
        }
        self.who, self.test, self.when, self.value = map(
            self.header.column, (PARTICIPANT, _TEST, _WHEN, _VALUE)
        )
        self.date = self.header.date_column()
        unnamed = [n for n, heading in enumerate(self.header.cells) if n and not heading]
        for row in table.rows:
            for cell in filter(None, map(row.cell, unnamed)):
                raise no_heading(table, row, cell)

    def cells(self, test: str, timepoint: str, order: DateOrder | None) -> Iterator[_Cell]:
        columns = self._score_columns(test)
        # "Date pre" dates the scores of "MoCA pre".
        dating = {name_key(when): n for n, (name, when) in columns.items() if _is_date(name)}
        columns = {n: pair for n, pair in columns.items() if n not in dating.values()}
        if self.date is not None and len({name_key(when) for _, when in columns.values()}) > 1:
            self.warnings.append("The dates were left out, since a row has several time points.")
            self.date = None
        dates = self.table.dates([self.when, self.date, *dating.values()], order)
        dates |= settled_dates({timepoint: ""}, order)
        dates |= {
            when: replace(dates[self.header.cell(n)], rest="")
            for n, (_, when) in columns.items()
            if find_date(when)
        }
        skipped = []
        for row in self.table.rows:
            for column, (name, when) in columns.items():
                if is_missing(text := row.cell(column)):
                    skipped.append(row.line)
                    continue
                parts = [part for part in (row.cell(self.when), when) if part]
                parts = parts or [timepoint or row.cell(self.date)]
                if parts == [row.cell(self.date)] and is_missing(parts[0]):
                    parts = []
                day = next((dates[part].day for part in parts if part in dates), "")
                if parts != [row.cell(self.date)]:
                    day = self.table.day(row, dating.get(name_key(when), self.date), dates) or day
                label = " ".join((part in dates and dates[part].spelled) or part for part in parts)
                name = name or row.cell(self.test) or test
                yield _Cell(row.line, row.cell(self.who), name, label, day, text)
        if skipped:
            self.warnings.append(
                f"Cells that are empty or marked as missing were skipped: {len(skipped)}, "
                f"the first on line {skipped[0]}."
            )

    def _score_columns(self, test: str) -> dict[int, tuple[str, str]]:
        """Column -> the test and the time point that its heading gives."""
        taken = (self.who, self.test, self.when, self.date)
        if self.value is not None and (self.test is not None or test):
            for column, heading in enumerate(self.header.cells):
                if heading and column not in (*taken, self.value):
                    self.warnings.append(f"Column '{heading}' was left out.")
            return {self.value: ("", "")}
        columns = {}
        for column, heading in enumerate(self.header.cells):
            if not heading or column in taken:
                continue
            filled = [c for row in self.table.rows if not is_missing(c := row.cell(column))]
            name, when = self.expected.get(heading_key(heading)) or split_heading(heading)
            if heading_key(heading) in _REMARKS + _WHEN + DATE + PARTICIPANT:
                self.warnings.append(f"Column '{heading}' is no test and was left out.")
            elif _is_date(name):
                columns[column] = (name, when)
            elif filled and not any(map(is_number, filled)):
                self.warnings.append(f"Column '{heading}' holds no numbers and was left out.")
            elif column == self.value:
                columns[column] = ("", "")
            elif self.test is not None or is_timepoint(heading):
                columns[column] = ("", heading)
            else:
                columns[column] = (name, when)
        return columns


def _is_date(heading: str) -> bool:
    return heading_key(heading) in DATE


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
        who = check_id(cell.participant)
        return check_score(Score(who, cell.test, cell.timepoint, value, day=cell.day))
    except InputError as error:
        raise InputError(f"{path}:{cell.line}: {error}") from None
