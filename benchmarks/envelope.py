"""Scores the envelope tracker on real alpha beside the usual estimators, and measures its leaks.

    python benchmarks/envelope.py

Needs the recordings (NFB_TEST_DATA). Exits with 1 if r is under 0.60 at no delay or 0.90 at 100 ms.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from scipy import signal

sys.path.insert(0, str(Path(__file__).parents[1]))

from nfb_app import read_recording
from nfb_app.dsp import EnvelopeTracker
from nfb_app.dsp.artifacts.blinks import find_blinks
from tests.dsp import signals
from tests.dsp.signals import envelope_score, noise, sine, true_envelope

DATA = Path(os.environ.get("NFB_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
RATE, ALPHA, FIT = 160, (8, 12), 60 * 160
DELAYS = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3)
PRESET_BANDS = ((1, 4), (4, 7), (8, 12), (10, 12), (12, 15), (15, 18), (22, 30))


def channel(pattern, site):
    return [read_recording(path).read(channels=[site])[:, 0] for path in sorted(DATA.glob(pattern))]


def rectified(x, delay):
    band = signal.sosfilt(signal.butter(2, ALPHA, "bandpass", fs=RATE, output="sos"), x)
    return signal.sosfilt(signal.butter(1, 2, fs=RATE, output="sos"), np.abs(band))


def windowed(x, delay, band=ALPHA, seconds=1.0):
    size = round(seconds * RATE)
    pieces = np.lib.stride_tricks.sliding_window_view(np.r_[np.zeros(size - 1), x], size)
    taper, hz = signal.windows.hann(size, sym=False), np.fft.rfftfreq(size, 1 / RATE)
    power = np.abs(np.fft.rfft(pieces * taper)[:, (hz >= band[0]) & (hz <= band[1])]) ** 2
    return np.sqrt(4 * power.sum(axis=1) / (size * taper @ taper))


def white_cfir(x, delay):
    """The least-squares complex FIR with every frequency weighted alike, 0.5 s long."""
    hz = np.fft.fftfreq(2000, 1 / RATE)
    ideal = 2 * ((hz >= ALPHA[0]) & (hz <= ALPHA[1])) * np.exp(-2j * np.pi * hz * delay)
    return np.abs(signal.lfilter(np.fft.ifft(ideal)[: RATE // 2], 1, x))


def unfitted(x, delay):
    return EnvelopeTracker(RATE, ALPHA, delay).process(x)


def fitted(x, delay):
    return EnvelopeTracker(RATE, ALPHA, delay).fit(x[:FIT]).process(x)


def scores(estimator, people, rate=RATE):
    return [
        np.mean([envelope_score(estimator(x, delay), x, rate, delay) for x in people])
        for delay in DELAYS
    ]


def row(*cells):
    print("| " + " | ".join(cells) + " |")


def head(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def accuracy():
    head("Mean r with the true 8-12 Hz amplitude", *(f"{1000 * d:.0f} ms" for d in DELAYS))
    people = channel("eegmmidb/*/*R04.edf", "Pz")
    estimators = {
        "1 s FFT window": windowed,
        "Band-pass, rectify, smooth": rectified,
        "cFIR, 0.5 s, unweighted": white_cfir,
        "EnvelopeTracker, unfitted": unfitted,
        "EnvelopeTracker, fitted": fitted,
    }
    results = {name: scores(estimator, people) for name, estimator in estimators.items()}
    results["Fitted, runs R08 and R12"] = scores(
        fitted, channel("eegmmidb/*/*R08.edf", "Pz") + channel("eegmmidb/*/*R12.edf", "Pz")
    )

    def at_500_hz(x, delay):
        return EnvelopeTracker(500, ALPHA, delay).fit(x[: 60 * 500]).process(x)

    results["Fitted, two other people at 500 Hz (eegmat)"] = scores(
        at_500_hz, channel("eegmat/*_1.edf", "Pz"), 500
    )
    for name, values in results.items():
        row(name, *(f"{value:.3f}" for value in values))
    return results["EnvelopeTracker, fitted"]


def real_blink():
    """The average of one person's blinks at the forehead, 100 µV high."""
    (x,) = channel("eegmmidb/S003/S003R01.edf", "Fp1")
    peaks = [p for p in find_blinks(x, RATE) if RATE <= p < len(x) - RATE]
    blink = np.mean([x[p - RATE // 2 : p + RATE] for p in peaks], axis=0)
    blink = (blink - blink[0]) * signal.windows.tukey(len(blink), 0.5)
    return np.pad(100 * blink / blink.max(), 2 * RATE)


def real_muscle():
    """A jaw clench above 15 Hz, with 20 µV RMS."""
    x = read_recording(DATA / signals.OPENBCI).read(2400, 2900)[:, 5]
    x = signal.sosfiltfilt(signal.butter(2, (57, 63), "bandstop", fs=250, output="sos"), x)
    x = signal.sosfiltfilt(signal.butter(2, 15, "highpass", fs=250, output="sos"), x)
    x = signal.resample_poly(x[100:375], RATE, 250)
    return np.tile(20 * x / x.std(), 5)


def leaks():
    """What each intruder alone reads as. The tracker is fitted to Cz of each of eight people."""
    people, blink, muscle = channel("eegmmidb/*/*R04.edf", "Cz"), real_blink(), real_muscle()
    head(
        "Band (Hz)", "Estimator", "10 µV, 2 Hz below", "10 µV, 2 Hz above",
        "10 µV at 10 Hz", "100 µV blink, peak", "20 µV muscle",
    )  # fmt: skip
    for band in PRESET_BANDS:
        sines = [sine(hz, 10, 8, RATE) for hz in (band[0] - 2, band[1] + 2, 10)]
        estimators = {"zero-phase": [lambda x, band=band: true_envelope(x, RATE, band)]}
        estimators["1 s FFT"] = [lambda x, band=band: windowed(x, 0, band)]
        for delay in (0.0, 0.1, 0.2):
            trackers = [EnvelopeTracker(RATE, band, delay).fit(x[:FIT]) for x in people]
            estimators[f"{1000 * delay:.0f} ms"] = [linear_part(tracker) for tracker in trackers]
        for name, each in estimators.items():
            readings = [
                [*(read(x)[-4 * RATE : -RATE].mean() for x in sines), read(blink).max(),
                 read(muscle)[RATE:].mean()]
                for read in each
            ]  # fmt: skip
            cells = [f"{value:.1f}" for value in np.mean(readings, axis=0)]
            cells[0] = cells[0] if band[0] > 2 else "-"
            row(f"{band[0]}-{band[1]}", name, *cells)


def linear_part(tracker):
    """Scaled up and back, so that the fit's constant allowance does not count as a leak."""

    def read(x):
        tracker.reset()
        return tracker.process(1e4 * x) / 1e4

    return read


def cost():
    head("Rate (Hz)", "Fit to 3 min (ms)", "One 40 ms hop (µs)")
    for rate in (256, 1000, 4800):
        x, tracker = noise(180, rate)[:, 0], EnvelopeTracker(rate, ALPHA, 0.1)
        start = time.process_time()
        tracker.fit(x)
        middle = time.process_time()
        for _ in range(5000):
            tracker.process(x[: rate // 25])
        hop = (time.process_time() - middle) / 5000
        row(str(rate), f"{1e3 * (middle - start):.0f}", f"{1e6 * hop:.0f}")


if __name__ == "__main__":
    reached = dict(zip(DELAYS, accuracy(), strict=True))
    leaks()
    cost()
    sys.exit(0 if reached[0.0] >= 0.60 and reached[0.1] >= 0.90 else 1)
