"""Trees, and flowers at any stage of growth. Each stands at 0, 0 and is the same for a seed."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from random import Random

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QTransform

from nfb_app.ui.screens.games.sketch import moved
from nfb_app.ui.screens.games.sprites import Steps
from nfb_app.ui.screens.style import clamp, mix, pen, smooth
from nfb_app.ui.screens.widgets import disc

_GREENS = (QColor("#2f7a45"), QColor("#3f9150"), QColor("#27693f"), QColor("#56a35a"))
_HEART = QColor("#f6c343")
_WHITE = QColor("#ffffff")
Bloom = Callable[[QPainter, QColor], None]


@cache
def _blade(width: float) -> QPainterPath:
    """A leaf or a petal, one unit long, that points up."""
    path = QPainterPath()
    path.cubicTo(-width, -0.3, -width, -0.75, 0, -1)
    path.cubicTo(width, -0.75, width, -0.3, 0, 0)
    return path


@cache
def rosette(petals: int, length: float, width: float, turn: float = 0.0) -> QPainterPath:
    path = QPainterPath()
    path.setFillRule(Qt.FillRule.WindingFill)
    for i in range(petals):
        place = QTransform().rotate((i + turn) * 360 / petals).scale(length, length)
        path.addPath(place.map(_blade(width)))
    return path


@cache
def _dots(spots: tuple[tuple[float, float, float], ...]) -> QPainterPath:
    path = QPainterPath()
    path.setFillRule(Qt.FillRule.WindingFill)
    for x, y, radius in spots:
        path.addEllipse(QPointF(x, y), radius, radius)
    return path


def _daisy(painter: QPainter, colour: QColor) -> None:
    painter.fillPath(rosette(11, 2.7, 0.24), colour)
    disc(painter, 0, 0, 0.8, _HEART.darker(108))


def _sunflower(painter: QPainter, colour: QColor) -> None:
    painter.fillPath(rosette(13, 3.7, 0.22, 0.5), QColor("#e99a1c"))
    painter.fillPath(rosette(13, 3.5, 0.22), QColor("#fbc72f"))
    disc(painter, 0, 0, 1.55, QColor("#5d3a1e"))
    disc(painter, 0, 0, 0.9, QColor("#7a4f27"))


def _tulip(painter: QPainter, colour: QColor) -> None:
    for turn, shade in ((-17, colour.darker(118)), (17, colour.darker(108)), (0, colour)):
        with moved(painter, 0, 0.4, 3.9, turn):
            painter.fillPath(_blade(0.4), shade)


def _poppy(painter: QPainter, colour: QColor) -> None:
    ring = tuple((1.25 * math.sin(i * 1.257), -1.25 * math.cos(i * 1.257), 1.2) for i in range(5))
    painter.fillPath(_dots(ring), colour)
    painter.fillPath(rosette(5, 1.7, 0.5), colour.darker(118))
    disc(painter, 0, 0, 0.55, QColor("#3a2540"))


_SPIKE = tuple(
    (side * (0.85 - 0.085 * i), 2.5 - 0.95 * i - 0.25 * side, 0.72 - 0.045 * i)
    for i in range(9)
    for side in (-1, 1)
)
_GLOBE = tuple(
    (0.46 * math.sqrt(i) * math.cos(2.4 * i), 0.46 * math.sqrt(i) * math.sin(2.4 * i), 0.3)
    for i in range(26)
)


def _lupin(painter: QPainter, colour: QColor) -> None:
    painter.fillPath(_dots(_SPIKE[1::2]), colour.darker(115))
    painter.fillPath(_dots(_SPIKE[::2]), colour)


def _allium(painter: QPainter, colour: QColor) -> None:
    disc(painter, 0, 0, 2.3, colour.darker(120))
    painter.fillPath(_dots(_GLOBE), mix(colour, _WHITE, 0.35))


def _dahlia(painter: QPainter, colour: QColor) -> None:
    painter.fillPath(rosette(10, 2.9, 0.36), colour.darker(115))
    painter.fillPath(rosette(10, 2.15, 0.36, 0.5), colour)
    painter.fillPath(rosette(7, 1.3, 0.4), mix(colour, _WHITE, 0.4))
    disc(painter, 0, 0, 0.4, _HEART)


# Each kind's bloom and height.
FLOWERS: dict[str, tuple[Bloom, float]] = {
    "daisy": (_daisy, 11),
    "sunflower": (_sunflower, 18),
    "tulip": (_tulip, 9),
    "poppy": (_poppy, 11),
    "lupin": (_lupin, 13),
    "allium": (_allium, 15),
    "dahlia": (_dahlia, 12),
}


def draw_clump(painter: QPainter, kind: str, colour: QColor, seed: int, growth: float) -> None:
    """Leaves come first, then the stems, then the flowers open one after another."""
    dice = Random(seed)
    bloom, height = FLOWERS[kind]
    count = 3 if kind == "sunflower" else dice.randint(4, 5)
    for i in range(count):
        side = (i - (count - 1) / 2) / count * 2
        tall = height * dice.uniform(0.85, 1.1) * (1.08 if i % 2 else 0.8)
        own = clamp(growth * 1.3 - dice.uniform(0, 0.3))
        shade = mix(colour, _WHITE, dice.uniform(0, 0.22))
        tip = QPointF(side * 7 + dice.uniform(-0.7, 0.7), -tall) * smooth(own / 0.65)
        _stem(painter, side * 2, tip, _GREENS[(seed + i) % 4], smooth(own / 0.65))
        if own > 0.5:
            with moved(painter, tip.x() + side * 2, tip.y(), smooth(own * 2 - 1), side * 16):
                bloom(painter, shade)
    for i, turn in enumerate((-68, 66, -44, 42, -20, 18, 0)):
        length = dice.uniform(4.2, 6.2) * smooth(growth * 3 - 0.08 * i)
        if length:
            with moved(painter, turn / 36, 0.4, length, turn):
                painter.fillPath(_blade(0.2), _GREENS[(seed + i) % 4])


def _stem(painter: QPainter, foot: float, tip: QPointF, green: QColor, growth: float) -> None:
    if not growth:
        return
    path = QPainterPath(QPointF(foot, 0))
    path.quadTo(foot + 0.15 * tip.x(), 0.55 * tip.y(), foot + tip.x(), tip.y())
    painter.strokePath(path, pen(green, 0.36))
    for share, turn in ((0.4, -52), (0.58, 52)):
        at = path.pointAtPercent(share)
        with moved(painter, at.x(), at.y(), 3.1 * growth, turn):
            painter.fillPath(_blade(0.28), green)


@lru_cache(maxsize=8)
def _skeleton(seed: int) -> list[tuple[int, QPointF, QPointF]]:
    """Each branch with its order, from the trunk (0) to the twigs (4)."""
    dice, branches = Random(seed), []
    growing = [(0, QPointF(), dice.uniform(-0.06, 0.06), 13.0)]
    for order, foot, angle, length in growing:
        tip = foot + QPointF(math.sin(angle), -math.cos(angle)) * length
        branches.append((order, foot, tip))
        for turn in () if order == 4 else (-0.7, 0.0, 0.7) if order == 0 else (-0.46, 0.46):
            bent = angle + turn + dice.uniform(-0.16, 0.16)
            growing.append((order + 1, tip, bent, length * dice.uniform(0.64, 0.8)))
    return branches


def draw_tree(painter: QPainter, crown: QColor, fruit: QColor, seed: int) -> Steps:
    dice, branches = Random(seed), _skeleton(seed)
    for order, foot, tip in branches:
        painter.setPen(pen(QColor("#6b4a35"), 2.6 * 0.6**order))
        painter.drawLine(foot, tip)
    tips = [tip for order, _, tip in branches if order >= 2]
    coats = (
        (crown.darker(116), 4.8, 0.8),
        (crown, 3.7, -0.5),
        (mix(crown, _WHITE, 0.25), 1.8, -1.8),
        (fruit, 0.6, 0.0),
    )
    for colour, radius, lift in coats:
        yield
        for tip in tips:
            x, y = tip.x() + dice.uniform(-2, 2), tip.y() + dice.uniform(-2, 2) + lift
            disc(painter, x, y, radius * dice.uniform(0.75, 1.1), colour)
