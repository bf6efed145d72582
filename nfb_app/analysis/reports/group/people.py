"""The people of a group report, and the comparisons that its parts share."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from nfb_app.analysis.cohort import AnalysisRequest
from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.resting import is_counting, rests
from nfb_app.analysis.reports.timepoints import Ends
from nfb_app.analysis.reports.training import TrainingResult
from nfb_app.analysis.reports.words import ALPHA, amount, interval, listed, mean, p_value
from nfb_app.analysis.results import Analysis
from nfb_app.analysis.stats import (
    Alternative,
    Estimate,
    Result,
    benjamini_hochberg,
    independent_t,
)
from nfb_app.storage.participants.timepoints import PersonTimePoints, TimeHints

FIRST_BASELINE, LAST_BASELINE = "first baseline", "last baseline"
AT_REST = ""  # in place of a test's name, for the resting EEG
NO_SPREAD, ONE_VALUE = "the values vary within neither group", "a group has only one value"


@dataclass
class Person:
    id: str
    group: str
    visits: dict[int, TrainingResult] = field(default_factory=dict)
    assessments: dict[int, TrainingResult] = field(
        default_factory=dict
    )  # visits that are no training
    jobs: dict[str, AnalysisRequest] = field(default_factory=dict)  # resting EEG by time point
    rests: dict[str, Analysis] = field(default_factory=dict)  # those of `jobs` that were usable
    scores: dict[str, dict[str, float]] = field(default_factory=dict)  # test -> time point
    days: dict[tuple[str, str], str] = field(default_factory=dict)  # by test and time point
    recorded_in_order: bool = False  # whether `jobs` are known to be earliest first

    def add_score(self, test: str, timepoint: str, value: float, day: str) -> None:
        self.scores.setdefault(test, {})[timepoint] = value
        self.days[test, timepoint] = day

    def timeline(self, test: str, hints: TimeHints) -> PersonTimePoints:
        """The time points of their scores in this test, or of their resting EEG."""
        names = self.scores.get(test, {}) if test else self.jobs
        if not test and self.recorded_in_order:
            hints = TimeHints((tuple(names),))
        days = {name: self.days.get((test, name), "") for name in names}
        return PersonTimePoints(days, hints, f"{self.id}'s {test or 'resting EEG'}")


Groups = Mapping[str, Sequence[Person]]
# What changed in each person, by name and then id: the candidates to relate to test scores.
Changes = dict[str, dict[str, float]]


def grouped(people: Iterable[Person], order: Sequence[str] = ()) -> dict[str, list[Person]]:
    groups: dict[str, list[Person]] = {name: [] for name in order}
    for person in people:
        groups.setdefault(person.group, []).append(person)
    return {name: members for name, members in groups.items() if members}


def find_rests(report: Report, people: Sequence[Person], timepoints: Mapping[int, str]) -> None:
    """Finds each person's resting recordings, or else their first and last baselines."""
    for person in people:
        person.recorded_in_order = True
    found = [
        (person, visit, rest)
        for person in people
        for visit, training in sorted((person.visits | person.assessments).items())
        for rest in rests(training, "record", timepoints.get(visit, ""))
    ]
    if found:
        eyes = Counter(rest.eyes for _, _, rest in found).most_common(1)[0][0]
        for person, visit, rest in found:
            name = rest.label or f"visit {visit}"
            if rest.eyes != eyes:
                report.problems.append(f"Resting recordings with {rest.eyes} eyes are left out.")
            else:  # one label may serve every visit
                person.jobs[f"{name}, visit {visit}" if name in person.jobs else name] = rest.job
        return
    for person in people:
        trained = [one for _, one in sorted(person.visits.items()) if one.trials]
        if len(trained) < 2:
            continue
        for name, training in ((FIRST_BASELINE, trained[0]), (LAST_BASELINE, trained[-1])):
            for rest in rests(training, "baseline"):
                person.jobs[name] = rest.job
        if any(is_counting(trained[0], s) for s in trained[0].steps if s.phase == "baseline"):
            report.problems.append(
                "No resting EEG is compared: the baselines were spent counting, which is a task."
            )


