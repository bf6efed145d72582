"""Short words for the shapes that the games' scenery is made of, and colours made from a seed."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from random import Random
from typing import TypeVar

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter, QPainterPath, QRadialGradient

from nfb_app.engine.schedule import draw
from nfb_app.ui.screens.style import faded, pen

T = TypeVar("T")
Colour = str | QColor

# Scenery is drawn on a page 100 high, with x = 0 in the middle.
PAGE = QRectF(-800 / 9, 0, 1600 / 9, 100)
CREAM, WOOD, LAMP = "#fff4df", "#8a5a36", "#ffd978"
BRIGHT = ("#e4572e", "#2a9d8f", "#7d5fc0", "#e76f9a", "#3d7fd1", "#f2a02b", "#d1384b", "#4fae4e")


def chance(seed: int, *purpose: object) -> Random:
    """A generator of its own for each seed and purpose, so that a place always looks the same."""
    return draw(seed, "scenery", *purpose)


@lru_cache(maxsize=256)
def _order(count: int, seed: int, purpose: str, round_: int) -> list[int]:
    # Only the halves are shuffled anew each round, so no item follows closely on itself.
    first, dice = chance(seed, purpose), chance(seed, purpose, round_)
    items = sorted(range(count), key=lambda _: first.random())
    halves = items[: count // 2], items[count // 2 :]
    return [item for half in halves for item in sorted(half, key=lambda _: dice.random())]


def in_turn(items: Sequence[T], seed: int, purpose: str, index: int) -> T:
    """Goes through all the items in a shuffled order before any comes again."""
    round_, place = divmod(index, len(items))
    return items[_order(len(items), seed, purpose, round_)[place]]


def turned(colour: Colour, degrees: float) -> QColor:
    """The colour with its hue moved round the colour wheel."""
    old = QColor(colour)
    hue = (max(old.hslHueF(), 0) + degrees / 360) % 1
    return QColor.fromHslF(hue, old.hslSaturationF(), old.lightnessF()).toRgb()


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


def square(x: float, y: float, reach: float) -> QRectF:
    return QRectF(x - reach, y - reach, 2 * reach, 2 * reach)


def glow(painter: QPainter, x: float, y: float, reach: float, colour: QColor) -> None:
    """A light that is `colour` in its middle and has faded away at `reach`."""
    light, most = QRadialGradient(x, y, reach), colour.alphaF()
    stops = (0, 1), (0.35, 0.8), (0.7, 0.25), (1, 0)
    light.setStops([(at, faded(colour, most * share)) for at, share in stops])
    painter.fillRect(square(x, y, reach), light)


def _points(numbers: Sequence[float]) -> list[QPointF]:
    return [QPointF(x, y) for x, y in zip(numbers[::2], numbers[1::2], strict=True)]


class Sketch:
    """Draws flat shapes. Every colour but LAMP goes through `light` first."""

    def __init__(self, painter: QPainter, light: Callable[[QColor], QColor] = QColor) -> None:
        self.painter, self._light = painter, light

    def _ink(self, colour: Colour) -> QColor:
        lamp = isinstance(colour, str) and colour == LAMP
        return QColor(colour) if lamp else self._light(QColor(colour))

    def _fill_with(self, colour: Colour) -> None:
        self.painter.setPen(Qt.PenStyle.NoPen)
        self.painter.setBrush(self._ink(colour))

    def box(self, colour: Colour, x: float, y: float, w: float, h: float, r: float = 0) -> None:
        self._fill_with(colour)
        self.painter.drawRoundedRect(QRectF(x, y, w, h), r, r)

    def oval(self, colour: Colour, x: float, y: float, wide: float, high: float = 0) -> None:
        self._fill_with(colour)
        self.painter.drawEllipse(QPointF(x, y), wide, high or wide)

    def dome(self, colour: Colour, x: float, y: float, wide: float, high: float = 0) -> None:
        """The upper half of an oval, or the lower if `high` is negative."""
        sweep, high = -180 if high < 0 else 180, abs(high or wide)
        self._fill_with(colour)
        self.painter.drawChord(QRectF(x - wide, y - high, 2 * wide, 2 * high), 0, sweep * 16)

    def arch(self, colour: Colour, x: float, foot: float, wide: float, high: float) -> None:
        """A door or a window, `wide` across."""
        spring = foot - high + wide / 2
        self.oval(colour, x, spring, wide / 2)
        self.box(colour, x - wide / 2, spring, wide, foot - spring)

    def shape(self, colour: Colour, *corners: float) -> None:
        self._fill_with(colour)
        self.painter.drawPolygon(_points(corners))

    def curved(self, colour: Colour, *numbers: float) -> None:
        """A first point, then for each curve its control point and its end."""
        first, *rest = _points(numbers)
        path = QPainterPath(first)
        for control, end in zip(rest[::2], rest[1::2], strict=True):
            path.quadTo(control, end)
        self.painter.fillPath(path, self._ink(colour))

    def line(self, colour: Colour, width: float, *through: float) -> None:
        self.painter.setPen(pen(self._ink(colour), width))
        self.painter.drawPolyline(_points(through))

    def ring(self, colour: Colour, width: float, x: float, y: float, radius: float) -> None:
        self.painter.setPen(pen(self._ink(colour), width))
        self.painter.setBrush(Qt.BrushStyle.NoBrush)
        self.painter.drawEllipse(QPointF(x, y), radius, radius)

    def flag(self, colour: Colour, x: float, foot: float, high: float = 4) -> None:
        top = foot - high
        self.line("#5b4636", high / 16, x, foot, x, top)
        self.shape(colour, x, top, x + 0.75 * high, top + 0.22 * high, x, top + 0.45 * high)
