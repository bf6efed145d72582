"""Plays the mixer's samples on the system's audio device, from a thread of its own."""

import atexit
import logging
import threading
import time
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QCoreApplication, QObject, Qt, QThread, QTimer, Signal

from nfb_app.engine.frame import Frame
from nfb_app.ui.screens.audio.mixer import FilmPlace, Mixer
from nfb_app.ui.screens.audio.synth import Samples

if TYPE_CHECKING:
    from PySide6.QtCore import QIODevice
    from PySide6.QtMultimedia import QAudioDevice, QAudioSink

_BUFFER = 0.08  # seconds queued in the device: longer is safer, shorter is sooner
_FEED_MS = 10
_RETRY = 2.0  # seconds between attempts to get a lost device back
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

    def write(self, samples: Samples) -> None:
        self._pipe.write((samples * 32767).astype(np.int16).tobytes())

    def close(self) -> None:
        self._sink.reset()


class _Player(QThread):
    failed = Signal(str)

    def __init__(self, rate: int, video: Path | None) -> None:
        super().__init__()
        self.frames: deque[tuple[Frame, FilmPlace | None]] = deque(maxlen=256)
        self.hushed = False
        self.stopping = threading.Event()
        self._rate, self._video = rate, video
        self._output: _Output | None = None
        self._lost_at: float | None = None

    def run(self) -> None:
        mixer = Mixer(self._rate, self._video)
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
        while self.frames:
            frame = self.frames.popleft()
            if room is not None:  # cues from a silent stretch must not all sound afterwards
                mixer.follow(*frame)
        mixer.hushed = self.hushed
        if room and self._output is not None:
            self._output.write(mixer.render(room))

    def _room(self) -> int | None:
        now = time.monotonic()
        if self._output is None:
            if self._lost_at is not None and now - self._lost_at < _RETRY:
                return None
            self._output = _Output.open(self._rate)
        room = None if self._output is None else self._output.room()
        if room is None:
            if self._lost_at is None:
                log.warning(_LOST)
                self.failed.emit(_LOST)
            self._output = None
        self._lost_at = now if room is None else None
        return room

    def _drain(self, output: _Output, last: Samples) -> None:
        until = time.monotonic() + len(last) / self._rate + _BUFFER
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
    """Does nothing where there is no audio device; the preflight has said so."""

    failed = Signal(str)

    def __init__(self, video: Path | None = None, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._player: _Player | None = None
        try:
            device = audio_device()
        except ImportError:
            device = None
        if device is not None:
            player = self._player = _Player(device.preferredFormat().sampleRate() or 48000, video)
            player.failed.connect(self.failed)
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
            self._player.frames.append((frame, film))

    def hush(self, hushed: bool) -> None:
        if self._player is not None:
            self._player.hushed = hushed

    def close(self) -> None:
        if self._player is not None:
            self._player.finish()
            self._player = None


@atexit.register
def _finish_all() -> None:
    for player in list(_playing):
        player.finish()
