"""The widget that shows Frames: in the participant's window, as a mirror, or in a replay."""

import math
import time
from collections.abc import Callable

from PySide6.QtCore import QRectF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from nfb_app.engine.frame import Frame
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.audio.speaker import Speaker
from nfb_app.ui.screens.stage import Stage

_TICK_MS = 16
_MIRROR_TICK_MS = 50


class ScreenView(QWidget):
    """Silent until `set_audible`. `clock` gives seconds; a test can replace it."""

    # A Frame's sample, once it is first painted. A Frame that changes nothing is not painted.
    painted = Signal(object)
    screen_failed = Signal(str)  # a lab's screen or a film has failed; a sentence for the operator

    def __init__(
        self, parent: QWidget | None = None, clock: Callable[[], float] = time.perf_counter
    ) -> None:
        super().__init__(parent)
        self.stage = Stage(Display(), simulated=False)
        self.speaker: Speaker | None = None
        self._hushed = False
        self._clock = clock
        self._painted_at = self._ticked_at = clock()
        self._unpainted = False
        self._early = False  # a new Frame was painted at once, in place of the coming tick
        self._settle = False
        self._mirroring = False
        self._timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer, interval=_TICK_MS)
        self._timer.timeout.connect(self._tick)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(64, 36)

    def sizeHint(self) -> QSize:
        return QSize(480, 270)

    def configure(self, display: Display, simulated: bool) -> None:
        """Starts afresh, with an empty screen."""
        self._set_stage(Stage(display, simulated), mirroring=False)

    def mirror(self, other: "ScreenView") -> None:
        """Takes on another view's settings, sharing its video and painting less."""
        stage = other.stage
        self._set_stage(Stage(stage.display, stage.simulated, stage.film), mirroring=True)

    def _set_stage(self, stage: Stage, mirroring: bool) -> None:
        self.stage.close()
        self.stage, self._mirroring, self._unpainted = stage, mirroring, False
        stage.failed = self.screen_failed.emit
        self._timer.setInterval(_MIRROR_TICK_MS if mirroring else _TICK_MS)
        if self.speaker is not None:  # the new display has its own film
            self.set_audible(False)
            self.set_audible(True)
        self.update()

    def set_audible(self, audible: bool) -> None:
        """Turns the sound on or off. While on, give it every Frame, or a cue may go unheard."""
        if audible and self.speaker is None:
            self.speaker = Speaker(self.stage.film.path, self, self.stage.display.sound_delay)
            self.speaker.hush(self._hushed)
        elif not audible and self.speaker is not None:
            self.speaker.close()
            self.speaker.deleteLater()
            self.speaker = None

    def hush(self, hushed: bool) -> None:
        """Silences it at once and keeps the device open: for a replay that stops or seeks."""
        self._hushed = hushed
        if self.speaker is not None:
            self.speaker.hush(hushed)

    def show_frame(self, frame: Frame) -> None:
        """Takes every Frame, or any Frame: what is drawn does not depend on those before."""
        if frame is not self.stage.frame:
            self.stage.show(frame)
            self._unpainted = not self.stage.settled
            if self.speaker is not None and not self._hushed:
                self.speaker.play(frame, self.stage.film.place if self.stage.playing else None)
            self._wake()

    def set_notice(self, text: str | None) -> None:
        """Covers the screen with a text, such as `words.signal_lost`. No text removes it."""
        self.stage.set_notice(text or "")
        self._wake()

    def set_operator_line(self, text: str) -> None:
        self.stage.set_operator_line(text)
        self._wake()

    def settle(self) -> None:
        """Makes the next paint skip all easing and wait for the video: for seeking and `grab`."""
        self._settle = True
        self.update()

    def _wake(self) -> None:
        if not self.stage.settled and not self._mirroring:
            self._early = self._timer.isActive()
            self.update()
        if not self._timer.isActive() and (self.stage.playing or not self.stage.settled):
            self._pass_idle_time(self._clock())
            self._timer.start()

    def _pass_idle_time(self, now: float) -> None:
        self.stage.pass_time(max(0.0, now - self._ticked_at))
        self._ticked_at = now

    def _tick(self) -> None:
        now = self._clock()
        self.stage.run_film(now - self._ticked_at)
        self._ticked_at = now
        moving = not self.stage.settled and self.isVisible()
        early, self._early = self._early, False
        if moving and not early:
            self.update()
        elif not (moving or self.stage.playing or self.stage.film.busy):
            self._timer.stop()

    def paintEvent(self, event: QPaintEvent) -> None:
        now = self._clock()
        dt = math.inf if self._settle else max(0.0, now - self._painted_at)
        self._painted_at, self._settle = now, False
        if not self._timer.isActive():
            self._pass_idle_time(now)
        with QPainter(self) as painter:
            self.stage.paint(painter, QRectF(self.rect()), dt)
        if not self._timer.isActive() and (self.stage.film.busy or not self.stage.settled):
            self._timer.start()
        if self._unpainted and self.stage.up_to_date and self.stage.frame is not None:
            self._unpainted = False
            self.painted.emit(self.stage.frame.sample)
