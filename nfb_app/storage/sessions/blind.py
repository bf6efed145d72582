"""Keeps the EEG of a blinded visit out of everything that would work out its feedback.

Set beside what the participant was shown, what their own EEG earned tells a sham from real
training. The raw EEG may still be looked at and exported, so it carries an annotation that names
its session. Every export keeps annotations, and is so recognised when it is read back.
"""

from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Recording
from nfb_app.storage.sessions.annotations import BLINDED_NOTE
from nfb_app.storage.sessions.permissions import BLINDED, FULL, Permissions


def permissions_for(recording: Recording) -> Permissions:
    """An export of a blinded visit counts as blinded until its session is known to be open."""
    # Readers may put a marker's type before its text.
    ids = {a.text.partition(BLINDED_NOTE)[2] for a in recording.annotations} - {""}
    if not ids:
        return FULL
    from nfb_app.storage.sessions.catalog import list_sessions  # it loads the protocol schema

    known = {s.header.id for s in list_sessions(data_dir()) if s.permissions.analyses_eeg}
    return FULL if ids <= known else BLINDED


def check_not_blinded(recording: Recording) -> None:
    """Refuses blinded EEG. Call it before running a protocol over a recording or measuring it."""
    if not permissions_for(recording).analyses_eeg:
        raise InputError(
            "This EEG is from a blinded visit, and working on it would show what the blind hides. "
            "Unblind the study first (and export again, if this is an export). "
            "`nfb study export` serves an analyst who is to stay blind."
        )
