"""A hidden picture, whose tiles are turned over one by one. Each goal is one picture."""

import math
from functools import lru_cache, partial

from msgspec.structs import replace
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from nfb_app.eeg.source import Finding
from nfb_app.engine.frame import Feedback, GameProgress
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens import style
from nfb_app.ui.screens.games.game import CHAPTER, SHINE, GameScreen, Play
from nfb_app.ui.screens.games.garden.plants import rosette
from nfb_app.ui.screens.games.mosaic.pictures import HiddenPictures, check_folder
from nfb_app.ui.screens.games.sketch import PAGE, Sketch, chance, glow, moved, square, turned
from nfb_app.ui.screens.games.sprites import Layer, Sprites, Steps
from nfb_app.ui.screens.style import clamp, faded, smooth, unit
from nfb_app.ui.screens.widgets import draw_star

_COLUMNS, _ROWS = 9, 5
_WIDE, _HIGH = PAGE.width() / _COLUMNS, PAGE.height() / _ROWS
_TILE = QRectF(-_WIDE / 2, -_HIGH / 2, _WIDE, _HIGH)
_CORNER = PAGE.bottomRight() - QPointF(3, 8)
_COVERING = 2.0  # seconds in which the last picture is covered
_EVERY = 0.74  # seconds of reward for each tile; the rest of the goal shows the whole picture


@lru_cache(maxsize=4)
def _tiles(seed: int, index: int) -> list[QRectF]:
    """Lists the tiles in the order of turning: edge first, so the middle stays secret longest."""
    dice, way = chance(seed, "tiles", index), (-1, 1)[index % 2]
    start = dice.uniform(0, math.tau)

    def rank(place: tuple[int, int]) -> tuple[int, float]:
        x, y = place
        ring = min(x, y, _COLUMNS - 1 - x, _ROWS - 1 - y)
        return ring, (way * math.atan2(y - 2, x - 4) + start) % math.tau if ring < 2 else x

    places = sorted(((x, y) for x in range(_COLUMNS) for y in range(_ROWS)), key=rank)
    return [QRectF(PAGE.left() + x * _WIDE, y * _HIGH, _WIDE, _HIGH) for x, y in places]


def _back(seed: int, chapter: int, painter: QPainter) -> None:
    """The back of a tile. Each chapter has its own colour and pattern."""
    dice = chance(seed, "backs", chapter)
    colour = turned("#2b4a78", 83 * chapter + seed % 60)
    painter.fillRect(_TILE.adjusted(-1, -1, 1, 1), style.BACKGROUND)
    Sketch(painter).box(colour, 0.4 - _WIDE / 2, 0.4 - _HIGH / 2, _WIDE - 0.8, _HIGH - 0.8, 1.6)
    petals = dice.choice((4, 5, 6, 8))
    painter.fillPath(rosette(petals, 7, dice.uniform(0.2, 0.4)), colour.lighter(122))
    painter.fillPath(rosette(petals, 4, 0.3, 0.5), colour.darker(122))


def _wand(lit: bool, painter: QPainter) -> None:
    if lit:
        glow(painter, 0, 0, 22, faded(SHINE, 1))
    sketch = Sketch(painter)
    sketch.oval(style.BACKGROUND, 0, 0, 7.2)
    draw_star(painter, _TILE.center(), 5.6, lit, SHINE)


