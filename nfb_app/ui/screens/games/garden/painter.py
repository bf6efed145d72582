"""A garden that grows, plant by plant, and then gives way to the next season's.

Each level brings another butterfly. Grown plants are kept as pictures, a strip for each row.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from random import Random

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPainterPath

from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.games.flight.landscape import paint_clouds
from nfb_app.ui.screens.games.flight.terrain import cottage
from nfb_app.ui.screens.games.game import PAGE, Game, Layer, downward, moved
from nfb_app.ui.screens.games.garden.plants import draw_clump, draw_tree
from nfb_app.ui.screens.style import clamp, faded, mix, pen, smooth
from nfb_app.ui.screens.widgets import disc, polygon, rounded

SECONDS = 190.0  # of reward for one garden
_GROWING = 5.0  # seconds for a clump; a tree takes three times as long
_CHANGE = 3.0  # seconds in which the last garden fades
# Where each row stands, how large its plants are, how many it has and how high they reach.
_ROWS = ((65, 1.15, 2, 60), (70, 0.62, 14, 17), (78, 0.8, 12, 21), (88, 1.0, 10, 26),
         (100, 1.25, 8, 32))  # fmt: skip


@dataclass(frozen=True)
class _Season:
    sky: tuple[str, str]
    hills: str
    lawn: tuple[str, str]
    crown: str
    fruit: str
    kinds: tuple[str, ...]
    colours: tuple[str, ...]


_SEASONS = (
    _Season(("#6db4e8", "#eaf6f6"), "#8fc48a", ("#a3d17c", "#5ba553"), "#f4aec6", "#fff5f8",
            ("tulip", "tulip", "daisy", "lupin", "allium"),
            ("#ef5d7a", "#ffd04d", "#fffaf2", "#a98be0", "#ff9ec0")),
    _Season(("#3f97e0", "#d2edf8"), "#6fb073", ("#8cc665", "#44944a"), "#4c9f52", "#e5483b",
            ("sunflower", "poppy", "daisy", "lupin", "dahlia"),
            ("#e8433a", "#5f86e8", "#fffaf2", "#ff8fb1", "#ff9d3b")),
    _Season(("#7fa8d8", "#ffe6bd"), "#c4ad68", ("#bfc46e", "#76963f"), "#ea8c33", "#c63d2a",
            ("dahlia", "dahlia", "sunflower", "allium", "daisy"),
            ("#d9452f", "#f7a531", "#b5479a", "#ffe08a", "#8d5fc9")),
    _Season(("#5561ab", "#ffc5a0"), "#7f8fa6", ("#7fae7c", "#39755a"), "#a98be0", "#f3e6ff",
            ("lupin", "allium", "poppy", "daisy", "tulip"),
            ("#fffaf2", "#8f9df5", "#f58fc2", "#c58bf0", "#ffd98a")),
)  # fmt: skip


@dataclass(frozen=True)
class _Plant:
    row: int  # 0 holds the trees
    x: float
    y: float
    kind: str
    colour: str
    seed: int
    start: float
    end: float


def _season(index: int) -> _Season:
    return _SEASONS[index % len(_SEASONS)]


@lru_cache(maxsize=4)
def _planting(index: int) -> list[_Plant]:
    """In the order of growth, which wanders from neighbour to neighbour."""
    dice, season = Random(index), _season(index)
    places = [
        (row, (i + dice.uniform(0.25, 0.75)) / count * 172 - 86, y + dice.uniform(-1.5, 1.5))
        for row, (y, _, count, _) in enumerate(_ROWS)
        for i in range(count if row else 0)
    ]
    places += [(0, side * dice.uniform(46, 58), _ROWS[0][0]) for side in (-1, 1)]
    plants, time, at = [], 0.0 if index == 0 else _CHANGE - 1, (0.0, 92.0)
    while places:
        places.sort(
            key=lambda p: math.dist(p[1:], at) * dice.uniform(0.3, 1) * (1 if p[0] else 0.5)
        )
        row, x, y = places.pop(0)
        lasts, at = _GROWING * (1 if row else 3), (x, y)
        kind, colour = dice.choice(season.kinds), dice.choice(season.colours)
        plants.append(_Plant(row, x, y, kind, colour, dice.getrandbits(30), time, time + lasts))
        time += lasts - 1.6
    return plants


def _draw_plant(painter: QPainter, plant: _Plant, season: _Season, growth: float) -> None:
    with moved(painter, plant.x, plant.y, _ROWS[plant.row][1]):
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(30, 60, 35, 50))
        spread = smooth(growth * 3) if plant.row else 2 * smooth(growth)
        painter.drawEllipse(QPointF(0, 0.5), 6.5 * spread, 1.1 * spread)
        if plant.row:
            draw_clump(painter, plant.kind, QColor(plant.colour), plant.seed, growth)
        else:
            draw_tree(painter, QColor(season.crown), QColor(season.fruit), plant.seed, growth)


def _draw_grounds(painter: QPainter, index: int) -> None:
    season, dice = _season(index), Random(index)
    top, horizon = map(QColor, season.sky)
    painter.fillRect(PAGE.adjusted(-1, -1, 1, -38), downward(0, 52, top, horizon))
    for level, haze in ((45, 0.62), (51, 0.3)):
        phase = dice.uniform(0, 6)
        line = [(x, level + 3.5 * math.sin(x / 19 + phase) + 1.5 * math.sin(x / 8.3 - phase))
                for x in range(-90, 91)]  # fmt: skip
        colour = mix(QColor(season.hills), mix(top, horizon, 0.6), haze)
        painter.fillPath(polygon(*line, (90, 64), (-90, 64)), colour)
    with moved(painter, dice.uniform(-14, 14), 53, 2.3):
        inks = {"wall": "#fff6e6", "roof": "#c8624a", "window": "#6f9cc0"}
        for ink, path in cottage(dice):
            painter.fillPath(path, mix(QColor(inks[ink]), horizon, 0.15))
    far, near = map(QColor, season.lawn)
    for shade, y in ((near.darker(112), 56.0), (mix(near, far, 0.2), 58.5)):
        for at in range(-90, 94, 5):
            disc(
                painter, at + dice.uniform(-2, 2), y + dice.uniform(0, 2), dice.uniform(3, 5), shade
            )
    painter.fillRect(QRectF(-90, 62, 180, 39), downward(62, 100, far, near))
    paint = mix(QColor("#fffaf0"), horizon, 0.25)
    # Rails, not pickets: fine stripes trouble some people with epilepsy.
    for rail in (57.4, 60.0):
        painter.fillRect(QRectF(-90, rail, 180, 0.7), paint.darker(108))
    for post in range(-84, 91, 14):
        rounded(painter, QRectF(post - 0.6, 55.8, 1.2, 7), 0.4, paint)
    for _ in range(150):
        x, y = dice.uniform(-90, 90), dice.uniform(64, 100)
        tall = (y - 52) / 28
        painter.setPen(pen(mix(far, near, (y - 62) / 38).darker(112), 0.14 * tall))
        for lean in (-0.5, 0.05, 0.55):
            painter.drawLine(QPointF(x + lean / 3, y), QPointF(x + lean * tall, y - tall))


def paint_grown_garden(painter: QPainter, index: int) -> None:
    """On the page, in full flower."""
    _draw_grounds(painter, index)
    paint_clouds(painter, PAGE.right(), (index + 1) * SECONDS, _cloud_colour(index))
    for plant in sorted(_planting(index), key=lambda plant: plant.row):
        _draw_plant(painter, plant, _season(index), 1.0)


def _cloud_colour(index: int) -> QColor:
    return faded(mix(QColor("#ffffff"), QColor(_season(index).sky[1]), 0.3), 0.8)


class _Plot:
    """One garden at one size."""

    def __init__(self, index: int, scale: float) -> None:
        self.index, self.scale = index, scale
        self._grounds = Layer(PAGE, scale, QImage.Format.Format_RGB32)
        with self._grounds.painter() as painter:
            _draw_grounds(painter, index)
        self._clear()

    def _clear(self) -> None:
        strips = [QRectF(PAGE.left(), y - high, PAGE.width(), high + 4) for y, _, _, high in _ROWS]
        self._rows = [Layer(strip, self.scale) for strip in strips]
        self._kept: list[_Plant] = []

    def paint(self, painter: QPainter, time: float) -> None:
        season, age = _season(self.index), time - self.index * SECONDS
        plants = _planting(self.index)
        if self._kept and self._kept[-1].end > age:
            self._clear()
        for plant in plants[len(self._kept) :]:
            if plant.end <= age:
                self._kept.append(plant)
                with self._rows[plant.row].painter() as onto:
                    _draw_plant(onto, plant, season, 1.0)
        self._grounds.draw(painter)
        paint_clouds(painter, PAGE.right(), time, _cloud_colour(self.index))
        growing = [plant for plant in plants if plant.start < age < plant.end]
        for row, strip in enumerate(self._rows):
            strip.draw(painter)
            for plant in growing:
                if plant.row == row:
                    _draw_plant(
                        painter, plant, season, (age - plant.start) / (plant.end - plant.start)
                    )


class Garden(Game):
    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._plot: _Plot | None = None
        self._last: Layer | None = None  # the garden before, while it fades

    def scenery(
        self, painter: QPainter, rect: QRectF, time: float, lit: float, company: float
    ) -> None:
        index, age = int(time // SECONDS), time % SECONDS
        size = max(rect.width() / PAGE.width(), rect.height() / PAGE.height())
        with moved(painter, rect.center().x(), rect.bottom() - 100 * size, size):
            scale = painter.deviceTransform().m11()
            before = self._plot if self._plot and self._plot.scale == scale else None
            if before is None or before.index != index:
                self._plot, self._last = _Plot(index, scale), None
            assert self._plot is not None
            self._plot.paint(painter, time)
            if index and age < _CHANGE:
                self._last = self._last or _farewell(index - 1, scale, before)
                painter.setOpacity(1 - smooth(age / _CHANGE))
                self._last.draw(painter)
            _watering_can(painter, _planting(index), age, lit)
            for i in range(math.ceil(company)):
                painter.setOpacity(clamp(company - i))
                _butterfly(painter, i, time)


def _farewell(index: int, scale: float, at_hand: _Plot | None) -> Layer:
    layer = Layer(PAGE, scale, QImage.Format.Format_RGB32)
    plot = at_hand if at_hand and at_hand.index == index else _Plot(index, scale)
    with layer.painter() as painter:
        plot.paint(painter, (index + 1) * SECONDS)
    return layer


def _watering_can(painter: QPainter, plants: list[_Plant], age: float, lit: float) -> None:
    """It shows where to look, and pours during reward."""
    spot = QPointF(plants[0].x, plants[0].y)
    for plant in plants:
        if plant.start - 0.8 > age:
            break
        goal = QPointF(plant.x, plant.y - (9 + 14 * _ROWS[plant.row][1] if plant.row else 14))
        spot += (goal - spot) * (
            1 if plant is plants[0] else smooth((age - plant.start + 0.8) / 1.6)
        )
    shown = smooth(age - plants[0].start + 1) * (1 - smooth(age - plants[-1].end))
    with moved(painter, spot.x(), spot.y() + 0.5 * math.sin(age * 1.5)):
        painter.setOpacity(shown * lit)
        for i in range(14):
            fall = (age * 0.7 + i * 0.382) % 1
            drop = faded(QColor("#e3f5ff"), 1.6 * (1 - fall))
            disc(painter, 1 + (i % 5 - 3.2) * 0.9 * fall**0.7, 0.6 + 11 * fall**1.4, 0.3, drop)
        painter.setOpacity(shown)
        with moved(painter, 1.6, 0, 1.0, -28):
            tin = QColor("#2f7fb8")
            handle = QPainterPath()
            handle.addEllipse(QPointF(10.4, 2.2), 2.1, 1.9)
            painter.strokePath(handle, pen(tin.darker(125), 0.6))
            painter.fillPath(
                polygon((0.2, 0.5), (0.6, -0.1), (5.4, 3.2), (5.4, 4.8)), tin.darker(112)
            )
            painter.fillPath(
                polygon((-1.1, 0.7), (0.3, -1.3), (1.3, 0.5), (0.9, 1)), tin.darker(130)
            )
            rounded(painter, QRectF(4.8, -0.4, 5.8, 5.8), 0.9, tin)
            painter.fillRect(QRectF(4.8, 1.0, 5.8, 0.7), tin.lighter(150))


def _butterfly(painter: QPainter, which: int, time: float) -> None:
    a = time * (0.085 + 0.011 * which) + 2.2 * which + 0.7
    x = 68 * math.sin(a) + 7 * math.sin(3.3 * a)
    y = 52 + 14 * math.sin(1.7 * a + which) + 1.5 * math.sin(time * 1.9 + which)
    colour = QColor(("#ff9f2e", "#4f7df0", "#ffe14d", "#f06aa8")[which % 4])
    with moved(painter, x, y, 1.1, 35 * math.cos(a)):
        spread = 0.7 + 0.3 * math.sin(time * 7 + which)
        painter.setPen(pen(colour.darker(190), 0.14))
        for dx, dy, radius, shade in (
            (0.85, 0.8, 0.85, colour.lighter(125)),
            (1.2, -0.6, 1.2, colour),
        ):
            painter.setBrush(shade)
            for side in (-1, 1):
                painter.drawEllipse(QPointF(side * dx * spread, dy), radius * spread, radius)
        painter.setPen(pen(QColor("#3a2a30"), 0.4))
        painter.drawLine(QPointF(0, -1.1), QPointF(0, 1.2))
