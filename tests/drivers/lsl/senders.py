"""Real LSL outlets and BrainFlow playback files for tests, and a way to read a source.

`python -m tests.drivers.lsl.senders NAME FILE.npy LABELS START` sends a file from another process.
"""

import sys
import threading
import time
import uuid
from contextlib import contextmanager

import numpy as np
import pylsl

from tests.support import background

RATE = 256


def unique(stem="amp"):
    return f"{stem}-{uuid.uuid4().hex[:8]}"


def outlet(name, channels, rate=RATE, kind="EEG", form="float32", source_id=None, count=None):
    """`channels` holds labels, or for each channel its metadata."""
    identifier = f"id-{name}" if source_id is None else source_id
    info = pylsl.StreamInfo(name, kind, count or len(channels), rate, form, identifier)
    parent = info.desc().append_child("channels")
    for channel in channels:
        node = parent.append_child("channel")
        fields = {"label": channel, "unit": "microvolts"} if isinstance(channel, str) else channel
        for key, value in fields.items():
            node.append_child_value(key, value)
    return pylsl.StreamOutlet(info)


def counting(index, times):
    return np.column_stack([index, -index])


def eeg_like(scale=1.0):
    """A `signal` of two channels, in µV times `scale`."""
    samples = background(120, RATE, 2) * scale
    return lambda index, _: samples[index % len(samples)]


def send(out, signal, rate, stop, chunk=8, skip=(), shift=0.0, first=0, end=np.inf):
    """Push `signal(index, times)` in real time with exact stamps, leaving out the `skip`."""
    began, sent = pylsl.local_clock() - first / rate, first
    while sent + chunk <= end:
        index = np.arange(sent, sent + chunk)
        times = began + index / rate
        if stop.wait(max(0.0, times[-1] - pylsl.local_clock())):
            return
        if sent not in skip:
            out.push_chunk(signal(index, times), (times + shift).tolist())
        sent += chunk


@contextmanager
def sending(
    name, channels=("C3", "C4"), signal=counting, rate=RATE, options=None, declared=None, **metadata
):
    """An outlet that sends from a thread, and is gone afterwards."""
    stop = threading.Event()
    arguments = (outlet(name, channels, declared or rate, **metadata), signal, rate, stop)
    thread = threading.Thread(target=send, args=arguments, kwargs=options or {})
    del arguments
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def playback(path, eeg, counts=None, rate=250, times=None):
    """Options for a playback file whose master board is the synthetic one: 16 channels, 250 Hz."""
    rows = np.zeros((len(eeg), 32))
    rows[:, 0] = np.arange(len(eeg)) % 256 if counts is None else counts
    rows[:, 1 : 1 + eeg.shape[1]] = eeg
    rows[:, 30] = 1.7e9 + (np.arange(len(eeg)) / rate if times is None else times)
    np.savetxt(path, rows, "%.17g", "\t")
    return {"file": str(path), "master_board": "synthetic"}


@contextmanager
def opened(source):
    try:
        yield source.open()
    finally:
        source.close()


def collect(source, samples=np.inf, until=None):
    """The chunks that have data or markers, up to so many samples, a condition, or the end."""
    chunks, count, deadline = [], 0, time.monotonic() + 30
    while count < samples and not (until and chunks and until(chunks)):
        assert time.monotonic() < deadline, f"only {count} samples came"
        chunk = source.read(0.1)
        count += len(chunk.data)
        chunks += [chunk] if len(chunk.data) else []
        if chunk.last:
            break
    return chunks


def joined(chunks):
    return np.concatenate([chunk.data for chunk in chunks])


def places(chunks):
    """(sample, seconds) of each loss, and (sample, text) of each marker."""
    losses, markers, start = [], [], 0
    for chunk in chunks:
        losses += [(start, chunk.lost)] if chunk.lost else []
        markers += [(start + offset, text) for offset, text in chunk.markers]
        start += len(chunk.data)
    return losses, markers


def main(name, path, labels, start):
    data, out = np.load(path), outlet(name, labels.split(","))
    print("ready", flush=True)
    if out.wait_for_consumers(60):
        send(out, lambda i, _: data[i], RATE, threading.Event(), first=int(start), end=len(data))


if __name__ == "__main__":
    main(*sys.argv[1:])
