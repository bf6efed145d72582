"""Durations, shares and frequencies as people write them."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainSerializer

MAX_SECONDS = 24 * 3600

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_AMOUNT = re.compile(rf"({_NUMBER})\s*([a-z]+)\s*")
_SECONDS = {
    "ms": 0.001, "s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0,
    "min": 60.0, "mins": 60.0, "minute": 60.0, "minutes": 60.0,
    "h": 3600.0, "hour": 3600.0, "hours": 3600.0,
}  # fmt: skip


def parse_duration(value: Any) -> float:
    """Seconds, from text such as '30s', '500 ms' or '1 min 30 s'."""
    text = str(value).strip().lower()[:60]
    parts = _AMOUNT.findall(text)
    if not parts or _AMOUNT.sub("", text) or any(unit not in _SECONDS for _, unit in parts):
        raise ValueError(
            f"'{str(value)[:60]}' is not a duration. Write a number with a unit (ms, s, min or "
            "h) and a point for decimals, such as 30 s or 1.5 min."
        )
    seconds = sum(float(number) * _SECONDS[unit] for number, unit in parts)
    if seconds > MAX_SECONDS:
        raise ValueError(f"'{value}' is over the limit of 24 h.")
    return seconds


def format_duration(seconds: float) -> str:
    """'45 s', '5 min' or '52 min 30 s'."""
    if seconds < 59.5:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if rest else f"{minutes} min"


def _positive(seconds: float) -> float:
    if seconds <= 0:
        raise ValueError("it must be longer than 0 s.")
    return seconds


def _parse_share(value: Any) -> Any:
    match = re.fullmatch(rf"(-?{_NUMBER})\s*%", value.strip()) if isinstance(value, str) else None
    return float(match[1]) / 100 if match else value


def _within_share(share: float) -> float:
    if not 0 < share < 1:
        raise ValueError(f"{share:g} is not a share of time. Write between 1% and 99%.")
    return share


def _parse_hertz(value: Any) -> Any:
    return value.lower().removesuffix("hz").strip() if isinstance(value, str) else value


def _parse_band(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    match = re.fullmatch(rf"({_NUMBER})\s*(?:-|–|to)\s*({_NUMBER})", _parse_hertz(value))
    if match is None:
        raise ValueError(f"'{value}' is not a band. Write it like [8, 12] or 8-12 Hz.")
    return match.groups()


def _rising(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] >= band[1]:
        raise ValueError(f"the first number must be below the second, not {list(band)}.")
    return band


def as_list(value: Any) -> Any:
    """Lets one item stand for a list of one."""
    return () if value is None else value if isinstance(value, list | tuple) else [value]


Duration = Annotated[
    float,
    BeforeValidator(parse_duration, json_schema_input_type=str),
    PlainSerializer(lambda seconds: f"{seconds!r} s", return_type=str),
]
Length = Annotated[Duration, AfterValidator(_positive)]
Percent = Annotated[float, BeforeValidator(_parse_share, json_schema_input_type=float | str)]
Share = Annotated[Percent, AfterValidator(_within_share)]
Hertz = Annotated[float, BeforeValidator(_parse_hertz, json_schema_input_type=float | str)]
Span = Annotated[tuple[float, float], AfterValidator(_rising)]
Band = Annotated[
    tuple[Hertz, Hertz],
    BeforeValidator(_parse_band, json_schema_input_type=tuple[Hertz, Hertz] | str),
    AfterValidator(_rising),
]
