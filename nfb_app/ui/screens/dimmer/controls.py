"""Runs the dimmer for a session: when it is up, where it lies, and the operator's two buttons."""

from PySide6.QtCore import QObject, QPoint, QRect, Qt, QTimer, Signal
from PySide6.QtGui import QGuiApplication, QScreen
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from nfb_app.engine.frame import Frame
from nfb_app.schema.protocol.display import Dimming, Display
from nfb_app.storage import preferences
from nfb_app.ui.screens.dimmer.desktop import check_desktop
from nfb_app.ui.screens.dimmer.overlay import FLOATING, Overlay, float_above

_Area = tuple[float, float, float, float]  # left, top, width and height, as shares of the monitor
_WHOLE: _Area = (0, 0, 1, 1)
_PREFERENCE = "dimmer area"
_WATCH_MS = 1000


def _last_area() -> _Area:
    try:
        return Dimming(area=preferences.recall(_PREFERENCE, list(_WHOLE))).area or _WHOLE
    except ValueError:
        return _WHOLE


class _Placer(QWidget):
    """An ordinary see-through window, which the operator drags and resizes over the film."""

    def __init__(self) -> None:
        super().__init__(None, Qt.WindowType.Window | Qt.WindowType.WindowStaysOnTopHint)
        self.setWindowTitle("Place the dimmer")
        self.setWindowOpacity(0.75)
        self.here, self.whole = QPushButton("Dim this area"), QPushButton("Dim the whole monitor")
        layout = QVBoxLayout(self)
        layout.setAlignment(Qt.AlignmentFlag.AlignCenter)
        for part in (
            QLabel("Move and resize this window to cover the film."),
            self.here,
            self.whole,
        ):
            layout.addWidget(part)


class DimmerControls(QObject):
    """The buttons float in a corner, since the film may hide the console and has the keyboard."""

    lifted = Signal()  # the operator has cleared it, and wants a pause
    failed = Signal(str)  # a sentence for the operator

    def __init__(self, display: Display, simulated: bool, parent: QObject) -> None:
        super().__init__(parent)
        self.overlay = Overlay(display, simulated)
        self.active = False  # it is in charge, and the participant's window stays hidden
        self._area = display.dimmer.area or _last_area()
        self._monitor: QScreen | None = None
        self._fault = ""  # why the desktop cannot show it
        self._reported = False  # since the last pause
        self.buttons = QWidget(None, FLOATING)
        self.buttons.setWindowTitle("Neurofeedback dimmer buttons")
        self.buttons.setWindowOpacity(0.7)
        float_above(self.buttons)
        row = QHBoxLayout(self.buttons)
        row.setContentsMargins(2, 2, 2, 2)
        self.place, self.pause = QPushButton("Place…"), QPushButton("Clear and pause")
        for button, action in ((self.place, self._ask_where), (self.pause, self.lift)):
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(action)
            row.addWidget(button)
        self.placer = _Placer()
        self.placer.here.clicked.connect(lambda: self._placed(self.placer.geometry()))
        self.placer.whole.clicked.connect(lambda: self._placed(self.placer.screen().geometry()))
        self._watch = QTimer(self, interval=_WATCH_MS)
        self._watch.timeout.connect(self._keep_up)

    def follow(self, frame: Frame, monitor: QScreen) -> None:
        """Follows a Frame. The veil stays up, clear, in pauses and rests, so the film shows."""
        passing = frame.phase == "paused" or (
            frame.phase == "rest" and frame.shown.screen != "video"
        )
        waits = frame.remaining is None  # the space bar must reach the participant's window
        wanted = frame.shown.screen == "dimmer" or (self.active and passing)
        wanted = wanted and (frame.phase == "paused" or not waits) and frame.phase != "end"
        if wanted:
            self.overlay.show_frame(frame)
        if wanted and not self.active:
            self.active, self._monitor = True, self._monitor or monitor
            self._watch.start()
            self._keep_up()
        elif self.active and not wanted:
            self.withdraw()
        if frame.phase == "paused" or not self._fault:
            self._reported = False
        elif self.active and frame.shown.screen == "dimmer":
            self._report_fault()

    def _report_fault(self) -> None:
        """Reports a fault once after each pause: a resumed visit would train without feedback."""
        if not self._reported:
            self._keep_up()  # the operator may have mended it within the last second
            if self._fault:
                self._reported = True
                self.failed.emit(self._fault)

    def lift(self) -> None:
        self.overlay.lift()
        self.lifted.emit()

    def withdraw(self) -> None:
        self.active = False
        self._watch.stop()
        for window in (self.overlay, self.buttons, self.placer):
            window.hide()

    def close(self) -> None:
        self.withdraw()
        for window in (self.overlay, self.buttons, self.placer):
            window.deleteLater()

    def _keep_up(self) -> None:
        """A player that goes full-screen can rise above it, and a compositor can stop."""
        finding = check_desktop()
        self._fault = str(finding) if finding.severity == "error" else ""
        if self._fault:
            self.overlay.hide()
            return
        room = self._room()
        x, y, wide, high = self._area
        corner = room.topLeft() + QPoint(round(x * room.width()), round(y * room.height()))
        size = round(wide * room.width()), round(high * room.height())
        self.overlay.setGeometry(corner.x(), corner.y(), *size)
        self.buttons.adjustSize()
        self.buttons.move(room.right() - self.buttons.width() - 60, room.top())
        for window in (self.overlay, self.buttons):
            window.show()
            window.raise_()

    def _room(self) -> QRect:
        if self._monitor not in QGuiApplication.screens():  # it has been unplugged
            self._monitor = QGuiApplication.primaryScreen()
        assert self._monitor is not None
        return self._monitor.geometry()

    def _ask_where(self) -> None:
        self.lift()
        now, room = self.overlay.geometry(), self._room()
        inset = room.width() // 6, room.height() // 6
        self.placer.setGeometry(room.adjusted(*inset, -inset[0], -inset[1]) if now == room else now)
        self.placer.show()

    def _placed(self, chosen: QRect) -> None:
        self._monitor = self.placer.screen()
        room = self._room()
        part = (chosen & room).translated(-room.topLeft())
        wide, high = room.width(), room.height()
        if min(part.width() / wide, part.height() / high) >= 0.05:
            self._area = part.x() / wide, part.y() / high, part.width() / wide, part.height() / high
            preferences.remember(_PREFERENCE, list(self._area))
        self.placer.hide()
        self._keep_up()
