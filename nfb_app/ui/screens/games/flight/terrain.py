"""The shapes of the endless landscape: regions in turn, in five layers from far to near.

All of it is made from the participant's seed, so a place looks the same whenever it is shown.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from random import Random

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainterPath, QTransform

from nfb_app.engine.progress import GOAL
from nfb_app.ui.screens.games.flight import things as t
from nfb_app.ui.screens.games.flight.things import Shapes, Thing
from nfb_app.ui.screens.games.sketch import chance, in_turn, turned
from nfb_app.ui.screens.style import smooth
from nfb_app.ui.screens.widgets import polygon

REGION_SECONDS = 4 * GOAL
SPEEDS = (1.7, 2.7, 4.2, 6.5, 10.0)  # of the layers, in page units a second
HORIZON = 63.0
STRETCH = 60  # page units that are made at a time
_SIZES = (0.4, 0.5, 0.75, 1.15, 1.9)  # of the things that stand on each layer


@dataclass(frozen=True)
class Region:
    ground: tuple[float, ...]  # each layer's mean height on the page
    relief: float
    things: tuple[Thing, ...]
    density: float
    summit: Callable[[Random, float], Shapes]
    summit_height: float
    colours: dict[str, QColor]


def _inks(*colours: str) -> dict[str, QColor]:
    return dict(zip(("far", "near", "tree", "leaf", "rock"), map(QColor, colours), strict=True))


_FARM = (*[t.oak] * 7, t.poplar, t.poplar, t.cottage, t.cottage, t.windmill)
_VALLEY = (*[t.oak] * 6, *[t.poplar] * 6, t.cottage, t.cottage, t.chapel)
_HILLS, _FLAT, _SEA = (57, 59, 67, 78, 91), (60, 61, 66, 79, 92), (62, 66, 118, 124, 130)
_REGIONS = (
    Region((58, 60, 68, 78, 91), 1.0, _FARM, 0.42, t.peak, 22,
           _inks("#86b96a", "#4f9a48", "#27633f", "#3f8a45", "#5d7fa6")),
    Region((59, 60, 75, 84, 95), 1.0, (t.pine,), 0.85, t.peak, 31,
           _inks("#3f8473", "#1f5a4d", "#123f3a", "#2c6b52", "#4b6b98")),
    Region((57, 58, 67, 79, 92), 1.25, (*[t.pine] * 9, t.cottage), 0.5, t.peak, 42,
           _inks("#c5d8ee", "#eef4fb", "#27525c", "#3b6b70", "#55689a")),
    Region(_HILLS, 1.1, _VALLEY, 0.6, t.peak, 25,
           _inks("#d6a850", "#b9772f", "#8a3b22", "#d9622b", "#7d6f9c")),
    Region(_SEA, 0.8, (t.oak, t.poplar), 0.35, t.peak, 13,
           _inks("#7db58a", "#4d9a66", "#24624a", "#4b9a5c", "#5a86a8")),
    Region((59, 57, 61, 76, 90), 0.7, (t.cactus,), 0.2, t.mesa, 27,
           _inks("#eab272", "#d47c42", "#3f6446", "#6c8a4a", "#c2401c")),
    Region((59, 60, 74, 83, 94), 1.1, (t.palm, t.palm, t.oak), 0.8, t.dune, 32,
           _inks("#49a56c", "#1f7a4a", "#14503a", "#2fa352", "#2f7f70")),
    Region(_FLAT, 0.45, (t.acacia,), 0.22, t.peak, 19,
           _inks("#e3c667", "#c49a3c", "#4c5a2a", "#77903a", "#8c7aa0")),
    Region(_HILLS, 1.0, (*[t.oak] * 8, t.cottage), 0.6, t.peak, 34,
           _inks("#a9d48a", "#6fb562", "#c9608f", "#f7b3cf", "#7d84bd")),
    Region(_HILLS, 1.2, (t.toadstool,), 0.45, t.dune, 28,
           _inks("#7f9fd1", "#5a62ad", "#33307a", "#e87fc0", "#6b58a8")),
    Region(_FLAT, 0.5, (*[t.tower_block] * 4, t.oak, t.poplar), 0.75, t.peak, 16,
           _inks("#8fb99a", "#5a9470", "#33566b", "#4f9a5c", "#6f86a8")),
    Region((58, 60, 73, 82, 93), 0.8, (t.crystal,), 0.3, t.peak, 38,
           _inks("#bfe6f0", "#e6f7fb", "#4f9fd6", "#9fe0f5", "#6aa5d1")),
    Region(_FLAT, 1.2, (t.palm,), 0.14, t.dune, 15,
           _inks("#f5d696", "#e5b061", "#6b5230", "#4f9450", "#dd9f52")),
    Region(_FLAT, 0.8, (*[t.poplar] * 6, t.cottage, t.windmill), 0.35, t.dune, 16,
           _inks("#b9a0e0", "#8463c4", "#2f5a48", "#4f8a52", "#7d8fb5")),
    Region(_SEA, 0.8, (t.palm,), 0.5, t.dune, 26,
           _inks("#e9dca0", "#d9c27a", "#2a6a48", "#3fae62", "#3f8f86")),
)  # fmt: skip


@lru_cache(maxsize=16)
def _region(seed: int, index: int) -> Region:
    """A kind of country comes back only after the others, and then in new colours and shapes."""
    kind = in_turn(_REGIONS, seed, "regions", index) if index else _REGIONS[0]
    dice = chance(seed, "region", index)
    hue = dice.uniform(-16, 16)
    return replace(
        kind,
        relief=kind.relief * dice.uniform(0.8, 1.25),
        density=kind.density * dice.uniform(0.8, 1.2),
        summit_height=kind.summit_height * dice.uniform(0.85, 1.1),
        colours={ink: turned(c, hue + dice.uniform(-8, 8)) for ink, c in kind.colours.items()},
    )


def regions_at(seed: int, time: float) -> tuple[Region, Region, float]:
    """The region that is left, the one that is entered, and how far the change has come."""
    index, share = divmod(max(time, 0) / REGION_SECONDS, 1)
    return _region(seed, int(index)), _region(seed, int(index) + 1), smooth((share - 0.75) / 0.25)


def _ground(seed: int, layer: int, x: float) -> float:
    here, there, share = regions_at(seed, x / SPEEDS[layer])
    mean = here.ground[layer] + (there.ground[layer] - here.ground[layer]) * share
    relief = here.relief + (there.relief - here.relief) * share
    a = x / (11 + 3.5 * layer) + 2.1 * layer + seed
    wave = math.sin(a) + 0.7 * math.sin(0.43 * a + 1.3) + 0.3 * math.sin(2.17 * a + layer)
    return mean + relief * (1.7 + 0.45 * layer) * wave


def foot_of(layer: int) -> float:
    """How far down the page a layer's land goes. The two farthest end at the water."""
    return HORIZON + 0.5 if layer < 2 else 101.0


