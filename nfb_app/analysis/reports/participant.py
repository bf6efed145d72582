"""One person's visits, in words that they can follow."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from nfb_app.analysis.cohort import comparability
from nfb_app.analysis.presets import describe
from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports.figures.charts import ORANGE, Line, Panel, fitted, panels
from nfb_app.analysis.reports.figures.scalp import Map, add_maps
from nfb_app.analysis.reports.page import Report, Tile, part
from nfb_app.analysis.reports.published import FEWEST_TRIALS
from nfb_app.analysis.reports.training import ACCURACY, SDS, Aim, Training, pooled, read_training
from nfb_app.analysis.reports.words import ALPHA, NONE, counted, mean, number, p_is, percent
from nfb_app.analysis.results import RELATIVE_BANDS, Analysis
from nfb_app.analysis.statistics.trend import trend_test
from nfb_app.eeg.progress import Progress
from nfb_app.schema.quantities import format_duration
from nfb_app.storage.participants.register import Score
from nfb_app.storage.sessions.catalog import started_at
from nfb_app.storage.sessions.session import Session

Visits = Sequence[tuple[int, Training]]
_WAVES = {
    "delta": "Very slow waves (delta, 0.1–4 Hz)",
    "theta": "Slow waves (theta, 4–8 Hz)",
    "alpha": "The resting rhythm (alpha, 8–13 Hz)",
    "beta": "Fast waves (beta, 13–30 Hz)",
}


def build(
    name: str, sessions: Sequence[Session], scores: Sequence[Score], preset: str, progress: Progress
) -> Report:
    """The sessions come oldest first."""
    first, last = (f"{started_at(session):%Y-%m-%d}" for session in (sessions[0], sessions[-1]))
    report = Report(
        "Progress report", name, first if first == last else f"{first} to {last}",
        any(s.header.stream.simulated for s in sessions) or any(s.simulated for s in scores),
        any(session.blinded for session in sessions),
    )  # fmt: skip
    numbers = [session.header.visit or 0 for session in sessions]
    if 0 in numbers or numbers != sorted(set(numbers)):
        numbers = list(range(1, len(sessions) + 1))
    visits = []
    for done, (visit, session) in enumerate(zip(numbers, sessions, strict=True)):
        progress(0.4 * done / len(sessions))
        with report.attempt(session.path):
            visits.append((visit, read_training(session)))
    minutes = sum(training.session.summary.training for _, training in visits) / 60
    report.tiles += [Tile("Visits", str(len(sessions))), Tile("Training", f"{minutes:.0f} min")]
    by_aim: dict[Aim, list[tuple[int, Training]]] = defaultdict(list)
    for visit, training in visits:
        for aim in (aim for aim in training.points if aim.main):
            by_aim[aim].append((visit, training))
    for aim, own in by_aim.items():
        _progress(report, aim, own)
    if shams := sum(training.sham for _, training in visits):
        report.findings.append(
            f"In {counted(shams, 'visit')} the screen showed another person's feedback (sham). "
            "The results here are always those of your own brain activity."
        )
    _rest(report, visits, preset, part(progress, 0.4, 1.0))
    _scores(report, scores)
    _list(report, visits)
    return report


def _progress(report: Report, aim: Aim, visits: Visits) -> None:
    report.section(f"Training: {aim.label}")
    x = np.array([visit for visit, _ in visits])
    y = np.array([training.value(aim) for _, training in visits])
    lines = [Line(x, y, kind="both"), *fitted(x, y)]
    if aim == ACCURACY:
        bounds = [100 * training.accuracy.chance_bound for _, training in visits]
        lines.append(Line(x, bounds, ORANGE, "bound", "Guessing rarely reaches this"))
        aimed = "The aim was to steer by imagining a movement of the left or the right hand."
    else:
        aimed = f"The aim was to make {aim.label} {'higher' if aim.up else 'lower'}."
    meaning = (aim.unit == SDS) * (
        "Zero is how it was at rest on the same day, and 1 is as much as it varied at rest."
    )
    verdict = _verdict(report, aim, visits, y.tolist())
    report.findings.append(f"{aimed} {verdict}")
    report.say(aimed, meaning)
    charts = [Panel("In training", "Visit", aim.unit, lines, aim.neutral)]
    levels = [training.trials[-1].level for _, training in visits]
    if len({trial.level for _, training in visits for trial in training.trials}) > 1:
        charts.append(Panel("Difficulty reached", "Visit", "Level", [Line(x, levels, kind="both")]))
    report.figure("Each dot is one visit.", 2.3, panels, charts)
    for visit, value, level in zip(x, y, levels, strict=True):
        report.record("visits", {"mean": value, "level": level}, when=str(visit), measure=aim.label)


def _verdict(report: Report, aim: Aim, visits: Visits, values: list[float]) -> str:
    known = [value for value in values if math.isfinite(value)]
    if not known:
        return "Too little of the signal was clean to tell how that went."
    text = ""
    if aim == ACCURACY:
        whole = pooled([training.accuracy for _, training in visits])
        better = "better than" if whole.above_chance else "no clearer than"
        text = f"Over all visits: {whole}. That is {better} guessing. "
    elif aim.neutral is not None:
        right = sum((value > aim.neutral) == aim.up for value in known)
        text = f"It went the intended way in {right} of {counted(len(known), 'visit')}. "
    result = trend_test(values)
    if len(known) < FEWEST_TRIALS or math.isnan(result.p):
        return f"{text}It takes at least {FEWEST_TRIALS} visits to tell progress from chance."
    report.record_test("trend", result, measure=aim.label)
    course = "improved" if (result.statistic > 0) == aim.up else "went the other way"
    course = f"it {course}" if result.p < ALPHA else "there is no clear change so far"
    return (
        f"{text}From visit to visit, {course} (r = {number(result.statistic)}, {p_is(result.p)})."
    )


def _rest(report: Report, visits: Visits, preset: str, progress: Progress) -> None:
    """The first and last that are alike: closed eyes change the EEG more than training does."""
    for phase in ("record", "baseline"):
        found = [
            (v, r) for v, t in visits if not t.session.blinded for r in resting.rests(t, phase)
        ]
        alike = max(
            ([p for p in found if p[1].eyes == eyes] for eyes in ("closed", "open")), key=len
        )
        if len(alike) > 1:
            break
    else:
        return
    ends = alike[0], alike[-1]
    before, after = resting.measure(report, [rest.job for _, rest in ends], preset, progress)
    if before is None or after is None:
        return
    names = [f"{when} (visit {v})" for when, (v, _) in zip(("Before", "After"), ends, strict=True)]
    if not (channels := resting.shared_channels((before, after))):
        report.problems.append("The two resting recordings share no usable channel.")
        return
    report.section("At rest, before and after")
    report.say(
        f"These are two recordings at rest with {alike[0][1].eyes} eyes. Any two differ a little, "
        "with sleep, mood and where the electrodes sat. So a difference here does not show that "
        "the training caused it, and more or less of a wave is not in itself better or worse."
    )
    resting.add_spectra(report, dict(zip(names, (before, after), strict=True)), channels)
    rows, maps = [], []
    for band in RELATIVE_BANDS:
        old, new = (resting.scaled(one, band, channels) for one in (before, after))
        rows.append((_WAVES[band], f"{mean(old):.0f}%", f"{mean(new):.0f}%"))
        change = dict(zip(channels, (new - old).tolist(), strict=True))
        maps.append(Map(band.capitalize(), "points of %", change))
    report.table("Each kind of wave's share of the activity.", ("Waves", *names), rows)
    maps += _growth(before, after, channels)
    add_maps(report, "The head from above: red is more afterwards, and blue is less.", {"": maps})
    report.note(describe(preset), *comparability((before, after)), *dict.fromkeys(after.notes))


def _growth(before: Analysis, after: Analysis, channels: Sequence[str]) -> list[Map]:
    old, new = (one.values("approximate_entropy", channels) for one in (before, after))
    growth = 100 * (new / np.where(old > 0, old, np.nan) - 1)
    values = dict(zip(channels, growth.tolist(), strict=True))
    return [Map("Irregularity (ApEn)", "growth, %", values)] if np.isfinite(growth).any() else []


def _scores(report: Report, scores: Sequence[Score]) -> None:
    if not scores:
        return
    report.section("Test scores")
    timepoints = resting.in_order(score.timepoint for score in scores)
    values = {(score.test, score.timepoint): f"{score.value:g}" for score in scores}
    tests = dict.fromkeys(score.test for score in scores)
    rows = [(test, *(values.get((test, when), NONE) for when in timepoints)) for test in tests]
    report.table("", ("Test", *(when or "Score" for when in timepoints)), rows)
    report.note("Scores often rise a little on a second sitting, by practice alone.")
    for score in scores:
        report.record("scores", {"score": score.value}, measure=score.test, when=score.timepoint)


def _list(report: Report, visits: Visits) -> None:
    report.section("The visits")
    rows = []
    for visit, training in visits:
        session, summary = training.session, training.session.summary
        what = session.header.protocol_name + f" ({summary.status})" * (
            summary.status != "finished"
        )
        trained = format_duration(summary.training) if summary.training else NONE
        shares = {"reward_share": training.reward, "artifact_share": summary.artifact_share}
        rows.append(
            (
                visit,
                f"{started_at(session):%Y-%m-%d}",
                what,
                trained,
                *map(percent, shares.values()),
            )
        )
        report.record("visits", shares | {"training": summary.training}, when=str(visit))
    report.table(
        "", ("Visit", "Date", "Protocol", "Training", "Reward", "Disturbed"), rows, words=3
    )
    report.note(
        "Reward is the share of the training in which the aim was met. The goal is reset at each "
        "visit, so reward does not measure progress. Disturbed is the share with blinks, muscle "
        "or movement."
    )
