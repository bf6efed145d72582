"""Signals, short protocols and runs that tests of several layers share."""

import numpy as np
from scipy import signal

from nfb_app.eeg.channels import make_channels
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.engine import Engine
from nfb_app.engine.setup import Setup
from nfb_app.live.headless import run_visit
from nfb_app.live.visit import Visit
from nfb_app.schema.loading import load_protocol, parse_protocol

SIMPLE = """\
format: 1
name: Simple
parameters: {baseline: 6 s, trial: 4 s, trials: 3, intro: 1 s, above: 0}
signals:
  eeg: {site: Pz}
features:
  alpha: {band_power: eeg, band: [8, 12], window: 1 s}
  height: {formula: z(alpha)}
reward:
  - {feature: height, above: $above}
schedule:
  - instruction: {duration: $intro, text: Hello}
  - baseline: {duration: $baseline}
  - repeat: $trials
    steps:
      - rest: {duration: [0.5 s, 1.5 s]}
      - trial: {duration: $trial, sound: beep}
"""

_SHORT = {
    "baseline": "20 s", "blocks": 1, "trials": 4, "trial": "20 s", "rest": "2 s",
    "transfer_trials": 1, "calibration": 8, "block_rest": "2 s",
}  # fmt: skip


def simple(**parameters):
    return parse_protocol(SIMPLE, parameters)


def for_generator(protocol):
    """With `artifacts: {contact: off}`, for sines and other signals that are no EEG."""
    artifacts = protocol.artifacts.model_copy(update={"contact": "off"})
    return protocol.model_copy(update={"artifacts": artifacts})


def short(name, **more):
    """A shipped protocol cut to a minute or two."""
    known = load_protocol(name).parameters
    chosen = {key: value for key, value in _SHORT.items() if key in known}
    if name == "scp":
        del chosen["trial"]
    return load_protocol(name, chosen | more)


def stream(labels=("Pz",), rate=250, limit=None):
    return StreamInfo(float(rate), make_channels(labels, limit_uv=limit))


def background(seconds, rate=250, channels=1, seed=0):
    """About 8 µV of noise that falls with frequency, the same at any rate."""
    noise = np.random.default_rng(seed).normal(size=(round(seconds * rate), channels))
    sos = signal.butter(2, [1, 25], "bandpass", fs=rate, output="sos")
    return signal.sosfilt(sos, noise, axis=0) * 8 * np.sqrt(rate / 50)


def sine(seconds, hertz, amplitude, rate=250):
    time = np.arange(round(seconds * rate)) / rate
    return amplitude * np.sin(2 * np.pi * hertz * time)[:, None]


def engine_for(protocol, info=None, commands=(), donor=None, **setup):
    engine = Engine(protocol, info or stream(), Setup(**{"unattended": True} | setup), donor)
    for command in commands:
        engine.command(command)
    return engine


def trials(frames):
    return [frame for frame in frames if frame.phase == "trial"]


def reward_share(frames):
    return np.mean([frame.shown.reward for frame in trials(frames)])


def run_fast(protocol, source="synthetic:responder", **visit):
    return run_visit(Visit(protocol, source, **{"seed": 1, "fast": True} | visit))
