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
