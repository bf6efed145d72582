"""Keeps a course of shams outside a study from turning into real training by an oversight."""

from contextlib import suppress

from nfb_app.eeg.errors import InputError
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.participants.course import counts, sessions_of_kind
from nfb_app.storage.participants.records import Records


def trains(protocol: Protocol) -> bool:
    return any(phase == "trial" for _, phase, _ in protocol.periods())


def last_training_was_sham(records: Records, participant: str, simulated: bool) -> bool:
    """Among their real, or their simulated, visits. A study's visits are the study's affair."""
    for session in reversed(sessions_of_kind(records, participant, simulated)):
        if session.header.study is None and counts(session):
            with suppress(InputError):
                if trains(session.protocol):
                    return session.is_sham
    return False
