"""A race against one's own last run. The car goes the faster, the stronger the signal is."""

import math
from functools import partial

from msgspec.structs import replace
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from nfb_app.engine.frame import Feedback, GameProgress
from nfb_app.engine.progress import GOAL, RaceState
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens import style
from nfb_app.ui.screens.games.confetti import celebrate
from nfb_app.ui.screens.games.flight.landscape import paint_landscape
from nfb_app.ui.screens.games.game import CARD, SHINE, GameScreen, Play
from nfb_app.ui.screens.games.sketch import (
    BRIGHT,
    CREAM,
    Sketch,
    chance,
    downward,
    glow,
    in_turn,
    moved,
    square,
)
from nfb_app.ui.screens.style import Follower, clamp, draw_text, faded, mix, smooth
from nfb_app.ui.screens.widgets import PLATE, rounded

_ROAD, _VERGE = QColor("#454b5c"), 70.0  # the road's colour, and where on the page it begins
_PACE = 30.0  # page units that the road moves in a second of the clock
_OWN_X, _OWN_Y, _RIVAL_Y = -8.0, 93.0, 79.5
_CAR = QRectF(-27, -27, 54, 42)
_DULL, _GHOST, _GLASS, _TYRE = QColor("#8a93a6"), QColor("#b5e0ff"), "#bfe6f7", "#23262f"
# The outline of each kind of car and of its window, from the back to the front.
_BODIES = (
    ((-14, -2.5, -15, -8, -8, -8, -3, -13.5, 3, -10.5, 6, -8, 9, -7.6, 16, -6.5, 15, -2.5),
     (-5.5, -8, -2, -12, 2, -9.8, 3, -9, 4.5, -8)),
    ((-13, -2.5, -14, -14, -2, -14.5, 5, -14.5, 7, -9, 14, -8.5, 13, -2.5),
     (-8.5, -9, -7, -13, -2, -13, 3.5, -13, 5, -9)),
    ((-14, -2.5, -14.5, -16, -11, -16, 0, -16.3, 8, -16, 14.5, -12, 14, -2.5),
     (-11, -10, -11, -12, -11, -14.3, 0, -14.3, 7.4, -14.3, 10, -13, 11.5, -10)),
    ((-15, -2.5, -15, -6, -15, -10, -11, -8, -7, -8, -3, -14, 3, -7.5, 13, -7, 17, -2.5),
     (-4.8, -8, -2.5, -12, 1, -8)),
    ((-14, -2.5, -14, -6, -14, -9, -8, -9, -2, -9, -2, -12, -2, -15.5, 2, -15.5, 5, -15.5, 7, -13,
      8, -9.5, 14.5, -9.5, 14, -2.5),
     (-0.5, -9.6, -0.5, -12, -0.5, -14, 2, -14, 4.2, -14, 5.5, -12, 6.2, -9.6)),
)  # fmt: skip


def _car(seed: int, number: int, look: str, painter: QPainter) -> None:
    """Draws a car whose wheels stand at y = 0. `look` is lit, dull, ghost or plain."""
    dice = chance(seed, "car", number)
    body, window = in_turn(_BODIES, seed, "cars", number)
    paint = in_turn(BRIGHT, seed, "paints", number)
    stripe = dice.choice([CREAM, *(colour for colour in BRIGHT if colour != paint)])
    cover, share = {"dull": (_DULL, 0.55), "ghost": (_GHOST, 0.85)}.get(look, (_DULL, 0))
    sketch = Sketch(painter, lambda colour: mix(colour, cover, share))
    if look == "lit":
        painter.save()
        painter.scale(1, 0.75)
        glow(painter, 0, -9, 27, faded(SHINE, 1))
        painter.restore()
    Sketch(painter).oval(QColor(0, 0, 0, 60), 0, 0, 15, 1.1)
    sketch.curved(paint, *body)
    sketch.curved(_GLASS, *window)
    sketch.box(stripe, -13, -6.6, 25, 1.2, 0.6)
    if look != "ghost":  # the number, too, tells one's own car from the rival's
        Sketch(painter).oval(CREAM, 0, -5.6, 2.3)
        text = str(number % 99 + 1)
        draw_text(painter, square(0, -5.6, 1.9), text, 2.8, QColor(_TYRE), bold=True)
    sketch.oval("#fff3a8", 13.2, -5.2, 0.9)
    for x in (-8.3, 8.3):
        sketch.oval(_TYRE, x, -3.1, 3.3)
        sketch.oval(stripe, x, -3.1, 1.8)
        sketch.oval(_TYRE, x, -3.1, 0.5)


