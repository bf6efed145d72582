"""The progress screen, for rests and the end: the points, and the levels or a game's prizes."""

import math
from collections.abc import Hashable

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QLinearGradient, QPainter, QPolygonF

from nfb_app.eeg.plugins import SCREENS
from nfb_app.engine.frame import Feedback
from nfb_app.engine.presenter import Album
from nfb_app.engine.progress import RaceState
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens import style
from nfb_app.ui.screens.basic.plain import column
from nfb_app.ui.screens.games.game import GameScreen
from nfb_app.ui.screens.games.prizes import paint_prizes
from nfb_app.ui.screens.painter import ScreenPainter
from nfb_app.ui.screens.registry import painter_class
from nfb_app.ui.screens.style import draw_text, faded, unit
from nfb_app.ui.screens.widgets import disc, draw_star, number, rounded, text_width


class Rest(ScreenPainter):
    title = "Progress"
    shows = ("points", "levels", "standing", "personal")

    @classmethod
    def example(cls, screen: Screen) -> Feedback:
        return Feedback(screen, "Time for a rest.", points=46, levels=(1, 2, 2, 3, 2, 3, 4, 4, 5))

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._games: dict[Screen, GameScreen | None] = {}

    def _game(self, name: Screen) -> GameScreen | None:
        """Gives a game's screen, or None for a lab's screen, which has no prizes to show."""
        if name not in self._games:
            kind = (
                painter_class(name)
                if name in SCREENS.names() and not SCREENS.is_plugin(name)
                else None
            )
            self._games[name] = (
                kind(self.display) if kind and issubclass(kind, GameScreen) else None
            )
        return self._games[name]

    def abrupt(self, feedback: Feedback) -> Hashable:
        return feedback.text, feedback.points, feedback.levels, feedback.standing, feedback.personal

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        u = unit(rect)
        painter.fillRect(rect, style.BACKGROUND)
        levels = [level for level in feedback.levels if math.isfinite(level)]
        if feedback.standing and (game := self._game(feedback.standing.game)):
            draw_text(painter, column(rect, -46, 13), feedback.text, 6 * u)
            level = levels[-1] if len(levels) > 1 else None
            game.use_pictures(Album.folder_of(feedback))
            race = RaceState.of(feedback) or RaceState()
            paint_prizes(painter, rect, game, feedback.standing, race, feedback.points, level)
        elif len(levels) > 1:
            draw_text(painter, column(rect, -43, 19), feedback.text, 6 * u)
            self._points(painter, column(rect, -23, 9), feedback.points, 5.2 * u)
            self._graph(painter, column(rect, -11, 50, 120), levels, u)
        elif feedback.points:
            draw_text(painter, column(rect, -38, 40), feedback.text, 6.6 * u)
            self._points(painter, column(rect, 6, 14), feedback.points, 8 * u)
        else:
            draw_text(painter, column(rect, -40, 77), feedback.text, 6.6 * u)

    def _points(self, painter: QPainter, box: QRectF, points: int, size: float) -> None:
        if not points:  # not every task gives points
            return
        text = f"{self.words.points}  {points}"
        wide = min(text_width(text, size, True), box.width() - 2 * size)
        left = box.center().x() - wide / 2 + 0.8 * size
        draw_star(painter, QPointF(left - size, box.center().y()), 0.55 * size, 1)
        place = QRectF(left, box.top(), wide, box.height())
        draw_text(painter, place, text, size, style.GOLD, style.LEFT, bold=True)

    def _graph(self, painter: QPainter, card: QRectF, levels: list[float], u: float) -> None:
        rounded(painter, card, 3 * u, style.PANEL)
        title = QRectF(card.left() + 4 * u, card.top() + 2 * u, card.width() - 8 * u, 7 * u)
        now = f"{self.words.level}  {number(levels[-1])}"
        draw_text(painter, title, now, 4.8 * u, align=style.LEFT, bold=True)
        plot = card.adjusted(15 * u, 13 * u, -7 * u, -5 * u)
        ticks = _ticks(min(levels), max(levels))

        def height(level: float) -> float:
            return plot.bottom() - plot.height() * (level - ticks[0]) / (ticks[-1] - ticks[0])

        for tick in ticks:
            y = height(tick)
            painter.fillRect(QRectF(plot.left(), y - 0.1 * u, plot.width(), 0.2 * u), style.LINE)
            label = QRectF(card.left() + u, y - 2.5 * u, 11 * u, 5 * u)
            draw_text(painter, label, number(tick), 3.8 * u, style.MUTED, style.RIGHT)
        gap = plot.width() / (len(levels) - 1)
        line = [QPointF(plot.left() + i * gap, height(level)) for i, level in enumerate(levels)]
        wash = QLinearGradient(plot.topLeft(), plot.bottomLeft())
        wash.setStops([(0.0, faded(style.ACCENT, 0.35)), (1.0, faded(style.ACCENT, 0.03))])
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(wash)
        painter.drawPolygon(QPolygonF([*line, plot.bottomRight(), plot.bottomLeft()]))
        painter.setPen(style.pen(style.ACCENT, 0.7 * u))
        painter.drawPolyline(line)
        for point in line if gap > 2.5 * u else ():
            disc(painter, point.x(), point.y(), 0.95 * u, style.ACCENT)
        disc(painter, line[-1].x(), line[-1].y(), 2.8 * u, faded(style.GOLD, 0.25))
        disc(painter, line[-1].x(), line[-1].y(), 1.5 * u, style.GOLD)


def _ticks(low: float, high: float) -> list[float]:
    """Three to six round values that enclose the levels; whole ones for whole levels."""
    if high - low < 0.01:
        low, high = low - 1, high + 1
    least = (high - low) / 4
    if low == int(low) and high == int(high):
        least = max(least, 1.0)
    decade = 10.0 ** math.floor(math.log10(least))
    step = next(n * decade for n in (1, 2, 5, 10) if n * decade >= least * 0.999)
    first, last = math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6)
    return [i * step for i in range(first, max(last, first + 2) + 1)]
