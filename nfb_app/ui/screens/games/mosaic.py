"""A picture that assembles from tiles: in turn a rose window, a landscape and a garden."""

import math
from functools import lru_cache
from random import Random

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QRadialGradient

from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens import style
from nfb_app.ui.screens.games.flight.landscape import paint_landscape
from nfb_app.ui.screens.games.game import PAGE, Game, Layer, moved
from nfb_app.ui.screens.games.garden.painter import paint_grown_garden
from nfb_app.ui.screens.games.garden.plants import rosette
from nfb_app.ui.screens.style import clamp, faded, mix, pen, smooth, unit
from nfb_app.ui.screens.widgets import disc, rounded

_COLUMNS, _ROWS = 16, 9
_SIDE = PAGE.height() / _ROWS
_EVERY = 0.7  # seconds of reward from one tile to the next
_FLYING = 2.0  # seconds that a tile takes to land
_LAID = (_COLUMNS * _ROWS - 1) * _EVERY + _FLYING
_HINT = 0.1  # how much of the picture shows on the bare board
_CHANGE = 2.5  # seconds in which the finished picture fades
SECONDS = _LAID + 7 + _CHANGE  # for one picture
_JOINT = faded(style.BACKGROUND, 0.6)
_VIEWS = (305, 20, 835, 200, 910, 112, 1330, 400)  # good moments of the flight
_GLASS = (
    ("#12305c", "#1f6fb2", "#2fb5b0", "#f6d365", "#f08a4b", "#fdf3dc"),
    ("#35164f", "#7b3fa0", "#e0569b", "#ffb86b", "#4fc3d9", "#fff0e6"),
    ("#0f3d3a", "#1f8a70", "#9fd356", "#ffd95a", "#e8613c", "#fbf6e2"),
    ("#4a1c24", "#b23a48", "#f28f3b", "#ffd98a", "#2f8f9d", "#fff5e1"),
)


def _rose_window(painter: QPainter, index: int) -> None:
    dice = Random(index)
    ground, *colours = map(QColor, _GLASS[index % len(_GLASS)])
    glow = QRadialGradient(0, 50, 100)
    glow.setStops([(0.0, mix(ground, colours[0], 0.7)), (1.0, ground)])
    painter.fillRect(PAGE.adjusted(-1, -1, 1, 1), glow)
    smaller = [(x * 68, 50 + y * 28, 19.0) for x in (-1, 1) for y in (-1, 1)]
    smaller += [(x * 80, 50, 7.5) for x in (-1, 1)] + [(x * 57, 50, 7.5) for x in (-1, 1)]
    petals, shift = dice.choice((8, 10, 12)), dice.randrange(5)
    for x, y, radius in [(0, 50, 47.0), *smaller]:
        rings = 7 if radius > 20 else 4 if radius > 10 else 2
        with moved(painter, x, y, radius):
            disc(painter, 0, 0, 1.02, faded(ground, 0.7))
            for ring in range(rings):
                length = 1 - ring / (rings + 0.4)
                count = petals * (2 if ring < rings - 4 else 1)
                colour = colours[(ring + shift + rings) % 5]
                painter.setPen(pen(ground, 0.35 / radius))
                painter.setBrush(colour)
                shape = rosette(count, length, 3.3 / count, ring % 2 / 2)
                painter.drawPath(shape)
                painter.fillPath(shape, colour)
                inner = rosette(count, length * 0.93, 1.5 / count, ring % 2 / 2)
                painter.fillPath(inner, mix(colour, colours[4], 0.35))
                for i in range(count):
                    angle = (i + (ring + 1) % 2 / 2) * math.tau / count
                    at = 0.96 * length * math.sin(angle), -0.96 * length * math.cos(angle)
                    disc(painter, *at, 0.022 * length + 0.1 / radius, colours[4])
            disc(painter, 0, 0, 0.45 / rings, colours[2])


def _draw_picture(painter: QPainter, index: int) -> None:
    turn, kind = divmod(index, 3)
    if kind == 0:
        _rose_window(painter, turn)
    elif kind == 1:
        paint_landscape(painter, PAGE.right(), _VIEWS[turn % len(_VIEWS)], {})
    else:
        paint_grown_garden(painter, turn + 1)


