"""The protocol language as JSON Schema, and a way to look keys up in it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from nfb_app.eeg.plugins import FEATURES, TASKS, PluginGroup
from nfb_app.schema.base import Part
from nfb_app.schema.protocol.feature_kinds import load_kind
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.task_kinds import DEFAULT_KIND, load_task_kind
from nfb_app.schema.yaml.band_lists import LIST_KEYS, NEEDS

Node = dict[str, Any]
_USE = {"$ref": "#/$defs/Use"}


@cache
def protocol_schema() -> Node:
    """Gives the JSON schema of a protocol as written, in which `$name` may stand for any value."""
    schema = Protocol.model_json_schema()
    _add_feature_kinds(schema["$defs"])
    schema["properties"]["tasks"]["additionalProperties"] = _task_kinds(schema["$defs"])
    for part in (schema, *schema["$defs"].values()):
        if "description" in part:
            part["description"] = " ".join(part["description"].split())
        part["properties"] = {
            key: _property(node) for key, node in part.get("properties", {}).items()
        }
    schema["$defs"]["Use"] = {"description": "A parameter.", "type": "string", "pattern": r"\$\w"}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _kinds(group: PluginGroup, load: Callable[[str], type[Part]], parts: Node) -> dict[str, Node]:
    """Each kind's schema, with what it refers to put in `parts`. A broken plug-in is left out."""
    kinds = {}
    for name in sorted(group.names()):
        with suppress(*[Exception] * group.is_plugin(name)):
            kinds[name] = load(name).model_json_schema()
            for inner, part in kinds[name].pop("$defs", {}).items():
                parts.setdefault(inner, part)
    return kinds


def _task_kinds(parts: Node) -> Node:
    del parts["Task"]
    titles = []
    for name, own in reversed(_kinds(TASKS, load_task_kind, parts).items()):
        own["properties"]["kind"]["const"] = name
        if name == DEFAULT_KIND:
            own["properties"]["kind"] |= {"default": name, "description": "The default kind."}
            own["required"].remove("kind")
        titles.append(f"{name}_task" if TASKS.is_plugin(name) else own["title"])
        parts[titles[-1]] = own
    return {"anyOf": [{"$ref": f"#/$defs/{title}"} for title in titles]}


def _add_feature_kinds(parts: Node) -> None:
    """A feature is any one of the registered kinds, each of which has the common keys too."""
    kinds = _kinds(FEATURES, load_kind, parts)
    listed = {"anyOf": [{"type": "array"}, {"type": "string"}]}
    parts["Feature"]["properties"]["needs"] = listed | {"description": NEEDS}
    for name, own in kinds.items():
        own["properties"]["needs"] = parts["Feature"]["properties"]["needs"]
        if "band" in own["properties"]:
            own["properties"] |= {k: listed | {"description": t} for k, t in LIST_KEYS.items()}
            own["required"] = [key for key in own["required"] if key != "band"]
        keys = sorted(own["properties"], key=lambda key: key != name)
        parts[name] = own | {"title": name, "properties": {k: own["properties"][k] for k in keys}}
    del parts["Feature"]["additionalProperties"]
    parts["Feature"]["anyOf"] = [{"$ref": f"#/$defs/{name}"} for name in kinds]


def _property(node: Node) -> Node:
    node = dict(node)
    node.pop("title", None)
    outer = {"description": " ".join(node.pop("description", "").split())}
    outer |= {"default": node.pop("default")} if "default" in node else {}
    outer |= {"names": node.pop("names")} if "names" in node else {}
    return outer | _loosened(node)


def _loosened(node: Node) -> Node:
    options = [_inside(dict(option)) for option in node.get("anyOf") or node.get("oneOf") or [node]]
    return {"anyOf": [*options, _USE]}


def _inside(node: Node) -> Node:
    if node.get("type") == "string" and not node.keys() & {"enum", "const"}:
        node["type"] = ["string", "number"]  # a bare number is read as its text
    for key in ("items", "additionalProperties"):
        if isinstance(node.get(key), dict):
            node[key] = _loosened(node[key])
    if "prefixItems" in node:
        node["prefixItems"] = list(map(_loosened, node["prefixItems"]))
    return node


def forms(node: Node) -> Iterator[Node]:
    """Yields every form that may stand at a node, with references followed and lists opened."""
    if node == _USE:
        return
    if "$ref" in node:
        yield from forms(protocol_schema()["$defs"][node["$ref"].rpartition("/")[2]])
        return
    yield node
    for inner in (*node.get("anyOf", ()), *([node["items"]] if "items" in node else ())):
        yield from forms(inner)


def look_up(path: Sequence[str], within: Sequence[Node] = ()) -> list[Node]:
    """The forms of the value under these keys. Places in lists are not part of the path."""
    nodes = list(within) or [protocol_schema()]
    for key in path:
        inner = (n.get("properties", {}).get(key, n.get("additionalProperties")) for n in nodes)
        nodes = [form for node in inner if isinstance(node, dict) for form in forms(node)]
    return nodes


def choices(nodes: Sequence[Node]) -> list[str]:
    """The fixed words that these forms allow."""
    words = []
    for node in nodes:
        words += node.get("enum", []) + ([node["const"]] if "const" in node else [])
        words += ["true", "false"] if node.get("type") == "boolean" else []
    return list(dict.fromkeys(map(str, words)))
