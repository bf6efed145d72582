"""A room whose door, at the right, or window, at the left, opens onto a garden."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QLinearGradient, QPainter

from nfb_app.ui.screens.imagery import shapes as art
from nfb_app.ui.screens.imagery.pictures import Pictures

_DOOR = QRectF(300, -262, 300, 502)
_WINDOW = QRectF(-630, -230, 380, 330)
_FLOOR = _DOOR.bottom()
_WIDE_OPEN = math.radians(84)


def room(painter: QPainter, pictures: Pictures, sides: tuple[int, ...], steering: bool) -> None:
    """Draws the room's still parts. The arrow lights up when it is time to imagine."""
    art.box(painter, art.STAGE, "#e9d8b8", art.CORNER)
    art.clip_to_stage(painter)
    for x in range(-725, 740, 80):
        painter.fillRect(QRectF(x, -310, 30, 550), QColor("#e4d1ad"))
    painter.fillRect(QRectF(-740, _FLOOR, 1480, 70), QColor("#b9824f"))
    art.box(painter, QRectF(-750, _FLOOR - 26, 1500, 26), art.CREAM, 0, 4)
    if 1 in sides:
        _doorway(painter, pictures)
    else:
        pictures.draw(painter, "shelf", art.square(480, 112, 320))
        pictures.draw(painter, "teapot", art.square(480, -80, 130))
    if -1 in sides:
        _window(painter, pictures)
    else:
        art.box(painter, QRectF(-590, 110, 220, 22), art.WOOD, 6, 5)
        for x in (-570, -408):
            art.box(painter, QRectF(x, 132, 18, 132), art.WOOD, 3, 5)
        pictures.draw(painter, "flower", art.square(-480, -70, 150))
        pictures.draw(painter, "vase", art.square(-480, 44, 140))
    for side in sides:
        x = side * 105 + 45 if len(sides) > 1 else side * 40
        with art.placed(painter, x, -75, 0.75 / len(sides) ** 0.5, side):
            art.hand(painter)
        with art.placed(painter, x, 148, 0.42 / len(sides) ** 0.5, side):
            art.box(painter, QRectF(-195, -145, 390, 290), art.INK, 60)
            art.arrow(painter, art.GOLD if steering else art.MAT)


def _garden(painter: QPainter, opening: QRectF) -> None:
    """Leaves the painter clipped to the opening."""
    painter.setClipRect(opening, Qt.ClipOperation.IntersectClip)
    sky = QLinearGradient(opening.topLeft(), opening.bottomLeft())
    sky.setStops([(0, QColor("#4db2ec")), (0.6, QColor("#d8f1fc"))])
    art.box(painter, opening, sky, 0)
    x, top, horizon = opening.center().x(), opening.top(), opening.center().y() + 20
    art.disc(painter, x - 70, top + 72, 56, "#c4e6d2")
    art.disc(painter, x - 70, top + 72, 42, art.GOLD)
    art.cloud(painter, x + 70, top + 84, 0.6)
    art.disc(painter, x - 130, horizon + 290, 310, "#8fd16b")
    art.disc(painter, x + 140, horizon + 410, 410, art.LEAF)
    with art.placed(painter, x + 70, horizon + 40, 0.36):
        art.tree(painter)


def _doorway(painter: QPainter, pictures: Pictures) -> None:
    art.box(painter, _DOOR.adjusted(-24, -24, 24, 0), art.CREAM, 4, 5)
    with art.placed(painter, 0, 0):
        _garden(painter, _DOOR)
        for x, y, side in ((335, 105, 80), (535, 130, 100)):
            pictures.draw(painter, "flower", art.square(x, y, side))
        pictures.draw(painter, "dog", art.square(425, 148, 175))
    art.box(painter, _DOOR, None, 0, 5)
    art.polygon(painter, art.RED, 5, 330, 254, 570, 254, 596, 294, 304, 294)


def _window(painter: QPainter, pictures: Pictures) -> None:
    art.box(painter, _WINDOW.adjusted(-20, -20, 20, 10), art.CREAM, 4, 5)
    with art.placed(painter, 0, 0):
        _garden(painter, _WINDOW)
        for x, y in ((-365, 72), (-305, 62)):
            pictures.draw(painter, "flower", art.square(x, y, 90))
        pictures.draw(painter, "bird", art.square(-495, 36, 150))
    art.box(painter, _WINDOW, None, 0, 5)
    art.box(painter, QRectF(-672, 102, 464, 26), art.CREAM, 8, 5)
    art.tube(painter, art.WOOD, 8, -700, -272, -180, -272)
    for side in (-1, 1):
        with art.placed(painter, _WINDOW.center().x(), 0, side=side):
            curtain = (165, -280, 256, -280, 256, 160, 204, 160, 226, 10, 204, -130)
            art.polygon(painter, "#ef7b66", 5, *curtain)
            art.line(painter, "#c9543f", 4, 216, -264, 234, -130, 241, -10)
            art.box(painter, QRectF(218, 0, 44, 18), art.GOLD, 8, 4)


class _Leaf:
    """A door or a shutter that has swung toward us around an upright hinge."""

    def __init__(self, opening: QRectF, hinge: float, width: float, opened: float) -> None:
        self.opening, self.hinge, self.width = opening, hinge, width
        # The gap, rather than the angle, grows evenly, so that a small success shows too.
        self.cosine = 1 - max(opened, 0) * (1 - math.cos(_WIDE_OPEN))

    def at(self, out: float, down: float) -> QPointF:
        """A point by its shares of the way from the hinge and from the top."""
        nearer = 1 + out * math.sqrt(1 - self.cosine**2) * abs(self.width) / 2200
        y = self.opening.center().y() + (down - 0.5) * self.opening.height() * nearer
        return QPointF(self.hinge + out * self.width * self.cosine, y)

    def panel(
        self, painter: QPainter, fill: str, out: tuple[float, float], down: tuple[float, float]
    ) -> None:
        art.ink(painter, fill, 4)
        corners = ((0, 0), (1, 0), (1, 1), (0, 1))
        painter.drawPolygon([self.at(out[i], down[j]) for i, j in corners])


def door(painter: QPainter, opened: float) -> None:
    leaf = _Leaf(_DOOR, _DOOR.right(), -_DOOR.width(), opened)
    leaf.panel(painter, art.BLUE, (0, 1), (0, 1))
    for out in ((0.13, 0.44), (0.54, 0.85)):
        for down in ((0.08, 0.46), (0.6, 0.92)):
            leaf.panel(painter, "#62a2ec", out, down)
    knob = leaf.at(0.9, 0.53)
    art.disc(painter, knob.x(), knob.y(), 15, art.GOLD, 4)


def window(painter: QPainter, opened: float) -> None:
    for hinge, toward in ((_WINDOW.left(), 1), (_WINDOW.right(), -1)):
        leaf = _Leaf(_WINDOW, hinge, toward * _WINDOW.width() / 2, opened)
        leaf.panel(painter, art.CREAM, (0, 1), (0, 1))
        for down in ((0.06, 0.33), (0.37, 0.63), (0.67, 0.94)):
            leaf.panel(painter, "#a9cfe3", (0.12, 0.84), down)
            art.ink(painter, None, 5, "#e2f2fa")
            painter.drawLine(leaf.at(0.28, down[0] + 0.17), leaf.at(0.5, down[0] + 0.07))
        knob = leaf.at(0.92, 0.5)
        art.disc(painter, knob.x(), knob.y(), 10, art.GOLD, 4)
