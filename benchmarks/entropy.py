"""Times the entropies beside AntroPy and NeuroKit2 on real EEG, and shows how the time grows.

    python benchmarks/entropy.py [--no-peers]

Needs the `bench` and `dev` extras and the recordings (NFB_TEST_DATA). Every figure is CPU time on
one thread: the best of two to five rounds, after a call that compiles. Exits with 1 if a peer's
value differs or a target is missed.
"""

import os

for _name in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_name}_NUM_THREADS"] = "1"

import sys  # noqa: E402
import time  # noqa: E402
from functools import partial  # noqa: E402
from pathlib import Path  # noqa: E402

import numpy as np  # noqa: E402
from scipy import signal  # noqa: E402

from nfb_app import measures, read_recording  # noqa: E402

DATA = Path(os.environ.get("NFB_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


def timed(call, rounds=5):
    """The value, and the time of one call. A round is long, as the CPU clock may tick coarsely."""
    value, times = call(), []
    while len(times) < 2 or (len(times) < rounds and sum(times) < 2):
        start, calls = time.process_time(), 0
        while (spent := time.process_time() - start) < 0.05:
            call()
            calls += 1
        times.append(spent / calls)
    return value, min(times)


def signals():
    """300,000 samples at 500 Hz: as stored, which is full of ties, and filtered, which has none."""
    files = [DATA / "eegmat" / f"Subject0{person}_1.edf" for person in (0, 1)]
    parts = [read_recording(file).read(0, 75_000, ["O1", "C3"]).T.ravel() for file in files]
    stored = np.concatenate(parts)
    band = signal.butter(4, (0.5, 40), "bandpass", fs=500, output="sos")
    return {"as stored": stored, "filtered": np.ascontiguousarray(signal.sosfiltfilt(band, stored))}


def contests():
    """Title, samples, target, and ours, AntroPy's and NeuroKit2's way."""
    import antropy
    import neurokit2 as nk

    yield (
        "Sample entropy, m = 2, r = 0.1",
        30_720,
        50,
        lambda x: measures.sample_entropy(x, 2, 0.1),
        lambda x: antropy.sample_entropy(x, 2, tolerance=0.1 * x.std()),
        lambda x: nk.entropy_sample(x, dimension=2, tolerance=0.1 * x.std())[0],
    )
    yield (
        "Approximate entropy, m = 2, r = 0.2",
        3_840,
        20,
        measures.approximate_entropy,
        antropy.app_entropy,
        lambda x: nk.entropy_approximate(x, dimension=2, tolerance=0.2 * x.std())[0],
    )
    yield (
        "Lempel-Ziv",
        30_720,
        20,
        measures.lempel_ziv,
        lambda x: antropy.lziv_complexity((x > np.median(x)).astype(np.uint32), normalize=True),
        lambda x: nk.complexity_lempelziv(x, symbolize="median")[0],
    )


def beside_peers(eeg):
    print("| Measure | Samples | EEG | nfb-app | AntroPy | NeuroKit2 | Target | Difference |")
    print("|---" * 8 + "|")
    passed = True
    for title, n, target, ours, *peers in contests():
        for kind, x in eeg.items():
            value, mine = timed(partial(ours, x[:n]))
            theirs = [timed(partial(peer, x[:n])) for peer in peers]
            cells = [f"{1e3 * took:,.0f} ms ({took / mine:,.0f}×)" for _, took in theirs]
            off = max(abs(found - value) for found, _ in theirs)
            passed &= off < 1e-9 and min(took for _, took in theirs) >= target * mine
            row = [
                title,
                f"{n:,}",
                kind,
                f"{1e3 * mine:.2f} ms",
                *cells,
                f"{target}×",
                f"{off:.0e}",
            ]
            print("| " + " | ".join(row) + " |", flush=True)
    return passed


def growth(x):
    ways = {
        "Sample, m = 2, r = 0.1": partial(measures.sample_entropy, r=0.1),
        "Sample, m = 5, r = 0.2": partial(measures.sample_entropy, m=5),
        "Approximate": measures.approximate_entropy,
        "Lempel-Ziv": measures.lempel_ziv,
        "Multiscale, 20 scales": measures.multiscale_entropy,
        "WMMSE, 15 scales": measures.weighted_multiscale_entropy,
    }
    print("\nMilliseconds, on the filtered EEG:\n")
    print("| Samples | " + " | ".join(ways) + " |\n" + "|---" * (len(ways) + 1) + "|")
    for n in (1_000, 3_000, 10_000, 30_000, 100_000, 300_000):
        times = [1e3 * timed(partial(way, x[:n]), 2)[1] for way in ways.values()]
        cells = [f"{took:,.{2 if took < 10 else 0}f}" for took in times]
        print(f"| {n:,} | " + " | ".join(cells) + " |", flush=True)


if __name__ == "__main__":
    eeg = signals()
    passed = "--no-peers" in sys.argv or beside_peers(eeg)
    growth(eeg["filtered"])
    sys.exit(0 if passed else 1)
