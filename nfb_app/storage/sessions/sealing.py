"""Seals a blinded session that an earlier release left plain, and unseals one at its unblinding.

Each file is replaced whole, in an order that leaves the session readable wherever a kill comes.
Doing it again then finishes the job. The EEG and the commands are never touched.
"""

import gzip
import heapq
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

import msgspec
from msgspec import structs

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.files import staged
from nfb_app.engine.progress import CarriedOver
from nfb_app.engine.setup import Event, Setup
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.contents import SessionContents
from nfb_app.storage.sessions.json_lines import sample_of
from nfb_app.storage.sessions.layout import Summary, pretty
from nfb_app.storage.sessions.mask import Mask, masked_setup
from nfb_app.storage.sessions.seal import (
    Room,
    Seal,
    SealedSetup,
    holds_seconds,
    is_sealed,
    new_seal,
)
from nfb_app.storage.sessions.sealed_stream import SealedStream, summary_file
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.sessions.session_files import lock_folder, unlock_folder


def needs_sealing(folder: Path) -> bool:
    """Tells whether a blinded session needs sealing, which removes its plain track last."""
    return not is_sealed(folder) or (folder / layout.TRACK).exists()


def seal_session(session: Session, secret: bytes, member: int | None = None) -> None:
    """Raises NfbError if it cannot be done now, and then nothing is lost."""
    folder, contents, mask = session.path, SessionContents(session.path, secret), session.mask
    room = Room.for_all(mask.variants)
    with _changing(folder):
        if is_sealed(folder):
            seal = contents.seal
        else:
            seal = new_seal(folder, session.header, secret, member, was_plain=True)
        seal.make_repeatable()
        _replace(folder / layout.SEALED_TRACK, seal.track_file(contents.track() or b"0 0\n", room))
        if not is_sealed(folder):
            _replace(folder / layout.SEALED_SETUP, seal.setup_file(_plain_setup(folder), room))
        if not holds_seconds(folder):
            _seal_frames(session, contents, seal, room)
        _replace(folder / layout.EVENTS, b"".join(map(_line, session.events)))
        if (folder / layout.SUMMARY).exists():
            _replace(folder / layout.SUMMARY, _sealed_summary(contents.summary(), seal, mask))
        if mask.cover:
            _replace(folder / layout.PROTOCOL, pretty(mask.protocol.model_dump(mode="json")))
            _replace(folder / layout.PROTOCOL_TEXT, b"")
        _put_setup(folder, masked_setup(seal.read_setup().header.setup))
        (folder / layout.TRACK).unlink(missing_ok=True)


def drop_idle_progress(session: Session) -> None:
    """Takes the gains in games out of the header of a study's assessment, which played none.

    Earlier releases stored them there, and a sham's equal its donor's.
    """
    setup = session.header.setup
    bare = CarriedOver(setup.progress.seed)
    if setup.progress != bare and not any(f.own.standing or f.own.film for f in session.frames()):
        with _changing(session.path):
            _put_setup(session.path, structs.replace(setup, progress=bare))


def lift_blind(folder: Path, secret: bytes | None = None) -> None:
    """Records an unblinding. The session then opens unblinded, even while it is still sealed."""
    contents = SessionContents(folder, secret)
    if not contents.unblinded:
        note = f"Unblinded {datetime.now().astimezone():%Y-%m-%d %H:%M %z}\n".encode()
        proof = b"Proof: %s\n" % contents.seal.proof if is_sealed(folder) else b""
        _replace(folder / layout.OPENED, note + proof)


