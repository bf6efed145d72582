"""A set-up as a protocol file of its own: the same text, with the chosen values as its defaults."""

import io
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.files import staged
from nfb_app.schema.loading import find_protocol, load_protocol, parse_protocol
from nfb_app.storage.participants.register import check_id, tidy

# A preset's summary names its own site and bands, so it is no longer true once these change.
_DESCRIBED = {"site", "band", "more_bands", "inhibits", "site2"}


def cards_dir() -> Path:
    return data_dir() / "protocols"


def text_with(key: str, settings: Mapping[str, str], name: str | None = None) -> str:
    """The protocol's file with `settings` written into it. Its comments are kept."""
    protocol, folder = load_protocol(key, settings), find_protocol(key).absolute().parent
    if not settings and name is None:
        return protocol.text
    yaml = YAML()
    yaml.preserve_quotes, yaml.width = True, 1000
    yaml.indent(mapping=2, sequence=4, offset=2)
    document = yaml.load(protocol.text)
    values: dict[str, Any] = {setting: protocol.settings[setting] for setting in settings}
    if name is not None:  # it will lie in another folder
        files = {n: p.default for n, p in protocol.parameters.items() if p.file and p.default}
        values |= {setting: str(folder / str(path)) for setting, path in files.items()}
        document["name"] = name
    for setting, value in values.items():
        declared = document["parameters"][setting]
        written = yaml.load(json.dumps(value, ensure_ascii=False))  # so that lists stay on one line
        if isinstance(declared, dict) and "default" in declared:
            declared["default"] = written
        else:
            document["parameters"][setting] = written
    if _DESCRIBED & settings.keys() and "summary" in document:
        document["summary"] = f"Based on {protocol.name.replace('$', '$$')}."
    text = io.StringIO()
    yaml.dump(document, text)
    return text.getvalue()


def save_card(key: str, settings: Mapping[str, str], name: str, replace: bool = False) -> Path:
    name = tidy(name)
    if not 0 < len(name) <= 80:
        raise InputError("Give the card a name of 1 to 80 characters.")
    path = cards_dir() / f"{file_stem(name)}.yaml"
    if path.exists() and not replace:
        raise InputError(f"There is a card '{path.stem}' already. Rename this, or replace that.")
    # Names that differ only in signs, such as 'SMR 1.5' and 'SMR 1-5', share a file's name.
    if path.exists() and (other := _name_in(path)).casefold() not in ("", name.casefold()):
        raise InputError(f"That would replace the card '{other}'. Give its name, or another one.")
    text = text_with(key, settings, name.replace("$", "$$"))
    parse_protocol(text, name=path.name, folder=path.parent)
    with staged(path, replace=True) as file:
        file.write_text(text, "utf-8")
    return path


def _name_in(card: Path) -> str:
    try:
        return load_protocol(card).name
    except InputError:
        return ""


def file_stem(name: str) -> str:
    """A name for a file that every system allows."""
    stem = re.sub(r"[^\w+]+", "-", name.casefold()).strip("-")[:80] or "protocol"
    if stem.isascii() and stem.isalnum() and len(stem) <= 4:
        try:
            check_id(stem)
        except InputError:  # Windows reserves names such as con and aux
            return f"{stem}-protocol"
    return stem
