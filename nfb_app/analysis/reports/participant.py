"""One person's visits, in words that they can follow."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from nfb_app.analysis.reports import words
from nfb_app.analysis.reports.assessments import mark_assessments
from nfb_app.analysis.reports.figures.charts import ORANGE, Line, Panel, fitted, panels
from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.own_rest import Visits, add_rest
from nfb_app.analysis.reports.page import Report, Tile, part
from nfb_app.analysis.reports.published import FEWEST_TRIALS
from nfb_app.analysis.reports.timepoints import own_ends, spelled_alike
from nfb_app.analysis.reports.training import (
    ACCURACY,
    TrainingResult,
    TrainingTarget,
    pooled,
    read_training,
)
from nfb_app.analysis.reports.words import (
    ALPHA,
    NONE,
    counted,
    is_clear,
    mean,
    number,
    p_is,
    percent,
    score_advice,
)
from nfb_app.analysis.stats import Estimate, paired_t
from nfb_app.analysis.trend import trend_test
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.stream import Array
from nfb_app.schema.quantities import format_duration
from nfb_app.storage.participants.dates import find_date
from nfb_app.storage.participants.records import Records, Score
from nfb_app.storage.participants.timepoints import UNNAMED, PersonTimePoints, rising_numbers
from nfb_app.storage.sessions.catalog import started_at
from nfb_app.storage.sessions.session import Session

_Course = tuple[
    PersonTimePoints, tuple[str, str] | None
]  # of a test, and its two compared time points
_TRIFLE = 0.1  # of the variation at rest; a smaller change is none, however steady
_FEWEST_VISITS = 3  # to tell a level from the differences between days


def build(
    records: Records,
    name: str,
    sessions: Sequence[Session],
    scores: Sequence[Score],
    options: ReportOptions,
    progress: Progress,
) -> Report:
    """The sessions come oldest first."""
    first, last = (f"{started_at(session):%Y-%m-%d}" for session in (sessions[0], sessions[-1]))
    report = Report(
        "Progress report", name, first if first == last else f"{first} to {last}",
        any(s.header.stream.simulated for s in sessions) or any(s.simulated for s in scores),
        any(session.blinded for session in sessions), options,
    )  # fmt: skip
    courses = _score_courses(report, scores)  # first, since it may need the user's word
    numbers = rising_numbers([session.header.visit for session in sessions])
    visits = []
    for done, (visit, session) in enumerate(zip(numbers, sessions, strict=True)):
        progress(0.4 * done / len(sessions))
        with report.attempt(session.path):
            visits.append((visit, read_training(session)))
    mark_assessments(records, [training for _, training in visits])
    minutes = sum(training.session.summary.training for _, training in visits) / 60
    spent = "under 1 min" if 0 < minutes < 1 else f"{minutes:.0f} min"
    report.tiles += [Tile("Visits", str(len(sessions))), Tile("Training", spent)]
    by_aim: dict[TrainingTarget, list[tuple[int, TrainingResult]]] = defaultdict(list)
    for visit, training in visits:
        for aim in (aim for aim in training.points if aim.main and not training.assessment):
            by_aim[aim].append((visit, training))
    for aim, own in by_aim.items():
        _progress(report, aim, own, [pair for pair in visits if not pair[1].assessment])
    if shams := sum(training.sham for _, training in visits):
        report.findings.append(
            f"In {counted(shams, 'visit')} the screen showed another person's feedback (sham). "
            "The results here are always those of your own brain activity."
        )
    add_rest(report, visits, [score.timepoint for score in scores], part(progress, 0.4, 1.0))
    _scores(report, scores, courses)
    _list(report, visits)
    return report


def _progress(report: Report, aim: TrainingTarget, visits: Visits, everything: Visits) -> None:
    report.section(f"Training: {aim.label}")
    x = np.array([visit for visit, _ in visits])
    y = np.array([training.value(aim) for _, training in visits])
    # A visit that trained another site or band leaves a gap in the line.
    own = dict(zip(x.tolist(), y.tolist(), strict=True))
    every = [v for v, training in everything if training.trials and x[0] <= v <= x[-1]]
    lines = [Line(every, [own.get(v, math.nan) for v in every], kind="both"), *fitted(x, y)]
    if aim == ACCURACY:
        bounds = [100 * training.accuracy.chance_bound for _, training in visits]
        lines.append(Line(x, bounds, ORANGE, "bound", "Guessing rarely reaches this"))
        aimed = "The aim was to steer by imagining a movement of the left or the right hand."
    else:
        aimed = f"The aim was to make {aim.label} {'higher' if aim.up else 'lower'}."
    meaning = aim.per_sd * (
        "Zero is how it was at rest on the same day, and 1 is as much as it varied at rest. "
        "Watching the screen can by itself make training differ from rest, so only a change from "
        "visit to visit speaks for learning."
    )
    verdict = " ".join(filter(None, (_level(report, aim, visits, y), _course(report, aim, y))))
    report.findings.append(f"{aimed} {verdict}")
    changed = [visit for visit, training in visits if training.changes]
    chart = Panel(
        "In training", "Visit", aim.unit, lines, aim.neutral, least=aim.least, breaks=changed
    )
    charts, levels = [chart], [training.trials[-1].level for _, training in visits]
    if len({trial.level for _, training in visits for trial in training.trials}) > 1:
        charts.append(Panel("Difficulty reached", "Visit", "Level", [Line(x, levels, kind="both")]))
    drawn = np.isfinite(y).sum() > 1
    report.say(aimed, meaning, aim.remark, verdict * (not drawn))
    if drawn:
        dotted = " A dotted line marks a visit in which the training was changed." * bool(changed)
        report.figure(f"Each dot is one visit.{dotted}", 2.3, panels, charts)
    for visit, value, level in zip(x, y, levels, strict=True):
        report.record("visits", {"mean": value, "level": level}, when=str(visit), measure=aim.label)


def _level(report: Report, aim: TrainingTarget, visits: Visits, values: Array) -> str:
    """Whether training differed from rest by more than the visits differ from each other."""
    known = values[np.isfinite(values)]
    if not len(known):
        return "Too little of the signal was clean to tell how that went."
    if aim == ACCURACY:
        whole = pooled([training.accuracy for _, training in visits])
        better = "better than" if whole.above_chance else "no clearer than"
        return f"Over all visits: {whole}. That is {better} guessing."
    if aim.neutral is None:
        return f"It averaged {number(mean(known))} ({aim.unit})."
    changes = known - aim.neutral
    if len(known) < _FEWEST_VISITS:
        text = _against_rest(aim, Estimate("", mean(changes)))
        return f"{text}. It takes {_FEWEST_VISITS} visits to tell that from chance."
    result = paired_t(changes)
    report.record_test("training_level", result, measure=aim.label)
    size = result.difference if result.difference.name else Estimate("", mean(changes))
    text = _against_rest(aim, size)
    if not is_clear(size) or abs(size.value) < _TRIFLE * aim.least:
        return f"{text}. That is no clear change from rest."
    right = (size.value > 0) == aim.up
    alike = counted(len(known), "visit")
    return (
        f"{text}. It went {'the intended way' if right else 'the other way'}, in "
        f"{int((changes * size.value > 0).sum())} of {alike}."
    )


def _against_rest(aim: TrainingTarget, size: Estimate) -> str:
    text = f"It averaged {number(size.value, True)}"
    if math.isfinite(size.low):
        text += f" (probably between {number(size.low, True)} and {number(size.high, True)})"
    if aim.per_sd:
        return f"{text}, on a scale where 0 is rest and 1 is how much it varies at rest"
    return f"{text}, measured as {aim.unit}"


def _course(report: Report, aim: TrainingTarget, values: Array) -> str:
    known = int(np.isfinite(values).sum())
    if known < FEWEST_TRIALS:
        return f"Progress from visit to visit can be judged from {FEWEST_TRIALS} visits on." * (
            known >= _FEWEST_VISITS
        )
    result = trend_test(values, report.options.alternative)
    if math.isnan(result.p):
        return ""
    report.record_test("trend", result, measure=aim.label)
    course = "improved" if (result.statistic > 0) == aim.up else "went the other way"
    (line,) = fitted(np.arange(len(values)), values)
    size = abs(float(np.diff(line.y)[0]))
    if result.p >= ALPHA or size < _TRIFLE * aim.least:
        course = "there is no clear change so far"
    else:
        course = f"it {course}, by about {number(size)} in all"
    return f"From visit to visit, {course} (r = {number(result.statistic)}, {p_is(result.p)})."


def _score_courses(report: Report, scores: Sequence[Score]) -> dict[str, _Course]:
    days: dict[str, dict[str, str]] = defaultdict(dict)
    for score in scores:
        days[score.test][score.timepoint] = score.day
    report.cautions += [*report.options.unused_directions(days), *spelled_alike(days)]
    lines = {test: PersonTimePoints(own, report.options.time, test) for test, own in days.items()}
    return {test: (line, own_ends(line, report.options)) for test, line in lines.items()}


def _scores(report: Report, scores: Sequence[Score], courses: dict[str, _Course]) -> None:
    if not scores:
        return
    report.section("Test scores")
    values = {(score.test, score.timepoint): score.value for score in scores}
    rows, changes = [], []
    for test, (line, ends) in courses.items():
        better, course = report.options.direction(test), NONE
        if ends:
            first, last = ends
            change = values[test, last] - values[test, first]
            changes.append((test, better, change))
            course = words.score(change, True) if change else "none"
            course += f" ({first or UNNAMED} to {last or UNNAMED})"
            report.record("scores_change", {"change": change}, measure=test, when=last, item=first)
        listing = "; ".join(
            f"{_with_date(line, when)}: {values[test, when]:g}".removeprefix(": ")
            for when in line.in_order
        )
        rows.append((test, listing, better or "not said", course))
    report.table("", ("Test", "Scores", "Better is", "Change"), rows, words=3)
    report.note(
        "Two sittings of a test always differ a little, so a small change may mean nothing."
        * bool(changes),
        score_advice(changes),
    )
    for score in scores:
        report.record("scores", {"score": score.value}, measure=score.test, when=score.timepoint)


def _with_date(line: PersonTimePoints, when: str) -> str:
    moment = line.moment(when)
    return f"{when} ({moment:%Y-%m-%d})".strip() if moment and not find_date(when) else when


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
        lost = summary.artifact_shares.get("contact", 0.0)
        shares["contact_share"] = None if summary.artifact_share is None else lost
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
        "",
        ("Visit", "Date", "Protocol", "Training", "Reward", "Disturbed", "No contact"),
        rows,
        words=3,
    )
    report.note(
        "Reward is the share of the time with feedback in which the aim was met. The goal can "
        "differ from visit to visit, so reward does not measure progress. Disturbed is the share "
        "with blinks, muscle, movement or an electrode that had no contact."
    )
