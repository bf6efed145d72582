"""Dropouts under load, and how soon lost sound is noticed: python -m benchmarks.sound

It plays on a private PulseAudio server, so it needs Linux and what scripts/environment.py installs.
"""

import argparse
import math
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
from PySide6.QtCore import QCoreApplication, QEventLoop, QTimer
from scipy.signal import butter, sosfilt

from benchmarks import rig
from nfb_app.engine.frame import Feedback, Frame, Voice
from nfb_app.ui.screens.audio import process
from nfb_app.ui.screens.audio.speaker import Speaker
from tests import pulse

CLICK = 0.002  # of full scale above 9 kHz, where the tone has nothing and a step of 1% has more


def play(speaker, until):
    """Plays a wandering tone, with 32 Frames a second."""

    def follow():
        tone = Voice("tone", 1, 0.5 + 0.4 * math.sin(time.perf_counter()))
        speaker.play(Frame(0, 0, "trial", 0, Feedback("blank", voices=(tone,))))
        if until():
            loop.quit()

    loop, timer = QEventLoop(), QTimer(interval=31, timeout=follow)
    timer.start()
    loop.exec()
    timer.stop()


def play_for(speaker, seconds):
    end = time.perf_counter() + seconds
    play(speaker, lambda: time.perf_counter() > end)


def dropouts(server, seconds, busy):
    held = process.spare_process()
    held.current()
    speaker = Speaker()
    with ExitStack() as stack:
        for _ in range(busy):
            spinning = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: 0"]))
            stack.callback(spinning.kill)
        QTimer.singleShot(10_000, (loop := QEventLoop()).quit)  # a visit begins in silence too
        loop.exec()
        play_for(speaker, 1)
        ear = stack.enter_context(pulse.Ear(server, "Speakers"))
        play_for(speaker, seconds)
        heard = ear.samples()[:, 0]
    high = sosfilt(butter(8, 9000, "high", fs=pulse.RATE, output="sos"), heard)
    loud = np.flatnonzero(np.abs(high[pulse.RATE // 10 :]) > CLICK) / pulse.RATE
    clicks = loud[np.diff(loud, prepend=-1) > 0.02]
    print(
        f"{len(heard) / pulse.RATE:.0f} s beside {busy} busy processes, at a load of "
        f"{os.getloadavg()[0]:.1f}: {len(clicks)} clicks {clicks.round().tolist()[:20]}; "
        f"the queue ended at {1000 * held.report.queue:.0f} ms"
    )
    speaker.close()


def losses(server):
    speaker, told = Speaker(), []
    speaker.failed.connect(lambda _: told.append(time.perf_counter()))
    faults = {
        "The server dies": server.kill,
        "The server hangs": lambda: server.signal(signal.SIGSTOP),
        "The only output goes": lambda: server.unplug("Speakers"),
        "The headphones are unplugged": lambda: server.unplug("Headphones"),
    }
    for name, fault in faults.items():
        if "headphones" in name:
            server.plug("Headphones")
        play_for(speaker, 2)
        told.clear()
        began = time.perf_counter()
        fault()
        play(speaker, lambda: told)
        noticed = told[0] - began
        server.kill()
        play(speaker, lambda: not speaker.device)
        server.start("Speakers")
        began = time.perf_counter()
        play(speaker, lambda: speaker.device)
        found = time.perf_counter() - began
        print(f"{name}: noticed in {noticed:.2f} s; a new server was found in {found:.1f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--busy", type=int, default=os.cpu_count(), help="processes that spin")
    given = parser.parse_args()
    with rig.scratch() as folder, ExitStack() as stack:
        server = pulse.Server(folder)
        os.environ.update(server.environment)
        stack.callback(server.kill)
        stack.callback(process.end_processes)
        server.start("Speakers")
        _application = QCoreApplication([])
        dropouts(server, given.seconds, given.busy)
        losses(server)


if __name__ == "__main__":
    main()
