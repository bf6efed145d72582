"""Reads the WFDB records of the test data, and scores beats against others."""

import numpy as np
from scipy.io import loadmat

from nfb_app.dsp.heart.beats import BeatDetector

NORMAL = 1


def record_100(data):
    """Lead MLII in µV at 360 Hz, and the time and code of each beat that its authors marked."""
    packed = np.fromfile(data / "ecg" / "100.dat", np.uint8).reshape(-1, 3).astype(int)
    ecg = (packed[:, 0] + 256 * (packed[:, 1] & 15) - 1024) * 5.0
    words = iter(np.fromfile(data / "ecg" / "100.atr", "<u2").tolist())
    sample, beats = 0, []
    for word in words:
        code, number = word >> 10, word & 1023
        if code == 63:  # text follows
            for _ in range((number + 1) // 2):
                next(words)
        elif code < 59:
            sample += number
            if 1 <= code <= 13:
                beats.append((sample / 360, code))
    return ecg, *np.array(beats).T


def record_a103l(data):
    """Lead II in µV and the pulse, at 250 Hz."""
    values = loadmat(data / "ecg" / "a103l.mat")["val"].astype(float)
    return values[0] / 7.247, values[2]


def find_beats(x, rate, pulse=False):
    return BeatDetector(rate, pulse).process(np.asarray(x, float))


def match(true, found, within=0.15):
    """For each true time, the index of the found one within `within` of it, or -1."""
    found = np.asarray(found)
    nearest = np.array([np.abs(found - time).argmin() for time in true])
    return np.where(np.abs(found[nearest] - true) <= within, nearest, -1)
