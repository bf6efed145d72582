"""Every sound, made from sines and noise. Free of Qt. Samples are float32 (count, 2)."""

import math
from functools import cache
from random import Random
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from nfb_app.schema.protocol.media import Cue, VoiceName

Samples = NDArray[np.float32]

# Each note is (start in seconds, MIDI key, seconds to fall to 1/e, loudness).
_CUES: dict[Cue, tuple[tuple[float, int, float, float], ...]] = {
    "reward": ((0, 79, 0.09, 0.8),),
    "success": ((0, 72, 0.2, 0.7), (0.11, 79, 0.32, 0.8)),
    "miss": ((0, 57, 0.16, 0.8),),
    "up": ((0, 72, 0.16, 0.7), (0.12, 76, 0.16, 0.7), (0.24, 79, 0.16, 0.7), (0.36, 84, 0.4, 0.8)),
    "down": ((0, 67, 0.22, 0.7), (0.26, 63, 0.22, 0.7), (0.52, 60, 0.42, 0.8)),
    "start": ((0, 74, 0.06, 0.9), (0.17, 74, 0.06, 0.9), (0.34, 81, 0.28, 1.0)),
    "stop": ((0, 55, 0.5, 1.0), (0, 62, 0.4, 0.6)),
    # They differ in pitch and rhythm as well as side, for one loudspeaker or one good ear.
    "left": ((0, 62, 0.24, 1.1),),
    "right": ((0, 81, 0.07, 1.0), (0.16, 81, 0.12, 1.0)),
    "end": ((0, 60, 0.7, 0.6), (0.2, 67, 0.7, 0.5), (0.4, 72, 0.7, 0.5), (0.6, 76, 0.8, 0.5)),
    "click": (),
}
_SIDES = {"left": -0.85, "right": 0.85}


def silence(count: int) -> Samples:
    return np.zeros((count, 2), np.float32)


def _hertz(key: float) -> float:
    return float(440 * 2 ** ((key - 69) / 12))


def _pan(side: float) -> Samples:
    angle = (side + 1) * math.pi / 4
    return np.array([math.cos(angle), math.sin(angle)], np.float32)


@cache
def _note(rate: int, key: int, decay: float, attack: float = 0.006) -> Samples:
    """A soft mallet on wood, in one channel. It starts and ends at exactly nothing."""
    time = np.arange(int(5 * decay * rate), dtype=np.float32) / rate
    phase, fall = math.tau * _hertz(key) * time, np.exp(-time / decay)
    wave = fall * (
        np.sin(phase) + fall * (0.25 * np.sin(2 * phase) + 0.08 * fall * np.sin(3 * phase))
    )
    edges = np.minimum(time / attack, 1) * np.minimum((time[-1] - time) / decay, 1)
    return np.asarray(wave * np.sin(edges * (math.pi / 2)) ** 2, np.float32)


@cache
def cue_samples(cue: Cue, rate: int) -> Samples:
    if cue == "click":  # 4 ms of 2 kHz: short enough to mark a phase of any EEG rhythm
        time = np.arange(round(0.004 * rate)) / rate
        pip = 0.5 * np.sin(math.tau * 2000 * time) * np.hanning(len(time))
        return np.asarray(pip[:, None] * _pan(0), np.float32)
    notes = [
        (int(at * rate), loud * _note(rate, key, decay)) for at, key, decay, loud in _CUES[cue]
    ]
    sound = silence(max(at + len(note) for at, note in notes))
    for at, note in notes:
        sound[at : at + len(note)] += 0.33 * note[:, None] * _pan(_SIDES.get(cue, 0.0))
    return sound


class Ringing:
    """Sounds that have started and not yet died away."""

    def __init__(self) -> None:
        self.sounds: list[Samples] = []

    def add(self, sound: Samples, delay: int = 0) -> None:
        self.sounds.append(np.concatenate([silence(delay), sound]) if delay else sound)

    def render(self, count: int) -> Samples:
        block = silence(count)
        for sound in self.sounds:
            block[: len(sound)] += sound[:count]
        self.sounds = [sound[count:] for sound in self.sounds if len(sound) > count]
        return block


class Instrument(Protocol):
    def render(self, count: int, pitch: float) -> Samples: ...


class Tone:
    """Glides from `low` Hz at pitch 0 to `high` Hz at 1, with the time constant `lag`."""

    def __init__(self, rate: int, low: float = 220, high: float = 880, lag: float = 0.04) -> None:
        self._rate, self._low, self._ratio, self._lag = rate, low, high / low, lag
        self._phase = 0.0
        self._pitch: float | None = None

    def render(self, count: int, pitch: float) -> Samples:
        start = pitch if self._pitch is None else self._pitch
        glide = pitch + (start - pitch) * np.exp(
            np.arange(1, count + 1) / (-self._lag * self._rate)
        )
        phase = self._phase + np.cumsum(math.tau * self._low / self._rate * self._ratio**glide)
        self._phase, self._pitch = phase[-1] % math.tau, glide[-1]
        # The ear finds the higher pitches louder.
        wave = (np.sin(phase) + 0.15 * np.sin(2 * phase)) * (0.17 - 0.06 * glide)
        return np.repeat(wave.astype(np.float32)[:, None], 2, axis=1)