@lru_cache(maxsize=4)
def _tiles(index: int) -> list[QRectF]:
    """In the order of laying: from the middle out, from the ground up, or from side to side."""
    dice = Random(index)

    def rank(tile: QRectF) -> float:
        x, y = tile.center().x(), tile.center().y()
        return (math.hypot(x, y - 50), -1.6 * y, x)[index % 3] + dice.uniform(0, 22)

    places = [(PAGE.left() + i * _SIDE, j * _SIDE) for i in range(_COLUMNS) for j in range(_ROWS)]
    return sorted((QRectF(x, y, _SIDE, _SIDE) for x, y in places), key=rank)


class _Board:
    """One picture at one size, with the tiles that have landed."""

    def __init__(self, index: int, scale: float) -> None:
        self.index, self.scale = index, scale
        self.picture = Layer(PAGE, scale, QImage.Format.Format_RGB32)
        with self.picture.painter() as painter:
            _draw_picture(painter, index)
        self.empty = _empty_board(scale)
        self._bare = Layer(PAGE, scale, QImage.Format.Format_RGB32)
        with self._bare.painter() as painter:
            self.empty.draw(painter)
            painter.setOpacity(_HINT)
            self.picture.draw(painter)
        self._laid = Layer(PAGE, scale, QImage.Format.Format_RGB32)
        self._count = math.inf

    def paint(self, painter: QPainter, age: float) -> None:
        tiles = _tiles(self.index)
        landed = int(clamp((age - _FLYING) // _EVERY + 1, 0, len(tiles)))
        if landed != self._count:
            with self._laid.painter() as onto:
                if landed < self._count:
                    self._bare.draw(onto)
                    self._count = 0
                for tile in tiles[int(self._count) : landed]:
                    self._tile(onto, tile, 1.0)
            self._count = landed
        self._laid.draw(painter)
        if self.index and age < _FLYING:  # the hint comes gently
            painter.setOpacity(1 - smooth(age / _FLYING))
            self.empty.draw(painter)
        for i in range(landed, min(len(tiles), int(age / _EVERY) + 1)):
            self._tile(painter, tiles[i], (age - i * _EVERY) / _FLYING, i)

    def _tile(self, painter: QPainter, tile: QRectF, share: float, turn: int = 0) -> None:
        away = (1 - clamp(share)) ** 2
        at = tile.center() + QPointF(math.sin(turn * 2.4), math.cos(turn * 2.4)) * 14 * away
        source = tile.translated(-PAGE.topLeft())
        face = QRectF(-source.width() / 2, -source.height() / 2, source.width(), source.height())
        pixels = QRectF(source.topLeft() * self.scale, source.size() * self.scale)
        with moved(painter, at.x(), at.y(), 1 + 0.7 * away, 50 * away * (1 if turn % 2 else -1)):
            painter.setOpacity(smooth(share * 3))
            if away:
                shadow = face.translated(2 * away, 3 * away)
                rounded(painter, shadow, 0.6, QColor(0, 0, 0, 80))
            painter.drawImage(face, self.picture.image, pixels)
            painter.setPen(pen(_JOINT, 0.24))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(face)


@lru_cache(maxsize=2)
def _empty_board(scale: float) -> Layer:
    layer = Layer(PAGE, scale, QImage.Format.Format_RGB32)
    layer.image.fill(style.BACKGROUND)
    with layer.painter() as painter:
        for tile in _tiles(0):
            rounded(painter, tile.adjusted(0.5, 0.5, -0.5, -0.5), 0.9, style.PANEL)
    return layer


class Mosaic(Game):
    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._board: _Board | None = None

    def scenery(
        self, painter: QPainter, rect: QRectF, time: float, lit: float, company: float
    ) -> None:
        index, age, u = int(time // SECONDS), time % SECONDS, unit(rect)
        room = rect.adjusted(4 * u, 11 * u, -4 * u, -4.5 * u)
        size = min(room.width() / PAGE.width(), room.height() / PAGE.height())
        painter.fillRect(rect, style.BACKGROUND)
        with moved(painter, room.center().x(), room.center().y() - 50 * size, size):
            scale = painter.deviceTransform().m11()
            board = self._board
            if board is None or (board.index, board.scale) != (index, scale):
                board = self._board = _Board(index, scale)
            rim = pen(mix(style.LINE, style.GOLD, lit), 0.55)
            painter.setPen(rim)
            painter.drawRoundedRect(PAGE.adjusted(-1.4, -1.4, 1.4, 1.4), 2, 2)
            board.paint(painter, age)
            # The joints close, the picture is on show, and the board is cleared for the next.
            for layer, since in ((board.picture, _LAID), (board.empty, SECONDS - _CHANGE)):
                if age > since:
                    painter.setOpacity(smooth((age - since) / _CHANGE))
                    layer.draw(painter)
