"""Formulas: arithmetic on named numbers. They are parsed into a tree and never run as Python."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from nfb_app.eeg.errors import suggest

MAX_LENGTH = 400

Values = Mapping[str, float]
_Node = Callable[[Values], float]


def _strict(function: Callable[..., Any]) -> Callable[..., float]:
    """min, max and comparisons would otherwise turn a missing value into a real one."""
    return lambda *xs: math.nan if any(x != x for x in xs) else float(function(*xs))


def _mean_of_present(*xs: float) -> float:
    present = [x for x in xs if x == x]
    return sum(present) / len(present)


# name: (function, fewest arguments, most)
FUNCTIONS: dict[str, tuple[Callable[..., float], int, int]] = {
    "abs": (abs, 1, 1),
    "sqrt": (math.sqrt, 1, 1),
    "exp": (math.exp, 1, 1),
    "log": (math.log, 1, 1),
    "log2": (math.log2, 1, 1),
    "log10": (math.log10, 1, 1),
    "min": (_strict(min), 2, 99),
    "max": (_strict(max), 2, 99),
    "mean": (_mean_of_present, 1, 99),
    "clip": (_strict(lambda x, low, high: min(max(x, low), high)), 3, 3),
}
# These take a feature's name, and look up what the engine remembers of it.
MEMORIES = ("baseline_mean", "baseline_sd", "z", "at_start")

_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.Lt: _strict(operator.lt),
    ast.LtE: _strict(operator.le),
    ast.Gt: _strict(operator.gt),
    ast.GtE: _strict(operator.ge),
    ast.Eq: _strict(operator.eq),
    ast.NotEq: _strict(operator.ne),
    ast.And: _strict(lambda a, b: bool(a and b)),
    ast.Or: _strict(lambda a, b: bool(a or b)),
}


def memory_key(function: str, feature: str) -> str:
    return f"{function}({feature})"


class Formula:
    """A parsed formula, called with values by name. Anything undefined, like 1 / 0, gives NaN."""

    def __init__(self, text: str) -> None:
        self.names: set[str] = set()
        self.live_names: set[str] = set()  # those whose present value is used
        self.remembered: set[tuple[str, str]] = set()  # (function, feature)
        if len(text) > MAX_LENGTH:
            raise ValueError(f"a formula is limited to {MAX_LENGTH} characters. Split it up.")
        plain = " ".join(text.split()).replace("^", "**").replace("×", "*").replace("−", "-")
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(plain, mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            if share := re.fullmatch(r"(\d+(?:\.\d+)?) ?%", plain):
                raise ValueError(
                    f"a formula has no per cent sign. For {plain}, write {float(share[1]) / 100:g}."
                    f" For a rule that is met {plain} of the time, write `{{share: {plain}}}`."
                ) from None
            cut = " If it has a comma, put it in quotes." * (text.count("(") > text.count(")"))
            raise ValueError(
                f"'{text}' is not a formula. Check its brackets and operators.{cut}"
            ) from None
        self._root = self._build(tree.body)

    def __call__(self, values: Values) -> float:
        try:
            result = self._root(values)
        except (ArithmeticError, ValueError):
            return math.nan
        return result if math.isfinite(result) else math.nan

    @property
    def needs_baseline(self) -> bool:
        return any(function != "at_start" for function, _ in self.remembered)

    def _build(self, node: ast.expr) -> _Node:
        match node:
            case ast.Constant(value=int() | float() as value):
                number = float(str(value + 0))  # by way of text, a huge integer is inf
                return lambda values: number
            case ast.Name(id=name):
                self.names.add(name)
                self.live_names.add(name)
                return lambda values: values.get(name, math.nan)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                inner, factor = self._build(operand), -1 if isinstance(sign, ast.USub) else 1
                return lambda values: factor * inner(values)
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return self._join(ast.Eq(), operand, ast.Constant(0))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
                return self._join(op, left, right)
            case ast.Compare(left=left, ops=[op], comparators=[right]) if type(op) in _OPERATORS:
                return self._join(op, left, right)
            case ast.BoolOp(op=op, values=[left, *rest]):
                return self._join(op, left, rest[0] if len(rest) == 1 else ast.BoolOp(op, rest))
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
                return self._call(name, arguments)
        raise ValueError(
            f"'{ast.unparse(node)}' cannot be part of a formula. Use numbers (with a point for "
            "decimals), names, + - * / ^, comparisons and functions."
        )

    def _join(self, op: ast.AST, left: ast.expr, right: ast.expr) -> _Node:
        function, first, second = _OPERATORS[type(op)], self._build(left), self._build(right)
        return lambda values: function(first(values), second(values))

    def _call(self, name: str, arguments: list[ast.expr]) -> _Node:
        if name in MEMORIES:
            if len(arguments) != 1 or not isinstance(arguments[0], ast.Name):
                raise ValueError(f"{name}() takes the name of one feature.")
            return self._memory(name, arguments[0].id)
        if name not in FUNCTIONS:
            hint = suggest(name, [*FUNCTIONS, *MEMORIES])
            raise ValueError(f"there is no function '{name}'.{hint}")
        function, fewest, most = FUNCTIONS[name]
        if not fewest <= len(arguments) <= most:
            count = fewest if fewest == most else f"at least {fewest}"
            raise ValueError(f"{name}() takes {count} argument(s), not {len(arguments)}.")
        nodes = [self._build(argument) for argument in arguments]
        return lambda values: function(*[node(values) for node in nodes])

    def _memory(self, function: str, feature: str) -> _Node:
        self.names.add(feature)
        if function == "z":
            self.live_names.add(feature)
            mean, sd = self._memory("baseline_mean", feature), self._memory("baseline_sd", feature)
            return lambda values: (values.get(feature, math.nan) - mean(values)) / sd(values)
        self.remembered.add((function, feature))
        key = memory_key(function, feature)
        return lambda values: values.get(key, math.nan)


@lru_cache(maxsize=512)
def formula(text: str) -> Formula:
    return Formula(text)


class FilledText(str):
    """Text with parameters filled in. Where it is a formula, each of them counts as one term."""

    as_formula: str = ""


def as_term(text: str) -> str:
    """Brackets a sum, a negative number or the like, so that `$k ^ 2` squares all of it."""
    return f"({text})" if _is_formula(text) and not re.fullmatch(r"[\w.]+", text) else text


def _is_formula(text: str) -> bool:
    try:
        formula(text)
    except ValueError:
        return False
    return True


def _as_text(value: Any) -> Any:
    # A parameter may also be a piece of a formula, such as `- b`, that brackets would break.
    if isinstance(value, FilledText) and _is_formula(value.as_formula):
        return value.as_formula
    return repr(value + 0) if isinstance(value, int | float) else value


def _parses(text: str) -> str:
    formula(text)
    return text


# A number or a formula, kept as text in the model.
FormulaText = Annotated[
    str, BeforeValidator(_as_text, json_schema_input_type=float | str), AfterValidator(_parses)
]
