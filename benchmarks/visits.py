"""Starts and closes many visits in one console process, and counts its threads and handles.

`python -m benchmarks.visits [VISITS]`. Each visit is paced, on the simulated participant, and has
all of the console's pages and the participant's window. It is closed once its first Frame is on
screen, in turn by stopping, by interrupting, and by deleting its pages while it runs.
"""

import faulthandler
import gc
import os
import shutil
import sys
import threading
import time

import psutil

from benchmarks import rig
from nfb_app.storage.participants.records import Records

WARM_UP = 30  # visits that load code and fill caches before the first count


def until(app, condition):
    from PySide6.QtCore import QEvent

    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline, "The console is stuck."
        app.processEvents()
        app.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        time.sleep(0.002)


def one_visit(app, console, visit, way):
    console._open(lambda: visit, demo=True)
    until(app, lambda: console.flow and console.flow.training and console.flow.training.frame)
    runner = console.flow.controller.runner
    if way < 2:
        console.flow.stop(resumable=way == 1)
        until(app, lambda: console.summary)
    console._come_home()
    until(app, lambda: runner.wait(0))
    assert runner.error is None and runner.session.n_samples, runner.error
    return runner.session.path


def counts(app):
    until(app, lambda: threading.active_count() == 1)
    rest = time.monotonic() + 1
    until(app, lambda: time.monotonic() > rest)
    gc.collect()
    process = psutil.Process()
    handles = process.num_handles() if os.name == "nt" else process.num_fds()
    return (
        f"{process.num_threads()} threads, {handles} handles, {len(app.allWidgets())} widgets, "
        f"{process.memory_info().rss / 1e6:.0f} MB"
    )


def main(visits):
    from nfb_app.live.visit import Visit
    from nfb_app.ui.console.window import ConsoleWindow
    from nfb_app.ui.shell import windowed_program
    from tests.support import simple

    os.environ["NFB_SOUND"] = "off"
    options = {"rate": "125", "channels": "1", "mains": "off"}
    visit = Visit(simple(), "synthetic", options, seed=1)
    with windowed_program() as app:
        console, ended = ConsoleWindow(Records()), []
        console.present()
        for done in range(1, visits + 1):
            ended.append(one_visit(app, console, visit, done % 3))
            if len(ended) > 3:  # so that the console's lists stay short
                shutil.rmtree(ended.pop(0))
            if done in (WARM_UP, visits) or done % 250 == 0:
                used = f"{time.process_time():.0f} s of CPU"
                print(f"After {done} visits: {counts(app)}; {used}", flush=True)
        console.release()


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    faulthandler.enable()
    with rig.scratch():
        main(int(sys.argv[1]) if sys.argv[1:] else 2000)
