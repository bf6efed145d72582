"""Sessions that a test writes by hand, with no source or engine, on drives that it can break."""

import errno
import io
import os
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from msgspec import structs

from nfb_app.engine.frame import Feedback, Frame
from nfb_app.engine.setup import Command, Event, Setup
from nfb_app.live.recorded_engine import new_header
from nfb_app.storage import keys
from nfb_app.storage.sessions import recorder, session_files
from nfb_app.storage.sessions.session import Session
from tests.support import simple, stream

SECRET = bytes(range(32))
STREAMS = ("commands.jsonl", "eeg.bin", "frames.jsonl", "events.jsonl")
RATE, WIDTH = 100, 16  # two channels of float64
protocol = cache(simple)


@cache
def _header():
    info = replace(stream(("Pz", "Cz"), RATE), precision="float64")
    return new_header(protocol(), info, Setup(seed=7, unattended=True))


def empty_session(folder, donor=None, in_use=True, cover=None, **header):
    header = structs.replace(_header(), **{"id": folder.name} | header)
    keys.keep(SECRET)
    recorder.create_session(folder, header, protocol(), donor, in_use, cover, SECRET)
    return Session(folder, masked=False)


def samples(start, stop):
    return np.arange(2.0 * start, 2.0 * stop).reshape(-1, 2)


def frame(sample):
    return Frame(sample, sample / RATE, "trial", 3, Feedback("bar", value=sample))


def add_second(writer, second):
    """Gives the recorder one second, with a command, ten Frames and an event."""
    start, stop = RATE * second, RATE * (second + 1)
    frames = [frame(sample) for sample in range(start + 10, stop + 1, 10)]
    writer.add(samples(start, stop), [Command(start, "note")], frames, [Event(stop, "notice")])


def assert_holds(folder, seconds):
    """The folder has exactly what `add_second` gave for this many seconds."""
    session, end = Session(folder, masked=False), RATE * seconds
    assert (folder / "eeg.bin").read_bytes() == samples(0, end).tobytes()
    assert session.commands == [Command(start, "note") for start in range(0, end, RATE)]
    assert list(session.frames()) == [frame(sample) for sample in range(10, end + 1, 10)]
    assert session.events == [Event(stop, "notice") for stop in range(RATE, end + 1, RATE)]
    assert not session.recording.warnings


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix != ".lock"}


class Drives:
    """Streams within a folder in `gone` cannot be used, and those within `full` cannot grow.

    A write takes at most 1000 bytes, as the system's may. The recorder's thread stands still.
    """

    def __init__(self, monkeypatch, spare):
        self.gone, self.full, self.spare = set(), set(), spare
        self.files, self.writes, self.syncs = [], [], []
        monkeypatch.setenv("NFB_SPARE_DIR", str(spare))
        monkeypatch.setattr(session_files, "open_file", self._open)
        monkeypatch.setattr(os, "fsync", self._sync)
        monkeypatch.setattr(recorder, "WRITE_EVERY", 1e6)

    @property
    def all_closed(self):
        return all(file.closed for file in self.files)

    def is_synced(self, path):
        """Whether the file was synced when it was as long as it is."""
        return (path.stat().st_ino, path.stat().st_size) in self.syncs

    def _sync(self, descriptor):
        self.syncs.append((os.fstat(descriptor).st_ino, os.fstat(descriptor).st_size))

    def _open(self, path):
        drives = self

        def check(folders, number):
            if folders.intersection(Path(path).parents):
                raise OSError(number, os.strerror(number))

        class File(io.FileIO):
            def read(self, size):
                check(drives.gone, errno.EIO)
                return super().read(size)

            def write(self, data):
                check(drives.gone, errno.EIO)
                check(drives.full, errno.ENOSPC)
                drives.writes.append(path.name)
                return super().write(bytes(data[:1000]))

        check(self.gone, errno.EIO)
        self.files.append(File(path, "r+b"))
        return self.files[-1]


def flush(writer):
    """One turn of the recorder's thread, with a sync."""
    writer._flush(sync=True)
