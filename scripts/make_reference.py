"""Writes the protocols' JSON Schema, and the reference page that follows from it."""

import json
from pathlib import Path
from typing import Any

from nfb_app.schema.json_schema import Node, choices, forms, protocol_schema

ROOT = Path(__file__).resolve().parent.parent
_HEAD = """\
# Protocol reference

Generated from [the JSON Schema](../protocols/protocol.schema.json) by `scripts/make_reference.py`.
The [guide](protocol-language.md) explains the language. `$name` may stand for any value, and a
default that is a time is in seconds.
"""


def files() -> dict[Path, str]:
    schema = protocol_schema()
    parts = {"Protocol": schema}
    for part in (queue := [schema]):
        for name in _named([part["properties"], part.get("anyOf")]):
            if name not in parts and schema["$defs"][name].get("properties"):
                parts[name] = schema["$defs"][name]
                queue.append(parts[name])
    page = "\n".join([_HEAD, *(_section(name, parts) for name in parts)])
    return {
        ROOT / "protocols" / "protocol.schema.json": json.dumps(schema, ensure_ascii=False) + "\n",
        ROOT / "docs" / "protocol-reference.md": page,
    }


def _named(node: Any) -> list[str]:
    if isinstance(node, dict):
        own = [node["$ref"].rpartition("/")[2]] if "$ref" in node else []
        return own + _named(list(node.values()))
    return [name for item in node for name in _named(item)] if isinstance(node, list) else []


def _section(name: str, parts: dict[str, Node]) -> str:
    part = parts[name]
    lines = [
        f"## {name}\n",
        f"{part['description']}\n",
        "| Key | Default | Meaning |",
        "|---|---|---|",
    ]
    kinds = _named(parts["Feature"]["anyOf"])
    if name == "Feature":
        listed = ", ".join(f"[{kind}](#{kind})" for kind in kinds)
        lines.insert(2, f"The kinds are {listed}. Each also takes these keys:\n")
    for key, node in part["properties"].items():
        if name in kinds and key in parts["Feature"]["properties"]:
            continue
        default = node.get("default")
        plain = isinstance(default, str | int | float) and default != ""
        shown = (
            f"`{str(default).lower() if isinstance(default, bool) else default}`" if plain else ""
        )
        words = [word for word in choices(list(forms(node))) if word not in ("true", "false")]
        links = [f"[{n}](#{n.lower()})" for n in dict.fromkeys(_named(node)) if n in parts]
        meaning = [
            node["description"],
            f"Words: {', '.join(f'`{word}`' for word in words)}." * bool(words),
            f"See {', '.join(links)}." * bool(links),
        ]
        needed = "required" if key in part.get("required", ()) else shown
        lines.append(f"| `{key}` | {needed} | {' '.join(filter(None, meaning))} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, "utf-8", newline="\n")
