"""The simulated participant's EEG, and how it answers to a task."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from nfb_app.dsp.filters import Filter
from nfb_app.eeg.channels import Channel
from nfb_app.eeg.intent import Goal, Intent
from nfb_app.eeg.stream import Array

from .artifacts import SimulatedArtifacts
from .efforts import FOLLOW, Effort, make_effort
from .head import SimulatedHead
from .heart import Heart

_STRETCH_S = 0.25  # samples are made this much at a time
_DENSITY_AT_10_HZ = 0.9  # of the background, in µV²/Hz


@dataclass(frozen=True)
class Rhythm:
    hz: float
    uv: float  # typical amplitude at its centre
    place: tuple[float, float]
    width: float
    wander: float  # SD of its frequency, in Hz
    eyes_closed: float = 1.0  # gain
    hand: int = 0  # the hand whose imagined movement suppresses it


_RHYTHMS = (
    Rhythm(10.0, 11.0, (0.0, -0.65), 0.36, 0.5, eyes_closed=2.4),  # alpha
    Rhythm(10.2, 5.0, (-0.3, -0.65), 0.25, 0.6, eyes_closed=2.0),
    Rhythm(9.8, 5.0, (0.3, -0.65), 0.25, 0.6, eyes_closed=2.0),
    Rhythm(9.6, 4.0, (-0.4, 0.45), 0.22, 0.6, eyes_closed=1.4),
    Rhythm(9.6, 4.0, (0.4, 0.45), 0.22, 0.6, eyes_closed=1.4),
    Rhythm(11.2, 11.0, (-0.4, -0.07), 0.19, 0.6, hand=1),  # mu
    Rhythm(11.2, 11.0, (0.4, -0.07), 0.19, 0.6, hand=-1),
    Rhythm(19.5, 4.5, (-0.38, 0.0), 0.19, 1.8, hand=1),  # motor beta
    Rhythm(19.5, 4.5, (0.38, 0.0), 0.19, 1.8, hand=-1),
    Rhythm(13.5, 3.5, (0.0, 0.0), 0.3, 0.7),  # SMR
    Rhythm(6.0, 6.0, (0.0, 0.25), 0.42, 0.8, eyes_closed=1.2),  # theta
    Rhythm(17.0, 2.5, (0.0, 0.3), 0.4, 2.0),  # frontal beta
)


class SimulatedPerson:
    def __init__(
        self, profile: str, channels: Sequence[Channel], rate: float, mains: float | None, seed: int
    ) -> None:
        self.rate, self.stretch = rate, round(_STRETCH_S * rate)
        self._responds = profile != "nonresponder"
        self._head = SimulatedHead(channels)
        # Each part draws from a generator of its own, so that adding one changes no other.
        generators = np.random.default_rng(seed % 2**64).spawn(5)
        self._rng, rhythms, artifacts, heart, self._effort_rng = generators
        self._heart = Heart(channels, rate, heart)
        self._ramp = np.arange(1, self.stretch + 1)[:, None] / self.stretch
        self._rhythms = _Rhythms(self._head, rate, self._ramp, rhythms)
        self._artifacts = SimulatedArtifacts(self._head, rate, mains, profile == "noisy", artifacts)
        self._mixing = self._head.background()
        self._pink = Filter(_pink_sections(rate), len(channels))
        self._pink.process(np.zeros((1, len(channels))))
        self._efforts: dict[Goal, Effort] = {}
        self._intent = Intent()

    def follow(self, intent: Intent) -> None:
        if intent == self._intent:
            return
        self._intent = intent
        self._artifacts.follow(intent)
        # Clear from the first block, and better with practice.
        skill = 1 - 0.42 * 0.78 ** max(0, intent.block - 1)
        self._rhythms.follow(intent.eyes_closed, intent.hand if self._responds else 0, skill)
        for effort in self._efforts.values():
            effort.wanted = 0.0
        if not self._responds:
            return
        self._heart.follow(intent, skill)
        for goal in intent.goals:
            working = self._efforts.get(goal)
            if working := working or make_effort(goal, self._head, self.rate, self._effort_rng):
                working.wanted = skill
                self._efforts[goal] = working

    def advance(self) -> Array:
        """The next stretch of samples, each of which a float32 holds exactly."""
        noise = self._rng.standard_normal((self.stretch, len(self._mixing)))
        brain = self._pink.process(noise) @ self._mixing + self._rhythms.advance()
        for goal, effort in list(self._efforts.items()):
            brain += effort.change(brain, self._ramp)
            if effort.is_over:
                del self._efforts[goal]
        self._heart.add_to(brain)
        brain += self._artifacts.advance(self.stretch)
        return brain.astype(np.float32).astype(np.float64)


class _Rhythms:
    """Oscillators whose frequencies wander and whose amplitudes wax and wane."""

    def __init__(
        self, head: SimulatedHead, rate: float, ramp: Array, rng: np.random.Generator
    ) -> None:
        self._rate, self._ramp, self._rng = rate, ramp, rng
        self._patterns = np.array([r.uv * head.around(r.place, r.width) for r in _RHYTHMS])
        self._hz = np.array([r.hz for r in _RHYTHMS]) * rng.uniform(0.97, 1.03)
        self._wander = np.array([r.wander for r in _RHYTHMS])
        self._phase = rng.uniform(0, 2 * np.pi, len(_RHYTHMS))
        self._swell = self._earlier = rng.standard_normal(len(_RHYTHMS))
        self._amplitude = self._gain = self._wanted = np.ones(len(_RHYTHMS))

    def follow(self, eyes_closed: bool, hand: int, skill: float) -> None:
        suppressed = 0.42 - 0.26 * skill
        self._wanted = np.array([
            (r.eyes_closed if eyes_closed else 1.0) * (suppressed if r.hand * hand > 0 else 1.0)
            for r in _RHYTHMS
        ])  # fmt: skip

    def advance(self) -> Array:
        swell, wander = self._rng.standard_normal((2, len(_RHYTHMS)))
        # Spindles of about two seconds, with an SD of 1. They even out within a short baseline.
        swell = 0.85 * self._swell - 0.45 * self._earlier + 0.724 * swell
        self._earlier, self._swell = self._swell, swell
        self._gain = self._gain + FOLLOW * (self._wanted - self._gain)
        before, self._amplitude = self._amplitude, self._gain * np.exp(0.4 * self._swell - 0.1)
        turn = (self._hz + self._wander * wander) * (2 * np.pi * len(self._ramp) / self._rate)
        waves = np.sin(self._phase + self._ramp * turn)
        waves *= before + self._ramp * (self._amplitude - before)
        self._phase = (self._phase + turn) % (2 * np.pi)
        return np.asarray(waves @ self._patterns)


def _pink_sections(rate: float) -> Array:
    """Alternating poles and zeros, which give white noise a density of about 1/f^1.3."""
    corners = 0.5 * 4.0 ** np.arange(6)
    poles, zeros = (np.exp(-2 * np.pi * hz / rate) for hz in (corners, 2.5 * corners))
    sections: Array = signal.zpk2sos(zeros, poles, 1.0)
    gain = abs(signal.sosfreqz(sections, [10.0], fs=rate)[1][0])
    sections[0, :3] *= np.sqrt(_DENSITY_AT_10_HZ * rate / 2) / gain
    return sections
