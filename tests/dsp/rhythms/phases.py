"""Scores estimates of phase against the phase that is known afterwards."""

import numpy as np
from scipy import signal, stats

from nfb_app.dsp.rhythms.phase import PhaseTracker


def true_phase(x, rate, band):
    """In degrees, by a symmetric FIR filter of 2 s and the Hilbert transform."""
    taps = signal.firwin(2 * round(rate) + 1, band, pass_zero=False, fs=rate)
    return np.angle(signal.hilbert(signal.fftconvolve(x - x.mean(), taps, "same")), deg=True)


def tracked(x, rate, band, ends, baseline=None, ahead=0.0):
    """The estimate once each count of samples in `ends` has arrived."""
    tracker = PhaseTracker(rate, band, [ahead])
    if baseline is not None:
        assert tracker.fit(baseline)
    found = []
    for part in np.split(x, ends)[:-1]:
        tracker.push(part)
        found.append(tracker.degrees()[0])
    return np.array(found)


def echt(x, rate, band, ends, seconds):
    from meegkit.phase import ECHT

    size = round(seconds * rate)
    windows = np.array([x[end - size : end] for end in ends]).T
    return np.angle(ECHT(*band, rate).fit_transform(windows - windows.mean(axis=0))[-1], deg=True)


def bias_and_sd(errors):
    return stats.circmean(errors, 180, -180), stats.circstd(errors, 180, -180)
