"""What each bed of the garden brings. Each stands at 0, 0, up to 48 wide and 43 high."""

import math
from collections.abc import Callable
from random import Random

from PySide6.QtGui import QColor, QPainter

from nfb_app.ui.screens.games.garden.plants import draw_tree
from nfb_app.ui.screens.games.sketch import (
    BRIGHT,
    CREAM,
    LAMP,
    WOOD,
    Sketch,
    chance,
    in_turn,
    moved,
)
from nfb_app.ui.screens.games.sprites import Steps

_WATER, _STONE, _STRAW, _DARK, _LEAF = "#7cc8ee", "#c9c4bb", "#eec65f", "#4a3b45", "#3f9150"
_Ornament = Callable[[Sketch, QColor, Random], Steps | None]


def _tree(s: Sketch, colour: QColor, dice: Random) -> Steps:
    crown = dice.choice(("#f4aec6", "#4c9f52", "#ea8c33", "#a98be0", "#78b843", "#d9534a"))
    with moved(s.painter, 0, 0, 0.85):
        fruit = dice.choice(("#fff5f8", "#e5483b", "#ffd04d"))
        yield from draw_tree(s.painter, QColor(crown), QColor(fruit), dice.getrandbits(30))


def _bird(s: Sketch, colour: QColor | str, x: float, y: float) -> None:
    s.shape(colour, x - 1, y - 1, x - 4, y - 3, x - 3, y - 0.5)
    s.oval(colour, x, y - 1.4, 2.2, 1.5)
    s.shape("#f2a02b", x + 2.4, y - 3.6, x + 4, y - 3, x + 2.4, y - 2.6)
    s.oval(colour, x + 1.6, y - 3.1, 1.2)
    s.oval(_DARK, x + 1.9, y - 3.3, 0.22)


def _fountain(s: Sketch, colour: QColor, dice: Random) -> None:
    for y, half in ((-27, 7), (-17, 13)):
        for side in (-1, 1):
            arc = [(side * half * i / 8, y - 5 * i / 2 + 0.42 * i * i) for i in range(9)]
            s.line(_WATER, 0.9, *(n for point in arc for n in point))
    s.box(_STONE, -1.4, -27, 2.8, 25)
    s.oval(colour, 0, -28, 1.9)
    s.dome(_STONE, 0, -19, 9, -4)
    s.box(colour, -9.6, -20, 19.2, 1.4, 0.7)
    s.box(_STONE, -15, -8, 30, 8, 1.5)
    s.box(colour, -16, -9, 32, 1.8, 0.9)


def _bird_house(s: Sketch, colour: QColor, dice: Random) -> None:
    for x, high, paint in ((-8, dice.uniform(17, 21), CREAM), (6, dice.uniform(25, 30), colour)):
        s.box(WOOD, x - 0.7, -high, 1.4, high)
        s.shape(
            paint, x - 4.5, -high, x - 5, -high - 8, x, -high - 12, x + 5, -high - 8, x + 4.5, -high
        )
        s.line("#b5503c", 1.4, x - 6, -high - 7.2, x, -high - 12.3, x + 6, -high - 7.2)
        s.oval(_DARK, x, -high - 5.5, 1.7)
        s.box(WOOD, x - 6, -high, 16, 0.9, 0.4)
    _bird(s, dice.choice(BRIGHT), 14, -high)


def _beehives(s: Sketch, colour: QColor, dice: Random) -> None:
    s.box(colour, -17, -10, 34, 1.8, 0.5)
    for x in (-8.5, 8.5):
        s.box(colour.darker(130), 1.5 * x - 0.8, -9, 1.6, 9)
        for ring, half in enumerate((7, 6.9, 6.2, 4.9, 2.8)):
            s.box("#dca93f" if ring % 2 else _STRAW, x - half, -13.2 - 3 * ring, 2 * half, 3.4, 1.7)
        s.arch(_DARK, x, -10, 3, 3.6)
    for _ in range(5):
        x, y = dice.uniform(-14, 14), dice.uniform(-36, -27)
        s.oval("#ffffff", x, y - 1, 0.7, 0.9)
        s.oval("#f6c343", x, y, 1.2, 0.8)
        s.line(_DARK, 0.4, x, y - 0.6, x, y + 0.6)


def _rose_arch(s: Sketch, colour: QColor, dice: Random) -> None:
    bow = [
        (-12 * math.cos(i * math.pi / 12), -22 - 12 * math.sin(i * math.pi / 12)) for i in range(13)
    ]
    line = [*((-12.0, -3.0 * i) for i in range(7)), *bow, *((12.0, 3.0 * i - 18) for i in range(7))]
    s.line(CREAM, 1.6, *(n for point in line for n in point))
    for x, y in line:
        s.oval(_LEAF, x + dice.uniform(-1.5, 1.5), y - 1, dice.uniform(1.6, 2.6))
    for x, y in line:
        x += dice.uniform(-2, 2)
        s.oval(colour.lighter(125), x, y - 1, 1.25)
        s.oval(colour, x, y - 1, 0.6)


