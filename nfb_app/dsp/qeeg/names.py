"""The sites, bands and windows of maps and norms. Protocols load this, so it needs no NumPy."""

from collections.abc import Iterable
from typing import NamedTuple

SITES = (
    "Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2",
    "F7", "F8", "T7", "T8", "P7", "P8", "Fz", "Cz", "Pz",
)  # fmt: skip
BANDS = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "smr": (12.0, 15.0),
    "high_beta": (22.0, 30.0),
}
MAIN_BANDS = tuple(BANDS)[:4]  # together they are the whole of which relative power is a share
RATIOS = ("theta/beta", "theta/alpha", "delta/alpha", "alpha/beta")
HERTZ = tuple(range(1, 31))
WINDOW = 2.0  # seconds
HIGHPASS = 0.5  # Hz; the second-order filter that protocols have by default


class ScoreKey(NamedTuple):
    """Names one score. Its place is a site, or a pair of sites such as 'F3-F4'."""

    measure: str
    band: str
    place: str

    @property
    def sites(self) -> list[str]:
        return self.place.split("-")


def in_order(sites: Iterable[str]) -> tuple[str, ...]:
    """The one order of sites, which gives each pair one name."""
    given = set(sites)
    return (*(site for site in SITES if site in given), *sorted(given - set(SITES)))
