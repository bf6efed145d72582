"""Which of a table's changes a group report's summary may call clear."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from nfb_app.analysis.reports.group.people import adjusted
from nfb_app.analysis.reports.words import ALPHA, listed
from nfb_app.analysis.statistics.hypothesis_tests import Result, paired_t
from nfb_app.eeg.stream import Array

Key = TypeVar("Key")


@dataclass(frozen=True)
class ClearChanges(Generic[Key]):
    """One interval in twenty misses zero by chance, so a change is clear only after correction.

    Wilcoxon's test can hardly pass that in a small group, so the t-test counts as well. The t-test
    is two-sided here, so that a large change against a one-sided test's direction is still named.
    """

    by_ranks: list[Key]
    by_t: list[Key]  # those that only the t-test finds
    ranked: list[Key]  # all that have a test, the clearest first

    @property
    def clear(self) -> list[Key]:
        return [key for key in self.ranked if key in self.by_ranks or key in self.by_t]

    def verdict(self, names: Mapping[Key, str]) -> str:
        ranks, t = (listed(names[key] for key in keys) for keys in (self.by_ranks, self.by_t))
        sentences = (
            f"Significant after correction: {ranks}." * bool(ranks),
            f"Significant after correction by the two-sided t-test, but not by Wilcoxon's: {t}."
            * bool(t),
        )
        return " ".join(filter(None, sentences))


def clear_changes(changes: Mapping[Key, Array], ranks: Mapping[Key, Result]) -> ClearChanges[Key]:
    """Of each participant's change, and of the Wilcoxon tests of those."""
    t = {key: paired_t(own) for key, own in changes.items()}
    by_ranks, by_t = (
        [key for key, q in zip(tests, adjusted(tests.values()), strict=True) if q < ALPHA]
        for tests in (ranks, t)
    )
    tested = [key for key in t if key in by_ranks or t[key].difference.name]
    tested.sort(key=lambda key: (key not in by_ranks, t[key].p if t[key].difference.name else 0))
    return ClearChanges(by_ranks, [key for key in by_t if key not in by_ranks], tested)
