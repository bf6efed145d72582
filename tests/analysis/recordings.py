"""Made-up recordings whose measures are known."""

import numpy as np

from nfb_app.eeg.recording import Recording
from tests.support import background, sine, stream

RATE = 250


def eeg(seconds=40, channels=1, alpha=10.0, seed=0, rate=RATE):
    """Noise and a 10 Hz rhythm, whose power is alpha² / 2."""
    return background(seconds, rate, channels, seed) / 4 + sine(seconds, 10, alpha, rate)


def recording(samples, labels=("O1",), rate=RATE, **marks):
    return Recording.from_array(stream(labels, rate), np.asarray(samples), **marks)


def noise(shape, rms, band, rate=RATE, seed=0):
    """Even within a band in Hz, as muscle roughly is, and independent in each channel."""
    lines = np.fft.rfft(np.random.default_rng(seed).normal(size=shape), axis=0)
    hertz = np.fft.rfftfreq(shape[0], 1 / rate)
    lines[(hertz < band[0]) | (hertz > band[1])] = 0
    samples = np.fft.irfft(lines, shape[0], axis=0)
    return samples * rms / samples.std()
