"""Two richer estimators on the envelope's measure: `python -m benchmarks.envelope_rivals`

One corrects the tracker from other channels. The other forecasts with an autoregressive model, the
steady state of a Kalman filter, and then applies the zero-phase filter.
"""

import numpy as np
from scipy import signal

from benchmarks.envelope import ALPHA, DATA, FIT, RATE
from nfb_app import read_recording
from nfb_app.dsp import EnvelopeTracker
from tests.dsp.signals import envelope_score

OTHERS = ("Oz", "O1", "O2", "POz", "CPz", "P3", "P4", "Cz", "C3", "C4", "Fz")
BAND = signal.butter(4, ALPHA, "bandpass", fs=RATE, output="sos")
HIGHPASS = signal.butter(2, 1, "highpass", fs=RATE, output="sos")


def past(x, count):
    """A row for each sample, newest first."""
    return np.lib.stride_tricks.sliding_window_view(np.r_[np.zeros(count - 1), x], count)[:, ::-1]


def with_other_channels(eeg, delay):
    x, clean = eeg[:, 0], signal.sosfilt(HIGHPASS, eeg, axis=0)
    tracker = EnvelopeTracker(RATE, ALPHA, delay).fit(x[:FIT])
    real, imaginary = tracker._taps.weights[:, ::-1]
    own = signal.lfilter(real + 1j * imaginary, 1, tracker._before.process(x[:, None])[:, 0])
    truth = np.roll(signal.hilbert(signal.sosfiltfilt(BAND, x[:FIT])), round(delay * RATE))
    shared = clean[:FIT, 0] @ clean[:FIT, 1:] / (clean[:FIT, 0] @ clean[:FIT, 0])
    news = clean[:, 1:] - np.outer(clean[:, 0], shared)
    inputs = np.hstack([past(one / one[:FIT].std(), 12) for one in news.T])
    fit = slice(2 * RATE, FIT - RATE)
    ridge = inputs[fit].T @ inputs[fit] + 0.1 * FIT * np.eye(inputs.shape[1])
    weights = np.linalg.solve(ridge, inputs[fit].T @ (truth - own[:FIT])[fit])
    return np.sqrt(np.abs(own + inputs @ weights) ** 2 + tracker._taps.unseen)


def with_forecast(eeg, delay, order=40):
    x = signal.sosfilt(HIGHPASS, eeg[:, 0])
    model = np.linalg.lstsq(past(x, order)[order : FIT - 1], x[order + 1 : FIT])[0]
    ideal = signal.hilbert(signal.sosfiltfilt(BAND, signal.unit_impulse(2001, "mid")))
    now, state = 1000 - round(delay * RATE), np.eye(order)
    taps = ideal[now : now + 240].copy()
    for ahead in range(1, RATE):
        state = np.vstack([model @ state, state[:-1]])
        taps[:order] += ideal[now - ahead] * state[0]
    return np.abs(signal.lfilter(taps, 1, x))


if __name__ == "__main__":
    files = sorted(DATA.glob("eegmmidb/*/*R04.edf"))
    people = [read_recording(file).read(channels=["Pz", *OTHERS]) for file in files]
    for estimator in (with_other_channels, with_forecast):
        for delay in (0.0, 0.1):
            r = [envelope_score(estimator(eeg, delay), eeg[:, 0], RATE, delay) for eeg in people]
            print(f"{estimator.__name__}, {1000 * delay:.0f} ms: {np.mean(r):.3f}")
