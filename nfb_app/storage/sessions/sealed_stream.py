"""Packs a blinded session's Frames and events into sealed lines, one for each second of signal.

The lines look the same in every arm, in number and in length. A crash loses the Frames of the last
second at most, and resuming works them out again.
"""

import hashlib
import math
from collections import deque
from collections.abc import Iterable
from contextlib import suppress

import msgspec

from nfb_app.engine.setup import Command
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.covered import SHARED_EVENTS
from nfb_app.storage.sessions.json_lines import whole_lines
from nfb_app.storage.sessions.seal import LARGE, Room, Seal, Second

_SUMMARY_ROOM = 1 << 12
_DIGEST_ROOM = 80
_LINK = 16  # bytes; those that begin a sealed part are its tag, which the next line repeats


def summary_file(seal: Seal, plain: bytes, public: layout.Summary | None) -> bytes:
    """Gives a sealed session's summary.json: what all arms share, and the whole of it sealed."""
    sealed = seal.close(layout.SUMMARY, (plain, _SUMMARY_ROOM, LARGE))
    return layout.pretty((msgspec.to_builtins(public) or {}) | {"sealed": sealed})


class CommandDigest:
    """The SHA-256 of a session's commands up to a sample. Ask for the samples in rising order."""

    def __init__(self, commands: Iterable[Command]) -> None:
        self.waiting, self._hash = deque(commands), hashlib.sha256()

    def before(self, sample: int) -> bytes:
        while self.waiting and self.waiting[0].sample < sample:
            self._hash.update(
                layout.ENCODER.encode(msgspec.structs.astuple(self.waiting.popleft()))
            )
        return self._hash.digest()


def read_digests(seal: Seal) -> dict[int, bytes] | None:
    """Gives each line's digest of the commands by its sample, up to the first damaged line.

    Gives None if a line was not written after the one before it, as in a splice of two copies.
    """
    found, link = {}, bytes(_LINK)
    with suppress(ValueError):
        for line in whole_lines(seal.folder / layout.FRAMES):
            sealed = msgspec.json.decode(line, type=Second).sealed
            part = seal.open(layout.FRAMES, sealed, part=2)
            if part[-_LINK:] != link:
                return None
            found[int.from_bytes(part[:8], "big")], link = part[8:-_LINK], sealed[:_LINK]
    return found


class SealedStream:
    def __init__(
        self,
        seal: Seal,
        room: Room,
        rate: float,
        same_steps: bool,
        commands: Iterable[Command],
        last_line: bytes = b"",
    ) -> None:
        """`commands` are those so far, and `last_line` is the one that the file ends with."""
        last = msgspec.json.decode(last_line, type=Second) if last_line else Second(0, bytes(_LINK))
        start, self._link = last.sample, last.sealed[:_LINK]
        self.commands = CommandDigest(commands)
        self.seal, self._room, self._same_steps = seal, room, same_steps
        self._second = math.ceil(rate)
        self._end = (start // self._second + 1) * self._second  # of the second that is being filled
        self._frames: list[bytes] = []
        self._events: list[bytes] = []
        self._large = False

    def add_frame(self, sample: int, line: bytes) -> bytes:
        """Gives the lines that are complete with it, as each of these methods does."""
        done = self._reach(sample)
        self._frames.append(line)
        return done

    def add_event(self, kind: str, line: bytes, position: int) -> bytes:
        """`position` is the number of samples so far."""
        self._events.append(line)
        # What a baseline has fitted can be large in one arm alone. When it ends is no secret,
        # unless the arms' steps differ.
        self._large |= kind == "baseline" and self._same_steps
        # No replay could bring back an alarm, so it does not wait for the end of its second.
        return self.finish(position) if kind in SHARED_EVENTS else b""

    def finish(self, position: int) -> bytes:
        """Gives all that still waits. More may be added afterwards."""
        if not (self._frames or self._events):
            return b""
        return self._reach(position) + self._line(position)

    def _reach(self, sample: int) -> bytes:
        lines = []
        while sample > self._end:
            lines.append(self._line(self._end))
            self._end += self._second
        return b"".join(lines)

    def _line(self, sample: int) -> bytes:
        events = (b"".join(self._events), LARGE if self._large else self._room.events, LARGE)
        frames = (b"".join(self._frames), self._room.frames, self._room.frames)
        vouched = sample.to_bytes(8, "big") + self.commands.before(sample) + self._link
        digest = (vouched, _DIGEST_ROOM, LARGE)
        second = Second(sample, self.seal.close(layout.FRAMES, events, frames, digest))
        self._link = second.sealed[:_LINK]
        self._frames, self._events, self._large = [], [], False
        return msgspec.json.encode(second) + b"\n"