def _flame(length: float, painter: QPainter) -> None:
    for colour, size in (("#ff7a1c", 1.0), ("#ffd84f", 0.7), ("#ffffff", 0.35)):
        back, high = -length * size, 5 * size
        Sketch(painter).curved(colour, 0, 0, back / 5, -high, back, 0, back / 5, high, 0, 0)


def _gate(painter: QPainter) -> None:
    sketch = Sketch(painter)
    for row in range(8):
        for column in range(2):
            colour = "#f4f4f4" if (row + column) % 2 else _TYRE
            sketch.box(colour, 3.5 * column - 3.5, _VERGE + 1 + 3.5 * row, 3.5, 3.5)
    sketch.flag("#e4572e", 0, _VERGE + 1, 26)


def draw_cup(painter: QPainter, x: float, y: float, size: float) -> None:
    """A trophy around x, y."""
    sketch = Sketch(painter)
    with moved(painter, x, y, size):
        for side in (-1, 1):
            sketch.ring(style.GOLD, 0.07, 0.32 * side, -0.25, 0.15)
        sketch.dome(style.GOLD, 0, -0.48, 0.34, -0.68)
        sketch.shape(style.GOLD, -0.05, 0, 0.05, 0, 0.05, 0.36, 0.26, 0.5, -0.26, 0.5, -0.05, 0.36)