def record_ends(report: Report, measure: str, ends: Ends) -> None:
    """Puts each person's two time points in the numbers file."""
    for id, span in ends.own.items():
        for place, when in enumerate(span, 1):
            report.record("compared", {"place": place}, participant=id, measure=measure, when=when)


def between(
    groups: Groups, value: Callable[[Person], float], options: ReportOptions | None = None
) -> dict[str, Result]:
    """Each pair of groups by Welch's t-test, with one value for each person."""
    values = {name: [value(person) for person in members] for name, members in groups.items()}
    alternative = options.alternative if options else "two-sided"
    return {
        f"{a} − {b}": _welch(values[a], values[b], alternative) for a, b in combinations(values, 2)
    }


def _welch(a: Sequence[float], b: Sequence[float], alternative: Alternative) -> Result:
    """Runs Welch's test. Where both groups have values but there is no test, it says why."""
    result = independent_t(a, b, alternative)
    fewest = min(np.isfinite(a).sum(), np.isfinite(b).sum())
    if np.isfinite(result.p) or not fewest:
        return result
    difference = Estimate("difference", mean(a) - mean(b))
    return replace(result, difference=difference, caveat=NO_SPREAD if fewest > 1 else ONE_VALUE)


def difference_in_words(pair: str, result: Result, unit: str = "") -> str:
    """Words a test from `between`: 'higher in real than in sham by 2.1 (95% interval ...)'."""
    first, _, second = pair.partition(" − ")
    way = "higher" if result.difference.value > 0 else "lower"
    return f"{way} in {first} than in {second} by {amount(result.difference, unit)}"


def adjusted(results: Iterable[Result]) -> list[float]:
    return list(benjamini_hochberg([result.p for result in results]))


def significant(results: Mapping[str, Result]) -> list[str]:
    """Names the results that survive Benjamini-Hochberg correction over all of them."""
    return [name for name, q in zip(results, adjusted(results.values()), strict=True) if q < ALPHA]


def add_differences(
    report: Report, table: str, caption: str, results: Mapping[tuple[str, str], Result]
) -> None:
    """A table of tests by (measure, pair of groups)."""
    tests = tested(results)
    q = dict(zip(tests, adjusted(tests.values()), strict=True))
    rows = []
    for (measure, pair), result in results.items():
        own_q, name = q.get((measure, pair), np.nan), measure.removesuffix(" †")
        if (measure, pair) in tests:
            report.record_test(table, result, own_q, group=pair, measure=name)
        elif result.caveat:
            known = {"n": result.n, "difference": result.difference.value}
            report.record(table, known, group=pair, measure=name)
        else:  # one of the groups lacks the measure, as an arm with no training lacks reward
            continue
        effects = interval(result.difference, True), interval(result.effect, True)
        rows.append((measure, pair, result.n, *effects, p_value(result.p), p_value(own_q)))
    words = {"greater": "one-sided, first group higher", "less": "one-sided, first group lower"}
    sides = words.get(report.options.alternative, "two-sided")
    report.table(
        f"{caption} Welch's t-test ({sides}), with 95% intervals; "
        "q is p corrected over this table.",
        ("Measure", "Groups", "n", "Difference", "Hedges' g", "p", "q"), rows, words=2,
    )  # fmt: skip
    _explain_untested(report, caption, results)


def tested(results: Mapping[tuple[str, str], Result]) -> dict[tuple[str, str], Result]:
    return {key: result for key, result in results.items() if np.isfinite(result.p)}


def _explain_untested(
    report: Report, caption: str, results: Mapping[tuple[str, str], Result]
) -> None:
    named = {"{} ({})".format(*key): result for key, result in results.items()}
    for why in (NO_SPREAD, ONE_VALUE):
        if names := [name for name, result in named.items() if result.caveat == why]:
            report.note(f"Not tested, since {why}: {listed(names)}.")
    # The summary holds only tests, so groups that lie wholly apart would pass there for alike.
    if apart := [
        name
        for name, result in named.items()
        if result.caveat == NO_SPREAD and abs(result.difference.value) > 1e-9
    ]:
        report.cautions.append(
            f"{caption.rstrip('.')}: the groups differ in {listed(apart)}, but that cannot be "
            f"tested, since {NO_SPREAD}."
        )
