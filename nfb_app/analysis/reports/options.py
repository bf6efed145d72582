"""What the user can choose for a report, and the tests that follow from it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from nfb_app.analysis import stats
from nfb_app.analysis.presets import Preset, as_first_frozen, get_preset
from nfb_app.analysis.reports.words import ALPHA, counted, listed
from nfb_app.eeg.errors import InputError
from nfb_app.schema.study.design import REST_CLEANING
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.scores_direction import (
    Better,
    as_direction,
    direction_in,
    stored_directions,
)
from nfb_app.storage.participants.scores_range import NO_CODES, MissingCodes
from nfb_app.storage.participants.timepoints import NO_HINTS, TimeHints


@dataclass(frozen=True)
class ReportOptions:
    preset: str = "standard"
    alternative: stats.Alternative = "two-sided"
    approximate: bool = False  # rank tests by the normal approximation
    first: str | None = None  # the time points to compare
    last: str | None = None
    m: int = 2
    r: float | None = None  # None leaves each entropy its own study's tolerance
    better: Mapping[str, Better] = field(default_factory=dict)  # by test, over what is stored
    stored: Mapping[str, Better] = field(default_factory=dict, kw_only=True)  # see `with_stored`
    time: TimeHints = NO_HINTS  # the order of time points, and of a date's parts
    rest_cleaning: int = REST_CLEANING  # a frozen study keeps its own
    missing: MissingCodes = NO_CODES

    def __post_init__(self) -> None:
        get_preset(self.preset)
        if self.alternative not in get_args(stats.Alternative):
            raise InputError(
                f"The alternative is two-sided, greater or less, not '{self.alternative}'."
            )
        if not 1 <= self.m <= 20:
            raise InputError(f"The template length m is from 1 to 20, such as 2, not {self.m}.")
        if self.r is not None and not 0 < self.r < math.inf:
            raise InputError(f"The tolerance r must be above 0, such as 0.2, not {self.r:g}.")
        if self.first and self.last and self.first.casefold() == self.last.casefold():
            raise InputError(
                f"'{self.first}' cannot be compared with itself. Name two time points."
            )

    @property
    def settings(self) -> Preset:
        preset = replace(get_preset(self.preset), m=self.m, r=self.r)
        return as_first_frozen(preset) if self.rest_cleaning == 1 else preset

    @property
    def sides(self) -> str:
        """Says for a caption whether the tests are one-sided or two-sided."""
        words = {"greater": "one-sided, for a rise", "less": "one-sided, for a fall"}
        return words.get(self.alternative, "two-sided")

    def wilcoxon(self, changes: ArrayLike) -> stats.Result:
        return stats.wilcoxon(changes, self.alternative, approximate=self.approximate)

    def paired_t(self, changes: ArrayLike) -> stats.Result:
        return stats.paired_t(changes, self.alternative)

    def with_stored(self, records: Records) -> "ReportOptions":
        """Adds the directions of tests that the user has stored."""
        return replace(self, stored=stored_directions(records))

    def direction(self, test: str) -> Better | None:
        given = {name.casefold(): better for name, better in self.better.items()}
        return given.get(test.casefold()) or direction_in(self.stored, test)

    def unused_directions(self, tests: Iterable[str]) -> list[str]:
        """A sentence for each direction that names none of these tests, as a misspelt one does."""
        known = {test.casefold(): test for test in tests}
        hint = f"The tests are {listed(known.values())}." if known else "There are no scores."
        return [
            f"There is no test “{name}”, so its direction was not used. {hint}"
            for name in self.better
            if name.casefold() not in known
        ]

    def weakness(self, people: int, tests: int) -> str:
        """A sentence if a change that everybody shares would not survive the correction alone."""
        unanimous = np.arange(1.0, people + 1) * (-1 if self.alternative == "less" else 1)
        smallest, who = self.wilcoxon(unanimous).p, f"With {counted(people, 'participant')}"
        if not smallest < ALPHA:
            return f"{who}, the Wilcoxon test cannot be significant, however large the change."
        needed = math.floor(tests * smallest / ALPHA) + 1
        some = "all" if needed >= tests else f"at least {needed}"
        return (needed > 1) * (
            f"{who}, the corrected Wilcoxon test could hardly succeed: even a change that they "
            f"all share counts only if {some} of the {tests} tests show a change."
        )


def read_directions(texts: Iterable[str]) -> dict[str, Better]:
    """Reads which way each test is better, from texts such as 'Conners=lower'."""
    directions = {}
    for text in texts:
        test, _, better = text.rpartition("=")
        if not test.strip():
            raise InputError(f"'{text}' names no test. Write it like Conners=lower.")
        directions[test.strip()] = as_direction(better)
    return directions
