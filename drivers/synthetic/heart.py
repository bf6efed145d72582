"""The simulated participant's heart, which speeds up and slows down with the breath."""

import math
from collections.abc import Sequence

import numpy as np

from nfb_app.eeg.channels import Channel
from nfb_app.eeg.intent import Intent
from nfb_app.eeg.stream import Array

RESONANCE = 5.5  # the breaths a minute at which the heart rate swings most
_FREE_BREATHING = 14.0
_RESTING_RATE = 68.0
# Each wave of a beat: its time after the beat begins, its width in seconds, and its height.
_WAVES = {
    "ecg": ((0.1, 0.022, 110), (0.23, 0.008, -120), (0.255, 0.01, 1000), (0.28, 0.009, -220),
            (0.5, 0.045, 260)),
    "ppg": ((0.55, 0.06, 700), (0.68, 0.1, 450), (0.9, 0.13, 300)),
}  # fmt: skip
_BEAT_LASTS_S = 1.6


class Heart:
    def __init__(self, channels: Sequence[Channel], rate: float, rng: np.random.Generator) -> None:
        self._columns = {i: c.type for i, c in enumerate(channels) if c.type in _WAVES}
        self._rate, self._rng = rate, rng
        self._sample = 0
        self._beats = [0.0]
        self._breath = self._wander = self._shift = self._wanted_shift = 0.0
        self._breathing, self._depth = _FREE_BREATHING, 1.0

    def follow(self, intent: Intent, skill: float) -> None:
        wishes = {goal.kind: goal.direction for goal in intent.goals}
        variability = wishes.get("heart_variability", 0)
        self._breathing = intent.breathing or (RESONANCE if variability > 0 else _FREE_BREATHING)
        self._depth = 1 + 0.7 * skill * variability
        self._wanted_shift = 10 * skill * wishes.get("heart_rate", 0)

    def add_to(self, samples: Array) -> None:
        if not self._columns:
            return
        time = (self._sample + np.arange(len(samples))) / self._rate
        self._sample += len(samples)
        while self._beats[-1] < time[-1]:
            self._beats.append(self._beats[-1] + self._next_interval())
        self._beats = [beat for beat in self._beats if beat > time[0] - _BEAT_LASTS_S]
        since = time[:, None] - self._beats
        for column, kind in self._columns.items():
            for at, width, height in _WAVES[kind]:
                samples[:, column] += height * np.exp(-0.5 * ((since - at) / width) ** 2).sum(1)

    def _next_interval(self) -> float:
        swing = self._depth * (2 + 6 / (1 + ((self._breathing - RESONANCE) / 0.8) ** 2))
        self._wander = 0.9 * self._wander + 0.5 * self._rng.standard_normal()
        self._shift += 0.3 * (self._wanted_shift - self._shift)
        interval = 60 / (
            _RESTING_RATE + self._shift + self._wander + swing * math.sin(self._breath)
        )
        self._breath += 2 * math.pi * interval * self._breathing / 60
        return interval
