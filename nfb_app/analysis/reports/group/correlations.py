"""Whether changes in test scores and in the EEG go together."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from nfb_app.analysis import stats
from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports.figures.charts import Line, Panel, colour, height_of, panels
from nfb_app.analysis.reports.figures.scalp import Map, add_maps
from nfb_app.analysis.reports.group.pairs import Pairs
from nfb_app.analysis.reports.group.people import Changes, Groups, adjusted, significant
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.words import ALPHA, interval, mean, number, p_value
from nfb_app.analysis.results import RELATIVE_BANDS

_RELATED = (*RELATIVE_BANDS, "multiscale_entropy")  # as in the motor-imagery study
_FEWEST = 4  # participants, for a correlation
_FEW_TESTS = 2  # up to this many are shown whether or not they changed


def add_correlations(
    report: Report,
    groups: Groups,
    gains: Changes,
    changed: Sequence[str],
    training: Changes,
    pairs: Pairs | None,
) -> None:
    """Adds correlations of gains with training. Of many tests, only those that `changed` show."""
    shown = list(gains) if len(gains) <= _FEW_TESTS else changed
    eeg, measures = dict(training), []
    if pairs:
        measures = [measure for measure in _RELATED if measure in pairs.measures]
        for measure in measures:
            name = f"Change in {resting.title(measure).partition(' (')[0].lower()}"
            eeg[name] = {person.id: pairs.change(person, measure) for person in pairs.people}
    _against_eeg(report, groups, gains, eeg, shown)
    if pairs and len(pairs.people) >= _FEWEST:
        _maps(report, pairs, measures, gains, shown)


def _against_eeg(
    report: Report, groups: Groups, gains: Changes, eeg: Changes, shown: Sequence[str]
) -> None:
    ids = [person.id for members in groups.values() for person in members]

    def column(values: Mapping[str, float], among: Sequence[str] = ids) -> list[float]:
        return [values.get(id, math.nan) for id in among]

    tests = {(t, m): stats.spearman(column(eeg[m]), column(gains[t])) for t in gains for m in eeg}
    tests = {key: r for key, r in tests.items() if r.n >= _FEWEST and math.isfinite(r.p)}
    if not tests:
        return
    report.heading("Scores against the EEG")
    rows, drawn = [], set(gains) if len(gains) <= _FEW_TESTS else set()
    for ((test, measure), result), q in zip(tests.items(), adjusted(tests.values()), strict=True):
        report.record_test("scores_against_eeg", result, q, measure=measure, item=test)
        if q < ALPHA:
            drawn.add(test)
        if test in shown or q < ALPHA:
            cells = interval(result.effect), p_value(result.p), p_value(q)
            rows.append((test, measure, result.n, *cells))
    if len(rows) < len(tests):
        report.say(
            "Tests that did not change significantly and go with no EEG measure are in the "
            "numbers file only."
        )
    for test in dict.fromkeys(test for test, _ in tests if test in drawn):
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
        "Spearman's ρ over all participants; q is p corrected over every test and EEG measure.",
        ("Test", "EEG", "n", "ρ", "p", "q"), rows, 2,
    )  # fmt: skip
    if rows and len(groups) > 1:
        report.note("The groups are pooled, so their difference can pass for a correlation.")
    report.evidence["6b"] = "Test scores are set against the EEG by Spearman's ρ."


def _maps(
    report: Report, pairs: Pairs, measures: Sequence[str], gains: Changes, shown: Sequence[str]
) -> None:
    changes = {m: np.subtract(*pairs.values(pairs.people, m)[::-1]) for m in measures}
    shape = len(pairs.people), len(pairs.channels)
    against = {
        test: np.broadcast_to([[gain.get(p.id, math.nan)] for p in pairs.people], shape)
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
            for (channel, result), q in zip(
                results.items(), adjusted(results.values()), strict=True
            ):
                report.record_test(
                    "channel_correlation", result, q, when=name, measure=measure, item=channel
                )
            rho = {channel: result.statistic for channel, result in results.items()}
            maps.append(
                Map(measure.replace("_", " ").capitalize(), "ρ", rho, significant(results), 1.0)
            )
        known = any(math.isfinite(mean(list(one.values.values()))) for one in maps)
        if known and (name in shown or name not in gains):
            rows[name] = maps
    if rows:
        report.heading("Where the changes go together")
        caption = "Spearman's ρ between two changes in each channel, corrected over channels."
        add_maps(report, caption, rows)
