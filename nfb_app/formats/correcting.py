"""Stores a correction of a session's unit or rate, once it has been checked against the EEG."""

from datetime import datetime

import msgspec

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.files import staged
from nfb_app.formats.read.common import check_rate
from nfb_app.formats.read.judging import implausible_size
from nfb_app.storage.sessions.correction import FILE, Corrections
from nfb_app.storage.sessions.session import Session

_LONGEST_REASON = 500


def correct_session(
    session: Session, unit: str | None, rate: float | None, reason: str = ""
) -> list[str]:
    """Adds to the session's record of corrections, and gives warnings."""
    if not unit and rate is None:
        raise InputError("Give the unit of the stored values, or the true rate, or both.")
    if session.status == "running":
        raise InputError("The session is still being recorded. End it first.")
    if len(reason) > _LONGEST_REASON:
        raise InputError(f"The reason is over {_LONGEST_REASON} characters long. Shorten it.")
    anew = session.read_as(unit, None if rate is None else check_rate(rate))
    size = implausible_size(anew.recording) if unit else None
    if size is not None and anew.correction.unit:
        raise InputError(
            f"Read as {unit}, the EEG would vary by {size:.3g} µV, which is not plausible. "
            "Give the unit of the values as they are stored."
        )
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    entry = msgspec.structs.replace(anew.correction, made=now, reason=reason.strip())
    record = msgspec.json.encode(Corrections(history=(*session.corrections, entry)))
    with staged(session.path / FILE, replace=True) as path:
        path.write_bytes(msgspec.json.format(record))
    kept = {name for e in session.events if e.kind == "baseline" for name in e.data.get("keep", {})}
    if not kept or not session.header.participant:
        return []
    return [
        f"This visit found the participant's {', '.join(sorted(kept))} without the correction. "
        "Measure it again, or set it for their next visit."
    ]
