"""Mixes what the Frames ask for into samples, without clicks. Free of Qt and of threads."""

import logging
import math
from pathlib import Path

import av
import numpy as np

from nfb_app.eeg.errors import InputError
from nfb_app.engine.frame import Frame, Look, Voice
from nfb_app.schema.protocol.media import Cue, VoiceName
from nfb_app.ui.screens.audio.synth import Ringing, Samples, cue_samples, instruments, silence
from nfb_app.ui.screens.video.decoding import Soundtrack, film_path
from nfb_app.ui.screens.video.playlist import Playlist, open_playlist

FilmPlace = tuple[float, float]  # seconds played, and the length of one pass

_STALE = 1.5  # seconds without a Frame after which continuous sound fades
# The time constants of the fades.
_LAGS: dict[VoiceName, float] = {
    "tone": 0.03,
    "music": 0.08,
    "stream": 0.2,
    "waves": 0.2,
    "pacer": 0.2,
}
_RISES = {"tone": 0.008, "music": 0.008}  # these mark a reward's start; the others cross-fade
_ADRIFT = 0.08  # seconds by which a film's sound may differ from its picture
_MOST_CUES = 8  # at one time
_ON_TIME = 0.005  # seconds by which a timed cue may be late without a warning
_KNEE = 0.7  # louder samples are bent to stay below 1

log = logging.getLogger(__name__)


def _share(value: float) -> float:
    return min(value, 1.0) if value > 0 else 0.0


class _Gain:
    """Follows its goal sample by sample."""

    def __init__(self, lag: float, rate: int, rise: float | None = None) -> None:
        self.value = 0.0
        self._falling, self._rising = lag * rate, (rise or lag) * rate

    def ramp(self, goal: float, count: int) -> Samples:
        samples = self._rising if goal > self.value else self._falling
        fall = np.exp(np.arange(1, count + 1, dtype=np.float32) / -samples)
        ramp = np.asarray(goal + (self.value - goal) * fall, np.float32)
        self.value = goal if abs(ramp[-1] - goal) < 1e-4 else float(ramp[-1])
        return ramp[:, None]


class _FilmSound:
    """Keeps a film's sound with its picture, fading around every jump."""

    def __init__(self, path: Path | None, rate: int) -> None:
        self.path = path
        self._broken: Path | None = None
        self._playlists: dict[Path, Playlist | None] = {}
        self._rate = rate
        self._track: Soundtrack | None = None
        self._mute: Path | None = None  # a film that has turned out to have no sound
        self._gate, self._volume = _Gain(0.004, rate), _Gain(0.1, rate)
        self._at = math.inf  # the track's place within the film
        self._place: FilmPlace | None = None
        self._wanted_volume = 0.0

    def follow(self, place: FilmPlace | None, volume: float) -> None:
        self._place, self._wanted_volume = place, volume

    @property
    def silent(self) -> bool:
        idle = self._place is None and not self._gate.value
        return idle or self.path in (None, self._broken, self._mute)

    def render(self, count: int) -> Samples | None:
        if self.path is None or self.silent:
            return None
        try:
            return self._render(self.path, count)
        except (InputError, av.FFmpegError, ValueError) as error:
            log.error("The video's sound stopped: %s", error)
            self._broken = self.path
            return None

    def _render(self, path: Path, count: int) -> Samples:
        seconds, in_step = count / self._rate, False
        if self._place is not None:
            played, length = self._place
            self._place = played + seconds, length
            path, at, length = self._locate(path, played, length)
            opened = self._track is not None and self._track.path == path
            in_step = opened and abs(at - self._at) < _ADRIFT
            if not in_step and not self._gate.value:
                if self._track is None or not opened:
                    self.close()
                    self._track = Soundtrack(path, self._rate)
                    self._mute = None if self._track.has_sound else path
                self._at, in_step = at, True
                self._track.seek(at)
            # A track can end at full loudness, so the gate closes just before the film does.
            in_step = in_step and self._at + seconds < length - 0.04
        assert self._track is not None
        self._at += seconds
        gain = self._gate.ramp(float(in_step), count) * self._volume.ramp(
            self._wanted_volume, count
        )
        return self._track.read(count) * gain

    def _locate(self, path: Path, played: float, length: float) -> tuple[Path, float, float]:
        if path not in self._playlists:
            self._playlists[path] = open_playlist(path)
        playlist = self._playlists[path]
        return playlist.locate(played) if playlist else (path, played % length, length)

    def close(self) -> None:
        if self._track is not None:
            self._track.close()
        self._track, self._gate.value = None, 0.0


