"""Reads the table of a lab's recordings from which norms are built."""

import re
from dataclasses import dataclass
from pathlib import Path

from nfb_app.analysis.norms.resting_eeg import RestRequest, parse_reference
from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.age import check_age
from nfb_app.storage.participants.scores_cells import Row, is_missing, readings, typed_number

_HEADINGS = {
    "participant": ("participant", "participantid", "subject", "subjectid", "id", "code"),
    "age": ("age", "ageyears", "years"),
    "eyes": ("eyes", "condition"),
    "file": ("file", "filename", "path", "recording", "session"),
    **{name: (name,) for name in ("reference", "start", "stop", "rate", "unit")},
}
_EYES = {"closed": "closed", "close": "closed", "ec": "closed", "open": "open", "eo": "open"}


@dataclass(frozen=True)
class NormPerson:
    where: str  # TABLE:LINE, for messages
    age: float
    request: RestRequest


def read_people(path: Path, reference: str, warnings: list[str]) -> list[NormPerson]:
    """`reference` serves the rows that give none. Paths start from the table's folder."""
    columns, rows = _find(path, warnings)
    people: list[NormPerson] = []
    seen: dict[tuple[object, ...], int] = {}
    for row in rows:
        cells = {name: row.cell(columns.get(name)) for name in _HEADINGS}
        try:
            if row.unclosed:
                raise InputError("A quotation mark is not closed. Correct the row.")
            person = NormPerson(f"{path}:{row.line}", *_read_row(cells, path.parent, reference))
            asked = person.request
            for same in (cells["participant"].casefold(), (asked.path.resolve(), asked.start)):
                if same and (first := seen.setdefault((same, asked.eyes), row.line)) != row.line:
                    raise InputError(
                        f"This person or recording is on line {first} too, with the eyes "
                        f"{asked.eyes}. Keep one: counted twice, it would narrow the norms."
                    )
        except InputError as error:
            raise InputError(f"{path}:{row.line}: {error}") from None
        people.append(person)
    return people


def _read_row(cells: dict[str, str], folder: Path, reference: str) -> tuple[float, RestRequest]:
    for name in ("age", "eyes", "file"):
        if is_missing(cells[name]):
            raise InputError(f"The cell under '{name}' is empty. Fill it in, or remove the row.")
    eyes = _EYES.get(_letters(cells["eyes"]).replace("eyes", ""))
    if eyes is None:
        raise InputError(f"'{cells['eyes'][:40]}' is no state of the eyes. Write open or closed.")
    start, stop, rate = (
        None if is_missing(cells[name]) else typed_number(cells[name])
        for name in ("start", "stop", "rate")
    )
    file = folder / Path(cells["file"].replace("\\", "/")).expanduser()
    return check_age(typed_number(cells["age"])), RestRequest(
        file, eyes, start or 0.0, stop, parse_reference(cells["reference"]) or reference,
        rate=rate, unit=cells["unit"] or None,
    )  # fmt: skip


def _letters(text: str) -> str:
    return re.sub(r"[^a-z]", "", text.lower())


def _find(path: Path, warnings: list[str]) -> tuple[dict[str, int], list[Row]]:
    for rows in readings(path, warnings):
        for index, header in enumerate(rows[:30]):
            keys = list(map(_letters, header.cells))
            columns = {
                name: keys.index(found[0])
                for name, spellings in _HEADINGS.items()
                if (found := [word for word in spellings if word in keys])
            }
            body = [row for row in rows[index + 1 :] if row.cells != header.cells]
            if body and columns.keys() >= {"age", "eyes", "file"}:
                if any(keys.count(keys[column]) > 1 for column in columns.values()):
                    raise InputError(f"{path}:{header.line}: a heading is given twice. Rename one.")
                return columns, body
    raise InputError(
        f"{path}: is no table of recordings for norms. It needs the headings participant, age, "
        "eyes and file, and a row for each recording."
    )
