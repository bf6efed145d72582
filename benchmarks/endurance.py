"""Long sessions, a starved computer, kills, and ten times the usual length.

`python -m benchmarks.endurance PART...`, with the parts long, realtime, starved, kills and length.
The first three open windows and need a display (xvfb-run -a).
"""

import random
import subprocess
import sys
import time

import numpy as np
import psutil

from benchmarks import rig
from nfb_app import open_session
from nfb_app.live.replay import verify

# nfb on a disk that takes a second for each write, and five for each sync.
SLOW_DISK = """
import io, os, time
from nfb_app.cli.main import main
from nfb_app.storage.recorder import Recorder
class Slow(io.FileIO):
    def write(self, data):
        time.sleep(1)
        return super().write(data)
Recorder._open = lambda self, name: Slow(self._folder / name, "ab")
os.fsync = lambda file, sync=os.fsync: (time.sleep(5 / 4), sync(file))
main()
"""


def memory_until_exit(child, every):
    sizes = []
    while child.poll() is None:
        sizes.append(child.memory_info().rss / 1e6)
        time.sleep(every)
    return [size for size in sizes if size]


def soak(folder, minutes, speed, program=rig.NFB):
    out = folder / f"soak-{minutes}"
    with rig.amplifier(64, 1000, 10 * speed, speed) as stream:
        settings = ("--set", "baseline=30s", "--set", "blocks=6")
        protocol = rig.protocol_file(folder, "smr-theta")
        child = rig.start(protocol, stream, out, 60 * minutes, *settings, program=program)
        sizes = memory_until_exit(child, 10 / speed)
    session = open_session(out)
    settled = sizes[min(18, len(sizes) // 2) : 6 * minutes - 1]  # from the third minute
    print(
        f"{session.recording.duration / 60:.1f} min at {speed}×: {rig.samples_amiss(session)} "
        f"samples amiss, {session.summary.gaps} gaps, {verify(session).difference or 'verifies'}; "
        f"memory {settled[0]:.0f} MB, then at most {max(settled) - settled[0]:+.1f} MB"
    )
    print(f"  {rig.delays(session)}")
    for name, delay in session.summary.timing.items():
        fifths = np.array_split([p99 for p99 in delay.p99_by_minute if p99], min(5, minutes))
        print(f"  {name}, p99 by fifth:", *(f"{1e3 * np.median(f):.1f}" for f in fifths), "ms")


def starved(folder):
    spin = [sys.executable, "-c", "while True: pass"]
    hogs = [subprocess.Popen(spin) for _ in range(2 * psutil.cpu_count())]
    try:
        soak(folder, 2, 1, (sys.executable, "-c", SLOW_DISK))
    finally:
        for hog in hogs:
            hog.kill()


def kills(folder, count=50):
    """Half are paced, to time the loss; half run fast, so that the kill often falls in a write."""
    chance, losses, sound = random.Random(1), [], 0
    for turn in range(count):
        out, fast = folder / f"kill-{turn}", turn % 2
        run = ["run", "smr", "--source", "synthetic", "-o", "channels=32", "-o", "rate=1000"]
        run += ["--set", "baseline=4s", "--headless", "--out", out, *["--fast"] * fast]
        with subprocess.Popen([*rig.NFB, *run], stderr=subprocess.DEVNULL) as child:
            while not (out / "session.json").exists():
                time.sleep(0.002)
            lived = chance.uniform(0, 1.5 if fast else 6)
            time.sleep(lived)
            child.kill()
        session = open_session(out)
        verdict, frames = verify(session), sum(1 for _ in session.frames())
        sound += not verdict.difference and verdict.frames == frames
        losses += [] if fast else [lived - session.recording.duration]
    print(f"{sound} of {count} killed sessions open and verify; at most {max(losses):.2f} s lost")


def length(folder):
    for minutes in (60, 600):
        out = folder / f"length-{minutes}"
        run = ["run", "smr-theta", "--source", "synthetic", "-o", "channels=8", "--headless"]
        run += ["--fast", "--set", "blocks=40", "--duration", str(60 * minutes), "--out", out]
        for command in (run, ["replay", out, "--verify"]):
            began = time.perf_counter()
            child = psutil.Popen([*rig.NFB, *command], stdout=subprocess.DEVNULL)
            peak = max(memory_until_exit(child, 0.1))
            assert child.returncode == 0
            print(
                f"{minutes} min, {command[0]}: {time.perf_counter() - began:.1f} s, {peak:.0f} MB"
            )


PARTS = {
    "long": lambda folder: soak(folder, 90, 10),
    "realtime": lambda folder: soak(folder, 15, 1),
    "starved": starved,
    "kills": kills,
    "length": length,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        with rig.scratch() as scratch:
            PARTS[part](scratch)
