"""What was trained and what happened at a participant's visits, read from their sessions."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from itertools import groupby

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.limits import read_small
from nfb_app.schema.protocol.labels import describe_training
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.catalog import started_at
from nfb_app.storage.sessions.layout import PROTOCOL
from nfb_app.storage.sessions.session import Session

# Checking a stored protocol takes a millisecond, and most of a person's visits share theirs.
_trained_by_protocol: dict[bytes, list[str]] = {}


@dataclass(frozen=True)
class Remark:
    """A note that was typed, or a change that was made, while a visit ran."""

    seconds: float  # into the recording
    kind: str  # "note" or "change"
    text: str


@dataclass(frozen=True)
class VisitNote:
    written: str  # ISO 8601
    visit: int | None
    seconds: float
    text: str


def trained_in(session: Session) -> list[str]:
    """Site and bands in words: at the start, and after each change that altered them."""
    if not session.permissions.sees_training:
        return []
    key = _unchanged_protocol(session)
    if key is None or key not in _trained_by_protocol:
        words = [str(describe_training(segment.protocol)) for segment in session.segments]
        found = [text for text, _ in groupby(words) if text]
        if key is None:
            return found
        _trained_by_protocol[key] = found
    return list(_trained_by_protocol[key])


def _unchanged_protocol(session: Session) -> bytes | None:
    """Gives a digest of its protocol's file, if that alone says what it trained."""
    if session.header.blinded or any(command.kind == "change" for command in session.commands):
        return None
    with suppress(OSError):
        if session.n_samples:
            return hashlib.sha256(read_small(session.path / PROTOCOL)).digest()
    return None


def remarks_in(session: Session) -> list[Remark]:
    rate = session.rate
    notes = [Remark(c.sample / rate, "note", c.text) for c in session.commands if c.kind == "note"]
    events = (event for event in session.events if event.kind == "change")
    changes = [Remark(event.sample / rate, "change", event.text) for event in events]
    return sorted([*notes, *changes], key=lambda remark: remark.seconds)


def visit_notes(records: Records, participant: str) -> list[VisitNote]:
    """The notes typed during their visits. They stay in the sessions, and move with them."""
    notes = []
    for session in records.sessions(participant):
        try:
            typed = [command for command in session.commands if command.kind == "note"]
        except InputError:  # the history says which session is damaged
            continue
        for command in typed:
            seconds = command.sample / session.rate
            written = (started_at(session) + timedelta(seconds=round(seconds))).isoformat()
            notes.append(VisitNote(written, session.header.visit, seconds, command.text))
    return notes
