"""Turns Frames into pictures over time, with no widget and no clock of its own.

Flashing is limited in three places. Within a screen, whatever moves is a Follower or Held. Whatever
changes the picture outright is a cut: it cross-fades, and the next cut waits its turn. A film
passes a FlashLimiter.
"""

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple, cast

from msgspec.structs import replace
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from nfb_app.engine.frame import Feedback, Frame
from nfb_app.engine.lost_contact import contact_notice
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens import style
from nfb_app.ui.screens.marks import Marks
from nfb_app.ui.screens.registry import Painters
from nfb_app.ui.screens.style import Glide, clamp, draw_text, faded, unit
from nfb_app.ui.screens.video.player import Film, Video
from nfb_app.ui.screens.widgets import draw_caption, rounded

FADE = 0.25  # seconds that a cut takes
DWELL = 0.5  # seconds from one cut to the next, at least
_TICK = 1 / 60
_FASTEST_GAME = 1.5  # times real time; a game that falls further behind than _BEHIND cuts
_BEHIND = 1.5
_ADRIFT = 0.5  # seconds by which the film may differ from the Frames before it jumps


class _Shot(NamedTuple):
    """What cannot change without a cut."""

    screen: Screen
    content: Hashable = ""  # see ScreenPainter.abrupt
    prompt: str = ""
    notice: str = ""


