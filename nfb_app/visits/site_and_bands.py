"""Reads the sites and bands that an operator types or clicks, as a protocol's parameters."""

import re
from collections.abc import Mapping, Sequence

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.sites import site_name, site_position
from nfb_app.schema.protocol.model import Parameter

Hertz = tuple[float, float]
STEP, FINE_STEP = 0.5, 0.1  # in Hz, for one press of an arrow key, and with Shift
_NUMBER = r"(\d{1,4}(?:[.,]\d{1,4})?|\.\d{1,4})"
_BAND = re.compile(rf"{_NUMBER}(?:\s*(?:[-–—−]|to)\s*|,?\s+){_NUMBER}\s*(?:hz)?", re.IGNORECASE)


_PAIR = re.compile(r"\s*([^-+−–\s]*)\s*(?:([-+−–])\s*([^-+−–\s]*)\s*)?")


def typed_band(text: str) -> Hertz:
    """Reads a band from text such as 12-15, 12 15 or 12,5 – 15,5 Hz."""
    if (match := _BAND.fullmatch(text.strip())) is None:
        raise InputError(f"'{text.strip()[:40]}' is not a band. Write its two edges, as 12-15.")
    low, high = (float(number.replace(",", ".")) for number in match.groups())
    if not 0 < low < high:
        raise InputError(f"A band runs upward from above 0 Hz, and {low:g}–{high:g} does not.")
    return low, high


def band_text(band: Sequence[float]) -> str:
    return f"{band[0]:g}–{band[1]:g}"


def shifted(band: Sequence[float], by: float) -> Hertz:
    """The band moved whole. It stays where it is if it would reach 0 Hz."""
    low, high = round(band[0] + by, 4), round(band[1] + by, 4)
    return (low, high) if low > 0 else (band[0], band[1])


def is_band(value: object) -> bool:
    numbers = isinstance(value, list) and all(isinstance(edge, int | float) for edge in value)
    return numbers and isinstance(value, list) and len(value) == 2 and 0 < value[0] < value[1]


def has_site_and_bands(parameters: Mapping[str, Parameter]) -> bool:
    site = parameters.get("site")
    return site is not None and isinstance(site.default, str) and not site.choices


def split_sites(text: str) -> tuple[str, str, str]:
    """Gives the first electrode, the sign and the second, as far as they can be told."""
    match = _PAIR.fullmatch(text)
    first, sign, second = (part or "" for part in match.groups()) if match else ("", "", "")
    return first, "-" if sign in ("−", "–") else sign, second


def with_sign(text: str, sign: str) -> str:
    """Makes a site a difference ("-"), a sum ("+") or one electrode ("")."""
    first, _, second = split_sites(text)
    first = first or "Cz"
    if not second:  # the ear on the same side, until another electrode is picked
        left = (site_position(first) or (0, 0))[0] < 0
        second = "Cz" if site_name(first) in ("A1", "A2") else "A1" if left else "A2"
    return f"{first}{sign}{second}" if sign else first


def with_electrode(text: str, site: str, as_second: bool) -> tuple[str, bool]:
    """Gives the site after a click, and whether the next click sets the second of a pair."""
    first, sign, second = split_sites(text)
    if not sign:
        return site, as_second
    if not as_second:
        return f"{site}{sign}{first if _same(site, second) else second}", True
    return (text, True) if _same(site, first) else (f"{first}{sign}{site}", False)


def _same(one: str, other: str) -> bool:
    return (site_name(one) or one) == (site_name(other) or other)
