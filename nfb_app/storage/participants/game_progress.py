"""Keeps a participant's progress in the games and films from one visit to the next.

Simulated visits have a progress of their own. The gains of blinded visits stay sealed in their
sessions, and out of the record: a sham's are close to its donor's, which would pair the two, and
the game may be that of one arm.
"""

import logging
import sqlite3
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import structs

from nfb_app.eeg.errors import InputError
from nfb_app.engine.progress import SEEDS, CarriedOver, progress_after
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.catalog import list_sessions
from nfb_app.storage.sessions.session import Session

_KEY = "progress in games and films"
_Seconds = dict[str, float]

log = logging.getLogger(__name__)


class _Record(msgspec.Struct, frozen=True):
    progress: CarriedOver
    sessions: frozenset[str] = frozenset()  # the ids of those whose gains it holds
    format: int = 1


def recall_progress(
    records: Records, participant: str | None, simulated: bool, blinded_in: str | None = None
) -> CarriedOver:
    """What their next visit starts with. `blinded_in` names the study of a blinded visit."""
    if participant is None:
        return CarriedOver()
    record = _recall(records, participant, simulated)
    pending = [
        session
        for session in records.sessions(participant)
        if session.header.blinded and session.header.stream.simulated == simulated
        if session.header.id not in record.sessions and session.status != "failed"
    ]
    if opened := [session for session in pending if not session.blinded]:
        ids = {session.header.id for session in opened}
        record = _Record(_with_last(record.progress, opened), record.sessions | ids)
        _store(records, participant, opened[-1], record)
    same_study = [s for s in pending if s.blinded and blinded_in and s.header.study == blinded_in]
    return _with_last(record.progress, same_study)


def remember_progress(records: Records, participant: str, session: Session) -> None:
    """Stores a visit's progress in the games. Doing it again, as after resuming, adds nothing."""
    if session.header.blinded:
        return
    before, after = _before_and_after(session)
    if after == before:
        return
    record = _recall(records, participant, session.header.stream.simulated)
    now = _joined(record.progress, after, raced=after.last_race != before.last_race)
    _store(records, participant, session, _Record(now, record.sessions | {session.header.id}))


def withhold_blinded_gains(db: sqlite3.Connection, root: Path) -> None:
    """Takes out of a database up to format 3 what was gained in visits that are still blinded."""
    query = "SELECT rowid, participant, value FROM memory WHERE key IN (?, ?)"
    for rowid, participant, value in db.execute(query, (_key(False), _key(True))).fetchall():
        with suppress(ValueError):
            record = msgspec.json.decode(value, type=_Record)
            sessions = list_sessions(root, participant)
            if blinded := [s for s in sessions if s.blinded and s.header.id in record.sessions]:
                before = blinded[0].unmasked().header.setup.progress
                kept = _Record(before, record.sessions - {s.header.id for s in blinded})
                stored = msgspec.json.encode(kept, order="sorted").decode()
                db.execute("UPDATE memory SET value = ? WHERE rowid = ?", (stored, rowid))


def recount_progress(records: Records, participant: str, session: Session, theirs: bool) -> None:
    """Gives them the gains of a visit that became theirs, or takes those of one that left."""
    record = _recall(records, participant, session.header.stream.simulated)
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
    _store(records, participant, session, _Record(progress, record.sessions ^ {session.header.id}))


def _with_last(progress: CarriedOver, sessions: Sequence[Session]) -> CarriedOver:
    """Adds the gains of a study's visits. Each began with those before it, so the last will do."""
    for session in reversed(sessions):
        with suppress(InputError):  # a damaged visit must not keep anyone from training
            after = _before_and_after(session)[1]
            return _joined(progress, after, raced=bool(after.last_race))
    return progress


def _joined(now: CarriedOver, after: CarriedOver, raced: bool) -> CarriedOver:
    if raced:
        won = max(now.races_won, after.races_won)
        now = structs.replace(now, last_race=after.last_race, races_won=won)
    clocks, films = _furthest(now.clocks, after.clocks), _furthest(now.films, after.films)
    return structs.replace(now, clocks=clocks, films=films)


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


def _recall(records: Records, participant: str, simulated: bool) -> _Record:
    stored = records.recall(participant, _key(simulated))
    if stored is not None:
        try:
            return msgspec.convert(stored, _Record)
        except msgspec.ValidationError as error:  # a garden must not keep anyone from training
            log.warning("The stored progress in the games cannot be read: %s", error)
    # Not the session's seed, which a sham shares with its donor.
    return _Record(CarriedOver(seed=zlib.crc32(participant.casefold().encode()) % SEEDS))


def _store(records: Records, participant: str, session: Session, record: _Record) -> None:
    key = _key(session.header.stream.simulated)
    records.remember(participant, key, msgspec.to_builtins(record, order="sorted"))
