"""The video screen. A thread decodes, scales, limits flashes and colours; painting only copies."""

import logging
import math
import threading
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QImage, QPainter

from nfb_app.eeg.errors import InputError
from nfb_app.engine.frame import Feedback, Look, Playback
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens.painter import ScreenPainter
from nfb_app.ui.screens.style import Follower, clamp
from nfb_app.ui.screens.video.decoding import Reel, film_path, video_path
from nfb_app.ui.screens.video.flash_limiter import FlashLimiter
from nfb_app.ui.screens.video.pictures import Renderer
from nfb_app.ui.screens.video.playlist import Playlist, open_playlist
from nfb_app.ui.screens.widgets import draw_subtitle

CLIP = 30.0  # seconds; a film up to this long starts anew with every step
_SMALLEST = 0.2  # of the screen, at size 0
_UNSEEN_ROOM = QSizeF(640, 360)
_RECOLOUR = 0.2  # seconds
_CATCH_UP = 0.06  # seconds between the steps of a calmed picture, if the film stands still
_IDLE = 3.0  # seconds without an order after which the thread ends

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Order:
    path: Path
    once: bool
    position: float
    offset: float
    width: float  # of the room for the picture, in device pixels
    height: float
    saturation: float
    brightness: float
    clock: float
    exact: bool  # someone waits for just this picture


class Film:
    """The film's newest picture, and its place in time."""

    def __init__(self, display: Display) -> None:
        self.path = video_path(display)
        self.image: QImage | None = None
        self.aspect = 16 / 9
        self.duration = math.inf  # until the file is open
        self.position = 0.0  # seconds into the step
        self.clock = 0.0  # seconds as the viewer lives them: it never jumps, and runs in a pause
        self._limiter, self._renderer = FlashLimiter(), Renderer()
        self._offset = 0.0  # seconds that were played before the step; a clip ignores them
        self._once = False
        self._playlist: tuple[Path, Playlist | None] | None = None  # of the path last opened
        self._mirror = display.mirror
        self._reel: Reel | None = None
        self._made: Hashable = None
        self._made_at = 0.0
        self._changed = threading.Condition()
        self._wanted: _Order | None = None
        self._done: _Order | None = None
        self._thread: threading.Thread | None = None
        self._closed = False
        self._broken: Path | None = None
        self._fault = ""

    @property
    def busy(self) -> bool:
        return self._wanted != self._done

    @property
    def calming(self) -> bool:
        """The picture lags behind the film because of flashes, and so needs further orders."""
        return self._limiter.calming and self._broken != self.path

    @property
    def is_clip(self) -> bool:
        return self.duration <= CLIP

    @property
    def place(self) -> tuple[float, float] | None:
        """Seconds played and the length of one pass, for the sound; None when there is none."""
        if self._playlist is None or self._playlist[0] != self.path:  # its length is not known yet
            return None
        played = self.position + (0.0 if self.is_clip else self._offset)
        return None if self._once and played >= self.duration else (played, self.duration)

    def has_ended(self, playback: Playback) -> bool:
        """Whether a film that plays once is over. False for as long as its length is unknown."""
        known = self._playlist is not None and self._playlist[0] == film_path(playback.path)
        return playback.once and known and playback.at >= self.duration

    def take_fault(self) -> str:
        """Why the film has stopped, once; otherwise nothing."""
        if fault := self._fault:
            self._fault = ""
        return fault

    def try_again(self) -> None:
        self._broken = None

    def choose(self, playback: Playback, elapsed: float) -> None:
        self.path, self._once = film_path(playback.path), playback.once
        self._offset = playback.at - elapsed

    def order(self, room: QSizeF, saturation: float, brightness: float, wait: bool = False) -> None:
        """Asks for the picture at `position`. An order not yet begun is replaced."""
        with self._changed:
            if self._broken == self.path or self._closed:
                return
            self._wanted = _Order(
                self.path,
                self._once,
                self.position,
                self._offset,
                room.width(),
                room.height(),
                saturation,
                brightness,
                self.clock,
                wait,
            )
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
            except Exception as error:  # the screen goes dark, and the operator is told
                log.error("The video stopped: %s", error, exc_info=type(error) is not InputError)
                cause = error if isinstance(error, InputError) else f"{order.path}: {error!r}."
                self._broken, self.image, self._made = order.path, None, None
                self._fault = f"The film has stopped. {cause} Mend that, or choose another screen."
            with self._changed:
                self._done = order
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

    def _open(self, path: Path) -> Reel:
        if self._reel is not None and self._reel.path != path:
            self._reel.close()
            self._reel = None
        self._reel = self._reel or Reel(path)
        return self._reel

    def _make(self, order: _Order) -> None:
        if self._playlist is not None and self._playlist[0] == order.path:
            playlist = self._playlist[1]
        else:
            playlist = open_playlist(order.path)
        if playlist is None:
            reel = self._open(order.path)
        duration = playlist.duration if playlist else reel.duration
        seconds = order.position + (order.offset if duration > CLIP else 0.0)
        if playlist is not None:
            last = min(seconds, duration - 1e-3) if order.once else seconds
            path, seconds, _ = playlist.locate(last)
            reel = self._open(path)
        wide = min(order.width, order.height * reel.aspect)
        width, height = (max(2, 2 * round(side / 2)) for side in (wide, wide / reel.aspect))
        shown = reel.go_to(seconds, looped=playlist is None and not order.once)
        # A change of colour alone waits for the film's next picture, unless that is slow in coming
        # or the change is large, as at a reward's start.
        roughly = order.position // _RECOLOUR, order.saturation > 0.7
        colouring = round(order.saturation, 2) if order.exact else roughly
        made = reel.path, shown, width, height, colouring
        self.aspect, self.duration = reel.aspect, playlist.duration if playlist else reel.duration
        self._playlist = order.path, playlist
        if made != self._made or (self.calming and order.clock - self._made_at > _CATCH_UP):
            picture = reel.picture(width, height, self._mirror and not order.once)
            picture = self._limiter.limit(picture, order.clock, order.saturation, order.brightness)
            pixels = self._renderer.pixels(picture, width, height, order.saturation)
            self._made, self._made_at = made, order.clock
            self.image = QImage(pixels.data, width, height, 4 * width, QImage.Format.Format_RGB32)


