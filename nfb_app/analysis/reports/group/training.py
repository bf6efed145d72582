"""Training in groups: learning within and between visits, and one arm against another."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import zip_longest

import numpy as np
from numpy.typing import ArrayLike

from nfb_app.analysis.reports import published
from nfb_app.analysis.reports.figures.charts import Line, Panel, colour, fitted, panels
from nfb_app.analysis.reports.figures.scalp import Map, add_maps
from nfb_app.analysis.reports.group.erds import add_erds
from nfb_app.analysis.reports.group.people import (
    NO_SPREAD,
    Changes,
    Groups,
    Person,
    add_differences,
    adjusted,
    difference_in_words,
    significant,
)
from nfb_app.analysis.reports.group.visits import (
    Values,
    add_forests,
    by_visit,
    group_differences,
    group_mean,
    record_values,
    trained,
    visit_panel,
)
from nfb_app.analysis.reports.page import Report, part
from nfb_app.analysis.reports.published import FEWEST_TRIALS
from nfb_app.analysis.reports.summary import Verdicts
from nfb_app.analysis.reports.training import TrainingResult, TrainingTarget
from nfb_app.analysis.reports.words import interval, listed, mean, number, p_is, p_value
from nfb_app.analysis.stats import Result, mean_interval
from nfb_app.analysis.trend import TRIALS_CAVEAT, group_trend_test, trend_test
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.stream import Array

_MOST_AIMS = 4


def add_training(report: Report, groups: Groups, progress: Progress) -> Changes:
    attended = groups
    groups = {name: [p for p in members if trained(p)] for name, members in groups.items()}
    groups = {name: members for name, members in groups.items() if members}
    everyone = [person for members in groups.values() for person in members]
    counts = Counter(a for p in everyone for t in trained(p).values() for a in t.points if a.main)
    aims = [aim for aim, _ in counts.most_common(_MOST_AIMS)]
    if others := [aim.label for aim in counts if aim not in aims]:
        report.problems.append(f"The rarer kinds of training are left out: {listed(others)}.")
    if altered := [
        f"{p.id} (visit {n})" for p in everyone for n, t in trained(p).items() if t.changes
    ]:
        report.cautions.append(
            f"The protocol was changed while training for {listed(altered)}. Each site and band "
            "is reported by itself, and its curve joins the stretches before and after a change."
        )
    changes: Changes = {}
    for index, aim in enumerate(aims):
        report.section(f"Training: {aim.label}")
        report.say(aim.remark)
        own = {g: [p for p in ps if _has(p, aim)] for g, ps in groups.items()}
        own = {name: members for name, members in own.items() if members}
        values = by_visit(everyone, partial(TrainingResult.value, aim=aim))
        changes[f"{aim.label} in training"] = {i: mean(list(v.values())) for i, v in values.items()}
        _learning(report, own, aim, values)
        _compare(report, own, aim, values, others=len(own) < len(attended))
        add_forests(report, own, {aim.label: values})
        with report.attempt("The analysis of each channel"):
            _channels(report, own, aim, part(progress, index / len(aims), (index + 1) / len(aims)))
    if aims:
        labels = listed(aim.label for aim in aims)
        report.evidence["5a"] = (
            f"Regulation of {labels} is reported for each group that trained it."
        )
        add_erds(report, groups, lambda: progress(1.0))
        _reward(report, groups, everyone)
    _assessments(report, attended)
    return changes


def _has(person: Person, aim: TrainingTarget) -> bool:
    return any(aim in training.points for training in person.visits.values())


def _average(curves: Iterable[ArrayLike]) -> Array:
    """Place by place; a curve that ends early drops out."""
    rows = zip_longest(*(np.asarray(curve) for curve in curves), fillvalue=math.nan)
    return np.array([mean(row) for row in rows])


def _long_enough(curves: Iterable[ArrayLike]) -> list[ArrayLike]:
    return [curve for curve in curves if np.isfinite(curve).sum() >= FEWEST_TRIALS]


def _learning(report: Report, groups: Groups, aim: TrainingTarget, values: Values) -> None:
    lines, rows, way = [], [], report.options.alternative
    record_values(report, "training", "mean", groups, values, aim.label)
    for index, (name, members) in enumerate(groups.items()):
        keys = {"group": name, "measure": aim.label}
        curves = [_average(t.curve(aim) for t in trained(p).values()) for p in members]
        table = np.array(list(zip_longest(*curves, fillvalue=math.nan))).T.reshape(len(curves), -1)
        middle, low, high = mean_interval(table)
        x = np.arange(1, len(middle) + 1)
        lines.append(Line(x, middle, colour(index), "line", name, (low, high)))
        lines += fitted(x, middle, "", colour(index))
        for trial, value in zip(x, middle, strict=True):
            report.record("grand_average", {"mean": value}, item=str(trial), **keys)
        visits = sorted({visit for p in members for visit in values[p.id]})
        courses = [[values[p.id].get(visit, math.nan) for visit in visits] for p in members]
        trends: dict[str, Result] = {}
        if _long_enough([middle]):
            grand = trend_test(middle, way)
            report.record_test("trend_of_grand_average", grand, None, **keys)
            trends["The grand average, over trials (by permutation)"] = grand
        for kind, own in (("within", curves), ("between", courses)):
            if len(enough := _long_enough(own)) > 1:
                result = group_trend_test(enough, way)
                report.record_test(f"trend_{kind}_visits", result, None, **keys)
                trends[f"Each participant's, {kind} visits (t-test)"] = result
        for what, result in trends.items():
            r = result.difference if result.difference.name else result.effect
            rows.append((name, what, result.n, interval(r), p_value(result.p)))
    charts = [visit_panel(groups, values, "Between visits", aim.unit, aim.neutral, aim.least)]
    if any(np.size(line.x) > 1 for line in lines):
        xlabel = "Trial, or 30 s of a long one"
        title = "Within a visit: the grand average"
        charts.append(Panel(title, xlabel, aim.unit, lines, aim.neutral, least=aim.least))
    report.figure(
        f"The participants' own {aim.label}, trained {'up' if aim.up else 'down'}: means with 95% "
        "intervals. Faint lines are single participants."
        + " Dashed lines are fitted to the grand averages."
        * any(line.kind == "dashed" for line in lines),
        2.6, panels, charts,
    )  # fmt: skip
    report.table(
        f"Trends, as Pearson's r with the number of the trial or visit ({report.options.sides}). "
        f"A trend needs {FEWEST_TRIALS} points. For the grand average, n counts trials.",
        ("Group", "Trend", "n", "r", "p"), rows, words=2,
    )  # fmt: skip
    if rows:
        report.note("The grand average's test is that of Özdenizci et al.", TRIALS_CAVEAT)
    report.evidence["5b"] = "Learning is plotted within and between visits."


def _compare(
    report: Report, groups: Groups, aim: TrainingTarget, values: Values, *, others: bool
) -> None:
    """Compares the groups on one target. `others` says that some groups did not train it."""
    means = {name: group_mean(members, values) for name, members in groups.items()}
    for name, one in means.items():
        edges = {"mean": one.value, "low": one.low, "high": one.high}
        report.record("training_means", edges, group=name, measure=aim.label)
    levels = listed(f"{interval(one, True)} in {name}" for name, one in means.items())
    averaged = f"In training, {aim.label} averaged {levels} ({aim.unit})."
    report.say(averaged)
    results = group_differences(groups, values, report.options)
    table = {(aim.label, pair): result for pair, result in results.items()}
    add_differences(report, "training_between_groups", "The mean in training.", table)
    for pair, result in results.items():
        names = pair.replace(" − ", " and ")
        if result.caveat == NO_SPREAD:
            report.findings.append(f"In training, {names} cannot be compared, since {NO_SPREAD}.")
            continue
        if math.isnan(result.p):
            report.findings.append(
                f"There are too few participants to compare {names} in training."
            )
            continue
        words = partial(_difference, report, aim, pair, result)
        report.claim("training", {(aim.label, pair): result}, words)
    if not results:
        why = "No other group trained that, so it" if others else "With no group to compare, that"
        report.findings.append(f"{averaged} {why} cannot be put down to the feedback.")


def _difference(
    report: Report, aim: TrainingTarget, pair: str, result: Result, verdicts: Verdicts
) -> str:
    unit = aim.unit if aim.per_sd else ""  # the others do not read as a unit here
    names, facts = pair.replace(" − ", " and "), f"{p_is(result.p)}, n = {result.n}"
    verdict = f"So {names} did not clearly differ, after correction."
    if verdicts.passed:
        verdict = f"So {names} differed. " * bool(verdicts.clear) + verdicts.conclusion({})
    text = f"In training, {aim.label} was {difference_in_words(pair, result, unit)}; {facts}."
    report.evidence["5c"] = f"{text} {verdict}"
    return report.evidence["5c"]


def _channels(report: Report, groups: Groups, aim: TrainingTarget, progress: Progress) -> None:
    people: dict[str, dict[str, dict[str, list[Array]]]] = {}  # group -> period -> channel
    band, done, total = "", 0, sum(map(len, groups.values()))
    for name, members in groups.items():
        people[name] = {"trials": {}, "rests": {}}
        for person in members:
            progress((done := done + 1) / total)
            found = [p for t in trained(person).values() if (p := published.trial_powers(t, aim))]
            for period, channels in people[name].items():
                sessions = [powers.periods.get(period, {}) for powers in found]
                for channel in dict.fromkeys(c for session in sessions for c in session):
                    # Less each day's own level, so that a missing trial makes no trend.
                    days = (s[channel] - mean(s[channel]) for s in sessions if channel in s)
                    channels.setdefault(channel, []).append(_average(days))
            report.pins.update(pin for powers in found for pin in powers.pins)
            band = "{:g}–{:g} Hz".format(*found[0].band) if found else band
    periods = [p for p in ("trials", "rests") if any(own[p] for own in people.values())]
    rows = {
        name: [
            _trend_map(report, name, period, own[period], grand)
            for grand in (True, False)
            for period in periods
        ]
        for name, own in people.items()
        if own["trials"]
    }
    add_maps(
        report,
        f"Pearson's r of trial number with log power at about {band}, in the trials"
        + " and in the rests before them" * ("rests" in periods)
        + ". For the grand average, as in Özdenizci et al., each channel has a permutation test; "
        "for the participants' mean r, a t-test. Both are corrected over channels.",
        rows,
    )


def _trend_map(
    report: Report, group: str, period: str, channels: dict[str, list[Array]], grand: bool
) -> Map:
    way, results = report.options.alternative, {}
    for channel, curves in channels.items():
        if grand and _long_enough([average := _average(curves)]):
            results[channel] = trend_test(average, way)
        elif not grand:
            results[channel] = group_trend_test(_long_enough(curves), way)
    table = "channel_trend_of_grand_average" if grand else "channel_trend"
    for (channel, result), q in zip(results.items(), adjusted(results.values()), strict=True):
        report.record_test(table, result, q, group=group, when=period, item=channel)
    r = {c: one.statistic if grand else one.difference.value for c, one in results.items()}
    title = f"{'Grand average' if grand else 'Participants'}: {period}"
    return Map(title, "r" if grand else "mean r", r, significant(results), 1.0)


def _reward(report: Report, groups: Groups, everyone: Sequence[Person]) -> None:
    report.section("Reward, levels and artifacts")
    measures: dict[tuple[str, str], Callable[[TrainingResult], float]] = {
        ("Reward earned", "% of the time"): lambda t: 100 * t.reward,
        ("Level earned", "mean of the trials"): lambda t: t.mean_level,
        ("Artifacts", "% of the time"): lambda t: 100 * (t.session.summary.artifact_share or 0),
    }
    charts = []
    tests: dict[tuple[str, str], Result] = {}
    for (title, unit), measure in measures.items():
        values = by_visit(everyone, measure)
        record_values(report, "training", "value", groups, values, title)
        if len({value for own in values.values() for value in own.values()}) > 1:
            charts.append(visit_panel(groups, values, title, unit, None))
            found = group_differences(groups, values, report.options)
            tests |= {(title, pair): result for pair, result in found.items()}
    if charts:
        caption = "What each participant's own EEG earned, whatever the screen showed."
        report.figure(f"{caption} Means with 95% intervals.", 2.3, panels, charts)
    caption = "Means over the visits; reward and artifacts are in % of the time."
    add_differences(report, "reward_between_groups", caption, tests)
    report.evidence["3e"] = "The time lost to artifacts is reported for each group and visit."


def _assessments(report: Report, groups: Groups) -> None:
    """Every arm gets real feedback in an assessment, so its trials are kept apart."""
    values: dict[tuple[int, TrainingTarget, str], list[float]] = {}
    for group, members in groups.items():
        for person in members:
            for visit, one in person.assessments.items():
                for aim in (aim for aim in one.points if aim.main):
                    value = mean([point.value for point in one.points[aim]])
                    values.setdefault((visit, aim, group), []).append(value)
                    keys = {"group": group, "participant": person.id, "when": str(visit)}
                    report.record("assessment", {"mean": value}, measure=aim.label, **keys)
    if values:
        report.section("Trials in assessment visits")
        report.say("These visits are the same in every arm, and no part of the training results.")
    rows = [
        (visit, f"{aim.label}, {aim.unit}", group, len(own), number(mean(own), True))
        for (visit, aim, group), own in sorted(values.items(), key=lambda item: item[0][0])
    ]
    report.table("", ("Visit", "Measure", "Group", "n", "Mean"), rows, words=3)
