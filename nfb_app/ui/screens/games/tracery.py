"""A quiet game for adults: pens of light draw a figure, the faster the stronger the signal is."""

import cmath
import math
from functools import lru_cache, partial

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from nfb_app.engine.frame import GameProgress
from nfb_app.engine.progress import GOAL
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.games.game import CARD, CHAPTER, SHINE, GameScreen, Play
from nfb_app.ui.screens.games.sketch import Sketch, chance, downward, glow, moved, square, turned
from nfb_app.ui.screens.games.sprites import Drawing, Layer, Steps
from nfb_app.ui.screens.style import Follower, clamp, faded, smooth, unit

_RADIUS = 33.0
_LAPS, _STEPS = 8, 80  # the pens draw each lap, from the middle outward, in so many steps
_START, _DRAWING = 2.0, 35.0  # seconds in which the last figure fades, and this one is drawn
_NIGHT = QColor("#0c1226"), QColor("#171b3a")
_RING = _RADIUS + 5


class _Figure:
    """Each lap is a sum of three turning arms whose speeds give the figure its symmetry."""

    def __init__(self, seed: int, index: int) -> None:
        dice = chance(seed, "figure", index)
        self.pens = dice.choice((5, 6, 6, 7, 8, 9))
        self._speeds = (
            1 + self.pens * dice.choice((-1, 1)),
            1 + self.pens * dice.choice((-2, 2, -3)),
        )
        self._arms = dice.uniform(0.25, 0.6), dice.uniform(0.06, 0.2)
        self._twist, self._morph = dice.choice((0, 0, 0.5, 0.12)), dice.uniform(-0.12, 0.12)
        self._hue = chance(seed, "hues", index // CHAPTER).uniform(0, 360) + 47 * index
        self._sweep = dice.choice((-1, 1)) * dice.uniform(9, 17)

    def colour(self, lap: int) -> QColor:
        return turned("#ff8f8f", self._hue + self._sweep * lap)

    def points(self, lap: int, step: float) -> list[QPointF]:
        """Gives each pen's position."""
        turn = math.tau / self.pens
        angle = turn * step / _STEPS
        arms = self._arms[0] * (1 + self._morph * (lap - _LAPS + 1) / 2), self._arms[1]
        spot = cmath.rect(1, angle)
        spot += sum(cmath.rect(a, s * angle) for a, s in zip(arms, self._speeds, strict=True))
        spot *= _RADIUS * (0.26 + 0.74 * lap / (_LAPS - 1)) / (1 + sum(arms))
        spots = (spot * cmath.rect(1, turn * (pen + self._twist * lap)) for pen in range(self.pens))
        return [QPointF(each.imag, -each.real) for each in spots]

    def draw_step(self, painter: QPainter, number: int) -> None:
        lap, step = divmod(number, _STEPS)
        ends = zip(self.points(lap, step), self.points(lap, step + 1), strict=True)
        painter.setPen(QPen(self.colour(lap), 0.32, c=Qt.PenCapStyle.RoundCap))
        painter.drawLines([QLineF(*pair) for pair in ends])

    def draw_laps(self, painter: QPainter, width: float = 0.32) -> Steps:
        """A lap at a time, which is much quicker than `draw_step`."""
        for lap in range(_LAPS):
            painter.setPen(QPen(self.colour(lap), width, c=Qt.PenCapStyle.RoundCap))
            for line in zip(*(self.points(lap, s) for s in range(0, _STEPS + 1, 2)), strict=True):
                painter.drawPolyline(list(line))
            yield


_figure = lru_cache(maxsize=8)(_Figure)


def paint_figure(
    painter: QPainter, seed: int, index: int, size: float = 1, width: float = 0.4
) -> Steps:
    """A finished figure around 0, 0, with a radius of 33 at size 1."""
    with moved(painter, 0, 0, size):
        yield from _figure(seed, index).draw_laps(painter, width)


def _hung(seed: int, index: int) -> tuple[tuple[int, int], QRectF, Drawing]:
    """The sprite of a finished figure in the gallery."""
    draw = partial(paint_figure, seed=seed, index=index, size=0.42, width=0.5)
    return (seed, index), square(0, 0, 15), draw


def _halo(painter: QPainter) -> None:
    """A golden band round the figure, for reward."""
    for width, opacity in ((9, 0.1), (6.5, 0.2), (4.4, 0.35)):
        Sketch(painter).ring(faded(SHINE, opacity), width, 0, 0, _RING)
    Sketch(painter).ring(SHINE, 2.4, 0, 0, _RING)


def _beads(colour: str, radius: float, painter: QPainter) -> None:
    for i in range(48):
        at = cmath.rect(_RING + 6, math.tau * (i + 0.5) / 48)
        Sketch(painter).oval(colour, at.real, at.imag, radius)


def _pen_light(painter: QPainter) -> None:
    glow(painter, 0, 0, 3, faded(SHINE, 0.8))
    Sketch(painter).oval("#ffffff", 0, 0, 0.7)


class Tracery(GameScreen):
    title = "Tracery"
    rimmed = False  # its ring is enough, and is calmer on so dark a ground

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._strength = Follower(lag=0.12, hold=0.4)
        self._drawn: tuple[_Figure, Layer, int] | None = None  # with the steps that it holds

    def needed(self, standing: GameProgress) -> GameProgress:
        return GameProgress(
            standing.game, standing.seed, standing.clock, strength=standing.strength
        )

    def prize(self, painter: QPainter, seed: int, index: int) -> Steps:
        painter.fillRect(CARD, downward(0, 100, *_NIGHT))
        painter.translate(50, 50)
        yield from paint_figure(painter, seed, index, 1.38, 0.6)

    def scenery(self, painter: QPainter, rect: QRectF, play: Play) -> None:
        sprites, u = self.sprites, unit(rect)
        strength = self._strength.step(clamp(play.standing.strength), play.dt)
        painter.fillRect(rect, downward(rect.top(), rect.bottom(), *_NIGHT))
        with moved(painter, rect.center().x(), rect.center().y() + 4.5 * u, 0.92 * u):
            self._gallery(painter, play)
            area = square(0, 0, _RING + 7.5)
            sprites.get(painter, "scale", area, partial(_beads, "#3d4670", 0.45)).draw(painter)
            # The beads light up from the bottom, as far as the signal is strong.
            lights = sprites.get(painter, "beads", area, partial(_beads, "#d9e6ff", 1.0))
            lights.draw(painter, share=strength)
            if play.lit:
                painter.setOpacity(play.lit)
                sprites.get(painter, "halo", area, _halo).draw(painter)
                painter.setOpacity(1)
            self._draw(painter, play)

    def _gallery(self, painter: QPainter, play: Play) -> None:
        """The last four figures hang at the sides, and the newest of them fades in."""
        for index in range(max(0, play.goals - 5), play.goals):
            x, y = 70 * (-1, 1)[index % 2], 20 * (-1, 1)[index // 2 % 2]
            new = smooth(play.age / _START)
            opacity = {1: new, 5: 1 - new}.get(play.goals - index, 1.0)
            if opacity:
                painter.setOpacity(0.75 * opacity)
                self.sprites.get(painter, *_hung(play.seed, index)).draw(painter, x, y)
        painter.setOpacity(1)
        if play.prepares("scenery"):
            self.sprites.prepare(painter, *_hung(play.seed, play.goals))

    def _draw(self, painter: QPainter, play: Play) -> None:
        # The last figure stays, fading, until the pens start on the next.
        fading = play.goals > 0 and play.age < _START
        figure = _figure(play.seed, play.goals - fading)
        steps = (
            clamp((play.age + fading * GOAL - _START * bool(play.goals)) / _DRAWING)
            * _LAPS
            * _STEPS
        )
        painter.setOpacity(1 - smooth(play.age / _START) if fading else 1)
        self._layer(figure, int(steps), painter.deviceTransform().m11()).draw(painter)
        if steps < _LAPS * _STEPS:
            light = self.sprites.get(painter, "pen", square(0, 0, 3), _pen_light)
            lap, step = divmod(steps, _STEPS)
            # The pens fade as they are lifted from one lap to the next.
            painter.setOpacity((0.35 + 0.65 * play.lit) * smooth(min(step + 2, _STEPS - step) / 6))
            for point in figure.points(int(lap), step):
                light.draw(painter, point.x(), point.y())

    def _layer(self, figure: _Figure, steps: int, scale: float) -> Layer:
        kept = self._drawn
        if kept is None or kept[0] is not figure or kept[1].scale != scale or kept[2] > steps:
            kept = figure, Layer(square(0, 0, _RADIUS + 1), scale), 0
        _, layer, done = kept
        if done < steps:
            with layer.painter() as onto:
                for number in range(done, steps):
                    figure.draw_step(onto, number)
        self._drawn = figure, layer, steps
        return layer
