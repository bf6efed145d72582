"""Measures the delay of the user's own sound output or monitor, and stores it."""

import random
import sys
import time
from contextlib import suppress
from datetime import date
from functools import partial
from typing import ClassVar

import numpy as np
from msgspec import DecodeError, json
from PySide6.QtCore import QObject, QProcess, QTimer, Signal
from PySide6.QtGui import QScreen

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.stream import Array
from nfb_app.engine.frame import Feedback, Frame, StampedCue
from nfb_app.live.checks.sensor_trace import (
    LONGEST_DELAY,
    STIMULI,
    SensorTrace,
    agreed_delay,
    read_amplifier,
)
from nfb_app.schema.protocol.display import Display
from nfb_app.storage.measured_delays import DelayKind, MeasuredDelay, store_delay
from nfb_app.ui.background_jobs import in_background
from nfb_app.ui.screens.audio.messages import Heard
from nfb_app.ui.screens.audio.speaker import Speaker, audio_device
from nfb_app.ui.screens.window import ParticipantWindow

_AHEAD = 0.15  # seconds by which a click is stamped ahead, as a timed cue is
_HOLD_STILL = (
    "Hold the photodiode flat on the square at the bottom right, until this screen closes. "
    "Esc stops."
)


def monitor_name(screen: QScreen) -> str:
    return " ".join(filter(None, (screen.model(), screen.name()))) or "the monitor"


class DelayMeasurement(QObject):
    """Gives stimuli at uneven times until the sensor's answers agree. Call `stop` to cancel."""

    done = Signal(object)  # the MeasuredDelay, which has been stored
    failed = Signal(str)

    kind: ClassVar[DelayKind]
    patience: ClassVar[float]  # seconds
    _apart: ClassVar[tuple[float, float]]
    _unanswered: ClassVar[str]

    def __init__(self, parent: QObject | None) -> None:
        super().__init__(parent)
        self._trace = SensorTrace()
        self._sent: list[float] = []
        self._answers: list[Array] = []
        self._waits: list[float] = []
        self._over = False
        self._gives_up_at = time.perf_counter() + self.patience
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._go_on)
        self._timer.start()

    def stop(self) -> None:
        if not self._over:
            self._over = True
            self._timer.stop()
            self._let_go()

    def _go_on(self) -> None:
        while self._sent and self._trace.newest > self._sent[0] + LONGEST_DELAY:
            answers, wait = self._trace.answers(self._sent.pop(0))
            self._answers.append(answers)
            self._waits.append(wait)
        if agreed := agreed_delay(self._answers):
            self._finish(*agreed)
        elif time.perf_counter() > self._gives_up_at:
            self._fail(self._unanswered)
        else:
            self._timer.start(round(1000 * random.uniform(*self._apart)))
            if self._trace.newest:
                self._stimulate()

    def _finish(self, seconds: float, spread: float) -> None:
        # The EEG waits in its batches too, and the microphone's wait is no part of any feedback.
        seconds += float(np.median(self._waits[-STIMULI:])) if self.kind == "screen" else 0.0
        figures = round(seconds, 4), round(spread, 4)
        delay = MeasuredDelay(self.kind, *self._equipment(), *figures, date.today())
        try:
            store_delay(delay)
        except NfbError as error:
            return self._fail(str(error))
        self.stop()
        self.done.emit(delay)

    def _fail(self, text: str) -> None:
        if not self._over:
            self.stop()
            self.failed.emit(text)

    def _stimulate(self) -> None:
        """Gives one stimulus, and adds its time to `_sent`."""
        raise NotImplementedError

    def _equipment(self) -> tuple[str, str]:
        raise NotImplementedError

    def _let_go(self) -> None:
        raise NotImplementedError


class SoundMeasurement(DelayMeasurement):
    """Plays clicks on the default output, and listens on the default input."""

    kind, patience, _apart = "sound", 25.0, (0.7, 0.95)
    _unanswered = (
        "The clicks were not heard clearly and evenly, so nothing was measured. Turn the volume "
        "up, hold the microphone to the loudspeaker, and turn off its noise and echo filters."
    )

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        heard = False
        with suppress(ImportError):  # `nfb doctor` says what is missing
            heard = audio_device() is not None
        self._speaker = Speaker(parent=self, delay=None)
        self._speaker.failed.connect(self._fail)
        self._speaker.changed.connect(self._start_over)
        self._microphone = process = QProcess(self)
        process.setStandardErrorFile(QProcess.nullDevice())
        process.readyReadStandardOutput.connect(self._listen)
        process.finished.connect(self._lose_microphone)
        if heard:
            process.start(sys.executable, ["-P", "-m", "nfb_app.ui.screens.audio.microphone"])
        else:
            text = "There is no audio device. Connect loudspeakers or headphones."
            QTimer.singleShot(0, self, partial(self._fail, text))

    def _start_over(self) -> None:
        self._sent, self._answers = [], []

    def _lose_microphone(self) -> None:
        self._fail("There is no microphone or line input. Connect one, and make it the default.")

    def _listen(self) -> None:
        while self._microphone.canReadLine():
            with suppress(DecodeError):  # a library has printed something
                heard = json.decode(self._microphone.readLine().data(), type=Heard)
                self._trace.rate = heard.rate
                self._trace.add(heard.at, np.array(heard.peaks)[:, None])

    def _stimulate(self) -> None:
        if not self._speaker.device:
            return
        self._sent.append(time.perf_counter() + _AHEAD)
        click = Feedback("blank", timed=(StampedCue("click", _AHEAD),))
        self._speaker.play(Frame(0, 0.0, "trial", 0, click))

    def _equipment(self) -> tuple[str, str]:
        return self._speaker.device, ""

    def _let_go(self) -> None:
        self._speaker.close()
        self._microphone.kill()
        self._microphone.waitForFinished(1000)


class ScreenMeasurement(DelayMeasurement):
    """Flashes the photodiode's patch on a monitor, and watches every input of an amplifier."""

    kind, patience, _apart = "screen", 90.0, (1.1, 1.4)
    _unanswered = (
        "No input of the amplifier followed the square, so nothing was measured. Check that the "
        "photodiode's input is switched on, and that the sensor lies flat on the square."
    )

    def __init__(self, source: str, screen: QScreen, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self._source, self._monitor = source, monitor_name(screen)
        self.window = window = ParticipantWindow(Display(photodiode=True), simulated=False)
        for asked in (window.escaped, window.close_requested):
            asked.connect(partial(self._fail, "The measurement was stopped."))
        self._show(lit=False)
        QTimer.singleShot(0, self, partial(window.present, screen))  # over any dialog that waits
        read = partial(read_amplifier, source, self._trace)
        self._reading = in_background(self, read, lambda _: None, self._fail)

    def _show(self, lit: bool) -> None:
        if not self._over:
            shown = Feedback("message", _HOLD_STILL, reward=lit)
            self.window.show_frame(Frame(0, 0.0, "trial", 0, shown, remaining=1.0))

    def _stimulate(self) -> None:
        self._sent.append(time.perf_counter())
        self._show(lit=True)
        QTimer.singleShot(round(1000 * LONGEST_DELAY), self, partial(self._show, lit=False))

    def _equipment(self) -> tuple[str, str]:
        return self._monitor, self._source

    def _let_go(self) -> None:
        self._reading.cancel()
        self.window.dismiss()
        self.window.deleteLater()
