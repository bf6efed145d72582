"""Electrode sites of the 10-10 system: spellings, mirror images and positions."""

import math
import re

# Rows from the nose to the back, in steps of 10% of the head's arc from the vertex.
_ROWS = {
    "N": 5, "Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0,
    "CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4, "I": -5,
}  # fmt: skip
_ROW_SPELLING = {row.upper(): row for row in _ROWS}
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_SITE = re.compile(r"([A-Za-z]{1,2}?)(z|Z|10|[1-9])")
# The 10-5 system's sites between those, and the few that clinics and Neuroscan's caps add.
_DENSE_SITE = re.compile(
    r"(N|NFP|FP|AFP|AF|AFF|F|FFC|FFT|FC|FT|FCC|FTT|C|T|CCP|TTP|CP|TP|CPP|TPP|P|PPO|PO|POO|O|OI|I)"
    r"(Z|(10|[1-9])H?)|CB[12Z]",
    re.IGNORECASE,
)

EARS = ("A1", "A2", "M1", "M2")


def site_name(text: str) -> str | None:
    """The standard spelling of a site in any case or old nomenclature; None if it is no site."""
    upper = _OLD_NAMES.get(text.upper(), text.upper())
    if upper in EARS:
        return upper
    match = _SITE.fullmatch(upper)
    if match is None or match[1] not in _ROW_SPELLING:
        return None
    return _ROW_SPELLING[match[1]] + match[2].lower()


def is_dense_site(text: str) -> bool:
    """Whether this is a site of the 10-5 system, such as FCC3h. Most have no position here."""
    return _DENSE_SITE.fullmatch(text) is not None


def mirror_site(name: str) -> str:
    """The same site on the other side of the head. Midline sites and other names stay."""
    match = _SITE.fullmatch(site_name(name) or "")
    if match is None or match[2] == "z":
        return name
    number = int(match[2])
    return f"{match[1]}{number + 1 if number % 2 else number - 1}"


def site_position(name: str) -> tuple[float, float] | None:
    """Gives (x right, y to the nose) seen from above. The nasion-inion circle has radius 1."""
    match = _SITE.fullmatch(site_name(name) or "")
    if match is None:
        return None
    row, column = match[1], match[2]
    if column == "z":
        return 0.0, 0.2 * _ROWS[row]
    side = -1 if int(column) % 2 else 1
    if row in ("A", "M"):
        return side * 1.1, -0.1 if row == "A" else -0.35
    steps = (int(column) + 1) // 2
    angle = math.radians(18 * max(-4, min(4, _ROWS[row])))
    if steps == 5 or row in ("N", "I"):
        return side * math.cos(angle), math.sin(angle)
    share = 1.0 if row in ("Fp", "O") else steps / 4
    x = share * 0.8 * math.cos(angle)
    y = 0.2 * _ROWS[row] + share**2 * (0.8 * math.sin(angle) - 0.2 * _ROWS[row])
    return side * x, y
