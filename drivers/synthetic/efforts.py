"""What the simulated participant does to the EEG to reach a goal."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import signal

from nfb_app.dsp.filters import Filter
from nfb_app.eeg.channels import find_channel
from nfb_app.eeg.intent import Goal
from nfb_app.eeg.stream import Array

from .head import SimulatedHead

FOLLOW = 0.5  # the share of the way to a new intent that one stretch covers
_MUSCLE_HZ = 30.0
_INFRA_SLOW_HZ = 0.1


class Effort(ABC):
    """Works toward one goal, as hard as `wanted` says, from 0 to 1."""

    wanted = _level = 0.0

    @property
    def is_over(self) -> bool:
        return self.wanted == 0 and self._level < 1e-3

    def change(self, brain: Array, ramp: Array) -> Array:
        """What to add to this stretch of the EEG."""
        step = FOLLOW * (self.wanted - self._level)
        level = self._level + ramp * step
        self._level += step
        return self._change(brain, level)

    @abstractmethod
    def _change(self, brain: Array, level: Array) -> Array: ...


def make_effort(
    goal: Goal, head: SimulatedHead, rate: float, rng: np.random.Generator
) -> Effort | None:
    """Makes the simulated brain's effort toward a goal, or None if the goal takes none."""
    if goal.kind == "entropy":  # EEG is the less regular the weaker its rhythms are
        return _Band(Goal("band", goal.sites, -goal.direction, (0.5, 16.0)), head, rate)
    if goal.kind == "potential":
        return _Potential(goal, head)
    if goal.kind == "coupling":
        return _Coupling(goal, head, rate, rng)
    if goal.kind == "map":
        return _Map(goal, head, rate)
    if goal.kind == "drift":
        return _Drift(goal, head, rate)
    if goal.kind == "band" and goal.band[1] <= _INFRA_SLOW_HZ:
        return _SlowWave(goal, head, rate) if goal.direction > 0 else None
    # A loose jaw is enough to keep the muscle band low.
    if goal.kind == "band" and (goal.direction > 0 or goal.band[0] < _MUSCLE_HZ):
        return _Band(goal, head, rate)
    return None


class _Potential(Effort):
    def __init__(self, goal: Goal, head: SimulatedHead) -> None:
        self._pattern = 30.0 * goal.direction * head.near(goal.sites)

    def _change(self, brain: Array, level: Array) -> Array:
        return level * self._pattern


class _Drift(Effort):
    """Keeps the potential moving, since an infra-slow filter forgets one that stands still."""

    def __init__(self, goal: Goal, head: SimulatedHead, rate: float) -> None:
        self._pattern = goal.direction * head.near(goal.sites)
        self._rate, self._uv = rate, 0.0

    @property
    def is_over(self) -> bool:
        return super().is_over and self._uv < 0.1

    def _change(self, brain: Array, level: Array) -> Array:
        # It rises by up to 3 µV a second, and sinks back within a minute or so at rest.
        pull = 3.0 * level if self.wanted else np.full_like(level, -self._uv / 20)
        course = self._uv + np.cumsum(pull, axis=0) / self._rate
        self._uv = float(course[-1, 0])
        return course * self._pattern


class _SlowWave(Effort):
    def __init__(self, goal: Goal, head: SimulatedHead, rate: float) -> None:
        self._pattern = 60.0 * head.near(goal.sites)
        self._turn, self._sample = np.pi * sum(goal.band) / rate, 0

    def _change(self, brain: Array, level: Array) -> Array:
        samples = self._sample + np.arange(len(level))[:, None]
        self._sample += len(level)
        return np.asarray(level * np.sin(self._turn * samples) * self._pattern)


class _Band(Effort):
    """Turns a band up or down at the goal's sites."""

    def __init__(self, goal: Goal, head: SimulatedHead, rate: float) -> None:
        self._filter = Filter(_band_section(rate, goal.band), len(head.channels))
        self._pattern = (1.7 if goal.direction > 0 else -0.95) * head.near(goal.sites)

    def _change(self, brain: Array, level: Array) -> Array:
        return level * self._pattern * self._filter.process(brain)


class _Coupling(Effort):
    """Adds a rhythm at two places: the same one a quarter cycle apart, or two unrelated ones."""

    def __init__(
        self, goal: Goal, head: SimulatedHead, rate: float, rng: np.random.Generator
    ) -> None:
        self._rng, self._shared = rng, goal.direction > 0
        self._patterns = np.array([head.near(goal.sites), head.near(goal.partners)])
        half_width = (goal.band[1] - goal.band[0]) / 2
        self._slow = Filter(signal.butter(2, half_width, fs=rate, output="sos"), 4)
        self._slow.process(np.zeros((1, 4)))
        self._uv = 18.0 * np.sqrt(rate / (2 * half_width))
        self._turn, self._sample = np.pi * sum(goal.band) / rate, 0

    def _change(self, brain: Array, level: Array) -> Array:
        samples = self._sample + np.arange(len(level))[:, None]
        self._sample += len(level)
        noise = self._slow.process(self._rng.standard_normal((len(level), 4)))
        waves = noise.view(np.complex128) * np.exp(1j * self._turn * samples)
        pair = np.c_[waves[:, 0].real, waves[:, 0 if self._shared else 1].imag]
        return np.asarray(self._uv * level * pair @ self._patterns)


class _Map(Effort):
    """Turns up or down whatever has the shape of one scalp map, around alpha.

    In every band at once, that would be a change of gain.
    """

    def __init__(self, goal: Goal, head: SimulatedHead, rate: float) -> None:
        self._filter = Filter(_band_section(rate, (7.0, 13.0)), 1)
        self._map = np.zeros(len(head.channels))
        for site, weight in zip(goal.sites, goal.weights, strict=True):
            if (column := find_channel(head.channels, site)) is not None:
                self._map[column] = weight
        self._map /= np.linalg.norm(self._map) or 1.0
        self._gain = 2.0 if goal.direction > 0 else -1.0

    def _change(self, brain: Array, level: Array) -> Array:
        return self._gain * level * self._filter.process(brain @ self._map[:, None]) * self._map


def _band_section(rate: float, band: tuple[float, float]) -> Array:
    """First order, so that it is in phase with its input and can be added or taken away."""
    # Somewhat wider than asked, or a rhythm at the band's edge would hardly move.
    high = min(max(1.08 * band[1], 0.2), 0.49 * rate)
    low = min(max(0.92 * band[0], 0.1), 0.9 * high)
    return np.asarray(signal.butter(1, (low, high), "bandpass", fs=rate, output="sos"))