class Video(ScreenPainter):
    title = "Film"

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._film, self._leads = Film(display), True
        self._saturation = Follower(lag=0.12, speed=2.5, hold=0.6, leaps=True)
        self._brightness = Follower(lag=0.12, speed=2.0, hold=0.6, leaps=True)
        self._size = Follower(lag=0.2, speed=0.8, hold=0.8)
        self._room = QSizeF()
        self._drawn: QImage | None = None

    def attach(self, film: Film, leads: bool) -> None:
        """Attaches a film. With `leads` off it shows the pictures that another view ordered."""
        self._film, self._leads = film, leads

    @property
    def settled(self) -> bool:
        catching_up = self._leads and self._film.calming
        return self._drawn is self._film.image and not catching_up and super().settled

    @classmethod
    def example(cls, screen: Screen) -> Feedback:
        return Feedback(screen, look=Look(saturation=0.8))

    def visible(self, feedback: Feedback) -> Feedback:
        film = feedback.film and Playback(feedback.film.path)
        return Feedback(feedback.screen, feedback.text, look=feedback.look, film=film)

    def abrupt(self, feedback: Feedback) -> Hashable:
        return feedback.text, feedback.film

    def order(self, wait: bool = False) -> None:
        if self._leads and not self._room.isEmpty():
            self._film.order(self._room, self._saturation.value, self._brightness.value, wait)
        elif self._leads:  # never painted, as while the window is hidden and only its mirror shows
            self._film.order(_UNSEEN_ROOM, 1.0, 1.0, wait)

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
            if stretched := abs(size.width() / wide - 1) > 0.08:
                size *= wide / size.width()
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, stretched)
            corner = (rect.center() - QPointF(size.width(), size.height()) / 2) * scale
            painter.setOpacity(brightness)
            painter.drawImage(QRectF(corner.toPoint().toPointF() / scale, size), image)
            painter.setOpacity(1)
        draw_subtitle(painter, rect, feedback.text)
