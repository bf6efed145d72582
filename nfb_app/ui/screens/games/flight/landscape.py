"""Paints the landscape at a moment of the journey, in the light of that time of day.

Each stretch of each layer is a sprite. As the light changes they are drawn anew, one in each paint
and ahead of time, so that no single paint takes long.
"""

import math
from collections.abc import Hashable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

from PySide6.QtCore import QRectF
from PySide6.QtGui import QBrush, QColor, QPainter

from nfb_app.engine.progress import GOAL
from nfb_app.ui.screens.games.flight.places import draw_place
from nfb_app.ui.screens.games.flight.sky import Light, light_at, paint_sky, scatter
from nfb_app.ui.screens.games.flight.terrain import (
    HORIZON,
    SPEEDS,
    STRETCH,
    foot_of,
    regions_at,
    stretch,
)
from nfb_app.ui.screens.games.sketch import Sketch, downward, moved
from nfb_app.ui.screens.games.sprites import Drawing, Sprites, Steps, finish
from nfb_app.ui.screens.style import faded, mix, smooth

ARRIVAL = 8.0  # where on the page a place is when it is reached
_RELIT = 2.0  # seconds from one colouring of the sprites to the next
_HAZE = (0.46, 0.42, 0.27, 0.12, 0.0)
_PLACE_LAYER, _PLACE_FOOT = 3, 81.0
_PLACE = QRectF(-44, _PLACE_FOOT - 43, 88, 63)

_Inks = dict[str, QBrush]


class _Sprite(NamedTuple):
    key: Hashable
    area: QRectF
    draw: Drawing
    x: float


@lru_cache(maxsize=8)
def _palette(seed: int, time: float) -> list[_Inks]:
    light, (here, there, share) = light_at(time), regions_at(seed, time)
    own = {ink: mix(colour, there.colours[ink], share) for ink, colour in here.colours.items()}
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
    return layers


def _draw_stretch(seed: int, layer: int, index: int, lit_at: float, painter: QPainter) -> None:
    inks, part = _palette(seed, lit_at)[layer], stretch(seed, layer, index)
    for ink, path in part.things:
        painter.fillPath(path, inks[ink])
    painter.fillPath(part.land, inks["land"])


def _draw_place(seed: int, index: int, lit_at: float, painter: QPainter) -> None:
    """Draws a landmark on a hill of its own, which at sea is an island."""
    light, inks = light_at(lit_at), _palette(seed, lit_at)[_PLACE_LAYER]
    with moved(painter, 0, _PLACE_FOOT):
        # It is floodlit, so that it keeps its colours at night.
        draw_place(Sketch(painter, lambda own: mix(own, light.on(own), 0.5)), seed, index)
        hill = (-44, 21, -34, 0.5, -20, 0.2, 0, -1, 20, 0.2, 34, 0.5, 44, 21)
        Sketch(painter).curved(mix(inks["near"].color(), inks["far"].color(), 0.55), *hill)


def _in_view(seed: int, layer: int, time: float, half: float, lit_at: float) -> Iterator[_Sprite]:
    middle = time * SPEEDS[layer]
    first, last = (math.floor((middle + side * half) / STRETCH) for side in (-1, 1))
    for index in range(first, last + 1):
        if not (area := stretch(seed, layer, index).area).isEmpty():
            draw = partial(_draw_stretch, seed, layer, index, lit_at)
            yield _Sprite((seed, layer, index, lit_at), area, draw, index * STRETCH - middle)


