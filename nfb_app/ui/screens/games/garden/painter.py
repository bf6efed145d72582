"""The participant's own garden. Each goal is one bed with its ornament, and the beds stay."""

import math
from collections.abc import Hashable
from functools import lru_cache, partial
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from nfb_app.engine.progress import GOAL
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.games.confetti import celebrate
from nfb_app.ui.screens.games.flight.sky import paint_clouds
from nfb_app.ui.screens.games.game import CHAPTER, SHINE, GameScreen, Play
from nfb_app.ui.screens.games.garden import grounds
from nfb_app.ui.screens.games.garden.grounds import BED, GROUND, SKY, season_of
from nfb_app.ui.screens.games.garden.ornaments import draw_ornament
from nfb_app.ui.screens.games.garden.plants import draw_clump
from nfb_app.ui.screens.games.sketch import PAGE, Sketch, chance, glow, moved, square
from nfb_app.ui.screens.games.sprites import Drawing, Sprites, Steps, finish
from nfb_app.ui.screens.style import clamp, faded, mix, smooth

_PAN = 3.0  # seconds in which the view moves on to the next bed
_GROWING = 4.5  # seconds for one clump of flowers
_STAGES = 60  # pictures of a clump's growth; drawing it anew for every paint would be too slow
_WORKED = 26.0  # where on the page the bed that is being planted lies
# Where a bed's clumps stand and how large they are, in the order of planting.
_SPOTS = (
    (-18, 83, 0.7), (-6, 82, 0.6), (6, 82, 0.6), (18, 83, 0.7),
    (17, 93, 0.85), (6, 94, 0.75), (-6, 94, 0.75), (-17, 93, 0.85),
)  # fmt: skip
_CLUMP = QRectF(-11, -22, 22, 24)
_ORNAMENT = QRectF(-24, -43, 48, 44)
_ORNAMENT_FOOT = 73.0
_WINGS = ("#ff9f2e", "#4f7df0", "#ffe14d", "#f06aa8")


class _Clump(NamedTuple):
    kind: str
    colour: str
    seed: int
    size: float


