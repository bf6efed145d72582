"""How long each example protocol takes from the arrival of samples to their Frame.

    python -m benchmarks.examples FILE [live] [NAME]...

FILE is a recording of the 19 sites of the 10-20 system and an ECG, at 500 Hz. Without `live`, each
update is handed to the engine as soon as the last is done, and the figure is the processor time
that the engine takes for it (on Windows that clock is too coarse). With `live`, the file is played
at its real pace through the threads and the recorder of a session, and the figure is the one that
the session measures, beside how late a bare sleep woke meanwhile. The norms for z-scores are built
from the recordings (NFB_TEST_DATA).
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks import rig
from benchmarks.envelope import DATA, head
from nfb_app import load_protocol, read_recording
from nfb_app.analysis.norms.adding import add_built
from nfb_app.eeg.channels import map_channels
from nfb_app.engine.engine import Engine
from nfb_app.engine.setup import Setup
from nfb_app.live.headless import run_visit
from nfb_app.live.visit import Visit
from nfb_app.schema.loading import example_protocols, with_parameters

# Other channels stand in for those that such a recording lacks. The work is the same.
STAND_INS = {"examples/emg-control": {"EMG": "T7"}, "examples/two-people": {"Pz#2": "O1"}}


def shortened(name, seconds):
    """With a short baseline, and trials enough to fill the rest of `seconds`."""
    protocol = load_protocol(name)
    longest = max(feature.span for feature in protocol.features.values())
    chosen = {"baseline": f"{max(longest + 3, 10)} s"}
    if "trials" not in protocol.parameters:
        chosen["trial"] = f"{seconds} s"
    if "norms" in protocol.parameters:
        add_built(DATA / "eegmat_rest" / "people.csv", "lab")
        chosen |= {"norms": "lab", "age": 21}
    return with_parameters(protocol, chosen)


def engine_time(name, path):
    recording = read_recording(path)
    samples = recording.read(0, min(recording.n_samples, round(120 * recording.rate)))
    channels = map_channels(recording.info.channels, STAND_INS.get(name, {}))
    info = replace(recording.info, channels=channels, highpass=None)
    engine = Engine(shortened(name, 120), info, Setup(mains=50.0, unattended=True))
    at, times = 0, []
    while not engine.finished and at + engine.wanted <= len(samples):
        block = samples[at : at + engine.wanted]
        began = time.thread_time()
        engine.process(block)
        times.append(time.thread_time() - began)
        at += len(block)
    return len(times), *np.percentile(times, [50, 99, 100])


def live_time(name, path):
    protocol = shortened(name, 60)
    seconds = max(feature.span for feature in protocol.features.values()) + 30
    mapping, options = STAND_INS.get(name, {}), {"highpass": "0"}
    visit = Visit(protocol, f"file:{path}", options, mapping, duration=seconds, headless=True)
    with ProcessPoolExecutor(1) as beside:
        floor = beside.submit(rig.lateness, seconds)
        delay = run_visit(visit).summary.timing["arrival_to_frame"]
    return delay.count, delay.median, delay.p99, delay.longest, floor.result() / 1e3


def main(path, *words):
    measure = live_time if "live" in words else engine_time
    names = [f"examples/{word}" for word in words if word != "live"] or example_protocols()
    floor = ["Bare sleep, p99 ms"] if "live" in words else []
    head("Example", "Frames", "Median ms", "p99 ms", "Longest ms", *floor)
    with rig.scratch():
        for name in names:
            count, *seconds = measure(name, path)
            cells = " | ".join(f"{1e3 * one:.2f}" for one in seconds)
            print(f"| `{name.removeprefix('examples/')}` | {count} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
