"""The seal on a blinded session: all that could tell its arm is encrypted, and padded.

A sham's Frames are longer than real ones, and one arm's protocol is longer than another's. So each
sealed part is padded to a size that follows from the protocols of all arms, and from nothing that
happened. The EEG and the commands are never sealed. docs/sessions.md describes the format.
"""

import hashlib
import hmac
import math
import os
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import msgspec
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.limits import MAX_JSON_BYTES, MAX_TRACK_BYTES, read_small
from nfb_app.eeg.plugins import TASKS
from nfb_app.engine.schedule import make_plan
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage import keys
from nfb_app.storage.sessions import covered, layout
from nfb_app.storage.sessions.json_lines import DamagedRecord, whole_lines

FORMAT = 1
LARGE = 1 << 15  # bytes; what outgrows its room grows by this much at a time
_SALT = 16  # bytes
_PLUGIN_ROOM = 600  # bytes a Frame for another package's task; docs/new-task.md states the limit


class Label(msgspec.Struct, frozen=True, kw_only=True):
    """The first line of setup.sealed, which says whose session this is.

    The session's key follows from this line, so a label that was edited opens nothing.
    """

    format: int = FORMAT
    study: str
    key: str  # the id of the study's secret
    member: int | None  # the participant's place in the study
    session: str  # its id
    public: str  # as `public_digest` gave it
    was_plain: bool  # an earlier release recorded it, so a kill may have left it half sealed


class SealedSetup(msgspec.Struct, frozen=True):
    """The rest of setup.sealed."""

    header: layout.Header  # with the true setup
    protocol: bytes  # the content of protocol.json
    protocol_text: bytes  # and of protocol.yaml


class Second(msgspec.Struct, frozen=True):
    """A line of a sealed frames.jsonl: the events, Frames and commands' digest up to `sample`."""

    sample: int
    sealed: bytes


@dataclass(frozen=True)
class Room:
    """The bytes that each part takes after compression. A sham fills about two thirds of them."""

    frames: int  # a second
    events: int  # a second
    track: int
    setup: int

    @staticmethod
    def for_all(variants: Sequence[Protocol]) -> "Room":
        """Gives the room that is enough whichever of these protocols is run."""
        frames = max(map(_frames_room, variants))
        seconds = max(sum(step.ticks or 0 for step in make_plan(v)) * v.update for v in variants)
        return Room(
            frames,
            512 + 48 * max(len(variant.features) for variant in variants),
            math.ceil(seconds + 1) * frames // 2,
            LARGE + max(len(variant.model_dump_json()) for variant in variants),
        )


def _frames_room(protocol: Protocol) -> int:
    each = 100 + 30 * (len(protocol.features) + bool(protocol.decoder) + len(protocol.reward))
    each += _PLUGIN_ROOM * any(TASKS.is_plugin(task.kind) for task in protocol.tasks.values())
    text = max((len(period.text.encode()) for _, _, period in protocol.periods()), default=0)
    return 800 + text + sum(map(len, protocol.features)) + math.ceil(1 / protocol.update) * each


