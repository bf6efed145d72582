"""The days on which a participant's visits are meant to fall, and a crossover's washout."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Literal

from nfb_app.eeg.errors import InputError
from nfb_app.schema.study.plan import PlannedVisit
from nfb_app.storage.sessions.catalog import started_at
from nfb_app.storage.studies.attendance import Attendance, VisitState
from nfb_app.storage.studies.rows import Place, StudyRows


@dataclass(frozen=True)
class DueVisit:
    participant: str
    visit: PlannedVisit
    state: Literal["any day", "washout", "not yet", "due", "late", "repeat"]
    first: date | None = None  # the first and last day on which it is on time
    last: date | None = None
    off: int = 0  # days from its window to today; negative before it

    @property
    def in_words(self) -> str:
        if self.state == "late":
            return f"{_days(self.off)} late"
        if self.state == "due":
            return f"due by {self.last}"
        if self.state == "repeat":
            return "again: too little clean EEG"
        if self.state == "washout":
            return f"washout; from {self.first}"
        return f"from {self.first} to {self.last}" if self.first else "any day"

    @property
    def warning(self) -> str:
        """Warns the operator who is about to start the visit. A washout has its own refusal."""
        if self.state == "repeat":
            return (
                f"Visit {self.visit.number} must be repeated: over half of its training was lost "
                "to artifacts or poor contact, so it cannot serve a sham."
            )
        if self.state not in ("late", "not yet"):
            return ""
        way = "late" if self.off > 0 else "early"
        return (
            f"Visit {self.visit.number} is {_days(self.off)} {way}: "
            f"its window is from {self.first} to {self.last}. That is logged as a deviation."
        )


def window_of(states: Sequence[VisitState], visit: PlannedVisit) -> tuple[date, date] | None:
    """The first of their visits that has a day sets day 0. None until then."""
    begun = (s for s in states if s.plan.day is not None and s.plan.number < visit.number)
    anchor = next((state for state in begun if state.session), None)
    if visit.day is None or anchor is None or anchor.session is None:
        return None
    day = started_at(anchor.session).date() + timedelta(visit.day - (anchor.plan.day or 0))
    return day - timedelta(visit.window[0]), day + timedelta(visit.window[1])


def days_off(states: Sequence[VisitState], visit: PlannedVisit, day: date) -> int:
    """How far a day lies outside the visit's window; negative before it."""
    first, last = window_of(states, visit) or (day, day)
    return min(0, (day - first).days) + max(0, (day - last).days)


def next_due(rows: StudyRows, attendance: Attendance, place: Place, today: date) -> DueVisit | None:
    if (visit := attendance.upcoming(place)) is None:
        return None
    states = attendance.states(place)
    if place.pilot:  # they only supply feedback, and are in no analysis
        again = any((state.plan, state.state) == (visit, "unusable") for state in states)
        return DueVisit(place.label, visit, "repeat" if again else "any day")
    window, off = window_of(states, visit), days_off(states, visit, today)
    free = _washout_end(rows, place, states, visit)
    if free is not None and today < free:
        return DueVisit(place.label, visit, "washout", free, window[1] if window else None, off)
    if window is None:
        return DueVisit(place.label, visit, "any day")
    return DueVisit(
        place.label, visit, "late" if off > 0 else "not yet" if off else "due", *window, off
    )


def keep_to_days(rows: StudyRows, attendance: Attendance, place: Place, today: date) -> None:
    """Refuse a visit within a washout. Log one outside its window, which goes ahead."""
    due = next_due(rows, attendance, place, today)
    if due is None:
        return
    number = due.visit.number
    if due.state == "washout":
        raise InputError(
            f"{place.label} is in the washout, and visit {number} can begin on {due.first}. To "
            "begin sooner, waive the washout: on the Studies page, or with `nfb study waive`."
        )
    text = f"Visit {number} was set up {_days(due.off)} {'late' if due.off > 0 else 'early'}."
    logged = {(row["member"], row["text"]) for row in rows.entries("deviation")}
    if due.off and (place.number, text) not in logged:
        rows.log("deviation", text, place, visit=number)


def _washout_end(
    rows: StudyRows, place: Place, states: Sequence[VisitState], visit: PlannedVisit
) -> date | None:
    """The first day on which a visit of this period may fall."""
    design = rows.design
    waived = [row for row in rows.entries("washout waived") if row["member"] == place.number]
    periods = {v.period for v in design.visits if v.number in {row["visit"] for row in waived}}
    trained = [
        started_at(session).date()
        for state in states
        for session in state.attempts
        if state.plan.training and state.plan.period < visit.period
    ]
    if not trained or not design.washout or visit.period in periods:
        return None
    return max(trained) + timedelta(design.washout)


def _days(count: int) -> str:
    return f"{abs(count)} day{'s' * (abs(count) != 1)}"
