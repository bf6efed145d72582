"""Keeps a participant's progress in the games and films from one visit to the next.

Simulated visits have a progress of their own. The record must not be shown while a study is
blinded: a sham's gains equal its donor's, which would pair the two.
"""

import logging
import zlib

import msgspec
from msgspec import structs

from nfb_app.engine.progress import SEEDS, CarriedOver, progress_after
from nfb_app.storage.participants.register import Participants
from nfb_app.storage.sessions.session import Session

_KEY = "progress in games and films"
_Seconds = dict[str, float]

log = logging.getLogger(__name__)


class _Record(msgspec.Struct, frozen=True):
    progress: CarriedOver
    sessions: frozenset[str] = frozenset()  # the ids of those whose gains it holds
    format: int = 1


def recall_progress(participant: str | None, simulated: bool) -> CarriedOver:
    """What their next visit starts with."""
    return (
        CarriedOver()
        if participant is None
        else _recall(Participants(), participant, simulated).progress
    )


def remember_progress(participant: str, session: Session) -> None:
    """After a visit that counts. Doing it again, as after a resumed visit, adds nothing twice."""
    before, after = _before_and_after(session)
    if after == before:
        return
    people = Participants()
    record = _recall(people, participant, session.header.stream.simulated)
    now = record.progress
    if after.last_race != before.last_race:
        won = max(now.races_won, after.races_won)
        now = structs.replace(now, last_race=after.last_race, races_won=won)
    clocks, films = _furthest(now.clocks, after.clocks), _furthest(now.films, after.films)
    now = structs.replace(now, clocks=clocks, films=films)
    _store(people, participant, session, _Record(now, record.sessions | {session.header.id}))


def recount_progress(
    people: Participants, participant: str, session: Session, theirs: bool
) -> None:
    """Gives them the gains of a visit that became theirs, or takes those of one that left."""
    record = _recall(people, participant, session.header.stream.simulated)
    if theirs == (session.header.id in record.sessions):
        return
    (before, after), now, sign = _before_and_after(session), record.progress, 1 if theirs else -1
    undone = not theirs and now.last_race == after.last_race
    progress = CarriedOver(
        now.seed,
        _shifted(now.clocks, before.clocks, after.clocks, sign),
        before.last_race if undone else now.last_race,
        max(0, now.races_won + sign * (after.races_won - before.races_won)),
        _shifted(now.films, before.films, after.films, sign),
    )
    _store(people, participant, session, _Record(progress, record.sessions ^ {session.header.id}))


def left_out(remembered: dict[str, object]) -> dict[str, object]:
    """What is remembered of a participant, without their progress."""
    return {key: value for key, value in remembered.items() if not key.endswith(_KEY)}


def _shifted(own: _Seconds, before: _Seconds, after: _Seconds, sign: int) -> _Seconds:
    gains = {key: sign * (after[key] - before.get(key, 0.0)) for key in after}
    return own | {key: max(0.0, round(own.get(key, 0.0) + gain, 6)) for key, gain in gains.items()}


def _before_and_after(session: Session) -> tuple[CarriedOver, CarriedOver]:
    session = session.unmasked()
    before = session.header.setup.progress
    frames = (frame for frame in session.frames() if frame.shown.standing or frame.shown.film)
    return before, progress_after(before, frames, session.protocol.update)


def _furthest(one: _Seconds, other: _Seconds) -> _Seconds:
    return {key: max(one.get(key, 0.0), other.get(key, 0.0)) for key in one | other}


def _key(simulated: bool) -> str:
    return f"simulated {_KEY}" if simulated else _KEY


def _recall(people: Participants, participant: str, simulated: bool) -> _Record:
    stored = people.recall(participant, _key(simulated))
    if stored is not None:
        try:
            return msgspec.convert(stored, _Record)
        except msgspec.ValidationError as error:  # a garden must not keep anyone from training
            log.warning("The stored progress in the games cannot be read: %s", error)
    # Not the session's seed, which a sham shares with its donor.
    return _Record(CarriedOver(seed=zlib.crc32(participant.casefold().encode()) % SEEDS))


def _store(people: Participants, participant: str, session: Session, record: _Record) -> None:
    key = _key(session.header.stream.simulated)
    people.remember(participant, key, msgspec.to_builtins(record, order="sorted"))
