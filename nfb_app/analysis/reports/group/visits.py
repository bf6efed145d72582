"""A value for each participant and visit: its chart, its group test and its inference tree."""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from nfb_app.analysis.reports.figures import shapes
from nfb_app.analysis.reports.figures.charts import Line, Panel, colour
from nfb_app.analysis.reports.group.people import Groups, Person, between
from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.training import TrainingResult
from nfb_app.analysis.reports.words import ALPHA, listed, mean, p_is, percent
from nfb_app.analysis.stats import Estimate, Result, mean_interval
from nfb_app.analysis.trees import Node, inference_forest

Values = Mapping[str, Mapping[int, float]]  # participant -> visit -> value


def trained(person: Person) -> dict[int, TrainingResult]:
    return {visit: training for visit, training in person.visits.items() if training.trials}


def by_visit(people: Iterable[Person], value: Callable[[TrainingResult], float]) -> Values:
    return {p.id: {visit: value(one) for visit, one in trained(p).items()} for p in people}


def group_differences(
    groups: Groups, values: Values, options: ReportOptions | None = None
) -> dict[str, Result]:
    """The report's main test: each participant's mean over their visits."""
    return between(groups, lambda person: mean(list(values[person.id].values())), options)


def group_mean(members: Iterable[Person], values: Values) -> Estimate:
    means = [[mean(list(values[person.id].values()))] for person in members]
    return Estimate("Mean", *(float(edge[0]) for edge in mean_interval(means)))


def record_values(
    report: Report, table: str, quantity: str, groups: Groups, values: Values, measure: str
) -> None:
    for group, members in groups.items():
        for person in members:
            for visit, value in values[person.id].items():
                keys = {"group": group, "participant": person.id, "when": str(visit)}
                report.record(table, {quantity: value}, measure=measure, **keys)


def visit_panel(
    groups: Groups, values: Values, title: str, unit: str, level: float | None, least: float = 0.0
) -> Panel:
    visits = sorted({visit for own in values.values() for visit in own})
    lines = []
    for index, (name, members) in enumerate(groups.items()):
        rows = [[values[p.id].get(visit, math.nan) for visit in visits] for p in members]
        middle, low, high = mean_interval(rows)
        x = np.array(visits) + 0.06 * (index - (len(groups) - 1) / 2)
        lines += [Line(x, row, colour(index), "faint") for row in rows]
        lines.append(Line(x, middle, colour(index), "both", name, (low, high)))
    return Panel(title, "Visit", unit, lines, level, least=least)


def add_forests(report: Report, groups: Groups, series: Mapping[str, Values]) -> None:
    """A figure for each tree that splits, and one table for all the forests."""
    table, n_trees = [], 0
    for what, values in series.items():
        rows = [
            (value, name, visit, person.id)
            for name, members in groups.items()
            for person in members
            for visit, value in values[person.id].items()
            if math.isfinite(value)
        ]
        if len({row[3] for row in rows}) < 4 or len({row[1:3] for row in rows}) < 2:
            continue
        y, names, visits, ids = zip(*rows, strict=True)
        forest = inference_forest(y, names, visits, ids)
        tree, n_trees = forest.tree, forest.n_trees
        report.record("forest", {**forest.split_share, "p": tree.p}, measure=what)
        for (name, visit), value in forest.predictions.items():
            report.record(
                "forest", {"predicted": value}, measure=what, group=name, when=f"{visit:g}"
            )
        record_tree(report, "tree", tree, what)
        if tree.children:
            caption = f"A conditional inference tree of {what}, split at Bonferroni p < {ALPHA}."
            report.figure(caption, 0.85 * shapes.depth(tree), shapes.tree, tree)
        first = f"{tree.variable or 'none'} ({p_is(tree.p)})" if math.isfinite(tree.p) else "none"
        table.append((what, first, *map(percent, forest.split_share.values())))
    report.table(
        f"Conditional inference on group and visit, with the participant as the unit: the first "
        f"split of all the data, and the shares of {n_trees:,} trees that split on each. However "
        "large the effect, a split on group takes 7 participants, and about 11 in the forest, "
        "whose trees each see two thirds of them.",
        ("Measure", "First split", "On group", "On visit"), table, words=2,
    )  # fmt: skip


def node_visits(node: Node) -> str:
    return listed(f"{visit:g}" for visit in node.visits)


def record_tree(report: Report, table: str, tree: Node, what: str) -> None:
    for node in tree.walk():
        keys = {"group": listed(node.groups), "when": node_visits(node), "item": node.variable}
        report.record(table, {"n": node.n, "mean": node.mean, "p": node.p}, measure=what, **keys)
