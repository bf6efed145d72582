"""The resting recordings of a group report, paired as before and after."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nfb_app.analysis.cohort import comparability
from nfb_app.analysis.presets import MEASURES
from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports.group.people import AT_REST, Groups, Person, record_ends
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.timepoints import Ends, choose_ends
from nfb_app.analysis.reports.unlike_recordings import comparable_channels, references, some
from nfb_app.analysis.reports.words import listed, mean
from nfb_app.analysis.results import Analysis
from nfb_app.analysis.statistics.disturbances import (
    Difference,
    Disturbance,
    between_groups,
    difference,
    of_group,
    other_reference,
    unlike_contact,
)
from nfb_app.eeg.stream import Array

_SHORT = 30.0  # seconds


@dataclass
class Pairs:
    """The people who have a usable recording at both time points."""

    groups: Groups
    ends: Ends

    @property
    def names(self) -> tuple[str, str]:
        return self.ends.names

    @cached_property
    def people(self) -> list[Person]:
        return [person for members in self.groups.values() for person in members]

    @cached_property
    def analyses(self) -> list[Analysis]:
        return [analysis for person in self.people for analysis in self.both(person)]

    @cached_property
    def channels(self) -> list[str]:
        """Lists the channels that at least half of the people have both times."""
        counts = Counter(channel for person in self.people for channel in self.own(person))
        return [channel for channel, n in counts.items() if 2 * n >= len(self.people)]

    @cached_property
    def measures(self) -> list[str]:
        taken = next(iter(self.analyses[0].channels.values())).values
        return [measure for measure in MEASURES if measure in taken]

    @property
    def site(self) -> str:
        """The channel for a figure of one channel: C4, as in Zhao et al., or else the first."""
        return next((c for c in self.channels if c.partition("-")[0] == "C4"), self.channels[0])

    def both(self, person: Person) -> list[Analysis]:
        return [person.rests[when] for when in self.ends.own[person.id]]

    def own(self, person: Person) -> list[str]:
        return self._own[person.id]

    @cached_property
    def _own(self) -> dict[str, list[str]]:
        return {person.id: comparable_channels(*self.both(person)) for person in self.people}

    @cached_property
    def differences(self) -> dict[str, list[Difference]]:
        """Gives by group how each person's two recordings differ in muscle and mains."""
        return {
            group: [
                difference(before, after, own)
                for person in members
                for before, after in [self.both(person)]
                if (own := [name for name in self.own(person) if name in self.channels])
            ]
            for group, members in self.groups.items()
        }

    def disturbance(self, group: str, other: str = "") -> Disturbance:
        """Tells how muscle and mains disturb a group's change, or its change less another's."""
        own, others = self.differences[group], self.differences.get(other, [])
        if not own or (other and not others):
            return Disturbance()
        return between_groups(own, others) if other else of_group(own)

    def moved(self, group: str, measure: str) -> bool:
        """Whether muscle, mains or contact may have made the group's change in this measure."""
        return measure in self._moved[group]

    @cached_property
    def _moved(self) -> dict[str, set[str]]:
        return {
            group: {
                measure
                for measure in self.measures
                if found.causes
                if found.moves(measure, mean([self.change(person, measure) for person in members]))
            }
            for group, members in self.groups.items()
            for found in [self.disturbance(group)]
        }

    def values(self, people: Sequence[Person], measure: str) -> tuple[Array, Array]:
        """Gives a measure before and after, as people by channels. An unpaired value is NaN."""
        sides = [[resting.scaled(a, measure, self.channels) for a in self.both(p)] for p in people]
        return self._partnered(people, np.array(sides))

    def curves(self, people: Sequence[Person], name: str) -> tuple[Array, Array]:
        """Gives a curve before and after, as people by channels by scales or frequencies."""

        def table(analysis: Analysis) -> list[Array]:
            good = resting.usable(analysis)
            blank = resting.curve(analysis, name, good[:1]) * np.nan
            return [
                resting.curve(analysis, name, [c]) if c in good else blank for c in self.channels
            ]

        return self._partnered(people, np.array([list(map(table, self.both(p))) for p in people]))

    def change(self, person: Person, measure: str) -> float:
        before, after = self.values([person], measure)
        return mean(after - before)

    def unmarked(self, measures: Sequence[str]) -> str:
        """A sentence for a caption, if a figure of these measures has lost its marks."""
        groups = [group for group in self.groups if any(self.moved(group, m) for m in measures)]
        return bool(groups) * (
            f"For {listed(groups)}, a measure that noise, drift or equipment moved has no marks."
        )

    def _partnered(self, people: Sequence[Person], sides: Array) -> tuple[Array, Array]:
        both = np.isfinite(sides.sum(axis=1))
        both[~np.array([np.isin(self.channels, self.own(person)) for person in people])] = False
        return np.where(both, sides[:, 0], np.nan), np.where(both, sides[:, 1], np.nan)


