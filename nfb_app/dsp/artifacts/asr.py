"""Artifact subspace reconstruction (ASR), one update at a time.

Clean EEG shows how large each spatial pattern usually is. Patterns that grow far beyond that are
dropped, and rebuilt from the others. The artifact must be seen before it can be removed, so the
caller applies each correction to samples that are a little older than those that led to it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from nfb_app.eeg.stream import Array

WINDOW_S = 0.5
# In SDs of a pattern's size in clean EEG. Lower values remove EEG too. With this weighting and
# calibration, 7 removes about as much as EEGLAB's default of 20 does with its own.
CUTOFF = 7.0
_MOST_DROPPED = 0.66  # of the patterns


@dataclass(frozen=True)
class AsrCalibration:
    mixing: Array  # the square root of clean EEG's covariance
    limits: Array  # (patterns, channels): each pattern times the largest RMS that is still EEG


def weighting(rate: float) -> Array:
    """A broad dip around 7 Hz, so that a burst of theta or alpha is not taken for an artifact."""
    centre = 2 * rate * np.tan(np.pi * 7 / rate)
    width = centre / 0.3
    zeros, poles = [1, 0.3 * width, centre**2], [1, width, centre**2]
    return np.asarray(signal.tf2sos(*signal.bilinear(zeros, poles, rate)))


def window_length(rate: float, n_channels: int) -> int:
    return max(round(WINDOW_S * rate), round(1.5 * n_channels))


def calibrate_asr(weighted: Array, rate: float) -> AsrCalibration:
    """Calibrates ASR on mostly clean (samples, channels), high-passed and through `weighting`."""
    length = window_length(rate, weighted.shape[1])
    windows = weighted[: len(weighted) // length * length].reshape(-1, length, weighted.shape[1])
    covariances = windows.transpose(0, 2, 1) @ windows / length
    usual = covariances.mean(axis=0)
    for _ in range(20):  # toward the geometric median, which an artifact cannot pull far
        distances = np.linalg.norm(covariances - usual, axis=(1, 2))
        usual = np.average(covariances, axis=0, weights=1 / (distances + 1e-12))
    powers, patterns = np.linalg.eigh(usual)
    sizes = np.sqrt(((windows @ patterns) ** 2).mean(axis=1))
    middle = np.median(sizes, axis=0)
    # Artifacts only add to a size, so the lower half shows the spread of clean EEG.
    spread = middle - np.percentile(sizes, 15.87, axis=0)
    mixing = (patterns * np.sqrt(np.abs(powers))) @ patterns.T
    return AsrCalibration(mixing, (middle + CUTOFF * spread)[:, None] * patterns.T)


def asr_correction(calibration: AsrCalibration, window: Array) -> Array | None:
    """The matrix that gives what to add to high-passed samples, as `samples @ matrix`.

    `window` holds the latest weighted samples. None if they need no correction.
    """
    powers, patterns = np.linalg.eigh(window.T @ window / len(window))
    keep = powers < ((calibration.limits @ patterns) ** 2).sum(axis=0)
    keep[: len(keep) - round(_MOST_DROPPED * len(keep))] = True
    if keep.all():
        return None
    kept, mixing = patterns[:, keep].T, calibration.mixing
    rebuild = mixing @ np.linalg.pinv(kept @ mixing, 1e-6) @ kept
    return np.asarray(rebuild.T - np.eye(len(keep)))
