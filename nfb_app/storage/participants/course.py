"""A participant's course: which visits count, and what each one hands on to the next.

A visit that failed or was set aside does not count. Simulated visits are numbered among
themselves and have a decoder of their own, so that a try-out never changes a person's training.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from nfb_app.eeg.errors import InputError
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.participants.game_progress import recount_progress, remember_progress
from nfb_app.storage.participants.personal_values import remember_personal
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.visit_index import enter_visit, is_void, missing_of
from nfb_app.storage.sessions.catalog import is_set_aside, started_at
from nfb_app.storage.sessions.session import Session

_DECODER = "decoder"

log = logging.getLogger(__name__)


def counts(session: Session) -> bool:
    """Whether it is one of the participant's visits, among the real or the simulated ones."""
    return not (is_void(session) or is_set_aside(session.path))


def sessions_of_kind(records: Records, participant: str, simulated: bool) -> list[Session]:
    """Lists a person's real or simulated sessions, oldest first. Some may not count."""
    return [s for s in records.sessions(participant) if s.header.stream.simulated == simulated]


def next_number(records: Records, participant: str, simulated: bool) -> int:
    """One more than the highest number among the visits that count; 1 for somebody new."""
    sessions = sessions_of_kind(records, participant, simulated)
    sessions.sort(key=lambda session: session.header.visit or 0, reverse=True)
    highest = next((s.header.visit or 0 for s in sessions if counts(s)), 0)
    with records.transaction() as db:
        query = (
            "SELECT max(number) FROM visits WHERE participant = ? AND simulated = ? "
            "AND folder ISNULL AND NOT void"
        )
        (elsewhere,) = db.execute(query, (participant, simulated)).fetchone()
        gone = missing_of(db, records.root, participant)
    absent = (visit["number"] or 0 for visit in gone if visit["simulated"] == simulated)
    return 1 + max(highest, int(elsewhere or 0), *map(int, absent))


def list_visit(records: Records, session: Session) -> None:
    """Enter it in the list of visits, which also keeps the number of one saved elsewhere."""
    if session.header.participant is not None and not session.rescue:
        with records.transaction(write=True) as db:
            enter_visit(db, session, records.root)


def last_decoder(records: Records, participant: str, simulated: bool) -> dict[str, Any] | None:
    found = records.recall(participant, _key(_DECODER, simulated))
    return found if isinstance(found, dict) else None


def visits_done(records: Records, participant: str, protocol: Protocol) -> int:
    """How far they are in a protocol that changes from visit to visit."""
    return int(records.recall(participant, _place_key(protocol)) or 0)


def remember_visit(records: Records, session: Session) -> None:
    """Carries an ended visit's decoder and its place in a course over to the next."""
    header = session.header
    person, simulated = header.participant, header.stream.simulated
    list_visit(records, session)
    if person is None or not counts(session):
        return
    remember_personal(records, session)
    remember_progress(records, person, session)
    if decoder := _trained_decoder(session):
        records.remember(person, _key(_DECODER, simulated), decoder)
    if _advances(session):
        done = _place_after(session, visits_done(records, person, session.protocol))
        records.remember(person, _place_key(session.protocol), done)


def recount(records: Records, participant: str, changed: Sequence[Session]) -> None:
    """Work out anew what is handed on, after these sessions have joined or left their visits."""
    sessions = [s for s in records.sessions(participant) if counts(s)]
    theirs, kinds, courses = {session.header.id for session in sessions}, set(), {}
    for each in sorted((s for s in changed if s.header.study is None), key=started_at):
        try:
            if _trained_decoder(each):
                kinds.add(each.header.stream.simulated)
            if _advances(each):
                courses[each.header.protocol_name] = _place_key(each.protocol)
            recount_progress(records, participant, each, each.header.id in theirs)
        except InputError as error:  # a damaged visit must still be one that can be set aside
            log.warning("A visit hands nothing on: %s", error)
    for simulated in kinds:
        alike = (s for s in reversed(sessions) if s.header.stream.simulated == simulated)
        latest = next(filter(None, map(_trained_decoder, alike)), None)
        records.remember(participant, _key(_DECODER, simulated), latest)
    for name, key in courses.items():
        done = 0
        for session in (s for s in sessions if s.header.protocol_name == name):
            with suppress(InputError):
                done = _place_after(session, done) if _advances(session) else done
        records.remember(participant, key, done)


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
