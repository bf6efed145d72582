"""The open files of a session that is being recorded, kept whole through a disk's faults."""

import io
import os
from contextlib import suppress
from pathlib import Path

import numpy as np
from filelock import FileLock

from nfb_app.storage.sessions import covered, layout

# In the order of writing: whatever sample is on disk has its commands, and every Frame its samples.
STREAMS = (layout.COMMANDS, layout.SAMPLES, layout.FRAMES, layout.EVENTS)
# Written before the first sample. The header is last, since with it a folder is a session.
FIXED = (
    layout.PROTOCOL, layout.PROTOCOL_TEXT, layout.TRACK, covered.FILE, layout.SEALED_TRACK,
    layout.SEALED_SETUP, layout.HEADER,
)  # fmt: skip
_SMALL = (layout.COMMANDS, layout.EVENTS)
_COPY_BYTES = 1 << 22


def open_file(path: Path) -> io.FileIO:
    return io.FileIO(path, "r+b")


def write_synced(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


class _Stream:
    """Bytes stay in `tail` until they are synced: a drive that is pulled out forgets the rest."""

    def __init__(self, path: Path) -> None:
        self.file = open_file(path)
        self.synced = self.file.seek(0, os.SEEK_END)
        self.tail = bytearray()
        self.written = 0  # bytes of the tail
        # A small file is also kept whole in memory, to go along to another folder.
        self.head = bytearray(path.read_bytes()) if path.name in _SMALL else None

    def write(self) -> None:
        while self.written < len(self.tail):
            self.written += self.file.write(self.tail[self.written : self.written + _COPY_BYTES])

    def sync(self) -> None:
        os.fsync(self.file.fileno())
        if self.head is not None:
            self.head += self.tail[: self.written]
        del self.tail[: self.written]
        self.synced, self.written = self.synced + self.written, 0

    def go_on_in(self, path: Path, synced: int) -> None:
        """Write the tail again, into a file whose first `synced` bytes are in place."""
        file = open_file(path)
        try:
            if file.seek(0, os.SEEK_END) < synced:
                raise OSError(f"{path.name} is shorter than it was")
            file.seek(synced)
        except OSError:
            file.close()
            raise
        self.close()
        self.file, self.synced, self.written = file, synced, 0

    def copy_head(self, source: Path, to: io.FileIO) -> bool:
        """Copy what was synced. False if it cannot be read; an error in writing is raised."""
        if self.head is not None:
            _write_all(to, self.head)
            return True
        while left := self.synced - to.tell():
            if not (data := self._read(source, to.tell(), min(left, _COPY_BYTES))):
                return False
            _write_all(to, data)
        return True

    def _read(self, path: Path, start: int, size: int) -> bytes:
        with suppress(OSError):  # a deleted file can still be read for as long as it is open
            self.file.seek(start)
            return self.file.read(size)
        with suppress(OSError), open_file(path) as file:
            file.seek(start)
            return file.read(size)
        return b""

    def close(self) -> None:
        with suppress(OSError):
            self.file.close()


class SessionFiles:
    """Holds the folder's lock until it is closed. It is not safe for two threads at once."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.behind: dict[str, int] = {}  # by file: the bytes at its start that moves have left
        self._lock = lock_folder(folder)
        self._streams: dict[str, _Stream] = {}
        self._fixed: dict[str, bytes] = {}
        self._broken = False

    def open(self) -> None:
        present = (name for name in FIXED if (self.folder / name).exists())
        self._fixed = {name: (self.folder / name).read_bytes() for name in present}
        for name in STREAMS:
            self._streams[name] = _Stream(self.folder / name)

    @property
    def samples_waiting(self) -> int:
        """Bytes of samples that were appended and not yet written."""
        stream = self._streams[layout.SAMPLES]
        return len(stream.tail) - stream.written

    def append(self, name: str, data: bytes) -> None:
        self._streams[name].tail += data

    def write(self, sync: bool) -> None:
        """Raises OSError, and forgets nothing. The next call then opens the files afresh."""
        if self._broken:
            self._reopen()
        self._broken = True
        for stream in self._streams.values():
            stream.write()
        # On POSIX, writes to a deleted file succeed and are lost.
        samples = self._streams[layout.SAMPLES].file
        if not os.fstat(samples.fileno()).st_nlink or not (self.folder / layout.SAMPLES).exists():
            raise OSError("its folder has gone")
        if sync:
            for stream in self._streams.values():
                stream.sync()
        self._broken = False

    def move_to(self, folder: Path, sample_type: np.dtype[np.floating]) -> None:
        """Go on in an empty folder, and note in `behind` what could not be brought along.

        Samples that stay behind are replaced by NaN, so that the later ones keep their numbers.
        """
        self._broken = True  # copying moves the place in the old files
        behind: dict[str, int] = {}
        for name, stream in self._streams.items():
            (folder / name).touch()
            with open_file(folder / name) as file:
                if not stream.copy_head(self.folder / name, file):
                    behind[name] = stream.synced
                    file.truncate(file.seek(0))
                if name == layout.SAMPLES and name in behind:
                    blank = np.full(_COPY_BYTES // 8, np.nan, sample_type).tobytes()
                    while left := stream.synced - file.tell():
                        _write_all(file, blank[:left])
                _write_all(file, stream.tail)  # so that a folder without room is refused now
                os.fsync(file.fileno())
        for name, content in self._fixed.items():
            write_synced(folder / name, content)
        unlock_folder(self._lock)
        self.folder = folder
        if layout.FRAMES in behind:
            self._streams[layout.FRAMES].synced = 0
            behind[layout.FRAMES] += self.behind.get(layout.FRAMES, 0)
        self.behind = self.behind | behind

    def restore_fixed(self) -> None:
        """Write again whichever of the header and the protocol has been lost or damaged."""
        for name, content in self._fixed.items():
            path = self.folder / name
            with suppress(OSError):
                if not path.exists() or path.read_bytes() != content:
                    path.write_bytes(content)

    def close(self) -> None:
        for stream in self._streams.values():
            stream.close()
        unlock_folder(self._lock)

    def _reopen(self) -> None:
        try:
            for name, stream in self._streams.items():
                stream.go_on_in(self.folder / name, stream.synced)
        except OSError:
            with suppress(OSError):  # a drive that was pulled out has forgotten the lock too
                self._lock.release()
            raise
        if not self._lock.is_locked:
            self._lock = lock_folder(self.folder)


def lock_folder(folder: Path) -> FileLock:
    lock = FileLock(folder / layout.LOCK, 1, thread_local=False)
    lock.acquire()
    return lock


def unlock_folder(lock: FileLock) -> None:
    with suppress(OSError):
        if lock.is_locked:
            lock.release()
            Path(lock.lock_file).unlink(missing_ok=True)


def _write_all(file: io.FileIO, data: bytes | bytearray) -> None:
    done = 0
    while done < len(data):
        done += file.write(data[done : done + _COPY_BYTES])
