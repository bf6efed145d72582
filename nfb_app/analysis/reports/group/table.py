"""A table of outside recordings or scores: a row for each participant and time point."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from nfb_app.analysis.cohort import AnalysisRequest
from nfb_app.analysis.reports.group.people import AT_REST, Person
from nfb_app.eeg.cells import decimal_marks, is_missing, is_number, number
from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.dates import DateOrder
from nfb_app.storage.participants.scores_range import NO_CODES, MissingCodes, check_scores
from nfb_app.storage.participants.tables import (
    OF_RECORDING,
    PARTICIPANT,
    RecordTable,
    Row,
    find_table,
)
from nfb_app.storage.participants.timepoint_names import name_key, spellings

_HEADINGS = {
    "participant": PARTICIPANT,
    "timepoint": ("timepoint", "when", "phase", "time", "visit", "session", "condition"),
    "file": ("file", "filename", "path", "recording", "files"),
    "group": ("group", "arm"),
    "unit": ("unit",),
}
_LAYOUT = (
    "A table has the headings participant, group, timepoint and file, and a row for each "
    "recording. For scores alone, leave out 'file' and give each test a column."
)
_FILE_NAME = re.compile(r"\w\.[a-z]{3,4}$", re.IGNORECASE)
_MOST_GROUPS, _MOST_PEOPLE, _MOST_TIMEPOINTS = 8, 5_000, 400
ONE_GROUP = "all participants"


def read_table(
    path: Path,
    warnings: list[str],
    order: DateOrder | None = None,
    missing: MissingCodes = NO_CODES,
) -> list[Person]:
    """Further columns of numbers are scores of outside tests. Paths start from its folder."""
    table, columns = _find(path, warnings)
    amounts = table.amounts(OF_RECORDING) if "file" in columns else {}
    taken = {*columns.values(), *(column for column, _ in amounts.values())}
    tests = _score_columns(table, taken, warnings)
    if "file" not in columns:
        others = (c for row in table.rows for n, c in enumerate(row.cells) if n not in taken)
        if not tests or any(map(_FILE_NAME.search, others)):  # its heading is mistyped
            raise InputError(f"{path}: has no column 'file'. {_LAYOUT}")
    value = _number_reader(table, [*tests, *(column for column, _ in amounts.values())])
    dates = table.dates([columns["timepoint"], columns.get("date")], order)
    spelled = {
        key: spellings(row.cell(columns.get(key)) for row in table.rows)
        for key in ("participant", "group", "timepoint")
    }
    people: dict[str, Person] = {}
    lines: dict[str, dict[str, int]] = {}  # by participant and time point
    scores, coded = [], []
    for row in table.rows:
        cells = {key: own[row.cell(columns.get(key))] for key, own in spelled.items()}
        cells["group"] = cells["group"] if "group" in columns else ONE_GROUP
        for key in (key for key, cell in cells.items() if not cell):
            raise InputError(
                f"{path}:{row.line}: the {key} is empty. Correct the row, or remove it."
            )
        id, when, day = cells["participant"], cells["timepoint"], ""
        if written := dates.get(when):
            when, day = written.spelled or when, written.day
        day = table.day(row, columns.get("date"), dates) or day
        person = people.setdefault(id, Person(id, cells["group"]))
        if person.group != cells["group"]:
            raise InputError(f"{path}:{row.line}: {id} is in two groups. Give each person one.")
        if (first := lines.setdefault(id, {}).setdefault(when, row.line)) != row.line:
            raise InputError(f"{path}:{row.line}: {id} has '{when}' on line {first} too. Keep one.")
        if not is_missing(name := row.cell(columns.get("file"))):
            found = {
                key: amount * worth
                for key, (column, worth) in amounts.items()
                if (amount := value(row, column)) is not None
            }
            person.jobs[when] = AnalysisRequest(
                path.parent / Path(name.replace("\\", "/")).expanduser(),
                found.get("start", 0.0), found.get("stop"), found.get("rate"),
                row.cell(columns.get("unit")) or None,
            )  # fmt: skip
            person.days[AT_REST, when] = day
        for column in tests:
            test, score = table.header.cell(column), value(row, column)
            if score is not None and missing.holds(test, score):
                coded.append(test)
            elif score is not None:
                person.add_score(test, when, score, day)
                scores.append((f"{path}:{row.line}", test, score))
    check_scores(scores, missing)
    warnings += missing.left_out(coded)
    for count, most, what in (
        (len({person.group for person in people.values()}), _MOST_GROUPS, "groups"),
        (len(people), _MOST_PEOPLE, "participants"),
        (max(map(len, lines.values())), _MOST_TIMEPOINTS, "time points for one participant"),
    ):
        if count > most:
            raise InputError(f"{path}: has more than {most:,} {what}. Check that column.")
    return list(people.values())


def _number_reader(table: RecordTable, columns: list[int]) -> Callable[[Row, int], float | None]:
    """The decimal mark is that of these columns as a whole."""
    marks = decimal_marks(row.cell(column) for row in table.rows for column in columns)
    if len(marks) > 1:
        raise InputError(f"{table.path}: has both decimal points and commas. Use one kind.")

    def value(row: Row, column: int) -> float | None:
        if is_missing(text := row.cell(column)):
            return None
        found = {number(text, mark) for mark in marks or ".,"} - {None}
        if len(found) != 1:
            raise InputError(
                f"{table.path}:{row.line}: '{text[:40]}' under {table.header.cell(column)} is not "
                "one clear number. Correct it, or leave the cell empty."
            )
        return found.pop()

    return value


def _columns(header: Row) -> dict[str, int]:
    """Finds the table's columns. With no column of time points, the dates serve as those."""
    found = {name: header.column(words) for name, words in _HEADINGS.items()}
    found["timepoint" if found["timepoint"] is None else "date"] = header.date_column()
    return {name: column for name, column in found.items() if column is not None}


def _find(path: Path, warnings: list[str]) -> tuple[RecordTable, dict[str, int]]:
    table = find_table(
        path, lambda row: {"participant", "timepoint"} <= set(_columns(row)), warnings
    )
    if table is None or not table.rows:
        raise InputError(
            f"{path}: is neither a session folder nor a table of recordings. {_LAYOUT}"
        )
    named = Counter(name_key(cell) for cell in table.header.cells if cell)
    for cell in (cell for cell in table.header.cells if named[name_key(cell)] > 1):
        raise InputError(
            f"{path}:{table.header.line}: the heading '{cell[:40]}' is given twice. Rename one."
        )
    return table, _columns(table.header)


def _score_columns(table: RecordTable, taken: set[int], warnings: list[str]) -> list[int]:
    found = []
    for column, heading in enumerate(table.header.cells):
        cells = [cell for row in table.rows if not is_missing(cell := row.cell(column))]
        if column in taken or not cells:
            continue
        if heading and 2 * sum(map(is_number, cells)) >= len(cells):
            found.append(column)
        else:
            warnings.append(f"The table's column '{heading or column + 1}' was not used.")
    table.check_tests(len(found))
    return found
