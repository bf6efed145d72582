"""Writes a session as it happens, on a thread of its own so that a slow disk delays nothing."""

import gzip
import logging
import os
import shutil
import threading
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from filelock import Timeout
from msgspec import structs

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.files import staged
from nfb_app.eeg.privacy import OWNER_ONLY, make_private
from nfb_app.eeg.stream import Array
from nfb_app.engine.frame import Frame
from nfb_app.engine.setup import Command, Event
from nfb_app.engine.sham import Donor
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.study.cover import Cover
from nfb_app.storage.folders import spare_dir
from nfb_app.storage.sessions import covered, layout
from nfb_app.storage.sessions.contents import SessionContents
from nfb_app.storage.sessions.donor import encode_track
from nfb_app.storage.sessions.json_lines import trim_after, trim_from_damage, whole_lines
from nfb_app.storage.sessions.layout import Header, Summary, pretty
from nfb_app.storage.sessions.mask import masked_setup
from nfb_app.storage.sessions.old_frames import decode_frame
from nfb_app.storage.sessions.rescue import new_rescue_folder, note_rescue
from nfb_app.storage.sessions.seal import Room, SealedSetup, new_seal
from nfb_app.storage.sessions.sealed_stream import SealedStream, summary_file
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.sessions.session_files import STREAMS, SessionFiles, write_synced

WRITE_EVERY = 0.2
SYNC_EVERY = 2.0  # against a power cut; a killed process loses nothing that was written

_Batch = tuple[Array | None, Sequence[Command], Sequence[Frame], Sequence[Event]]

log = logging.getLogger(__name__)


def check_unused(folder: Path) -> None:
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder} already exists and is never overwritten. Choose a new folder.")


def create_session(
    folder: Path,
    header: Header,
    protocol: Protocol,
    donor: Donor | None,
    in_use: bool = True,
    cover: Cover | None = None,
    secret: bytes = b"",
    member: int | None = None,
) -> None:
    """Makes a session's folder. A blinded visit's is sealed under `secret`, for that `member`."""
    check_unused(folder)
    files = {
        layout.PROTOCOL: _dumped(protocol),
        layout.PROTOCOL_TEXT: protocol.text.encode("utf-8", "replace"),
    }
    track = encode_track(donor or Donor((), 0), in_use and donor is not None)
    inside = SealedSetup(header, files[layout.PROTOCOL], files[layout.PROTOCOL_TEXT])
    if donor and not header.blinded:
        files[layout.TRACK] = gzip.compress(track, 1, mtime=0)
    if cover is not None:
        files[covered.FILE] = covered.encode_cover(cover)
        files |= {layout.PROTOCOL: _dumped(cover.protocol), layout.PROTOCOL_TEXT: b""}
    try:
        folder.mkdir(OWNER_ONLY, parents=True, exist_ok=True)
        make_private(folder)  # the user may have made it
        for name in STREAMS:
            (folder / name).open("xb").close()  # of two runs with one folder, only one gets here
        for name, content in files.items():
            write_synced(folder / name, content)
        if header.blinded:
            assert secret
            seal = new_seal(folder, header, secret, member, was_plain=False)
            room = Room.for_all(cover.variants if cover else [protocol])
            write_synced(folder / layout.SEALED_SETUP, seal.setup_file(inside, room))
            write_synced(folder / layout.SEALED_TRACK, seal.track_file(track, room))
            header = structs.replace(header, setup=masked_setup(header.setup))
    except OSError as error:
        raise NfbError(
            f"The session cannot be written to {folder} ({error.strerror}). "
            "Free some space or choose another folder."
        ) from error
    with staged(folder / layout.HEADER) as path:  # last: with it, the folder is a session
        path.write_bytes(pretty(header))


def _dumped(protocol: Protocol) -> bytes:
    return pretty(protocol.model_dump(mode="json"))


