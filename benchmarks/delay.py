"""From a burst in the EEG to the pixels and the beep: python -m benchmarks.delay [SCREEN]...

Another process sends real EEG over LSL and adds bursts. `nfb run` rewards them, full screen on a
private Xvfb and aloud on a private PulseAudio server. It needs Linux, the recordings
(NFB_TEST_DATA) and what scripts/environment.py installs. A screen takes 90 s.

`--mne-rt PYTHON` also times mne-rt, from an environment of its own, up to its value.
"""

import argparse
import multiprocessing
import os
import subprocess
import time
import uuid
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import psutil
from scipy import signal

from benchmarks import rig
from benchmarks.envelope import DATA, head, row
from nfb_app import load_protocol, open_session, read_recording
from nfb_app.dsp.mean_envelope import MeanEnvelope
from nfb_app.engine.features.envelope import RESPONSES
from nfb_app.storage import preferences
from tests import pulse
from tests.desktop import Desktop

SCREENS = ("flight", "garden", "mosaic", "race", "tracery", "bar", "video", "dimmer")
SITES = ["Cz", "C3", "C4", "Fz", "Pz", "P3", "P4", "O1"]
RATE, PUSH = 256, 2
BURST_UV, BURST_HERTZ, BURST_SECONDS = 60, 13.5, 0.8
FIRST = 16 * RATE  # the signal check and the baseline are over by then
APART = 2 * RATE + 1  # so that the bursts fall evenly between two updates
GRID = 12  # pixels between those that are watched
PROTOCOL = """
format: 1
name: Delay
update: {update} s
signals: {{eeg: {{site: Cz}}}}
features:
  smr: {{envelope: eeg, band: [12, 15], response: balanced}}
reward:
  - {{feature: smr, above: 30}}
schedule:
  - {{when: {fitted}, baseline: {{duration: 8 s}}}}
  - trial: {{duration: 1 h, screen: {screen}, sound: beep}}
"""


def starts(bursts):
    return FIRST + APART * np.arange(bursts)


def eeg_with(bursts):
    recording = read_recording(DATA / "eegmat" / "Subject00_1.edf")
    eeg = signal.resample_poly(recording.read(channels=SITES), RATE, round(recording.rate))
    eeg = np.resize(np.vstack([eeg, eeg[::-1]]), (FIRST + APART * (bursts + 30), len(SITES)))
    times = np.arange(round(BURST_SECONDS * RATE)) / RATE
    for start in starts(bursts):
        eeg[start : start + len(times), 0] += BURST_UV * np.sin(2 * np.pi * BURST_HERTZ * times)
    return eeg


def crossings(bursts):
    """When the estimate passes the threshold, if it is made at every sample and is not fitted."""
    envelope, values = MeanEnvelope(RATE, (12, 15), *RESPONSES["balanced"]), []
    for sample in eeg_with(bursts)[: FIRST + APART * bursts, :1]:
        envelope.push(sample)
        values.append(envelope.value())
    return first_after(np.flatnonzero(np.array(values) > 30) / RATE, starts(bursts) / RATE)


def _send(name, bursts, began):
    import pylsl

    from tests.drivers.lsl.senders import outlet

    eeg = eeg_with(bursts)
    samples = np.column_stack([eeg, np.arange(len(eeg))]).astype(np.float32)
    out = outlet(name, [*SITES, {"label": "Counter", "type": "misc"}], RATE)
    out.wait_for_consumers(120)
    began.value, stamp = time.perf_counter(), pylsl.local_clock()
    for first in range(0, len(samples) - PUSH, PUSH):
        newest = (first + PUSH - 1) / RATE
        time.sleep(max(0.0, began.value + newest - time.perf_counter()))
        out.push_chunk(samples[first : first + PUSH], stamp + newest)


@contextmanager
def amplifier(bursts):
    """Yields a stream's name, and a function that waits for a reader and gives sample 0's time."""
    context, name = multiprocessing.get_context("spawn"), f"bench-{uuid.uuid4().hex[:8]}"
    began = context.Value("d", 0.0)
    process = context.Process(target=_send, args=(name, bursts, began))
    process.start()

    def time_of_first_sample():
        while not began.value:
            assert process.is_alive()
            time.sleep(0.05)
        return began.value

    try:
        time.sleep(3)
        yield name, time_of_first_sample
    finally:
        process.kill()


