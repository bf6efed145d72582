"""Writes a session as it happens, on a thread of its own so that a slow disk delays nothing."""

import io
import os
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

import msgspec
import numpy as np
from filelock import FileLock, Timeout

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.files import staged
from nfb_app.eeg.stream import Array
from nfb_app.engine.frame import Frame
from nfb_app.engine.setup import Command, Event
from nfb_app.engine.sham import Donor
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.donor import write_track
from nfb_app.storage.sessions.json_lines import trim_after
from nfb_app.storage.sessions.layout import Header, Summary
from nfb_app.storage.sessions.session import Session

WRITE_EVERY = 0.2
SYNC_EVERY = 2.0  # against a power cut; a killed process loses nothing that was written

# In the order of writing: whatever sample is on disk has its commands, and every Frame its samples.
_STREAMS = (layout.COMMANDS, layout.SAMPLES, layout.FRAMES, layout.EVENTS)

_Batch = tuple[Array | None, Sequence[Command], Sequence[Frame], Sequence[Event]]


def check_unused(folder: Path) -> None:
    if folder.exists() and not (folder.is_dir() and not any(folder.iterdir())):
        raise InputError(f"{folder} already exists and is never overwritten. Choose a new folder.")


def create_session(
    folder: Path, header: Header, protocol: Protocol, donor: Donor | None, in_use: bool = True
) -> None:
    check_unused(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _STREAMS:
            (folder / name).open("xb").close()  # of two runs with one folder, only one gets here
        (folder / layout.PROTOCOL).write_bytes(_pretty(protocol.model_dump(mode="json")))
        (folder / layout.PROTOCOL_TEXT).write_text(protocol.text, "utf-8", "replace")
        if donor or header.blinded:
            write_track(folder, donor or Donor((), 0), in_use and donor is not None)
    except OSError as error:
        raise NfbError(
            f"The session cannot be written to {folder} ({error.strerror}). "
            "Free some space or choose another folder."
        ) from error
    with staged(folder / layout.HEADER) as path:  # last: with it, the folder is a session
        path.write_bytes(_pretty(header))


def write_summary(folder: Path, summary: Summary) -> None:
    with staged(folder / layout.SUMMARY, replace=True) as path:
        path.write_bytes(_pretty(summary))


class Recorder:
    """Appends to a session folder. While `failure` is set, data waits in memory for a retry."""

    def __init__(self, session: Session) -> None:
        self.failure = ""
        self._folder = session.path
        self._type = np.dtype(layout.SAMPLE_TYPES[session.header.stream.precision])
        self._width = len(session.header.stream.channels) * self._type.itemsize
        self._rate = session.header.stream.rate
        self._batches: deque[_Batch] = deque()
        self._unwritten = {name: bytearray() for name in _STREAMS}
        self._given = self._written = 0  # bytes of samples
        self._synced = time.monotonic()
        self._closing = threading.Event()
        self._held = ExitStack()
        try:
            self._held.enter_context(FileLock(self._folder / layout.LOCK, 1, thread_local=False))
            self._repair(session.n_samples)
            self._files = {name: self._held.enter_context(self._open(name)) for name in _STREAMS}
        except OSError as error:
            self._held.close()
            why = "it is being recorded" if isinstance(error, Timeout) else error.strerror
            raise NfbError(f"{self._folder} cannot be written to: {why}.") from error
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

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

    def close(self, summary: Summary | None) -> None:
        """Raises NfbError if anything is left unwritten. With no summary it stays resumable."""
        self._closing.set()
        self._thread.join()
        try:
            if self.failure:
                seconds = self.backlog / self._width / self._rate
                raise NfbError(
                    f"{self.failure} The last {seconds:.1f} s were not saved; all before them "
                    f"is in {self._folder}."
                )
            if summary is not None:
                write_summary(self._folder, summary)
        finally:
            self._held.close()
            with suppress(OSError):
                (self._folder / layout.LOCK).unlink(missing_ok=True)

    def _open(self, name: str) -> io.FileIO:
        return io.FileIO(self._folder / name, "ab")

    def _repair(self, n_samples: int) -> None:
        """A crash may have torn the end of each file, and appending to that would spoil it."""
        os.truncate(self._folder / layout.SAMPLES, n_samples * self._width)
        for name in (layout.COMMANDS, layout.FRAMES, layout.EVENTS):
            trim_after(self._folder / name, n_samples)

    def _work(self) -> None:
        closing = False
        while not closing:
            closing = self._closing.wait(WRITE_EVERY)
            try:
                self._encode()
                self._write(sync=closing or time.monotonic() - self._synced > SYNC_EVERY)
                self.failure = ""
            except OSError as error:
                self.failure = (
                    f"The recording cannot be written ({error.strerror or error}). "
                    "Free some disk space or reconnect the drive."
                )
            except Exception as error:  # whatever it is, it must not end the recording unnoticed
                self.failure = f"The recording stopped on an internal error ({error!r})."
                raise

    def _encode(self) -> None:
        encode, out = msgspec.json.Encoder().encode_lines, self._unwritten
        for _ in range(len(self._batches)):
            samples, commands, frames, events = self._batches.popleft()
            if samples is not None:
                out[layout.SAMPLES] += samples.astype(self._type, copy=False).tobytes()
            out[layout.COMMANDS] += encode(commands)
            out[layout.FRAMES] += encode(frames)
            out[layout.EVENTS] += encode(events)

    def _write(self, sync: bool) -> None:
        # On POSIX, writes to a deleted file succeed and are lost.
        if os.fstat(self._files[layout.SAMPLES].fileno()).st_nlink == 0:
            raise OSError("its folder has been deleted")
        for name, file in self._files.items():
            data = self._unwritten[name]
            while data:
                count = file.write(data)
                del data[:count]
                self._written += count if name == layout.SAMPLES else 0
        if sync:
            for file in self._files.values():
                os.fsync(file.fileno())
            self._synced = time.monotonic()


def _pretty(value: object) -> bytes:
    return msgspec.json.format(msgspec.json.encode(value)) + b"\n"
