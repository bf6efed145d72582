"""Finds the recordings that can be mapped, and asks which to use."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtWidgets import QWidget

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.progress import Progress
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.catalog import ANONYMOUS
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.background_jobs import with_progress
from nfb_app.ui.console.maps.norms_dialog import add_reference
from nfb_app.ui.console.pickers.participant import typed_age
from nfb_app.ui.dialogs import Answers, Ask, as_path
from nfb_app.ui.plots.painting import when


@dataclass(frozen=True)
class RestSession:
    session: Session
    eyes: tuple[str, ...]

    @property
    def words(self) -> list[str]:
        header = self.session.header
        name = header.protocol_name + " (simulated)" * header.stream.simulated
        return [when(header.started), name, " and ".join(self.eyes)]


def recorded_eyes(session: Session) -> tuple[str, ...]:
    """The states of the eyes in its `record` steps; none for a visit that is still blinded."""
    try:
        events = session.events if session.permissions.analyses_eeg else []
    except NfbError:
        return ()
    steps = [event for event in events if (event.kind, event.text) == ("step", "record")]
    return tuple(sorted({step.data.get("eyes", "open") for step in steps}))


def rest_sessions(records: Records, participant: str | None) -> list[RestSession]:
    """The newest first."""
    found = [RestSession(s, recorded_eyes(s)) for s in records.sessions(participant or ANONYMOUS)]
    return [one for one in reversed(found) if one.eyes]


def ask_earlier(
    parent: QWidget,
    records: Records,
    participant: str | None,
    later: Path,
    eyes: str,
    done: Callable[[Path | None, float | None, str], object],
) -> None:
    def read(answers: Answers, _: Progress) -> tuple[Path | None, float | None, str]:
        named = answers["file"].strip() or answers["session"]
        return as_path(named) if named else None, typed_age(answers["age"]), answers["reference"]

    def show(sessions: list[RestSession]) -> None:
        paths = [one.session.path for one in sessions]
        older = sessions[paths.index(later) + 1 :] if later in paths else sessions
        choices = {str(s.session.path): ", ".join(s.words[:2]) for s in older if eyes in s.eyes}
        text = f"Choose an earlier recording of the same person, with the eyes {eyes}."
        ask = Ask(parent, "Compare two maps", text, "Compare")
        ask.choice("session", "Visit", choices | {"": "None"}, next(iter(choices), ""))
        ask.path("file", "Or a file", "open or folder")
        ask.line("age", "Age then", hint="In years; needed only for a file from another age")
        add_reference(ask, "As it says, or as this one")
        ask.run(read, lambda found: done(*found))

    with_progress(
        parent, "Looking for recordings…", lambda _: rest_sessions(records, participant), show
    )
