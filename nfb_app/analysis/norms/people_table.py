"""Reads the table of a lab's recordings from which norms are built."""

from dataclasses import dataclass
from pathlib import Path

from nfb_app.analysis.norms.resting_eeg import RestRequest
from nfb_app.eeg.cells import is_missing, typed_number
from nfb_app.eeg.choices import parse_reference
from nfb_app.eeg.errors import InputError
from nfb_app.storage.participants.age import check_age
from nfb_app.storage.participants.tables import (
    OF_RECORDING,
    PARTICIPANT,
    Row,
    find_table,
    heading_key,
)

_HEADINGS = {
    "participant": PARTICIPANT,
    "eyes": ("eyes", "condition"),
    "file": ("file", "filename", "path", "recording", "session"),
    **{name: (name,) for name in ("reference", "unit")},
}
_YEARS = {**dict.fromkeys(("", "years", "y", "yr", "yrs"), 1.0), "months": 1 / 12}
_AMOUNTS = {"age": (("age", "years"), _YEARS), **OF_RECORDING}
_EYES = {"closed": "closed", "close": "closed", "ec": "closed", "open": "open", "eo": "open"}


@dataclass(frozen=True)
class NormPerson:
    where: str  # TABLE:LINE, for messages
    age: float
    request: RestRequest


def read_people(path: Path, reference: str, warnings: list[str]) -> list[NormPerson]:
    """`reference` serves the rows that give none. Paths start from the table's folder."""
    table = find_table(path, _is_header, warnings)
    amounts = table.amounts(_AMOUNTS) if table else {}
    if table is None or not table.rows or "age" not in amounts:
        raise InputError(
            f"{path}: is no table of recordings for norms. It needs the headings participant, age, "
            "eyes and file, and a row for each recording."
        )
    columns = {name: table.header.column(words) for name, words in _HEADINGS.items()}
    keys = list(map(heading_key, table.header.cells))
    if any(column is not None and keys.count(keys[column]) > 1 for column in columns.values()):
        raise InputError(f"{path}:{table.header.line}: a heading is given twice. Rename one.")
    columns |= {name: column for name, (column, _) in amounts.items()}
    people: list[NormPerson] = []
    seen: dict[tuple[object, ...], int] = {}
    for row in table.rows:
        cells = {name: row.cell(column) for name, column in columns.items()}
        try:
            values = {
                name: typed_number(cells[name]) * worth
                for name, (_, worth) in amounts.items()
                if not is_missing(cells[name])
            }
            read = _read_row(cells, values, path.parent, reference)
            person = NormPerson(f"{path}:{row.line}", *read)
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


def _read_row(
    cells: dict[str, str], values: dict[str, float], folder: Path, reference: str
) -> tuple[float, RestRequest]:
    for name in ("age", "eyes", "file"):
        if is_missing(cells[name]):
            raise InputError(f"The cell under '{name}' is empty. Fill it in, or remove the row.")
    eyes = _EYES.get(heading_key(cells["eyes"]).replace("eyes", ""))
    if eyes is None:
        raise InputError(f"'{cells['eyes'][:40]}' is no state of the eyes. Write open or closed.")
    file = folder / Path(cells["file"].replace("\\", "/")).expanduser()
    return check_age(values["age"]), RestRequest(
        file, eyes, values.get("start", 0.0), values.get("stop"),
        parse_reference(cells["reference"]) or reference,
        rate=values.get("rate"), unit=cells["unit"] or None,
    )  # fmt: skip


def _is_header(row: Row) -> bool:
    return all(row.column(_HEADINGS[name]) is not None for name in ("eyes", "file"))
