"""The codes under which a blind analyst gets the arms and the participants."""

from dataclasses import dataclass
from string import ascii_uppercase

from nfb_app.storage.studies.allocation import draw
from nfb_app.storage.studies.rows import Place, StudyRows


@dataclass(frozen=True)
class CodedParticipant:
    code: str  # the same in every export, and unrelated to the order of enrolment
    group: str  # A, B, ...
    place: Place


@dataclass(frozen=True)
class AnalystKey:
    groups: dict[str, str]
    participants: dict[str, str]  # code: id
    secret: str  # with the design, it gives the whole allocation list, for an audit


def make_key(rows: StudyRows) -> AnalystKey:
    groups = {group: arm for arm, group in _groups(rows).items()}
    people = {member.code: member.place.label for member in coded_members(rows)}
    return AnalystKey(groups, people, rows.secret.hex())


def _groups(rows: StudyRows) -> dict[str, str]:
    arms = sorted(rows.design.groups, key=lambda arm: draw(rows.secret, "group", arm))
    return dict(zip(arms, ascii_uppercase, strict=False))


def coded_members(rows: StudyRows) -> list[CodedParticipant]:
    """Lists the members by their codes. Pilots are left out: their real feedback is known."""
    groups = _groups(rows)
    taken: dict[str, CodedParticipant] = {}
    for place in rows.places():
        number = draw(rows.secret, "code", place.number)
        while (code := f"S{number % 10**6:06}") in taken:
            number += 1
        taken[code] = CodedParticipant(code, groups.get(place.arm, ""), place)
    members = (taken[code] for code in sorted(taken))
    return [m for m in members if m.place.participant and not m.place.pilot]
