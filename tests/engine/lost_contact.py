"""Faults of an electrode, and runs with them, that the tests and the benchmark of contact share."""

from dataclasses import replace

import numpy as np

from nfb_app import load_protocol, read_recording
from nfb_app.engine.engine import Engine
from nfb_app.engine.setup import Setup
from nfb_app.live.checks.preflight import run_preflight


def dead(size=0.3):
    return lambda x, rate, rng: 500 + size * rng.normal(size=x.shape)


def loose(hum=100, size=2, hertz=50):
    def make(x, rate, rng):
        wave = np.sin(2 * np.pi * hertz * np.arange(len(x)) / rate)[:, None]
        return hum * rng.uniform(0.7, 1.3, x.shape[1]) * wave + size * rng.normal(size=x.shape)

    return make


def white(size=15):
    return lambda x, rate, rng: size * rng.normal(size=x.shape)


def gain(factor=2):
    return lambda x, rate, rng: x[0] + factor * (x - x[0])


def samples(path, sites=None, seconds=None):
    """(data, info) of a recording, without the zeros at the end of some files."""
    recording = read_recording(path)
    info = recording.info
    stop = recording.n_samples - round(2 * info.rate)
    x = recording.read(0, min(stop, round((seconds or 1e6) * info.rate)))
    if sites:
        columns = [info.names.index(site) for site in sites]
        x, info = x[:, columns], replace(info, channels=tuple(info.channels[c] for c in columns))
    return np.array(x, dtype=float), replace(info, n_samples=None)


def spoiled(x, info, fault, start, stop=None, sites=None, seed=0):
    """With the fault in place of these sites' EEG, or of all of it, between two times."""
    eeg = [c for c, channel in enumerate(info.channels) if channel.type == "eeg"]
    columns = [info.names.index(site) for site in sites] if sites else eeg
    span = slice(round(start * info.rate), stop and round(stop * info.rate))
    x = x.copy()
    x[span, columns] = fault(x[span][:, columns], info.rate, np.random.default_rng(seed))
    return x


def brisk(name, baseline=30, **more):
    """A shipped protocol with one long period of training, which begins as soon as it can."""
    known = load_protocol(name).parameters
    wanted = {"baseline": f"{baseline} s", "remove_blinks": False, "calibration": 8}
    return load_protocol(name, {k: v for k, v in wanted.items() if k in known} | more)


def run(protocol, x, info, **setup):
    """The engine after a headless run, and its Frames."""
    checked = run_preflight(protocol, info, x[: round(4 * info.rate)])
    setup = {"mains": checked.mains, "ignored": checked.ignored, "unattended": True} | setup
    engine = Engine(protocol, checked.info, Setup(**setup))
    return engine, engine.process(x)


def share(frames, of, start=0.0, stop=np.inf):
    """The share of the training Frames between two times for which `of(feedback)` holds."""
    chosen = [f for f in frames if f.phase == "trial" and start <= f.time < stop]
    return float(np.mean([bool(of(f.shown)) for f in chosen])) if chosen else 0.0


def reward(frames, start=0.0, stop=np.inf):
    return share(frames, lambda shown: shown.reward, start, stop)


def lost(frames, start=0.0, stop=np.inf):
    return share(frames, lambda shown: shown.artifacts, start, stop)
