"""The user's norms: one file each, in the folder `norms` of the data folder."""

import re
from itertools import count
from pathlib import Path

import msgspec

from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.files import staged
from nfb_app.eeg.limits import json_bytes
from nfb_app.schema.norms.model import FORMAT, Norms

SUFFIX = ".norms.json"
MAX_BYTES = 64 << 20
_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][a-z0-9_-]{0,39}", re.IGNORECASE)
HOW_TO_GET = "Import or build some under Brain maps in the console, or with `nfb norms`."


class _Version(msgspec.Struct):
    format: int


def norms_dir() -> Path:
    return data_dir() / "norms"


def norm_names() -> list[str]:
    return sorted(path.name.removesuffix(SUFFIX) for path in norms_dir().glob(f"*{SUFFIX}"))


def norms_path(name: str) -> Path:
    names = {known.lower(): known for known in norm_names()}
    if name.lower() not in names:
        hint = suggest(name, names.values()) or f" {HOW_TO_GET}"
        raise InputError(f"There are no norms called '{name}'.{hint}")
    return norms_dir() / f"{names[name.lower()]}{SUFFIX}"


def load_norms(name: str) -> Norms:
    path = norms_path(name)
    return msgspec.structs.replace(read_norms(path), name=path.name.removesuffix(SUFFIX))


def read_norms(path: Path) -> Norms:
    try:
        content = json_bytes(path, MAX_BYTES)
        if (version := msgspec.json.decode(content, type=_Version).format) > FORMAT:
            raise InputError(f"{path} has format {version}, which is too new. Update nfb-app.")
        norms = msgspec.json.decode(content, type=Norms)
        if not norms.groups:
            raise msgspec.DecodeError("it is empty")
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise InputError(
            f"{path} is damaged, or is no norm file ({error}). Restore it from a backup, or "
            "import or build the norms again."
        ) from None
    return norms


def check_new_name(name: str) -> None:
    """Norms are never replaced, so that a name on an old map keeps its meaning."""
    if not _NAME.fullmatch(name) or name.lower() in ("none", "off", "no"):
        raise InputError(
            f"{name[:60]!r} cannot name norms. Use up to 40 letters (A-Z), digits, '-' and '_', "
            "such as clinic-2026."
        )
    if name.lower() in map(str.lower, norm_names()):
        raise InputError(
            f"There are norms called '{name}' already, and they are never overwritten. "
            "Choose another name."
        )


def remove_norms(name: str) -> Path:
    """Moves them out of use, to a file from which they can be imported again."""
    path = norms_path(name)
    folder = data_dir() / "removed-norms"
    target = next(p for n in count(1) if not (p := folder / f"{n}-{path.name}").exists())
    try:
        folder.mkdir(exist_ok=True)
        return path.rename(target)
    except OSError as error:
        raise InputError(f"{path} cannot be moved ({error.strerror}). Check its access.") from None


def save_norms(norms: Norms) -> Path:
    check_new_name(norms.name)
    path = norms_dir() / f"{norms.name}{SUFFIX}"
    with staged(path) as file:
        file.write_bytes(msgspec.json.encode(norms))
    return path