def _scarecrow(s: Sketch, colour: QColor, dice: Random) -> None:
    s.line(WOOD, 1.2, 0, 0, 0, -26)
    s.line(_STRAW, 1.6, -14, -22, 14, -22)
    s.line(colour, 3.8, -10, -22, 10, -22)
    s.shape(colour, -4, -23, 4, -23, 5.5, -10, -5.5, -10)
    s.box(CREAM, 1, -16, 2.6, 2.6)
    s.oval("#f9dcae", 0, -28, 4.2)
    s.dome(_DARK, 0, -27, 1.8, -1.4)
    for x in (-1.5, 1.5):
        s.oval(_DARK, x, -28.8, 0.5)
    s.dome(_STRAW, 0, -31, 3.8, 4.5)
    s.box("#dca93f", -7, -31.8, 14, 1.3, 0.6)
    _bird(s, dice.choice(BRIGHT), 9, -23.8)


def _greenhouse(s: Sketch, colour: QColor, dice: Random) -> None:
    outline = (-15, -1, -15, -19, 0, -31, 15, -19, 15, -1)
    s.shape("#c6ebf0", *outline)
    for x in (-11.0, -7.0, 7.0, 11.0):
        y = -dice.uniform(9, 14)
        s.oval(_LEAF, x, y + 3, 2.6, 5)
        s.oval(dice.choice(BRIGHT), x, y, 1.2)
    for x in (-9.5, -4, 4, 9.5):
        s.line("#ffffff", 0.5, x, -1, x, -31 + 0.8 * abs(x))
    s.line("#ffffff", 0.6, -15, -19, 15, -19)
    s.line(colour, 1.2, *outline)
    s.box("#b5624a", -15.6, -4.5, 31.2, 4.5)
    s.arch(colour, 0, 0, 6.5, 14)


def _swing(s: Sketch, colour: QColor, dice: Random) -> None:
    for side in (-1, 1):
        s.line(WOOD, 1.4, side * 17, 0, side * 13, -31, side * 10, 0)
        s.line(CREAM, 0.4, side * 4, -31, side * 4, -12)
    s.line(colour, 1.9, -15, -31, 15, -31)
    s.box(colour, -5.5, -12.5, 11, 1.5, 0.6)
    fur = dice.choice(("#b57b48", "#f0e6d6", "#8d8d99"))
    for x, y, radius in ((0.0, -15.5, 3), (0, -20, 2.5), (-2, -22.2, 1), (2, -22.2, 1)):
        s.oval(fur, x, y, radius)
    for x, y in ((-0.9, -20.5), (0.9, -20.5), (0, -19.4)):
        s.oval(_DARK, x, y, 0.33)


def _well(s: Sketch, colour: QColor, dice: Random) -> None:
    s.line(WOOD, 1.3, -8, -8, -8, -25, 8, -25, 8, -8)
    s.line(WOOD, 1, -8, -21, 11, -21, 11, -18, 13, -18)
    s.line(CREAM, 0.35, 0, -21, 0, -16)
    s.shape("#77808f", -2.2, -16.5, 2.2, -16.5, 1.6, -12.6, -1.6, -12.6)
    s.shape(colour, -13, -24, -7, -33, 7, -33, 13, -24)
    s.box(_STONE, -10, -11, 20, 11, 1)
    for row in range(3):
        for x in range(-9 + 2 * (row % 2), 6, 5):
            s.box(QColor(_STONE).darker(dice.randint(106, 124)), x, 3.3 * row - 10, 4.2, 2.6, 0.8)


def _toadstool(s: Sketch, colour: QColor, dice: Random) -> None:
    s.curved(CREAM, -9, 0, -9, -10, -6, -21, 0, -21, 6, -21, 9, -10, 9, 0)
    s.dome(colour, 0, -19, 17, 16)
    s.box(colour.darker(120), -17, -20, 34, 2, 1)
    for x, y in ((-10, -24), (-3, -30), (5, -24), (8, -30), (12, -23), (-3, -23)):
        s.oval(CREAM, x, y, dice.uniform(1.2, 2.2))
    s.arch(WOOD, -2, 0, 5.5, 10)
    s.oval(LAMP, 4, -12.5, 1.9)


def _summer_house(s: Sketch, colour: QColor, dice: Random) -> None:
    for x in (-13, -5, 5, 13):
        s.line(CREAM, 1.2, x, -1, x, -22)
    for side in (-1, 1):
        s.line(CREAM, 0.7, side * 13, -9, side * 5, -9, side * 13, -2, side * 5, -2, side * 13, -9)
    s.box(_STONE, -15, -2, 30, 2, 0.5)
    s.line(_DARK, 0.3, 0, -22, 0, -18)
    s.oval(LAMP, 0, -17, 1.6)
    s.flag(dice.choice(BRIGHT), 0, -34, 6)
    s.curved(colour, -17, -21, -5, -25, 0, -35, 5, -25, 17, -21)


_ORNAMENTS: tuple[_Ornament, ...] = (
    _tree, _tree, _tree, _fountain, _bird_house, _beehives, _rose_arch, _scarecrow, _greenhouse,
    _swing, _well, _toadstool, _summer_house,
)  # fmt: skip


def draw_ornament(seed: int, index: int, painter: QPainter) -> Steps | None:
    sketch, dice = Sketch(painter), chance(seed, "ornament", index)
    return in_turn(_ORNAMENTS, seed, "ornaments", index)(sketch, QColor(dice.choice(BRIGHT)), dice)
