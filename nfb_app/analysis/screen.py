"""Choosing channels by Lempel-Ziv complexity before testing their WMMSE (Su et al. 2021)."""

from collections.abc import Sequence
from dataclasses import dataclass

from nfb_app.analysis.results import Analysis
from nfb_app.analysis.stats import Alternative, Result, paired_t
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.sites import mirror_site


@dataclass(frozen=True)
class Screen:
    lempel_ziv: dict[str, Result]  # every channel
    kept: tuple[str, ...]
    wmmse: dict[str, Result]  # the kept channels, by the median of each curve
    caveat: str = (
        "The channels were chosen and then tested on the same recordings, by two measures that go "
        "together, and without correction. The second p-values are therefore too small."
    )


def lempel_ziv_screen(
    before: Sequence[Analysis],
    after: Sequence[Analysis],
    alpha: float = 0.05,
    alternative: Alternative = "two-sided",
) -> Screen:
    """Keep the left-right pairs in which both channels changed, by paired t-test.

    Give one analysis before and one after for each participant, in the same order. A midline
    channel has no pair and is never kept.
    """
    if len(before) != len(after):
        raise InputError(f"There are {len(before)} recordings before and {len(after)} after.")

    def change(measure: str, name: str) -> Result:
        pairs = zip(before, after, strict=True)
        return paired_t(
            [(b.values(measure, [name]) - a.values(measure, [name]))[0] for a, b in pairs],
            alternative,
        )

    names = dict.fromkeys(name for analysis in before for name in analysis.channels)
    first = {name: change("lempel_ziv", name) for name in names}
    changed = [name for name, result in first.items() if result.p < alpha]
    kept = tuple(name for name in changed if _mirror(name) != name and _mirror(name) in changed)
    return Screen(first, kept, {name: change("weighted_multiscale_entropy", name) for name in kept})


def _mirror(name: str) -> str:
    """C3-A2 pairs with C4-A1."""
    return "-".join(map(mirror_site, name.split("-")))
