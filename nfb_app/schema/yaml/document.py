"""Reads YAML that people typed: with line numbers, strict keys and bounded size."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from nfb_app.eeg.errors import InputError

MAX_BYTES = 128 * 1024
MAX_VALUES = 20_000  # counted with every alias written out
MAX_DEPTH = 24

Location = tuple[str | int, ...]
T = TypeVar("T")

_INTEGER = re.compile(r"[-+]?(0|[1-9]\d{0,17})")
_DECIMAL = re.compile(r"[-+]?(\d+\.\d*|\.\d+|[1-9]\d*|0)([eE][-+]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}


@dataclass(frozen=True, order=True)
class Problem:
    line: int
    message: str
    fails: bool = False  # for a warning: the file loads, but no session can run it
    parameter: str = ""  # that the faulty value comes from
    cause: str = ""  # with a parameter: the message without the key and the parameter's name


class FileProblems(InputError):
    """Everything that is wrong with one file, as FILE:LINE: message."""

    def __init__(self, name: str, problems: list[Problem]) -> None:
        self.problems = sorted(set(problems))
        super().__init__("\n".join(f"{name}:{p.line}: {p.message}" for p in self.problems))


@dataclass
class Document:
    name: str
    data: Any = None
    lines: dict[Location, int] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    # The parameter from which a value came, if it is not from its own line.
    origins: dict[Location, str] = field(default_factory=dict)
    # Values whose problem is already reported; anything more about them would be noise.
    silenced: set[Location] = field(default_factory=set)
    # What is allowed, but probably not what the author meant.
    warnings: list[Problem] = field(default_factory=list)
    # The places, as the file has them, at which each parameter is used.
    uses: dict[str, list[Location]] = field(default_factory=dict)
    # Parts of the file that the present values of the parameters leave out.
    left_out: set[Location] = field(default_factory=set)

    def report(self, where: Location, message: str) -> None:
        """Note a problem at the deepest part of `where` that the file has."""
        self.problems += self._located(where, message)

    def warn(self, where: Location, message: str, fails: bool = False) -> None:
        self.warnings += [replace(one, fails=fails) for one in self._located(where, message)]

    def _located(self, where: Location, message: str) -> list[Problem]:
        around = [where[:n] for n in range(len(where), -1, -1)]
        if self.silenced.intersection(around):
            return []
        line = next((self.lines[part] for part in around if part in self.lines), 1)
        origin = next((self.origins[part] for part in around if part in self.origins), "")
        if not origin:
            return [Problem(line, message)]
        key = next((key for key in reversed(where) if isinstance(key, str)), "")
        told = f"{message} (The value comes from the parameter '{origin}'.)"
        return [Problem(line, told, parameter=origin, cause=message.removeprefix(f"{key}: "))]

    def move(self, moves: Mapping[Location, Location]) -> None:
        """Let messages about each new place point to the old place that it was made from."""
        moves = {new: old for new, old in moves.items() if new != old}
        if moves:
            self.lines = _moved(self.lines, moves)
            self.origins = _moved(self.origins, moves)
            self.silenced = set(_moved(dict.fromkeys(self.silenced), moves))

    def raise_problems(self) -> None:
        if self.problems:
            raise FileProblems(self.name, self.problems)

    def drop(self, where: Location) -> None:
        """Remove a faulty value, so that the rest can still be checked."""
        parent = self.data
        for key in where[:-1]:
            parent = parent[key]
        del parent[where[-1]]
        last, depth = where[-1], len(where) - 1
        if not isinstance(last, int):
            return
        moved = {}
        for path, line in self.lines.items():
            index = path[depth] if len(path) > depth and path[:depth] == where[:-1] else None
            if not isinstance(index, int) or index < last:
                moved[path] = line
            elif index > last:
                moved[(*path[:depth], index - 1, *path[depth + 1 :])] = line
        self.lines = moved


def _moved(places: dict[Location, T], moves: Mapping[Location, Location]) -> dict[Location, T]:
    result = {at: x for at, x in places.items() if not any(at[: len(n)] == n for n in moves)}
    for new, old in moves.items():
        result |= {(*new, *at[len(old) :]): x for at, x in places.items() if at[: len(old)] == old}
    return result


def parse_yaml(text: str, name: str) -> Document:
    """Plain dicts, lists and scalars. Duplicate keys are noted; broken YAML raises at once."""
    document = Document(name)
    if len(text) > MAX_BYTES:
        raise FileProblems(name, [Problem(1, f"Longer than the limit of {MAX_BYTES // 1024} kB.")])
    # Word processors and web pages put these where spaces were typed.
    text = text.replace("\u00a0", " ").replace("\u202f", " ").replace("\u200b", "")
    try:
        _Builder(document, YAML(typ="safe", pure=True).parse(text)).build()
    except YAMLError as error:
        raise FileProblems(name, [_syntax_problem(error, text)]) from None
    return document


def _syntax_problem(error: YAMLError, text: str) -> Problem:
    if not isinstance(error, MarkedYAMLError) or error.problem_mark is None:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        return Problem(line, "There is a character here that is not text. Remove it.")
    if "'\\t'" in str(error.problem):
        return Problem(error.problem_mark.line + 1, "A tab cannot be used here. Use spaces.")
    opened = error.context_mark.line + 1 if error.context_mark else None
    if opened and "flow" in str(error.context) and error.problem_mark.line >= opened:
        bracket = "{" if "mapping" in str(error.context) else "["
        found = f"line {error.problem_mark.line + 1} cannot be read as part of it"
        text = f"This is not valid YAML: the {bracket} here is still open, and {found}."
        return Problem(opened, f"{text} Check the brackets, commas and quotes.")
    since = f" in the part that starts on line {opened}" if opened else ""
    return Problem(
        error.problem_mark.line + 1,
        f"This is not valid YAML ({error.problem}). Check the indentation, brackets and "
        f"quotes{since}; put text that holds a colon in quotes.",
    )


def _scalar(event: Any) -> Any:
    text = str(event.value)
    if event.style is not None:
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _DECIMAL.fullmatch(text) else _WORDS.get(text.lower(), text)


class _Builder:
    """Builds from the parser's events, so that limits apply before anything is expanded."""

    def __init__(self, document: Document, stream: Iterator[Any]) -> None:
        self._document = document
        self._stream = stream
        self._anchors: dict[str, Any] = {}
        self._count = 0
        self._line = 1

    def build(self) -> None:
        documents = 0
        for event in self._stream:
            if isinstance(event, events.NodeEvent):
                value = self._node(event, ())
                if value is None:
                    continue
                documents += 1
                if documents > 1:
                    raise self._refusal("A file holds one document. Remove the '---' above.")
                self._document.data = value

    def _refusal(self, message: str) -> FileProblems:
        return FileProblems(self._document.name, [Problem(self._line, message)])

    def _spend(self, where: Location) -> None:
        self._count += 1
        if self._count > MAX_VALUES:
            raise self._refusal(
                f"With its aliases written out, the file is over the limit of {MAX_VALUES:,} "
                "values. Use fewer aliases."
            )
        if len(where) > MAX_DEPTH:
            raise self._refusal(f"Nested deeper than the limit of {MAX_DEPTH} levels.")

    def _node(self, event: Any, where: Location) -> Any:
        self._line = event.start_mark.line + 1
        self._document.lines.setdefault(where, self._line)
        self._spend(where)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._refusal(f"There is no finished &{event.anchor} above this alias.")
            return self._copy(self._anchors[event.anchor], where)
        if event.tag is not None:
            raise self._refusal("Tags such as !!name are not used here. Remove it or add quotes.")
        if isinstance(event, events.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, events.SequenceStartEvent):
            value = [self._node(item, (*where, i)) for i, item in enumerate(self._children())]
        else:
            value = self._mapping(where)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._stream), events.CollectionEndEvent):
            yield event

    def _mapping(self, where: Location) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for event in self._children():
            self._line = line = event.start_mark.line + 1
            if not isinstance(event, events.ScalarEvent):
                raise self._refusal("A key must be a plain word.")
            key = str(event.value)
            first = self._document.lines.setdefault((*where, key), line)
            if key in result:
                message = f"'{key}' is given twice (first on line {first}). Remove one."
                self._document.problems.append(Problem(line, message))
            result.setdefault(key, self._node(next(self._stream), (*where, key)))
        if isinstance(result.get("<<"), dict):
            return dict(result.pop("<<")) | result
        return result

    def _copy(self, value: Any, where: Location) -> Any:
        self._spend(where)
        if isinstance(value, dict):
            return {key: self._copy(item, (*where, key)) for key, item in value.items()}
        if isinstance(value, list):
            return [self._copy(item, (*where, i)) for i, item in enumerate(value)]
        return value
