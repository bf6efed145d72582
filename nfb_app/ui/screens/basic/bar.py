"""The bar: a rectangle from the value 0 to the present value, and a line at the target."""

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from nfb_app.engine.frame import Feedback
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens import style
from nfb_app.ui.screens.painter import ScreenPainter
from nfb_app.ui.screens.style import Follower, Held, draw_text, faded, mix, unit
from nfb_app.ui.screens.widgets import disc, draw_tally, polygon, rounded, share_of_span


class Bar(ScreenPainter):
    title = "Bar"
    shows = ("value", "target", "span", "reward", "success", "points")

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._top = Follower(lag=0, slack=0.004)
        # A line that passes over the column adds to its flashes, so these turn seldom.
        self._base = Follower(lag=0.15, hold=1.5)
        self._target = Follower(lag=0.15, hold=1.5)
        self._aimed = Follower(lag=0.1, hold=1.0)
        self._lit = Follower(lag=0.04, leaps=True)
        self._won = Follower(lag=0.08, hold=0.5)
        self._points = Held(0, hold=0.4)

    @classmethod
    def example(cls, screen: Screen) -> Feedback:
        return Feedback(
            screen, value=1.7, target=1.2, span=(-1, 3), reward=True, success=True, points=7
        )

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        self._ease(feedback, dt)
        u, centre = unit(rect), rect.center()
        track = QRectF(centre.x() - 13 * u, centre.y() - 32 * u, 26 * u, 70 * u)
        painter.fillRect(rect, style.BACKGROUND)
        rim = mix(style.PANEL, style.GOLD, self._lit.value)
        painter.setPen(style.pen(rim, 0.6 * u))
        painter.setBrush(style.PANEL)
        painter.drawRoundedRect(track.adjusted(-2 * u, -2 * u, 2 * u, 2 * u), 3 * u, 3 * u)
        self._column(painter, track, u)
        self._target_line(painter, track, u)
        self._tally(painter, QPointF(track.left() - 24 * u, track.center().y()), u)
        heading = QRectF(centre.x() - 60 * u, centre.y() - 45 * u, 120 * u, 10 * u)
        draw_text(painter, heading, feedback.text, 4.8 * u)

    def _ease(self, feedback: Feedback, dt: float) -> None:
        self._top.step(share_of_span(feedback.value or 0.0, feedback.span), dt)
        self._base.step(share_of_span(0.0, feedback.span), dt)
        aimed = feedback.target is not None
        self._aimed.step(aimed, dt)
        self._target.step(
            share_of_span(feedback.target or 0.0, feedback.span) if aimed else self._target.value,
            dt,
        )
        self._lit.step(feedback.reward, dt)
        self._won.step(feedback.success is True, dt)
        self._points.step(feedback.points, dt)

    def _column(self, painter: QPainter, track: QRectF, u: float) -> None:
        base = track.bottom() - self._base.value * track.height()
        top = track.bottom() - self._top.value * track.height()
        column = QRectF(track.left(), min(top, base), track.width(), abs(top - base))
        painter.fillRect(column, mix(style.ACCENT, style.GOOD, self._won.value))
        floor = QRectF(track.left() - 5 * u, base - 0.25 * u, track.width() + 10 * u, 0.5 * u)
        rounded(painter, floor, 0.25 * u, style.MUTED)

    def _target_line(self, painter: QPainter, track: QRectF, u: float) -> None:
        y = track.bottom() - self._target.value * track.height()
        painter.setOpacity(self._aimed.value)
        line = QRectF(track.left() - 5 * u, y - 0.4 * u, track.width() + 10 * u, 0.8 * u)
        painter.fillRect(line, style.TEXT)
        for tip, out in ((line.left() + u, -3.2 * u), (line.right() - u, 3.2 * u)):
            arrow = polygon((tip, y), (tip + out, y - 1.9 * u), (tip + out, y + 1.9 * u))
            painter.fillPath(arrow, style.TEXT)
        label = QRectF(line.right() + 4.5 * u, y - 6 * u, 42 * u, 12 * u)
        draw_text(painter, label, self.words.target, 4.8 * u, align=style.LEFT)
        painter.setOpacity(1)

    def _tally(self, painter: QPainter, centre: QPointF, u: float) -> None:
        """The star of reward, the points, and the tick that says success without colour."""
        x, y = centre.x(), centre.y()
        draw_tally(painter, centre, u, self._lit.value, self._points.value, self.words.points)
        if won := self._won.value:
            y -= 20 * u
            disc(painter, x, y, 7.5 * u, faded(style.GOOD, won))
            painter.setPen(style.pen(style.BACKGROUND, 1.5 * u))
            tick = ((-3.4, 0.3), (-1.0, 2.8), (3.6, -2.6))
            painter.drawPolyline([QPointF(x + dx * u, y + dy * u) for dx, dy in tick])
