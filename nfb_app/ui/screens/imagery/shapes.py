"""Shapes that the imagery games share, in the style of the shipped pictures."""

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import cache

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QGradient, QPainter, QPainterPath, QPixmap

from nfb_app.ui.screens import style

# Every game is drawn on this stage, whose middle is at 0, 0.
STAGE = QRectF(-740, -310, 1480, 620)
CORNER = 36

INK, WHITE, CREAM = "#2b3445", "#ffffff", "#fffaf0"
RED, ORANGE, GOLD, BLUE = "#e8503f", "#f7952b", "#ffd042", "#3480dc"
LEAF, DARK_LEAF, WOOD, SKIN = "#5dbb57", "#2f8f4e", "#a5673a", "#f9c9a0"
PANEL, MAT, MUTED = "#24384f", "#3a5878", "#8fa6bf"

Fill = str | QGradient | None
Paint = Callable[[QPainter], None]


def ink(painter: QPainter, fill: Fill, outline: float = 0, colour: str = INK) -> None:
    painter.setPen(style.pen(QColor(colour), outline) if outline else Qt.PenStyle.NoPen)
    painter.setBrush(QBrush() if fill is None else QColor(fill) if isinstance(fill, str) else fill)


def box(painter: QPainter, rect: QRectF, fill: Fill, corner: float = 4, outline: float = 0) -> None:
    ink(painter, fill, outline)
    painter.drawRoundedRect(rect, corner, corner)


def disc(
    painter: QPainter, x: float, y: float, radius: float, fill: Fill, outline: float = 0
) -> None:
    ink(painter, fill, outline)
    painter.drawEllipse(QPointF(x, y), radius, radius)


def points(*numbers: float) -> list[QPointF]:
    return [QPointF(x, y) for x, y in zip(numbers[::2], numbers[1::2], strict=True)]


def polygon(painter: QPainter, fill: Fill, outline: float, *corners: float) -> None:
    ink(painter, fill, outline)
    painter.drawPolygon(points(*corners))


def line(painter: QPainter, colour: str, width: float, *through: float) -> None:
    ink(painter, None, width, colour)
    painter.drawPolyline(points(*through))


def tube(painter: QPainter, colour: str, width: float, *through: float) -> None:
    """A thick line with an outline."""
    line(painter, INK, width + 10, *through)
    line(painter, colour, width, *through)


def square(x: float, y: float, side: float) -> QRectF:
    return QRectF(x - side / 2, y - side / 2, side, side)


def clip_to_stage(painter: QPainter) -> None:
    outline = QPainterPath()
    outline.addRoundedRect(STAGE, CORNER, CORNER)
    painter.setClipPath(outline, Qt.ClipOperation.IntersectClip)


@contextmanager
def placed(
    painter: QPainter, x: float, y: float, scale: float = 1, side: int = 1
) -> Iterator[None]:
    """Draws around x, y; mirrored if `side` is -1."""
    painter.save()
    try:
        painter.translate(x, y)
        painter.scale(scale * side, scale)
        yield
    finally:
        painter.restore()


class Layers:
    """Keeps what does not move as pixmaps at the device's resolution."""

    _KEPT = 4

    def __init__(self) -> None:
        self._pixmaps: dict[Hashable, QPixmap] = {}

    def draw(self, painter: QPainter, key: Hashable, area: QRectF, paint: Paint) -> None:
        to_device = painter.deviceTransform()
        pixels = to_device.mapRect(area).toAlignedRect()
        key = (key, pixels, to_device.m11(), to_device.m22())
        pixmap = self._pixmaps.pop(key, None)
        if pixmap is None:
            pixmap = QPixmap(pixels.size())
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as layer:
                layer.setRenderHints(painter.renderHints())
                layer.translate(-pixels.topLeft())
                layer.setTransform(to_device, combine=True)
                paint(layer)
        self._pixmaps[key] = pixmap  # now the last to be dropped
        if len(self._pixmaps) > self._KEPT:
            del self._pixmaps[next(iter(self._pixmaps))]
        painter.save()
        painter.setTransform(to_device.inverted()[0], combine=True)  # a plain copy, pixel for pixel
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)
        painter.drawPixmap(pixels.topLeft(), pixmap)
        painter.restore()


