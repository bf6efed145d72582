"""Measures connectivity, the heart, phase, brain regions and microstates, and their examples.

    python benchmarks/feature_kinds.py [connectivity heart phase regions microstates speed]

With no names it runs all. Needs the recordings (NFB_TEST_DATA).
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from scipy import signal

sys.path.insert(0, str(Path(__file__).parents[1]))

from nfb_app import load_protocol, read_recording
from nfb_app.dsp.heart.intervals import Intervals
from nfb_app.dsp.rhythms.connectivity import Connectivity
from nfb_app.dsp.spatial import microstates
from nfb_app.dsp.spatial.regions import SITES, head_model, region_weights
from nfb_app.schema.protocol.regions import REGIONS
from tests.dsp.heart.records import NORMAL, find_beats, match, record_100, record_a103l
from tests.dsp.rhythms.phases import bias_and_sd, echt, tracked, true_phase
from tests.support import engine_for, stream

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("NFB_TEST_DATA", ROOT.parent / "shared" / "data"))
ALPHA = (8, 12)
# Subjects 00 and 01, and S001 of eegmmidb, were used to choose the phase estimator's settings.
RESTING = sorted((DATA / "eegmat_rest").glob("*.edf"))[2:]
EXAMPLES = (
    "motor-connectivity", "loreta-region", "microstate-d", "phase-locked-sound", "hrv-alpha",
    "two-people", "beta-bursts",
)  # fmt: skip


def channel(path, name):
    recording = read_recording(path)
    samples = np.concatenate(list(recording.blocks()))
    types = [c.type for c in recording.channels]
    column = types.index(name) if name in types else recording.info.names.index(name)
    return samples[:, column], recording.info.rate


def connectivity():
    print("Two unrelated noises at 8-12 Hz, mean ± SD of 300 windows")
    rng = np.random.default_rng(0)
    for window in (1, 2, 4, 8, 16, 30):
        row = f"{window:3} s"
        for method in ("squared", "imaginary", "plv", "wpli", "envelope"):
            measure = Connectivity(128, 128 * window, ALPHA, method)
            values = [measure(*rng.normal(size=(2, 128 * window))) for _ in range(300)]
            row += f"  {method} {np.mean(values):.2f} ± {np.std(values):.2f}"
        print(row)


def offline_beats(ecg, rate):
    """R peaks by zero-phase filtering, for recordings that nobody has marked.

    MNE's find_ecg_events will not do: it misses every other beat above 120 a minute.
    """
    wave = signal.sosfiltfilt(signal.butter(2, (5, 30), "band", fs=rate, output="sos"), ecg)
    wave *= np.sign(np.sum(wave**3))
    height = 0.5 * np.percentile(wave, 99)
    return signal.find_peaks(wave, height, distance=0.3 * rate)[0] / rate


def score_beats(name, true, beats, rate, end, lag=0.0, normal=None):
    """From 2.5 s on, when the detector has learned, if the beats are not marked."""
    found = np.array([beat.time for beat in beats]) - lag
    if normal is None:
        true = true[(true > 2.5) & (true < end - 1)]
        inside = (found > true[0] - 0.15) & (found < true[-1] + 0.15)
        found, beats = found[inside], [b for b, kept in zip(beats, inside, strict=True) if kept]
        normal = np.ones(len(true), bool)
    index = match(true, found)
    hits = index[index >= 0]
    late = np.array([beats[i].found / rate for i in hits]) - true[index >= 0]
    intervals = Intervals(end)
    for beat in beats:
        intervals.add(beat)
    steps = np.diff(true, 2)[normal[2:] & normal[1:-1] & normal[:-2]]
    print(
        f"{name}: {len(hits)} of {len(true)} found, {len(beats) - len(hits)} false, known after "
        f"{1000 * np.median(late):.0f} ms (at most {1000 * late.max():.0f}); RMSSD "
        f"{intervals.rmssd(end):.1f} ms against {1000 * np.sqrt(np.mean(steps**2)):.1f}"
    )


def heart():
    ecg, marked, codes = record_100(DATA)
    score_beats("100", marked, find_beats(ecg, 360), 360, len(ecg) / 360, normal=codes == NORMAL)
    for path in sorted((DATA / "eegmat").glob("*.edf")):
        ecg, rate = channel(path, "ecg")
        end = np.flatnonzero(np.diff(ecg))[-1] / rate  # the files end in a flat line
        score_beats(path.stem, offline_beats(ecg, rate), find_beats(ecg, rate), rate, end)
    for end in (160, 260):  # the ECG is the reference, and is lost in noise after 260 s
        ecg, pulse = (x[: end * 250] for x in record_a103l(DATA))
        true, beats = offline_beats(ecg, 250), find_beats(pulse, 250, pulse=True)
        times = np.array([beat.time for beat in beats])
        lag = np.median(times - true[np.searchsorted(true, times) - 1])
        score_beats(f"a103l pulse, first {end} s", true, beats, 250, end, lag)


def phase():
    print("Pz at 8-12 Hz, fitted to 30 s and scored on the rest: bias and circular SD in degrees")
    errors = {}
    for path in RESTING:
        x, rate = channel(path, "Pz")
        ends, ahead = np.arange(int(30 * rate), len(x) - int(2 * rate), 13), round(0.044 * rate)
        true, baseline = true_phase(x, rate, ALPHA), x[: int(30 * rate)]
        hertz, density = signal.welch(baseline, rate, nperseg=int(4 * rate))
        peak = np.average(hertz, weights=density * (hertz >= 8) * (hertz <= 12))
        now, later = true[ends - 1], true[ends - 1 + ahead]
        found = {
            "ours": tracked(x, rate, ALPHA, ends, baseline) - now,
            "ours, unfitted": tracked(x, rate, ALPHA, ends) - now,
            "ours, 44 ms ahead": tracked(x, rate, ALPHA, ends, baseline, ahead / rate) - later,
            "ecHT": echt(x, rate, ALPHA, ends, 1) - now,
            "ecHT, own centre ± 2 Hz": echt(x, rate, (peak - 2, peak + 2), ends, 1) - now,
            "ecHT, own centre ± 4 Hz": echt(x, rate, (peak - 4, peak + 4), ends, 1) - now,
        }
        for name, error in found.items():
            errors.setdefault(name, []).append(bias_and_sd(error))
    ours = np.array(errors["ours"])[:, 1]
    for name, people in errors.items():
        bias, sd = np.array(people).T
        print(
            f"{name}: bias {bias.mean():+.1f}, under 5 in {(abs(bias) < 5).sum()} of {len(bias)}, "
            f"worst {abs(bias).max():.1f}; SD {sd.mean():.1f}, above ours in {(sd > ours).sum()}"
        )


def regions():
    print("Where a source gives at least half the power that it would give in the region")
    head = head_model()
    for name, position in REGIONS.items():
        weights = [[region_weights(position, axis)[site] for site in SITES] for axis in "xyz"]
        power = (np.tensordot(weights, head.gain, 1) ** 2).sum(axis=(0, 2))
        away = np.linalg.norm(head.points - position, axis=1)
        seen = power >= 0.5 * power[away <= 10].mean()
        print(
            f"{name}: {seen.sum()} cm³ ({seen.mean():.0%} of the brain), up to "
            f"{away[seen].max():.0f} mm away; most sensitive {away[power.argmax()]:.0f} mm away"
        )


def maps():
    from tests.dsp.spatial.pycrostates_reference import clustered, resting

    rows = []
    for path in RESTING[5:17]:  # earlier ones were used to choose the number of starts
        x = resting(path, 60)
        theirs, their_share, labels = clustered(x)
        theirs = microstates.unit_maps(theirs)
        ours, share = microstates.fit_maps(microstates.field_peaks(x))
        alike = np.abs(ours @ theirs.T).max(axis=0).min()
        same = (microstates.label(x, theirs) == labels).mean()
        rows.append((share - their_share, alike, same, microstates.name_maps(ours, SITES)[1][3]))
    names = ("explained variance, ours minus pycrostates'", "least alike map", "same labels")
    for name, values in zip((*names, "D against its sketch"), np.array(rows).T, strict=True):
        print(f"{name}: median {np.median(values):.4f}, {values.min():.4f} to {values.max():.4f}")


def speed():
    print("The engine's time for one update in trials, on 19 sites and an ECG at 500 Hz")
    recording = read_recording(DATA / "eegmat" / "Subject00_1.edf")
    labels = [*SITES, recording.info.names[[c.type for c in recording.channels].index("ecg")]]
    samples = recording.read(0, 100 * 500)[:, [recording.info.names.index(n) for n in labels]]
    for name in EXAMPLES:
        settings = {"baseline": "40 s"} | ({"second": "Fz"} if name == "two-people" else {})
        protocol = load_protocol(ROOT / "protocols" / "examples" / f"{name}.yaml", settings)
        engine, times, longest = engine_for(protocol, stream(labels, 500)), [], 0.0
        while engine.sample + engine.wanted <= len(samples):
            block = samples[engine.sample : engine.sample + engine.wanted]
            began, used = time.perf_counter(), time.thread_time()
            (frame,) = engine.process(block)
            took = 1000 * (time.perf_counter() - began)
            longest = max(longest, took)
            times += [(took, 1000 * (time.thread_time() - used))] * (frame.phase == "trial")
        (median, _), (p99, own) = np.percentile(times, [50, 99], axis=0)
        print(
            f"{name}: median {median:.2f} ms, 99% {p99:.2f} ms ({own:.2f} ms of processor time); "
            f"the baseline's end {longest:.0f} ms"
        )


if __name__ == "__main__":
    parts = {f.__name__: f for f in (connectivity, heart, phase, regions, speed)}
    parts["microstates"] = maps
    for part in sys.argv[1:] or parts:
        parts[part]()
