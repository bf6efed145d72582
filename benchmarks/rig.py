"""An LSL amplifier and the nfb command, each in a process of its own, for the live benchmarks."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from tests.loopback import confine_lsl

NFB = (sys.executable, "-m", "nfb_app")


@contextmanager
def scratch():
    """Keeps LSL on loopback, and sessions out of the user's data."""
    confine_lsl()
    with tempfile.TemporaryDirectory(prefix="nfb-benchmark-") as folder:
        os.environ["NFB_DATA_DIR"] = str(Path(folder) / "data")
        yield Path(folder)


def lateness(seconds):
    """How late this machine wakes a sleeping thread: the 99th percentile, in ms."""
    late = []
    for _ in range(round(seconds / 0.05)):
        due = time.perf_counter() + 0.05
        time.sleep(0.05)
        late.append(time.perf_counter() - due)
    return 1e3 * np.percentile(late, 99)


def _send(name, channels, rate, chunk, speed, ready):
    import pylsl

    from nfb_app.eeg.registry import make_source
    from tests.drivers.lsl.senders import outlet

    options = {"channels": str(channels - 1), "rate": str(rate)}
    person = make_source("synthetic:nonresponder", options, 1, ["C4", "Pz"])
    labels = person.open().names
    minute = person.read(60).data
    # There and back again, so that the loop has no step.
    loop = np.vstack([minute, minute[::-1]]).astype(np.float32)
    loop = np.hstack([loop, loop[:, :1]])
    out = outlet(name, [*labels, {"label": "Counter", "type": "misc"}], rate)
    ready.set()
    began, sent = pylsl.local_clock(), 0
    while True:
        time.sleep(max(0.0, began + (sent + chunk) / rate / speed - pylsl.local_clock()))
        index = np.arange(sent, sent + chunk)
        block = loop.take(index, axis=0, mode="wrap")
        block[:, -1] = index
        sent += chunk
        out.push_chunk(block, (began + (index + 1) / rate / speed).tolist())


@contextmanager
def amplifier(channels, rate, chunk, speed=1):
    """Yields the name of an outlet of simulated EEG, whose last channel counts the samples."""
    context, name = multiprocessing.get_context("spawn"), f"bench-{uuid.uuid4().hex[:8]}"
    ready = context.Event()
    process = context.Process(target=_send, args=(name, channels, rate, chunk, speed, ready))
    process.start()
    try:
        assert ready.wait(120)
        yield name
    finally:
        process.kill()


def protocol_file(folder, name):
    """A shipped protocol without its instructions, so that nobody has to press a key."""
    from nfb_app import load_protocol

    lines = load_protocol(name).text.splitlines()
    path = folder / f"{name}.yaml"
    path.write_text("\n".join(x for x in lines if "- instruction: {" not in x), "utf-8")
    return path


def start(protocol, stream, out, seconds, *more, program=NFB):
    """Returns once the session is being recorded."""
    run = ["run", protocol, "--source", f"lsl:{stream}", "--out", out, "--duration", seconds, *more]
    child = psutil.Popen([*program, *map(str, run)], stdout=subprocess.DEVNULL)
    while not (out / "session.json").exists():
        assert child.poll() is None, "the session did not start"
        time.sleep(0.05)
    return child


def cpu_share(process, seconds):
    process.cpu_percent()
    time.sleep(seconds)
    return process.cpu_percent()


def samples_amiss(session):
    """How often the counter does anything but go up by one."""
    amiss, last = 0, None
    for block in session.recording.blocks():
        counter = block[:, -1]
        amiss += int(
            np.sum(np.diff(counter, prepend=counter[0] - 1 if last is None else last) != 1)
        )
        last = counter[-1]
    return amiss


def delays(session):
    return "; ".join(
        f"{name} median {1e3 * delay.median:.2f} ms, p99 {1e3 * delay.p99:.2f} ms"
        for name, delay in session.summary.timing.items()
    )
