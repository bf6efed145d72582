"""The garden's seasons, and all in it that does not grow: sky, hills, hedge, lawn and beds."""

import math
from functools import lru_cache
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from nfb_app.ui.screens.games.flight.things import cottage
from nfb_app.ui.screens.games.garden.plants import FLOWERS
from nfb_app.ui.screens.games.sketch import Sketch, chance, downward, glow, in_turn, moved, turned
from nfb_app.ui.screens.games.sprites import Steps
from nfb_app.ui.screens.style import faded, mix, pen
from nfb_app.ui.screens.widgets import polygon

BED = 56.0  # page units from one bed to the next
SKY = QRectF(-90, -1, 180, 64)
GROUND = QRectF(-BED / 2, 50, BED, 51)  # around the middle of a bed

# The sky at the top and at the horizon, the hills, and the lawn far and near.
_WEATHERS = (
    ("#6db4e8", "#eaf6f6", "#8fc48a", "#a3d17c", "#5ba553"),
    ("#3f97e0", "#d2edf8", "#6fb073", "#8cc665", "#44944a"),
    ("#7fa8d8", "#ffe6bd", "#c4ad68", "#bfc46e", "#76963f"),
    ("#5561ab", "#ffc5a0", "#7f8fa6", "#7fae7c", "#39755a"),
    ("#3fb0c9", "#f3f8d9", "#4fa58f", "#96d38a", "#3c9a66"),
    ("#a58ad8", "#ffe0e6", "#a394c4", "#a9cf8e", "#5c9c66"),
    ("#1d2b5e", "#7f79b8", "#39487a", "#4f8468", "#28564a"),
    ("#ef9a6c", "#fff0c2", "#c98a63", "#c2c96f", "#6f9a45"),
)
_PETALS = (
    "#ef5d7a", "#ffd04d", "#fffaf2", "#a98be0", "#ff9ec0", "#e8433a", "#5f86e8", "#ff9d3b",
    "#b5479a", "#7fd4f0",
)  # fmt: skip


class Season(NamedTuple):
    top: QColor
    horizon: QColor
    hills: QColor
    far: QColor
    near: QColor
    kinds: list[str]
    petals: list[str]


@lru_cache(maxsize=8)
def season_of(seed: int, chapter: int) -> Season:
    dice = chance(seed, "season", chapter)
    weather = in_turn(_WEATHERS, seed, "weather", chapter) if chapter else _WEATHERS[0]
    top, horizon, hills, far, near = (turned(colour, dice.uniform(-9, 9)) for colour in weather)
    kinds, petals = dice.sample(sorted(FLOWERS), 4), dice.sample(_PETALS, 4)
    return Season(top, horizon, hills, far, near, kinds, petals)


def draw_sky(seed: int, chapter: int, painter: QPainter) -> Steps:
    season, dice = season_of(seed, chapter), chance(seed, "sky", chapter)
    painter.fillRect(SKY.adjusted(-1, -1, 1, 1), downward(0, 52, season.top, season.horizon))
    sketch, x, y = (
        Sketch(painter),
        dice.choice((-1, 1)) * dice.uniform(45, 70),
        dice.uniform(20, 32),
    )
    for _ in range(60 if season.top.lightnessF() < 0.3 else 0):
        sketch.oval("#f4f1ff", dice.uniform(-90, 90), dice.uniform(0, 40), dice.uniform(0.1, 0.25))
    glow(painter, x, y, 14, faded(QColor("#fffbe6"), 0.4))
    sketch.oval("#fffbe6", x, y, 4)
    for level, haze, high in ((42, 0.62, dice.uniform(3, 9)), (50, 0.3, 3.5)):
        yield
        phase, length = dice.uniform(0, 6), dice.uniform(13, 24)
        line = [
            (x, level + high * (math.sin(x / length + phase) + 0.4 * math.sin(x / 8.3 - phase)))
            for x in range(-92, 93)
        ]
        colour = mix(season.hills, mix(season.top, season.horizon, 0.6), haze)
        painter.fillPath(polygon(*line, (92, 66), (-92, 66)), colour)


def draw_ground(seed: int, chapter: int, painter: QPainter) -> Steps:
    """One bed's stretch of hedge, fence and lawn. Its two sides fit together."""
    season, dice, sketch = season_of(seed, chapter), chance(seed, chapter), Sketch(painter)
    far, near = season.far, season.near
    for shade, y in ((near.darker(112), 56.0), (mix(near, far, 0.2), 58.5)):
        for at in range(-28, 28, 4):
            x, low, radius = at + dice.uniform(-2, 2), dice.uniform(0, 2), dice.uniform(3, 5)
            for copy in (-BED, 0, BED):
                sketch.oval(shade, x + copy, y + low, radius)
        yield
    painter.fillRect(QRectF(-BED, 62, 2 * BED, 41), downward(62, 100, far, near))
    paint = mix(QColor("#fffaf0"), season.horizon, 0.25)
    # Rails, not pickets: fine stripes trouble some people with epilepsy.
    for rail in (57.4, 60.0):
        sketch.box(paint.darker(108), -BED, rail, 2 * BED, 0.7)
    for post in (-21, -7, 7, 21):
        sketch.box(paint, post - 0.6, 55.8, 1.2, 7, 0.4)
    for _ in range(45):
        x, y = dice.uniform(-26, 26), dice.uniform(64, 100)
        tall = (y - 52) / 28
        painter.setPen(pen(mix(far, near, (y - 62) / 38).darker(112), 0.14 * tall))
        for lean in (-0.5, 0.05, 0.55):
            painter.drawLine(QPointF(x + lean / 3, y), QPointF(x + lean * tall, y - tall))


def draw_soil(painter: QPainter) -> None:
    sketch = Sketch(painter)
    sketch.box("#d9cdb4", -25, 77.5, 50, 19, 7)
    sketch.box("#6e4b36", -24, 78.2, 48, 17.2, 6.4)
    for y in (83, 88, 92):
        sketch.line("#5d3e2d", 0.5, -19, y, 19, y)


def draw_home(painter: QPainter) -> None:
    """The gardener's cottage, where the garden begins."""
    inks = {"wall": "#fff6e6", "roof": "#c8624a", "window": "#6f9cc0"}
    with moved(painter, 0, 69, 6.2):
        for ink, path in cottage(chance(0, "home")):
            painter.fillPath(path, QColor(inks[ink]))
    Sketch(painter).arch("#2f7fb8", 0, 82.6, 7, 17)
