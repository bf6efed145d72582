"""Keeps what was planted in a blinded session's plain files away from the engine.

The arms answer some commands differently, so a replay or a resume of an edited folder would tell
the arm. So each sealed line vouches for the commands and the line before it, as its Frames do for
the EEG.
"""

from bisect import bisect_left
from contextlib import suppress
from itertools import pairwise

from nfb_app.eeg.errors import InputError
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.contents import SessionContents
from nfb_app.storage.sessions.damage import compare_with_frames
from nfb_app.storage.sessions.json_lines import DamagedRecord
from nfb_app.storage.sessions.permissions import BLINDED
from nfb_app.storage.sessions.sealed_stream import CommandDigest, read_digests
from nfb_app.storage.sessions.session import Session

# After a crash no line vouches for the last commands. These could as well be given in the visit.
_HARMLESS = BLINDED.commands | {"gap", "stale", "fresh", "marker"}


def planted_file(session: Session) -> str:
    """Names a file that keeps a blinded session from being replayed, or gives ''.

    No arm's engine is asked.
    """
    contents, commands = SessionContents(session.path), session.commands
    samples = [command.sample for command in commands]
    if any(later < earlier for earlier, later in pairwise(samples)):
        return layout.COMMANDS  # one that is out of order would hold up the rest
    digests = read_digests(contents.seal) if contents.takes_seconds else {}
    if digests is None:
        return layout.FRAMES
    # Lines past the last sample go when the visit is resumed, and so may their commands.
    count = session.n_samples
    end = min((sample for sample in digests if sample >= count), default=max(digests, default=0))
    if digests and digests[end] != CommandDigest(commands).before(end):
        return layout.COMMANDS
    harmless = all(command.kind in _HARMLESS for command in commands[bisect_left(samples, end) :])
    return "" if harmless else layout.COMMANDS


def check_resumable(session: Session) -> None:
    """Refuses to go on with a blinded session whose commands or EEG were changed."""
    if not session.header.blinded or SessionContents(session.path).unblinded:
        return
    changed = [*filter(None, [planted_file(session)])]
    with suppress(DamagedRecord):  # the Frames from there on are worked out again
        changed += compare_with_frames(session.as_recorded(), may_be_torn=True)
    if changed:
        raise InputError(
            f"{session.path / changed[0]} is not as it was recorded, so this blinded visit cannot "
            "be resumed. Restore it from a backup, or start the visit again."
        )
