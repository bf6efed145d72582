"""How quick the operator's windows are: the start, 5,000 sessions, and seeking in a long replay.

`python -m benchmarks.windows`; it needs a display (xvfb-run -a).
"""

import shutil
import subprocess
import sys
import threading
import time

import numpy as np
import psutil

from benchmarks import rig
from nfb_app.storage.participants.records import Records

# nfb itself, which says when its window is first painted and then leaves.
START = """
import os
from nfb_app.ui.shell import Shell
def painted(self, event):
    print(flush=True)
    os._exit(0)
Shell.paintEvent = painted
from nfb_app.cli.main import main
main([])
"""


def median_seconds(*command):
    times = []
    for _ in range(7):
        began = time.perf_counter()
        subprocess.run([sys.executable, *command], stdout=subprocess.DEVNULL, check=True)
        times.append(time.perf_counter() - began)
    return np.median(times)


def until(app, condition):
    """Seconds until it holds, and the longest that the window did not answer."""
    began = last = time.perf_counter()
    longest = 0.0
    while not condition():
        app.processEvents()
        time.sleep(0.002)
        longest, last = max(longest, time.perf_counter() - last), time.perf_counter()
    return f"{time.perf_counter() - began:.2f} s (longest pause {1e3 * longest:.0f} ms)"


def many_sessions(app):
    from nfb_app.ui.console.window import ConsoleWindow
    from tests.studies import SMALL
    from tests.support import run_fast, simple

    model = run_fast(simple(), options=SMALL, participant="P0").path
    for person in range(200):
        Records().ensure_participant(f"P{person}")
        for visit in range(25 if person else 1000):
            if person <= 160:
                shutil.copytree(model, model.parents[1] / f"P{person}" / f"copy-{visit}")
    print(f"Console on screen, with 5,000 sessions: {median_seconds('-c', START):.2f} s")
    window = ConsoleWindow(Records())
    window.present()
    print("Looking for interrupted visits:", until(app, idle))
    window.go_to(1)
    for person, count in (("P5", 25), ("P0", 1000)):
        window.people.people.select(person)
        print(f"History of {count} visits:", until(app, lambda: window.people.history.lines))
    window.close()


def idle():
    return all(thread.name != "job" for thread in threading.enumerate())


def seeking(app, folder):
    from nfb_app.ui.review.window import ReviewWindow

    run = ["run", "smr-theta", "--source", "synthetic", "-o", "channels=64", "-o", "rate=1000"]
    run += [
        "--set",
        "blocks=6",
        "--duration",
        "5400",
        "--headless",
        "--fast",
        "--out",
        folder / "s",
    ]
    subprocess.run([*rig.NFB, *run], stdout=subprocess.DEVNULL, check=True)
    began = time.perf_counter()
    window = ReviewWindow(folder / "s")
    window.present()
    app.processEvents()
    opened, before, times = time.perf_counter() - began, psutil.Process().memory_info().rss, []
    for seconds in np.random.default_rng(0).uniform(0, 5400, 200):
        began = time.perf_counter()
        window.transport.seek(seconds)
        app.processEvents()
        times.append(1e3 * (time.perf_counter() - began))
    grown = (psutil.Process().memory_info().rss - before) / 1e6
    print(
        f"90 min of 64 channels at 1 kHz: opens in {opened:.2f} s; a seek and its paint take "
        f"{np.median(times):.0f} ms (p99 {np.percentile(times, 99):.0f}); {grown:+.0f} MB"
    )
    window.close()


if __name__ == "__main__":
    with rig.scratch() as scratch:
        print(f"nfb --help: {median_seconds('-m', 'nfb_app', '--help'):.2f} s")
        print(f"Console on screen: {median_seconds('-c', START):.2f} s")
        from nfb_app.ui.theme import application

        many_sessions(application())
        seeking(application(), scratch)
