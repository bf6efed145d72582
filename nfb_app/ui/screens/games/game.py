"""What the three games share. Their scenery is a function of the seconds of reward alone."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import QPointF, QRectF, QSize
from PySide6.QtGui import QColor, QImage, QLinearGradient, QPainter

from nfb_app.engine.frame import Feedback, Standing
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens import style
from nfb_app.ui.screens.painter import ScreenPainter
from nfb_app.ui.screens.style import Follower, Held, clamp, draw_text, unit
from nfb_app.ui.screens.widgets import PLATE, draw_star, draw_subtitle, number, rounded, text_width

# Scenery is drawn on a page 100 high, with x = 0 in the middle.
PAGE = QRectF(-800 / 9, 0, 1600 / 9, 100)
_MOST_COMPANIONS = 8


@contextmanager
def moved(
    painter: QPainter, x: float, y: float, scale: float = 1.0, turn: float = 0.0
) -> Iterator[None]:
    painter.save()
    painter.translate(x, y)
    painter.scale(scale, scale)
    if turn:
        painter.rotate(turn)
    try:
        yield
    finally:
        painter.restore()


def downward(top: float, bottom: float, *colours: QColor) -> QLinearGradient:
    gradient = QLinearGradient(0, top, 0, bottom)
    gradient.setStops([(i / (len(colours) - 1), colour) for i, colour in enumerate(colours)])
    return gradient


class Layer:
    """A part of the page kept as pixels, at `scale` device pixels to the unit."""

    def __init__(
        self,
        area: QRectF,
        scale: float,
        kind: QImage.Format = QImage.Format.Format_ARGB32_Premultiplied,
    ) -> None:
        self._area, self._scale = area, scale
        self.image = QImage((area.size() * scale).toSize() + QSize(1, 1), kind)
        self.image.fill(0)

    @contextmanager
    def painter(self) -> Iterator[QPainter]:
        with QPainter(self.image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.scale(self._scale, self._scale)
            painter.translate(-self._area.topLeft())
            yield painter

    def draw(self, painter: QPainter) -> None:
        """Pixel for pixel, which is far quicker than scaling."""
        corner = painter.deviceTransform().map(self._area.topLeft()).toPoint()
        painter.save()
        painter.setTransform(painter.deviceTransform().inverted()[0], combine=True)
        painter.drawImage(corner, self.image)
        painter.restore()


class Game(ScreenPainter):
    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._lit = Follower(lag=0.05)
        self._company = Follower(lag=0.3, speed=2, hold=1.0)
        self._tally = Held((0, 0.0), hold=0.4)

    def visible(self, feedback: Feedback) -> Feedback:
        standing = Standing(feedback.screen, clock=feedback.earned)
        return Feedback(
            feedback.screen,
            feedback.text,
            level=feedback.level,
            reward=feedback.reward,
            points=feedback.points,
            standing=standing,
        )

    @abstractmethod
    def scenery(
        self, painter: QPainter, rect: QRectF, time: float, lit: float, company: float
    ) -> None:
        """`lit` is 1 during reward. `company` is how many companions the level has brought."""

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        lit = self._lit.step(feedback.reward, dt)
        company = self._company.step(int(clamp(feedback.level, 1, _MOST_COMPANIONS)), dt)
        points, level = self._tally.step((feedback.points, feedback.level), dt)
        painter.save()
        self.scenery(
            painter,
            rect,
            max(0.0, feedback.standing.clock if feedback.standing else 0.0),
            lit,
            company,
        )
        painter.restore()
        self._scoreboard(painter, rect, points, level, lit)
        draw_subtitle(painter, rect, feedback.text)

    def _scoreboard(
        self, painter: QPainter, rect: QRectF, points: int, level: float, lit: float
    ) -> None:
        u = unit(rect)
        size = 3.8 * u
        first, second = f"{self.words.points}  {points}", f"{self.words.level}  {number(level)}"
        # Measured with noughts, so that the board keeps its width while the points count up.
        widest = f"{self.words.points}  {'0' * max(2, len(str(points)))}"
        wide, narrow = min(text_width(widest, size, True), 50 * u), text_width(second, size)
        narrow = min(narrow, 36 * u)
        board = QRectF(0, 0, wide + narrow + 14 * u, 7 * u)
        board.moveTopRight(rect.topRight() + QPointF(-1.5 * u, 1.2 * u))
        rounded(painter, board, 3.5 * u, PLATE)
        draw_star(
            painter, QPointF(board.left() + 4.2 * u, board.center().y() + 0.2 * u), 2.3 * u, lit
        )
        box = QRectF(board.left() + 8 * u, board.top(), wide, board.height())
        draw_text(painter, box, first, size, align=style.LEFT, bold=True)
        box = QRectF(box.right() + 3 * u, board.top(), narrow, board.height())
        draw_text(painter, box, second, size, align=style.RIGHT)
