"""Checks a donor for a yoked sham, and keeps a copy of its feedback with the sham."""

from pathlib import Path

import msgspec

from nfb_app.eeg.errors import InputError
from nfb_app.engine.schedule import make_plan, same_cues, ticks_in
from nfb_app.engine.sham import Baselines, Donor, encode_earned, is_yoked
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import format_duration
from nfb_app.storage.sessions import layout, old_frames
from nfb_app.storage.sessions.contents import SessionContents
from nfb_app.storage.sessions.session import Session

# Sites, filters, the hand, the language and the baseline's length may be the participant's own.
_MUST_MATCH = ("update", "features", "reward", "difficulty")
# A sham fills the donor's artifacts with their clean signal. With less of that, it would repeat.
MOST_SPOILED = 0.5


def check_donor(session: Session, protocol: Protocol, seconds: float | None = None) -> None:
    """Raises InputError as `load_donor` would. It reads no Frames of a donor that finished."""
    if not session.permissions.sees_results:
        raise InputError("A blinded session cannot be a donor outside its study. Choose another.")
    if session.status == "finished":
        _check_protocol(session, protocol)
        _check_clean(session)
    else:
        load_donor(session, protocol, seconds)


def load_donor(session: Session, protocol: Protocol, seconds: float | None = None) -> Donor:
    """The donor's feedback. One that ended early serves a sham of `seconds` that it covers."""
    _check_protocol(session, protocol)
    _check_clean(session := session.unmasked())
    donor = Donor.from_frames(session.frames(), protocol.update)
    donor.baselines = _baselines(session)
    plan = make_plan(protocol, session.header.setup.seed, session.header.setup.decoder is not None)
    covered = donor.ticks_covered(plan)
    enough = seconds is not None and ticks_in(seconds, protocol.update) <= covered + 1
    if not donor.length(plan[-1].index) and not enough:
        length = format_duration(covered * protocol.update)
        raise InputError(
            f"The donor is too short: it ends after {length}, before the protocol does. Choose a "
            f"donor that ran to the end, or limit this session to {length}."
        )
    return donor


def has_enough_eeg(session: Session) -> bool:
    """Tells whether enough of its training was free of artifacts for it to be a donor."""
    return (session.unmasked().summary.artifact_share or 0) <= MOST_SPOILED


def _check_clean(session: Session) -> None:
    if not has_enough_eeg(session):
        raise InputError(
            f"The donor lost {session.summary.artifact_share:.0%} of their training to artifacts "
            f"or poor contact, and the limit is {MOST_SPOILED:.0%}. Choose another donor."
        )


def encode_track(donor: Donor, in_use: bool) -> bytes:
    """A blinded real session stores a track too, unused, so that its folder looks the same."""
    first = b"%d %d %s\n" % (in_use, donor.reached, msgspec.json.encode(donor.baselines))
    return first + b"".join(b"%d %s\n" % entry for entry in donor.track())


def is_sham(session: Session) -> bool:
    return session.is_sham


def read_track(folder: Path) -> Donor | None:
    """Gives a sham's donor, and None for a real session."""
    track = SessionContents(folder).track()
    if track is None or track.startswith(b"0"):
        return None
    try:
        first, *lines = track.splitlines()
        # Up to format 2 of sessions, the first line held no baselines.
        _, reached, *baselines = first.split(b" ", 2)
        entries = (line.split(b" ", 1) for line in lines)
        donor = Donor(((int(step), _as_today(line)) for step, line in entries), int(reached))
        donor.baselines = msgspec.json.decode(b"".join(baselines) or b"{}", type=Baselines)
    except ValueError:
        raise InputError(f"{folder / layout.TRACK} is damaged. Restore it from a backup.") from None
    return donor


def _as_today(line: bytes) -> bytes:
    """Converts a line of an old track. Up to session format 2, it held the whole Feedback."""
    return (
        encode_earned(old_frames.decode_feedback(line)) if line.startswith(b'{"screen"') else line
    )


def _baselines(session: Session) -> Baselines:
    """Gives the baselines of the features that were shown, which in a sham are its donor's."""
    if lent := read_track(session.path):
        return lent.baselines
    found: Baselines = {}
    step = 0
    for event in session.events:
        if event.kind == "step":
            step = event.data["step"]
        elif event.kind == "baseline":
            found[step] = event.data.get("features", {})
    return found


def _check_protocol(session: Session, protocol: Protocol) -> None:
    if len(session.segments) > 1:
        raise InputError(
            "The donor's protocol was changed during its visit, which a sham cannot follow. "
            "Choose a donor whose visit ran as it began."
        )
    theirs = session.protocol
    if theirs.name != protocol.name:
        raise InputError(
            f"The donor ran another protocol ('{theirs.name}', not '{protocol.name}'). "
            "Choose a donor that ran this one."
        )
    parts = [part for part in _MUST_MATCH if getattr(theirs, part) != getattr(protocol, part)]
    if _tasks(theirs) != _tasks(protocol):
        parts.append("tasks")
    if _shape(theirs) != _shape(protocol):
        parts.append("schedule")
    elif not same_cues(theirs, protocol, session.unmasked().header.setup.seed):
        parts.append("order of cues")
    if parts:
        old, new = theirs.settings, protocol.settings
        changed = [f"{name}={old[name]}" for name in old if new.get(name) != old[name]]
        raise InputError(
            f"The donor ran another version of this protocol: its {' and '.join(parts)} differ"
            f"{'s' if len(parts) == 1 else ''}. Choose another donor, or use its settings"
            f"{': ' + ', '.join(changed) if changed else ''}."
        )


def _tasks(protocol: Protocol) -> dict[str, object]:
    return {name: task.without_texts() for name, task in protocol.tasks.items()}


def _shape(protocol: Protocol) -> list[tuple[object, ...]]:
    return [
        (step.phase, step.screen, step.task, step.ticks if is_yoked(step) else None)
        for step in make_plan(protocol)
    ]
