"""Play, pause, speed and the place in a recording."""

import time
from collections.abc import Sequence

from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QMouseEvent, QPainter
from PySide6.QtWidgets import QCheckBox, QWidget

from nfb_app.eeg.recording import Annotation
from nfb_app.ui.plots.painting import Plot, clock, colour
from nfb_app.ui.theme import Colours
from nfb_app.ui.widgets import button, column, combo, label, row

SPEEDS = (0.25, 0.5, 1, 2, 4, 8, 16, 32)
_TICK_MS = 33


def is_trial(annotation: Annotation) -> bool:
    return annotation.text.partition("/")[0] == "trial"


class Scrubber(Plot):
    """The whole recording to scale: trials are tall, the baseline lower, bad stretches on top."""

    picked = Signal(float)

    def __init__(self) -> None:
        super().__init__("Place in the recording")
        self.setFixedHeight(26)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.duration, self.time = 1.0, 0.0
        self.annotations: Sequence[Annotation] = ()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.picked.emit(event.position().x() / self.width() * self.duration)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        scale = self.width() / max(self.duration, 1e-9)
        painter.fillRect(QRectF(0, 13, self.width(), 4), colour(c.line))
        for one in self.annotations:
            if one.is_bad:
                top, height, ink = 0, 4, c.bad
            elif one.text.startswith("change: "):
                top, height, ink = 0, 26, c.accent
            elif is_trial(one):
                top, height, ink = 6, 18, c.tint(c.series[0], 0.6)
            elif one.text.startswith(("baseline", "record", "calibration")):
                top, height, ink = 9, 12, c.tint(c.series[1], 0.6)
            else:
                continue
            box = QRectF(one.onset * scale, top, max(2.0, one.duration * scale - 1), height)
            painter.fillRect(box, colour(ink))
        x = min(self.width() - 3, self.time * scale)
        painter.fillRect(QRectF(x, 0, 3, self.height()), colour(c.text))


class Transport(QWidget):
    moved = Signal(float, bool)  # the time, and whether it jumped there
    heard = Signal(bool)  # sound is wanted, and it plays at its own speed

    def __init__(self, sound: bool = True) -> None:
        super().__init__()
        self.time = self.duration = 0.0
        self.loop_from: float | None = None
        self._trials: list[float] = []
        self.scrubber, self.place = Scrubber(), label()
        self.scrubber.picked.connect(self.seek)
        self.play = button("Play", self.toggle, "primary")
        self.play.setFixedWidth(90)
        self.speed = combo({f"{speed:g}": f"{speed:g}×" for speed in SPEEDS}, "1")
        self.speed.setAccessibleName("Speed")
        self.speed.setMinimumContentsLength(5)
        self.back = button("‹ Trial", lambda: self.to_trial(-1))
        self.forward = button("Trial ›", lambda: self.to_trial(1))
        self.sound = QCheckBox("Sound")
        self.sound.setChecked(sound)
        self.sound.setToolTip("What the participant heard. It plays at 1× only.")
        self.sound.toggled.connect(self.tell_heard)
        self.speed.currentIndexChanged.connect(self.tell_heard)
        self.buttons = row(
            self.play, self.speed, self.sound, self.back, self.forward, self.place, None
        )
        self.setLayout(column(self.scrubber, self.buttons, gap=6))
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self._tick)
        self._ticked = 0.0

    def show_recording(self, duration: float, annotations: Sequence[Annotation]) -> None:
        self.duration = self.scrubber.duration = duration
        self.scrubber.annotations = annotations
        self._trials = [one.onset for one in annotations if is_trial(one)]
        for each in (self.back, self.forward):
            each.setEnabled(bool(self._trials))
        self.scrubber.update()

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    def set_playing(self, playing: bool) -> None:
        self._ticked = time.perf_counter()
        self._timer.start() if playing else self._timer.stop()
        self.play.setText("Pause" if playing else "Play")
        self.tell_heard()

    def tell_heard(self) -> None:
        self.heard.emit(self.playing and self.sound.isChecked() and self.speed.currentData() == "1")

    def toggle(self) -> None:
        if not self.playing and self.time >= self.duration:
            self.seek(0.0)
        self.set_playing(not self.playing)

    def change_speed(self, steps: int) -> None:
        self.speed.setCurrentIndex(min(len(SPEEDS) - 1, max(0, self.speed.currentIndex() + steps)))

    def to_trial(self, way: int) -> None:
        """Seeks just past the next or previous trial's start, where its first Frame shows."""
        starts = [onset + 0.5 for onset in self._trials]
        if found := [start for start in starts if (start - self.time) * way > 0.01]:
            self.seek(found[0] if way > 0 else found[-1])

    def seek(self, seconds: float, jump: bool = True) -> None:
        self.time = self.scrubber.time = min(self.duration, max(0.0, seconds))
        self.place.setText(f"{clock(self.time)} of {clock(self.duration)}")
        self.scrubber.update()
        self.moved.emit(self.time, jump)

    def _tick(self) -> None:
        now = time.perf_counter()
        seconds, self._ticked = (now - self._ticked) * float(self.speed.currentData()), now
        if self.time < self.duration:
            self.seek(self.time + seconds, jump=False)
        elif self.loop_from is not None:
            self.seek(self.loop_from, jump=False)
        else:
            self.set_playing(False)