def watch(pixels, onset):
    """Each new picture around a burst as (seconds from its start, pixels). The last is lit."""
    grid, seen = pixels.view(np.uint32)[GRID // 2 :: GRID, GRID // 2 :: GRID, 0], []
    time.sleep(max(0.0, onset + 0.1 - time.perf_counter()))
    while time.perf_counter() < onset + 0.95:
        picture = grid.copy()
        if not seen or not np.array_equal(picture, seen[-1][1]):
            seen.append((time.perf_counter() - onset, picture))
        time.sleep(0.001 if time.perf_counter() < onset + 0.35 else 0.005)
    return [(at, picture.view(np.uint8).ravel()) for at, picture in seen]


def half_changes(bursts):
    """When the pixels were half way from unlit to lit.

    Scenery moves as well, so only the pixels count that change the same way in nearly all bursts.
    """
    changes = np.array([seen[-1][1].astype(float) - seen[0][1] for seen in bursts])
    usual = np.median(changes, axis=0)
    weights = usual * (np.mean(changes * np.sign(usual) > 8, axis=0) >= 0.85)
    halves = []
    for seen in bursts:
        way = np.array([weights @ picture for _, picture in seen])
        way -= way[0]
        halves.append(seen[np.argmax(way >= way[-1] / 2)][0] if way[-1] > 0 else np.inf)
    return np.array(halves)


def first_after(times, onsets):
    """For each onset, the seconds to the first of the times after it; infinite if none is near."""
    later = np.append(times, np.inf)[np.searchsorted(times, onsets)] - onsets
    return np.where(later < 1.8, later, np.inf)


def beeps(ear):
    """When each read that holds sound came from the sink's monitor."""
    counts, times = np.array(ear.times).T
    loud = np.flatnonzero(np.abs(ear.samples()[: int(counts[-1]), 0]) > 0.01)
    return times[np.unique(np.searchsorted(counts, loud, "right"))]


def rewarded_frames(session, began):
    counter = session.recording.read(channels=["Counter"])[:, 0]
    made = session.summary.timing["arrival_to_frame"].median
    newest = np.array([counter[f.sample - 1] for f in session.frames() if f.shown.reward])
    return began + (newest // PUSH * PUSH + PUSH - 1) / RATE + made


def cpu_seconds(processes):
    return np.array([sum(process.cpu_times()[:2]) for process in processes])


def measure(folder, screen, update, bursts, fitted):
    """The delays to the Frames, the pixels and the beeps, and the shares of a core."""
    folder.mkdir()
    protocol, out = folder / "delay.yaml", folder / "session"
    protocol.write_text(PROTOCOL.format(update=update, screen=screen, fitted=fitted), "utf-8")
    with ExitStack() as stack:
        desktop, server = Desktop(folder, stack, 1920, 1080), pulse.Server(folder)
        if screen == "dimmer":  # it lies over the console
            desktop.start_compositor()
        stack.callback(server.kill)
        server.start("Speakers")
        desktop.environment |= server.environment
        ear = stack.enter_context(pulse.Ear(server, "Speakers", latency_ms=5))
        stream, time_of_first_sample = stack.enter_context(amplifier(bursts))
        run = desktop.start(*rig.NFB, "run", protocol, "--source", f"lsl:{stream}", "--out", out)
        began = time_of_first_sample()
        onsets = began + starts(bursts) / RATE
        time.sleep(onsets[0] - time.perf_counter())
        processes = [psutil.Process(run.pid), *psutil.Process(run.pid).children()]
        before = cpu_seconds(processes)
        pictures = [watch(desktop.pixels, onset) for onset in onsets]
        time.sleep(onsets[-1] + APART / RATE - time.perf_counter())
        shares = (cpu_seconds(processes) - before) / (time.perf_counter() - onsets[0])
        run.terminate()
        run.wait()
    frames = first_after(rewarded_frames(open_session(out), began), onsets)
    delays = frames, half_changes(pictures), first_after(beeps(ear), onsets)
    return delays, (shares[0], shares[1:].sum())


def measure_peer(python, folder, bursts, *settings):
    """To the first of mne-rt's values that is half way to a burst's, in amplitude."""
    script = Path(__file__).with_name("delay_mne_rt.py")
    seconds = (FIRST + APART * bursts) / RATE
    with amplifier(bursts) as (stream, time_of_first_sample):
        command = map(str, (python, script, stream, folder, seconds, *settings))
        environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(folder)}
        subprocess.run(list(command), env=environment, check=True, stdout=subprocess.DEVNULL)
        onsets = time_of_first_sample() + starts(bursts) / RATE
    times, power = np.loadtxt(folder / "values.txt").T
    amplitude = np.sqrt(power)
    low, high = np.percentile(amplitude[times > onsets[1]], [5, 95])
    above = amplitude > (low + high) / 2
    return first_after(times[1:][above[1:] & ~above[:-1]], onsets)


def in_words(delays):
    found = 1000 * delays[np.isfinite(delays)]
    if not len(found):
        return "none"
    missed = f"; {len(delays) - len(found)} missed" if len(found) < len(delays) else ""
    return f"{np.median(found):.0f} ({found.min():.0f}-{found.max():.0f}{missed})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("screens", nargs="*", default=SCREENS)
    parser.add_argument("--bursts", type=int, default=32)
    parser.add_argument("--update", type=float, default=load_protocol("smr").update, help="in s")
    parser.add_argument("--baseline", action="store_true", help="fit the estimator to one first")
    parser.add_argument("--mne-rt", metavar="PYTHON")
    given = parser.parse_args()
    print(f"The estimate crosses at {in_words(crossings(given.bursts))} ms.")
    title = f"An update of {1000 * given.update:g} ms; median (range) of {given.bursts} bursts, ms"
    head(title, "Frame", "Half of the pixels' change", "Beep", "% of a core", "Sound process, %")
    with rig.scratch() as folder:
        preferences.remember("monitor", "0")  # full screen
        for turn, screen in enumerate(given.screens):
            delays, shares = measure(
                folder / str(turn), screen, given.update, given.bursts, given.baseline
            )
            row(screen, *map(in_words, delays), *(f"{100 * share:.0f}" for share in shares))
        peers = {"at its defaults": (), "with 0.5 s and no smoothing": (0.5, 1)}
        for name, settings in peers.items() if given.mne_rt else ():
            delays = measure_peer(given.mne_rt, folder, given.bursts, *settings)
            row(f"mne-rt {name}, to its value", in_words(delays), *[""] * 4)


if __name__ == "__main__":
    main()
