"""Keeps real and simulated visits out of one study. Its first visit decides which it takes."""

from nfb_app.eeg.errors import InputError
from nfb_app.storage.sessions.catalog import list_sessions
from nfb_app.storage.studies.rows import StudyRows

_DECIDED = {
    "real": "The first visit is real, so the study takes no simulated visits.",
    "simulated": "The first visit is simulated, so the study is a rehearsal with no real ones.",
}


def is_rehearsal(rows: StudyRows) -> bool | None:
    """Tells whether its visits are simulated; None before the first.

    Earlier releases logged no decision, and let a study mix. One that has is real.
    """
    if rows.simulated:
        return True
    kinds = {kind for kind in _DECIDED if rows.entries(kind)}
    if not kinds:
        sessions = list_sessions(rows.root, study=rows.name)
        kinds = {_kind(session.header.stream.simulated) for session in sessions}
    return "real" not in kinds if kinds else None


def check_source(rows: StudyRows, simulated: bool, source: str) -> None:
    """Refuses a visit of the other kind. A study that `simulate` made may also play recordings."""
    if is_rehearsal(rows) in (None, simulated) or (rows.simulated and source.startswith("file:")):
        return
    if simulated:
        raise InputError(
            f"The study '{rows.name}' has real visits, and this signal is simulated. Choose the "
            "amplifier. No visit was used up."
        )
    raise InputError(
        f"The study '{rows.name}' is a rehearsal, since its first visit was simulated. For real "
        "visits, create it again under another name."
    )


def decide(rows: StudyRows, simulated: bool) -> None:
    """Logs at a study's first visit whether it is real or simulated."""
    if is_rehearsal(rows) is None:
        rows.log(_kind(simulated), _DECIDED[_kind(simulated)])


def _kind(simulated: bool) -> str:
    return "simulated" if simulated else "real"


def first_visit_notice(simulated: bool) -> str:
    if simulated:
        return (
            "This is the study's first visit, and it is simulated. The study becomes a rehearsal "
            "for good, and will take no real visits."
        )
    return "This is the study's first visit. With real EEG, the study takes no simulated visits."
