"""Plays the mixer's samples on the system's audio device, from a thread of its own."""

import atexit
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QCoreApplication, QObject, Qt, QThread, QTimer, Signal

from nfb_app.eeg.errors import InputError
from nfb_app.engine.frame import Frame
from nfb_app.schema.protocol.media import SOUND_QUEUE
from nfb_app.ui.screens.audio.mixer import FilmPlace, Mixer
from nfb_app.ui.screens.audio.sound_file import read_sound
from nfb_app.ui.screens.audio.synth import Samples
from nfb_app.ui.threads import to_gui

if TYPE_CHECKING:
    from PySide6.QtCore import QIODevice
    from PySide6.QtMultimedia import QAudioDevice, QAudioSink

_BUFFER = 0.08  # seconds queued in the device: longer is safer, shorter is sooner
_FEED_MS = 10
_RETRY = 2.0  # seconds between attempts to get a lost device back
_LOOK_EVERY = 0.5  # seconds between looks at which device is the system's default
_LOST = "The sound has stopped. Check the loudspeakers or headphones."

log = logging.getLogger(__name__)
_playing: set["_Player"] = set()  # a running QThread must not be collected


def audio_device() -> "QAudioDevice | None":
    """The default output. Raises ImportError where Qt's multimedia libraries are missing."""
    from PySide6.QtMultimedia import QMediaDevices

    device = QMediaDevices.defaultAudioOutput()
    return None if device.isNull() else device


class _Output:
    """An open device, which takes 16-bit stereo."""

    def __init__(self, sink: "QAudioSink", pipe: "QIODevice") -> None:
        self._sink, self._pipe = sink, pipe

    @classmethod
    def open(cls, rate: int) -> "_Output | None":
        from PySide6.QtMultimedia import QAudioFormat, QAudioSink

        if (device := audio_device()) is None:
            return None
        form = QAudioFormat()
        form.setSampleRate(rate)
        form.setChannelCount(2)
        form.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        sink = QAudioSink(device, form)
        sink.setBufferSize(4 * round(_BUFFER * rate))
        pipe = sink.start()
        return None if pipe is None else cls(sink, pipe)

    def room(self) -> int | None:
        """How many samples it can take now; None once it has failed."""
        stopped = self._sink.state().name == "StoppedState"
        return None if stopped else self._sink.bytesFree() // 4

    def queued(self) -> int:
        """How many samples wait to be played."""
        return (self._sink.bufferSize() - self._sink.bytesFree()) // 4

    def write(self, samples: Samples) -> None:
        self._pipe.write((samples * 32767).astype(np.int16).tobytes())

    def close(self) -> None:
        self._sink.reset()


