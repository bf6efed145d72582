"""How far each member of a study has come. The session folders are the record of that."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from nfb_app.eeg.errors import InputError
from nfb_app.schema.study.plan import PlannedVisit, protocol_hash, visits_at
from nfb_app.storage.sessions.catalog import list_sessions
from nfb_app.storage.sessions.donor import has_enough_eeg
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.rows import Place, StudyRows

# "interrupted" is any visit that was begun and did not reach its end, stopped ones too.
# "unusable" is a pilot's that has too little clean EEG to serve a sham.
State = Literal["done", "skipped", "running", "interrupted", "unusable", "planned"]


@dataclass(frozen=True)
class VisitState:
    plan: PlannedVisit
    state: State
    session: Session | None  # the one that counts: the last finished, or else the last begun
    attempts: tuple[Session, ...]  # oldest first


class Attendance:
    """The sessions of a whole study, or of one participant in it, by visit."""

    def __init__(self, rows: StudyRows, participant: str | None = None) -> None:
        self._design, self._key = rows.design, rows.key_id.hex()
        self._locked = rows.locked
        self._skipped = {(row["member"], row["visit"]) for row in rows.entries("skipped")}
        self._sessions: dict[tuple[str, int | None], list[Session]] = defaultdict(list)
        for session in list_sessions(rows.root, participant, rows.name):
            header = session.header
            if header.participant and header.derived_from is None:
                self._sessions[header.participant.lower(), header.visit].append(session)

    def states(self, place: Place) -> list[VisitState]:
        return [
            self._state(place, visit)
            for visit in self._design.visits
            if self._attends(place, visit)
        ]

    def upcoming(self, place: Place) -> PlannedVisit | None:
        if place.withdrawn or place.participant is None:
            return None
        return next(
            (s.plan for s in self.states(place) if s.state not in ("done", "skipped")), None
        )

    def finished(self, place: Place, visit: PlannedVisit) -> list[Session]:
        """Lists a member's sessions of the visit's protocol that can be donors, latest first."""
        attempts = reversed(self._attempts(place, visit))
        return [s for s in attempts if self.ran(place, s, visit) and _can_lend(s)]

    def progress(self, place: Place) -> int:
        """How many training visits they have finished."""
        return sum(
            any(session.status == "finished" for session in self._attempts(place, visit))
            for visit in self._design.visits
            if visit.training
        )

    def is_running(self, place: Place, visit: PlannedVisit) -> bool:
        return any(session.status == "running" for session in self._attempts(place, visit))

    def ran(self, place: Place, session: Session, visit: PlannedVisit) -> str | None:
        """Which of their arm's protocols for this visit the session ran, as its hash."""
        design = self._design
        plan = visit.plan_of(design.trained_as(design.arm_at(place.arm, visit)))
        try:
            protocol = session.unmasked().protocol
            own = {name: protocol.settings.get(name) for name in plan.measured}
            # Both are hashed anew, since a later nfb-app may fill in more defaults.
            recorded = protocol_hash(protocol)
            for key in plan.protocols:
                frozen = design.protocols[key]
                if recorded in (frozen.hash_with({}), frozen.hash_with(own)):
                    return key
        except InputError:  # a damaged session is nobody's donor
            pass
        return None

    def _attends(self, place: Place, visit: PlannedVisit) -> bool:
        design = self._design
        if visit.training and self._locked:  # an arm with no training shows only by going past it
            later = (self._attempts(place, v) for v in design.visits[visit.number :])
            reached = self._attempts(place, visit) or (place.number, visit.number) in self._skipped
            return bool(reached) or not any(later)
        if visit.training:
            return design.feedback_of(design.arm_at(place.arm, visit)) != "none"
        if not place.pilot or design.protocol(visit).decoder:
            return True
        # A pilot comes for an assessment only if their training needs something from it.
        needed = {one.at for later in design.visits for one in later.measured.values()}
        return any(visit in visits_at(design.visits, timepoint) for timepoint in needed)

    def _attempts(self, place: Place, visit: PlannedVisit) -> list[Session]:
        filed = self._sessions.get(((place.participant or "").lower(), visit.number), [])
        # A header can be edited to pass somebody's session off as another's. Its seal cannot.
        own = self._key, place.number
        return [s for s in filed if s.label is None or (s.label.key, s.label.member) == own]

    def _state(self, place: Place, visit: PlannedVisit) -> VisitState:
        attempts = tuple(self._attempts(place, visit))
        # A pilot is there to be a donor, so an amended visit is theirs to do again.
        donor = place.pilot and not self._locked
        valid = [s for s in attempts if not donor or self.ran(place, s, visit)]
        finished = [s for s in valid if s.status == "finished"]
        if done := [s for s in finished if not (donor and visit.training) or _can_lend(s)]:
            return VisitState(visit, "done", done[-1], attempts)
        last = valid[-1] if valid else None
        if (place.number, visit.number) in self._skipped:
            return VisitState(visit, "skipped", last, attempts)
        if last is None:
            return VisitState(visit, "planned", None, attempts)
        if last in finished:
            return VisitState(visit, "unusable", last, attempts)
        running = last.status == "running"
        return VisitState(visit, "running" if running else "interrupted", last, attempts)


def _can_lend(session: Session) -> bool:
    return session.status == "finished" and has_enough_eeg(session)
