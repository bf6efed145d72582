"""Voltage units as files and devices spell them."""

import re

from nfb_app.eeg.errors import InputError

_MICROVOLTS = {
    "v": 1e6, "volt": 1e6, "mv": 1e3, "millivolt": 1e3,
    "uv": 1.0, "microvolt": 1.0, "microv": 1.0, "muv": 1.0, "nv": 1e-3, "nanovolt": 1e-3,
}  # fmt: skip
# What sources write where they mean that they do not know the unit.
_NO_UNIT = {"", "?", "-", "n/a", "na", "none", "unknown"}
_UNSCALED = {"a.u.", "au", "count", "counts", "adu"}
SECONDS_PER = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u00b5s", "\u03bcs", "usec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanoseconds"), 1e-9),
}
_ANT_NEURO = re.compile(r"\bant[ _-]?neuro|\beego|\bEE-?\d{3}\b", re.IGNORECASE)


def is_no_voltage(unit: str) -> bool:
    """Whether a unit is stated and is none of voltage, as counts and % are."""
    return microvolts_per(unit) is None and unit.strip().lower() not in _NO_UNIT


def is_other_quantity(unit: str) -> bool:
    """Whether a unit says that its channel measures something else, as % and deg/s do."""
    return is_no_voltage(unit) and unit.strip().lower() not in _UNSCALED


def sends_volts(*descriptions: str) -> bool:
    """Whether a maker or name is ANT Neuro's, whose software sends volts as 'microvolts'."""
    return any(_ANT_NEURO.search(text) or text.strip().upper() == "ANT" for text in descriptions)


def microvolts_per(unit: str) -> float | None:
    """How many microvolts one of this unit is; None if it is no unit of voltage."""
    word = re.sub(r"[\s\0_-]", "", unit).lower().replace("\u00b5", "u").replace("\u03bc", "u")
    return _MICROVOLTS.get(word.removesuffix("s"))


def parse_unit(text: str) -> float:
    """Microvolts per value, from a unit that the user gave or from a plain factor."""
    scale = microvolts_per(text)
    if scale is not None:
        return scale
    if re.fullmatch(r"\d*\.?\d+([eE][-+]?\d{1,2})?", text.strip()) and float(text) > 0:
        return float(text)
    raise InputError(
        f"'{text}' is no unit of voltage. Give V, mV, uV or nV, or the microvolts per count "
        "as a number, such as 0.02235."
    )
