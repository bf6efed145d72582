"""The light of each time of day, and the sky: sun, moon, stars and clouds."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache, partial

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from nfb_app.ui.screens.games.flight.terrain import HORIZON
from nfb_app.ui.screens.games.sketch import Sketch, chance, downward, glow, square
from nfb_app.ui.screens.games.sprites import Sprites
from nfb_app.ui.screens.style import faded, mix

DAY_SECONDS = 1130.0  # no multiple of a visit or a region, so each is seen in ever new light
# Share of the day; sky at the top, middle and horizon; the colour of the light; darkness.
_HOURS = (
    (0.00, "#5b9fdd", "#a5d2f0", "#fdf0d5", "#fffaf0", 0.0),
    (0.25, "#3f8fdc", "#86c5f0", "#dcf1fa", "#ffffff", 0.0),
    (0.54, "#5590d4", "#a9cbe6", "#ffe8b8", "#fff4e4", 0.0),
    (0.65, "#4f5aa6", "#e58f93", "#ffc67e", "#f3c4b8", 0.15),
    (0.73, "#232a63", "#6a4c93", "#e5888a", "#9686b8", 0.7),
    (0.78, "#0b1433", "#1b2c5e", "#42598f", "#7084c4", 1.0),
    (0.85, "#0b1433", "#1b2c5e", "#42598f", "#7084c4", 1.0),
    (0.92, "#46559f", "#b98cb8", "#ffc4a3", "#cdb0c4", 0.3),
    (1.00, "#5b9fdd", "#a5d2f0", "#fdf0d5", "#fffaf0", 0.0),
)
_CLOUD = QRectF(-16, -10, 32, 10.5)


@dataclass(frozen=True)
class Light:
    top: QColor
    middle: QColor
    horizon: QColor
    tint: QColor
    dark: float

    def on(self, colour: QColor) -> QColor:
        tint = self.tint
        red, green = colour.redF() * tint.redF(), colour.greenF() * tint.greenF()
        return QColor.fromRgbF(red, green, colour.blueF() * tint.blueF(), colour.alphaF())


@lru_cache(maxsize=8)
def light_at(time: float) -> Light:
    hour = time / DAY_SECONDS % 1
    after = next(i for i, row in enumerate(_HOURS) if row[0] > hour)
    early, late = _HOURS[after - 1], _HOURS[after]
    share = (hour - early[0]) / (late[0] - early[0])
    top, middle, horizon, tint = (
        mix(QColor(a), QColor(b), share) for a, b in zip(early[1:5], late[1:5], strict=True)
    )
    return Light(top, middle, horizon, tint, early[5] + (late[5] - early[5]) * share)


@cache
def scatter() -> list[tuple[float, float, float]]:
    """Places for stars and ripples: x from -1 to 1, y from 1 to 46, and a size."""
    dice = chance(0, "stars")
    return [(dice.uniform(-1, 1), dice.uniform(1, 46), dice.uniform(0.08, 0.22)) for _ in range(70)]


def _stars(half: float, painter: QPainter) -> None:
    for x, y, radius in scatter():
        Sketch(painter).oval("#f4f1ff", x * half, y, radius)


def _lamp(sun: bool, painter: QPainter) -> None:
    colour = QColor("#fffbe6" if sun else "#e9edf9")
    glow(painter, 0, 0, 14, faded(colour, 0.45 if sun else 0.2))
    Sketch(painter).oval(colour, 0, 0, 4.4 if sun else 3.4)


def paint_sky(
    painter: QPainter, sprites: Sprites, seed: int, time: float, half: float, light: Light
) -> None:
    sky = downward(0, HORIZON - 6, light.top, light.middle, light.horizon)
    painter.fillRect(QRectF(-half - 1, -1, 2 * half + 2, HORIZON + 2), sky)
    if light.dark > 0.3:
        painter.setOpacity((light.dark - 0.3) / 0.8)
        area = QRectF(-half, 0, 2 * half, 47)
        sprites.get(painter, ("stars", half), area, partial(_stars, half)).draw(painter)
        painter.setOpacity(1)
    hour = (time / DAY_SECONDS + 0.1) % 1
    sun = hour < 0.82
    share = hour / 0.82 if sun else (hour - 0.82) / 0.18
    x = half * (1.5 * share - 0.75) if sun else half * (0.2 + 0.5 * share)
    y = 78 - 57 * math.sin(math.pi * share) ** 0.6
    sprites.get(painter, ("lamp", sun), square(0, 0, 14), partial(_lamp, sun)).draw(painter, x, y)
    colour = faded(mix(light.tint, light.horizon, 0.3), 0.8)
    # Rounded, so that a cloud is drawn anew only when the light has changed noticeably.
    paint_clouds(painter, sprites, seed, time, half, f"#{colour.rgba() | 0x03030303:08x}")


@lru_cache(maxsize=32)
def _cloud(seed: int, index: int) -> tuple[QPainterPath, float, float]:
    dice = chance(seed, "cloud", index)
    path, y = QPainterPath(), dice.uniform(17, 36)
    wide = dice.uniform(9, 15) * (1.2 - y / 70)
    path.setFillRule(Qt.FillRule.WindingFill)
    path.addRoundedRect(QRectF(-wide, -2.2, 2 * wide, 2.2), 1.1, 1.1)
    for at, size in ((-0.5, 0.24), (-0.08, 0.34), (0.42, 0.22)):
        radius = wide * size * dice.uniform(0.85, 1.15)
        path.addEllipse(QPointF(at * wide, -0.8 * radius), 1.15 * radius, 0.8 * radius)
    return path, dice.uniform(-14, 14), y


def _fill(path: QPainterPath, colour: str, painter: QPainter) -> None:
    painter.fillPath(path, QColor(colour))


def paint_clouds(
    painter: QPainter, sprites: Sprites, seed: int, time: float, half: float, colour: str
) -> None:
    middle, gap = time * 1.1, 52
    for index in range(math.floor((middle - half) / gap), math.ceil((middle + half) / gap) + 1):
        path, offset, y = _cloud(seed, index)
        cloud = sprites.get(
            painter, ("cloud", seed, index, colour), _CLOUD, partial(_fill, path, colour)
        )
        cloud.draw(painter, index * gap + offset - middle, y)
