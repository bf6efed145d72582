"""What was trained and what happened at a participant's visits, read from their sessions."""

from dataclasses import dataclass
from datetime import timedelta
from itertools import groupby

from nfb_app.eeg.errors import InputError
from nfb_app.schema.protocol.labels import describe_training
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.catalog import started_at
from nfb_app.storage.sessions.session import Session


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
    words = [str(describe_training(segment.protocol)) for segment in session.segments]
    return [text for text, _ in groupby(words) if text]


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
