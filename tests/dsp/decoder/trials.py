"""Runs through the engine that the tests and the benchmark of artifacts share."""

import numpy as np

from nfb_app import load_protocol, run_offline
from nfb_app.eeg.recording import Recording
from nfb_app.schema.loading import parse_protocol
from tests.dsp import signals

BLINK_PROBE = """\
format: 1
name: Blink probe
parameters: {learn: true}
update: 20 ms
signals:
  front: {site: Fpz}
  back: {sites: [O1, Oz, O2]}
features:
  forehead: {potential: front, window: 50 ms}
  alpha: {band_power: back, band: [8, 13], window: 2 s, every: 1 s}
schedule:
  - when: $learn
    calibration: {duration: 20 s, learn: blinks}
  - record: {duration: 5 min}
"""


def lost(frames):
    return np.mean([bool(frame.shown.artifacts) for frame in frames])


def unguarded(protocol):
    """With no artifact detection."""
    off = dict.fromkeys(("blink", "muscle", "movement", "pop"))
    return protocol.model_copy(update={"artifacts": protocol.artifacts.model_copy(update=off)})


def blink_removal(eeglab):
    """By what share blinks at FPz shrink, and occipital alpha power changes.

    The 20 s with most blinks are the calibration, and the first 160 s are judged.
    """
    x = eeglab.read()
    joined = Recording.from_array(
        eeglab.info, np.vstack([x[161 * 128 : 181 * 128], x[: 160 * 128]])
    )
    peaks = [round(50 * at) for at in signals.EEGLAB_BLINKS if at < 160]
    results = []
    for learn in (True, False):
        frames = run_offline(parse_protocol(BLINK_PROBE, {"learn": learn}), joined)[1000:]
        forehead, alpha = np.array([list(f.shown.features.values()) for f in frames]).T
        heights = [signals.blink_height(forehead, 50, [peak]) for peak in peaks]
        results.append([np.mean(heights), alpha[200:].mean()])
    blink, alpha = np.divide(*results)
    return 1 - blink, alpha - 1


def reward_with(name, x, intruder, size=1.0):
    """A preset's share of reward, with artifact detection off, on 90 s of Cz at 160 Hz.

    The intruder starts after the baseline. Its RMS is `size` times that of the EEG.
    """
    x = x[: 90 * 160].copy()
    rms = size * x.std()
    added = {
        None: np.zeros(50 * 160),
        "theta": signals.sine(6, rms * np.sqrt(2), 50, 160),
        "alpha": signals.sine(10, rms * np.sqrt(2), 50, 160),
        "muscle": signals.muscle(0, 50, rms, 50, 160),
    }
    x[40 * 160 :] += added[intruder]
    protocol = unguarded(load_protocol(name, {"baseline": "40 s"}))
    frames = run_offline(protocol, Recording.from_array(signals.stream(["Cz"], 160), x[:, None]))
    return np.mean([frame.shown.reward for frame in frames if frame.time > 41])
