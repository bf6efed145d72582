"""Compares blink subtraction with artifact subspace reconstruction (ASR), as eegprep does it.

    pip install --no-deps --target FOLDER eegprep==0.3.0
    PYTHONPATH=FOLDER python -m benchmarks.asr [PERSON ...]

Needs the recordings (NFB_TEST_DATA): run 4 of eegmmidb, on the 19 sites of a clinic's cap. With no
PERSON (such as S001), it takes all on whom the subtraction was not tuned. ASR is calibrated on the
clean windows of the baseline and cleans the baseline too, so that the thresholds fit. The `smr`
preset then trains on its output, and withholds reward for the artifacts that are left. "Ours" is
the preset's own `asr` parameter.
"""

import sys
import time
from functools import cache

import numpy as np
from eegprep.plugins.clean_rawdata.asr_calibrate import asr_calibrate
from eegprep.plugins.clean_rawdata.asr_process import asr_process
from eegprep.plugins.clean_rawdata.clean_windows import clean_windows
from scipy import signal
from threadpoolctl import threadpool_limits

from benchmarks.envelope import DATA, head, row
from benchmarks.reward import TUNED_ON, rewards
from nfb_app import read_recording
from nfb_app.dsp.filters import design
from tests.engine import hindsight
from tests.engine.hindsight import BASELINE, LAGS, training, with_samples

CAP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905
UPDATE = 0.05  # ASR decides as often as the preset does
ARTIFACTS = ("blink", "clench", "movement")
# ASR's cutoff in SDs and its look-ahead in seconds. EEGLAB's defaults are 20 and 0.25.
SETTINGS = ((20, 0.25), (20, 0.0), (5, 0.25))


@cache
def load(person):
    """High-passed for every method alike, since ASR needs that."""
    recording = read_recording(DATA / "eegmmidb" / person / f"{person}R04.edf")
    passed = signal.sosfilt(design(recording.rate, highpass=0.5), recording.read(), axis=0)
    return with_samples(recording, passed, CAP)


@cache
def clean_baseline(person):
    recording = load(person)
    x = recording.read(0, round(BASELINE * recording.rate)).T
    eeg = {"data": x.copy(), "srate": recording.rate, "nbchan": len(x), "pnts": x.shape[1]}
    eeg |= {"trials": 1, "xmin": 0.0, "xmax": BASELINE, "event": [], "etc": {}}
    return x[:, clean_windows(eeg, 0.075, (-3.5, 5.5))[1]]  # as EEGLAB's clean_asr chooses them


@cache
def calibration(person, cutoff):
    return asr_calibrate(clean_baseline(person).copy(), load(person).rate, cutoff=cutoff)


def reconstructed(recording, state, ahead):
    """As it would arrive live. Given a whole recording, eegprep takes its delay out again."""
    rate, x = recording.rate, recording.read().T.copy()
    cleaned, _ = asr_process(
        x, rate, state, lookahead=ahead, step_size=round(UPDATE * rate), max_mem=4096
    )
    late = np.pad(cleaned.T, ((round(ahead * rate), 0), (0, 0)), mode="reflect")
    return with_samples(recording, late[: recording.n_samples])


def features(frames):
    return np.array([list(frame.shown.features.values()) for frame in frames], float)


def measure(person, subtract=False, cutoff=None, ahead=0.0, ours=False):
    recording = load(person)
    state = calibration(person, cutoff) if cutoff else None

    def run(changed):
        cleaned = reconstructed(changed, state, ahead) if state else changed
        return training(cleaned, subtract_blinks=subtract, asr=ours)

    start = time.process_time()
    frames = run(recording)
    found = {"cpu": (time.process_time() - start) / recording.duration}
    found["lost"] = hindsight.time_lost(frames)
    # Clean EEG is what the preset accepts when nothing is removed.
    plain, shift = untouched(person), round(ahead / UPDATE)
    plain = plain[: len(plain) - shift]
    clean = np.array([not frame.shown.artifacts for frame in plain])
    wanted, got = features(plain)[clean], features(frames[shift:])[clean]
    shared = [frame for frame, kept in zip(frames[shift:], clean, strict=True) if kept]
    found["phi"] = hindsight.agreement(recording, shared)
    found["distortion"] = np.sqrt(np.nanmean((got - wanted) ** 2, axis=0)) / wanted.mean(axis=0)
    for kind in ARTIFACTS:
        changed, times = hindsight.add_artifacts(recording, kind)
        during = hindsight.near(frames, times + ahead)
        disturbed = run(changed)
        found[kind] = rewards(disturbed)[during].mean()
        found[f"lost in {kind}"] = hindsight.time_lost(disturbed)
        found["still"] = rewards(frames)[during].mean()
    return found


