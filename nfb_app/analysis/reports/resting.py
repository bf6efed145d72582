"""Resting recordings: finding them in sessions, and showing one person's."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from nfb_app.analysis.cohort import AnalysisRequest, analyse_cohort
from nfb_app.analysis.presets import MEASURES, describe
from nfb_app.analysis.reports.figures.charts import Line, Panel, colour, panels
from nfb_app.analysis.reports.figures.scalp import Map, add_maps
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.training import ReportedStep, TrainingResult
from nfb_app.analysis.reports.words import mean, number
from nfb_app.analysis.results import FREQUENCIES, RELATIVE_BANDS, Analysis
from nfb_app.analysis.stats import mean_interval
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.stream import Array
from nfb_app.engine.schedule import make_plan

SHORTEST = 10.0  # seconds of clean signal that a channel needs
BINS: Array = np.arange(2, 81) / 2  # centres of the half-hertz bins in which spectra are shown

_COUNTING = re.compile(r"\b(count(ing)?|subtract(ing)?|arithmetic)\b", re.IGNORECASE)


@dataclass(frozen=True)
class RestMeasures:
    job: AnalysisRequest
    label: str
    eyes: str


def is_counting(training: TrainingResult, step: ReportedStep) -> bool:
    """Whether the participant was told to count in this step, or just before it."""
    plan = make_plan(training.session.protocol, training.session.header.setup.seed)
    near = plan[max(0, step.index - 1) : step.index + 1]
    told = [one.period.text for one in near if one.phase in ("instruction", step.phase)]
    return any(_COUNTING.search(text or "") for text in told)


def rests(training: TrainingResult, phase: str, timepoint: str = "") -> list[RestMeasures]:
    """A session's `record` steps; or its baseline, the last if it was repeated. A baseline that was
    spent counting is a task, and no rest."""
    steps = [s for s in training.steps if s.phase == phase and s.stop - s.start >= SHORTEST]
    if phase == "baseline":
        done = {e.sample for e in training.session.events if e.kind == "baseline"}
        rate = training.session.rate
        steps = [step for step in steps if round(step.stop * rate) in done][-1:]
        steps = [step for step in steps if not is_counting(training, step)]
    return [
        RestMeasures(
            AnalysisRequest(training.session.path, step.start, step.stop, pooled=True),
            (timepoint if len(steps) == 1 else "") or step.facts.get("label") or "",
            step.facts.get("eyes", "open"),
        )
        for step in steps
    ]


def usable(analysis: Analysis) -> list[str]:
    channels = analysis.channels.items()
    return [name for name, one in channels if one.seconds >= SHORTEST - 0.01 and one.scalp]


def scaled(analysis: Analysis, measure: str, channels: Sequence[str]) -> Array:
    """Shares in %, and alpha power in dB, whose changes can be averaged. NaN where unusable."""
    good = set(usable(analysis))
    values = np.where([c in good for c in channels], analysis.values(measure, channels), np.nan)
    if measure == "alpha_power":
        return _decibels(values)
    return values * (100 if measure in RELATIVE_BANDS else 1)


def title(measure: str) -> str:
    if measure == "alpha_power":
        return "Alpha power (8-13 Hz, dB)"
    text = MEASURES[measure].replace(" (median of scales)", "")
    return text.replace("Hz)", "Hz, %)") if measure in RELATIVE_BANDS else text


def curve(analysis: Analysis, name: str, channels: Sequence[str]) -> Array:
    """The mean over channels; for a spectrum, in dB at BINS."""
    rows = np.array([analysis.channels[channel].curves[name] for channel in channels])
    if name.endswith("spectrum"):
        inside = (BINS[0] - 0.25 <= FREQUENCIES) & (BINS[-1] + 0.25 > FREQUENCIES)
        rows = _decibels(rows[:, inside].reshape(len(rows), len(BINS), -1).mean(axis=2))
    return rows[0] if len(rows) == 1 else mean_interval(rows)[0]


def _decibels(power: Array) -> Array:
    return np.asarray(10 * np.log10(np.where(power > 0, power, np.nan)))


def measure(
    report: Report, jobs: Sequence[AnalysisRequest], progress: Progress
) -> list[Analysis | None]:
    """Analyses the recordings. One that fails gives None, and the report names it."""
    found: list[Analysis | None] = []
    for outcome in analyse_cohort(jobs, report.options.settings, progress=progress):
        analysis = outcome.analysis
        if analysis is None:
            report.problems.append(outcome.error)
        elif not usable(analysis):
            problem = f"{outcome.job.path}: no channel has {SHORTEST:g} s of clean signal."
            report.problems.append(" ".join((problem, *analysis.notes)))
            analysis = None
        else:
            report.simulated |= analysis.simulated
            report.pins.update(name for name, one in analysis.channels.items() if one.pin)
        found.append(analysis)
    return found


def add_spectra(report: Report, analyses: dict[str, Analysis], channels: list[str]) -> None:
    """One person's recordings side by side, and all their numbers."""
    lines = []
    for index, (name, analysis) in enumerate(analyses.items()):
        y = curve(analysis, "spectrum", channels)
        lines.append(Line(BINS, y, colour(len(analyses) - 1 - index), "line", name))
        for hertz, value in zip(BINS, y, strict=True):
            report.record("spectrum", {"dB": value}, when=name, item=f"{hertz:g}")
        record_channels(report, analysis, when=name)
    chart = Panel("", "Waves per second (Hz)", "Strength (dB of µV²/Hz)", lines, whole=False)
    report.figure(
        "How strong the slow (left) and fast (right) waves were at rest, averaged over the "
        "electrodes. A hump near 10 Hz is the alpha rhythm.",
        2.3, panels, [chart],
    )  # fmt: skip