def _places(seed: int, time: float, half: float, lit_at: float) -> Iterator[_Sprite]:
    for index in range(max(0, int(time // GOAL) - 1), int(time // GOAL) + 1):
        x = ARRIVAL + ((index + 1) * GOAL - time) * SPEEDS[_PLACE_LAYER]
        if abs(x) < half + _PLACE.right():
            draw = partial(_draw_place, seed, index, lit_at)
            yield _Sprite(("place", seed, index, lit_at), _PLACE, draw, x)


def paint_landscape(
    painter: QPainter,
    sprites: Sprites,
    seed: int,
    time: float,
    half: float,
    layers: int = len(SPEEDS),
) -> None:
    """Fills the page from -half to half. With fewer `layers`, it leaves the nearest out."""
    finish(_landscape(painter, sprites, seed, time, half, layers))
    _prepare(painter, sprites, seed, time, half, layers)


def _landscape(
    painter: QPainter, sprites: Sprites, seed: int, time: float, half: float, layers: int
) -> Steps:
    lit_at = time // _RELIT * _RELIT
    light, inks = light_at(lit_at), _palette(seed, lit_at)
    in_view: list[list[_Sprite]] = [[] for _ in range(layers)]
    for layer, shown in enumerate(in_view):
        for sprite in _in_view(seed, layer, time, half, lit_at):
            shown.append(sprite)
            yield  # finding a stretch's shapes takes as long as drawing them
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    paint_sky(painter, sprites, seed, time, half, light)
    for layer, shown in enumerate(in_view):
        yield
        if layer == 2:
            _water(
                painter,
                half,
                time,
                light,
                max(_hidden_from(seed, time, half, range(2, layers)), HORIZON + 1),
            )
        # Below the lowest dip of its skyline a layer is plain, and needs no sprite.
        foot = (
            _hidden_from(seed, time, half, range(layer + 1, layers))
            if layer > 1
            else foot_of(layer)
        )
        for sprite in shown:
            if (top := sprite.area.bottom() - 0.4) < foot - 0.5:
                below = QRectF(sprite.x - 0.2, top, STRETCH + 0.4, foot - top)
                painter.fillRect(below, inks[layer]["land"])
        if layer == _PLACE_LAYER:
            shown += _places(seed, time, half, lit_at)
        for key, area, draw, x in shown:
            sprites.get(painter, key, area, draw).draw(painter, x)
            yield
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)


@lru_cache(maxsize=4)
def _coming(seed: int, time: float, half: float, layers: int) -> list[_Sprite]:
    coming = [
        part for layer in range(layers) for part in _in_view(seed, layer, time, half + 15, time)
    ]
    return [*coming, *(_places(seed, time, half + 15, time) if layers > _PLACE_LAYER else ())]


def _prepare(
    painter: QPainter, sprites: Sprites, seed: int, time: float, half: float, layers: int
) -> None:
    """Does a little of the work for the next colouring: its shapes, its inks, then one sprite."""
    turn, share = divmod(time / _RELIT, 1)
    lit_at, scale = (turn + 1) * _RELIT, painter.deviceTransform().m11()
    coming = _coming(seed, lit_at, half, layers) if share > 0.05 else []
    if share > 0.1:
        _palette(seed, lit_at)
    if share > 0.15 and (due := next((s for s in coming if not sprites.has(s.key, scale)), None)):
        sprites.get(painter, due.key, due.area, due.draw)


def paint_postcard(painter: QPainter, seed: int, index: int, half: float) -> Steps:
    """The view on arriving at a place."""
    return _landscape(painter, Sprites(), seed, (index + 1) * GOAL, half, len(SPEEDS))


def _hidden_from(seed: int, time: float, half: float, nearer: range) -> float:
    """The y below which the land of these layers hides all that lies behind it."""
    lowest = 101.0
    for layer in nearer:
        first, last = (math.floor((time * SPEEDS[layer] + x) / STRETCH) for x in (-half, half))
        lowest = min(lowest, max(stretch(seed, layer, i).lowest for i in range(first, last + 1)))
    return lowest + 1


def _water(painter: QPainter, half: float, time: float, light: Light, shore: float) -> None:
    far = mix(light.horizon, light.middle, 0.5)
    near = mix(light.on(QColor("#1279a8")), light.top, 0.35)
    water = downward(HORIZON, 100, far, mix(far, near, 0.7), near)
    painter.fillRect(QRectF(-half - 1, HORIZON, 2 * half + 2, shore - HORIZON), water)
    ripple = faded(mix(light.horizon, light.tint, 0.5), 0.3)
    for x, depth, size in scatter()[:24]:
        near_by = (depth / 46) ** 1.5
        y, span = HORIZON + 1 + 36 * near_by, half + 12
        if y < shore:
            x = (x * span - time * (2.7 + 7 * near_by)) % (2 * span) - span
            wide = size * (22 + 34 * near_by)
            painter.fillRect(QRectF(x - wide / 2, y, wide, 0.16 + 0.2 * near_by), ripple)
