"""One person's resting EEG, before against after, judged by how much recordings differ anyway."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from nfb_app.analysis.cohort import AnalysisRequest, analyse_cohort, clean_request, comparability
from nfb_app.analysis.presets import Preset, describe
from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports import unlike_recordings as unlike
from nfb_app.analysis.reports.figures.scalp import Map, add_maps
from nfb_app.analysis.reports.page import Report, part
from nfb_app.analysis.reports.timepoints import check_named, named
from nfb_app.analysis.reports.training import TrainingResult
from nfb_app.analysis.reports.words import NONE, POINTS, interval, is_clear, listed, mean, number
from nfb_app.analysis.results import RELATIVE_BANDS, Analysis
from nfb_app.analysis.statistics import disturbances
from nfb_app.analysis.statistics.own_change import FEWEST_DAYS, Level, own_changes, part_values
from nfb_app.analysis.stats import Estimate
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress

Visits = Sequence[tuple[int, TrainingResult]]
_APEN = "approximate_entropy"
_WAVES = {
    "delta": "Very slow waves (delta, 0.1–4 Hz)",
    "theta": "Slow waves (theta, 4–8 Hz)",
    "alpha": "The resting rhythm (alpha, 8–13 Hz)",
    "beta": "Fast waves (beta, 13–30 Hz)",
    _APEN: "Irregularity (approximate entropy)",
}
_MAP_LIMIT = 30.0  # percentage points, or % of growth; the same in every report
_MOST_DAYS = 10


@dataclass(frozen=True)
class Judgement:
    changes: dict[str, Estimate]
    disturbance: disturbances.Disturbance
    moved: list[str]  # by muscle, mains or contact; no change is claimed in these
    clear: list[str]


def add_rest(report: Report, visits: Visits, scored: Sequence[str], progress: Progress) -> None:
    """`scored` holds the time points of test scores, which the user may have chosen instead."""
    found = _alike(report, visits, scored)
    if len(found) < 2:
        return
    ends = found[0], found[-1]
    jobs = [rest.job for _, rest in ends]
    before, after = resting.measure(report, jobs, part(progress, 0.0, 0.6))
    span = "from " + " to ".join(_occasion(*end, ends[0][0] == ends[1][0]) for end in ends)
    if before is None or after is None:
        report.findings.append(
            f"At rest, nothing is compared {span}: a recording holds too little clean EEG, as "
            "after poor contact or much movement."
        )
        return
    channels, poor = (
        unlike.comparable_channels(before, after),
        disturbances.unlike_contact(before, after),
    )
    if poor:
        report.cautions.append(
            f"The contact at {unlike.some(poor)} was poorer in one of the two resting recordings, "
            "so no change is claimed there."
        )
    if not channels:
        why = "the electrodes' contact differed" if poor else "they share no usable channel"
        if disturbances.other_reference(before, after):
            why = f"they were recorded against {unlike.references(before, after)}"
        report.findings.append(f"At rest, the recordings are not compared {span}: {why}.")
        return
    names = [f"{when} (visit {v})" for when, (v, _) in zip(("Before", "After"), ends, strict=True)]
    preset = report.options.settings
    earlier = list({visit: rest.job for visit, rest in found[:-1]}.values())[-_MOST_DAYS:]
    days = _days(earlier, preset, channels, part(progress, 0.6, 1.0))
    days = [day for day in days if not disturbances.other_reference(day, after)]
    judged = judge(jobs, (before, after), preset, channels, days)
    changes, clear = judged.changes, judged.clear
    basis = "two recordings usually differ"
    if len(days) >= FEWEST_DAYS:
        basis = "your EEG varies from day to day"
    report.findings.append(_finding(changes, clear, basis, span))
    if judged.disturbance.causes:
        report.findings[-1] += (
            f" The later recording has {unlike.more_or_less(judged.disturbance)}. "
            + unlike.consequence(judged.disturbance, list(map(_in_sentence, judged.moved)))
        )
        report.record("rest_disturbance", {str(c): v for c, v in judged.disturbance.causes.items()})
    report.section("At rest, before and after")
    report.say(
        f"These are two recordings at rest with {found[0][1].eyes} eyes. Any two differ a little, "
        "with sleep, mood and where the electrodes sat. So a difference here does not show that "
        "the training caused it, and more or less of a wave is not in itself better or worse."
    )
    rows = []
    for name, change in changes.items():
        values = {"change": change.value, "low": change.low, "high": change.high}
        report.record("rest_change", values | {"clear": name in clear}, measure=name)
        levels = (_level(one, name, channels) for one in (before, after))
        cells = (number(level) if name == _APEN else f"{level:.0f}%" for level in levels)
        verdict = "more" if change.value > 0 else "less"
        verdict = verdict if name in clear else "no clear change"
        verdict = verdict if math.isfinite(change.low) else NONE
        verdict = "not comparable" if name in judged.moved else verdict
        rows.append((_WAVES[name], *cells, interval(change, True), verdict))
    report.table(
        "Each kind of wave's share of the activity. The brackets show how far the change may be "
        f"off, judged by how much {basis}.",
        ("Waves", *names, "Change", "Verdict"), rows,
    )  # fmt: skip
    resting.add_spectra(report, dict(zip(names, (before, after), strict=True)), channels)
    if len(channels) > 2:
        add_maps(
            report,
            "Where the clear changes were. Red is more afterwards, and blue is less.",
            {"": [_map(before, after, name, channels) for name in clear]},
        )
    notes = dict.fromkeys((*before.notes, *after.notes))
    report.note(describe(preset), *comparability((before, after)), *notes)


def judge(
    jobs: Sequence[AnalysisRequest],
    analyses: Sequence[Analysis],
    preset: Preset,
    channels: Sequence[str],
    days: Sequence[Analysis] = (),
) -> Judgement:
    """The change from the first recording to the second in each measure that can be compared."""
    names = [n for n in _WAVES if all(math.isfinite(_level(a, n, channels)) for a in analyses)]
    # Approximate entropy grows with the length, up to that of its 30 s segments.
    lengths = [min(30.0, mean([a.channels[c].seconds for c in channels])) for a in analyses]
    if min(lengths) < 0.9 * max(lengths) or comparability(analyses):
        names = [name for name in names if name != _APEN]
    levels = []
    for job, analysis in zip(jobs, analyses, strict=True):
        parts = part_values(clean_request(job, preset, channels), preset, channels)
        levels.append(
            {name: Level(_level(analysis, name, channels), parts[name]) for name in names}
        )
    history = {name: [_level(day, name, channels) for day in days] for name in names}
    changes = own_changes(levels[0], levels[1], history) if names else {}
    found = disturbances.of_person(disturbances.difference(analyses[0], analyses[1], channels))
    moved, clear = [], []
    for name, change in changes.items():
        reach = found.reach(name, change.value)
        beyond = change.low > reach or change.high < -reach
        # A share that did not clearly change needs no excuse.
        if math.isinf(reach) or (
            is_clear(change) and (found.moves(name, change.value) or not beyond)
        ):
            moved.append(name)
        elif beyond:
            clear.append(name)
    return Judgement(changes, found, moved, clear)


def _level(analysis: Analysis, name: str, channels: Sequence[str]) -> float:
    return mean(resting.scaled(analysis, name, channels))


def _alike(
    report: Report, visits: Visits, scored: Sequence[str]
) -> list[tuple[int, resting.RestMeasures]]:
    """Recordings with the eyes alike, since closing them changes the EEG more than training does.
    They run from the first to the last one that is to be compared."""
    alike: list[tuple[int, resting.RestMeasures]] = []
    allowed = [(v, t) for v, t in visits if t.session.permissions.analyses_eeg]
    for phase in ("record", "baseline"):
        found = [(v, r) for v, t in allowed for r in resting.rests(t, phase)]
        alike = max(
            ([p for p in found if p[1].eyes == eyes] for eyes in ("closed", "open")), key=len
        )
        if len(alike) > 1:
            break
    names = [(f"visit {visit}", rest.label) for visit, rest in alike]
    known = [name for both in names for name in both]
    check_named(report.options, [*known, *scored])
    first, last = (named(wanted, known) for wanted in (report.options.first, report.options.last))
    starts, stops = (
        [i for i, both in enumerate(names) if not wanted or named(wanted, both)]
        for wanted in (first, last)
    )
    if (first or last) and starts[0] >= stops[-1]:
        raise InputError("The first time point must come before the second. Choose others.")
    return alike[starts[0] : stops[-1] + 1] if alike else []


def _days(
    jobs: Sequence[AnalysisRequest], preset: Preset, channels: Sequence[str], progress: Progress
) -> list[Analysis]:
    if len(jobs) < FEWEST_DAYS:
        return []
    quick = replace(preset, entropies=tuple(set(preset.entropies) & {_APEN}))
    found = (outcome.analysis for outcome in analyse_cohort(jobs, quick, progress=progress))
    return [one for one in found if one and set(channels) <= set(resting.usable(one))]


def _occasion(visit: int, rest: resting.RestMeasures, same_visit: bool) -> str:
    return f"“{rest.label}” in visit {visit}" if same_visit and rest.label else f"visit {visit}"


def _in_sentence(name: str) -> str:
    return _WAVES[name].partition(" (")[0].lower()


def _finding(changes: dict[str, Estimate], clear: Sequence[str], basis: str, span: str) -> str:
    if not any(math.isfinite(change.low) for change in changes.values()):
        return f"At rest, too little of the signal was clean to tell whether it changed {span}."
    if not clear:
        return f"At rest there is no clear change {span}, judged by how much {basis}."
    ways = (
        f"{_in_sentence(name)} {'rose' if changes[name].value > 0 else 'fell'}"
        f" by {number(abs(changes[name].value))}{f' {POINTS}' * (name != _APEN)}"
        for name in clear
    )
    return f"At rest, {span}, {listed(ways)}. That is more than {basis}."


def _map(before: Analysis, after: Analysis, name: str, channels: Sequence[str]) -> Map:
    old, new = (resting.scaled(one, name, channels) for one in (before, after))
    title, unit, change = name.capitalize(), POINTS, new - old
    if name not in RELATIVE_BANDS:
        title, unit = "Irregularity", "growth, %"
        change = 100 * change / np.where(old > 0, old, np.nan)
    return Map(title, unit, dict(zip(channels, change.tolist(), strict=True)), limit=_MAP_LIMIT)