def record_channels(report: Report, analysis: Analysis, **keys: str) -> None:
    for name, one in analysis.channels.items():
        counts = {"seconds": one.seconds, "epochs": one.epochs, "rejected_epochs": one.rejected}
        report.record("rest", one.values | counts, item=name, **keys)


def add_records(report: Report, training: TrainingResult, progress: Progress) -> None:
    """The resting recordings within one session."""
    found = rests(training, "record")
    if not found:
        return
    measured = measure(report, [rest.job for rest in found], progress)
    analyses = {
        f"{rest.label or 'Rest'}{f' {n}' * (len(found) > 1)}, eyes {rest.eyes}": analysis
        for n, (rest, analysis) in enumerate(zip(found, measured, strict=True), 1)
        if analysis
    }
    channels = shared_channels(analyses.values())
    if not channels:
        return
    report.section("Resting EEG")
    add_spectra(report, analyses, channels)
    maps = {
        name: [
            Map(band.capitalize(), "% of the power", by_channel(one, band, channels), signed=False)
            for band in RELATIVE_BANDS
        ]
        for name, one in analyses.items()
    }
    add_maps(report, "Each band's share of the power.", maps)
    rows = [
        (title(m), *(number(mean(scaled(one, m, channels))) for one in analyses.values()))
        for m in MEASURES
        if any(m in one.channels[channels[0]].values for one in analyses.values())
    ]
    report.table("Means over the channels.", ("Measure", *analyses), rows)
    notes = dict.fromkeys(note for one in analyses.values() for note in one.notes)
    report.note(describe(report.options.settings), *notes)


def by_channel(analysis: Analysis, name: str, channels: Sequence[str]) -> dict[str, float]:
    return dict(zip(channels, scaled(analysis, name, channels).tolist(), strict=True))


def shared_channels(analyses: Iterable[Analysis]) -> list[str]:
    """Lists the channels that are usable in every one of the analyses."""
    lists = [usable(analysis) for analysis in analyses]
    return [name for name in (lists or [[]])[0] if all(name in other for other in lists)]
