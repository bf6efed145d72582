"""The published trial-by-trial analyses, chosen by what a protocol contains."""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from nfb_app.analysis.recording import averaged_columns
from nfb_app.analysis.reports.figures.scalp import position
from nfb_app.analysis.reports.training import (
    TrainingResult,
    TrainingTarget,
    baselines,
    sites_of,
    sources,
)
from nfb_app.analysis.reports.words import mean
from nfb_app.analysis.trials import trial_erds, trial_log_power
from nfb_app.eeg.stream import Array
from nfb_app.measures.spectra import Band

FEWEST_TRIALS = 6  # for a trend; five can hardly be shuffled into a p under 0.05
ERDS_BIAS = (
    "A mean of log ratios lies below zero even when nothing changes. “At rest” is the same measure "
    "of the whole reference period, and the change from it is 0 for somebody who does nothing."
)


@dataclass(frozen=True)
class Powers:
    band: Band
    # "trials", and "rests" where one comes before each trial -> channel -> log10 power in each
    periods: dict[str, dict[str, Array]]
    pins: list[str]  # channels whose names are no sites


@dataclass(frozen=True)
class Hemispheres:
    band: Band
    sites: dict[str, list[str]]  # of "left" and "right"
    segments: dict[str, list[Array]]  # for each trial, the log2 ERD/S of its segments
    resting: dict[str, list[float]]  # for each trial, the same measure of its reference at rest
    feedback: list[bool]
    dropped: int  # segments with muscle activity
    watched: int  # segments in which that was looked for
    notes: list[str]

    def trials(self, side: str) -> Array:
        return np.array([mean(values) for values in self.segments[side]])

    def pooled(self, side: str, feedback: bool) -> Array:
        own = zip(self.segments[side], self.feedback, strict=True)
        return np.concatenate([np.empty(0), *(values for values, fed in own if fed == feedback)])

    def mean(self, side: str, feedback: bool = True) -> float:
        return mean(self.trials(side)[np.array(self.feedback) == feedback])

    def at_rest(self, side: str, feedback: bool = True) -> float:
        return mean(np.array(self.resting[side])[np.array(self.feedback) == feedback])

    def change(self, side: str, feedback: bool = True) -> float:
        """Unlike `mean`, it is 0 for somebody who does nothing."""
        return self.mean(side, feedback) - self.at_rest(side, feedback)


def trial_powers(training: TrainingResult, aim: TrainingTarget) -> Powers | None:
    """Gives the trained band's power in every channel, where the target is one band's strength."""
    session = training.session
    behind = sources(aim.protocol or session.protocol, aim.feature)
    fed = [point for point in training.points.get(aim, []) if point.feedback]
    # A trend does not span a change of the protocol, so it is that of the longest stretch.
    points = max((list(run) for _, run in groupby(fed, lambda p: p.segment)), key=len, default=[])
    if len(behind) != 1 or behind[0].written_band is None or len(points) < FEWEST_TRIALS:
        return None
    low, high = behind[0].written_band
    if behind[0].follows_peak:
        peak = next((facts.get("alpha_peak") for _, facts in reversed(baselines(session))), None)
        if peak is None:
            return None
        low, high = low + peak, high + peak
    if sum(stop - start >= 1 for start, stop in (point.span for point in points)) < FEWEST_TRIALS:
        return None  # power needs a second of signal
    if low < 1 or high > 45:  # the analysis filters to this range
        return None
    spans = {"trials": [point.span for point in points]}
    rests = {b.index: (a.start, a.stop) for a, b in pairwise(training.steps) if a.phase == "rest"}
    indices = [point.step.index for point in points]
    if len(set(indices)) == len(indices) and rests.keys() >= set(indices[1:]):
        before = [rests.get(index, (0.0, 0.0)) for index in indices]
        if sum(stop - start >= 1 for start, stop in before) >= FEWEST_TRIALS:
            spans["rests"] = before
    recording, band = session.recording, (low, high)
    names = [recording.channels[column].name for column in averaged_columns(recording.channels)]
    periods = {
        name: trial_log_power(recording, s, band, channels=names) for name, s in spans.items()
    }
    return Powers(band, periods, [channel.name for channel in recording.channels if channel.pin])


def hemispheres(training: TrainingResult) -> Hemispheres | None:
    """Gives each hemisphere's mu power, where a target is made of both motor cortices."""
    first = (aim for aim, points in training.points.items() if not points[0].segment)
    found = next(filter(None, (_motor_sites(training, aim) for aim in first)), None)
    if found is None:
        return None
    band, sites = found
    # Trials with feedback are judged against the baseline, a transfer block against its first rest.
    groups: dict[tuple[float, float], list[int]] = {}
    for index, trial in enumerate(training.trials):
        earlier = [step for step in training.steps if step.start < trial.step.start]
        options = [step for step in earlier if step.phase == "baseline"][-1:]
        if not trial.feedback:
            eyes = trial.step.facts.get("eyes")
            alike = (s for s in earlier if s.phase == "rest" and s.facts.get("eyes") == eyes)
            options = [s for s in alike if s.facts.get("block") == trial.block][:1] or options
        unchanged = all(trial.step.stop <= seconds for seconds, _ in training.changes)
        if options and trial.seconds >= 1 and unchanged:
            groups.setdefault((options[0].start, options[0].stop), []).append(index)
    segments: dict[str, list[Array]] = {s: [np.empty(0)] * len(training.trials) for s in sites}
    resting = {side: [np.nan] * len(training.trials) for side in sites}
    dropped = watched = 0
    notes: list[str] = []
    for reference, indices in groups.items():
        spans = [(training.trials[i].step.start, training.trials[i].step.stop) for i in indices]
        erds = trial_erds(training.session.recording, reference, spans, sites, band)
        dropped, watched = dropped + erds.dropped_for_emg, watched + erds.watched
        notes += erds.notes
        for side, own in erds.segments.items():
            for index, values in zip(indices, own, strict=True):
                segments[side][index], resting[side][index] = values, erds.at_rest[side]
    feedback = [trial.feedback for trial in training.trials]
    notes = list(dict.fromkeys(notes))
    return Hemispheres(band, sites, segments, resting, feedback, dropped, watched, notes)


def _motor_sites(
    training: TrainingResult, aim: TrainingTarget
) -> tuple[Band, dict[str, list[str]]] | None:
    behind = sources(training.session.protocol, aim.feature)
    bands = {feature.fixed_band for feature in behind}
    if len(bands) != 1 or (band := bands.pop()) is None or not band[0] <= 11 <= band[1]:
        return None
    named = (site for f in behind for site in sites_of(training.session, f.signal or ""))
    places = {site: position(site) for site in sorted(named)}
    central = {site: at[0] for site, at in places.items() if at and abs(at[1]) < 0.3}
    sites = {
        "left": [site for site, x in central.items() if x < 0],
        "right": [site for site, x in central.items() if x > 0],
    }
    return (band, sites) if len(central) == len(places) and all(sites.values()) else None
