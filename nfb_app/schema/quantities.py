"""Durations, shares and frequencies as people write them."""

import math
import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, PlainSerializer

MAX_SECONDS = 24 * 3600
MAX_BANDS = 32
# A band has the first of these names whose limit, in Hz, is above the band's middle.
BAND_NAMES = {
    "infraslow": 0.5, "delta": 4, "theta": 8, "alpha": 12, "smr": 15, "beta": 22, "high_beta": 35,
    "gamma": math.inf, "broadband": math.inf,
}  # fmt: skip
_NOTHING = ("", "none", "off", "[]", "()")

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
    match = re.fullmatch(rf"({_NUMBER})\s*(?:-|–|−|to)\s*({_NUMBER})", _parse_hertz(value.strip()))
    if match is None:
        raise ValueError(f"'{value}' is not a band. Write it like [8, 12] or 8-12 Hz.")
    return match.groups()


def _rising(band: tuple[float, float]) -> tuple[float, float]:
    if band[0] >= band[1]:
        raise ValueError(f"the first number must be below the second, not {list(band)}.")
    return band


def is_none(value: Any) -> bool:
    """Whether a person has written that there is nothing here."""
    return value is None or value is False or str(value).strip().lower() in _NOTHING


def parse_bands(value: Any) -> list[tuple[float, float]]:
    """Reads bands from '2-6, 22-36 Hz', [[2, 6], [22, 36]], one band such as [12, 15], or none."""
    if is_none(value):
        return []
    items = re.split(r"[,;]", value.strip(" ,;")) if isinstance(value, str) else as_list(value)
    if len(items) > MAX_BANDS:
        raise ValueError(f"the limit is {MAX_BANDS} bands.")
    if len(items) == 2 and all(_edge(item) is not None for item in items):
        items = [items]
    bands: list[tuple[float, float]] = []
    for item in items:
        edges = [_edge(edge) for edge in as_list(_parse_band(item))]
        if len(edges) != 2 or edges[0] is None or edges[1] is None:
            raise ValueError(f"'{item}' is not a band. Write bands like 4-7, 22-30.")
        if (band := _rising((edges[0], edges[1]))) in bands:
            raise ValueError("{:g}-{:g} Hz is given twice.".format(*band))
        bands.append(band)
    return bands


def _edge(value: Any) -> float | None:
    text = _parse_hertz(str(value).strip())
    return float(text) if re.fullmatch(rf"-?{_NUMBER}", text) and abs(float(text)) < 1e6 else None


def band_name(band: tuple[float, float]) -> str:
    """The usual name for these frequencies, judged by the middle of the band."""
    low, high = band
    if high - low > 12 and high > 4 * low:
        return "broadband"
    return next(name for name, top in BAND_NAMES.items() if (low + high) / 2 < top)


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