class ShapeSprites:
    """Draws a shape that comes in many sizes from pixmaps, which is quicker than its curves."""

    def __init__(self) -> None:
        self._pixmaps: dict[tuple[Paint, float], QPixmap] = {}

    def draw(self, painter: QPainter, area: QRectF, paint: Paint) -> None:
        wanted = min(max(abs(painter.deviceTransform().m22()), 1 / 16), 4)
        scale = 2 ** (math.ceil(2 * math.log2(wanted)) / 2)  # never stretched, little shrunk
        if (paint, scale) not in self._pixmaps:
            pixmap = QPixmap((area.size() * scale).toSize())
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as layer:
                layer.setRenderHints(painter.renderHints())
                layer.scale(pixmap.width() / area.width(), pixmap.height() / area.height())
                layer.translate(-area.topLeft())
                paint(layer)
            self._pixmaps[paint, scale] = pixmap
        pixmap = self._pixmaps[paint, scale]
        painter.drawPixmap(area, pixmap, QRectF(pixmap.rect()))


def arrow(painter: QPainter, fill: str = GOLD) -> None:
    """Draws an arrow that points to the right and is 300 long."""
    polygon(painter, fill, 7, -150, -42, 30, -42, 30, -110, 150, 0, 30, 110, 30, 42, -150, 42)


@cache
def _hand_outline() -> QPainterPath:
    shape = QPainterPath(QPointF(-52, 170))
    shape.lineTo(-52, 132)
    shape.cubicTo(-92, 108, -108, 60, -144, 20)
    shape.cubicTo(-164, -6, -136, -28, -112, -6)  # the thumb
    shape.quadTo(-92, 12, -80, 30)
    shape.quadTo(-70, 30, -70, 0)
    for x, y, web_x, web_y in ((-70, -150, -32, -42), (-12, -178, 8, -44), (44, -160, 44, -32)):
        shape.lineTo(x - 19, y + 4)
        shape.cubicTo(x - 21, y - 24, x + 17, y - 26, x + 18, y + 2)
        shape.lineTo(web_x - 3, web_y)
        shape.lineTo(web_x + 1, web_y)
    shape.lineTo(80, -112)
    shape.cubicTo(90, -136, 120, -124, 112, -100)
    shape.cubicTo(96, -50, 82, -20, 80, 20)
    shape.cubicTo(80, 70, 70, 104, 52, 132)
    shape.lineTo(52, 170)
    shape.closeSubpath()
    return shape


def hand(painter: QPainter) -> None:
    """The back of one's own right hand, 400 high."""
    ink(painter, SKIN, 7)
    painter.drawPath(_hand_outline())
    nails = ((-70, -143, -5), (-12, -171, 0), (43, -153, 6), (94, -101, 20), (-126, 8, -42))
    for x, y, lean in nails:
        with placed(painter, x, y):
            painter.rotate(lean)
            ink(painter, "#ffe9dc", 2.5, "#d99a6c")
            painter.drawRoundedRect(QRectF(-9.5, -13, 19, 25), 8, 8)
    for x, y in ((-48, -8), (-10, -14), (26, -10), (58, 2)):
        line(painter, "#e3a677", 4, x - 9, y + 3, x, y, x + 9, y + 3)
    box(painter, QRectF(-68, 150, 136, 54), BLUE, 12, 7)


def verdict(painter: QPainter, success: bool) -> None:
    """A tick in a gold disc, or a cross in a grey square; 100 across."""
    if success:
        disc(painter, 0, 0, 50, GOLD, 5)
        line(painter, INK, 13, -24, 2, -8, 20, 25, -19)
    else:
        box(painter, square(0, 0, 88), "#c5cfd9", 16, 5)
        line(painter, INK, 12, -19, -19, 19, 19)
        line(painter, INK, 12, -19, 19, 19, -19)


def tree(painter: QPainter) -> None:
    """Draws a tree that is 400 high, with its foot at 0, 0."""
    polygon(painter, WOOD, 0, -20, 0, -13, -200, 13, -200, 20, 0)
    for x, y, radius, fill in (
        (-66, -215, 76, DARK_LEAF),
        (66, -215, 76, DARK_LEAF),
        (0, -290, 108, "#45a552"),
        (-26, -320, 52, LEAF),
    ):
        disc(painter, x, y, radius, fill)


def cloud(painter: QPainter, x: float, y: float, scale: float) -> None:
    with placed(painter, x, y, scale):
        box(painter, QRectF(-90, -10, 180, 44), WHITE, 22)
        disc(painter, -26, -10, 38, WHITE)
        disc(painter, 26, -2, 30, WHITE)
