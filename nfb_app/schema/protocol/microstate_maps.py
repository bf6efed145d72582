"""Reads a table of microstate maps into the protocol, so that a session needs no other file."""

import math
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from nfb_app.eeg.labels import normalise_name
from nfb_app.eeg.sites import site_name
from nfb_app.eeg.text import read_text
from nfb_app.schema.base import beside_protocol
from nfb_app.schema.protocol.signals import Site

FEWEST_SITES = 8

_Maps = dict[str, dict[Site, float]]


def _read(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str):
        return value
    path = None if value == "baseline" else beside_protocol(value, info)
    return "baseline" if path is None else _parse(read_text(Path(path), 1024 * 1024), path)


def _parse(text: str, path: str) -> dict[str, dict[str, float]]:
    """The sites may run down a column or along a row."""
    lines = [line.replace('"', "").replace("−", "-") for line in text.splitlines()]
    lines = [line for line in lines if line.strip(" \t;,") and not re.match(r"\s*(#|sep=)", line)]
    mark = next((mark for mark in "\t;," if lines and mark in lines[0]), None)
    rows = [[cell.strip() for cell in line.rstrip(" \t;,").split(mark)] for line in lines]
    if len(rows) < 3 or len({len(row) for row in rows}) != 1:
        raise ValueError(
            f"{path} should be a full table: a heading such as `site,A,B,C,D`, then a row a site."
        )
    columns = [list(column) for column in zip(*rows, strict=True)]
    rows = max(rows, columns, key=lambda lines: max(map(_count_sites, lines)))
    (_, *sites), *maps = sorted(rows, key=lambda row: row is not max(rows, key=_count_sites))
    if len(set(map(normalise_name, sites))) < len(sites) or len({row[0] for row in maps}) < len(
        maps
    ):
        raise ValueError(f"{path} names a site or a map twice. Remove one of the two.")
    return {
        name: {site: _number(cell, name, site, path) for site, cell in zip(sites, row, strict=True)}
        for name, *row in maps
    }


def _count_sites(cells: list[str]) -> int:
    return sum(site_name(cell) is not None for cell in cells)


def _number(cell: str, name: str, site: str, path: str) -> float:
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"in {path}, map {name} has '{cell}' at {site}. Write a number.")
    return number


def _comparable(maps: Any) -> Any:
    if maps == "baseline":
        return maps
    if len(maps) < 2 or len({frozenset(values) for values in maps.values()}) != 1:
        raise ValueError("give at least two maps, all with the same sites.")
    for name, values in maps.items():
        if len(values) < FEWEST_SITES or len(set(values.values())) == 1:
            raise ValueError(f"map {name} needs {FEWEST_SITES} sites or more, not all equal.")
    return maps


MicrostateMaps = Annotated[
    _Maps | Literal["baseline"],
    BeforeValidator(_read, json_schema_input_type=dict[str, dict[str, float]] | str),
    AfterValidator(_comparable),
]
