"""Stops scores that cannot be true: those beyond their test's scale, and missing-value codes."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import stdev

from nfb_app.eeg.cells import typed_number
from nfb_app.eeg.errors import InputError

# The highest score; the lowest is 0. Only the whole test is known, and no 'MoCA change'.
_SCALES = {
    "moca": 30, "mmse": 30, "camcog": 107, "bdi": 63, "bdiii": 63, "bai": 63, "phq": 30,
    "phq9": 27, "gad": 21, "gad7": 21, "hads": 42, "isi": 28, "psqi": 21, "pcl5": 80,
}  # fmt: skip
_CODE = re.compile(r"-1|-?(9+[78]?|88+|77+)")
_FAR_SDS, _FAR_POINTS = 2.0, 3.0  # beyond the nearest other score
_FEWEST_OTHERS, _FAR_TIMES = 3, 2.0  # among fewer, a code is so many times their size
_NEVER_SCORES = (-999, -9999)


@dataclass(frozen=True)
class MissingCodes:
    """The user's word on which numbers mean "no score". None says that there is no such number."""

    codes: tuple[tuple[str, float | None], ...] = ()  # each with its test, or '' for every test

    @classmethod
    def read(cls, text: str) -> "MissingCodes":
        """Reads the codes from a text such as '-999, MoCA=99, IQ=none'."""
        pairs = (entry.rpartition("=")[::2] for entry in text.split(",") if entry.strip())
        return cls(
            tuple(
                (_key(test), None if code.strip().lower() == "none" else typed_number(code))
                for test, code in pairs
            )
        )

    def holds(self, test: str, value: float | None) -> bool:
        return ("", value) in self.codes or (_key(test), value) in self.codes

    def left_out(self, tests: Iterable[str]) -> list[str]:
        """The warning, from the test of each score that was left out."""
        counts = ", ".join(f"{n} of {test}" for test, n in Counter(tests).items())
        return [f"Missing-value codes were left out: {counts}."] * bool(counts)


NO_CODES = MissingCodes()


def whole_test(test: str) -> str:
    """Gives "PHQ-9 total score" the key "phq9", by which well-known tests are looked up."""
    return re.sub(r"(total|sum)?(score)?$", "", _key(test), count=1)


def beyond_scale(test: str, value: float) -> str:
    """A sentence if a well-known test has no such score, or else ''."""
    if value in _NEVER_SCORES:
        return f"{value:g} is a code for a missing score, and no score of {test}."
    top = _SCALES.get(whole_test(test))
    if top is None or 0 <= value <= top:
        return ""
    return f"{test} runs from 0 to {top}, so {value:g} is no score of it."


def check_scores(
    scores: Iterable[tuple[str, str, float]], missing: MissingCodes, stored: bool = False
) -> None:
    """Each is the place where it stands, its test and its value."""
    by_test: dict[str, list[tuple[str, float]]] = defaultdict(list)
    for place, test, value in scores:
        by_test[test].append((place, value))
    for test, found in by_test.items():
        others = [value for _, value in found if not _CODE.fullmatch(f"{value:.12g}")]
        low, high = -math.inf, math.inf
        if missing.holds(test, None) or whole_test(test) in _SCALES:
            pass  # the user's word decides, or the scale
        elif len(others) >= _FEWEST_OTHERS:
            reach = max(_FAR_SDS * stdev(others), _FAR_POINTS)
            low, high = min(others) - reach, max(others) + reach
        elif others:
            high = max(_FAR_TIMES * max(map(abs, others)), 10)
            low = -high if min(others) < 0 else -10
        for place, value in found:
            remedy = "Correct or delete it among their scores."
            if not stored:
                remedy = f'If it marks a missing score, say so (--missing "{test}={value:g}").'
            if wrong := beyond_scale(test, value):
                raise InputError(f"{place}: {wrong} {remedy} Another scale needs another name.")
            if not low <= value <= high:
                raise InputError(
                    f"{place}: {value:g} lies far from the other scores of {test}, and is a usual "
                    f'code for a missing one. {remedy} If it is true: --missing "{test}=none".'
                )


def _key(test: str) -> str:
    return re.sub(r"[\W_]", "", test.casefold())
