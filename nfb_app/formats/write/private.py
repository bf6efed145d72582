"""What an export leaves out unless it is asked for, since it can tell who the participant is."""

from dataclasses import dataclass, replace

from nfb_app.eeg.recording import Recording
from nfb_app.storage.sessions.annotations import NOTE


@dataclass(frozen=True)
class Include:
    date: bool = False  # of the visit
    notes: bool = False  # the operator's


NEITHER = Include()


def without_notes(recording: Recording) -> Recording:
    """They are known by their prefix, so also in a file or a session that was made from another."""
    kept = tuple(one for one in recording.annotations if not one.text.startswith(NOTE))
    return replace(recording, annotations=kept)


def notes_left_out(count: int) -> list[str]:
    """The warning, if there were any."""
    text = f"The operator's notes ({count}) are left out, since they may identify someone."
    return [text] * (count > 0)
