"""A burst of stars for a goal that has just been reached."""

import math
from functools import partial

from PySide6.QtCore import QPointF
from PySide6.QtGui import QColor, QPainter

from nfb_app.ui.screens.games.sketch import square
from nfb_app.ui.screens.games.sprites import Sprites
from nfb_app.ui.screens.style import smooth
from nfb_app.ui.screens.widgets import draw_star

_LASTS = 3.5  # seconds on the game's clock
_COLOURS = ("#ffd84f", "#ffffff", "#ff8fb1", "#7fe0ff")


def _star(colour: str, painter: QPainter) -> None:
    draw_star(painter, QPointF(), 1.5, 1, QColor(colour))


def celebrate(painter: QPainter, sprites: Sprites, x: float, y: float, age: float) -> None:
    """The stars fly out from x, y and fade. `age` is the seconds since the goal."""
    if not 0 < age < _LASTS:
        return
    out = 1 - math.exp(-1.3 * age)
    painter.setOpacity(smooth(4 * age) * smooth(_LASTS - age))
    for i in range(21):
        colour, reach = _COLOURS[i % 4], out * 7.5 * math.sqrt(i + 2)
        star = sprites.get(painter, ("star", colour), square(0, 0, 2), partial(_star, colour))
        star.draw(
            painter, x + reach * math.cos(2.4 * i), y + 0.7 * reach * math.sin(2.4 * i) + age**2 / 2
        )
    painter.setOpacity(1)
