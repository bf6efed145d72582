"""A session's learning curves. They break wherever the protocol was changed while training."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from nfb_app.analysis.reports.figures.charts import ORANGE, Line, Panel, fitted, height_of, panels
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.published import FEWEST_TRIALS
from nfb_app.analysis.reports.training import (
    ACCURACY,
    STRETCH,
    Point,
    TrainingResult,
    TrainingTarget,
    baselines,
)
from nfb_app.analysis.reports.words import ALPHA, NONE, interval, mean, number, p_is, p_value
from nfb_app.analysis.stats import Result
from nfb_app.analysis.trend import TRIALS_CAVEAT, trend_test


@dataclass(frozen=True)
class _Run:
    """One aim between two changes."""

    aim: TrainingTarget
    when: str  # empty in a session with no change
    mean: float
    without_feedback: float
    trend: Result | None


def add_learning(report: Report, training: TrainingResult, word: str) -> None:
    aims = sorted((aim for aim in training.points if aim != ACCURACY), key=lambda aim: not aim.main)
    if not aims:
        return
    report.section("Learning curve")
    for seconds, text in training.changes:
        report.cautions.append(
            f"The training was changed at {_clock(seconds)}, and curves break there. {text}"
        )
    runs: list[_Run] = []
    charts = []
    start, stop = training.trials[0].step.start / 60, training.trials[-1].step.stop / 60
    for aim in aims:
        points = training.points[aim]
        by_time = bool(training.changes) or len({p.step.index for p in points}) < len(points)
        places = {id(p): sum(p.span) / 120 if by_time else n for n, p in enumerate(points, 1)}
        lines = []
        for _, group in groupby(points, lambda point: point.segment):
            own = list(group)
            runs.append(_run(report, training, aim, own))
            lines += _lines(own, [places[id(point)] for point in own])
        for n, point in enumerate(points, 1):
            values = {"start": point.span[0], "feedback": point.feedback, "value": point.value}
            report.record("learning", values, measure=aim.label, item=str(n))
        if np.isfinite([point.value for point in points]).sum() > 1:
            title = f"{aim.label}, trained {_way(aim)}"
            xlabel = "Minutes into the session" if by_time else word
            breaks = [seconds / 60 for seconds, _ in training.changes]
            charts.append(
                Panel(
                    title,
                    xlabel,
                    aim.unit,
                    lines,
                    aim.neutral,
                    whole=not by_time,
                    least=aim.least,
                    breaks=breaks,
                    span=(start, stop) if by_time else None,
                )
            )
    report.findings += [_finding(run, _why_no_value(training)) for run in runs if run.aim.main]
    _table(report, runs)
    report.say(
        *dict.fromkeys(aim.remark for aim in aims), *(_zero(report, training, aim) for aim in aims)
    )
    if charts:
        report.figure(
            f"The mean of each trained feature in each {word.lower()}, or in each {STRETCH:g} s of "
            "a long one. Artifacts are left out, and what was under a quarter clean has no point."
            + " Dotted lines are changes." * bool(training.changes),
            height_of(len(charts), 1, 2.2 if len(charts) == 1 else 1.6), panels, charts, 1,
        )  # fmt: skip
    report.note(TRIALS_CAVEAT * any(run.trend is not None for run in runs))


def _way(aim: TrainingTarget) -> str:
    return "up" if aim.up else "down"


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def _lines(points: Sequence[Point], places: Sequence[float]) -> list[Line]:
    x, y = np.array(places), np.array([point.value for point in points])
    fed = np.array([point.feedback for point in points])
    label = "With feedback" * (not fed.all())
    lines = [Line(x[fed], y[fed], kind="dots", label=label), *fitted(x[fed], y[fed])]
    return lines + [Line(x[~fed], y[~fed], ORANGE, "rings", "Without feedback")] * (not fed.all())


def _run(
    report: Report, training: TrainingResult, aim: TrainingTarget, points: Sequence[Point]
) -> _Run:
    when = f"from {_clock(points[0].span[0])}" * bool(training.changes)
    curve = [point.value for point in points if point.feedback]  # NaN keeps its place
    report.record("session", {"mean": mean(curve)}, measure=aim.label, when=when)
    trend = None
    if np.isfinite(curve).sum() >= FEWEST_TRIALS:
        trend = trend_test(curve, report.options.alternative)
        report.record_test("trend", trend, measure=aim.label, when=when)
    without = mean([point.value for point in points if not point.feedback])
    return _Run(aim, when, mean(curve), without, trend if trend and np.isfinite(trend.p) else None)


def _why_no_value(training: TrainingResult) -> str:
    begun = any(step.phase == "baseline" for step in training.steps)
    if begun and not baselines(training.session):
        return "its baseline was too short or was not completed"
    if max(trial.seconds for trial in training.trials) < 1:
        return "a trial must last a second to be measured"
    return "too little of the training was clean"


def _finding(run: _Run, why_no_value: str) -> str:
    aim, lead = run.aim, f"{run.when.capitalize()}, the" if run.when else "The"
    if np.isnan(run.mean):
        return f"{lead} feature {aim.label} has no value: {why_no_value}."
    text = (
        f"{lead} feature {aim.label}, trained {_way(aim)}, averaged "
        f"{number(run.mean, aim.neutral is not None)} ({aim.unit})."
    )
    if run.trend is None:
        return text
    course = "rose" if run.trend.statistic > 0 else "fell"
    course = course if run.trend.p < ALPHA else "showed no clear trend"
    return f"{text} It {course} (r = {interval(run.trend.effect)}, {p_is(run.trend.p)})."


def _table(report: Report, runs: Sequence[_Run]) -> None:
    columns = {
        "Feature": [f"{run.aim.label} {run.when}".strip() for run in runs],
        "Trained": [_way(run.aim) for run in runs],
        "Unit": [run.aim.unit for run in runs],
        "Mean": [number(run.mean, run.aim.neutral is not None) for run in runs],
        "Without feedback": [number(run.without_feedback, True) for run in runs],
        "Trend: r": [interval(run.trend.effect) if run.trend else NONE for run in runs],
        "p": [p_value(run.trend.p) if run.trend else NONE for run in runs],
    }
    columns = {name: cells for name, cells in columns.items() if set(cells) != {NONE}}
    tested = f" The trend has 10,000 permutations ({report.options.sides})." * ("p" in columns)
    report.table(
        f"The trained features.{tested}"
        + f" A trend needs {FEWEST_TRIALS} clean points." * any(r.trend is None for r in runs)
        + " Zero is the day's baseline, and one SD is how much the feature varied in it."
        * any(run.aim.per_sd for run in runs),
        list(columns), zip(*columns.values(), strict=True), words=3,
    )  # fmt: skip


def _zero(report: Report, training: TrainingResult, aim: TrainingTarget) -> str:
    """A mean of log ratios is not 0 at rest, so the reader is told what was taken off."""
    found = [facts["features"].get(aim.feature) for _, facts in baselines(training.session)]
    if not aim.less_baseline or aim.per_sd or not found or not found[-1]:
        return ""
    report.record("session", {"at_baseline": found[-1]["mean"]}, measure=aim.label)
    return (
        f"In the baseline, {aim.feature} averaged {number(found[-1]['mean'], True)}. That is taken "
        "off here, so 0 means no change."
    )