@cache
def untouched(person):
    return training(load(person), subtract_blinks=False)


def show(name, people):
    mean = {key: np.mean([found[key] for found in people], axis=0) for key in people[0]}
    lost = [found["lost"] for found in people]
    row(
        name,
        f"{np.median(lost):.1%} ({max(lost):.1%})",
        ", ".join(f"{mean[f'lost in {kind}']:.0%}" for kind in ARTIFACTS),
        ", ".join(f"{mean[key]:.0%}" for key in ("still", *ARTIFACTS)),
        ", ".join(f"{share:.1%}" for share in mean["distortion"]),
        f"{mean['phi'].max():.3f} at {1000 * LAGS[mean['phi'].argmax()]:.0f} ms",
        f"{mean['cpu']:.2%}",
    )
    sys.stdout.flush()


def near_the_eyes(names):
    """Subtraction takes the blink's course from the forehead, so it has least to offer there."""
    sites, (cutoff, ahead) = ("Fz", "Fp1"), SETTINGS[0]
    title = "Time lost: median (worst); reward in own blinks, and elsewhere"
    head(title, *(f"Training at {site}" for site in sites))
    recordings = [load(name) for name in names]
    cleaned = [reconstructed(load(name), calibration(name, cutoff), ahead) for name in names]
    methods = {
        "Blinks subtracted": (recordings, {}),
        "ASR, eegprep's": (cleaned, {"subtract_blinks": False}),
        "ASR, ours": (recordings, {"subtract_blinks": False, "asr": True}),
    }
    for title, (some, parameters) in methods.items():
        cells = []
        for site in sites:
            runs = [training(recording, site=site, **parameters) for recording in some]
            lost = [hindsight.time_lost(frames) for frames in runs]
            times = [hindsight.blink_times(r) + ahead * ("ASR" in title) for r in recordings]
            blinking = np.concatenate(list(map(hindsight.near, runs, times)))
            frames = [frame for run in runs for frame in run]
            clean = np.array([not frame.shown.artifacts for frame in frames])
            during, elsewhere = (rewards(frames)[at].mean() for at in (blinking, clean & ~blinking))
            cells.append(f"{np.median(lost):.1%} ({max(lost):.1%}); {during:.0%}, {elsewhere:.0%}")
        row(title, *cells)


if __name__ == "__main__":
    threadpool_limits(1)
    everyone = sorted(path.name for path in DATA.glob("eegmmidb/S*"))
    names = sys.argv[1:] or [name for name in everyone if name not in TUNED_ON]
    training(load(names[0]))  # so that no method's time includes compiling
    near_the_eyes(names)
    head(
        f"{len(names)} people",
        "Time lost: median (worst)",
        f"Time lost with an added {', '.join(ARTIFACTS)} every 4 s",
        f"Reward: sitting still, then in an added {', '.join(ARTIFACTS)}",
        f"Error in clean EEG: {', '.join(untouched(names[0])[0].shown.features)}",
        "Best phi with hindsight, in clean EEG",
        "Share of a core, with the engine",
    )
    show("Nothing removed", [measure(name) for name in names])
    show("Blinks subtracted", [measure(name, subtract=True) for name in names])
    show("ASR, ours", [measure(name, ahead=0.25, ours=True) for name in names])
    for cutoff, ahead in SETTINGS:
        found = [measure(name, cutoff=cutoff, ahead=ahead) for name in names]
        show(f"eegprep, cutoff {cutoff}, {1000 * ahead:.0f} ms ahead", found)