def unseal_session(folder: Path, secret: bytes | None = None) -> None:
    """Makes it an ordinary session, which opens anywhere with no key.

    Raises NfbError if it is being recorded, is damaged or finds no room. It then stays readable
    on every computer that has the study.
    """
    contents = SessionContents(folder, secret)
    with _changing(folder):
        if (inside := contents.sealed_setup()) is None:
            return
        # The track of real training is a decoy, which would tell the arm of whoever lent it.
        track = contents.track() if contents.track(1) == b"1" else b"0 0\n"
        _replace(folder / layout.TRACK, gzip.compress(track or b"", 1, mtime=0))
        _put_setup(folder, inside.header.setup)
        _replace(folder / layout.PROTOCOL, inside.protocol)
        _replace(folder / layout.PROTOCOL_TEXT, inside.protocol_text)
        if (folder / layout.SUMMARY).exists():
            _replace(folder / layout.SUMMARY, contents.summary())
        if holds_seconds(folder):  # they hold the events too, so they go last
            for name in (layout.EVENTS, layout.FRAMES):
                with staged(folder / name, replace=True) as path, path.open("wb") as file:
                    file.writelines(contents.lines(name))
        (folder / layout.SEALED_TRACK).unlink(missing_ok=True)
        (folder / layout.SEALED_SETUP).unlink()


@contextmanager
def _changing(folder: Path) -> Iterator[None]:
    """Holds the lock of a recording, so that no visit is resumed in the folder meanwhile."""
    try:
        lock = lock_folder(folder)
        try:
            yield
        finally:
            unlock_folder(lock)
    except InputError:
        raise
    except OSError as error:
        why = error.strerror or "it is in use"
        raise NfbError(f"{folder} cannot be changed now ({why}).") from error
    except ValueError as error:
        raise InputError(f"{folder} is damaged ({error}). Restore it from a backup.") from error


def _plain_setup(folder: Path) -> SealedSetup:
    header = msgspec.json.decode((folder / layout.HEADER).read_bytes(), type=layout.Header)
    written = folder / layout.PROTOCOL_TEXT
    if header.format == 1:  # that format did not name its engine
        header = structs.replace(header, setup=structs.replace(header.setup, engine=1))
    text = written.read_bytes() if written.exists() else b""
    return SealedSetup(header, (folder / layout.PROTOCOL).read_bytes(), text)


def _put_setup(folder: Path, setup: Setup) -> None:
    """Puts the set-up into the header as plain JSON, so that the header keeps its format."""
    header = msgspec.json.decode((folder / layout.HEADER).read_bytes())
    _replace(folder / layout.HEADER, pretty(header | {"setup": setup}))


def _seal_frames(session: Session, contents: SessionContents, seal: Seal, room: Room) -> None:
    """Every line goes in as it is, a damaged one too."""
    rate = session.header.stream.rate
    stream = SealedStream(seal, room, rate, session.mask.same_steps, session.commands)
    position, last = 0, session.n_samples
    frames, events = (_stamped(contents.lines(n), n) for n in (layout.FRAMES, layout.EVENTS))
    with staged(session.path / layout.FRAMES, replace=True) as path, path.open("wb") as file:
        for sample, name, line in heapq.merge(frames, events, key=lambda entry: entry[0]):
            position = max(position, min(sample, last + round(rate)))
            if name == layout.FRAMES:
                file.write(stream.add_frame(position, line))
            else:
                file.write(stream.add_event(_kind_of(line), line, position))
        file.write(stream.finish(position))


def _stamped(lines: Iterable[bytes], name: str) -> Iterator[tuple[int, str, bytes]]:
    sample = 0
    for line in lines:
        sample = sample_of(line) or sample
        yield sample, name, line


def _kind_of(line: bytes) -> str:
    with suppress(ValueError):
        return msgspec.json.decode(line, type=Event).kind
    return ""


def _sealed_summary(plain: bytes, seal: Seal, mask: Mask) -> bytes:
    public = None
    with suppress(ValueError):  # a torn one stays as unreadable as it was
        public = mask.summary(msgspec.json.decode(plain, type=Summary))
    return summary_file(seal, plain, public)


def _line(event: Event) -> bytes:
    return msgspec.json.encode(event) + b"\n"


def _replace(path: Path, content: bytes) -> None:
    with staged(path, replace=True) as draft:
        draft.write_bytes(content)
