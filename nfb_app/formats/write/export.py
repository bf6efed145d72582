"""Exports for other programs. Each gives warnings to show, and leaves nothing if it fails."""

from collections.abc import Sequence
from pathlib import Path

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.files import staged
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.recording import Recording
from nfb_app.formats.read.judging import require_plausible
from nfb_app.formats.write.bids import write_bids
from nfb_app.formats.write.csv_tables import write_events, write_rows, write_samples
from nfb_app.formats.write.edf import write_edf
from nfb_app.formats.write.private import NEITHER, Include, without_free_text
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.annotations import annotate
from nfb_app.storage.sessions.catalog import started_at
from nfb_app.storage.sessions.frame_table import feedback_rows
from nfb_app.storage.sessions.session import Session

FORMATS = ("csv", "edf", "bdf", "bids")
_BLIND = "Blinded feedback is left out. Export again after unblinding to include it."


def export_session(
    records: Records,
    session: Session,
    format: str,
    out: Path,
    progress: Progress = no_progress,
    include: Include = NEITHER,
) -> list[str]:
    """`out` is a new folder for csv and bids, and a new file for edf and bdf."""
    if format == "bids":
        return export_bids(records, [session], out, progress)
    require_plausible(recording := session.recording)
    return export_recording(recording, format, out, progress, session, include)


def export_stem(session: Session) -> str:
    """A name for an export. That of the session's folder would tell the date."""
    header = session.header
    visit = f"{header.participant}-visit-{header.visit}"
    return visit if header.participant else f"session-{header.id[:6]}"


def export_recording(
    recording: Recording,
    format: str,
    out: Path,
    progress: Progress = no_progress,
    session: Session | None = None,
    include: Include = NEITHER,
) -> list[str]:
    """Exports a recording as csv, edf or bdf. Its `session` adds feedback and participant."""
    if format == "bids":
        raise InputError("BIDS is made from sessions. Export this file as edf, bdf or csv.")
    if format not in FORMATS:
        raise InputError(f"There is no export format '{format}'.{suggest(format, FORMATS)}")
    if (suffix := out.suffix.lower()[1:]) in ("edf", "bdf") and suffix != format:
        raise InputError(
            f"{out.name} would mislead programs about its format, {format}. Choose another name."
        )
    if include.date and (session is None or format == "csv"):
        raise InputError("A date can be written only for a session, as edf or bdf. Leave it out.")
    if not recording.n_samples:
        raise InputError("The recording holds no samples, so there is nothing to export.")
    warnings = list(recording.warnings)
    if not include.notes:
        recording, told = without_free_text(recording, _own_texts(session) if session else ())
        warnings += told
    started = started_at(session) if session and include.date else None
    with staged(out) as built:
        if format != "csv":
            return warnings + write_edf(
                recording,
                built,
                bdf=format == "bdf",
                patient=(session.header.participant or "") if session else "",
                started=started,
                progress=progress,
            )
        built.mkdir()
        write_samples(recording, built / "eeg.csv", lambda share: progress(0.8 * share))
        write_events(recording, built / "events.csv", "text")
        if session is not None:
            write_rows(built / "feedback.csv", *feedback_rows(session))
        progress(1.0)
    return warnings + [_BLIND] * (session is not None and session.blinded)


def _own_texts(session: Session) -> set[str]:
    commands = [command for command in session.commands if command.kind != "marker"]
    return {a.text for a in annotate(session.events, commands, session.rate, session.n_samples)}


def export_bids(
    records: Records, sessions: Sequence[Session], out: Path, progress: Progress = no_progress
) -> list[str]:
    """One EEG-BIDS dataset: a session, a participant's sessions, or a study's."""
    with staged(out) as built:
        warnings = write_bids(records, sessions, built, progress)
    return warnings + [_BLIND] * any(session.blinded for session in sessions)
