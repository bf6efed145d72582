"""Writes docs/api.md from the docstrings of the stable Python names."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

PAGE = Path(__file__).resolve().parent.parent / "docs" / "api.md"
_HEAD = """\
# Python API

Generated from the docstrings by `scripts/make_api_page.py`. Amplitudes are in microvolts, times in
seconds and frequencies in hertz. These names [stay stable](development.md#what-stays-stable).
"""
_PACKAGES = ("nfb_app", "nfb_app.dsp", "nfb_app.measures")
# Classes that users get as results or build on, with the members that are meant for them.
_CLASSES = {
    "What the functions return": {
        "nfb_app.eeg.recording.Recording": "rate channels duration read blocks",
        "nfb_app.storage.sessions.session.Session": (
            "protocol segments recording n_samples frames frame_at commands events status summary "
            "marks"
        ),
    },
    "For a driver": {
        "nfb_app.eeg.source.Source": "open read close",
        "nfb_app.eeg.source.Chunk": "",
        "nfb_app.eeg.source.Option": "",
        "nfb_app.eeg.stream.StreamInfo": "",
        "nfb_app.eeg.channels.make_channels": "",
        "nfb_app.eeg.errors.SourceError": "",
    },
}
_SECTION = re.compile(r"^(Parameters|Attributes|Returns|Yields|Raises|Examples)\n-+\n", re.M)


def stable_names() -> Iterator[tuple[str, str, Any]]:
    """(heading, name, object) of each stable name, with a class's members after it."""
    for package in _PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            found = getattr(module, name)
            members = (
                [key for key in vars(found) if key[0] != "_"] if inspect.isclass(found) else []
            )
            documented = [key for key in members if _function(vars(found)[key])]
            yield from _with_members(package, name, found, documented)
    for heading, classes in _CLASSES.items():
        for path, listed in classes.items():
            home, _, name = path.rpartition(".")
            yield from _with_members(
                heading, name, getattr(import_module(home), name), listed.split()
            )


def parameters(found: Any) -> list[str]:
    """The names that a caller can give, for a function or for a class with its own __init__."""
    node = _definition(found)
    if node is None:
        return []
    return [each.arg for each in (*node.args.args, *node.args.kwonlyargs) if each.arg != "self"]


def page() -> str:
    parts, last = [_HEAD], ""
    for heading, name, found in stable_names():
        if heading != last:
            parts.append(f"## {heading}\n")
        last = heading
        parts.append(f"{'####' if '.' in name else '###'} {name}\n")
        if (node := _definition(found)) and not isinstance(found, property | cached_property):
            node.args.args = [each for each in node.args.args if each.arg != "self"]
            for each in (*node.args.args, *node.args.kwonlyargs):
                each.annotation = None  # the types stand in the list below
            parts.append(f"```python\n{name.rpartition('.')[2]}({ast.unparse(node.args)})\n```\n")
        parts.append(_markdown(inspect.getdoc(found) or ""))
    return "\n".join(parts)


def _with_members(
    heading: str, name: str, found: Any, members: list[str]
) -> Iterator[tuple[str, str, Any]]:
    yield heading, name, found
    for member in members:
        yield heading, f"{name}.{member}", inspect.getattr_static(found, member)


def _function(found: Any) -> Any:
    found = getattr(found, "fget", None) or getattr(found, "func", found)
    return found if inspect.isfunction(found) else None


def _definition(found: Any) -> ast.FunctionDef | None:
    if inspect.isclass(found) and found.__name__ in ("Session", "Source"):
        return None  # users never construct these
    function = _function(vars(found).get("__init__") if inspect.isclass(found) else found)
    if function is None or function.__code__.co_filename.startswith("<"):  # a dataclass
        return None
    node = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    assert isinstance(node, ast.FunctionDef)
    return node


def _markdown(docstring: str) -> str:
    """From the NumPy style, in which each entry is a line with its indented explanation."""
    text, *sections = _SECTION.split(docstring)
    parts = [text.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        parts.append(f"**{title}**")
        if title == "Examples":
            parts.append(f"```python\n{body.strip()}\n```")
            continue
        entries = []
        for entry in re.split(r"\n(?=\S)", body.strip()):
            head, _, words = entry.partition("\n")
            name, _, kind = head.partition(" : ")
            entries.append(f"- `{name}`{f' ({kind})' if kind else ''}: {' '.join(words.split())}")
        parts.append("\n".join(entries))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
