"""Reads what a session's folder truly holds, whether it is plain, sealed or half way between."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import msgspec

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.limits import MAX_TRACK_BYTES, json_bytes, read_small
from nfb_app.engine.frame import Frame
from nfb_app.engine.setup import Event
from nfb_app.storage.sessions import layout, old_frames
from nfb_app.storage.sessions.json_lines import decode_lines, whole_lines
from nfb_app.storage.sessions.seal import (
    Label,
    Seal,
    SealedSetup,
    holds_seconds,
    is_sealed,
    open_seal,
    read_label,
)

RESTORE = "Restore it from a backup."
T = TypeVar("T")
_FRAME, _EVENT = msgspec.json.Decoder(Frame), msgspec.json.Decoder(Event)


class _Version(msgspec.Struct):
    format: int


class _SealedSummary(msgspec.Struct):
    sealed: bytes | None = None


class SessionContents:
    """What is sealed needs the study's secret, and raises StudyLocked on a computer without it."""

    def __init__(self, folder: Path, secret: bytes | None = None) -> None:
        self._folder, self._secret = folder, secret

    @cached_property
    def seal(self) -> Seal:
        return open_seal(self._folder, self._secret)

    @property
    def label(self) -> Label | None:
        """Gives the seal's label; None for a plain session, or a seal too damaged to open."""
        with suppress(InputError):
            return read_label(self._folder)[0]
        return None

    @property
    def unblinded(self) -> bool:
        """Whether the folder has the note of its unblinding. A seal yields only to its proof."""
        note = self._folder / layout.OPENED
        with suppress(OSError, InputError):
            return note.exists() and (
                not is_sealed(self._folder) or self.seal.proof in read_small(note)
            )
        return False

    @property
    def takes_seconds(self) -> bool:
        """Whether frames.jsonl is sealed, and what is added to it must be."""
        if not is_sealed(self._folder) or holds_seconds(self._folder):
            return is_sealed(self._folder)
        # A plain track marks a folder that a kill has left half sealed or half unsealed. In any
        # other, plain files were put there, and a replay would test somebody's guess of the arm.
        label = self.label
        halfway = (label is not None and label.was_plain) or self.unblinded
        return not (halfway and (self._folder / layout.TRACK).exists())

    def sealed_setup(self) -> SealedSetup | None:
        """Gives the sealed set-up; None for a plain session, whose own files say it all."""
        return self.seal.read_setup() if is_sealed(self._folder) else None

    def lines(self, name: str, start: int = 0, damaged: list[str] | None = None) -> Iterator[bytes]:
        """The lines of the plain frames.jsonl or events.jsonl. Some may lie before `start`."""
        if self.takes_seconds:
            return self.seal.lines(name, start, damaged)
        return whole_lines(self._folder / name, start)

    def frames(self, format: int, start: int, damaged: list[str] | None) -> Iterator[Frame]:
        lines = self.lines(layout.FRAMES, start, damaged)
        decode = _FRAME.decode if format > old_frames.LAST_FORMAT else old_frames.decode_frame
        frames = decode_lines(lines, decode, self._folder / layout.FRAMES, damaged)
        return (frame for frame in frames if frame.sample >= start)

    def events(self, damaged: list[str] | None = None) -> Iterator[Event]:
        lines = self.lines(layout.EVENTS, 0, damaged)
        return decode_lines(lines, _EVENT.decode, self._folder / layout.EVENTS, damaged)

    def summary(self) -> bytes:
        """The plain summary.json. Raises OSError if there is none, and ValueError if damaged."""
        stored = json_bytes(self._folder / layout.SUMMARY)
        if b'"sealed"' not in stored:
            return stored
        sealed = msgspec.json.decode(stored, type=_SealedSummary).sealed
        return stored if sealed is None else self.seal.open(layout.SUMMARY, sealed)

    def track(self, size: int = -1) -> bytes | None:
        """The first `size` bytes, or all, of the copy of a donor's feedback, if there is one."""
        path = self._folder / layout.TRACK
        if self.takes_seconds:
            return self.seal.read_track()[: None if size < 0 else size]
        if not path.exists():
            return None
        try:
            with gzip.open(path) as file:
                return file.read(size) if size >= 0 else _whole_track(file)
        except (OSError, EOFError, zlib.error):
            raise InputError(f"{path} is damaged. Restore it from a backup.") from None


def _whole_track(file: gzip.GzipFile) -> bytes:
    """Unpacks a donor's track. It is measured first, so one beyond the limit takes no memory."""
    if file.seek(MAX_TRACK_BYTES + 1) > MAX_TRACK_BYTES:
        raise InputError(
            f"{file.name} unpacks beyond the limit of {MAX_TRACK_BYTES >> 30} GB. "
            "Restore it from a backup."
        )
    file.seek(0)
    return file.read()


def read_json(
    path: Path, kind: type[T], versioned: bool = False, content: bytes | None = None
) -> T:
    """Reads one of a session's JSON files. `content` stands in for a file that is sealed."""
    try:
        raw = json_bytes(path) if content is None else content
        if versioned and (found := msgspec.json.decode(raw, type=_Version).format) > layout.FORMAT:
            raise InputError(
                f"{path} has format {found}, and only {layout.FORMAT} is known. Update nfb-app."
            )
        return msgspec.json.decode(raw, type=kind)
    except (OSError, msgspec.DecodeError, UnicodeError) as error:
        why = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path} cannot be read ({why}). {RESTORE}") from None
