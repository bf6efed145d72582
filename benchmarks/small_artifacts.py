"""Whether a clench, blink or movement too small for the artifact checks tells a sham from training.

    python -m benchmarks.small_artifacts [tuning]

It needs the recordings (NFB_TEST_DATA). The sham's rules were chosen on every second person of
eegmat_rest, whom `tuning` gives. Without it, the figures are of the others and of eegmmidb.
"""

import sys
from dataclasses import replace

import numpy as np
from scipy import signal

from benchmarks.envelope import DATA, head, row
from nfb_app import load_protocol, read_recording
from nfb_app.engine.sham import Donor
from tests.support import engine_for, trials

SETTINGS = {"baseline": "25 s", "blocks": 1, "trial": "48 s", "site": "C4"}
ONSETS = np.arange(28, 70, 6.0)
LATER = 0.3  # seconds by which the feedback follows the EEG
DONORS = 3  # for each person


def clench(rate, chance):
    """1.5 s of noise from 20 Hz up, with an RMS of 1."""
    band = signal.butter(4, [20, min(110, 0.45 * rate)], "band", fs=rate, output="sos")
    noise = signal.sosfilt(band, chance.normal(size=round(1.5 * rate)))
    return noise / noise.std()


def blinks(rate, _):
    """Three in 1.5 s, each with a peak of 1."""
    return np.tile(np.pad(np.hanning(round(0.3 * rate)), (0, round(0.2 * rate))), 3)


def movement(rate, chance):
    """1.5 s of swaying at 1-6 Hz, with an RMS of 1."""
    band = signal.butter(2, [1, 6], "band", fs=rate, output="sos")
    noise = signal.sosfilt(band, chance.normal(size=round(3 * rate)))[-round(1.5 * rate) :]
    noise *= signal.windows.tukey(len(noise), 0.3)
    return noise / noise.std()


SIZES = {clench: (4, 8, 12, 20), blinks: (10, 20, 40, 80), movement: (5, 10, 20, 40)}


def at_c4(path):
    """One electrode alone, which is the hardest case: no other shows the artifact."""
    recording = read_recording(path)
    channel = next(one for one in recording.channels if one.name == "C4")
    info = replace(recording.info, channels=(channel,), n_samples=None)
    return info, recording.read(0, round(74 * info.rate), ["C4"])


def run(protocol, info, data, donor=None):
    engine = engine_for(protocol, info, donor=donor, own_artifacts=True)
    return engine, engine.process(data)


def as_donor(protocol, engine, frames):
    donor = Donor.from_frames(frames, protocol.update)
    step = next(step.index for step in engine.plan if step.phase == "baseline")
    found = next(event.data["features"] for event in engine.events if event.kind == "baseline")
    donor.baselines = {step: found}
    return donor


def spoiled(info, data, shape, size):
    data, chance = data.copy(), np.random.default_rng(0)
    for onset in ONSETS:
        wave, start = shape(info.rate, chance), round(onset * info.rate)
        data[start : start + len(wave), 0] += size * wave
    return data


def during(frames):
    inside = (f for f in trials(frames) if np.any(np.abs(f.time - LATER - ONSETS - 0.75) < 0.75))
    return np.mean([frame.shown.reward for frame in inside])


def agreement(runs, name):
    """Phi between the reward that was shown and one rule's verdict on the person's own EEG."""
    clean = [frame for each in runs for frame in trials(each) if not frame.own.artifacts]
    met = [next(gauge.met for gauge in f.own.gauges if gauge.name == name) for f in clean]
    return np.corrcoef([frame.shown.reward for frame in clean], met)[0, 1]


def measure(title, paths):
    protocol, people = load_protocol("smr", SETTINGS), list(map(at_c4, paths))
    trained = [run(protocol, *person) for person in people]
    donors = [as_donor(protocol, *one) for one in trained]
    real = [frames for _, frames in trained]
    pairs = [
        (person, donors[(n + k) % len(people)])
        for n, person in enumerate(people)
        for k in range(1, DONORS + 1)
    ]
    shams = [run(protocol, *person, donor)[1] for person, donor in pairs]
    head(f"{title}, {len(people)} people", "Real training", "Sham")
    paid = (
        np.mean([f.shown.reward for one in runs for f in trials(one)]) for runs in (real, shams)
    )
    row("Reward with nothing added", *(f"{share:.1%}" for share in paid))
    for rule in protocol.reward:
        phis = (agreement(runs, rule.label) for runs in (real, shams))
        row(f"Agreement with their own {rule.label}", *(f"{phi:.2f}" for phi in phis))
    for shape, sizes in SIZES.items():
        for size in sizes:
            shares = (
                [
                    during(run(protocol, one[0], spoiled(*one, shape, size), donor)[1])
                    for one, donor in arm
                ]
                for arm in ([(person, None) for person in people], pairs[::DONORS])
            )
            row(f"During {shape.__name__} of {size} µV", *(f"{np.mean(s):.0%}" for s in shares))


if __name__ == "__main__":
    resting = sorted(DATA.glob("eegmat_rest/*.edf"))
    if sys.argv[1:] == ["tuning"]:
        measure("eegmat_rest, tuning", resting[::2])
    else:
        measure("eegmat_rest", resting[1::2])
        measure("eegmmidb", sorted(DATA.glob("eegmmidb/*/*R04.edf")))
