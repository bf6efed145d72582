"""Puts the values of a protocol's parameters where `$name` stands."""

import os
import re
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from pydantic import Field

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.schema.base import Part
from nfb_app.schema.formula import FilledText, as_term
from nfb_app.schema.protocol.derivation import parse_site
from nfb_app.schema.protocol.model import Parameter, Parameters
from nfb_app.schema.quantities import is_none, parse_bands
from nfb_app.schema.yaml.document import MAX_BYTES, Document, FileProblems, Location, parse_yaml
from nfb_app.schema.yaml.validation import salvage

_USE = re.compile(r"\$(\$|[A-Za-z_]\w*)")


class _Head(Part):
    parameters: Parameters = Field(default_factory=dict)


def apply_parameters(
    document: Document, chosen: Mapping[str, object], kept: Mapping[str, Any] | None = None
) -> set[str]:
    """Fill the parameters in, and give the names of those that differ from the file's values.

    Afterwards each parameter's `default` is the value in force. `kept` holds the settings of an
    earlier copy, which are taken as they are; `chosen` may be text as a person typed it.
    """
    written = document.data.pop("parameters", None) or {}
    head = Document(document.name, {"parameters": written}, document.lines, document.problems)
    declared = (salvage(_Head, head) or _Head()).parameters
    defaults = {name: _settled(document, name, p, p.default) for name, p in declared.items()}
    values = defaults | {name: value for name, value in (kept or {}).items() if name in declared}
    for name, value in chosen.items():
        if name not in declared:
            document.raise_problems()
            hint = suggest(name, declared) or " It has none."
            raise InputError(f"{document.name} has no parameter '{name}'.{hint}")
        values[name] = _chosen_value(name, declared[name], value)
    for name, parameter in declared.items():
        value = _settled(document, name, parameter, values[name])
        choices = {str(choice).lower(): choice for choice in parameter.choices}
        values[name] = choices.get(str(value).lower(), value)
        if choices and values[name] not in parameter.choices:
            hint = suggest(str(values[name]), choices)
            document.report(("parameters", name), f"{name} cannot be '{values[name]}'.{hint}")
    document.data = _Filler(document, values).fill(document.data, ())
    document.data["parameters"] = {
        name: parameter.model_dump() | {"default": values[name]}
        for name, parameter in declared.items()
    }
    return {name for name in declared if values[name] != defaults[name]}


def _chosen_value(name: str, parameter: Parameter, value: object) -> Any:
    """Text from the command line or a form is read as the file would have read it."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if not isinstance(value, str):
        return list(value) if isinstance(value, tuple) else value
    if parameter.file:
        return str(Path(value).expanduser().absolute()) if value.strip() else ""
    plain = isinstance(parameter.default, str) or parameter.kind
    if plain and not value.lstrip().startswith("["):
        return value.strip()
    if isinstance(parameter.default, list) and "," in value and "[" not in value:
        value = f"[{value}]"
    try:
        return parse_yaml(value, name).data
    except FileProblems:
        raise InputError(f"'{value}' is not a value for {name}. Check its brackets.") from None


def _settled(document: Document, name: str, parameter: Parameter, value: Any) -> Any:
    """A site or bands, checked and in the one form in which they are stored."""
    try:
        if parameter.kind == "site":
            optional = is_none(parameter.default) and is_none(value)
            if not optional:
                listed = value if isinstance(value, list) else [value]
                parse_site("" if is_none(value) else ", ".join(map(str, listed)))
            return "" if optional else value
        if parameter.kind is None:
            return value
        bands = [[_tidy(edge) for edge in band] for band in parse_bands(value)]
        if parameter.kind == "bands":
            return bands
        if len(bands) > 1:
            raise ValueError("it takes one band, such as 12-15.")
        return bands[0] if bands else "none"
    except ValueError as error:
        document.report(("parameters", name), f"{name}: {error}")
        document.raise_problems()


def _tidy(hertz: float) -> float:
    """Removes the rounding noise that adding steps of 0.1 Hz leaves, and gives 12 for 12.0."""
    return round(hertz) if round(hertz, 9).is_integer() else round(hertz, 9)


class _Filler:
    def __init__(self, document: Document, values: dict[str, Any]) -> None:
        self._document = document
        self._values = values
        self._added = 0

    def fill(self, node: Any, where: Location) -> Any:
        if isinstance(node, dict):
            return {key: self.fill(item, (*where, key)) for key, item in node.items()}
        if isinstance(node, list):
            return [self.fill(item, (*where, index)) for index, item in enumerate(node)]
        if not isinstance(node, str) or "$" not in node:
            return node
        whole = _USE.fullmatch(node.strip())
        if whole and whole[1] in self._values:
            return deepcopy(self._use(whole[1], where))  # faulty parts are dropped in place
        filled = FilledText(_USE.sub(lambda match: self._text(match[1], where), node))
        filled.as_formula = _USE.sub(lambda m: as_term(str(self._values.get(m[1], m[0]))), node)
        return filled

    def _use(self, name: str, where: Location) -> Any:
        value = self._values[name]
        self._added += len(repr(value))
        if self._added > 4 * MAX_BYTES:
            self._document.report(where, "Filled in, the parameters are over the size limit.")
            self._document.raise_problems()
        self._document.origins[where] = name
        self._document.uses.setdefault(name, []).append(where)
        return value

    def _text(self, name: str, where: Location) -> str:
        if name == "$":
            return "$"
        if name in self._values:
            return str(self._use(name, where))
        self._document.report(
            where, f"There is no parameter '{name}'.{suggest(name, self._values)}"
        )
        self._document.silenced.add(where)
        return f"${name}"
