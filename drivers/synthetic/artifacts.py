"""All in the simulated recording that is not brain: offsets, mains, blinks, muscle, pops."""

import numpy as np
from scipy import signal

from nfb_app.dsp.filters import design
from nfb_app.eeg.intent import Intent
from nfb_app.eeg.stream import Array

from .head import SimulatedHead

_BLINK_UV = 420.0  # at the EOG
_ARM_UV = 4.0  # at rest
_DELIBERATE_BLINK_S = 1.5
_POOR_SITES = ("O2", "F3", "P3", "F4")


class SimulatedArtifacts:
    def __init__(
        self,
        head: SimulatedHead,
        rate: float,
        mains: float | None,
        noisy: bool,
        rng: np.random.Generator,
    ) -> None:
        self._head, self._rate, self._rng = head, rate, rng
        count = len(head.channels)
        self._offsets = rng.uniform(-1, 1, count) * (20_000 if noisy else 2_000)
        self._mains_step = 2 * np.pi * (mains or 0.0) / rate
        self._mains_uv = rng.uniform(0.6, 1.4, count) * (25 if noisy else 3)
        self._hiss_uv = np.where(head.emg, _ARM_UV, 1.5 if noisy else 0.6)
        self._drift_step = 2 * np.pi * rng.uniform(0.01, 0.12, 3) / rate
        self._drift_uv = rng.standard_normal((3, count)) * (30 if noisy else 1)
        self._poor = _poor_electrode(head)
        if noisy:
            self._mains_uv[self._poor] *= 10
            self._hiss_uv[self._poor] *= 3
        self._blink, self._jaw = head.blink(), head.jaw()
        self._muscle_band = design(rate, highpass=25, lowpass=150)
        # Mean seconds between events.
        self._every = {"blink": 16.0, "muscle": 400.0, "arm": 150.0}
        if noisy:
            self._every = {"blink": 6.0, "muscle": 20.0, "arm": 30.0, "pop": 25.0, "movement": 60.0}
        self._intent = Intent()
        self._due = {kind: self._wait(kind) for kind in self._every}
        self._coming = np.zeros((0, count))  # the rest of the events that have begun
        self._sample = 0

    def follow(self, intent: Intent) -> None:
        if intent.blink and not self._intent.blink:
            self._due["blink"] = min(self._due["blink"], self._sample + round(0.7 * self._rate))
        self._intent = intent
        # The arm lies quieter at a task than in the baseline.
        self._hiss_uv[self._head.emg] = _ARM_UV * (0.8 if intent.goals or intent.hand else 1.0)

    def advance(self, size: int) -> Array:
        samples = np.arange(self._sample, self._sample + size)[:, None]
        out: Array = self._rng.standard_normal((size, len(self._offsets))) * self._hiss_uv
        out += np.sin(samples * self._mains_step) * self._mains_uv + self._offsets
        out += np.sin(samples * self._drift_step) @ self._drift_uv
        for kind, due in self._due.items():
            if due < self._sample + size:
                if kind != "blink" or not self._intent.eyes_closed:
                    self._begin(self._event(kind), max(0, due - self._sample))
                self._due[kind] = due + self._wait(kind)
        if len(self._coming):
            out[: len(self._coming)] += self._coming[:size]
            self._coming = self._coming[size:]
        self._sample += size
        return out

    def _wait(self, kind: str) -> int:
        if kind == "blink" and self._intent.blink:
            return round(_DELIBERATE_BLINK_S * self._rng.uniform(0.85, 1.15) * self._rate)
        return round((1 + self._rng.gamma(2, (self._every[kind] - 1) / 2)) * self._rate)

    def _begin(self, event: Array, delay: int) -> None:
        coming = np.zeros((max(len(self._coming), delay + len(event)), event.shape[1]))
        coming[: len(self._coming)] = self._coming
        coming[delay : delay + len(event)] += event
        self._coming = coming

    def _event(self, kind: str) -> Array:
        size = self._rng.uniform(0.85, 1.2)
        if kind == "blink":  # the lid falls faster than it rises
            time = self._time(0.5) / 0.11
            return _BLINK_UV * size * time**4 * np.exp(4 * (1 - time)) * self._blink
        if kind == "pop":
            where = self._poor if self._rng.random() < 0.6 else self._rng.integers(len(self._jaw))
            pattern = (np.arange(len(self._jaw)) == where) * self._rng.choice((-300.0, 300.0))
            return np.asarray(size * np.exp(-self._time(2.0) / 0.25) * pattern)
        seconds = self._rng.uniform(0.5, 1.2)
        swell = np.sin(np.pi * self._time(seconds) / seconds)
        if kind == "movement":
            sway = self._rng.normal(350, 120, len(self._jaw)) * self._head.brain
            return np.asarray(size * swell**2 * sway)
        noise = self._rng.standard_normal((len(swell), len(self._jaw)))
        noise = signal.sosfilt(self._muscle_band, noise, axis=0)
        pattern = self._head.emg if kind == "arm" else self._jaw
        burst: Array = 50 * size * np.sqrt(swell) * noise / noise.std() * pattern
        return burst

    def _time(self, seconds: float) -> Array:
        return np.arange(int(seconds * self._rate))[:, None] / self._rate


def _poor_electrode(head: SimulatedHead) -> int:
    names = [channel.name for channel in head.channels]
    return next((names.index(site) for site in _POOR_SITES if site in names), len(names) - 1)