class Seal:
    """Encrypts one session's parts, each with a random salt.

    Without it, two runs on slightly different EEG would show which parts that EEG has moved.
    """

    def __init__(self, folder: Path, line: bytes, secret: bytes) -> None:
        """`line` is the label as it is stored."""
        self.folder, self._line, self._salted = folder, line, True
        self._cipher = AESSIV(hmac.digest(secret, b"session " + line, "sha512"))
        # Only an unblinding writes this into the folder, and it holds for no other session.
        self.proof = hmac.new(secret, b"unblinded " + line, "sha256").hexdigest().encode()

    def make_repeatable(self) -> None:
        """Drops the salt if an earlier release recorded the session in the clear.

        Several computers each seal their own copy of that, and a merge must find them equal.
        """
        self._salted = not msgspec.json.decode(self._line, type=Label).was_plain

    def close(self, name: str, *parts: tuple[bytes, int, int]) -> bytes:
        """Seals parts of the named file. Each comes with its room, and the step by which it grows
        if that is too small."""
        packed, size = b"", 0
        for content, room, step in parts:
            part = zlib.compress(content, 3)
            packed += part
            size += room + step * max(0, math.ceil((len(part) - room) / step))
        salt = os.urandom(_SALT) if self._salted else bytes(_SALT)
        return self._cipher.encrypt(packed.ljust(size, b"\0") + salt, [name.encode()])

    def open(self, name: str, sealed: bytes, part: int = 0) -> bytes:
        """Gives one of the parts. Raises ValueError if they are damaged."""
        try:
            rest = self._cipher.decrypt(sealed, [name.encode()])
        except InvalidTag:
            raise ValueError("its seal does not match") from None
        for _ in range(part + 1):
            unpacker = zlib.decompressobj()
            try:
                content, rest = unpacker.decompress(rest), unpacker.unused_data
            except zlib.error:
                raise ValueError("a part is missing") from None
        return content

    def setup_file(self, setup: SealedSetup, room: Room) -> bytes:
        content = (msgspec.msgpack.encode(setup), room.setup, LARGE)
        return self._line + self.close(layout.SEALED_SETUP, content)

    def read_setup(self) -> SealedSetup:
        return msgspec.msgpack.decode(self._read(layout.SEALED_SETUP, skip=1), type=SealedSetup)

    def track_file(self, track: bytes, room: Room) -> bytes:
        # With no donor and no decoy, the session is a pilot's or the study has no sham.
        size = room.track if track.count(b"\n") > 1 else 64
        return self.close(layout.SEALED_TRACK, (track, size, size))

    def read_track(self) -> bytes:
        return self._read(layout.SEALED_TRACK)

    def open_line(self, line: bytes, name: str = layout.EVENTS) -> bytes:
        """Gives one second's events or Frames. Raises ValueError if the line is damaged."""
        sealed = msgspec.json.decode(line, type=Second).sealed
        return self.open(layout.FRAMES, sealed, part=name == layout.FRAMES)

    def lines(self, name: str, start: int = 0, damaged: list[str] | None = None) -> Iterator[bytes]:
        """The lines of the plain events.jsonl or frames.jsonl, from the second with `start` on."""
        path = self.folder / layout.FRAMES
        for line in whole_lines(path, start):
            try:
                content = self.open_line(line, name)
            except ValueError as error:
                DamagedRecord.report(path, error, damaged)
            else:
                yield from (one + b"\n" for one in content.split(b"\n")[:-1])

    def _read(self, name: str, skip: int = 0) -> bytes:
        path = self.folder / name
        most = MAX_TRACK_BYTES if name == layout.SEALED_TRACK else MAX_JSON_BYTES
        try:
            return self.open(name, read_small(path, most).split(b"\n", skip)[-1])
        except (OSError, ValueError):
            raise InputError(f"{path} is damaged. Restore it from a backup.") from None


def is_sealed(folder: Path) -> bool:
    return (folder / layout.SEALED_SETUP).exists()


def holds_seconds(folder: Path) -> bool:
    """Whether frames.jsonl has sealed lines: it is not empty, and not plain."""
    try:
        with (folder / layout.FRAMES).open("rb") as file:
            start = file.read(LARGE * 8)  # more than one line, in case the first is damaged
    except OSError:
        return False
    return b',"sealed":"' in start


def public_digest(folder: Path) -> str:
    """Gives the SHA-256 of the plain file from which follows what the blind hides of a session."""
    cover = folder / covered.FILE
    try:
        stored = read_small(cover if cover.exists() else folder / layout.PROTOCOL)
    except OSError:
        return ""
    return hashlib.sha256(stored).hexdigest()


def read_label(folder: Path) -> tuple[Label, bytes]:
    """Gives the label, and the line that holds it."""
    path = folder / layout.SEALED_SETUP
    try:
        with path.open("rb") as file:
            label = msgspec.json.decode(line := file.readline(4096), type=Label)
        bytes.fromhex(label.key)
    except (OSError, ValueError):
        raise InputError(f"{path} is damaged. Restore it from a backup.") from None
    if label.format > FORMAT:
        raise InputError(f"{path} is from a newer nfb-app. Update nfb-app.")
    return label, line


def open_seal(folder: Path, secret: bytes | None = None) -> Seal:
    """Raises StudyLocked if the study's secret is neither given nor kept on this computer."""
    label, line = read_label(folder)
    if secret is None or keys.key_id(secret).hex() != label.key:
        secret = keys.recall(bytes.fromhex(label.key))
    if secret is None:
        raise keys.StudyLocked(label.study)
    return Seal(folder, line, secret)


def new_seal(
    folder: Path, header: layout.Header, secret: bytes, member: int | None, *, was_plain: bool
) -> Seal:
    """Makes the seal for a folder that already holds its plain protocol or cover."""
    label = Label(
        study=header.study or "",
        key=keys.key_id(secret).hex(),
        member=member,
        session=header.id,
        public=public_digest(folder),
        was_plain=was_plain,
    )
    return Seal(folder, msgspec.json.encode(label) + b"\n", secret)
