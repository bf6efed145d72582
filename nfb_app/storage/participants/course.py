"""A participant's course: which visits count, and what each one hands on to the next.

A visit that failed or was set aside does not count. Simulated visits are numbered among
themselves and have a decoder of their own, so that a try-out never changes a person's training.
"""

from typing import Any

from nfb_app.eeg.errors import InputError
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.participants.game_progress import recount_progress, remember_progress
from nfb_app.storage.participants.personal_values import remember_personal
from nfb_app.storage.participants.register import Participants
from nfb_app.storage.sessions.catalog import is_set_aside, list_sessions
from nfb_app.storage.sessions.layout import Header
from nfb_app.storage.sessions.session import Session

_DECODER = "decoder"
_LAST_VISIT = "last visit"  # needed for sessions that were written outside the data folder


def counts(session: Session) -> bool:
    """Whether it is one of the participant's visits, among the real or the simulated ones."""
    if session.header.derived_from or is_set_aside(session.path):
        return False
    try:
        return session.status != "failed"
    except InputError:  # the visit took place, though its files are damaged
        return True


def sessions_of_kind(participant: str, simulated: bool) -> list[Session]:
    """Their real or their simulated sessions, oldest first. Some of them may not count."""
    return [s for s in list_sessions(participant) if s.header.stream.simulated == simulated]


def next_number(participant: str, simulated: bool) -> int:
    """One more than the highest number among the visits that count; 1 for somebody new."""
    sessions = sessions_of_kind(participant, simulated)
    sessions.sort(key=lambda session: session.header.visit or 0, reverse=True)
    highest = next((s.header.visit or 0 for s in sessions if counts(s)), 0)
    elsewhere = Participants().recall(participant, _key(_LAST_VISIT, simulated)) or 0
    return 1 + max(highest, int(elsewhere))


def reserve_number(header: Header) -> None:
    """Keep the number of a visit that is saved outside the data folder, where no list finds it."""
    if header.participant is not None:
        key = _key(_LAST_VISIT, header.stream.simulated)
        Participants().remember(header.participant, key, header.visit)


def last_decoder(participant: str, simulated: bool) -> dict[str, Any] | None:
    found = Participants().recall(participant, _key(_DECODER, simulated))
    return found if isinstance(found, dict) else None


def visits_done(participant: str, protocol: Protocol) -> int:
    """How far they are in a protocol that changes from visit to visit."""
    return int(Participants().recall(participant, _place_key(protocol)) or 0)


def remember_visit(session: Session) -> None:
    """Once a visit has ended, carry its decoder and its place in a course over to the next."""
    header, people = session.header, Participants()
    person, simulated = header.participant, header.stream.simulated
    if person is None:
        return
    if not counts(session):
        key = _key(_LAST_VISIT, simulated)
        if header.visit and people.recall(person, key) == header.visit:
            people.remember(person, key, header.visit - 1)
        return
    remember_personal(session)
    remember_progress(person, session)
    if decoder := _trained_decoder(session):
        people.remember(person, _key(_DECODER, simulated), decoder)
    if _advances(session):
        done = _place_after(session, visits_done(person, session.protocol))
        people.remember(person, _place_key(session.protocol), done)


def recount(participant: str, changed: Session) -> None:
    """Work out anew what is handed on, after `changed` has joined or left their visits."""
    people, simulated = Participants(), changed.header.stream.simulated
    sessions = [s for s in sessions_of_kind(participant, simulated) if counts(s)]
    recount_progress(participant, changed, any(s.path == changed.path for s in sessions))
    if _trained_decoder(changed):
        latest = next(filter(None, map(_trained_decoder, reversed(sessions))), None)
        people.remember(participant, _key(_DECODER, simulated), latest)
    if _advances(changed):
        done = 0
        for session in sessions:
            if session.header.protocol_name == changed.header.protocol_name and _advances(session):
                done = _place_after(session, done)
        people.remember(participant, _place_key(changed.protocol), done)


def _key(name: str, simulated: bool) -> str:
    return f"simulated {name}" if simulated else name


def _place_key(protocol: Protocol) -> str:
    return f"visits of {protocol.name}"


def _trained_decoder(session: Session) -> dict[str, Any] | None:
    return next((e.data for e in reversed(session.events) if e.kind == "decoder"), None)


def _advances(session: Session) -> bool:
    if session.header.stream.simulated or session.status == "interrupted":
        return False
    return bool(session.summary.trials)


def _place_after(session: Session, before: int) -> int:
    visit = session.protocol.settings.get("visit")
    return visit if isinstance(visit, int) else before + 1
