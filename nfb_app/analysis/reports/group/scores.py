"""Scores of outside tests in groups, and whether they go with changes in the EEG."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports.figures.charts import Line, Panel, colour, height_of, panels
from nfb_app.analysis.reports.figures.scalp import Map, add_maps
from nfb_app.analysis.reports.group.people import (
    Changes,
    Groups,
    add_differences,
    adjusted,
    between,
    significant,
)
from nfb_app.analysis.reports.group.resting import Pairs
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.words import ALPHA, interval, listed, mean, number, p_value
from nfb_app.analysis.results import RELATIVE_BANDS
from nfb_app.analysis.statistics import hypothesis_tests as stats

_RELATED = (*RELATIVE_BANDS, "multiscale_entropy")  # as in the motor-imagery study
_FEWEST = 4  # participants, for a correlation


def add_scores(report: Report, groups: Groups, training: Changes, pairs: Pairs | None) -> None:
    people = [person for members in groups.values() for person in members]
    spans, gains = {}, {}
    for test in dict.fromkeys(test for person in people for test in person.scores):
        timepoints = resting.in_order(when for p in people for when in p.scores.get(test, {}))
        if len(timepoints) < 2:
            report.problems.append(f"{test} has scores at one time point only.")
            continue
        spans[test] = first, last = resting.before_and_after(timepoints)
        own = {p.id: p.scores.get(test, {}) for p in people}
        gains[test] = {i: s.get(last, math.nan) - s.get(first, math.nan) for i, s in own.items()}
    if gains:
        report.section("Test scores")
        _within(report, groups, spans, gains)
        _between(report, groups, gains)
    eeg = dict(training)
    measures = [measure for measure in _RELATED if pairs and measure in pairs.measures]
    for measure in measures if pairs else ():
        assert pairs is not None
        name = f"Change in {resting.title(measure).partition(' (')[0].lower()}"
        eeg[name] = {person.id: pairs.change(person, measure) for person in pairs.people}
    if gains and eeg:
        _against_eeg(report, groups, gains, eeg)
    if pairs and len(pairs.people) >= _FEWEST:
        _maps(report, pairs, measures, gains)


def _within(
    report: Report, groups: Groups, spans: Mapping[str, tuple[str, str]], gains: Changes
) -> None:
    tests, rows, charts = {}, [], []
    for test, span in spans.items():
        lines = []
        for index, (group, members) in enumerate(groups.items()):
            both = [p for p in members if math.isfinite(gains[test][p.id])]
            if not both:
                continue
            table = np.array([[p.scores[test][when] for when in span] for p in both])
            middle, low, high = stats.mean_interval(table)
            x = np.array([0, 1]) + 0.05 * (index - (len(groups) - 1) / 2)
            lines += [Line(x, row, colour(index), "faint") for row in table]
            lines.append(Line(x, middle, colour(index), "both", group, (low, high)))
            tests[test, group] = stats.wilcoxon(table[:, 1] - table[:, 0])
            rows.append(
                [test, group, len(both), *map(number, middle), number(middle[1] - middle[0], True)]
            )
        charts.append(Panel(test, "", "Score", lines, ticks=dict(enumerate(span))))
    for row, ((test, group), result), q in zip(
        rows, tests.items(), adjusted(tests.values()), strict=True
    ):
        report.record_test("scores_wilcoxon", result, q, group=group, measure=test)
        row += [interval(result.effect), p_value(result.p), p_value(q)]
        if q < ALPHA:
            way = "rose" if result.effect.value > 0 else "fell"
            report.findings.append(f"{test} {way} in {group} (q {p_value(q)}).")
    caption = "Test scores: means with 95% intervals, and single participants."
    report.figure(caption, height_of(len(charts), 3), panels, charts)
    report.table(
        "The two-sided Wilcoxon test of the change; q is p corrected over this table.",
        ("Test", "Group", "n", "Before", "After", "Change", "Rank-biserial r", "p", "q"), rows, 2,
    )  # fmt: skip
    report.note("Scores often rise on a second sitting by practice alone. Compare the groups.")


def _between(report: Report, groups: Groups, gains: Changes) -> None:
    tests = {
        (test, pair): result
        for test, gain in gains.items()
        for pair, result in between(groups, lambda p, gain=gain: gain[p.id]).items()  # type: ignore[misc]
    }
    found = add_differences(report, "scores_between_groups", "The change in score.", tests)
    if any(math.isfinite(result.p) for result in tests.values()):
        report.findings.append(
            f"The groups' scores changed differently in {listed(f'{t} ({p})' for t, p in found)}."
            if found
            else "After correction, the groups' test scores did not change differently."
        )


def _against_eeg(report: Report, groups: Groups, gains: Changes, eeg: Changes) -> None:
    ids = [person.id for members in groups.values() for person in members]

    def column(values: Mapping[str, float], among: Sequence[str] = ids) -> list[float]:
        return [values.get(id, math.nan) for id in among]

    tests = {(t, m): stats.spearman(column(eeg[m]), column(gains[t])) for t in gains for m in eeg}
    tests = {key: r for key, r in tests.items() if r.n >= _FEWEST and math.isfinite(r.p)}
    if not tests:
        return
    report.heading("Scores against the EEG")
    rows = []
    for ((test, measure), result), q in zip(tests.items(), adjusted(tests.values()), strict=True):
        report.record_test("scores_against_eeg", result, q, measure=measure, item=test)
        rows.append(
            (test, measure, result.n, interval(result.effect), p_value(result.p), p_value(q))
        )
    for test in dict.fromkeys(test for test, _ in tests):
        charts = []
        for measure in (m for t, m in tests if t == test):
            lines = [
                Line(column(eeg[measure], own), column(gains[test], own), colour(i), "dots", name)
                for i, (name, members) in enumerate(groups.items())
                if (own := [person.id for person in members])
            ]
            title = f"ρ = {number(tests[test, measure].statistic)}"
            charts.append(Panel(title, measure[:42], "Change in score", lines, 0, whole=False))
        caption = f"The change in {test} against the EEG. Each dot is a participant."
        report.figure(caption, height_of(len(charts), 3, 1.8), panels, charts, same_y=True)
    report.table(
        "Spearman's ρ over all participants; q is p corrected over this table.",
        ("Test", "EEG", "n", "ρ", "p", "q"), rows, 2,
    )  # fmt: skip
    report.note("The groups are pooled, so a difference between them can pass for a correlation.")
    report.evidence["6b"] = "Test scores are set against the EEG by Spearman's ρ."


def _maps(report: Report, pairs: Pairs, measures: Sequence[str], gains: Changes) -> None:
    changes = {m: np.subtract(*pairs.values(pairs.people, m)[::-1]) for m in measures}
    shape = len(pairs.people), len(pairs.channels)
    against = {
        test: np.broadcast_to([[gain[p.id]] for p in pairs.people], shape)
        for test, gain in gains.items()
    }
    if "multiscale_entropy" in changes:
        against["Multiscale entropy"] = changes["multiscale_entropy"]
    rows = {}
    for name, other in against.items():
        maps = []
        for measure, change in changes.items():
            results = {
                channel: stats.spearman(change[:, i], other[:, i])
                for i, channel in enumerate(pairs.channels)
                if other is not change
            }
            for channel, result in results.items():
                report.record_test(
                    "channel_correlation", result, when=name, measure=measure, item=channel
                )
            rho = {channel: result.statistic for channel, result in results.items()}
            maps.append(
                Map(measure.replace("_", " ").capitalize(), "ρ", rho, significant(results), 1.0)
            )
        if any(math.isfinite(mean(list(one.values.values()))) for one in maps):
            rows[name] = maps
    if rows:
        report.heading("Where the changes go together")
        caption = "Spearman's ρ between two changes in each channel, corrected over channels."
        add_maps(report, caption, rows)
