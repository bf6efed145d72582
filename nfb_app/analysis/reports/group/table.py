"""A table of outside recordings or scores: a row for each participant and time point."""

import re
from pathlib import Path

from nfb_app.analysis.cohort import AnalysisRequest
from nfb_app.analysis.reports.group.people import Person
from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.scores_cells import (
    Row,
    decimal_marks,
    is_missing,
    is_number,
    number,
    readings,
)

_HEADINGS = {
    "participant": (
        "participant",
        "participantid",
        "subject",
        "subjectid",
        "patient",
        "id",
        "code",
    ),
    "timepoint": ("timepoint", "when", "phase", "time", "visit", "session", "condition"),
    "file": ("file", "filename", "path", "recording", "files"),
    "group": ("group", "arm"),
    **{name: (name,) for name in ("start", "stop", "rate", "unit")},
}
_NEEDED = ("participant", "timepoint")
_LAYOUT = (
    "A table has the headings participant, group, timepoint and file, and a row for each "
    "recording. For scores alone, leave out 'file' and give each test a column."
)
_FILE_NAME = re.compile(r"\w\.[a-z]{3,4}$", re.IGNORECASE)
_MOST_GROUPS = 8
ONE_GROUP = "all participants"


def read_table(path: Path, warnings: list[str]) -> list[Person]:
    """Further columns of numbers are scores of outside tests. Paths start from its folder."""
    header, columns, rows = _find(path, warnings)
    tests = _score_columns(header, set(columns.values()), rows, warnings)
    if "file" not in columns:
        others = (c for row in rows for n, c in enumerate(row.cells) if n not in columns.values())
        if not tests or any(map(_FILE_NAME.search, others)):  # its heading is mistyped
            raise InputError(f"{path}: has no column 'file'. {_LAYOUT}")
    numeric = [*tests, *(columns[key] for key in ("start", "stop", "rate") if key in columns)]
    marks = decimal_marks(row.cell(column) for row in rows for column in numeric)
    if len(marks) > 1:
        raise InputError(f"{path}: has both decimal points and commas. Use one kind.")

    def value(row: Row, column: int | None) -> float | None:
        if is_missing(text := row.cell(column)):
            return None
        found = {number(text, mark) for mark in marks or ".,"} - {None}
        if len(found) != 1:
            raise InputError(
                f"{path}:{row.line}: '{text[:40]}' under {header.cell(column)} is not one clear "
                "number. Correct it, or leave the cell empty."
            )
        return found.pop()

    people: dict[str, Person] = {}
    spellings: dict[tuple[str, str], str] = {}
    seen: dict[tuple[str, str], int] = {}
    for row in rows:
        cells = {key: row.cell(columns.get(key)) for key in _HEADINGS}
        cells["group"] = cells["group"] if "group" in columns else ONE_GROUP
        for key in ("participant", "group", "timepoint"):
            if not cells[key] or row.unclosed:
                what = "a quotation mark is not closed" if row.unclosed else f"the {key} is empty"
                raise InputError(f"{path}:{row.line}: {what}. Correct the row, or remove it.")
            cells[key] = spellings.setdefault((key, cells[key].casefold()), cells[key])
        id, when = cells["participant"], cells["timepoint"]
        person = people.setdefault(id, Person(id, cells["group"]))
        if person.group != cells["group"]:
            raise InputError(f"{path}:{row.line}: {id} is in two groups. Give each person one.")
        if (first := seen.setdefault((id, when), row.line)) != row.line:
            raise InputError(f"{path}:{row.line}: {id} has '{when}' on line {first} too. Keep one.")
        if not is_missing(cells["file"]):
            start, stop, rate = (value(row, columns.get(key)) for key in ("start", "stop", "rate"))
            file = path.parent / Path(cells["file"].replace("\\", "/")).expanduser()
            person.jobs[when] = AnalysisRequest(
                file, start or 0.0, stop, rate, cells["unit"] or None
            )
        for column in tests:
            if (score := value(row, column)) is not None:
                person.scores.setdefault(header.cell(column), {})[when] = score
    if len({person.group for person in people.values()}) > _MOST_GROUPS:
        raise InputError(f"{path}: has more than {_MOST_GROUPS} groups. Check the column 'group'.")
    return list(people.values())


def _key(heading: str) -> str:
    return re.sub(r"[^a-z]", "", heading.lower())


def _find(path: Path, warnings: list[str]) -> tuple[Row, dict[str, int], list[Row]]:
    for rows in readings(path, warnings):
        for index, header in enumerate(rows[:30]):
            keys = list(map(_key, header.cells))
            columns = {
                name: found[0]
                for name, spellings in _HEADINGS.items()
                if (found := [keys.index(word) for word in spellings if word in keys])
            }
            body = [row for row in rows[index + 1 :] if row.cells != header.cells]
            if body and columns.keys() >= set(_NEEDED):
                named = [cell.casefold() for cell in header.cells if cell]
                if len(set(named)) < len(named):
                    raise InputError(f"{path}:{header.line}: a heading is given twice. Rename one.")
                return header, columns, body
    raise InputError(f"{path}: is neither a session folder nor a table of recordings. {_LAYOUT}")


def _score_columns(header: Row, taken: set[int], rows: list[Row], warnings: list[str]) -> list[int]:
    found = []
    for column, heading in enumerate(header.cells):
        cells = [row.cell(column) for row in rows if not is_missing(row.cell(column))]
        if column in taken or not cells:
            continue
        if heading and 2 * sum(map(is_number, cells)) >= len(cells):
            found.append(column)
        else:
            warnings.append(f"The table's column '{heading or column + 1}' was not used.")
    return found
