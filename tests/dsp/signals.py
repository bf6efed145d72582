"""Signals and measures that the tests and the benchmarks of signal processing share."""

import numpy as np
from scipy import signal

from nfb_app.dsp.artifacts.detector import KINDS, ArtifactDetector, ArtifactLimits
from nfb_app.dsp.artifacts.mains import detect_mains
from nfb_app.eeg.channels import make_channels
from nfb_app.eeg.stream import StreamInfo

HOP = 0.04
POSTERIOR = ["P3", "Pz", "P4", "PO3", "POz", "PO4", "O1", "Oz", "O2"]

# Seconds from start to end, model-labelled from plots of the traces.
OPENBCI = "openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt"
OPENBCI_BLINKS = [(4.25, 4.4), (4.9, 6.3), (15.35, 16.6), (79.6, 80.9)]
OPENBCI_CLENCHES = [
    (8.35, 9.4), (9.95, 11.1), (11.7, 12.4), (13.0, 14.1), (82.0, 82.7), (83.1, 83.9), (84.5, 85.1),
]  # fmt: skip
OPENBCI_ALPHA = (27.0, 75.0)
# Peaks at FPz, model-labelled likewise.
EEGLAB = "eeglab/eeglab_data.set"
EEGLAB_BLINKS = [4.1, 24.9, 42.9, 73.2, 92.1, 135.5, 162.5, 165.9, 168.2, 171.2, 179.5, 183.4, 224]


def stream(names, rate=256.0, limit_uv=None):
    return StreamInfo(rate, make_channels(names, limit_uv=limit_uv))


def sine(hz, amplitude, seconds, rate):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


def noise(seconds, rate, channels=1, seed=0):
    """About 10 µV, falling with frequency, and the same density at any rate."""
    white = np.random.default_rng(seed).standard_normal((round(seconds * rate), channels))
    pole = np.exp(-2 * np.pi * 4 / rate)
    return signal.lfilter([10 * np.sqrt(1 - pole**2)], [1, -pole], white, axis=0)


def blink(at, amplitude, seconds, rate):
    return amplitude * np.exp(-0.5 * ((np.arange(round(seconds * rate)) / rate - at) / 0.06) ** 2)


def muscle(start, stop, rms, seconds, rate):
    white = np.random.default_rng(1).standard_normal(round(seconds * rate))
    band = signal.butter(2, (20, min(150, 0.45 * rate)), "bandpass", fs=rate, output="sos")
    burst, time = signal.sosfilt(band, white), np.arange(len(white)) / rate
    return rms * burst / burst.std() * ((time >= start) & (time < stop))


def true_envelope(x, rate, band):
    """The Hilbert amplitude after a zero-phase Butterworth of order 4."""
    sections = signal.butter(4, band, "bandpass", fs=rate, output="sos")
    return np.abs(signal.hilbert(signal.sosfiltfilt(sections, x)))


def envelope_score(estimate, x, rate, delay, band=(8, 12)):
    """Pearson r with the delayed truth, from 60 to 118 s."""
    scored = np.arange(round(60 * rate), round(118 * rate))
    truth = true_envelope(x, rate, band)[scored - round(delay * rate)]
    return np.corrcoef(estimate[scored], truth)[0, 1]


class Flags:
    """What the detector says of a recording, hop by hop. A hop's time is that of its end."""

    def __init__(self, data, info, watched, limits=None, ignored=()):
        mains = detect_mains(data[: round(2 * info.rate)], info)
        detector = ArtifactDetector(info, watched, limits or ArtifactLimits(), mains, ignored)
        hop = round(HOP * info.rate)
        ends = np.arange(hop, len(data) + 1, hop)
        self.bits = np.array([detector.process(data[end - hop : end]) for end in ends])
        self.times = ends / info.rate

    def kinds(self, start=0.0, stop=np.inf):
        bits = np.bitwise_or.reduce(self.bits[(self.times >= start) & (self.times < stop)])
        return {kind for bit, kind in enumerate(KINDS) if bits >> bit & 1}

    def delay(self, start):
        return self.times[(self.times > start) & (self.bits > 0)][0] - start

    def lost(self, start=0.0, stop=np.inf, hold=0.5):
        held = np.convolve(self.bits, np.ones(1 + round(hold / HOP)))[: len(self.bits)] > 0
        return held[(self.times >= start) & (self.times < stop)].mean()


def blink_height(x, rate, times):
    """Of the average blink, from its highest to its lowest point."""
    reach = round(0.2 * rate)
    return np.ptp(np.mean([x[peak - reach : peak + reach] for peak in times], axis=0))


def band_power(x, rate, band):
    hz, density = signal.welch(x, rate, nperseg=round(2 * rate), axis=0)
    return density[(hz >= band[0]) & (hz <= band[1])].sum(axis=0) * hz[1]