class Mosaic(GameScreen):
    title = "Hidden picture"
    secret = True

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._hidden, self._pictures = HiddenPictures(""), Sprites(kept=3)
        self._board: tuple[Layer, Layer, int] | None = None  # a picture, and so many of its tiles

    @classmethod
    def example(cls, screen: Screen) -> Feedback:
        return replace(super().example(screen), standing=GameProgress(screen, 1, 65))

    @classmethod
    def check(cls, display: Display, screen: Screen) -> list[Finding]:
        return [check_folder(display.mosaic)] if display.mosaic else []

    def use_pictures(self, folder: str) -> None:
        if folder != self.folder:
            self._hidden, self._pictures = HiddenPictures(folder), Sprites(kept=3)
        super().use_pictures(folder)

    def prize(self, painter: QPainter, seed: int, index: int) -> Steps:
        painter.translate(50, 0)
        return self._hidden.paint(painter, seed, index)

    def scenery(self, painter: QPainter, rect: QRectF, play: Play) -> None:
        u = unit(rect)
        room = rect.adjusted(5 * u, 15 * u, -5 * u, -5 * u)
        size = min(room.width() / PAGE.width(), room.height() / PAGE.height())
        painter.fillRect(rect, style.BACKGROUND)
        with moved(painter, room.center().x(), room.center().y() - 50 * size, size):
            tiles, lead_in = _tiles(play.seed, play.goals), _COVERING * bool(play.goals)
            turns = clamp((play.age - lead_in) / _EVERY, 0, len(tiles))
            picture, back = self._picture(painter, play.seed, play.goals), self._back(painter, play)
            self._laid(picture, back, tiles, int(turns)).draw(painter)
            if play.age < lead_in:
                painter.setOpacity(1 - smooth(play.age / lead_in))
                self._picture(painter, play.seed, play.goals - 1).draw(painter)
            elif turns < len(tiles):
                _turn_over(painter, picture, back, tiles[int(turns)], turns % 1)
            self._point(painter, play, tiles, turns)
            if play.prepares("scenery"):
                draw = partial(self._hidden.paint, seed=play.seed, index=play.goals + 1)
                self._pictures.prepare(painter, (play.seed, play.goals + 1), PAGE, draw, True)

    def _picture(self, painter: QPainter, seed: int, index: int) -> Layer:
        draw = partial(self._hidden.paint, seed=seed, index=index)
        return self._pictures.get(painter, (seed, index), PAGE, draw, opaque=True)

    def _back(self, painter: QPainter, play: Play) -> Layer:
        look = play.seed, play.goals // CHAPTER
        return self.sprites.get(painter, look, _TILE, partial(_back, *look), opaque=True)

    def _laid(self, picture: Layer, back: Layer, tiles: list[QRectF], count: int) -> Layer:
        """The board with its first `count` tiles turned over."""
        if self._board is None or self._board[0] is not picture or self._board[2] > count:
            board = Layer(PAGE, picture.scale, opaque=True)
            with board.painter() as onto:
                for tile in tiles:
                    back.draw(onto, tile.center().x(), tile.center().y())
            self._board = picture, board, 0
        _, board, done = self._board
        if done < count:
            with board.painter() as onto:
                for tile in tiles[done:count]:
                    onto.setClipRect(tile.adjusted(-0.1, -0.1, 0.1, 0.1))
                    picture.draw(onto)
        self._board = picture, board, count
        return board

    def _point(self, painter: QPainter, play: Play, tiles: list[QRectF], turns: float) -> None:
        """A star goes ahead from tile to tile, and shines during reward."""
        here, there = (tiles[min(int(turns) + i, len(tiles) - 1)].center() for i in (0, 1))
        at = here + (there - here) * smooth(2 * (turns % 1))
        # While a finished picture shows, it waits in the corner, so that reward can still be seen.
        working = smooth(len(tiles) - turns) * (smooth(play.age / _COVERING) if play.goals else 1)
        for place, shown in ((at, clamp(2 * working)), (_CORNER, clamp(2 - 2 * working))):
            for lit, opacity in ((False, float(play.lit < 1)), (True, play.lit)):
                if shown * opacity:
                    painter.setOpacity(shown * opacity)
                    star = self.sprites.get(
                        painter, ("wand", lit), square(0, 0, 22), partial(_wand, lit)
                    )
                    star.draw(painter, place.x(), place.y())


def _turn_over(painter: QPainter, picture: Layer, back: Layer, tile: QRectF, share: float) -> None:
    if not share:
        return
    narrow = (1 - abs(math.cos(math.pi * smooth(share)))) * tile.width() / 2
    place = tile.adjusted(narrow, 0, -narrow, 0)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)  # which leaves a dark seam
    painter.fillRect(tile, style.BACKGROUND)
    if share < 0.5:
        painter.drawImage(place, back.image)
    else:
        corner = (tile.topLeft() - PAGE.topLeft()) * picture.scale
        painter.drawImage(place, picture.image, QRectF(corner, tile.size() * picture.scale))
