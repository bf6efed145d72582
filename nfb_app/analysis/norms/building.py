"""Builds norms from a lab's own recordings, and checks them with each person left out."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import cast

import numpy as np

from nfb_app.analysis.norms.chance import healthy_extremes, largest, standing_out
from nfb_app.analysis.norms.measuring import MeasuredRecording, clean_seconds, measure
from nfb_app.analysis.norms.people_table import NormPerson, read_people
from nfb_app.analysis.norms.resting_eeg import CLEANING, read_rest
from nfb_app.dsp.qeeg.equipment import edge_ranges
from nfb_app.dsp.qeeg.names import SITES, ScoreKey, in_order
from nfb_app.eeg.choices import UNKNOWN
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import AVERAGE
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.stream import Array
from nfb_app.schema.norms.model import (
    FEWEST_PEOPLE,
    FORMAT,
    AgeModel,
    Calibration,
    Eyes,
    Group,
    Norms,
    age_terms,
)

# For each degree of the curve over age: the fewest people, and how many times older than the
# youngest tenth of them the oldest tenth must be. EEG changes with the ratio of two ages.
_AGE_CURVES = {3: (120, 3.0), 2: (40, 2.0), 1: (12, 1.4)}
_MOMENTS_CHECKED = 75  # of each person; this bounds the memory that a large table takes


@dataclass(frozen=True)
class _Person:
    age: float
    seconds: float
    measured: MeasuredRecording  # with only some of its moments
    mean: Array  # of all its moments
    variance: Array


def build_norms(
    table: Path, name: str, reference: str = "", progress: Progress = no_progress
) -> tuple[Norms, list[str]]:
    """The norms, not yet saved, and warnings."""
    warnings: list[str] = []
    rows = read_people(table, reference, warnings)
    found: dict[tuple[str, str], list[_Person]] = {}
    for done, row in enumerate(rows):
        progress(0.9 * done / len(rows))
        for against, person in _measure(row, warnings).items():
            found.setdefault((row.request.eyes, against), []).append(person)
    groups: list[Group] = []
    for (eyes, against), members in found.items():
        progress(0.9 + 0.1 * len(groups) / len(found))
        if len(members) >= FEWEST_PEOPLE:
            groups.append(_group(cast(Eyes, eyes), against, members))
        if len(members) < 20:
            fate = "Their limits are wide" if len(members) >= FEWEST_PEOPLE else "They are left out"
            warnings.append(f"Eyes {eyes}, {against}: only {len(members)} people. {fate}.")
    if not groups:
        raise InputError(
            f"Norms need at least {FEWEST_PEOPLE} people with usable EEG and the same eyes and "
            "reference. Add recordings to the table.\n" + "\n".join(warnings[:8])
        )
    # Of two groups that suit a recording the first is used, so the larger must come first.
    groups.sort(key=lambda group: (group.eyes, -group.people, group.reference == AVERAGE))
    return Norms(FORMAT, name, "built", str(date.today()), CLEANING, tuple(groups)), warnings


def _measure(row: NormPerson, warnings: list[str]) -> dict[str, _Person]:
    """The person against each reference that can be had exactly."""
    try:
        eeg = read_rest(row.request)
        if eeg.recording.info.simulated:
            raise InputError("This recording is simulated, and norms are of people. Remove it.")
    except InputError as error:
        raise InputError(f"{row.where}: {error}") from None
    warnings += [f"{row.where}: {site} is {why}." for site, why in eeg.left_out.items()]
    people = {}
    for reference in dict.fromkeys([eeg.reference, AVERAGE]):
        if reference == UNKNOWN or (samples := eeg.against(reference, SITES)) is None:
            continue
        try:
            measured = measure(eeg, samples)
        except InputError as error:
            warnings.append(f"{row.where} was left out. {error}")
            return {}
        moments = measured.moments
        some = moments[:: -(-len(moments) // _MOMENTS_CHECKED)].copy()
        people[reference] = _Person(
            row.age, clean_seconds(eeg), replace(measured, moments=some),
            moments.mean(axis=0), moments.var(axis=0),
        )  # fmt: skip
    if not people:
        warnings.append(
            f"{row.where} was left out. With an unknown reference, it needs a whole cap."
        )
    return people


def age_degree(ages: Array) -> int:
    young, old = np.percentile(ages, [10, 90])
    fitting = (
        degree
        for degree, (fewest, ratio) in _AGE_CURVES.items()
        if len(ages) >= fewest and old >= ratio * young and len(set(ages)) > degree + 2
    )
    return next(fitting, 0)


def fit_ages(
    keys: Sequence[ScoreKey], ages: Array, values: Array, within: Array | None = None
) -> AgeModel:
    """Least squares for each column of `values`, which is (people, keys) with NaN for none.

    `within` holds each person's variances from moment to moment. A score that too few people have
    is left out.
    """
    terms = age_terms(ages, age_degree(ages))
    known = np.isfinite(values)
    usable = known.sum(axis=0) >= max(FEWEST_PEOPLE - 1, len(ages) / 2)
    known, values = known[:, usable], np.nan_to_num(values[:, usable])
    products = np.einsum("pk,pi,pj->kij", known, terms, terms, optimize=True)
    coefficients = np.einsum("kij,jk->ki", np.linalg.pinv(products), terms.T @ values)
    people = known.sum(axis=0)
    residuals = (values - terms @ coefficients.T) * known
    between = np.maximum((residuals**2).sum(axis=0) / (people - terms.shape[1]), 1e-12)
    moments = 0 * between if within is None else np.nansum(within[:, usable], axis=0) / people
    return AgeModel(
        [key for key, kept in zip(keys, usable, strict=True) if kept],
        people.tolist(),
        coefficients.tolist(),
        between.tolist(),
        moments.tolist(),
        np.linalg.inv(terms.T @ terms / len(ages)).tolist(),
    )


def _spread_out(values: Array, own: Sequence[ScoreKey], keys: Sequence[ScoreKey]) -> Array:
    """Columns that are named by `own`, in the order of `keys` and with NaN for those it lacks."""
    place = {key: index for index, key in enumerate(own)}
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), np.nan)], axis=-1)
    return padded[..., [place.get(key, -1) for key in keys]]


class _Sample:
    """The people's values as tables of (people, keys)."""

    def __init__(self, people: Sequence[_Person]) -> None:
        self.people, self.ages = people, np.array([person.age for person in people])
        self.keys = list(dict.fromkeys(key for p in people for key in p.measured.values))
        self.live_keys = list(dict.fromkeys(key for p in people for key in p.measured.moment_keys))
        self.values = np.array([person.measured.normal(self.keys) for person in people])
        both = [
            _spread_out(np.array([p.mean, p.variance]), p.measured.moment_keys, self.live_keys)
            for p in people
        ]
        self.means, self.variances = np.swapaxes(both, 0, 1)

    def fit(self, without: int = -1) -> tuple[AgeModel, AgeModel]:
        """The models for means over a recording, and for single moments."""
        rows = np.arange(len(self.ages)) != without
        return (
            fit_ages(self.keys, self.ages[rows], self.values[rows]),
            fit_ages(self.live_keys, self.ages[rows], self.means[rows], self.variances[rows]),
        )

    def calibrate(self) -> Calibration:
        beyond: Counter[str] = Counter()
        counted: Counter[str] = Counter()
        own_shares, live_shares, scored = [], [], []
        for index, person in enumerate(self.people):
            (static, live), measured = self.fit(without=index), person.measured
            scores = static.expect(person.age).z(measured.normal(static.keys)).tolist()
            z = {key: one for key, one in zip(static.keys, scores, strict=True) if one == one}
            expected = live.expect(person.age)
            moments = _spread_out(measured.moments, measured.moment_keys, live.keys)
            live_z = np.abs(moments - expected.mean) / expected.widened_sd()
            if z:  # someone who was recorded at other sites than the rest has none
                counted.update(key.measure for key in z)
                beyond.update(key.measure for key in z if abs(z[key]) > 1.96)
                own_shares.append(np.mean(np.abs(list(z.values())) > 1.96))
                scored.append(z)
                live_shares.append(np.mean(live_z[np.isfinite(live_z)] > 1.96))
        if not own_shares:
            raise InputError("The recordings have too few sites in common. Use one kind of cap.")
        tops = list(map(largest, scored))
        flagged = [
            bool(standing_out(z, healthy_extremes(tops[:index] + tops[index + 1 :])))
            for index, z in enumerate(scored)
        ]
        return Calibration(
            beyond.total() / counted.total(),
            float(np.mean(live_shares)),
            {name: beyond[name] / count for name, count in counted.items()},
            float(np.percentile(own_shares, 90)),
            float(np.mean(flagged)),
            healthy_extremes(tops),
        )


def _group(eyes: Eyes, reference: str, people: Sequence[_Person]) -> Group:
    sample = _Sample(people)
    static, live = sample.fit()
    return Group(
        eyes,
        reference,
        len(people),
        (float(np.floor(sample.ages.min())), float(np.ceil(sample.ages.max()))),
        in_order(site for key in static.keys for site in key.sites),
        tuple(dict.fromkeys(key.measure for key in static.keys)),
        round(float(np.median([person.seconds for person in people]))),
        static,
        live,
        sample.calibrate(),
        edges=edge_ranges([person.measured.edges for person in people]),
    )
