"""Everybody who was randomised, and how far each kept to the protocol."""

from collections import defaultdict
from dataclasses import dataclass

from nfb_app.schema.study.design import Design
from nfb_app.schema.study.wording import in_words
from nfb_app.storage.participants.records import Score
from nfb_app.storage.sessions.catalog import started_at
from nfb_app.storage.studies.attendance import VisitState
from nfb_app.storage.studies.log import MAJOR
from nfb_app.storage.studies.study import Member, Study
from nfb_app.storage.studies.windows import days_off

ALL_ARMS = "all arms"


@dataclass(frozen=True)
class Randomised:
    member: Member
    group: str  # the arm or sequence; ALL_ARMS while the study is blind
    visits: list[VisitState]
    scores: list[Score]
    off_schedule: int  # finished visits outside their window
    exclusion: str  # why they are outside the per-protocol analysis; empty if they are in it

    def score(self, test: str, timepoint: str) -> float | None:
        wanted = (test.casefold(), timepoint.casefold())
        found = (s for s in self.scores if (s.test.casefold(), s.timepoint.casefold()) == wanted)
        return next((score.value for score in found), None)


def read_roster(study: Study, blinded: bool) -> list[Randomised]:
    design, visits = study.design, study.all_visits()
    logged, scores = defaultdict(set), defaultdict(list)
    for entry in study.log():
        logged[entry.participant].add(entry.kind)
    for score in study.records.scores():
        scores[score.participant.lower()].append(score)
    roster = []
    for member in (member for member in study.members() if not member.pilot):
        states = visits.get(member.id, [])
        off = sum(
            bool(days_off(states, state.plan, started_at(state.session).date()))
            for state in states
            if state.session and state.state == "done" and not study.simulated
        )
        why = _exclusion(design, member, states, logged[member.id], off)
        group = ALL_ARMS if blinded else member.arm or ""
        roster.append(Randomised(member, group, states, scores[member.id.lower()], off, why))
    return roster


def by_group(design: Design, roster: list[Randomised]) -> dict[str, list[Randomised]]:
    """Groups the roster in the design's order, under readable names. Empty arms are kept."""
    return {in_words(name): [one for one in roster if one.group == name] for name in design.groups}


def _exclusion(
    design: Design, member: Member, states: list[VisitState], logged: set[str], off: int
) -> str:
    rule = design.per_protocol
    if member.erased:
        return "erased"
    if MAJOR in logged:
        return "major deviation"
    if "washout waived" in logged:
        return "washout waived"
    for period in {state.plan.period for state in states}:
        done = [s.state == "done" for s in states if s.plan.training and s.plan.period == period]
        if sum(done) < rule.training * len(done) - 1e-9:
            return "too little training"
    return "visit outside its window" if rule.windows and off else ""
