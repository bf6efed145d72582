"""The shapes of the endless landscape: six regions, in five layers from far to near.

A stretch is always made from the same seed, so a place looks the same whenever it is shown.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from random import Random

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainterPath, QTransform

from nfb_app.ui.screens.style import smooth
from nfb_app.ui.screens.widgets import polygon

REGION_SECONDS = 80.0
SPEEDS = (1.7, 2.7, 4.2, 6.5, 10.0)  # of the layers, in page units a second
HORIZON = 63.0
STRETCH = 60  # page units that are made at a time
REACH = 48  # the furthest that a thing sticks out of its stretch
_SIZES = (0.4, 0.5, 0.75, 1.15, 1.9)  # of the things that stand on each layer

Shapes = list[tuple[str, QPainterPath]]  # each with the name of its ink
Thing = Callable[[Random], Shapes]


def _oval(x: float, y: float, wide: float, high: float) -> QPainterPath:
    path = QPainterPath()
    path.addEllipse(QPointF(x, y), wide, high)
    return path


def _box(x: float, y: float, wide: float, high: float, radius: float = 0.0) -> QPainterPath:
    path = QPainterPath()
    path.addRoundedRect(QRectF(x, y, wide, high), radius, radius)
    return path


def _pine(dice: Random) -> Shapes:
    tall = dice.uniform(7, 11)
    side = [(0.15, -0.68), (0.08, -0.68), (0.22, -0.4), (0.13, -0.4), (0.29, -0.1), (0.03, -0.1)]
    right = [(x * tall, y * tall) for x, y in [*side, (0.03, 0.2)]]
    return [("tree", polygon((0, -tall), *right, *((-x, y) for x, y in reversed(right))))]


def _oak(dice: Random) -> Shapes:
    tall = dice.uniform(4.2, 6)
    crown = _oval(0, -tall, 2.3, 2.4)
    crown.setFillRule(Qt.FillRule.WindingFill)
    crown.addPath(_oval(-1.7, 1.4 - tall, 1.9, 1.7))
    crown.addPath(_oval(1.7, 1.3 - tall, 2.0, 1.8))
    return [("tree", _box(-0.28, -tall, 0.56, tall + 2)), (dice.choice(("tree", "leaf")), crown)]


def _poplar(dice: Random) -> Shapes:
    tall = dice.uniform(7, 10)
    path = QPainterPath(QPointF(0, -tall))
    path.cubicTo(1.0, -0.7 * tall, 2.0, -1, 0.3, 1)
    path.lineTo(-0.3, 1)
    path.cubicTo(-2.0, -1, -1.0, -0.7 * tall, 0, -tall)
    return [(dice.choice(("tree", "tree", "leaf")), path)]


def _cactus(dice: Random) -> Shapes:
    tall = dice.uniform(4.5, 7)
    path = _box(-0.5, -tall, 1, tall + 2, 0.5)
    path.setFillRule(Qt.FillRule.WindingFill)
    for side in (-1, 1):
        elbow = -tall * dice.uniform(0.3, 0.55)
        path.addPath(_box(min(0, side * 1.8), elbow, 1.8, 0.7, 0.35))
        path.addPath(_box(side * 1.45 - 0.35, elbow - 1.7, 0.7, 2.4, 0.35))
    return [("tree", path)]


def cottage(dice: Random) -> Shapes:
    half = dice.uniform(2.4, 3.2)
    windows = _box(0.8 - half, -1.9, 0.9, 1.1)
    windows.addPath(_box(half - 1.7, -1.9, 0.9, 1.1))
    roof = polygon((-half - 0.5, -2.7), (0.9 - half, -4.9), (half - 0.9, -4.9), (half + 0.5, -2.7))
    walls = [("wall", _box(-half, -2.8, 2 * half, 5)), ("wall", _box(0.7, -5.7, 0.7, 2))]
    return [*walls, ("roof", roof), ("window", windows)]


def _chapel(dice: Random) -> Shapes:
    spire = polygon((-4.5, -6.5), (-3.2, -11), (-1.9, -6.5))
    tower = [("wall", _box(-4.2, -6.6, 2, 9)), ("roof", spire)]
    return [*cottage(dice), *tower, ("window", _box(-3.55, -5.6, 0.7, 1.4, 0.35))]


def _windmill(dice: Random) -> Shapes:
    shapes = [
        ("wall", polygon((-1.9, 2), (-1.1, -6.5), (1.1, -6.5), (1.9, 2))),
        ("roof", polygon((-1.5, -6.4), (0, -8.3), (1.5, -6.4))),
        ("window", _box(-0.4, -2.6, 0.8, 1.3, 0.4)),
    ]
    sail = polygon((0, -0.1), (5.2, -0.1), (5.2, 1.0), (1.3, 0.8), (1.3, 0.15), (0, 0.15))
    turn = dice.uniform(20, 60)
    turns = [QTransform().translate(0, -6.7).rotate(turn + 90 * i) for i in range(4)]
    return shapes + [("roof", each.map(sail)) for each in turns]


def _boat(dice: Random) -> Shapes:
    sails = polygon((0.1, -1.1), (0.1, -7), (3.0, -1.1))
    sails.addPath(polygon((-0.3, -1.1), (-0.3, -6), (-2.9, -1.1)))
    hull = polygon((-3.2, -0.8), (3.4, -0.8), (2.4, 0.3), (-2.5, 0.3))
    return [("shade", _oval(0, 0.4, 4.2, 0.45)), ("wall", sails), ("roof", hull)]


def _island(dice: Random) -> Shapes:
    half = dice.uniform(9, 14)
    land = QPainterPath(QPointF(-half, 0))
    land.cubicTo(-0.4 * half, -5, 0.3 * half, -5.5, half, 0)
    shapes = [("shade", _oval(0, 0.5, half + 3, 1.1)), ("wall", _oval(0, 0, half + 1.5, 0.7))]
    shapes += [(ink, path.translated(0.4 * half, -1.6)) for ink, path in _oak(dice)]
    if dice.random() < 0.6:
        shapes += [
            ("wall", polygon((-3.4, -2), (-2.8, -12), (-1.2, -12), (-0.6, -2))),
            ("roof", polygon((-3.14, -6.4), (-3.02, -8.4), (-0.98, -8.4), (-0.86, -6.4))),
            ("window", _box(-2.6, -13.3, 1.2, 1.3)),
            ("roof", polygon((-3.2, -13.2), (-2, -14.6), (-0.8, -13.2))),
        ]
    return [*shapes, ("leaf", land)]


def _peak(dice: Random, tall: float) -> Shapes:
    half = tall * dice.uniform(1.0, 1.25)

    def edge(foot: float, rough: float) -> list[tuple[float, float]]:
        steps = [(i / 6, dice.uniform(-rough, rough) if i < 6 else 0) for i in range(1, 7)]
        return [(foot * share + off * tall, tall * (share - 1)) for share, off in steps]

    left, right, crest = edge(-half, 0.07), edge(half, 0.07), edge(0.25 * half, 0.09)
    top = (0.0, -tall)
    shapes = [("rock", polygon(*reversed(left), top, *right))]
    if tall > 24:
        (x0, y), (x1, _) = left[1], right[1]
        hem = [(x1 + (x0 - x1) * i / 6, y + tall * (0.07 if i % 2 else -0.04)) for i in range(1, 6)]
        shapes.append(("snow", polygon(left[1], left[0], top, right[0], right[1], *hem)))
    return [*shapes, ("shade", polygon(top, *right, *reversed(crest)))]


def _mesa(dice: Random, tall: float) -> Shapes:
    top, waist = dice.uniform(3, 13), -0.5 * tall
    right = [(top, -tall), (top + 1.2, 1 - tall), (top + 2, waist), (top + 7, 0.6 * waist)]
    right.append((top + 16, 0))
    left = [(-x - dice.uniform(0, 1.5), y) for x, y in reversed(right)]
    cleft = [(0.7 * top + 3, 0), (0.5 * top, waist), (0.55 * top, -tall)]
    return [("rock", polygon(*left, *right)), ("shade", polygon(*right, *cleft))]


@dataclass(frozen=True)
class Region:
    ground: tuple[float, ...]  # each layer's mean height on the page
    relief: float
    things: tuple[Thing, ...]
    density: float
    summit: Callable[[Random, float], Shapes]
    summit_height: float
    colours: dict[str, str]


def _inks(far: str, near: str, tree: str, leaf: str, rock: str) -> dict[str, str]:
    return {"far": far, "near": near, "tree": tree, "leaf": leaf, "rock": rock}


_FARM = (*[_oak] * 7, _poplar, _poplar, cottage, cottage, _windmill)
_VALLEY = (*[_oak] * 6, *[_poplar] * 6, cottage, cottage, _chapel)
REGIONS = (
    Region((58, 60, 68, 78, 91), 1.0, _FARM, 0.42, _peak, 22,
           _inks("#86b96a", "#4f9a48", "#27633f", "#3f8a45", "#5d7fa6")),
    Region((59, 60, 75, 84, 95), 1.0, (_pine,), 0.85, _peak, 31,
           _inks("#3f8473", "#1f5a4d", "#123f3a", "#2c6b52", "#4b6b98")),
    Region((57, 58, 67, 79, 92), 1.25, (*[_pine] * 9, cottage), 0.5, _peak, 42,
           _inks("#c5d8ee", "#eef4fb", "#27525c", "#3b6b70", "#55689a")),
    Region((57, 59, 67, 78, 91), 1.1, _VALLEY, 0.6, _peak, 25,
           _inks("#d6a850", "#b9772f", "#8a3b22", "#d9622b", "#7d6f9c")),
    Region((62, 66, 118, 124, 130), 0.8, (_oak, _poplar), 0.35, _peak, 13,
           _inks("#7db58a", "#4d9a66", "#24624a", "#4b9a5c", "#5a86a8")),
    Region((59, 57, 61, 76, 90), 0.7, (_cactus,), 0.2, _mesa, 27,
           _inks("#eab272", "#d47c42", "#3f6446", "#6c8a4a", "#c2401c")),
)  # fmt: skip


def regions_at(time: float) -> tuple[Region, Region, float]:
    """The region that is left, the one that is entered, and how far the change has come."""
    index, share = divmod(max(time, 0) / REGION_SECONDS, 1)
    here, there = (REGIONS[(int(index) + i) % len(REGIONS)] for i in (0, 1))
    return here, there, smooth((share - 0.7) / 0.3)


def ground(layer: int, x: float) -> float:
    here, there, share = regions_at(x / SPEEDS[layer])
    mean = here.ground[layer] + (there.ground[layer] - here.ground[layer]) * share
    relief = here.relief + (there.relief - here.relief) * share
    a = x / (11 + 3.5 * layer) + 2.1 * layer
    wave = math.sin(a) + 0.7 * math.sin(0.43 * a + 1.3) + 0.3 * math.sin(2.17 * a + layer)
    return mean + relief * (1.7 + 0.45 * layer) * wave


@dataclass
class Stretch:
    land: QPainterPath
    highest: float  # of the ground, as a y on the page
    lowest: float
    things: Shapes = field(default_factory=list)  # drawn behind the land, which hides their feet


def _put(shapes: Shapes, x: float, y: float, size: float) -> Shapes:
    place = QTransform().translate(x, y).scale(size, size)
    return [(ink, place.map(path)) for ink, path in shapes]


def _region_for(dice: Random, layer: int, x: float) -> Region:
    here, there, share = regions_at(x / SPEEDS[layer])
    return there if dice.random() < share else here


@lru_cache(maxsize=128)
def stretch(layer: int, index: int) -> Stretch:
    """With x counted from the stretch's own start."""
    dice, start = Random(index * 8 + layer + 1000), index * STRETCH
    # Neighbours overlap, or a hairline would show between them.
    line = [(x, ground(layer, start + x)) for x in range(0, STRETCH + 3, 2)]
    heights = [y for _, y in line]
    foot = HORIZON + 0.5 if layer < 2 else 101.0
    outline = [(x, min(y, foot)) for x, y in line]
    made = Stretch(polygon(*outline, (STRETCH + 2, foot), (0, foot)), min(heights), max(heights))
    for x in (10, 30, 50) if layer == 0 else ():
        region = _region_for(dice, layer, start + x)
        tall = region.summit_height * dice.uniform(0.55, 1.05)
        if region.summit is _peak or dice.random() < 0.55:
            made.things += _put(region.summit(dice, tall), x + dice.uniform(-7, 7), HORIZON, 1)
    if layer:
        made.things += _dwellers(dice, layer, start)
    return made


def _dwellers(dice: Random, layer: int, start: float) -> Shapes:
    size, shapes = _SIZES[layer], []
    slots = int(STRETCH / (5.5 * size))
    for slot in range(slots):
        x = (slot + dice.uniform(0.2, 0.8)) * STRETCH / slots
        region, y = _region_for(dice, layer, start + x), ground(layer, start + x)
        grove = 1 + 0.8 * math.sin((start + x) / (9 * size) + layer)  # things stand in groups
        if y < (HORIZON - 0.5 if layer < 2 else 104) and dice.random() < region.density * grove:
            thing = dice.choice(region.things)
            shapes += _put(thing(dice), x, y, size * dice.uniform(0.85, 1.15))
    x = dice.uniform(15, STRETCH - 15)
    if layer > 1 and ground(2, (start + x) * SPEEDS[2] / SPEEDS[layer]) > 108:
        afloat = _island if layer < 4 and dice.random() < 0.45 else _boat
        y = 47 + 10.5 * layer + dice.uniform(0, 4)
        shapes += _put(afloat(dice), x, y, size * 0.85) if dice.random() < 0.8 else []
    return shapes