def find_pairs(report: Report, groups: Groups) -> Pairs | None:
    people = [person for members in groups.values() for person in members]
    for p in people:
        for when, analysis in p.rests.items():
            resting.record_channels(report, analysis, group=p.group, participant=p.id, when=when)
    _warn_of_copies(report, people)
    timepoints = list(dict.fromkeys(when for person in people for when in person.jobs))
    if len(timepoints) < 2:
        if timepoints:
            report.problems.append("Resting EEG is not compared: that takes two time points.")
        return None
    timelines = {p.id: p.timeline(AT_REST, report.options.time) for p in people}
    ends = choose_ends(timelines, report.options, {p.id: p.rests for p in people})
    record_ends(report, "rest", ends)
    if lacking := [person.id for person in people if person.id not in ends.own]:
        report.problems.append(
            f"Left out of the resting EEG for lack of “{ends.names[0]}” or “{ends.names[1]}”: "
            f"{listed(lacking)}."
        )
    used = {when for span in ends.own.values() for when in span}
    if used and (others := [name for name in timepoints if name not in used]):
        report.problems.append(
            f"Resting EEG at {listed(others)} is in the numbers file, and is not tested."
        )
    kept = _with_like_contact(report, people, ends)
    paired = {g: [p for p in members if p.id in kept] for g, members in groups.items()}
    pairs = Pairs({name: members for name, members in paired.items() if members}, ends)
    if pairs.people and not pairs.channels:
        report.problems.append("Resting EEG is not compared: the recordings share no channel.")
    return pairs if pairs.channels else None


def _with_like_contact(report: Report, people: Sequence[Person], ends: Ends) -> set[str]:
    """The ids of those who keep a channel whose contact and reference were alike both times."""
    kept, places, rewired = set(), [], defaultdict(list)
    for person in (person for person in people if person.id in ends.own):
        before, after = (person.rests[when] for when in ends.own[person.id])
        if other_reference(before, after):
            rewired[references(before, after)].append(person.id)
            continue
        if poor := unlike_contact(before, after):
            places.append(f"{person.id} ({some(poor, 3)})")
        if not poor or comparable_channels(before, after):
            kept.add(person.id)
    for both, ids in rewired.items():
        report.findings.append(
            f"At rest, {some(ids)} cannot be compared: their two recordings are against {both}. "
            "With 19 channels or more, the preset alpha-up takes both to the common average."
        )
    if places:
        report.cautions.append(
            f"Contact was poorer in one of the two resting recordings for {some(places, 12)}. "
            "Those electrodes are left out of every comparison."
        )
    return kept


def _warn_of_copies(report: Report, people: Sequence[Person]) -> None:
    """Equal spectra find a file that is listed twice, and also a copy under another name."""
    places: dict[bytes, list[str]] = defaultdict(list)
    for person in people:
        for when, analysis in person.rests.items():
            spectrum = analysis.channels[resting.usable(analysis)[0]].curves["spectrum"]
            places[spectrum.tobytes()].append(f"{person.id} ({when})")
    report.cautions += [
        f"The same resting EEG is given for {some(names, 3)}, which makes the results wrong. Check "
        "their files."
        for names in places.values()
        if len(names) > 1
    ]


def add_cautions(report: Report, pairs: Pairs) -> None:
    """The warnings of the single recordings, each said once."""
    total = len(pairs.analyses)
    seconds = [max(one.seconds for one in a.channels.values()) for a in pairs.analyses]
    if short := [length for length in seconds if length < _SHORT]:
        report.cautions.append(
            f"{len(short)} of the {total} resting recordings gave under {_SHORT:g} s of clean "
            f"signal (the shortest {min(short):.0f} s). Their values are noisy, and delta power "
            "and the entropies depend on the length."
        )
    report.cautions += comparability(pairs.analyses)
    where: dict[str, list[str]] = defaultdict(list)
    for person in pairs.people:
        for when in pairs.ends.own[person.id]:
            for note in person.rests[when].notes:
                where[note].append(f"{person.id} ({when})")
    rows = [
        ("All" if len(names) == total else some(names, 3), note) for note, names in where.items()
    ]
    report.table("Notes on the recordings.", ("Recordings", "Note"), rows[:15], words=2)
    if len(rows) > 15:
        report.note(f"`nfb analyze` gives the other {len(rows) - 15} notes.")
