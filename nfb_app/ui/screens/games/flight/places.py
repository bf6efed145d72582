"""The places that the balloon flies to. Each stands at 0, 0, up to 44 wide and 40 high."""

import math
from collections.abc import Callable
from random import Random

from PySide6.QtGui import QColor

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

_STONE, _SHADED, _DARK = "#e9dfcb", "#cbbda4", "#4a3b45"
_Place = Callable[[Sketch, QColor, QColor, Random], None]


def _tower(s: Sketch, x: float, wide: float, high: float, roof: QColor, flag: QColor) -> None:
    s.box(_STONE, x - wide / 2, -high, wide, high + 2)
    s.box(_SHADED, x + wide / 5, -high, 0.3 * wide, high + 2)
    s.flag(flag, x, -high - 1.2 * wide)
    s.shape(roof, x - 0.68 * wide, -high, x, -high - 1.35 * wide, x + 0.68 * wide, -high)
    s.arch(LAMP, x - 0.3, 5 - high, 1.4, 2.8)


def _castle(s: Sketch, main: QColor, second: QColor, dice: Random) -> None:
    _tower(s, dice.uniform(-3, 3), 8, dice.uniform(21, 25), main, second)
    for side in (-1, 1):
        _tower(s, side * 8, 4.5, dice.uniform(15, 20), main, second)
    s.box(_SHADED, -15, -9, 30, 11)
    for x in range(-12, 13, 3):
        s.box(_SHADED, x - 0.9, -10.5, 1.8, 2)
    for side in (-1, 1):
        _tower(s, side * 15, 6, dice.uniform(11, 15), main, second)
    s.arch(WOOD, 0, 1, 5.5, 8)


def _lighthouse(s: Sketch, main: QColor, second: QColor, dice: Random) -> None:
    for side in (-1, 1):
        s.shape(QColor(255, 226, 140, 90), 0, -31, side * 22, -35, side * 22, -27)
    bands = dice.choice((4, 5, 6))
    for i in range(bands):
        low, high = 2 - 30 * i / bands, 1.9 - 30 * (i + 1) / bands
        a, b = 5 + low / 14, 5 + high / 14
        s.shape(main if i % 2 else CREAM, -a, low, -b, high, b, high, a, low)
    s.box(LAMP, -2.2, -33, 4.4, 5)
    s.box(_DARK, -4.3, -28.8, 8.6, 1.1, 0.4)
    s.dome(main, 0, -33, 3.1)
    s.arch(_DARK, 0, 1, 2.6, 5)
    s.box(CREAM, 6, -5, 10, 7)
    s.shape(second, 5, -5, 8, -9, 14, -9, 17, -5)
    s.box(LAMP, 9.8, -3.6, 2.4, 2.2)


def _windmill(s: Sketch, main: QColor, second: QColor, dice: Random) -> None:
    s.shape(CREAM, -7, 2, -4, -21, 4, -21, 7, 2)
    s.shape(_SHADED, 4, 2, 2, -21, 4, -21, 7, 2)
    s.dome(main, 0, -20.5, 5, 5.5)
    s.box(WOOD, -8, -8, 16, 0.9)
    s.arch(second, 0, 1, 3.2, 6)
    s.arch(LAMP, 0, -11, 1.8, 3)
    turn = dice.uniform(25, 65)
    for sail in range(4):
        with moved(s.painter, 0, -22, 1, turn + 90 * sail):
            s.box(second if sail % 2 else main, 3.5, 0, 12.5, 3.4, 0.3)
            s.line(WOOD, 0.6, 0, 0, 16, 0)
    s.oval(_DARK, 0, -22, 1.1)


def _big_wheel(s: Sketch, main: QColor, second: QColor, dice: Random) -> None:
    cars, start = dice.choice((8, 10)), dice.random()
    s.ring(main, 0.9, 0, -21, 15)
    s.ring(CREAM, 0.4, 0, -21, 8)
    for i in range(cars):
        angle = start + i * math.tau / cars
        x, y = 15 * math.sin(angle), -21 + 15 * math.cos(angle)
        s.line(CREAM, 0.35, 0, -21, x, y)
        s.box(BRIGHT[i % len(BRIGHT)], x - 2, y, 4, 3.8, 1.2)
        s.box(LAMP, x - 1.3, y + 0.8, 2.6, 1.2, 0.3)
    s.line(second, 1.2, -8, 2, 0, -21, 8, 2)
    s.oval(LAMP, 0, -21, 1.8)


