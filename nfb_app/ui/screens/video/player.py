"""The video screen. A thread decodes, scales and colours; painting only copies."""

import logging
import math
import threading
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QImage, QPainter

from nfb_app.eeg.errors import InputError
from nfb_app.engine.frame import Feedback, Look
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.style import Follower, clamp
from nfb_app.ui.screens.video.decoding import Reel, video_path
from nfb_app.ui.screens.widgets import draw_subtitle

CLIP = 30.0  # seconds; a film up to this long starts anew with every step
_SMALLEST = 0.2  # of the screen, at size 0
_IDLE = 3.0  # seconds without an order after which the thread ends

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Order:
    seconds: float
    width: float  # of the room for the picture, in device pixels
    height: float
    saturation: float


class Film:
    """The film's newest picture, and its place in time."""

    def __init__(self, display: Display) -> None:
        self.path = video_path(display)
        self.image: QImage | None = None
        self.aspect = 16 / 9
        self.duration = math.inf  # until the file is open
        self.position = 0.0
        self._mirror = display.mirror
        self._reel: Reel | None = None
        self._made: tuple[float, int, int, float] | None = None
        self._changed = threading.Condition()
        self._wanted: _Order | None = None
        self._done: _Order | None = None
        self._thread: threading.Thread | None = None
        self._closed = False
        self.broken = False

    @property
    def busy(self) -> bool:
        return self._wanted != self._done

    def order(self, room: QSizeF, saturation: float, wait: bool = False) -> None:
        """Asks for the picture at `position`. An order not yet begun is replaced."""
        with self._changed:
            if self.broken or self._closed:
                return
            self._wanted = _Order(self.position, room.width(), room.height(), saturation)
            if self._thread is None:
                self._thread = threading.Thread(target=self._work, name="film", daemon=True)
                self._thread.start()
            self._changed.notify_all()
            if wait:
                self._changed.wait_for(lambda: not self.busy, timeout=20)

    def close(self) -> None:
        with self._changed:
            self._closed, thread = True, self._thread
            self._changed.notify_all()
        if thread is not None:
            thread.join(5)

    def _work(self) -> None:
        while order := self._next_order():
            try:
                self._make(order)
            except Exception as error:  # the session goes on, with a dark screen
                log.error("The video stopped: %s", error, exc_info=type(error) is not InputError)
                self.broken = True
            with self._changed:
                self._done = self._wanted if self.broken else order
                self._changed.notify_all()

    def _next_order(self) -> _Order | None:
        with self._changed:
            self._changed.wait_for(lambda: self.busy or self._closed, timeout=_IDLE)
            if self.busy and not self._closed:
                return self._wanted
            if self._reel is not None:
                self._reel.close()
            self._reel = self._thread = None
            self._done = self._wanted
            return None

    def _make(self, order: _Order) -> None:
        reel = self._reel = self._reel or Reel(self.path)
        wide = min(order.width, order.height * reel.aspect)
        width, height = (max(2, 2 * round(side / 2)) for side in (wide, wide / reel.aspect))
        made = reel.go_to(order.seconds), width, height, round(order.saturation, 2)
        self.aspect, self.duration = reel.aspect, reel.duration
        if made != self._made:
            pixels = reel.pixels(width, height, order.saturation, self._mirror)
            self._made = made
            self.image = QImage(pixels.data, width, height, 4 * width, QImage.Format.Format_RGB32)


class Video:
    """With `leads` off it shows the pictures that another view ordered."""

    def __init__(self, film: Film, leads: bool) -> None:
        self._film, self._leads = film, leads
        self._saturation = Follower(lag=0.12, speed=2.5, hold=0.6)
        self._brightness = Follower(lag=0.12, speed=2.0, hold=0.6)
        self._size = Follower(lag=0.2, speed=0.8, hold=0.8)
        self._room = QSizeF()
        self._drawn: QImage | None = None

    @property
    def settled(self) -> bool:
        eased = self._saturation, self._brightness, self._size
        return self._drawn is self._film.image and all(part.settled for part in eased)

    def order(self, wait: bool = False) -> None:
        if self._leads and not self._room.isEmpty():
            self._film.order(self._room, self._saturation.value, wait)

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        look = feedback.look or Look()
        self._saturation.step(clamp(look.saturation), dt)
        brightness = self._brightness.step(clamp(look.brightness), dt)
        room = rect.size() * (_SMALLEST + (1 - _SMALLEST) * self._size.step(clamp(look.size), dt))
        scale = painter.deviceTransform().m11()
        self._room = room * scale
        self.order()
        painter.fillRect(rect, Qt.GlobalColor.black)
        image = self._drawn = self._film.image
        if image is not None:
            wide = min(room.width(), room.height() * self._film.aspect)
            size = image.size().toSizeF() / scale
            # While the size changes, the picture is a step behind; copying it unscaled is quick.
            if abs(size.width() / wide - 1) > 0.08:
                size *= wide / size.width()
            corner = (rect.center() - QPointF(size.width(), size.height()) / 2) * scale
            painter.setOpacity(brightness)
            painter.drawImage(QRectF(corner.toPoint().toPointF() / scale, size), image)
            painter.setOpacity(1)
        draw_subtitle(painter, rect, feedback.text)