class Breathing:
    """The pacer: a soft open fifth that rises and swells with the in-breath, and sinks again."""

    def __init__(self, rate: int) -> None:
        self._tones = Tone(rate, 196, 294, 0.12), Tone(rate, 294, 441, 0.12)
        self._rate, self._swell = rate, 0.0

    def render(self, count: int, pitch: float) -> Samples:
        fall = np.exp(np.arange(1, count + 1, dtype=np.float32) / (-0.12 * self._rate))
        swell = pitch + (self._swell - pitch) * fall
        self._swell = float(swell[-1])
        low, high = (tone.render(count, pitch) for tone in self._tones)
        return np.asarray((low + 0.4 * high) * (0.3 + 0.5 * swell[:, None]), np.float32)


class Music:
    """Slow broken chords under a wandering pentatonic tune. It waits while it is not heard."""

    _BEAT = 0.42
    _CHORDS = ((48, 55, 64), (45, 52, 60), (41, 53, 60), (43, 55, 62), (48, 55, 60), (41, 57, 64),
               (45, 57, 64), (43, 50, 62))  # fmt: skip
    _SCALE = (64, 67, 69, 72, 74, 76, 79, 81)

    def __init__(self, rate: int) -> None:
        self._rate = rate
        low = {key for chord in self._CHORDS for key in chord}
        self._low = {k: 0.1 * _note(rate, k, 0.9, 0.03)[:, None] * _pan(-0.3) for k in low}
        self._high = [0.13 * _note(rate, k, 0.55)[:, None] * _pan(0.3) for k in self._SCALE]
        self._dice = Random(1)
        self._ringing = Ringing()
        self._beat = self._due = 0
        self._degree = 3

    def render(self, count: int, pitch: float) -> Samples:
        while self._due < count:
            self._play(self._due)
            self._due += int(self._BEAT * self._rate)
        self._due -= count
        return self._ringing.render(count)

    def _play(self, delay: int) -> None:
        bar, beat = divmod(self._beat, 8)
        self._beat += 1
        chord = self._CHORDS[bar % len(self._CHORDS)]
        self._ringing.add(self._low[chord[(0, 1, 2, 1)[beat % 4]]], delay)
        phrase_ends = bar % 2 and beat > 4
        if not phrase_ends and self._dice.random() < (0.9 if beat % 2 == 0 else 0.35):
            moved = abs(self._degree + self._dice.choice((-2, -1, -1, 1, 1, 2)))
            self._degree = min(moved, 2 * (len(self._SCALE) - 1) - moved)
            self._ringing.add(self._high[self._degree], delay)


@cache
def _noise(rate: int, seconds: float, low: float, high: float, seed: int) -> Samples:
    """A band of noise with an RMS of 1. It is made from a spectrum, so it loops with no seam."""
    count = int(seconds * rate)
    hertz = np.fft.rfftfreq(count, 1 / rate)
    shape = hertz**2 / (hertz**2 + low**2) / (1 + (hertz / high) ** 2) / (1 + (hertz / 5000) ** 4)
    phases = np.random.default_rng(seed).random((2, len(hertz)), np.float32) * math.tau
    noise = np.fft.irfft(shape.astype(np.float32) * (np.cos(phases) + 1j * np.sin(phases)), count).T
    return np.ascontiguousarray(noise / noise.std(), np.float32)


def _looped(loop: Samples, start: int, count: int) -> Samples:
    first = start % len(loop)
    return loop.take(np.arange(first, first + count), axis=0, mode="wrap")


@cache
def _bubbles(rate: int) -> Samples:
    """A loop of short tones that rise."""
    bubbles, dice, time = silence(11 * rate), Random(2), np.arange(int(0.07 * rate)) / rate
    shape = np.sin(np.minimum(time / 0.004, 1) * math.pi / 2) ** 2 * (1 - time / time[-1]) ** 4
    for _ in range(700):
        hertz = 420 * 2 ** dice.uniform(0, 2.1)
        bubble = shape * np.sin(math.tau * hertz * time * (1 + dice.uniform(2, 7) * time))
        where = (dice.randrange(len(bubbles)) + np.arange(len(time))) % len(bubbles)
        loud = 0.02 + 0.16 * dice.random() ** 3
        bubbles[where] += loud * bubble[:, None] * _pan(dice.uniform(-0.8, 0.8))
    return bubbles


class Brook:
    """A brook: a light rush, and bubbles."""

    def __init__(self, rate: int) -> None:
        self._rush, self._bubbles = 0.028 * _noise(rate, 5, 500, 1800, 1), _bubbles(rate)
        self._at = 0

    def render(self, count: int, pitch: float) -> Samples:
        at, self._at = self._at, self._at + count
        return _looped(self._rush, at, count) + _looped(self._bubbles, at, count)


class Waves:
    """Surf: a deep swell about every nine seconds, and the hiss of foam just after it."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._deep, self._foam = _noise(rate, 6, 70, 380, 3), _noise(rate, 5, 500, 1500, 4)
        self._at = 0

    def render(self, count: int, pitch: float) -> Samples:
        at, self._at = self._at, self._at + count
        time = np.arange(at, at + count)[:, None] / self._rate
        turn = time * (math.pi / 9) + 0.5 * np.sin(time / 7.3) + 0.7
        swell, foam = 0.04 + 0.06 * np.sin(turn) ** 2, 0.004 + 0.03 * np.sin(turn - 0.35) ** 6
        sound = swell * _looped(self._deep, at, count) + foam * _looped(self._foam, at, count)
        return np.asarray(sound, np.float32)


def instruments(rate: int) -> dict[VoiceName, Instrument]:
    """Makes the instruments, and readies the cues too. The first call takes tenths of a second."""
    for cue in _CUES:
        cue_samples(cue, rate)
    return {
        "tone": Tone(rate),
        "music": Music(rate),
        "stream": Brook(rate),
        "waves": Waves(rate),
        "pacer": Breathing(rate),
    }