class Recorder:
    """Appends to a session folder. While `failure` is set, data waits in memory for a retry."""

    def __init__(self, session: Session) -> None:
        self.failure = ""
        self.dropped = 0  # Frames, commands and events that could not be encoded
        self.unsaved = False  # it has closed, and data still waits for `save_elsewhere`
        self.precious = True  # False for what can be made again, which needs no spare folder
        self._type = np.dtype(layout.SAMPLE_TYPES[session.header.stream.precision])
        self._width = len(session.header.stream.channels) * self._type.itemsize
        self._rate = session.header.stream.rate
        self._batches: deque[_Batch] = deque()
        self._given = self._written = self._encoded = 0  # bytes of samples
        self._synced = time.monotonic()
        self._summary: Summary | None = None
        self._ending = False
        self._closing = threading.Event()
        self._turn = threading.RLock()  # for the files; `add` never takes it
        self._home = session.path  # where it belongs, however often it has to move
        self._mask = session.mask
        self._sealed: SealedStream | None = None
        try:
            self._files = SessionFiles(session.path)
            try:
                self._before = session.n_samples
                self._repair(self._before, session.commands)
                self._files.open()
            except BaseException:
                self._files.close()
                raise
        except OSError as error:
            why = "it is being recorded" if isinstance(error, Timeout) else error.strerror
            raise NfbError(f"{session.path} cannot be written to: {why}.") from error
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    @property
    def folder(self) -> Path:
        """Gives the folder that the session is being written to now."""
        return self._files.folder

    @property
    def backlog(self) -> int:
        """Bytes of samples that are not yet on disk."""
        return self._given - self._written

    def add(
        self,
        samples: Array | None = None,
        commands: Sequence[Command] = (),
        frames: Sequence[Frame] = (),
        events: Sequence[Event] = (),
    ) -> None:
        """Returns at once. The caller must not change what it has handed over."""
        self._given += 0 if samples is None else len(samples) * self._width
        self._batches.append((samples, commands, frames, events))

    def save_elsewhere(self, parent: Path) -> Path:
        """Go on in a new folder within `parent`, with all that was recorded. Any thread may call.

        It also serves after `close` has failed. Raises NfbError, with nothing changed, if that
        folder cannot take the session either.
        """
        with self._turn:
            if self._closing.is_set() and not self.failure:
                return self.folder  # its own folder took everything after all
            folder = None
            try:
                self._encode()
                folder = new_rescue_folder(parent, self.folder)
                self._files.move_to(folder, self._type)
                note_rescue(folder, self._home, self._files.behind)
            except OSError as error:
                if folder is not None and folder != self.folder:
                    shutil.rmtree(folder, ignore_errors=True)
                raise NfbError(
                    f"The session cannot be saved in {parent} ({error.strerror or error}). "
                    "Choose a folder on another drive."
                ) from error
            self._flush(sync=True)
            if self.unsaved:
                self._finish()
            return folder

    def close(self, summary: Summary | None) -> None:
        """Writes what is left and closes the files. With no summary the session stays resumable.

        What its folder will not take goes to the spare folder. If that fails too, this raises
        NfbError, and the data stays in memory for `save_elsewhere` until `discard`.
        """
        self._closing.set()
        self._thread.join()
        with self._turn:
            self._summary, self._ending = summary, True
            self._flush(sync=True)
            if self.failure and self.precious:
                try:
                    self.save_elsewhere(spare_dir())
                except NfbError as error:
                    log.error("%s", error)
            self._finish()

    def discard(self) -> None:
        """Give up on what `close` could not save."""
        with self._turn:
            if self.unsaved:
                self._flush(sync=True)  # a last try
                self.unsaved = False
                self._files.close()

    def _finish(self) -> None:
        self.unsaved = bool(self.failure)
        if self.unsaved:
            seconds = self.backlog / self._width / self._rate
            raise NfbError(
                f"{self.failure} The last {seconds:.1f} s are not saved; all before them is in "
                f"{self.folder}."
            )
        try:
            self._files.restore_fixed()
            if self._summary is not None:
                content = pretty(self._summary)
                if self._sealed:
                    public = self._mask.summary(self._summary)
                    content = summary_file(self._sealed.seal, content, public)
                with staged(self.folder / layout.SUMMARY, replace=True) as path:
                    path.write_bytes(content)
        finally:
            self._files.close()

    def _repair(self, n_samples: int, commands: Sequence[Command]) -> None:
        """A crash may have torn the end of each file, and appending to that would spoil it."""
        os.truncate(self.folder / layout.SAMPLES, n_samples * self._width)
        contents = SessionContents(self.folder)
        seal = contents.seal if contents.takes_seconds else None
        frames = self.folder / layout.FRAMES
        # Resuming works the Frames out again.
        trim_from_damage(frames, seal.open_line if seal else decode_frame)
        for name in (layout.COMMANDS, layout.FRAMES, layout.EVENTS):
            trim_after(self.folder / name, n_samples)
        if seal:
            mask, last = self._mask, b"".join(deque(whole_lines(frames), maxlen=1))
            room = Room.for_all(mask.variants)
            given = [command for command in commands if command.sample <= n_samples]
            self._sealed = SealedStream(seal, room, self._rate, mask.same_steps, given, last)
            # The plain events are written first, so they may be ahead of the sealed ones.
            kept = list(contents.events([]))
            (self.folder / layout.EVENTS).write_bytes(self._lines(self._public(kept)))

    def _work(self) -> None:
        while not self._closing.wait(WRITE_EVERY):
            with self._turn:
                self._flush(sync=time.monotonic() - self._synced > SYNC_EVERY)

    def _flush(self, sync: bool) -> None:
        try:
            self._encode()
            self._files.write(sync)
            self._synced = time.monotonic() if sync else self._synced
            self.failure = ""
        except OSError as error:
            self.failure = (
                f"The recording cannot be written ({error.strerror or error}). "
                "Free some disk space or reconnect the drive."
            )
        except Exception as error:  # whatever it is, the data stays for the next try
            if not self.failure:
                log.exception("The recorder failed")
            self.failure = f"The recording cannot be written, after an internal error ({error!r})."
        self._written = self._encoded - self._files.samples_waiting

    def _encode(self) -> None:
        for _ in range(len(self._batches)):
            samples, commands, frames, events = self._batches[0]
            raw = b"" if samples is None else samples.astype(self._type, copy=False).tobytes()
            self._files.append(layout.COMMANDS, self._lines(commands))
            self._files.append(layout.SAMPLES, raw)
            self._encoded += len(raw)
            self._batches.popleft()  # now, so that a fault below cannot store the samples twice
            if self._sealed:
                self._sealed.commands.waiting += commands
                self._seal(self._sealed, frames, events)
            else:
                self._files.append(layout.FRAMES, self._lines(frames))
                self._files.append(layout.EVENTS, self._lines(events))
        if self._sealed and self._ending:
            self._files.append(layout.FRAMES, self._sealed.finish(self._position))

    @property
    def _position(self) -> int:
        return self._before + self._encoded // self._width

    def _seal(self, stream: SealedStream, frames: Sequence[Frame], events: Sequence[Event]) -> None:
        lines = [stream.add_frame(frame.sample, self._lines([frame])) for frame in frames]
        lines += [stream.add_event(e.kind, self._lines([e]), self._position) for e in events]
        self._files.append(layout.FRAMES, b"".join(lines))
        self._files.append(layout.EVENTS, self._lines(self._public(events)))

    def _public(self, events: Sequence[Event]) -> list[Event]:
        return [told for event in events if (told := self._mask.event(event))]

    def _lines(self, records: Sequence[object]) -> bytes:
        """A record that cannot be encoded is left out, so that it costs no sample."""
        lines = []
        for record in records:
            try:
                lines.append(layout.ENCODER.encode(record) + b"\n")
            except Exception:
                if not self.dropped:
                    log.exception("This %s cannot be stored", type(record).__name__)
                self.dropped += 1
        return b"".join(lines)
