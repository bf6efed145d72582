"""Checks a YAML document against a model, and says what is wrong in plain words."""

import re
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from nfb_app.eeg.errors import nearest, suggest
from nfb_app.schema.yaml.document import Document, Location

M = TypeVar("M", bound=BaseModel)

_EXPECTED = {
    "dict_type": "keys and values, such as {name: value}",
    "model_type": "keys and values, such as {name: value}",
    "model_attributes_type": "keys and values, such as {name: value}",
    "tuple_type": "a list, such as [a, b]",
    "list_type": "a list, such as [a, b]",
    "string_type": "text",
    "int_parsing": "a whole number",
    "int_type": "a whole number",
    "int_from_float": "a whole number",
    "float_parsing": "a number, with a point for decimals",
    "float_type": "a number",
    "bool_parsing": "true or false",
    "bool_type": "true or false",
}


def salvage(model: type[M], document: Document, **context: Any) -> M | None:
    """Note every problem, then drop the faulty parts so that further checks can see the rest."""
    context["keys"] = {}
    for attempt in range(8):
        try:
            return model.model_validate(document.data, context=context)
        except ValidationError as failure:
            errors = failure.errors()
        places = [_locate(document.data, error["loc"]) for error in errors]
        if attempt == 0:
            _report(document, errors, places, context["keys"])
        if () in places:
            break
        # Last first, so that list indexes stay valid.
        for where in sorted(set(places), key=lambda w: [(str(type(k)), k) for k in w])[::-1]:
            document.drop(where)
    return None


def _locate(data: Any, location: Location) -> Location:
    """The part of pydantic's location that exists in the file."""
    found: list[str | int] = []
    for key in location:
        in_list = isinstance(data, list) and isinstance(key, int) and key < len(data)
        if in_list or (isinstance(data, dict) and key in data):
            found.append(key)
            data = data[key]
    return tuple(found)


def _report(
    document: Document,
    errors: list[ErrorDetails],
    places: list[Location],
    keys: dict[tuple[str, str], list[str]],
) -> None:
    for error, where in zip(errors, places, strict=True):
        # A list whose items all failed is also reported as too short.
        if error["type"] == "too_short" and any(p[: len(where)] == where != p for p in places):
            continue
        document.report(where, _describe(error, where, keys))


def _describe(error: ErrorDetails, where: Location, keys: dict[tuple[str, str], list[str]]) -> str:
    kind, given, details = error["type"], error["input"], error.get("ctx", {})
    name = next((key for key in reversed(where) if isinstance(key, str)), "the file")
    shown = "empty" if given is None else repr(given)[:60]
    if kind == "extra_forbidden" and given is None:
        known = keys.get((name, repr(given)), [])
        hint = suggest(name, known) if nearest(name, known) else ""
        return (
            f"Unknown key '{name}'.{hint} Inside {{ }} a comma ends a "
            "value: put a formula or text that holds one in quotes."
        )
    if kind == "extra_forbidden":
        return f"Unknown key '{name}'.{suggest(name, keys.get((name, repr(given)), []))}"
    if kind == "missing":
        key = error["loc"][-1]
        return f"'{key}' is missing from {name}." if isinstance(key, str) else f"{name}: too short."
    if kind == "value_error":
        return f"{name}: {details['error']}"
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", details["expected"]) or [details["expected"]]
        return f"{name} cannot be {shown}.{suggest(str(given), choices)}"
    if kind == "greater_than" and given == 0 and name in ("highpass", "lowpass"):
        return f"{name} cannot be 0. For no filter, write `{name}: off`."
    if kind in _EXPECTED:
        return f"{name} should be {_EXPECTED[kind]}, but is {shown}."
    message = re.sub(r"^(Input|Tuple|String|Dictionary|List) | after validation", "", error["msg"])
    return f"{name} {message}, but is {shown}." if "not" not in message else f"{name} {message}."
