"""A balloon journey over a changing landscape. Each level brings another balloon along."""

import math
from functools import cache

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPainterPath

from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens import style
from nfb_app.ui.screens.games.flight.landscape import Light, Sprites, paint_landscape
from nfb_app.ui.screens.games.game import Game, moved
from nfb_app.ui.screens.style import faded, mix
from nfb_app.ui.screens.widgets import disc, polygon, rounded

_OWN = ("#e4572e", "#fff3dc", "#f2a93b", "#fff3dc")
# Where each companion flies (share of the half width, height), its size and its colour.
_COMPANIONS = (
    (0.38, 30, 0.42, "#2a9d8f"),
    (-0.72, 24, 0.32, "#7d5fc0"),
    (0.70, 41, 0.28, "#e76f9a"),
    (0.10, 20, 0.24, "#3d7fd1"),
    (-0.58, 45, 0.22, "#f2a93b"),
    (0.20, 45, 0.19, "#d1495b"),
    (-0.88, 38, 0.17, "#2a9d8f"),
)


class Flight(Game):
    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._sprites: Sprites = {}

    def scenery(
        self, painter: QPainter, rect: QRectF, time: float, lit: float, company: float
    ) -> None:
        scale = rect.height() / 100
        half = rect.width() / scale / 2
        with moved(painter, rect.center().x(), rect.top(), scale):
            light = paint_landscape(painter, half, time, self._sprites)
            _birds(painter, half, time, light)
            for i, (x, top, size, colour) in enumerate(_COMPANIONS[: math.ceil(company) - 1]):
                painter.setOpacity(style.clamp(company - 1 - i))
                drift = x * half + 5 * math.sin(time / 13 + 2 * i)
                with moved(painter, drift, top + 3 * math.sin(time / 6 + i), size):
                    _balloon(painter, (colour, "#fff3dc") * 2, light, 0.3, 0.0)
            painter.setOpacity(1)
            x = -0.3 * half + 7 * math.sin(time / 11)
            y = 44 + 5 * math.sin(time / 5.3) + 3 * math.sin(time / 14)
            with moved(painter, x, y, 1.0, 1.6 * math.sin(time / 1.7)):
                _balloon(painter, _OWN, light, 0.0, lit)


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


def _balloon(
    painter: QPainter, colours: tuple[str, ...], light: Light, haze: float, burner: float
) -> None:
    def seen(name: str) -> QColor:
        # Lit from within, so that it still has its colours at night.
        return mix(mix(light.on(QColor(name)), QColor(name), 0.55), light.middle, haze)

    painter.setPen(style.pen(seen("#5b4636"), 0.16))
    for side in (-1, 1):
        painter.drawLine(QPointF(2.1 * side, 0), QPointF(1.5 * side, 4.4))
    if burner:
        disc(painter, 0, 1.8, 3.4, faded(QColor("#ffd978"), 0.3 * burner))
        flame = QPainterPath(QPointF(0, 3.7))
        flame.cubicTo(-2.2, 3, -0.6, 1, 0, -0.8)
        flame.cubicTo(0.6, 1, 2.2, 3, 0, 3.7)
        painter.fillPath(flame, faded(QColor("#ffb52e"), burner))
    for width, colour in zip((1.0, 0.82, 0.54, 0.19), colours, strict=True):
        painter.fillPath(_envelope(width), seen(colour))
    if not haze:
        roundness = QLinearGradient(-10, 0, 10, 0)
        clear = QColor(255, 255, 255, 0)
        roundness.setStops(
            [(0, QColor(255, 255, 255, 50)), (0.4, clear), (1, QColor(40, 20, 60, 80))]
        )
        painter.fillPath(_envelope(1.0), roundness)
    painter.fillPath(polygon((-2.6, -0.7), (2.6, -0.7), (2, 0.5), (-2, 0.5)), seen("#7a3b2a"))
    rounded(painter, QRectF(-1.6, 4.3, 3.2, 2.7), 0.6, seen("#a9743f"))
    rounded(painter, QRectF(-1.85, 4.1, 3.7, 0.7), 0.3, seen("#7a4f2a"))


def _birds(painter: QPainter, half: float, time: float, light: Light) -> None:
    """A skein is overtaken about once a minute."""
    lap, share = divmod(time / 55 + 0.25, 1)
    x, y = (half + 25) * (1 - 2.6 * share), 26 + 9 * math.sin(lap * 2.4)
    if x < -half - 25:
        return
    wings = QPainterPath()
    for i in range(5):
        rank = (i + 1) // 2
        at = QPointF(x - 4.5 * rank, y + rank * (2.2 if i % 2 else -1.7))
        beat = 0.55 * math.sin(time * 5 + i)
        for side in (-1, 1):
            wings.moveTo(at)
            wings.quadTo(at + QPointF(0.7 * side, -0.8), at + QPointF(1.6 * side, -0.3 + beat))
    painter.strokePath(wings, style.pen(mix(light.top, QColor("#1b2440"), 0.7), 0.24))
