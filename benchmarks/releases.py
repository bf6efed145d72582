"""Times four jobs in this tree and in another checkout, side by side.

    python -m benchmarks.releases OTHER_PYTHON [history] [seek] [delay] [load]

OTHER_PYTHON is the interpreter of the other checkout's environment, such as that of 921d8d5.
Each works on sessions that it has recorded itself. Times are of the processor, except the delay.
"""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

TURNS = 3


def history(folder):
    """Gives the seconds from choosing somebody with 1,000 visits until their table is filled."""
    from nfb_app.ui.console import window as console
    from nfb_app.ui.theme import application

    app = application()
    window = console.ConsoleWindow(*([console.Records()] if hasattr(console, "Records") else []))
    window.present()
    window.go_to(1)
    for person, count in (("A", 1), ("B", 1000)):
        began = time.process_time()
        window.people.people.select(person)
        while len(window.people.history.lines) != count:
            app.processEvents()
            time.sleep(0.005)
        taken = time.process_time() - began
        for _ in range(100):  # until the console has finished its own start
            app.processEvents()
            time.sleep(0.02 if count == 1 else 0)
    return taken


def seek(folder):
    """Gives the median milliseconds of a seek and its paint."""
    from nfb_app.ui.review.window import ReviewWindow
    from nfb_app.ui.theme import application

    app, times = application(), []
    window = ReviewWindow(folder / "long")
    window.present()
    for seconds in np.random.default_rng(0).uniform(0, 590, 60):
        began = time.process_time()
        window.transport.seek(seconds)
        app.processEvents()
        times.append(1e3 * (time.process_time() - began))
    return np.median(times)


def record(python, folder, job):
    def nfb(words, *more):
        command = [python, "-P", "-m", "nfb_app", *words.split(), *map(str, more)]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)

    run = "--source synthetic --headless --fast --set baseline=20s"
    if job == "seek":
        wide = "-o channels=64 -o rate=1000 --duration 600"
        nfb(f"run smr-theta {run} {wide} --out", folder / "long")
        return
    for person in "AB":
        nfb(f"participant add {person}")
        nfb(f"run smr {run} --duration 30 --participant {person}")
    (model,) = (folder / "data" / "sessions" / "B").iterdir()
    for copy in range(999):
        shutil.copytree(model, f"{model}-{copy}", copy_function=lambda a, b: Path(b).hardlink_to(a))


def in_window(pythons, scratch, job, turn):
    for place, python in enumerate(pythons):
        os.environ["NFB_DATA_DIR"] = str((folder := scratch / str(place)) / "data")
        if not turn:
            record(python, folder, job)
        command = [python, "-P", __file__, "window", job, folder]
        yield float(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.split()[-1])


def live(pythons, folder, job, turn):
    """All read one stream at once, since this machine's pace varies from minute to minute."""
    import psutil

    from benchmarks import rig
    from nfb_app import open_session

    protocol, shape = ("smr", (8, 256, 8)) if job == "delay" else ("alpha-up", (128, 1000, 1))
    outs, children = [folder / f"{job}{turn}-{place}" for place in range(len(pythons))], []
    with rig.amplifier(*shape) as stream:
        for place, (python, out) in enumerate(zip(pythons, outs, strict=True)):
            os.environ["NFB_DATA_DIR"] = str(folder / str(place) / "data")
            flags, program = ("--headless", "--set", "baseline=6s"), (python, "-P", "-m", "nfb_app")
            children.append(rig.start(protocol, stream, out, 45, *flags, program=program))
        if job == "load":
            peer = [
                sys.executable,
                "-m",
                "benchmarks.live",
                "peer",
                stream,
                folder / "peer",
                "0.01",
            ]
            children.append(psutil.Popen(peer, stdout=subprocess.PIPE))
            assert any(b"ready" in line for line in children[-1].stdout)
        time.sleep(6)
        for child in children:
            child.cpu_percent()
        time.sleep(12)
        shares = [child.cpu_percent() for child in children]
        running = all(open_session(out).status == "running" for out in outs)
        for child in children[len(outs) :]:
            child.kill()
        psutil.wait_procs(children)
    assert running or job == "delay", "a session ended before its load was measured"
    delays = [1e3 * open_session(out).summary.timing["arrival_to_frame"].median for out in outs]
    return delays if job == "delay" else shares


JOBS = {
    "history": (in_window, "A first history of 1,000 visits, s"),
    "seek": (in_window, "A seek in 64 channels at 1 kHz, ms"),
    "delay": (live, "Arrival to Frame, median, ms"),
    "load": (live, "128 channels pushed sample by sample, % of a core"),
}


def main(other, *jobs):
    from benchmarks import rig

    print("| Job | This tree | The other | mne-lsl, polling every 10 ms |\n|---|---|---|---|")
    with rig.scratch() as scratch:
        for job in jobs or JOBS:
            (measure, title), pythons = JOBS[job], (sys.executable, other)
            turns = [list(measure(pythons, scratch, job, turn)) for turn in range(TURNS)]
            cells = (", ".join(f"{value:.3g}" for value in own) for own in np.transpose(turns))
            print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1] == "window":
        print({"history": history, "seek": seek}[sys.argv[2]](Path(sys.argv[3])), flush=True)
        os._exit(0)
    main(*sys.argv[1:])
