"""Measures whether this computer is quick enough, with real sessions on a scratch folder."""

import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.live.headless import run_visit
from nfb_app.live.replay import verify
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit
from nfb_app.schema.loading import load_protocol
from nfb_app.storage.sessions.session import Session

PACED_SECONDS = 8.0
_REPLAYED_SECONDS = 120.0


@dataclass(frozen=True)
class Figure:
    name: str
    text: str
    value: float
    unit: str
    target: float
    at_least: bool = False

    @property
    def met(self) -> bool:
        return self.value >= self.target if self.at_least else self.value <= self.target


def run_bench(progress: Progress = no_progress) -> list[Figure]:
    figures = []
    measures = (_replay, _delay, _load, _start)
    with tempfile.TemporaryDirectory(prefix="nfb-bench-") as scratch:
        for done, measure in enumerate(measures):
            progress(done / len(measures))
            figures.append(measure(Path(scratch) / str(done)))
    return figures


def _record(name: str, channels: int, rate: int, seconds: float, out: Path) -> Session:
    protocol = load_protocol(name, {"baseline": "4 s"})
    options = {"channels": str(channels), "rate": str(rate)}
    return run_visit(
        Visit(protocol, "synthetic", options, seed=1, out=out, duration=seconds, fast=True)
    )


def _play(stored: Session, out: Path) -> tuple[Session, float]:
    """A paced run on stored samples, which cost less than simulated ones, and its share of CPU."""
    with Runner(Visit(stored.protocol, f"file:{stored.path}", out=out, headless=True)) as runner:
        runner.connect()
        runner.start()
        began, used = time.perf_counter(), time.process_time()
        while not runner.wait(0.2):  # in steps, so that Ctrl-C gets through on Windows
            pass
        share = (time.process_time() - used) / (time.perf_counter() - began)
    if runner.error:
        raise runner.error
    return Session(out), share


def _replay(folder: Path) -> Figure:
    session = _record("smr-theta", 8, 256, _REPLAYED_SECONDS, folder)
    began = time.perf_counter()
    if difference := verify(session).difference:
        raise NfbError(f"A test session did not verify: {difference} Please report it.")
    speed = session.recording.duration / (time.perf_counter() - began)
    return Figure("replay_speed", "Replay, 8 channels at 256 Hz", speed, "× real time", 200, True)


def _delay(folder: Path) -> Figure:
    session, _ = _play(_record("smr", 8, 256, PACED_SECONDS, folder / "a"), folder / "b")
    text = "Arrival to Frame, 99th percentile, 8 channels at 256 Hz"
    delay = 1000 * session.summary.timing["arrival_to_frame"].p99
    return Figure("arrival_to_frame_p99", text, delay, "ms", 2)


def _load(folder: Path) -> Figure:
    _, share = _play(_record("alpha-up", 128, 1000, PACED_SECONDS, folder / "a"), folder / "b")
    text = "Processor, 128 channels at 1 kHz, recording"
    return Figure("cpu_128_channels", text, 100 * share, "% of one core", 10)


def _start(_: Path) -> Figure:
    times = []
    for _turn in range(3):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "nfb_app", "--help"], capture_output=True)
        times.append(time.perf_counter() - began)
    return Figure("help_time", "nfb --help, median of three", sorted(times)[1], "s", 0.3)