class Mixer:
    def __init__(self, rate: int, video: Path | None = None) -> None:
        self.rate = rate
        self.hushed = False  # no continuous sound, as while the signal is lost
        self._instruments = instruments(rate)
        self._gains = {name: _Gain(lag, rate, _RISES.get(name)) for name, lag in _LAGS.items()}
        self._pitches = dict.fromkeys(self._instruments, 0.5)
        self._warned_late = False
        self._voices: dict[VoiceName, Voice] = {}
        self._cues = Ringing()
        self._film = _FilmSound(video, rate)
        self._master, self._volume = _Gain(0.02, rate), 0.0
        self._age = 0.0
        self._ending = False

    @property
    def silent(self) -> bool:
        """Whether `render` would give only zeros until the next Frame, and so can be left out."""
        faded = self._ending and not self._master.value
        sounding = any(gain.value or self._goal(name) for name, gain in self._gains.items())
        return faded or not (self._cues.sounds or sounding or not self._film.silent)

    def _goal(self, name: VoiceName) -> float:
        return 0.0 if self._quiet or name not in self._voices else _share(self._voices[name].gain)

    @property
    def _quiet(self) -> bool:
        return self.hushed or self._age > _STALE

    def follow(self, frame: Frame, film: FilmPlace | None = None, late: float = 0.0) -> None:
        """Starts the Frame's cues and aims for its voices. `film` is None unless one plays.

        `late` is how many seconds after the Frame the next sample will be heard.
        """
        shown, paused = frame.shown, frame.phase == "paused"
        self._volume = _share(frame.volume)
        if self.silent:  # no samples are being made that a ramp could run in
            self._master.value = self._volume
        self._age = 0.0
        self._voices = {} if paused else {voice.name: voice for voice in shown.voices}
        self._pitches |= {name: _share(voice.pitch) for name, voice in self._voices.items()}
        for cue in shown.cues:
            sound = cue_samples(cue, self.rate)
            # Frames that come in a burst must not stack one cue into a bang.
            fresh = not any(other is sound for other in self._cues.sounds)
            if fresh and (cue != "reward" or len(self._cues.sounds) < _MOST_CUES):
                self._cues.add(sound)
        for timed in shown.timed:
            self._start_timed(timed.cue, timed.after - late)
        if shown.film is not None:
            self._film.path = film_path(shown.film.path)
        self._film.follow(film and (film[0] + late, film[1]), _share((shown.look or Look()).volume))

    def _start_timed(self, cue: Cue, wait: float) -> None:
        if wait < -_ON_TIME and not self._warned_late:
            self._warned_late = True
            log.warning("A timed cue was played %.0f ms late; others may be too.", -1000 * wait)
        self._cues.add(cue_samples(cue, self.rate), round(max(0.0, min(wait, 5.0)) * self.rate))

    def add_sound(self, sound: Samples) -> None:
        """Starts a lab's own sound, over all else."""
        if len(self._cues.sounds) < _MOST_CUES:
            self._cues.add(sound)

    def render(self, count: int) -> Samples:
        """The next samples, each between -1 and 1."""
        if count <= 0:
            return silence(0)
        self._age += count / self.rate
        block = self._cues.render(count)
        for name, gain in self._gains.items():
            if (goal := self._goal(name)) or gain.value:
                sound = self._instruments[name].render(count, self._pitches[name])
                block += sound * gain.ramp(goal, count)
        if self._quiet:
            self._film.follow(None, 0.0)
        if (soundtrack := self._film.render(count)) is not None:
            block += soundtrack
        block *= self._master.ramp(self._volume, count)
        if np.abs(block).max() > _KNEE:
            over = np.maximum(np.abs(block) - _KNEE, 0)
            block -= np.sign(block) * (over - (1 - _KNEE) * np.tanh(over / (1 - _KNEE)))
        return block

    def fade_out(self) -> None:
        """Makes it `silent` for good, within a fifth of a second of samples."""
        self._volume, self._ending = 0.0, True

    def close(self) -> None:
        self._film.close()