class _Player(QThread):
    """Qt's audio sink needs an event loop, so this is a QThread. It shares only plain data."""

    def __init__(
        self, rate: int, video: Path | None, delay: float, failed: Callable[[str], None]
    ) -> None:
        super().__init__()
        self.rate = rate
        # Each Frame comes with the film's place and the time at which it arrived.
        self.frames: deque[tuple[Frame, FilmPlace | None, float]] = deque(maxlen=256)
        self.sounds: deque[Samples] = deque(maxlen=8)
        self.hushed = False
        self.stopping = threading.Event()
        self._video, self._delay, self._failed = video, delay, failed
        self._device: object = None  # the one that `_output` plays on
        self._looked_at = 0.0
        self._prompt = False  # there are timed cues, so the queue is kept short
        self._output: _Output | None = None
        self._lost_at: float | None = None

    def run(self) -> None:
        mixer = Mixer(self.rate, self._video)
        timer = QTimer(timerType=Qt.TimerType.PreciseTimer, interval=_FEED_MS)
        timer.timeout.connect(lambda: self._feed(mixer), Qt.ConnectionType.DirectConnection)
        timer.start()
        self.exec()
        timer.stop()
        if self._output is not None:
            self._drain(self._output, mixer.fade_out())
            self._output.close()
            self._output = None
        mixer.close()

    def _feed(self, mixer: Mixer) -> None:
        if self.stopping.is_set():
            self.quit()
            return
        room = self._room()
        if room is None or self._output is None:
            self.frames.clear()  # cues from a silent stretch must not all sound afterwards
            self.sounds.clear()
            return
        queued, now = self._output.queued(), time.perf_counter()
        while self.frames:
            frame, film, arrived = self.frames.popleft()
            self._prompt |= bool(frame.shown.timed)
            mixer.follow(frame, film, now - arrived + queued / self.rate + self._delay)
        while self.sounds:
            mixer.add_sound(self.sounds.popleft())
        mixer.hushed = self.hushed
        if self._prompt:
            room = min(room, round(SOUND_QUEUE * self.rate) - queued)
        if room > 0:
            self._output.write(mixer.render(room))

    def _follow_default(self, now: float) -> None:
        """Lets go of the device when another has become the default, such as headphones."""
        if now - self._looked_at < _LOOK_EVERY:
            return
        self._looked_at, device = now, audio_device()
        if device is not None and device != self._device:
            if self._output is not None:
                self._output.close()
            self._device, self._output = device, None

    def _room(self) -> int | None:
        now = time.monotonic()
        self._follow_default(now)
        if self._output is None:
            if self._lost_at is not None and now - self._lost_at < _RETRY:
                return None
            self._output = _Output.open(self.rate)
        room = None if self._output is None else self._output.room()
        if room is None:
            if self._lost_at is None:
                log.warning(_LOST)
                self._failed(_LOST)
            self._output = None
        self._lost_at = now if room is None else None
        return room

    def _drain(self, output: _Output, last: Samples) -> None:
        until = time.monotonic() + len(last) / self.rate + _BUFFER
        while time.monotonic() < until:
            room = output.room() or 0
            output.write(last[:room])
            last = last[room:]
            self.msleep(_FEED_MS)

    def finish(self) -> None:
        self.stopping.set()
        if self.wait(5000):
            _playing.discard(self)


class Speaker(QObject):
    """Plays on the default device. Without one it is silent until one is plugged in.

    `delay` is the device's own delay in seconds, which timed cues allow for.
    """

    failed = Signal(str)

    def __init__(
        self, video: Path | None = None, parent: QObject | None = None, delay: float = 0.0
    ) -> None:
        super().__init__(parent)
        self._video, self._delay = video, delay
        self._player: _Player | None = None
        self._sounds: dict[tuple[Path, int], Samples | None] = {}
        self._search = QTimer(self, interval=round(1000 * _RETRY))
        self._search.timeout.connect(self._start)
        self._start()

    def _start(self) -> None:
        try:
            device = audio_device()
        except ImportError:  # the preflight has said so
            return
        if device is None:
            self._search.start()
            return
        self._search.stop()
        rate = device.preferredFormat().sampleRate() or 48000
        failed = to_gui(self, self.failed.emit)
        player = self._player = _Player(rate, self._video, self._delay, failed)
        self.destroyed.connect(player.finish)
        if app := QCoreApplication.instance():
            app.aboutToQuit.connect(player.finish)
        _playing.add(player)
        player.start(QThread.Priority.HighPriority)

    @property
    def audible(self) -> bool:
        return self._player is not None

    def play(self, frame: Frame, film: FilmPlace | None = None) -> None:
        if self._player is not None:
            self._player.frames.append((frame, film, time.perf_counter()))

    def load(self, paths: Iterable[str | Path]) -> None:
        """Reads sound files ahead of `play_file`, so that they start at once."""
        for path in paths:
            self._sound(Path(path))

    def play_file(self, path: str | Path) -> None:
        if self._player is not None and (sound := self._sound(Path(path))) is not None:
            self._player.sounds.append(sound)

    def _sound(self, path: Path) -> Samples | None:
        if self._player is None:
            return None
        key = path, self._player.rate
        if key not in self._sounds:
            try:
                self._sounds[key] = read_sound(*key)
            except InputError as error:  # it has gone since the preflight
                self._sounds[key] = None
                self.failed.emit(str(error))
        return self._sounds[key]

    def hush(self, hushed: bool) -> None:
        if self._player is not None:
            self._player.hushed = hushed

    def close(self) -> None:
        self._search.stop()
        if self._player is not None:
            self._player.finish()
            self._player = None


@atexit.register
def _finish_all() -> None:
    for player in list(_playing):
        player.finish()
