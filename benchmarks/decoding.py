"""Scores the imagery decoders on real people, beside MNE's CSP + LDA.

    python benchmarks/decoding.py

Every person in eegmmidb (NFB_TEST_DATA): runs 4, 8 and 12, the study's eight electrodes, causal
filters within 8-30 Hz, 0.5-4 s after the cue, one run left out. Exits with 1 if the trained
decoder's mean is under 0.70, or if shuffled labels do not give chance. The decoder's constants were
chosen with these people in view, so expect less from others; decoding_course.py holds people out.
"""

import os

for _name in ("OMP", "OPENBLAS", "MKL"):
    os.environ[f"{_name}_NUM_THREADS"] = "1"

import sys  # noqa: E402
from dataclasses import replace  # noqa: E402
from pathlib import Path  # noqa: E402

import mne  # noqa: E402
import numpy as np  # noqa: E402
from mne.decoding import CSP  # noqa: E402
from scipy import signal  # noqa: E402
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis  # noqa: E402
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict  # noqa: E402
from sklearn.pipeline import make_pipeline  # noqa: E402

from nfb_app import read_recording  # noqa: E402
from nfb_app.analysis.decoding import STUDY_SITES, WINDOW, cued_run, decode  # noqa: E402
from nfb_app.dsp.decoder.chance import Accuracy  # noqa: E402
from nfb_app.eeg.recording import Recording  # noqa: E402

DATA = Path(os.environ.get("NFB_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
TARGET, SHUFFLES = 0.70, 3


def load(path, left, right):
    stored = read_recording(path)
    held = Recording.from_array(stored.info, stored.read(), stored.annotations, stored.gaps)
    return cued_run(path.name, held, left, right)


def csp_lda(runs, channels):
    """One run left out; a single run is tested in five consecutive parts, as `decode` does."""
    epochs, sides, groups = [], [], []
    for number, run in enumerate(runs):
        rate = run.recording.rate
        band = signal.butter(4, (8, 30), "bandpass", fs=rate, output="sos")
        x = signal.sosfilt(band, run.recording.read(channels=channels), axis=0)
        first, last = (round(seconds * rate) for seconds in WINDOW)
        for place, (cue, side) in enumerate(run.cues):
            epochs.append(x[cue + first : cue + last].T)
            sides.append(side)
            groups.append(number if len(runs) > 1 else 5 * place // len(run.cues))
    model = make_pipeline(CSP(n_components=4, log=True), LinearDiscriminantAnalysis())
    said = cross_val_predict(model, np.array(epochs), sides, groups=groups, cv=LeaveOneGroupOut())
    return float(np.mean(said == sides))


def shuffled(run, random):
    samples, sides = zip(*run.cues, strict=True)
    return replace(run, cues=tuple(zip(samples, random.permutation(sides).tolist(), strict=True)))


def scores(runs, channels, random):
    trained = decode(runs, channels)
    named = "C3" in trained.channels  # the study's decoder needs the sites
    mixed = [decode([shuffled(run, random) for run in runs], channels) for _ in range(SHUFFLES)]
    return trained.total.attempts, [
        trained.total.share,
        decode(runs, channels, "study").total.share if named else np.nan,
        csp_lda(runs, trained.channels),
        np.mean([result.total.share for result in mixed]),
        decode(runs).total.share,
    ]


def show(title, trials, shares):
    cells = ["-" if np.isnan(share) else f"{share:.3f}" for share in shares]
    bound = Accuracy(0, trials).chance_bound
    print(f"| {title} | {trials} | {bound:.3f} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    random = np.random.default_rng(0)
    print(
        "| Person | Trials | Chance bound | Trained | Study's | MNE CSP + LDA | Trained, labels "
        "shuffled | Trained, channels left to `nfb decode` |\n" + "|---" * 8 + "|"
    )
    counts, rows = [], []
    for folder in sorted((DATA / "eegmmidb").glob("S*")):
        runs = [load(folder / f"{folder.name}R{n:02}.edf", "T1", "T2") for n in (4, 8, 12)]
        count, row = scores(runs, STUDY_SITES, random)
        show(folder.name, count, row)
        counts.append(count)
        rows.append(row)
    means = np.mean(rows, axis=0)
    show("**Mean**", sum(counts), means)
    show("sample.gdf", *scores([load(DATA / "gdf" / "sample.gdf", "769", "770")], None, random))
    sys.exit(0 if means[0] >= TARGET and abs(means[3] - 0.5) < 0.05 else 1)
