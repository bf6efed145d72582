"""ERD/S by hemisphere in groups, as the imagined-imitation study analysed it."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from nfb_app.analysis.reports.figures.charts import panels
from nfb_app.analysis.reports.group.people import Groups, add_differences
from nfb_app.analysis.reports.group.visits import (
    Values,
    add_forests,
    group_differences,
    group_mean,
    node_visits,
    record_tree,
    record_values,
    trained,
    visit_panel,
)
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.published import ERDS_BIAS, Hemispheres, hemispheres
from nfb_app.analysis.reports.words import interval, listed, number, percent
from nfb_app.analysis.trees import SEGMENTS_CAVEAT, inference_tree

Found = Mapping[str, Mapping[int, Hemispheres]]  # participant -> visit
_SERIES = {
    f"{side.capitalize()}, {'with feedback' if fed else 'transfer'}": (side, fed)
    for fed in (True, False)
    for side in ("left", "right")
}


def add_erds(report: Report, groups: Groups, pulse: Callable[[], None]) -> None:
    found: dict[str, dict[int, Hemispheres]] = {}
    for person in (person for members in groups.values() for person in members):
        found[person.id] = {}
        for visit, training in trained(person).items():
            pulse()
            with report.attempt(training.session.path):
                if sides := hemispheres(training):
                    found[person.id][visit] = sides
    series = {title: _values(found, Hemispheres.mean, title) for title in _SERIES}
    series = {
        title: values
        for title, values in series.items()
        if any(math.isfinite(value) for own in values.values() for value in own.values())
    }
    if not series:
        return
    report.section("Desynchronisation by hemisphere")
    charts = [visit_panel(groups, v, title, "log2 ERD/S", 0, 1.0) for title, v in series.items()]
    report.figure(
        "Mean log2 ERD/S of 500 ms segments without muscle activity, as the study took it, with "
        "95% intervals. −1 is half the power. It lies below zero even at rest: see the table.",
        0.3 + len(charts), panels, charts, 2, same_y=True,
    )  # fmt: skip
    _means(report, groups, found, series)
    tests = {
        (title, pair): result
        for title, values in series.items()
        for pair, result in group_differences(groups, values, report.options).items()
    }
    add_differences(report, "erds_between_groups", "Mean log2 ERD/S.", tests)
    _muscle(report, groups, found)
    add_forests(report, groups, {f"ERD/S ({title.lower()})": v for title, v in series.items()})
    _published_trees(report, groups, found, list(series))


def _values(found: Found, value: Callable[[Hemispheres, str, bool], float], title: str) -> Values:
    return {
        id: {visit: value(one, *_SERIES[title]) for visit, one in own.items()}
        for id, own in found.items()
    }


def _means(report: Report, groups: Groups, found: Found, series: Mapping[str, Values]) -> None:
    rows = []
    for title, values in series.items():
        columns = {
            "log2": values,
            "at_rest": _values(found, Hemispheres.at_rest, title),
            "change": _values(found, Hemispheres.change, title),
        }
        for quantity, column in columns.items():
            record_values(report, "erds", quantity, groups, column, title)
        for group, members in groups.items():
            published, rest, change = (group_mean(members, c) for c in columns.values())
            means = {"log2": published.value, "at_rest": rest.value, "change": change.value}
            edges = {"change_low": change.low, "change_high": change.high}
            report.record("erds_means", means | edges, group=group, measure=title)
            cells = number(published.value, True), number(rest.value, True), interval(change, True)
            rows.append((title, group, *cells))
    columns_ = ("Hemisphere", "Group", "As published", "At rest", "Change from rest")
    report.table(f"Mean log2 ERD/S. {ERDS_BIAS}", columns_, rows, words=2)


def _muscle(report: Report, groups: Groups, found: Found) -> None:
    shares = []
    for group, members in groups.items():
        watched = [one for p in members for one in found[p.id].values() if one.watched]
        if watched:
            share = sum(one.dropped for one in watched) / sum(one.watched for one in watched)
            report.record("emg", {"dropped_share": share}, group=group)
            shares.append(f"{percent(share)} in {group}")
    if shares:
        report.say(f"Of the trials' time, muscle activity (EMG) cost {listed(shares)}.")
    else:
        report.note("No segment was dropped for movement: there is no working EMG channel.")


def _published_trees(report: Report, groups: Groups, found: Found, titles: list[str]) -> None:
    rows = []
    for title in titles:
        parts = [
            (one.pooled(*_SERIES[title]), group, visit, person.id)
            for group, members in groups.items()
            for person in members
            for visit, one in found[person.id].items()
        ]
        segments, *labels = zip(*parts, strict=True)
        names, visits, ids = (np.repeat(c, list(map(len, segments))).tolist() for c in labels)
        tree = inference_tree(np.concatenate(segments), names, visits, ids, unit="segment")
        record_tree(report, "tree_of_segments", tree, title)
        for leaf in (node for node in tree.walk() if tree.children and not node.children):
            where = listed(leaf.groups), node_visits(leaf)
            rows.append((title, tree.variable, *where, f"{leaf.n:,}", number(leaf.mean, True)))
    report.table(
        f"The leaves of the trees as the study grew them, for comparison only. {SEGMENTS_CAVEAT}",
        ("Hemisphere", "First split", "Groups", "Visits", "Segments", "Mean"), rows, words=4,
    )  # fmt: skip