class Race(GameScreen):
    title = "Race"

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._strength = Follower(lag=0.12, hold=0.4)
        self._lead = Follower(lag=0.2, speed=4, hold=0.4)
        self._own_share, self._rival_share = (Follower(lag=0.2, hold=1) for _ in range(2))

    @classmethod
    def example(cls, screen: Screen) -> Feedback:
        standing, race = GameProgress(screen, 1, 108, 0, 0.8), RaceState(31, 27, 70, wins=2)
        return replace(super().example(screen), standing=standing, personal=(race.packed(),))

    def needed(self, standing: GameProgress) -> GameProgress:
        return replace(standing, since=0.0)

    def prize(self, painter: QPainter, seed: int, index: int) -> None:
        painter.fillRect(CARD, downward(0, 66, QColor("#5b9fdd"), QColor("#dcf1fa")))
        painter.fillRect(QRectF(0, 66, 100, 34), _ROAD)
        with moved(painter, 49, 80, 2.8):
            _car(seed, index + 1, "plain", painter)

    def scenery(self, painter: QPainter, rect: QRectF, play: Play) -> None:
        scale, race = rect.height() / 100, RaceState.of(play.feedback) or RaceState()
        half = rect.width() / scale / 2
        strength = self._strength.step(clamp(play.standing.strength), play.dt)
        lead = self._lead.step(clamp(race.run - race.rival, -60, 60), play.dt)
        with moved(painter, rect.center().x(), rect.top(), scale):
            with moved(painter, 0, -3):
                paint_landscape(painter, self.sprites, play.seed + 1, play.time, half, layers=3)
            self._road(painter, play, half)
            # However far ahead or behind the rival is, it stays in the picture.
            room = half - 19 + (_OWN_X if lead > 0 else -_OWN_X)
            self._rival(painter, play, _OWN_X - room * lead / (abs(lead) + 7))
            self._own(painter, play, strength)
            self._course(painter, play, race)
            if play.goals:
                celebrate(painter, self.sprites, _OWN_X, 62, play.age)

    def _road(self, painter: QPainter, play: Play, half: float) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.fillRect(QRectF(-half - 1, _VERGE, 2 * half + 2, 31), _ROAD)
        painter.fillRect(QRectF(-half - 1, _VERGE, 2 * half + 2, 1), QColor("#c9ced8"))
        # The dashes are far apart, so that they pass at under two a second.
        x = -half - play.time * _PACE % 36
        while x < half:
            painter.fillRect(QRectF(x, 83, 14, 0.9), QColor("#9aa1b2"))
            x += 36
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        gate = self.sprites.get(painter, "gate", QRectF(-4, _VERGE - 27, 25, 57), _gate)
        for seconds in (GOAL - play.age, *([-play.age] if play.goals else [])):
            if abs(seconds * _PACE) < half + 30:
                gate.draw(painter, _OWN_X + seconds * _PACE)

    def _stamp(
        self, painter: QPainter, seed: int, number: int, look: str, x: float, y: float
    ) -> None:
        draw = partial(_car, seed, number, look)
        self.sprites.get(painter, (seed, number, look), _CAR, draw).draw(painter, x, y)

    def _rival(self, painter: QPainter, play: Play, x: float) -> None:
        def label(onto: QPainter) -> None:
            rounded(onto, QRectF(-12, -23, 24, 5.4), 2.7, PLATE)
            draw_text(onto, QRectF(-10.5, -23, 21, 5.4), self.words.last_run, 3.5)

        self.sprites.get(painter, "label", QRectF(-13, -24, 26, 7), label).draw(
            painter, x, _RIVAL_Y
        )
        painter.setOpacity(0.7)
        self._stamp(painter, play.seed, 0, "ghost", x, _RIVAL_Y)
        painter.setOpacity(1)

    def _own(self, painter: QPainter, play: Play, strength: float) -> None:
        """Each gate brings a new car. The flame is as long as the signal is strong."""
        y, anew = _OWN_Y + 0.15 * math.sin(7 * play.time), smooth(play.age) if play.goals else 1.0
        for number, shown in ((play.goals - 1, 1 - anew), (play.goals, anew)):
            for look, opacity in (("dull", float(play.lit < 1)), ("lit", play.lit)):
                if shown * opacity:
                    painter.setOpacity(shown * opacity)
                    self._stamp(painter, play.seed, number, look, _OWN_X, y)
        length = round(2 + 34 * strength**2)
        painter.setOpacity(0.25 + 0.75 * play.lit)
        flame = self.sprites.get(
            painter, length, QRectF(-length, -3, length, 6), partial(_flame, length)
        )
        flame.draw(painter, _OWN_X - 14, y - 4.6)
        painter.setOpacity(1)

    def _course(self, painter: QPainter, play: Play, race: RaceState) -> None:
        """Draws both runs as bars. The cup stands where the last run ended."""
        wide = 46.0
        if not race.finish > 0:
            return

        def board(onto: QPainter) -> None:
            rounded(onto, QRectF(0, 0, 80, 10.4), 3, PLATE)
            for row, text in enumerate((self.words.this_run, self.words.last_run)):
                box = QRectF(2.5, 0.8 + 4.4 * row, 16, 4.4)
                draw_text(onto, box, text, 3.2, style.TEXT, style.LEFT, bold=not row)
            onto.fillRect(QRectF(19 + wide, 1, 0.4, 8.4), style.TEXT)
            draw_cup(onto, 75.5, 5.2, 6.5)

        with moved(painter, -40, 15):
            self.sprites.get(painter, "board", QRectF(0, 0, 80, 11), board).draw(painter)
            own = self._own_share.step(clamp(race.run / race.finish, 0, 1.13), play.dt)
            rival = self._rival_share.step(clamp(race.rival / race.finish, 0, 1.13), play.dt)
            painter.fillRect(QRectF(19, 1.9, wide * own, 2.4), style.GOLD)
            painter.fillRect(QRectF(19, 6.3, wide * rival, 2.4), _GHOST)
