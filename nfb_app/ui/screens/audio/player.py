"""The sound process, which mixes what a window's Frames ask for and feeds the audio device.

It is a process of its own for two reasons. A queue of 20 ms cannot wait for another thread's paint.
And once a sound server has died, Qt never connects again and aborts the program that tries. So this
process ends when its device stalls, and process.py starts another.
"""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from msgspec import json
from PySide6.QtCore import QCoreApplication, QObject, Qt, QThread, QTimer

from nfb_app.ui.screens.audio.messages import (
    REPORT_EVERY,
    Begin,
    End,
    Follow,
    Hush,
    OwnSound,
    SoundStatus,
)
from nfb_app.ui.threads import to_gui

if TYPE_CHECKING:  # where there is no device, NumPy and FFmpeg are never loaded
    from PySide6.QtMultimedia import QAudioDevice

    from nfb_app.ui.screens.audio.mixer import Mixer
    from nfb_app.ui.screens.audio.output import SoundOutput, SoundUse
    from nfb_app.ui.screens.audio.synth import Samples

_FEED_MS, _IDLE_MS = 3, 50
_OLDEST = 2.0  # seconds; the cues of a Frame that has waited longer are not played
_SWITCH_SECONDS = 0.001  # how long the thread that reads the orders may keep the feeding waiting


def _report(**facts: Any) -> None:
    try:
        os.write(sys.stdout.fileno(), json.encode(SoundStatus(**facts)) + b"\n")
    except OSError:  # the program has gone
        _leave()


def _leave() -> NoReturn:
    """Ends without tidying up, in which Qt would abort on a dead sound server."""
    os._exit(0)