def _pyramids(s: Sketch, main: QColor, second: QColor, dice: Random) -> None:
    side = dice.choice((-1, 1))
    for x, high in ((side * 11, 13), (-side * 4, 24)):
        s.shape("#f2cf8a", x - 0.8 * high, 2, x, -high, x + 0.8 * high, 2)
        s.shape("#cf9d55", x + 0.25 * high, 2, x, -high, x + 0.8 * high, 2)
    s.shape(LAMP, -side * 4 - 3, -20, -side * 4, -24.2, -side * 4 + 3, -20)
    s.arch(_DARK, -side * 4 - 3, 1, 3, 5.5)
    s.flag(main, -side * 4, -24, 6)
    s.shape(second, side * 9, 2, side * 13, -4, side * 17, 2)


def _pagoda(s: Sketch, main: QColor, second: QColor, dice: Random) -> None:
    floors = dice.choice((3, 4, 4))
    s.line(LAMP, 0.6, 0, 0, 0, -7.5 * floors - 7)
    for floor in range(floors):
        y, half = -7.5 * floor, 8.5 - 1.5 * floor
        s.box(CREAM, -half, y - 6, 2 * half, 6 if floor else 8)
        for x in (-half, half - 0.9):
            s.box(second, x, y - 6, 0.9, 6)
        s.arch(LAMP, 0, y - 1.2, 2.2, 3)
    for floor in range(floors):
        y, half = -7.5 * floor - 4.8, 13.5 - 1.8 * floor
        top = (-half / 2, y - 1, 3 - half / 2, y - 3.6, 0, y - 3.6, half / 2 - 3, y - 3.6)
        s.curved(main, -half, y - 2, *top, half / 2, y - 1, half, y - 2, 0, y + 2.4, -half, y - 2)


def _observatory(s: Sketch, main: QColor, second: QColor, dice: Random) -> None:
    with moved(s.painter, 0, -15, 1, dice.choice((-135, -45))):
        s.box(second, 0, -1.7, 18, 3.4)
        s.box(CREAM, 16, -2.3, 3, 4.6, 0.6)
    s.dome(main, 0, -12, 11)
    s.dome(main.lighter(125), -2, -12, 6, 10.4)
    s.box(CREAM, -11, -12, 22, 14)
    s.box(_SHADED, -12, -12.6, 24, 1.5, 0.5)
    s.box(_STONE, -19, -6, 8, 8)
    s.arch(_DARK, 0, 1, 4, 7)
    for x, y in ((-7, -7), (7, -7), (-15, -3)):
        s.oval(LAMP, x, y, 1.3)


def _circus(s: Sketch, main: QColor, second: QColor, dice: Random) -> None:
    high = dice.uniform(21, 26)
    s.flag(second, 0, 1 - high, 7)
    for i in range(7):
        x, colour = -17.5 + 5 * i, CREAM if i % 2 else main
        s.box(colour, 0.94 * x, -10, 4.75, 12)
        bend = -11 - high / 8
        s.curved(colour, x, -10, x / 3, bend, 0, -high, (x + 5) / 3, bend, x + 5, -10)
    for i in range(7):
        s.dome(second if i % 2 else LAMP, -15 + 5 * i, -10.2, 2.5, -2.4)
    s.curved(_DARK, -4.5, 2, -1, -2, 0, -7.5, 1, -2, 4.5, 2)


def _rocket(s: Sketch, main: QColor, second: QColor, dice: Random) -> None:
    side = dice.choice((-1, 1))
    s.line("#77808f", 0.45, *(n for i in range(8) for n in (side * (11 + 4 * (i % 2)), -4 * i)))
    s.line("#77808f", 0.7, side * 11, 2, side * 11, -28, side * 15, -28, side * 15, 2)
    s.line("#77808f", 0.7, side * 11, -22, 0, -22)
    for fin in (-1, 1):
        s.curved(second, fin * 3, -14, fin * 9, -9, fin * 8, 0, fin * 6, -5, fin * 3, -5)
    s.curved(CREAM, -3.5, -4, -8, -24, 0, -37, 8, -24, 3.5, -4)
    s.curved(main, -3.8, -28.5, -2.6, -33, 0, -37.2, 2.6, -33, 3.8, -28.5)
    s.box(_DARK, -2.6, -4.2, 5.2, 2.4, 0.5)
    s.oval(main, 0, -21, 2.9)
    s.oval(LAMP, 0, -21, 2)
    s.box("#77808f", -12, -0.8, 24, 3)


