"""Reads each participant's values of the primary outcome."""

import math
from collections import defaultdict
from collections.abc import Sequence

from nfb_app.analysis.cohort import AnalysisRequest
from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.training import read_training
from nfb_app.analysis.reports.words import mean
from nfb_app.analysis.results import RELATIVE_BANDS
from nfb_app.analysis.trial.models import Case
from nfb_app.analysis.trial.roster import Randomised
from nfb_app.eeg.channels import make_channels
from nfb_app.eeg.progress import Progress
from nfb_app.schema.study.design import THEN, Design
from nfb_app.schema.study.outcome import Primary
from nfb_app.schema.study.plan import visits_at
from nfb_app.storage.studies.own_values import RESTING, feature_mean

Values = dict[str, float]  # by time point; NaN where there is none


def unit_of(primary: Primary) -> str:
    if primary.rest in RELATIVE_BANDS:
        return "% of power"
    return {"alpha_power": "dB", "alpha_peak": "Hz"}.get(primary.rest or "", "")


def read_values(
    report: Report, design: Design, roster: Sequence[Randomised], progress: Progress
) -> list[Values]:
    """One for each of the roster. Where visits share a time point, their mean."""
    primary = design.primary
    assert primary is not None
    timepoints = (*primary.before, *primary.after, *primary.over)
    found: dict[tuple[int, str], list[float]] = defaultdict(list)
    jobs: list[tuple[int, str, AnalysisRequest]] = []
    for index, person in enumerate(roster):
        progress(0.0 if primary.rest else index / len(roster))
        for timepoint in timepoints:
            if primary.score:
                score = person.score(primary.score, timepoint)
                found[index, timepoint] += [] if score is None else [score]
                continue
            wanted = visits_at(design.visits, timepoint)
            for state in person.visits:
                if state.plan not in wanted or state.state != "done" or state.session is None:
                    continue
                with report.attempt(state.session.path):
                    if primary.feature:
                        phases = ("trial",) if state.plan.training else RESTING
                        value = feature_mean(state.session, primary.feature, phases)
                        found[index, timepoint].append(value)
                    else:
                        read = read_training(state.session)
                        rests = resting.rests(read, "record") or resting.rests(read, "baseline")
                        jobs += [(index, timepoint, rest.job) for rest in rests]
    analyses = resting.measure(report, [job for *_, job in jobs], progress) if jobs else []
    sites = [channel.name for channel in make_channels(primary.sites)]
    for (index, timepoint, _), analysis in zip(jobs, analyses, strict=True):
        if analysis and primary.rest:  # NaN unless every site is usable, so that all are alike
            values = resting.scaled(analysis, primary.rest, sites)
            found[index, timepoint].append(float(values.mean()))
    return [{at: mean(found[index, at]) for at in timepoints} for index in range(len(roster))]


def make_case(design: Design, person: Randomised, values: Values) -> Case:
    primary = design.primary
    assert primary is not None
    outcome = [values[at] for at in primary.over or primary.after]
    before = [values[at] for at in primary.before]
    if design.crossover and before:
        outcome = [after - earlier for after, earlier in zip(outcome, before, strict=True)]
    strata = tuple(person.member.strata[name] for name in design.strata)
    arms = tuple(person.group.split(THEN))
    return Case(arms, tuple(outcome), before[0] if before else math.nan, strata)
