"""Compares the reward of the `smr` preset with what hindsight says that it should have been."""

from dataclasses import replace

import numpy as np
from scipy import ndimage, signal

from nfb_app import load_protocol, run_offline
from nfb_app.dsp.artifacts.blinks import find_blinks

BASELINE = 55
LAGS = np.arange(0, 801, 25) / 1000
# The preset's own rule: band, percentile of the baseline, and whether it is trained up.
RULES = (((12, 15), 40, True), ((4, 7), 85, False), ((22, 30), 85, False))
# The preset as it is with one tracker, smoothing and a hold, and with blinks left in.
SMOOTHED = {
    "delay": "100 ms", "smoothing": "250 ms", "hold": "100 ms", "hysteresis": 0,
    "subtract_blinks": False, "update": "50 ms",
}  # fmt: skip


def with_samples(recording, samples, channels=None):
    """The recording with other samples, and only the named channels of them."""
    columns = [recording.info.names.index(name) for name in channels or recording.info.names]
    info = replace(recording.info, channels=tuple(recording.channels[c] for c in columns))
    kept = samples[:, columns]
    return type(recording)(info, len(kept), lambda start, stop: kept[start:stop])


def cz_alone(recording):
    return with_samples(recording, recording.read(), ["Cz"])


def training(recording, **parameters):
    protocol = load_protocol("smr", {"baseline": f"{BASELINE} s"} | parameters)
    return [frame for frame in run_offline(protocol, recording) if frame.phase == "trial"]


def hindsight(x, rate):
    """For each sample, whether zero-phase amplitudes averaged over ±125 ms meet the rule."""
    met = np.ones(len(x), bool)
    for band, percentile, up in RULES:
        passed = signal.sosfiltfilt(signal.butter(4, band, "bandpass", fs=rate, output="sos"), x)
        width = 2 * round(0.125 * rate) + 1
        amplitude = ndimage.uniform_filter1d(np.abs(signal.hilbert(passed)), width)
        threshold = np.percentile(amplitude[: round(BASELINE * rate)], percentile)
        met &= (amplitude >= threshold) == up
    return met


def agreement(recording, frames):
    """Phi at each of LAGS, over the Frames that are free of artifacts."""
    right = hindsight(recording.read(channels=["Cz"])[:, 0], recording.rate)
    clean = [frame for frame in frames if not frame.shown.artifacts]
    reward, newest = np.array([(f.shown.reward, f.sample - 1) for f in clean]).T
    return np.array(
        [np.corrcoef(reward, right[newest - round(lag * recording.rate)])[0, 1] for lag in LAGS]
    )


def onsets_a_second(frames):
    reward = np.array([frame.shown.reward for frame in frames], int)
    return np.sum(np.diff(reward) > 0) / (frames[-1].time - frames[0].time)


def time_lost(frames):
    return np.mean([bool(frame.shown.artifacts) for frame in frames])


def near(frames, times, after=0.7):
    """Which Frames could show something that happened at one of these times."""
    since = np.array([frame.time for frame in frames])[:, None] - np.asarray(times)
    return ((since > 0) & (since <= after)).any(axis=1)


def blink_times(recording, site="Fp1"):
    return find_blinks(recording.read(channels=[site])[:, 0], recording.rate) / recording.rate


def add_artifacts(recording, kind, size=1.0):
    """(recording, times): one artifact every 4 s of the training, on every channel.

    A blink is the person's own mean blink. A clench is 0.5 s of noise above 20 Hz with 20 µV RMS,
    and a movement one swing of 100 µV. `size` scales each.
    """
    samples, rate = recording.read().copy(), recording.rate
    length, generator = round(0.8 * rate), np.random.default_rng(0)
    taper = signal.windows.tukey(length, 0.3)[:, None]
    starts = (blink_times(recording) * rate).astype(int) - round(0.25 * rate)
    own = [
        samples[start : start + length] for start in starts if 0 <= start < len(samples) - length
    ]
    fast = signal.butter(2, 20, "highpass", fs=rate, output="sos")
    times = np.arange(BASELINE + 2, recording.duration - 8, 4)
    for time in times:
        if kind == "blink":
            mean = np.mean(own, axis=0)
            shape = mean - np.linspace(mean[0], mean[-1], length)
        elif kind == "clench":
            shape = signal.sosfilt(fast, generator.normal(size=(length, samples.shape[1])), axis=0)
            shape *= 20 / shape.std()
        else:
            shape = 100 * np.sin(np.linspace(0, 2 * np.pi, length))[:, None]
        start = round(time * rate)
        samples[start : start + length] += size * shape * taper
    return with_samples(recording, samples), times + 0.25
