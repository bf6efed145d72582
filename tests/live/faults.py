"""A disk that fills up or is pulled out, and an amplifier that the test feeds by hand."""

import errno
import io
import os
import queue
import time

import numpy as np

from nfb_app.eeg.source import Chunk, Request, Source
from nfb_app.live import acquisition, dsp_loop, runner
from nfb_app.storage.sessions import recorder, session_files
from tests.support import background, stream


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


class Disk:
    """Holds every session but the rescued ones. Files opened before `pull_out` stay dead."""

    def __init__(self, monkeypatch, spare, spare_fails=False):
        self.room, self.present, self.spare, self.spare_fails = 1 << 40, True, spare, spare_fails
        self._mount, self._synced, self._files = 0, {}, {}
        monkeypatch.setenv("NFB_SPARE_DIR", str(spare))
        monkeypatch.setattr(session_files, "open_file", self._open)
        monkeypatch.setattr(os, "fsync", self._sync)

    def pull_out(self):
        """What was not synced never reached the drive."""
        self.present, self._mount = False, self._mount + 1
        for path, size in list(self._synced.items()):
            if path.exists():
                os.truncate(path, size)
        self._synced.clear()

    def mend(self):
        self.room, self.present = 1 << 40, True

    def _sync(self, descriptor):
        if (file := self._files.get(descriptor)) and not file.closed:
            file.check()
            self._synced[file.name] = os.fstat(descriptor).st_size

    def _open(self, path):
        if "rescued" in path.parent.name and not (self.spare_fails and self.spare in path.parents):
            return io.FileIO(path, "r+b")
        disk, mount = self, self._mount

        class File(io.FileIO):
            def check(self):
                if mount != disk._mount:
                    raise OSError(errno.EIO, "Input/output error")

            def read(self, size):
                self.check()
                return super().read(size)

            def write(self, data):
                self.check()
                rewritten = os.fstat(self.fileno()).st_size - self.tell()
                if disk.room + rewritten <= 0:
                    raise OSError(errno.ENOSPC, "No space left on device")
                count = super().write(bytes(data[: disk.room + rewritten]))
                disk.room -= max(0, count - rewritten)
                return count

        if not self.present:
            raise OSError(errno.ENOENT, "No such file or directory")
        file = File(path, "r+b")
        self._files[file.fileno()] = file
        self._synced.setdefault(path, path.stat().st_size)
        return file


class HandFed(Source):
    """Live. `given` holds every sample that the program has read from it since `connect`."""

    RATE = 250

    def __init__(self, monkeypatch, seed=0):
        super().__init__(Request())
        self.given, self._queue, self._next = [], queue.Queue(), 0
        self._eeg = background(120, channels=2, seed=seed)
        monkeypatch.setattr(runner, "make_source", lambda *_: self)
        # The test sets the pace, so the clock must not: no silence is a stall, no rate is wrong.
        monkeypatch.setattr(runner, "LISTEN_SECONDS", 0)
        monkeypatch.setattr(acquisition.Acquisition, "measured_rate", lambda *_, **__: None)
        monkeypatch.setattr(acquisition, "STALL_SECONDS", 1e6)
        monkeypatch.setattr(acquisition, "RECONNECT_SECONDS", 1e6)
        monkeypatch.setattr(acquisition, "_READ_SECONDS", 0.005)
        monkeypatch.setattr(dsp_loop, "_WATCH_EVERY", 0.005)
        monkeypatch.setattr(recorder, "WRITE_EVERY", 0.01)
        monkeypatch.setattr(recorder, "SYNC_EVERY", 0.05)

    def open(self):
        return stream(("Pz", "Cz"), self.RATE)

    def read(self, seconds):
        try:
            chunk = self._queue.get(timeout=seconds)
        except queue.Empty:
            return Chunk(self._eeg[:0])
        if isinstance(chunk, Exception):
            raise chunk
        self.given.append(chunk.data)
        return chunk

    def begin(self, made):
        """Connect and start. What the preflight judged is no part of an attended recording."""
        kept = len(self.given)
        self._queue = queue.Queue()
        self._put(2)
        made.connect()
        wait_for(lambda: len(self.given) > kept and made._feed.ring.taken == 2 * self.RATE)
        del self.given[kept:]
        made.start()
        return made

    def send(self, seconds, lost=0.0):
        """Returns once the program has read it."""
        count = len(self.given)
        self._put(seconds, lost)
        wait_for(lambda: len(self.given) > count)

    def fail(self, error):
        self._queue.put(error)

    def assert_stored(self, session):
        np.testing.assert_array_equal(session.recording.read(), np.concatenate(self.given))

    def _put(self, seconds, lost=0.0):
        places = np.arange(self._next, self._next + round(seconds * self.RATE))
        self._next += len(places)
        self._queue.put(Chunk(self._eeg.take(places, axis=0, mode="wrap"), lost))
