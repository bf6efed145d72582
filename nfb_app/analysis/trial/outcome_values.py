"""Reads each participant's values of the primary outcome."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from nfb_app.analysis.cohort import AnalysisRequest
from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.training import read_training
from nfb_app.analysis.reports.words import mean
from nfb_app.analysis.results import RELATIVE_BANDS, Analysis
from nfb_app.analysis.statistics.disturbances import (
    Difference,
    Disturbance,
    between_groups,
    difference,
    of_group,
    other_reference,
)
from nfb_app.analysis.trial.models import Case
from nfb_app.analysis.trial.roster import Randomised
from nfb_app.eeg.channels import make_channels
from nfb_app.eeg.progress import Progress
from nfb_app.schema.study.design import THEN, Design
from nfb_app.schema.study.outcome import Primary
from nfb_app.schema.study.plan import visits_at
from nfb_app.storage.studies.own_values import RESTING, feature_mean

Values = dict[str, float]  # by time point; NaN where there is none
Rests = dict[tuple[str, str], Analysis]  # by participant and time point


def unit_of(primary: Primary) -> str:
    if primary.rest in RELATIVE_BANDS:
        return "% of power"
    return {"alpha_power": "dB", "alpha_peak": "Hz"}.get(primary.rest or "", "")


def read_values(
    report: Report,
    design: Design,
    roster: Sequence[Randomised],
    progress: Progress,
    rests_found: Rests | None = None,
) -> list[Values]:
    """One for each of the roster. Where visits share a time point, their mean.

    `rests_found` is filled with the resting recordings that gave the values.
    """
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
    first: dict[int, Analysis] = {}
    for (index, timepoint, _), analysis in zip(jobs, analyses, strict=True):
        if analysis and other_reference(first.setdefault(index, analysis), analysis):
            report.cautions.append(
                f"{roster[index].member.id} has no primary outcome at “{timepoint}”: that "
                "recording is against another reference than their first."
            )
        elif analysis and primary.rest:  # NaN unless every site is usable, so that all are alike
            values = resting.scaled(analysis, primary.rest, sites)
            found[index, timepoint].append(float(values.mean()))
            if rests_found is not None and np.isfinite(values).all():
                rests_found[roster[index].member.id, timepoint] = analysis
    return [{at: mean(found[index, at]) for at in timepoints} for index in range(len(roster))]


def disturbance_of(design: Design, roster: Sequence[Randomised], rests: Rests) -> Disturbance:
    """How muscle, mains and contact differ in the comparison that the primary outcome makes."""
    primary = design.primary
    assert primary is not None
    sites = [channel.name for channel in make_channels(primary.sites)]
    by_arm: dict[str, list[Difference]] = defaultdict(list)
    times = (*primary.before, *primary.after, *primary.over)
    for person in roster:
        arms, first, last = person.group.split(THEN), times[0], times[-1]
        arm = arms[0]
        if design.crossover:  # the compared arms are two of a person's own periods
            if not set(primary.compare) <= set(arms):
                continue
            arm = primary.compare[0]
            last, first = (primary.after[arms.index(one)] for one in primary.compare)
        before, after = (rests.get((person.member.id, at)) for at in (first, last))
        if before and after and first != last:
            by_arm[arm].append(difference(before, after, sites))
    compared = [by_arm[arm] for arm in primary.compare[: 1 if design.crossover else 2]]
    if not all(compared):
        return Disturbance()
    return between_groups(*compared) if len(compared) == 2 else of_group(compared[0])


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
