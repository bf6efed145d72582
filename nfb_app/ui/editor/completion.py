"""What may be typed at a place in a protocol that is not finished, and so cannot be parsed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from nfb_app.schema.json_schema import Node, choices, look_up

_TOKEN = re.compile(r""""[^"]*"?|(?<![\w])'[^']*'?|(?<!\S)#.*|(?P<key>\w+):(?=\s|$)|[{}\[\],]""")
_NAMES_FROM = {
    **dict.fromkeys(("feature", "score", "formula", "value", "gate"), "features"),
    "task": "tasks",
}


@dataclass(frozen=True)
class CursorPlace:
    path: tuple[str, ...]  # the keys above it; for a value, its own key too
    at_key: bool


class _Scanner:
    def __init__(self) -> None:
        self._block: list[tuple[int, str]] = []  # (column, key)
        self._flow: list[list[str]] = []  # each open bracket, then the key within it
        self._in_value = False

    @property
    def place(self) -> CursorPlace:
        path = [key for _, key in self._block] + [k for _, *keys in self._flow for k in keys]
        at_key = self._flow[-1] == ["{"] if self._flow else not self._in_value
        return CursorPlace(tuple(path), at_key)

    def read(self, line: str) -> Iterator[tuple[str, ...]]:
        """Gives the path of each key on the line."""
        column = len(line) - len(line.lstrip(" -"))
        if not column and _TOKEN.match(line):  # a bracket left open ends with its section
            self._flow = []
        if not self._flow:
            self._block = [(at, key) for at, key in self._block if at < column]
            self._in_value = False
        for token in _TOKEN.finditer(line):
            text, key = token[0], token["key"]
            if key and self.place.at_key:
                if self._flow:
                    self._flow[-1].append(key)
                else:
                    self._block.append((column, key))
                    self._in_value = True
                yield self.place.path
            elif text in ("{", "[") and (self._flow or line[: token.start()].rstrip()[-1:] in ":-"):
                self._flow.append([text])
            elif text in ("}", "]") and self._flow:
                self._flow.pop()
            elif text == "," and self._flow:
                del self._flow[-1][1:]


def _scan(text: str, scanner: _Scanner) -> list[tuple[str, ...]]:
    lines = (line for line in text.split("\n") if line.strip()[:1] not in ("", "#"))
    return [path for line in lines for path in scanner.read(line)]


def place_at(text: str, position: int) -> CursorPlace:
    above, _, line = text[:position].rpartition("\n")
    scanner = _Scanner()
    _scan(above, scanner)
    list(scanner.read(line))
    return scanner.place


def word_before(text: str, position: int) -> str:
    match = re.search(r"\$?\w*$", text[max(0, position - 80) : position].rpartition("\n")[2])
    return match[0] if match else ""


def _look_up(text: str, path: tuple[str, ...]) -> list[Node]:
    """Within a feature whose kind has been typed, only that kind's keys are found."""
    if len(path) < 2 or path[0] != "features":
        return look_up(path)
    typed = {found[-1] for found in _scan(text, _Scanner()) if found[:-1] == path[:2]}
    kinds = [node for node in look_up(path[:2]) if node.get("title") in typed]
    return look_up(path[2:], kinds) if kinds else look_up(path)


def completions(text: str, position: int) -> list[str]:
    """Lists the completions of the word before `position`. A key comes with its colon."""
    word, place = word_before(text, position), place_at(text, position)

    def declared(section: str) -> list[str]:
        return [path[1] for path in _scan(text, _Scanner()) if path[:-1] == (section,)]

    nodes = _look_up(text, place.path)
    if word.startswith("$"):
        words = [f"${name}" for name in declared("parameters")]
    elif place.at_key:
        words = [f"{key}: " for node in nodes for key in node.get("properties", ())]
    else:
        key = place.path[-1] if place.path else ""
        sections = [node.get("names", _NAMES_FROM.get(key)) for node in nodes]
        words = choices(nodes) + [
            name for s in dict.fromkeys(sections) if s for name in declared(s)
        ]
    return [one for one in dict.fromkeys(words) if one.startswith(word) and one != word]


def help_at(text: str, position: int) -> str:
    """What the key at this place means."""
    rest = re.match(r"\w*:?", text[position : position + 80])
    path = place_at(text, position + (rest.end() if rest else 0)).path
    for end in range(len(path), 0, -1):
        if meaning := next(
            (n["description"] for n in _look_up(text, path[:end]) if "description" in n), ""
        ):
            return f"{path[end - 1]}: {meaning}"
    return ""