def _town(s: Sketch, main: QColor, second: QColor, dice: Random) -> None:
    _tower(s, 0, 7, 25, main, second)
    s.oval(_DARK, 0, -21, 2.8)
    s.oval(CREAM, 0, -21, 2.3)
    s.line(_DARK, 0.4, 0, -22.7, 0, -21, 1.2, -20.4)
    for x in (-15, -7.5, 7.5, 15):
        high = dice.uniform(8, 14)
        s.box(QColor(dice.choice(BRIGHT)).lighter(140), x - 3.8, -high, 7.6, high + 2)
        s.shape(main.darker(125), x - 4.4, -high, x, -high - 5, x + 4.4, -high)
        for row in range(int(high // 4)):
            for dx in (-2.4, 0.9):
                s.box(LAMP, x + dx, 1.2 - high + 4 * row, 1.5, 2.1)
    s.arch(_DARK, 0, 1, 4, 7)


def _tree_house(s: Sketch, main: QColor, second: QColor, dice: Random) -> None:
    s.curved(WOOD, -6, 2, -1, -6, -3, -24, 0, -24, 3, -24, 1, -6, 6, 2)
    for shade, lift in (("#2f7a45", 0), ("#4fa356", 2)):
        for x, y in ((-11, -23), (11, -23), (-6, -29), (6, -30), (0, -25)):
            s.oval(shade, x + dice.uniform(-1, 1), y - lift, 8 - 1.3 * lift)
    s.box("#f0c98c", -6.5, -21, 13, 8)
    s.shape(main, -8.5, -20.5, 0, -27, 8.5, -20.5)
    s.box(WOOD, -11, -13.4, 22, 1.2, 0.4)
    s.arch(second, -2.5, -13.4, 3, 5.5)
    s.oval(LAMP, 3, -17.3, 1.5)
    for x in (7, 10):
        s.line(CREAM, 0.35, x, -13, x, 2)
    for y in range(-10, 1, 3):
        s.line(CREAM, 0.35, 7, y, 10, y)


def _palace(s: Sketch, main: QColor, second: QColor, dice: Random) -> None:
    for x, half, high in ((-15, 2, dice.uniform(17, 23)), (15, 2, 20), (0, 6, 16)):
        s.box(CREAM, x - half, -high, 2 * half, high + 2)
        top = -high - 2.8 * half
        s.line(LAMP, 0.4, x, top + 1, x, top - 2)
        left = (x - 2.1 * half, -high - 1.2 * half, x - 0.5 * half, top + 0.8 * half)
        right = (x + 0.5 * half, top + 0.8 * half, x + 2.1 * half, -high - 1.2 * half)
        tip = (x - 0.1 * half, top + 0.5 * half, x, top, x + 0.1 * half, top + 0.5 * half)
        s.curved(second if x else main, x - half, -high, *left, *tip, *right, x + half, -high)
    s.box(_STONE, -13, -10, 26, 12)
    s.box(second, -13, -10.5, 26, 1)
    for x in (-10, -6, 6, 10):
        s.arch(LAMP, x, -2, 2, 5)
    s.arch(main, 0, 1, 5.5, 9)


_PLACES: tuple[_Place, ...] = (
    _castle, _lighthouse, _windmill, _big_wheel, _pyramids, _pagoda, _observatory, _circus,
    _rocket, _town, _tree_house, _palace,
)  # fmt: skip


def draw_place(sketch: Sketch, seed: int, index: int) -> None:
    """The place that is reached with the goal of this index."""
    dice = chance(seed, "place", index)
    main, second = map(QColor, dice.sample(BRIGHT, 2))
    in_turn(_PLACES, seed, "places", index)(sketch, main, second, dice)