class Player(QObject):
    """Keeps the default device open, also between windows, and so knows whether it works."""

    def __init__(self, patience: float) -> None:
        """Ends after `patience` seconds without a device: only a new process finds a new server."""
        from PySide6.QtMultimedia import QMediaDevices

        super().__init__()
        self._gives_up_at = time.monotonic() + patience
        self._output: SoundOutput | None = None
        self._mixer: Mixer | None = None
        self._rate, self._begin = 0, Begin(None, 0.0, {})
        self._use: SoundUse = "idle"
        self._ending = self._closing = False
        self._devices = QMediaDevices(self)
        self._devices.audioOutputsChanged.connect(self._watch)
        self._call = to_gui(self, lambda work: work())
        self._feeding = QTimer(self, timerType=Qt.TimerType.PreciseTimer, interval=_IDLE_MS)
        self._feeding.timeout.connect(self._feed)
        self._feeding.start()
        self._watching = QTimer(self, interval=round(1000 * REPORT_EVERY))
        self._watching.timeout.connect(self._watch)
        self._watching.start()
        self._watch()
        threading.Thread(target=self._take_orders, daemon=True).start()

    def _watch(self) -> None:
        from nfb_app.ui.screens.audio.output import default_output

        device, old = default_output(), self._output
        if device is None:
            _report()
            if old is not None or time.monotonic() > self._gives_up_at:
                _leave()
            return
        name = device.description()
        if old is None or device.id() != old.device.id():
            self._rate = self._rate or device.preferredFormat().sampleRate() or 48000
            plugged = [one.id() for one in self._devices.audioOutputs()]
            _report(device=name, unplugged=bool(old and old.device.id() not in plugged), busy=True)
            self._output = self._open(device)
        assert self._output is not None
        _report(device=name, queue=self._output.queue + self._output.added_delay)

    def _open(self, device: "QAudioDevice") -> "SoundOutput":
        from nfb_app.ui.screens.audio.mixer import Mixer
        from nfb_app.ui.screens.audio.output import SoundOutput, Stalled

        if self._output is None:
            Mixer(self._rate)  # makes every sound, so that a window's own mixer is ready at once
        else:
            self._output.close()
        try:
            return SoundOutput(device, self._rate)
        except Stalled:
            _leave()

    def _take_orders(self) -> None:
        """Runs in a thread, which also does the slow work of reading sound files."""
        sounds: dict[Path, Samples | None] = {}
        while True:
            try:
                order = pickle.load(sys.stdin.buffer)
            except (EOFError, pickle.UnpicklingError):
                return self._call(self._close)
            if isinstance(order, Begin):
                sounds.clear()
            if not isinstance(order, OwnSound):
                self._call(partial(self._obey, order))
                continue
            if order.path not in sounds:
                sounds[order.path] = self._read(order.path)
            if order.play and (sound := sounds[order.path]) is not None:
                self._call(partial(self._add_sound, sound))

    def _read(self, path: Path) -> "Samples | None":
        from nfb_app.eeg.errors import InputError
        from nfb_app.ui.screens.audio.sound_file import read_sound

        try:
            return read_sound(path, self._rate)
        except InputError as error:  # it has gone since the preflight
            _report(bad_file=str(error))
            return None

    def _add_sound(self, sound: "Samples") -> None:
        if self._mixer is not None:
            self._mixer.add_sound(sound)
            self._feed()

    def _obey(self, order: Begin | Follow | Hush | End) -> None:
        from nfb_app.ui.screens.audio.mixer import Mixer

        mixer = self._mixer
        if isinstance(order, Begin):
            self._drop_mixer()
            self._mixer, self._begin = Mixer(self._rate, order.video), order
            self._use = "cues"
        elif mixer is None:
            return
        elif isinstance(order, Hush):
            mixer.hushed = order.hushed
        elif isinstance(order, End):
            self._ending = True
            mixer.fade_out()
        elif (age := time.perf_counter() - order.sent) < _OLDEST:
            if order.frame.shown.timed:
                self._use = "timed"
            elif self._use == "cues" and (order.frame.shown.voices or order.film):
                self._use = "continuous"
            self._feed(lambda wait: mixer.follow(order.frame, order.film, age + wait + self._delay))

    @property
    def _delay(self) -> float:
        name = self._output.device.description() if self._output else ""
        return self._begin.delay or self._begin.measured.get(name, 0.0)

    def _close(self) -> None:
        if self._mixer is None:
            _leave()
        self._closing = True
        self._obey(End())

    def _drop_mixer(self) -> None:
        if self._mixer is not None:
            self._mixer.close()
        self._mixer, self._ending, self._use = None, False, "idle"

    def _feed(self, first: Callable[[float], None] | None = None) -> None:
        """Fills the queue. `first` is told how long the next sample will wait in it."""
        output, mixer = self._output, self._mixer
        if output is None:
            return
        from nfb_app.schema.protocol.media import SOUND_QUEUE
        from nfb_app.ui.screens.audio.output import Stalled

        try:
            output.fit_buffer(self._use)
            waiting = output.waiting(learn=mixer is not None)
        except Stalled:
            _leave()
        if first is not None:
            first(waiting + output.added_delay)
        # Timed cues are stamped only so far ahead.
        queue = min(output.queue, SOUND_QUEUE) if self._use == "timed" else output.queue
        if mixer is not None and not mixer.silent:
            if (room := round((queue - waiting) * self._rate)) > 0:
                output.write(mixer.render(room))
        else:
            output.stay_silent()
            if self._ending and waiting < 0.001:
                self._drop_mixer()
                if self._closing:
                    _leave()
        interval = _IDLE_MS if mixer is None else _FEED_MS
        if interval != self._feeding.interval():
            self._feeding.setInterval(interval)


def main(patience: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the program, which ends this one
    sys.setswitchinterval(_SWITCH_SECONDS)
    application = QCoreApplication([])
    application.setApplicationName("nfb-app")
    QThread.currentThread().setPriority(QThread.Priority.HighPriority)
    try:
        player = Player(patience)
    except ImportError as error:
        _report(no_library=str(error))
        _leave()
    player.setParent(application)
    application.exec()


if __name__ == "__main__":
    main(float(sys.argv[1]))
