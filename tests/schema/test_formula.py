import math

import pytest

from nfb_app.schema.formula import Formula
from nfb_app.schema.quantities import parse_duration

VALUES = {"a": 8.0, "b": 2.0, "none": math.nan, "baseline_mean(a)": 2.0, "baseline_sd(a)": 3.0}


@pytest.mark.parametrize(
    ("text", "result"),
    [
        ("a + b * 3", 14),
        ("(a − b) / (a + b)", 0.6),
        ("-b ^ 2", -4),
        ("log2(a / b)", 2),
        ("z(a)", 2),
        ("clip(a, 0, 5)", 5),
        ("mean(a, b, none)", 5),
        ("a > b and not b > a", 1),
    ],
)
def test_arithmetic(text, result):
    assert Formula(text)(VALUES) == pytest.approx(result)


@pytest.mark.parametrize(
    "text", ["a / 0", "log(-a)", "9 ^ 9 ^ 9 ^ 9", "max(none, a)", "none < a", "mean(none)"]
)
def test_what_is_undefined_has_no_value(text):
    assert math.isnan(Formula(text)(VALUES))


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "a.real",
        "[a]",
        "(lambda: 1)()",
        "a if b else 1",
        "'x'",
        "(" * 300,
        "a;b",
    ],
)
def test_python_is_not_a_formula(text):
    with pytest.raises(ValueError, match=r"formula|function"):
        Formula(text)


@pytest.mark.parametrize(
    ("text", "seconds"), [("30s", 30), ("500 ms", 0.5), ("1 min 30 s", 90), ("1.5 MIN", 90)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", [30, "5 m", "-1 s", "1,5 s", "25 h", "s"])
def test_a_duration_is_never_guessed(text):
    with pytest.raises(ValueError, match=r"duration|limit"):
        parse_duration(text)
