"""A balloon journey from place to place, over a landscape that never repeats."""

import math
from functools import cache, partial

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPainterPath

from nfb_app.engine.progress import GOAL
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.games.confetti import celebrate
from nfb_app.ui.screens.games.flight.landscape import ARRIVAL, paint_landscape, paint_postcard
from nfb_app.ui.screens.games.game import CHAPTER, SHINE, GameScreen, Play
from nfb_app.ui.screens.games.sketch import BRIGHT, CREAM, Sketch, glow, in_turn, moved
from nfb_app.ui.screens.games.sprites import Steps
from nfb_app.ui.screens.style import Follower, clamp, faded, mix, smooth

_SIZE = 1.3  # of one's own balloon
_AREA = QRectF(-19, -31, 38, 41)  # around a balloon of size 1, with its glow
_DULL = QColor("#4d5a70")
# Where each companion flies (share of the half width, height), and its size.
_COMPANIONS = (
    (0.38, 32, 0.42), (-0.78, 28, 0.32), (0.70, 41, 0.28), (0.10, 26, 0.24), (-0.66, 47, 0.22),
    (0.20, 45, 0.19), (-0.9, 40, 0.17),
)  # fmt: skip


class Flight(GameScreen):
    title = "Balloon flight"

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._lift = Follower(lag=0.7, hold=0.5)

    def prize(self, painter: QPainter, seed: int, index: int) -> Steps:
        with moved(painter, 50 - 1.7 * ARRIVAL, -56, 1.7):
            yield from paint_postcard(painter, seed, index, 46)

    def scenery(self, painter: QPainter, rect: QRectF, play: Play) -> None:
        scale, time = rect.height() / 100, play.time
        half = rect.width() / scale / 2
        with moved(painter, rect.center().x(), rect.top(), scale):
            paint_landscape(painter, self.sprites, play.seed, time, half)
            for i, (x, top, size) in enumerate(_COMPANIONS[: math.ceil(play.company) - 1]):
                painter.setOpacity(clamp(play.company - 1 - i))
                x = x * half + 5 * math.sin(time / 13 + 2 * i)
                self._fly(painter, x, top + 3 * math.sin(time / 6 + i), (BRIGHT[i],) * 2, size)
            x = -min(0.33 * half, 30) + 5 * math.sin(time / 11)
            lift = self._lift.step(play.lit > 0.5, play.dt)
            y = 54 + 2.5 * math.sin(time / 5.3) - 6 * lift
            # Each chapter brings a balloon in new colours.
            chapter, age = divmod(time, CHAPTER * GOAL)
            anew = smooth(age / 2) if chapter else 1.0
            for index, shown in ((chapter - 1, float(anew < 1)), (chapter, anew)):
                colours = _livery(play.seed, int(index))
                for lit, opacity in ((False, float(play.lit < 1)), (True, play.lit)):
                    if shown * opacity:
                        painter.setOpacity(shown * opacity)
                        self._fly(painter, x, y, colours, _SIZE, lit)
            if play.goals:
                celebrate(painter, self.sprites, ARRIVAL - 4 * play.age, 48, play.age)

    def _fly(
        self,
        painter: QPainter,
        x: float,
        y: float,
        colours: tuple[str, str],
        size: float,
        lit: bool | None = None,
    ) -> None:
        area = QRectF(_AREA.topLeft() * size, _AREA.size() * size)
        draw = partial(_balloon, colours, size, lit)
        self.sprites.get(painter, ("balloon", colours, size, lit), area, draw).draw(painter, x, y)


def _livery(seed: int, chapter: int) -> tuple[str, str]:
    return in_turn(BRIGHT, seed, "balloon", chapter), in_turn(BRIGHT[1:], seed, "stripe", chapter)


@cache
def _envelope(width: float) -> QPainterPath:
    """The part within two seams; `width` 1 is all of it. The mouth is at 0, 0."""
    path = QPainterPath(QPointF(-2.2 * width, 0))
    path.cubicTo(-4 * width, -4, -10 * width, -7.5, -10 * width, -14)
    path.cubicTo(-10 * width, -20, -5.5 * width, -23.5, 0, -23.5)
    path.cubicTo(5.5 * width, -23.5, 10 * width, -20, 10 * width, -14)
    path.cubicTo(10 * width, -7.5, 4 * width, -4, 2.2 * width, 0)
    path.closeSubpath()
    return path


def _balloon(colours: tuple[str, str], size: float, lit: bool | None, painter: QPainter) -> None:
    """One's own is grey and cold, or glows over a great flame. A companion's `lit` is None."""
    painter.scale(size, size)

    def seen(colour: QColor) -> QColor:
        grey = round(255 * colour.lightnessF())
        return mix(QColor(grey, grey, grey), _DULL, 0.72) if lit is False else colour

    sketch = Sketch(painter, seen)
    if lit:
        glow(painter, 0, -12, 19, faded(SHINE, 1))
    for side in (-1, 1):
        sketch.line("#5b4636", 0.16, 2.1 * side, 0, 1.6 * side, 6)
    stripes = colours[0], CREAM, colours[1], CREAM
    for width, colour in zip((1.0, 0.82, 0.54, 0.19), stripes, strict=True):
        painter.fillPath(_envelope(width), seen(QColor(colour)))
    roundness, clear = QLinearGradient(-10, 0, 10, 0), QColor(255, 255, 255, 0)
    roundness.setStops([(0, QColor(255, 255, 255, 40)), (0.4, clear), (1, QColor(40, 20, 60, 60))])
    painter.fillPath(_envelope(1.0), roundness)
    sketch.shape("#7a3b2a", -2.6, -0.7, 2.6, -0.7, 2, 0.5, -2, 0.5)
    if lit:
        glow(painter, 0, 0, 7, faded(SHINE, 0.9))
        sketch.curved("#ff7a1c", 0, 5.6, -3.6, 3.5, 0, -3.5, 3.6, 3.5, 0, 5.6)
        sketch.curved("#fff3a8", 0, 5.4, -1.9, 4, 0, 0, 1.9, 4, 0, 5.4)
    sketch.box("#a9743f", -1.9, 6, 3.8, 3, 0.6)
    sketch.box("#7a4f2a", -2.2, 5.7, 4.4, 0.8, 0.3)
