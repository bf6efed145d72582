"""Turns Frames into pictures over time, with no widget and no clock of its own.

Flashing is limited in two places. Within a screen, whatever moves is a Follower or Held. Whatever
changes the picture outright is a cut: it cross-fades, and the next cut waits its turn.
"""

import math
from typing import NamedTuple

from msgspec.structs import replace
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QImage, QPainter

from nfb_app.engine.frame import Feedback, Frame, Screen
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens import style
from nfb_app.ui.screens.painters import GAMES, Painters, is_imagery, visible
from nfb_app.ui.screens.style import Held, clamp, draw_text, faded, unit
from nfb_app.ui.screens.video.player import CLIP, Film
from nfb_app.ui.screens.widgets import PLATE, draw_caption, rounded, text_width

FADE = 0.25  # seconds that a cut takes
DWELL = 0.5  # seconds from one cut to the next, at least
_TICK = 1 / 60
_PATCH_HOLD = 0.18  # at most six changes in a second
_FASTEST_GAME = 1.5  # times real time; a game that falls further behind than _BEHIND cuts
_BEHIND = 1.5


class _Shot(NamedTuple):
    """What cannot change without a cut."""

    screen: Screen
    text: str = ""
    prompt: str = ""
    notice: str = ""
    figures: tuple[float, ...] = ()


class _Glide:
    """Spreads the step between two Frames evenly over the time until the next."""

    def __init__(self, fastest: float = math.inf) -> None:
        self.value = self.goal = 0.0
        self._fastest = fastest
        self._speed = 0.0

    def aim(self, goal: float | None, seconds: float) -> None:
        goal = goal if goal is not None and math.isfinite(goal) else 0.0
        if goal != self.goal:
            self.goal, self._speed = goal, min(abs(goal - self.value) / seconds, self._fastest)

    def step(self, dt: float) -> float:
        gap = self.goal - self.value
        near = dt == math.inf or abs(gap) <= self._speed * dt
        self.value = self.goal if near else self.value + math.copysign(self._speed * dt, gap)
        return self.value


class Stage:
    """`film` is given to a mirror, which shows another stage's video without decoding it."""

    def __init__(self, display: Display, simulated: bool, film: Film | None = None) -> None:
        self.display, self.simulated = display, simulated
        self.film = film or Film(display)
        self.frame: Frame | None = None
        self.up_to_date = False  # the last paint showed `frame`, not the picture before a cut
        self._leads = film is None
        self._painters = Painters(display, self.film, self._leads)
        self._notice = ""
        self._wanted, self._wanted_feedback = _Shot("message"), Feedback("message")
        self._shot: _Shot | None = None
        self._feedback = self._wanted_feedback
        self._value, self._earned = _Glide(), _Glide(_FASTEST_GAME)
        self._hop = 0.1
        self._since_cut = self._since_frame = math.inf
        self._old: QImage | None = None
        self._patch = Held(False, _PATCH_HOLD)
        self._dirty = True
        self._at_rest = False

    @property
    def playing(self) -> bool:
        """Whether the film runs. It stops when Frames stop coming."""
        return self._wanted.screen == "video" and not self._notice and self._since_frame < 1.0

    @property
    def settled(self) -> bool:
        """Nothing would change if it were painted again."""
        if self._dirty or self._shot is None or self._old is not None or not self.up_to_date:
            return False
        gliding = self._value.value != self._value.goal or self._earned.value != self._earned.goal
        return not gliding and self._patch.settled and self._painters[self._shot.screen].settled

    def show(self, frame: Frame) -> None:
        last, self.frame = self.frame, frame
        gap = math.inf if last is None else frame.time - last.time
        if 0 < gap <= 1:
            self._hop = clamp(gap, 0.01, 0.1)
        if self._leads and frame.shown.screen == "video":
            restarts = self.film.duration <= CLIP and (last is None or last.step != frame.step)
            if restarts or (last is not None and not 0 <= gap <= 5):
                self.film.position = frame.elapsed
        self._since_frame = 0.0
        self._plan()

    def set_notice(self, text: str) -> None:
        self._notice = text
        self._plan()

    def _plan(self) -> None:
        frame, words = self.frame, self.display.words
        feedback, prompt = Feedback("message"), ""
        if frame is not None and frame.phase == "paused":
            feedback = Feedback("message", words.paused)
        elif frame is not None:
            feedback = visible(frame.shown)
            if frame.phase == "end":
                feedback = replace(feedback, text=feedback.text or words.end)
            elif frame.remaining is None:
                prompt = words.press_key
        figures = (feedback.points, *feedback.levels) if feedback.screen == "progress" else ()
        text = "" if is_imagery(feedback.screen) else feedback.text  # they fade their own
        shot = _Shot(feedback.screen, text, prompt, self._notice, figures)
        changed = (shot, feedback) != (self._wanted, self._wanted_feedback)
        self._dirty |= changed or self._lit != self._patch.value
        self._wanted, self._wanted_feedback = shot, feedback

    @property
    def _lit(self) -> bool:
        return self.display.photodiode and self.frame is not None and self.frame.shown.reward

    def run_film(self, dt: float) -> None:
        """Moves the film on. It needs no paint until a new picture is ready."""
        if self._leads and self.playing:
            self.film.position += dt
            self._painters.video.order()
        self._since_frame += dt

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
            self._painters.video.order(wait=True)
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
        self._patch.step(self._patch.value, seconds)
        painter.save()
        painter.setClipRect(QRectF(-2, -2, 1, 1))
        self._draw(painter, rect, seconds)
        painter.restore()

    def _advance(self, painter: QPainter, rect: QRectF, dt: float) -> float:
        """Takes up the newest Frame if it may, and returns the time for the screen to ease by."""
        wanted = self._wanted_feedback
        lead = wanted.earned - self._earned.value if wanted.screen in GAMES else 0.0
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
        self._earned.aim(wanted.earned, 1.3 * self._hop + 0.02)
        value, earned = self._value.step(dt), self._earned.step(dt)
        if wanted.screen == "bar":
            wanted = replace(wanted, value=value)
        self._feedback = replace(wanted, earned=earned)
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
        painter.save()
        self._painters[self._shot.screen].paint(painter, rect, self._feedback, dt)
        painter.restore()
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
        if self.simulated:
            text, size = self.display.words.simulated, max(2.6 * u, 9)
            wide = min(text_width(text, size) + 1.4 * size, rect.width() / 2)
            badge = QRectF(rect.left() + 1.2 * u, rect.top() + 1.2 * u, wide, 1.5 * size)
            rounded(painter, badge, 0.75 * size, PLATE)
            draw_text(painter, badge, text, size, style.GOLD)
        if self.display.photodiode:
            lit = self._patch.step(self._lit, dt)
            patch = QRectF(rect.right() - 9 * u, rect.bottom() - 9 * u, 9 * u, 9 * u)
            painter.fillRect(patch, Qt.GlobalColor.white if lit else Qt.GlobalColor.black)

    def close(self) -> None:
        if self._leads:
            self.film.close()