@lru_cache(maxsize=16)
def _planting(seed: int, bed: int) -> list[_Clump]:
    dice, season = chance(seed, "bed", bed), season_of(seed, bed // CHAPTER)
    return [
        _Clump(dice.choice(season.kinds), dice.choice(season.petals), dice.getrandbits(30), size)
        for *_, size in _SPOTS
    ]


def _draw_clump(clump: _Clump, growth: float, painter: QPainter) -> None:
    painter.scale(clump.size, clump.size)
    draw_clump(painter, clump.kind, QColor(clump.colour), clump.seed, growth)


_Sprite = tuple[Hashable, QRectF, Drawing, bool]  # what Sprites.get takes


def _setting(seed: int, chapter: int) -> tuple[_Sprite, _Sprite]:
    return (
        (("sky", seed, chapter), SKY, partial(grounds.draw_sky, seed, chapter), True),
        (("ground", seed, chapter), GROUND, partial(grounds.draw_ground, seed, chapter), False),
    )


def _ornament(seed: int, bed: int) -> _Sprite:
    return ("ornament", seed, bed), _ORNAMENT, partial(draw_ornament, seed, bed), False


def _paint_setting(
    painter: QPainter, sprites: Sprites, seed: int, chapter: int, beds: dict[int, float]
) -> None:
    sky, ground = (sprites.get(painter, *part) for part in _setting(seed, chapter))
    sky.draw(painter)
    for x in beds.values():
        ground.draw(painter, x)


class _Beds:
    """Paints beds at any stage of their planting."""

    def __init__(self, sprites: Sprites) -> None:
        self._sprites, self._growing = sprites, Sprites(kept=2)

    def paint(self, painter: QPainter, seed: int, bed: int, x: float, age: float) -> Steps:
        sprites = self._sprites
        if bed < 0:
            if bed == -1:
                sprites.get(painter, "home", square(0, 58, 27), grounds.draw_home).draw(painter, x)
            return
        sprites.get(painter, "soil", QRectF(-26, 77, 52, 20), grounds.draw_soil).draw(painter, x)
        ornament = sprites.get(painter, *_ornament(seed, bed))
        # It is a faint outline at first, and fills from the ground up as the bed is planted.
        if age < GOAL:
            painter.setOpacity(0.28)
            ornament.draw(painter, x, _ORNAMENT_FOOT)
            painter.setOpacity(1)
        ornament.draw(painter, x, _ORNAMENT_FOOT, clamp(age / GOAL) ** 1.3)
        for index, clump in enumerate(_planting(seed, bed) if age > 0 else ()):
            growth = math.ceil(clamp((age - _PAN) / _GROWING - index) * _STAGES) / _STAGES
            if growth:
                area = QRectF(_CLUMP.topLeft() * clump.size, _CLUMP.size() * clump.size)
                kept = sprites if growth == 1 else self._growing
                picture = kept.get(
                    painter, (clump, growth), area, partial(_draw_clump, clump, growth)
                )
                picture.draw(painter, x + _SPOTS[index][0], _SPOTS[index][1])
                yield


def paint_in_flower(painter: QPainter, seed: int, bed: int, neighbours: int) -> Steps:
    """A finished bed in the middle of the page, with so many others on each side."""
    sprites = Sprites()
    beds = {bed + i: i * BED for i in range(-neighbours - 1, neighbours + 2)}
    planted = range(bed - neighbours, bed + neighbours + 1)
    for part in (*_setting(seed, bed // CHAPTER), *(_ornament(seed, i) for i in planted if i >= 0)):
        while sprites.prepare(painter, *part):
            yield
    _paint_setting(painter, sprites, seed, bed // CHAPTER, beds)
    for index in planted:
        yield
        yield from _Beds(sprites).paint(painter, seed, index, beds[index], GOAL)


class Garden(GameScreen):
    title = "Garden"

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._beds = _Beds(self.sprites)

    def prize(self, painter: QPainter, seed: int, index: int) -> Steps:
        with moved(painter, 50, -36, 1.38):
            yield from paint_in_flower(painter, seed, index, 0)

    def scenery(self, painter: QPainter, rect: QRectF, play: Play) -> None:
        size = max(rect.width() / PAGE.width(), rect.height() / PAGE.height())
        seed, sprites, chapter = play.seed, self.sprites, play.goals // CHAPTER
        pan = smooth(play.age / _PAN) if play.goals else 1.0
        with moved(painter, rect.center().x(), rect.bottom() - 100 * size, size):
            places = ((play.goals + i, _WORKED + (i + 1 - pan) * BED) for i in range(-4, 3))
            beds = {bed: x for bed, x in places if abs(x) < PAGE.right() + BED / 2 + 1}
            if pan < 1 and play.goals % CHAPTER == 0:  # one season fades into the next
                _paint_setting(painter, sprites, seed, chapter - 1, beds)
                painter.setOpacity(pan)
            _paint_setting(painter, sprites, seed, chapter, beds)
            painter.setOpacity(1)
            paint_clouds(painter, sprites, seed, play.time, PAGE.right(), "#a0ffffff")
            for bed, x in beds.items():
                finish(self._beds.paint(painter, seed, bed, x, play.time - bed * GOAL))
            if play.prepares("scenery"):
                season = _setting(seed, (play.goals + 1) // CHAPTER)
                coming = _ornament(seed, play.goals + 2), *season
                any(sprites.prepare(painter, *part) for part in coming)
            self._water(painter, play)
            for i in range(math.ceil(play.company)):
                painter.setOpacity(clamp(play.company - i))
                self._butterfly(painter, i, play.time)
            if play.goals:
                celebrate(painter, sprites, beds[play.goals - 1], 50, play.age)

    def _water(self, painter: QPainter, play: Play) -> None:
        """The can shows where to look. During reward it shines, tips over and pours."""
        turn = (play.age - _PAN) / _GROWING
        index = int(clamp(turn + 0.2, 0, len(_SPOTS) - 1))
        there = QPointF(*_SPOTS[index][:2])
        if index:
            here = QPointF(*_SPOTS[index - 1][:2])
            there = here + (there - here) * smooth((turn + 0.2 - index) / 0.3)
        elif play.goals:
            there.setY(there.y() + (_SPOTS[-1][1] - there.y()) * (1 - smooth(play.age / _PAN)))
        x, y = _WORKED + there.x(), there.y() - 31
        shower = int(play.time * 24) % 12
        for key, opacity, draw in (
            ("can", 1 - play.lit, partial(_can, False)),
            ("pouring", play.lit, partial(_can, True)),
            (("drops", shower), play.lit, partial(_drops, shower / 12)),
        ):
            if opacity:
                painter.setOpacity(opacity)
                area = QRectF(-12, -1, 20, 29) if isinstance(key, tuple) else square(10, 0, 21)
                self.sprites.get(painter, key, area, draw).draw(painter, x, y)

    def _butterfly(self, painter: QPainter, which: int, time: float) -> None:
        a = time * (0.085 + 0.011 * which) + 2.2 * which + 0.7
        x = 68 * math.sin(a) + 7 * math.sin(3.3 * a)
        y = 52 + 14 * math.sin(1.7 * a + which) + 1.5 * math.sin(time * 1.9 + which)
        look = _WINGS[which % 4], round(0.7 + 0.3 * math.sin(time * 7 + which), 1)
        self.sprites.get(painter, look, square(0, 0, 3.4), partial(_wings, *look)).draw(
            painter, x, y
        )


def _can(pouring: bool, painter: QPainter) -> None:
    if pouring:
        glow(painter, 10, 0, 21, faded(SHINE, 1))
    tin = QColor("#ffc62e" if pouring else "#46536a")
    edge, sketch = QColor("#a8620a") if pouring else tin.darker(135), Sketch(painter)
    with moved(painter, 2, 0 if pouring else -4, 1.8, -30 if pouring else 0):
        sketch.ring(edge, 0.7, 10.4, 2.2, 2)
        sketch.shape(edge, 0.2, 0.5, 0.6, -0.1, 5.4, 3.2, 5.4, 4.8)
        sketch.shape(edge, -1.1, 0.7, 0.3, -1.3, 1.3, 0.5, 0.9, 1)
        sketch.box(edge, 4.5, -0.7, 6.4, 6.4, 1.1)
        sketch.box(tin, 4.8, -0.4, 5.8, 5.8, 0.9)
        sketch.box(tin.lighter(150), 4.8, 1.0, 5.8, 0.7)


def _drops(phase: float, painter: QPainter) -> None:
    """The drops of each stream are evenly apart, so the shower loops without a jump."""
    sketch = Sketch(painter)
    for stream in range(5):
        for drop in range(6):
            fall = (drop + (phase + 0.382 * stream) % 1) / 6
            colour = faded(mix(QColor("#ffffff"), QColor("#8fdcff"), stream % 2), 3 * (1 - fall))
            sketch.oval(colour, 1 + (stream - 2.6) * 2.6 * fall**0.7, 1 + 25 * fall**1.3, 0.5, 0.85)


def _wings(colour: str, spread: float, painter: QPainter) -> None:
    sketch = Sketch(painter)
    for side in (-1, 1):
        sketch.oval(QColor(colour).lighter(125), side * spread, 1, spread)
        sketch.oval(colour, side * 1.5 * spread, -0.7, 1.5 * spread, 1.5)
    sketch.line("#3a2a30", 0.5, 0, -1.3, 0, 1.5)
