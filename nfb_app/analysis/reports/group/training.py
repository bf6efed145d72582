"""Training in groups: learning within and between visits, and real against sham."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import zip_longest

import numpy as np
from numpy.typing import ArrayLike

from nfb_app.analysis.reports import published
from nfb_app.analysis.reports.figures import shapes
from nfb_app.analysis.reports.figures.charts import Line, Panel, colour, panels
from nfb_app.analysis.reports.figures.scalp import Map, add_maps
from nfb_app.analysis.reports.group.people import (
    Changes,
    Groups,
    Person,
    add_differences,
    between,
    significant,
)
from nfb_app.analysis.reports.page import Report, part
from nfb_app.analysis.reports.training import Aim, Training
from nfb_app.analysis.reports.words import (
    ALPHA,
    interval,
    mean,
    number,
    p_is,
    p_value,
    percent,
)
from nfb_app.analysis.statistics.hypothesis_tests import Estimate, Result, mean_interval
from nfb_app.analysis.statistics.trees import inference_forest
from nfb_app.analysis.statistics.trend import group_trend_test, trend_test
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.stream import Array

Values = Mapping[str, Mapping[int, float]]  # participant -> visit -> value
_MOST_AIMS = 4


def add_training(report: Report, groups: Groups, progress: Progress) -> Changes:
    groups = {name: [p for p in members if _trained(p)] for name, members in groups.items()}
    groups = {name: members for name, members in groups.items() if members}
    everyone = [person for members in groups.values() for person in members]
    counts = Counter(a for p in everyone for t in _trained(p).values() for a in t.points if a.main)
    aims = [aim for aim, _ in counts.most_common(_MOST_AIMS)]
    changes: Changes = {}
    for index, aim in enumerate(aims):
        report.section(f"Training: {aim.label}")
        values = by_visit(everyone, partial(Training.value, aim=aim))
        changes[f"{aim.label} in training"] = {i: mean(list(v.values())) for i, v in values.items()}
        _learning(report, groups, aim, values)
        _compare(report, groups, aim, values)
        _forest(report, groups, values, aim.label)
        with report.attempt("The analysis of each channel"):
            _channels(
                report, groups, aim, part(progress, index / len(aims), (index + 1) / len(aims))
            )
    if aims:
        with report.attempt("ERD/S"):
            _erds(report, groups, everyone, lambda: progress(1.0))
        _reward(report, groups, everyone)
    return changes


def by_visit(people: Iterable[Person], value: Callable[[Training], float]) -> Values:
    return {p.id: {visit: value(one) for visit, one in _trained(p).items()} for p in people}


def group_differences(groups: Groups, values: Values) -> dict[str, Result]:
    """The report's main test: each participant's mean over their visits."""
    return between(groups, lambda person: mean(list(values[person.id].values())))


def _trained(person: Person) -> dict[int, Training]:
    return {visit: training for visit, training in person.visits.items() if training.trials}


def _average(curves: Iterable[ArrayLike]) -> Array:
    """Place by place; a curve that ends early drops out."""
    rows = zip_longest(*(np.asarray(curve) for curve in curves), fillvalue=math.nan)
    return np.array([mean(row) for row in rows])


def _visit_panel(
    groups: Groups, values: Values, title: str, unit: str, level: float | None
) -> Panel:
    visits = sorted({visit for own in values.values() for visit in own})
    lines = []
    for index, (name, members) in enumerate(groups.items()):
        rows = [[values[p.id].get(visit, math.nan) for visit in visits] for p in members]
        middle, low, high = mean_interval(rows)
        x = np.array(visits) + 0.06 * (index - (len(groups) - 1) / 2)
        lines += [Line(x, row, colour(index), "faint") for row in rows]
        lines.append(Line(x, middle, colour(index), "both", name, (low, high)))
    return Panel(title, "Visit", unit, lines, level)


def _learning(report: Report, groups: Groups, aim: Aim, values: Values) -> None:
    lines, rows = [], []
    for index, (name, members) in enumerate(groups.items()):
        curves = [_average(t.curve(aim) for t in _trained(p).values()) for p in members]
        table = np.array(list(zip_longest(*curves, fillvalue=math.nan))).T.reshape(len(curves), -1)
        middle, low, high = mean_interval(table)
        lines.append(
            Line(np.arange(1, len(middle) + 1), middle, colour(index), "line", name, (low, high))
        )
        means = [[mean(list(values[p.id].values()))] for p in members]
        overall = Estimate("Mean", *(float(edge[0]) for edge in mean_interval(means)))
        visits = sorted({visit for p in members for visit in values[p.id]})
        courses = [[values[p.id].get(visit, math.nan) for visit in visits] for p in members]
        trends = {"within": group_trend_test(curves), "between": group_trend_test(courses)}
        cells = [text for t in trends.values() for text in (interval(t.difference), p_value(t.p))]
        rows.append((name, len(members), interval(overall, True), *cells))
        keys = {"group": name, "measure": aim.label}
        for kind, result in trends.items():
            report.record_test(f"trend_{kind}_visits", result, None, **keys)
        report.record_test("trend_of_grand_average", trend_test(middle), None, **keys)
        for person in members:
            for visit, value in values[person.id].items():
                report.record(
                    "training", {"mean": value}, participant=person.id, when=str(visit), **keys
                )
    charts = [
        _visit_panel(groups, values, "Between visits", aim.unit, aim.neutral),
        Panel("Within a visit", "Trial, or 30 s of a long one", aim.unit, lines, aim.neutral),
    ]
    report.figure(
        f"The participants' own {aim.label}, trained {'up' if aim.up else 'down'}: means with 95% "
        "intervals. Faint lines are single participants.",
        2.6, panels, charts,
    )  # fmt: skip
    report.table(
        f"The mean in training ({aim.unit}), and the participants' mean correlation r with trial "
        "number and with visit number, each by a t-test over participants.",
        ("Group", "n", "Mean", "r within visits", "p", "r between visits", "p"), rows,
    )  # fmt: skip
    report.note(
        "Özdenizci et al. permute the trials of the grand average, which treats trials as "
        "independent. That test is in the numbers file, as trend_of_grand_average."
    )
    report.evidence["5a"] = f"Regulation of {aim.label} is reported for each group."
    report.evidence["5b"] = "Learning is plotted within and between visits."


def _compare(report: Report, groups: Groups, aim: Aim, values: Values) -> None:
    results = group_differences(groups, values)
    table = {(aim.label, pair): result for pair, result in results.items()}
    survivors = add_differences(report, "training_between_groups", "The mean in training.", table)
    for pair, result in results.items():
        names = pair.replace(" − ", " and ")
        if math.isnan(result.p):
            report.findings.append(
                f"There are too few participants to compare {names} in training."
            )
            continue
        verdict = "differed" if (aim.label, pair) in survivors else "did not clearly differ"
        report.findings.append(
            f"In training, {names} {verdict} in {aim.label}: {pair} = "
            f"{interval(result.difference, True)} {aim.unit}, {p_is(result.p)}, n = {result.n}."
        )
        report.evidence["5c"] = report.findings[-1]
    if not results:
        overall = mean([mean(list(own.values())) for own in values.values()])
        report.findings.append(
            f"In training, {aim.label} averaged {number(overall, True)} ({aim.unit}). With no "
            "control group, that cannot be put down to the feedback."
        )


def _forest(report: Report, groups: Groups, values: Values, what: str) -> None:
    rows = [
        (value, name, visit, person.id)
        for name, members in groups.items()
        for person in members
        for visit, value in values[person.id].items()
        if math.isfinite(value)
    ]
    if len({row[3] for row in rows}) < 4 or len({row[1:3] for row in rows}) < 2:
        return
    y, names, visits, ids = zip(*rows, strict=True)
    forest = inference_forest(y, names, visits, ids)
    shares = forest.split_share
    text = (
        f"Of a forest of {forest.n_trees:,} trees, {percent(shares['group'])} split on group and "
        f"{percent(shares['visit'])} on visit. The participant is the unit; the imagined-imitation "
        "study treated segments as independent, which overstates the evidence."
    )
    report.record("forest", {**shares, "p": forest.tree.p}, measure=what)
    for (name, visit), value in forest.predictions.items():
        report.record("forest", {"predicted": value}, measure=what, group=name, when=f"{visit:g}")
    if forest.tree.children:
        caption = f"A conditional inference tree of {what}, split at Bonferroni p < {ALPHA}. {text}"
        report.figure(caption, 0.85 * shapes.depth(forest.tree), shapes.tree, forest.tree)
    else:
        report.say(
            f"A conditional inference tree of {what} found no split by group or visit "
            f"({p_is(forest.tree.p)}).",
            text,
        )


def _channels(report: Report, groups: Groups, aim: Aim, progress: Progress) -> None:
    rows, band, done, total = {}, "", 0, sum(map(len, groups.values()))
    for name, members in groups.items():
        curves: dict[str, dict[str, list[Array]]] = {"trials": {}, "rests": {}}
        for person in members:
            progress((done := done + 1) / total)
            found = [p for t in _trained(person).values() if (p := published.trial_powers(t, aim))]
            for period, channels in curves.items():
                sessions = [powers.periods.get(period, {}) for powers in found]
                for channel in dict.fromkeys(c for session in sessions for c in session):
                    # Less each day's own level, so that a missing trial makes no trend.
                    days = (s[channel] - mean(s[channel]) for s in sessions if channel in s)
                    channels.setdefault(channel, []).append(_average(days))
            band = "{:g}–{:g} Hz".format(*found[0].band) if found else band
        if curves["trials"]:
            rows[name] = [_trend_map(report, name, *pair) for pair in curves.items()]
    if rows:
        add_maps(
            report,
            f"The participants' mean r of trial number with log power at about {band}. Each "
            "channel has a t-test over participants, corrected over channels.",
            rows,
        )


def _trend_map(report: Report, group: str, period: str, channels: dict[str, list[Array]]) -> Map:
    results = {channel: group_trend_test(curves) for channel, curves in channels.items()}
    for channel, result in results.items():
        report.record_test("channel_trend", result, group=group, when=period, item=channel)
    title = "In the trials" if period == "trials" else "In the rests before them"
    means = {channel: result.difference.value for channel, result in results.items()}
    return Map(title, "mean r", means, significant(results), 1.0)


def _erds(
    report: Report, groups: Groups, everyone: Sequence[Person], pulse: Callable[[], None]
) -> None:
    found: dict[str, dict[int, published.Hemispheres]] = {person.id: {} for person in everyone}
    for person in everyone:
        for visit, training in _trained(person).items():
            pulse()
            if sides := published.hemispheres(training):
                found[person.id][visit] = sides
    if not any(found.values()):
        return
    report.section("Desynchronisation by hemisphere")
    series = {
        f"{side.capitalize()}, {'with feedback' if fed else 'transfer'}": {
            id: {visit: one.mean(side, fed) for visit, one in own.items()}
            for id, own in found.items()
        }
        for fed in (True, False)
        for side in ("left", "right")
    }
    series = {
        title: values
        for title, values in series.items()
        if any(math.isfinite(value) for own in values.values() for value in own.values())
    }
    charts = [_visit_panel(groups, v, title, "log2 ERD/S", 0) for title, v in series.items()]
    caption = "Log2 ERD/S of 500 ms segments without muscle activity. −1 is half the power."
    report.figure(caption, 0.3 + len(charts), panels, charts, 2, same_y=True)
    tests = {
        (title, pair): result
        for title, values in series.items()
        for pair, result in group_differences(groups, values).items()
    }
    add_differences(report, "erds_between_groups", "Mean log2 ERD/S.", tests)
    for title, values in series.items():
        _forest(report, groups, values, f"ERD/S ({title.lower()})")


def _reward(report: Report, groups: Groups, everyone: Sequence[Person]) -> None:
    report.section("Reward, levels and artifacts")
    measures: dict[tuple[str, str], Callable[[Training], float]] = {
        ("Reward earned", "% of the time"): lambda t: 100 * t.reward,
        ("Level earned", "in the last trial"): lambda t: t.trials[-1].level,
        ("Artifacts", "% of the time"): lambda t: 100 * (t.session.summary.artifact_share or 0),
    }
    charts = []
    tests: dict[tuple[str, str], Result] = {}
    for (title, unit), measure in measures.items():
        values = by_visit(everyone, measure)
        charts.append(_visit_panel(groups, values, title, unit, None))
        tests |= {(title, pair): r for pair, r in group_differences(groups, values).items()}
        for person in everyone:
            for visit, value in values[person.id].items():
                keys = {"group": person.group, "participant": person.id, "when": str(visit)}
                report.record("training", {"value": value}, measure=title, **keys)
    caption = "What each participant's own EEG earned, whatever the screen showed."
    report.figure(caption, 2.3, panels, charts)
    add_differences(report, "reward_between_groups", "Means over the visits.", tests)
    report.evidence["3e"] = "The time lost to artifacts is reported for each group and visit."