class Stage:
    """`film` is given to a mirror, which shows another stage's video without decoding it."""

    def __init__(self, display: Display, simulated: bool, film: Film | None = None) -> None:
        self.display, self.simulated = display, simulated
        self.film = film or Film(display)
        self.frame: Frame | None = None
        self.up_to_date = False  # the last paint showed `frame`, not the picture before a cut
        self._leads = film is None
        self.failed: Callable[[str], object] = lambda _: None  # told when a screen or film fails
        self._painters = Painters(display, lambda text: self.failed(text))
        self.video = cast(Video, self._painters["video"])
        self.video.attach(self.film, self._leads)
        self._notice = self._operator_line = ""
        self._wanted, self._wanted_feedback = _Shot("message"), Feedback("message")
        self._shot: _Shot | None = None
        self._feedback = self._wanted_feedback
        self._value, self._clock = Glide(), Glide(_FASTEST_GAME)
        self._hop = 0.1
        self._since_cut = self._since_frame = math.inf
        self._old: QImage | None = None
        self._marks = Marks(display, simulated)
        self._dirty = True
        self._at_rest = False

    @property
    def playing(self) -> bool:
        """Whether the film runs. It stops when Frames stop coming."""
        return self._wanted.screen == "video" and not self._notice and self._since_frame < 1.0

    @property
    def settled(self) -> bool:
        """Tells whether nothing would change if it were painted again."""
        if self._dirty or self._shot is None or self._old is not None or not self.up_to_date:
            return False
        parts = self._value, self._clock, self._marks.patch, self._painters[self._shot.screen]
        return all(part.settled for part in parts)

    def show(self, frame: Frame) -> None:
        last, self.frame = self.frame, frame
        gap = math.inf if last is None else frame.time - last.time
        if 0 < gap <= 1:
            self._hop = clamp(gap, 0.01, 0.1)
        if self._leads and last and last.phase == "paused" and frame.phase != "paused":
            self.film.try_again()  # its drive may be back
        if self._leads and frame.shown.screen == "video":
            self._cue_film(frame, last, gap)
        self._since_frame = 0.0
        self._plan()

    def _cue_film(self, frame: Frame, last: Frame | None, gap: float) -> None:
        """The film runs by the wall clock between Frames, and is put right when it strays."""
        film, playback = self.film, frame.shown.film
        new_step = last is None or last.step != frame.step
        if playback is not None:
            film.choose(playback, frame.elapsed)
            jumps = new_step or not 0 < gap <= 1 or abs(film.position - frame.elapsed) > _ADRIFT
        else:  # Frames of format 1 do not say where the film is
            jumps = (new_step and film.is_clip) or (last is not None and not 0 <= gap <= 5)
        if jumps:
            film.position = frame.elapsed

    def set_notice(self, text: str) -> None:
        self._notice = text
        self._plan()

    def set_operator_line(self, text: str) -> None:
        self._operator_line, self._dirty = text, True

    def _plan(self) -> None:
        frame, words = self.frame, self.display.words
        feedback, prompt = Feedback("message"), ""
        if frame is not None and frame.phase == "paused":
            feedback = Feedback("message", words.paused)
        elif frame is not None:
            feedback = self._painters.visible(frame.shown)
            if frame.phase == "end":
                feedback = replace(feedback, text=feedback.text or words.end)
            elif frame.remaining is None:
                prompt = words.press_key
        content = self._painters[feedback.screen].abrupt(feedback)
        shot = _Shot(feedback.screen, content, prompt, self._notice or contact_notice(frame, words))
        changed = (shot, feedback) != (self._wanted, self._wanted_feedback)
        self._dirty |= changed or self._lit != self._marks.patch.value
        self._wanted, self._wanted_feedback = shot, feedback

    @property
    def _lit(self) -> bool:
        return self.display.photodiode and self.frame is not None and self.frame.shown.reward

    def run_film(self, dt: float) -> None:
        """Moves the film on. It needs no paint until a new picture is ready."""
        self.pass_time(dt)
        if self._leads and self.playing:
            self.film.position += dt
            self.video.order()
        self._since_frame += dt
        if self._leads and (fault := self.film.take_fault()):
            self.failed(fault)

    def pass_time(self, dt: float) -> None:
        """Time in which the film stands still, which also counts toward its flash limit."""
        if self._leads:
            self.film.clock += dt

    def paint(self, painter: QPainter, rect: QRectF, dt: float) -> None:
        """Draws the picture `dt` seconds after the last; an infinite `dt` gives its end state."""
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        self._dirty = False
        self._since_cut += dt
        if self._at_rest and 2 * _TICK < dt < math.inf:
            self._rest(painter, rect, dt - _TICK)
            dt = _TICK
        eased = self._advance(painter, rect, dt)
        self._draw(painter, rect, eased)
        if dt == math.inf and self._wanted.screen == "video":
            self.video.order(wait=True)
            self._draw(painter, rect, dt)
        if self._since_cut >= FADE:
            self._old = None
        if self._old is not None:
            painter.setOpacity(1 - self._since_cut / FADE)
            painter.drawImage(rect, self._old)
            painter.setOpacity(1)
        self._draw_marks(painter, rect, dt)
        self._at_rest = self.settled

    def _rest(self, painter: QPainter, rect: QRectF, seconds: float) -> None:
        """Time without a paint counts toward the flash limits, but is not time spent moving."""
        self._marks.patch.step(self._marks.patch.value, seconds)
        painter.save()
        painter.setClipRect(QRectF(-2, -2, 1, 1))
        self._draw(painter, rect, seconds)
        painter.restore()

    def _advance(self, painter: QPainter, rect: QRectF, dt: float) -> float:
        """Takes up the newest Frame if it may, and returns the time for the screen to ease by."""
        wanted = self._wanted_feedback
        standing = wanted.standing
        lead = standing.clock - self._clock.value if standing else 0.0
        cut = self._wanted != self._shot or lead < 0 or lead > _BEHIND
        if cut and self._since_cut >= DWELL:
            if self._shot is not None and dt != math.inf:
                self._old, self._since_cut = self._snapshot(painter, rect), min(dt, _TICK)
            self._shot, dt = self._wanted, math.inf
        elif cut or self._since_cut < FADE:
            self.up_to_date = False
            return 0.0
        self.up_to_date = True
        self._value.aim(wanted.value if wanted.screen == "bar" else None, self._hop)
        # A little longer than a hop, so that a Frame that comes late does not halt the scenery.
        self._clock.aim(standing.clock if standing else None, 1.3 * self._hop + 0.02)
        value, clock = self._value.step(dt), self._clock.step(dt)
        if wanted.screen == "bar":
            wanted = replace(wanted, value=value)
        if standing:
            wanted = replace(wanted, standing=replace(standing, clock=clock))
        self._feedback = wanted
        return dt

    def _snapshot(self, painter: QPainter, rect: QRectF) -> QImage:
        scale = painter.deviceTransform().m11()
        image = QImage((rect.size() * scale).toSize(), QImage.Format.Format_RGB32)
        with QPainter(image) as onto:
            onto.setRenderHints(painter.renderHints())
            onto.scale(scale, scale)
            onto.translate(-rect.topLeft())
            self._draw(onto, rect, 0.0)
        return image

    def _draw(self, painter: QPainter, rect: QRectF, dt: float) -> None:
        assert self._shot is not None
        u = unit(rect)
        self._painters.paint(painter, rect, self._feedback, dt)
        if self._shot.notice:
            painter.fillRect(rect, faded(style.BACKGROUND, 0.8))
            card = QRectF(0, 0, 110 * u, 30 * u)
            card.moveCenter(rect.center())
            rounded(painter, card, 3 * u, style.PANEL)
            draw_text(painter, card.adjusted(4 * u, u, -4 * u, -u), self._shot.notice, 6.6 * u)
        elif self._shot.prompt:
            room = QRectF(
                rect.left() + 12 * u, rect.bottom() - 9.6 * u, rect.width() - 24 * u, 8 * u
            )
            draw_caption(painter, room, self._shot.prompt, 4 * u)

    def _draw_marks(self, painter: QPainter, rect: QRectF, dt: float) -> None:
        u = unit(rect)
        if self._operator_line:
            room = QRectF(
                rect.left() + 12 * u, rect.bottom() - 18 * u, rect.width() - 24 * u, 8 * u
            )
            draw_caption(painter, room, self._operator_line, 3.2 * u)
        self._marks.paint(painter, rect, self._lit, dt)

    def close(self) -> None:
        if self._leads:
            self.film.close()