@dataclass(frozen=True)
class TerrainStretch:
    """One stretch of the landscape, with x counted from its own start."""

    land: QPainterPath
    lowest: float  # of the ground, as a y on the page
    things: Shapes  # drawn behind the land, which hides their feet; neighbours' may reach in
    area: QRectF  # all of it but the plain land below `lowest`; empty if nothing shows


@lru_cache(maxsize=128)
def stretch(seed: int, layer: int, index: int) -> TerrainStretch:
    start, foot = index * STRETCH, foot_of(layer)
    line = [(x, _ground(seed, layer, start + x)) for x in range(-2, STRETCH + 5, 2)]
    top, lowest = min(y for _, y in line), max(y for _, y in line)
    outline = [(x, min(y, foot)) for x, y in line]
    things: Shapes = []
    for shift in (-1, 0, 1):
        for ink, own in _things(seed, layer, index + shift):
            path = own.translated(shift * STRETCH, 0)
            bounds = path.boundingRect()
            if bounds.right() > 0 and bounds.left() < STRETCH + 1:
                things.append((ink, path))
                top = min(top, bounds.top())
    area = QRectF(0, top - 0.3, STRETCH, max(0, min(lowest + 1, foot) - top + 0.3))
    return TerrainStretch(polygon(*outline, (STRETCH + 4, foot), (-2, foot)), lowest, things, area)


def _put(shapes: Shapes, x: float, y: float, size: float) -> Shapes:
    place = QTransform().translate(x, y).scale(size, size)
    return [(ink, place.map(path)) for ink, path in shapes]


def _region_for(dice: Random, seed: int, layer: int, x: float) -> Region:
    here, there, share = regions_at(seed, x / SPEEDS[layer])
    return there if dice.random() < share else here


@lru_cache(maxsize=128)
def _things(seed: int, layer: int, index: int) -> Shapes:
    dice, start = chance(seed, "stretch", layer, index), index * STRETCH
    if layer:
        return _dwellers(dice, seed, layer, start)
    shapes: Shapes = []
    for x in (10, 30, 50):
        region = _region_for(dice, seed, layer, start + x)
        tall = region.summit_height * dice.uniform(0.55, 1.05)
        if region.summit is not t.mesa or dice.random() < 0.55:
            shapes += _put(region.summit(dice, tall), x + dice.uniform(-7, 7), HORIZON, 1)
    return shapes


def _hides_a_place(layer: int, x: float, reach: float = 50) -> bool:
    """Whether something here would stand before a place as the balloon arrives."""
    between = GOAL * SPEEDS[layer]
    return layer == 4 and x > 100 and abs((x - 8 + between / 2) % between - between / 2) < reach


def _dwellers(dice: Random, seed: int, layer: int, start: float) -> Shapes:
    size, shapes = _SIZES[layer], []
    slots = int(STRETCH / (5.5 * size))
    for slot in range(slots):
        x = (slot + dice.uniform(0.2, 0.8)) * STRETCH / slots
        region, y = _region_for(dice, seed, layer, start + x), _ground(seed, layer, start + x)
        grove = 1 + 0.8 * math.sin((start + x) / (9 * size) + layer)  # things stand in groups
        free = y < (HORIZON - 0.5 if layer < 2 else 104) and not _hides_a_place(layer, start + x)
        if free and dice.random() < region.density * grove:
            thing = dice.choice(region.things)
            shapes += _put(thing(dice), x, y, size * dice.uniform(0.85, 1.15))
    x = dice.uniform(15, STRETCH - 15)
    at_sea = layer > 1 and _ground(seed, 2, (start + x) * SPEEDS[2] / SPEEDS[layer]) > 108
    # A boat that passed in front of a place's island would seem to sail on its grass.
    if at_sea and not _hides_a_place(layer, start + x, reach=110):
        afloat = t.island if layer < 4 and dice.random() < 0.45 else t.boat
        y = 47 + 10.5 * layer + dice.uniform(0, 4)
        shapes += _put(afloat(dice), x, y, size * 0.85) if dice.random() < 0.8 else []
    return shapes
