"""Loads protocols from files, from text and from the shipped set."""

import os
from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.text import read_text
from nfb_app.schema.protocol.checks import check_names, check_whole
from nfb_app.schema.protocol.first_release import with_earlier_defaults
from nfb_app.schema.protocol.labels import has_classic_names
from nfb_app.schema.protocol.model import FORMAT, Origin, Protocol
from nfb_app.schema.warnings import add_warnings
from nfb_app.schema.yaml.band_lists import write_out
from nfb_app.schema.yaml.document import MAX_BYTES, Document, parse_yaml
from nfb_app.schema.yaml.parameters import apply_parameters
from nfb_app.schema.yaml.validation import salvage


def shipped_protocols() -> dict[str, Path]:
    """The protocols that the console offers as cards, by name."""
    return dict(sorted((path.stem, path) for path in _shipped_folder().glob("*.yaml")))


def example_protocols() -> dict[str, Path]:
    """The examples after published designs, by names such as `examples/gamma`."""
    paths = (_shipped_folder() / "examples").glob("*.yaml")
    return dict(sorted((f"examples/{path.stem}", path) for path in paths))


def _shipped_folder() -> Path:
    return Path(str(files("nfb_app.protocols")))


def find_protocol(protocol: str | os.PathLike[str]) -> Path:
    """The file that a shipped name, an example's name or a path stands for."""
    shipped = shipped_protocols()
    if protocol not in shipped and not os.path.isfile(protocol):  # noqa: PTH113 (as below)
        shipped |= example_protocols()
    if isinstance(protocol, str) and protocol in shipped:
        return shipped[protocol]
    path = Path(protocol)
    if not os.path.exists(path):  # noqa: PTH110 (it also answers for names that are too long)
        hint = " Check the path." if path.suffix else suggest(str(protocol), shipped)
        raise InputError(f"'{protocol}' is neither a shipped protocol nor a file.{hint}")
    return path


def load_protocol(
    protocol: str | os.PathLike[str], parameters: Mapping[str, object] | None = None
) -> Protocol:
    """Loads and checks a protocol.

    Parameters
    ----------
    protocol : str or path
        A shipped name such as "smr", an example such as "examples/gamma", or a YAML file.
    parameters : dict, optional
        Values for the protocol's named parameters, either as Python values or as the text that
        `--set` takes: `{"baseline": "30 s", "band": [15, 18]}`. Those that are left out keep the
        file's defaults.

    Returns
    -------
    Protocol
        It has an attribute for each key of the file, with durations in seconds and bands in Hz.
        `settings` holds the value of each parameter, and `warnings` what is allowed but probably
        not meant.

    Raises
    ------
    InputError
        If the file cannot be read, a parameter is unknown or the protocol is not valid. The
        text has one line for each problem, as FILE:LINE: message.
    """
    path = find_protocol(protocol)
    text = read_text(path, MAX_BYTES)
    return parse_protocol(text, parameters, name=str(protocol), folder=path.absolute().parent)


def parse_protocol(
    text: str,
    parameters: Mapping[str, object] | None = None,
    *,
    name: str = "protocol",
    folder: Path | None = None,
) -> Protocol:
    """A protocol from YAML text. Relative paths in it start from `folder`."""
    return _parse(text, parameters or {}, {}, Origin(name, folder))


def with_parameters(protocol: Protocol, parameters: Mapping[str, object]) -> Protocol:
    """The protocol loaded again from its text, with `parameters` set on top of its settings."""
    if not protocol.text:
        raise InputError("The text of this protocol was not kept, so it cannot be set anew.")
    return _parse(protocol.text, parameters, protocol.settings, protocol._origin)


def _parse(
    text: str, parameters: Mapping[str, object], kept: Mapping[str, Any], origin: Origin
) -> Protocol:
    document, folder = parse_yaml(text, origin.name), origin.folder
    _check_format(document)
    changed = apply_parameters(document, parameters, kept)
    write_out(document)
    _note_spelling(document.data)
    declared = _declared(document.data)
    protocol = salvage(Protocol, document, folder=folder)
    if protocol is not None:
        intact = not document.problems
        dropped = declared - {*protocol.signals, *protocol.features, *protocol.tasks}
        dropped -= {*protocol.difficulty.columns, *(["decoder"] if protocol.decoder else [])}
        for where, message in check_names(protocol, dropped):
            document.report(where, message)
        for where, message in check_whole(protocol) if intact else ():
            document.report(where, message)
    document.raise_problems()
    assert protocol is not None
    add_warnings(protocol, document, changed)
    if protocol.hand == "left":
        display = protocol.display.model_copy(update={"mirror": not protocol.display.mirror})
        protocol = protocol.model_copy(update={"display": display})
    protocol._text = text
    protocol._origin = replace(origin, warnings=tuple(sorted(set(document.warnings))))
    return protocol


def restore_protocol(
    resolved: Mapping[str, Any], text: str = "", folder: str | Path | None = None
) -> Protocol:
    """A protocol from its `model_dump(mode="json")`, as sessions store it.

    Only `with_parameters` needs its `text`, and the `folder` from which paths in that text start.
    """
    try:
        protocol = Protocol.model_validate(
            with_earlier_defaults(resolved), context={"stored": True}
        )
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(
            f"The stored protocol is damaged or from a newer version ({where}: {first['msg']}). "
            "Update nfb-app, or restore the session from a backup."
        ) from None
    protocol._text = text
    protocol._origin = Origin(folder=Path(folder) if folder else None)
    return protocol


def _check_format(document: Document) -> None:
    if not isinstance(document.data, dict):
        document.report((), f"This is not a protocol. One starts with `format: {FORMAT}`.")
        document.raise_problems()
    version = document.data.get("format")
    if isinstance(version, int) and version > FORMAT:
        message = f"This file has format {version}, and only {FORMAT} is known. Update nfb-app."
        document.report(("format",), message)
        document.raise_problems()
    if str(version) != str(FORMAT):
        document.report(("format",), f"The file needs the line `format: {FORMAT}`.")
    document.data["format"] = FORMAT


def _note_spelling(data: dict[str, Any]) -> None:
    """The model spells T3 as T7, so how it was typed has to be noted before."""
    signals = data.get("signals")
    if isinstance(signals, dict) and has_classic_names(str(list(signals.values()))):
        data.setdefault("site_names", "classic")


def _declared(data: dict[str, Any]) -> set[str]:
    """Names that the file gives, whether or not their definitions are sound."""
    sections = [data.get(key) for key in ("signals", "features", "tasks")]
    difficulty = data.get("difficulty")
    table = difficulty.get("table") if isinstance(difficulty, dict) else None
    sections += table if isinstance(table, list) else []
    names = {name for section in sections if isinstance(section, dict) for name in section}
    return (names - {"level"}) | ({"decoder"} if data.get("decoder") else set())
