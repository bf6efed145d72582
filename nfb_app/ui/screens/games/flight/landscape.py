"""Paints the landscape at a moment of the journey, in the light of that time of day."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from random import Random

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPainterPath, QRadialGradient

from nfb_app.ui.screens.games.flight.terrain import (
    HORIZON,
    REACH,
    SPEEDS,
    STRETCH,
    Stretch,
    regions_at,
    stretch,
)
from nfb_app.ui.screens.games.game import Layer, downward, moved
from nfb_app.ui.screens.style import faded, mix, smooth
from nfb_app.ui.screens.widgets import disc

DAY_SECONDS = 550.0  # no multiple of the round of regions, so each is seen in ever new light
# Share of the day; sky at the top, middle and horizon; the colour of the light; darkness.
_HOURS = (
    (0.00, "#5b9fdd", "#a5d2f0", "#fdf0d5", "#fffaf0", 0.0),
    (0.22, "#3f8fdc", "#86c5f0", "#dcf1fa", "#ffffff", 0.0),
    (0.44, "#5590d4", "#a9cbe6", "#ffe8b8", "#fff4e4", 0.0),
    (0.56, "#4f5aa6", "#e58f93", "#ffc67e", "#f3c4b8", 0.15),
    (0.65, "#232a63", "#6a4c93", "#e5888a", "#8a78ad", 0.7),
    (0.72, "#0b1433", "#1b2c5e", "#42598f", "#4a5c9c", 1.0),
    (0.82, "#0b1433", "#1b2c5e", "#42598f", "#4a5c9c", 1.0),
    (0.91, "#46559f", "#b98cb8", "#ffc4a3", "#cdb0c4", 0.3),
    (1.00, "#5b9fdd", "#a5d2f0", "#fdf0d5", "#fffaf0", 0.0),
)
_HAZE = (0.46, 0.42, 0.27, 0.12, 0.0)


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
        return QColor.fromRgbF(red, green, colour.blueF() * tint.blueF())


def light_at(time: float) -> Light:
    hour = time / DAY_SECONDS % 1
    after = next(i for i, row in enumerate(_HOURS) if row[0] > hour)
    early, late = _HOURS[after - 1], _HOURS[after]
    share = (hour - early[0]) / (late[0] - early[0])
    top, middle, horizon, tint = (
        mix(QColor(a), QColor(b), share) for a, b in zip(early[1:5], late[1:5], strict=True)
    )
    return Light(top, middle, horizon, tint, early[5] + (late[5] - early[5]) * share)


@lru_cache(maxsize=16)
def _palette(time: float) -> tuple[Light, list[dict[str, QBrush]]]:
    light, (here, there, share) = light_at(time), regions_at(time)
    own = {
        ink: mix(QColor(c), QColor(there.colours[ink]), share) for ink, c in here.colours.items()
    }
    own |= {"wall": QColor("#fbf3e4"), "roof": QColor("#c4553f"), "snow": QColor("#ffffff")}
    air, layers = mix(light.horizon, light.middle, 0.45), []
    for layer, haze in enumerate(_HAZE):
        own["land"] = mix(own["far"], own["near"], (layer - 1) / 3)
        seen = {ink: mix(light.on(colour), air, haze) for ink, colour in own.items()}
        inks = {ink: QBrush(colour) for ink, colour in seen.items()}
        top = here.ground[layer] + (there.ground[layer] - here.ground[layer]) * share - 4
        foot = mix(seen["land"], *((air, 0.3) if layer < 4 else (seen["tree"], 0.35)))
        inks["land"] = QBrush(downward(top, top + 20, seen["land"], foot))
        inks["rock"] = QBrush(downward(35, HORIZON, seen["rock"], mix(seen["rock"], air, 0.5)))
        inks["shade"] = QBrush(faded(mix(light.top, QColor("#1b2450"), 0.6), 0.17))
        inks["window"] = QBrush(mix(seen["tree"], QColor("#ffd978"), smooth(light.dark * 2)))
        layers.append(inks)
    return light, layers


Sprites = dict[tuple[int, int, float, float], Layer]  # by layer, index, time of its inks, scale


def paint_landscape(painter: QPainter, half: float, time: float, sprites: Sprites) -> Light:
    """Fills the page from -half to half. `sprites` keeps pictures from one paint to the next."""
    light, inks = _palette(round(time * 5) / 5)
    scale, kept = painter.deviceTransform().m11(), dict(sprites)
    sprites.clear()
    in_view = [_in_view(layer, half, time, scale) for layer in range(len(SPEEDS))]
    # How far down the water can show between the nearer hills.
    shore = min(101, *(max(part.lowest for *_, part in parts) for parts in in_view[2:]))
    _sky(painter, half, time, light)
    for layer, parts in enumerate(in_view):
        if layer == 2:
            _water(painter, half, time, light, max(shore, HORIZON) + 1)
        for index, x, part in parts:
            if part.things:
                # Each is coloured anew once a second, and they take turns.
                turn = (index + 3 * layer) % 5 / 5
                key = layer, index, round(max(0, math.floor(time + turn) - turn), 1), scale
                sprite = sprites[key] = kept.get(key) or _sprite(*key)
                with moved(painter, x, 0):
                    sprite.draw(painter)
        for _, x, part in parts:
            if -half - STRETCH < x < half and part.highest < (100 if layer > 1 else HORIZON):
                painter.translate(x, 0)
                painter.fillPath(part.land, inks[layer]["land"])
                painter.translate(-x, 0)
    return light


def _sprite(layer: int, index: int, time: float, scale: float) -> Layer:
    """Copying a stretch's trees and houses is several times quicker than drawing them."""
    things, inks, area = stretch(layer, index).things, _palette(time)[1][layer], QRectF()
    for _, path in things:
        area |= path.boundingRect()
    sprite = Layer(area.adjusted(-0.3, -0.3, 0.3, 0.3), scale)
    with sprite.painter() as painter:
        for ink, path in things:
            painter.fillPath(path, inks[ink])
    return sprite


