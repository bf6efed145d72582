"""Measures how much of real blinks `nfb analyze` leaves in, and how much EEG it takes with them.

    python -m benchmarks.blinks [tuning]

Needs the recordings (NFB_TEST_DATA). The blinks of one person are added to the EEG of another,
whose true power is so known. The rules were chosen on the people that `tuning` takes.
"""

import sys
from itertools import product

import numpy as np
from scipy import ndimage, signal

from benchmarks.envelope import DATA, head, row
from nfb_app import read_recording
from nfb_app.analysis.presets import PRESETS, Cleaning, Preset
from nfb_app.analysis.recording import analyse
from nfb_app.dsp.artifacts.blinks import find_blinks
from nfb_app.dsp.qeeg.names import SITES
from nfb_app.eeg.channels import make_channels
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.stream import StreamInfo

RATE, SECONDS = 160, 59
WAYS = {
    "Left in": Cleaning(),
    "The published window": Cleaning(blinks=True, blink_window=True),
    "The default": PRESETS["standard"].cleaning,
}
MONTAGES = [(SITES, "Fp1"), (SITES, "Fz"), (SITES, "Cz"), (("Fz",), "Fz"), (("Cz",), "Cz")]


def load(path):
    recording = read_recording(DATA / path)
    x = recording.read(channels=list(SITES))[: round(SECONDS * recording.rate)]
    return signal.resample_poly(x - x.mean(axis=0), RATE, round(recording.rate), axis=0)


def blinks_of(path):
    """The eye signal around each blink, tails included, spread over the sites as it was."""
    x = load(path)
    peaks, near = find_blinks(x[:, 0], RATE), np.zeros(len(x))
    for peak in peaks:
        near[max(0, peak - round(0.4 * RATE)) : peak + round(1.6 * RATE)] = 1
    mean = sum(x[np.clip(peak + np.arange(-32, 80), 0, len(x) - 1)] for peak in peaks)
    pattern = np.linalg.svd(signal.detrend(mean, axis=0), full_matrices=False)[2][0]
    between = np.cov(x[near == 0].T)
    weights = np.linalg.solve(between + 0.05 * np.diag(np.diag(between)), pattern)
    eye = signal.sosfiltfilt(signal.butter(4, 14, fs=RATE, output="sos"), x @ weights)
    return np.outer(eye * ndimage.gaussian_filter1d(near, 16), pattern) / (weights @ pattern)


def measured(x, sites, site, cleaning):
    info = StreamInfo(RATE, make_channels(sites))
    made = Recording.from_array(info, x[:, [SITES.index(name) for name in sites]])
    found = analyse(made, Preset("", cleaning, ()), [site]).channels[site]
    return found.values["delta_alpha_ratio"], found.seconds


def glances(rests):
    """Steps of up to 120 µV every 1, 2 or 5 s, behind a high-pass of 0.3 or 0.05 Hz."""
    share = [{"F7": 1, "F8": -1, "Fp1": 0.5, "Fp2": -0.5}.get(site, 0) for site in SITES]
    ratios = {way: [] for way in WAYS}
    for n, x in enumerate(rests):
        gaze = np.repeat(np.random.default_rng(n).uniform(-60, 60, 60), RATE * (1, 2, 5)[n % 3])
        band = signal.butter(1, ((0.3, 0.05)[n % 2], 20), "band", fs=RATE, output="sos")
        y = x + np.outer(signal.sosfilt(band, gaze[: len(x)]), share)
        for (way, cleaning), site in product(WAYS.items(), ("F7", "F8")):
            found, truth = (measured(z, SITES, site, cleaning)[0] for z in (y, x))
            ratios[way].append(found / truth)
    cells = (np.nanpercentile(each, [50, 10, 90]) for each in ratios.values())
    row("Glances, F7 and F8", *("{:.2f} ({:.2f}-{:.2f})".format(*cell) for cell in cells), "")


if __name__ == "__main__":
    tuning = "tuning" in sys.argv
    blinkers, people = (range(1, 5), (1, 8, 9, 10)) if tuning else (range(5, 9), range(20, 28))
    sources = [blinks_of(f"eegmmidb/S00{n}/S00{n}R04.edf") for n in blinkers]
    rests = [load(f"eegmat_rest/Subject{n:02}.edf") for n in people]
    head("Delta/alpha over the true one: median (10-90%)", *WAYS, "Time kept")
    for sites, site in MONTAGES:
        truth = [measured(x, sites, site, Cleaning())[0] for x in rests for _ in sources]
        cells = []
        for cleaning in WAYS.values():
            found = [measured(x + b, sites, site, cleaning) for x in rests for b in sources]
            ratios, seconds = np.transpose(found)
            cells.append(
                "{:.2f} ({:.2f}-{:.2f})".format(*np.nanpercentile(ratios / truth, [50, 10, 90]))
            )
        row(f"{site} of {len(sites)}", *cells, f"{np.median(seconds) / SECONDS:.0%}")
    glances(rests)
