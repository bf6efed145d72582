"""The dimmer's window. It lies over all others, lets clicks and keys through, and has no focus."""

import math
import time

from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QRegion
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from nfb_app.engine.frame import Frame
from nfb_app.engine.lost_contact import contact_notice
from nfb_app.engine.presenter import Veil
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.dimmer.veil import clearness, easing, paint_veil
from nfb_app.ui.screens.marks import Marks
from nfb_app.ui.screens.style import Held
from nfb_app.ui.screens.widgets import draw_subtitle

# On X11 only a window that bypasses the window manager stays above a full-screen player.
FLOATING = (
    Qt.WindowType.Tool
    | Qt.WindowType.FramelessWindowHint
    | Qt.WindowType.WindowStaysOnTopHint
    | Qt.WindowType.WindowDoesNotAcceptFocus
    | Qt.WindowType.NoDropShadowWindowHint
    | Qt.WindowType.X11BypassWindowManagerHint
)
_TICK_MS = 16
_HUNG_MS = 1000  # without a Frame for this long, it clears


def float_above(window: QWidget) -> None:
    window.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)
    window.setAttribute(Qt.WidgetAttribute.WA_MacAlwaysShowToolWindow)


def _in_use() -> QRegion:
    """Gives the region of the operator's open dialog, with any list that it drops down."""
    dialog, popup = QApplication.activeWindow(), QApplication.activePopupWidget()
    if not isinstance(dialog, QDialog) or not dialog.isVisible():
        return QRegion()
    region = QRegion(dialog.frameGeometry())
    return region.united(popup.frameGeometry()) if popup else region


class Overlay(QWidget):
    painted = Signal(object)  # see ScreenView.painted

    def __init__(self, display: Display, simulated: bool) -> None:
        super().__init__(None, FLOATING | Qt.WindowType.WindowTransparentForInput)
        self.setWindowTitle("Neurofeedback dimmer")
        self.setAttribute(Qt.WidgetAttribute.WA_TranslucentBackground)
        float_above(self)
        self._display, self._marks = display, Marks(display, simulated)
        self._clear, self._caption = easing(), Held("", hold=0.5)
        self._frame: Frame | None = None
        self._veil = Veil()
        self._notice = ""
        self._lifted = False
        self._spared = QRegion()  # it stays clear, or the operator could not read it
        self._drawn: tuple[float, str, bool] | None = None  # what the last paint was aiming for
        self._unpainted = False
        self._painted_at = time.perf_counter()
        self._timer = QTimer(self, timerType=Qt.TimerType.PreciseTimer, interval=_TICK_MS)
        self._timer.timeout.connect(self.update)
        self._watchdog = QTimer(self, singleShot=True, interval=_HUNG_MS)
        self._watchdog.timeout.connect(self._wake)

    def show_frame(self, frame: Frame) -> None:
        self._frame = frame
        if (veil := Veil.of(frame.shown)) and veil != self._veil:
            self._veil, self._drawn = veil, None
        self._lifted &= frame.phase != "paused"  # from here the pause keeps it clear
        if (spared := _in_use().translated(-self.pos()) & self.rect()) != self._spared:
            self._spared = spared
            self.update()
        self._watchdog.start()
        self._unpainted = self._wake()

    @property
    def gives_feedback(self) -> bool:
        training = self._frame is not None and self._frame.phase == "trial"
        return training and not self._lifted and not self._notice

    def set_notice(self, text: str) -> None:
        self._notice = text
        self._wake()

    def lift(self) -> None:
        """Clears it at once, without the engine, and until a pause has come and gone."""
        self._lifted = self._frame is None or self._frame.phase != "paused"
        self._clear.step(1.0, math.inf)
        self.repaint()

    def _wanted(self) -> tuple[float, str, bool]:
        """How clear it should be, its caption, and whether the photodiode's patch is lit."""
        frame = self._frame
        if frame is None or self._notice or self._lifted or not self._watchdog.isActive():
            return 1.0, self._notice, False
        words, shown = self._display.words, frame.shown
        if frame.phase == "paused":
            return 1.0, words.paused, False
        dims = shown.screen == "dimmer" and "stale" not in frame.own.artifacts
        caption = contact_notice(frame, words) or shown.text
        return clearness(shown) if dims else 1.0, caption, shown.reward

    def _wake(self) -> bool:
        wanted = self._wanted()
        # Without the patch, reward by itself changes nothing.
        compared = 3 if self._display.photodiode else 2
        changed = self._drawn is None or wanted[:compared] != self._drawn[:compared]
        if changed:
            self.update()
        return changed

    def paintEvent(self, event: QPaintEvent) -> None:
        now, rect = time.perf_counter(), QRectF(self.rect())
        dt, self._painted_at = now - self._painted_at, now
        if not self._timer.isActive():  # time at rest counts as waiting, and not as moving
            self._clear.step(self._clear.value, dt)
        goal, caption, lit = self._drawn = self._wanted()
        clear = self._clear.step(goal, min(dt, 3 * _TICK_MS / 1000))
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if not self._spared.isEmpty():
                painter.setClipRegion(QRegion(self.rect()) - self._spared)
            paint_veil(painter, rect, self._veil, clear)
            draw_subtitle(painter, rect, self._caption.step(caption, dt))
            self._marks.paint(painter, rect, lit, dt)
        if self._clear.settled and self._caption.settled and self._marks.settled:
            self._timer.stop()
        elif not self._timer.isActive():
            self._timer.start()
        if self._unpainted and self._frame is not None:
            self._unpainted = False
            self.painted.emit(self._frame.sample)
