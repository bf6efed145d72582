"""Whose feedback a sham participant sees.

Whether a visit may start depends on the pilots alone, who are public. So a refusal says nothing
about anybody's arm, and once a visit may start there always is a donor.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from nfb_app.eeg.errors import InputError, listed
from nfb_app.schema.study.plan import PlannedVisit
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.allocation import draw
from nfb_app.storage.studies.attendance import Attendance
from nfb_app.storage.studies.rows import Place, StudyRows


@dataclass(frozen=True)
class DonorChoice:
    donor: Place
    own: bool  # they are, or now become, this participant's own donor
    fallback: str = ""  # left, behind or none free


def choose(
    sham: Place,
    places: Sequence[Place],
    ready: Callable[[Place], bool],
    progress: Mapping[int, int],
    lent: Mapping[int, int],
) -> DonorChoice:
    """`ready` says who has a usable session of the visit in the donors' arm, as some pilot has.

    `progress` counts each place's finished training visits, `lent` the others who saw this one.
    """
    own = next((place for place in places if place.number == sham.donor), None)
    if own is not None and ready(own):
        return DonorChoice(own, own=True)
    taken = {place.donor for place in places}
    # The furthest ahead is the least likely to be overtaken.
    donors = sorted(
        (place for place in places if place.participant),
        key=lambda p: (-progress[p.number], p.pilot, p.stratum != sham.stratum, p.number),
    )
    if own is None or own.withdrawn:
        free = (p for p in donors if p.number not in taken and (p.pilot or not p.withdrawn))
        if (new := next(filter(ready, free), None)) is not None:
            return DonorChoice(new, own=True, fallback="left" if own else "")
    donors.sort(key=lambda place: (lent.get(place.number, 0), place.number in taken))
    cause = "behind" if own is not None and not own.withdrawn else "none free"
    return DonorChoice(next(filter(ready, donors)), own=False, fallback=cause)


class Donors:
    """The sessions that could serve for one training visit."""

    def __init__(
        self,
        rows: StudyRows,
        attendance: Attendance,
        visit: PlannedVisit,
        usable: Callable[[Session], bool],
    ) -> None:
        self._rows, self._attendance, self._visit = rows, attendance, visit
        self._usable = usable
        self._places = rows.places()
        self._progress = {place.number: attendance.progress(place) for place in self._places}
        self._found: dict[int, Session | None] = {}

    def session(self, place: Place) -> Session | None:
        if place.number not in self._found:
            finished = self._attendance.finished(place, self._visit)
            self._found[place.number] = next(filter(self._usable, finished), None)
        return self._found[place.number]

    def check_ready(self) -> None:
        needed = self._rows.design.pilots
        pilots = [place for place in self._places if place.pilot]
        have = sum(bool(self._attendance.finished(pilot, self._visit)) for pilot in pilots)
        if have < needed:
            states = ((p, s) for p in pilots if not p.withdrawn for s in self._attendance.states(p))
            poor = [p.label for p, s in states if (s.plan, s.state) == (self._visit, "unusable")]
            remedy = "Enrol pilots and run their visits first."
            if poor:
                remedy = f"{listed(poor)} had too little clean EEG in it, and must repeat it."
            raise InputError(
                f"Visit {self._visit.number} opens, in every arm, once {needed} "
                f"{'pilot has' if needed == 1 else 'pilots have'} finished it under the present "
                f"protocol; {have} so far. {remedy}"
            )
        arms = self._rows.design.donor_arms
        if not all(any(self.session(p) for p in pilots if p.arm == arm) for arm in arms):
            raise InputError(
                f"Visit {self._visit.number} cannot open in any arm: the pilots' sessions of it "
                "are missing or damaged, or were simulated. Restore a backup, or run a new pilot."
            )

    def _arm(self, place: Place) -> str:
        return self._rows.design.arm_at(place.arm, self._visit)

    def decoy(self, real: Place) -> Session:
        """Picks for a real visit some session that a sham could have had as its donor."""
        secret, arms = self._rows.secret, self._rows.design.donor_arms
        others = [place for place in self._places if self._arm(place) in arms]
        others.sort(key=lambda place: draw(secret, "decoy", real.number, place.number))
        return next(filter(None, map(self.session, others)))

    def choose(self, sham: Place) -> DonorChoice:
        seen = {
            (row["member"], self._rows.sealed_in(row)["donor"])
            for row in self._rows.entries("visit")
            if row["sealed"] and row["visit"] == self._visit.number and row["member"] != sham.number
        }
        lent = Counter(donor for _, donor in seen)
        wanted = self._rows.design.trained_as(self._arm(sham))

        def ready(place: Place) -> bool:
            return self._arm(place) == wanted and bool(self.session(place))

        return choose(sham, self._places, ready, self._progress, lent)
