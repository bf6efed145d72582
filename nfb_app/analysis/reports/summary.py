"""What a group report's "In short" may claim: one test a result, and one correction over all.

Each part of the report hands in its tests and a way to word them. Nothing is worded until all are
in, since every further test raises the bar for the others.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from nfb_app.analysis.reports.words import ALPHA, counted
from nfb_app.analysis.stats import Result, holm, paired_t, wilcoxon

Key = tuple[str, str]  # a measure, and a group or a pair of groups
_MOST_NAMED = 3  # results in one finding


def change_test(changes: ArrayLike) -> Result:
    """The one test of a group's change: the paired t-test, whose interval the summary gives.

    It is two-sided, so that a worsening is never missed. Where everybody changed by the very same
    amount there is no t, and the signs are counted.
    """
    result = paired_t(changes)
    return result if math.isfinite(result.p) or result.n < 2 else wilcoxon(changes)


@dataclass(frozen=True)
class Verdicts:
    """Which of a finding's tests passed, and whether the finding may be claimed."""

    ranked: list[Key]  # all that have a p, the clearest first
    passed: list[Key]  # those that survive the correction
    withheld: bool  # the primary outcome showed nothing, so nothing else is claimed

    @property
    def clear(self) -> list[Key]:
        return [] if self.withheld else self.passed

    @property
    def named(self) -> list[Key]:
        """Chooses the tests to put in words: the clearest that passed, or else the nearest."""
        return self.passed[:_MOST_NAMED] or self.ranked[:1]

    def conclusion(self, names: Mapping[Key, str]) -> str:
        """A sentence to follow the named ones, where some passed."""
        if self.withheld:
            return "That is not claimed as an effect, since the primary outcome showed none."
        others = ", ".join(names[key] for key in self.passed[_MOST_NAMED:])
        return f"That is significant after correction.{f' So are: {others}.' * bool(others)}"


@dataclass(frozen=True)
class _Part:
    place: int  # how many findings precede it
    topic: str
    tests: Mapping[Key, Result]
    words: Callable[[Verdicts], str]


@dataclass
class ReportSummary:
    # A declared primary outcome is tested at its own level, uncorrected. If it fails, that level
    # is spent, and any further claim would add to the chance of a false one.
    primary_failed: bool = False
    _parts: list[_Part] = field(default_factory=list)

    def add(
        self, place: int, topic: str, tests: Mapping[Key, Result], words: Callable[[Verdicts], str]
    ) -> None:
        tested = {key: result for key, result in tests.items() if math.isfinite(result.p)}
        self._parts.append(_Part(place, topic, tested, words))

    def corrected(self) -> Iterator[tuple[str, Key, Result, float]]:
        """Every test with its topic, and its p after Holm's correction.

        Unlike the false discovery rate, Holm's keeps a false difference between the groups at 5%
        also when both groups truly changed in many measures.
        """
        every = [(p.topic, key, result) for p in self._parts for key, result in p.tests.items()]
        for one, q in zip(every, holm([result.p for *_, result in every]), strict=True):
            yield (*one, float(q))

    def insert_into(self, findings: list[str]) -> None:
        q = {(topic, key): q for topic, key, _, q in self.corrected()}
        for done, part in enumerate(self._parts):
            ranked = sorted(part.tests, key=lambda key: part.tests[key].p)
            passed = [key for key in ranked if q[part.topic, key] < ALPHA]
            verdicts = Verdicts(ranked, passed, self.primary_failed)
            findings.insert(part.place + done, part.words(verdicts))
        if len(q) > 1:
            findings.append(
                f"These statements rest on {counted(len(q), 'test')}, corrected together. The "
                "intervals are not corrected, and the tables below are corrected one by one, so "
                "they may show more."
            )