def _in_view(
    layer: int, half: float, time: float, scale: float
) -> list[tuple[int, float, Stretch]]:
    """A layer moves by whole pixels, so that its land and its sprites stay together."""
    middle = round(time * SPEEDS[layer] * scale) / scale
    margin = half + (REACH if layer == 0 else 12)
    first, last = (math.floor((middle + side * margin) / STRETCH) for side in (-1, 1))
    return [(i, i * STRETCH - middle, stretch(layer, i)) for i in range(first, last + 1)]


@cache
def _stars() -> list[tuple[float, float, float]]:
    dice = Random(7)
    return [(dice.uniform(-1, 1), dice.uniform(1, 46), dice.uniform(0.08, 0.22)) for _ in range(70)]


def _lamp(time: float, half: float) -> tuple[float, float, bool]:
    """Where the sun or the moon stands, and whether it is the sun."""
    hour = (time / DAY_SECONDS + 0.11) % 1
    sun = hour < 0.75
    share = hour / 0.75 if sun else (hour - 0.75) / 0.25
    x = half * (1.5 * share - 0.75) if sun else half * (0.2 + 0.5 * share)
    return x, 72 - (58 if sun else 50) * math.sin(math.pi * share) ** 0.8, sun


def _sky(painter: QPainter, half: float, time: float, light: Light) -> None:
    sky = downward(0, HORIZON - 6, light.top, light.middle, light.horizon)
    painter.fillRect(QRectF(-half - 1, -1, 2 * half + 2, HORIZON + 2), sky)
    if light.dark > 0.3:
        shine = faded(QColor("#f4f1ff"), (light.dark - 0.3) / 0.8)
        for x, y, radius in _stars():
            disc(painter, x * half, y, radius, shine)
    x, y, sun = _lamp(time, half)
    colour = mix(QColor("#fffbe6"), light.horizon, 0.15) if sun else QColor("#e9edf9")
    glow, reach = QRadialGradient(x, y, 15), 15.0
    glow.setStops([(0.2, faded(colour, 0.5 if sun else 0.25)), (0.5, faded(colour, 0.13)),
                   (1.0, faded(colour, 0))])  # fmt: skip
    if y < HORIZON + reach:
        painter.fillRect(QRectF(x - reach, y - reach, 2 * reach, 2 * reach), glow)
        disc(painter, x, y, 4.4 if sun else 3.4, colour)
    paint_clouds(painter, half, time, faded(mix(light.tint, light.horizon, 0.3), 0.8))


@lru_cache(maxsize=32)
def _cloud(index: int) -> tuple[QPainterPath, float, float]:
    dice = Random(index)
    path, wide = QPainterPath(), dice.uniform(9, 15)
    path.setFillRule(Qt.FillRule.WindingFill)
    path.addRoundedRect(QRectF(-wide, -2.6, 2 * wide, 2.6), 1.3, 1.3)
    for at, size in ((-0.5, 0.24), (-0.08, 0.34), (0.42, 0.22)):
        radius = wide * size * dice.uniform(0.85, 1.15)
        path.addEllipse(QPointF(at * wide, -0.8 * radius), 1.15 * radius, 0.8 * radius)
    return path, dice.uniform(-14, 14), dice.uniform(13, 33)


def paint_clouds(painter: QPainter, half: float, time: float, colour: QColor) -> None:
    middle, gap = time * 1.1, 52
    for index in range(math.floor((middle - half) / gap), math.ceil((middle + half) / gap) + 1):
        path, offset, y = _cloud(index)
        with moved(painter, index * gap + offset - middle, y, 1.2 - y / 70):
            painter.fillPath(path, colour)


def _water(painter: QPainter, half: float, time: float, light: Light, shore: float) -> None:
    far = mix(light.horizon, light.middle, 0.5)
    near = mix(light.on(QColor("#1279a8")), light.top, 0.35)
    water = downward(HORIZON, 100, far, mix(far, near, 0.7), near)
    painter.fillRect(QRectF(-half - 1, HORIZON, 2 * half + 2, shore - HORIZON), water)
    ripple = faded(mix(light.horizon, light.tint, 0.5), 0.3)
    for x, depth, size in _stars()[:44]:
        near_by = (depth / 46) ** 1.5
        y, span = HORIZON + 1 + 36 * near_by, half + 12
        if y < shore:
            x = (x * span - time * (2.7 + 7 * near_by)) % (2 * span) - span
            wide = size * (22 + 34 * near_by)
            painter.fillRect(QRectF(x - wide / 2, y, wide, 0.16 + 0.2 * near_by), ripple)
