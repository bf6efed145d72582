"""The breathing pacer: a flower of light that opens with the in-breath and closes with the out."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from nfb_app.engine.frame import Breath, Feedback
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens import style
from nfb_app.ui.screens.painter import ScreenPainter
from nfb_app.ui.screens.style import Follower, Glide, Held, clamp, draw_text, faded, mix, unit
from nfb_app.ui.screens.widgets import disc, draw_tally, rounded, share_of_span

_EMPTY, _FULL = 11.0, 30.0  # the flower's radius, in units
_PETAL = QColor("#57c7d4")


class Pacer(ScreenPainter):
    title = "Breathing pacer"
    shows = ("breath", "value", "target", "span", "reward", "points")

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._glide = Glide()
        self._fullness = Follower(lag=0, speed=3, hold=0.35)
        self._inhaling = Held(True)
        self._lit = Follower(lag=0.15, hold=0.5, leaps=True)
        self._value = Follower(lag=0.2, hold=0.5)
        self._target = Follower(lag=0.2, hold=1.5)
        self._points = Held(0, hold=0.4)

    @classmethod
    def example(cls, screen: Screen) -> Feedback:
        breath = Breath(0.8, inhaling=True)
        return Feedback(screen, value=0.7, target=0.5, reward=True, points=24, breath=breath)

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        u, breath = unit(rect), feedback.breath or Breath(0.0)
        centre = rect.center() - QPointF(0, 2 * u)
        fullness = self._fullness.step(self._glide.follow(clamp(breath.fullness), dt), dt)
        lit = self._lit.step(feedback.reward, dt)
        painter.fillRect(rect, style.BACKGROUND)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(style.pen(mix(style.MUTED, style.GOLD, lit), (0.3 + 0.9 * lit) * u))
        painter.drawEllipse(centre, (_FULL + 1.5) * u, (_FULL + 1.5) * u)
        radius = (_EMPTY + (_FULL - _EMPTY) * fullness) * u
        out = 0.45 * radius * fullness
        for petal in range(6):
            angle = (petal + 0.5 * fullness) * math.tau / 6
            x, y = centre.x() + out * math.sin(angle), centre.y() - out * math.cos(angle)
            disc(painter, x, y, radius - out, faded(_PETAL, 0.3))
        inhaling = self._inhaling.step(breath.inhaling, dt)
        below = QRectF(centre.x() - 50 * u, centre.y() + 33 * u, 100 * u, 9 * u)
        draw_text(
            painter, below, self.words.breathe_in if inhaling else self.words.breathe_out, 6 * u
        )
        heading = QRectF(centre.x() - 60 * u, centre.y() - 44 * u, 120 * u, 11 * u)
        draw_text(painter, heading, feedback.text, 4.8 * u)
        points = self._points.step(feedback.points, dt)
        if feedback.value is not None:
            draw_tally(painter, centre - QPointF(50 * u, 0), u, lit, points, self.words.points)
            track = QRectF(centre.x() + 48 * u, centre.y() - 25 * u, 4 * u, 50 * u)
            self._meter(painter, track, feedback, dt)
        else:
            self._value.step(0, math.inf)
            self._target.step(0, math.inf)

    def _meter(self, painter: QPainter, track: QRectF, feedback: Feedback, dt: float) -> None:
        """The trained value against its target, off to the side so that the breath comes first."""
        round_end = track.width() / 2
        value = self._value.step(share_of_span(feedback.value or 0.0, feedback.span), dt)
        target = self._target.step(share_of_span(feedback.target or 0.0, feedback.span), dt)
        rounded(painter, track, round_end, style.LINE)
        filled = track.adjusted(0, (1 - value) * track.height(), 0, 0)
        rounded(painter, filled, round_end, style.ACCENT)
        if feedback.target is not None:
            y = track.bottom() - target * track.height()
            mark = QRectF(
                track.left() - round_end, y - round_end / 5, 4 * round_end, round_end / 2.5
            )
            painter.fillRect(mark, style.TEXT)
