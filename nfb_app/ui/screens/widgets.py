"""Marks and labels that several screens use."""

import math
from functools import cache, lru_cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPainterPath, QPolygonF

from nfb_app.ui.screens import style
from nfb_app.ui.screens.style import clamp, draw_text, faded, unit

PLATE = faded(style.BACKGROUND, 0.82)  # under text that lies on a picture


def polygon(*points: tuple[float, float]) -> QPainterPath:
    path = QPainterPath()
    path.addPolygon(QPolygonF([QPointF(x, y) for x, y in points]))
    path.closeSubpath()
    return path


def rounded(painter: QPainter, rect: QRectF, radius: float, colour: QColor) -> None:
    path = QPainterPath()
    path.addRoundedRect(rect, radius, radius)
    painter.fillPath(path, colour)


def disc(painter: QPainter, x: float, y: float, radius: float, colour: QColor) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(colour)
    painter.drawEllipse(QPointF(x, y), radius, radius)


@cache
def _star() -> QPainterPath:
    corners = [(i * math.pi / 5, 0.48 if i % 2 else 1.0) for i in range(10)]
    return polygon(*((r * math.sin(angle), -r * math.cos(angle)) for angle, r in corners))


def draw_star(
    painter: QPainter, centre: QPointF, radius: float, lit: float, colour: QColor = style.GOLD
) -> None:
    """Hollow, or filled during reward."""
    painter.save()
    painter.translate(centre)
    painter.scale(radius, radius)
    painter.setPen(style.pen(style.mix(style.MUTED, colour, lit), 0.14))
    painter.setBrush(faded(colour, lit))
    painter.drawPath(_star())
    painter.restore()


def draw_tally(
    painter: QPainter, centre: QPointF, u: float, lit: float, points: int, word: str
) -> None:
    """The star of reward, with the points under it if there are any."""
    draw_star(painter, centre, 5.5 * u, lit)
    if points:
        box = QRectF(centre.x() - 15 * u, centre.y() + 7 * u, 30 * u, 8 * u)
        draw_text(painter, box, str(points), 6.5 * u, bold=True)
        draw_text(painter, box.translated(0, 7 * u), word, 4 * u, style.MUTED)


def share_of_span(value: float, span: tuple[float, float]) -> float:
    """How far up a track a value lies, from 0 to 1."""
    low, high = span
    return clamp((value - low) / (high - low)) if high != low else 0.0


@lru_cache(maxsize=64)
def text_width(text: str, pixels: float, bold: bool = False) -> float:
    return QFontMetricsF(style.font(pixels, bold)).horizontalAdvance(text) * 1.04 + 2


def draw_caption(painter: QPainter, room: QRectF, text: str, pixels: float) -> None:
    """Text on a dark plate of its own size, at the foot of `room`."""
    if not text:
        return
    pad = pixels * 0.4
    inner = room.adjusted(2 * pad, pad, -2 * pad, -pad)
    flags = style.CENTRE.value | Qt.TextFlag.TextWordWrap.value
    needed = QFontMetricsF(style.font(pixels)).boundingRect(inner, flags, text).size()
    box = QRectF(QPointF(), (needed * 1.04).boundedTo(inner.size()))
    box.moveCenter(inner.center())
    box.moveBottom(inner.bottom())
    rounded(painter, box.adjusted(-2 * pad, -pad, 2 * pad, pad), pixels * 0.7, PLATE)
    draw_text(painter, box, text, pixels)


def draw_subtitle(painter: QPainter, rect: QRectF, text: str) -> None:
    """A step's text over a film or a game, clear of the prompt and the photodiode patch."""
    u = unit(rect)
    room = QRectF(rect.left() + 12 * u, rect.bottom() - 34 * u, rect.width() - 24 * u, 24 * u)
    draw_caption(painter, room, text, 4.6 * u)


def number(value: float) -> str:
    return f"{round(value, 2) + 0.0:g}".replace("-", "−")
