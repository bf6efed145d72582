"""What a rest shows after a game: the latest prizes, those just won, and the next one."""

import math
from collections.abc import Callable
from functools import reduce

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from nfb_app.engine.frame import GameProgress
from nfb_app.engine.progress import GOAL, RaceState
from nfb_app.ui.screens import style
from nfb_app.ui.screens.games.game import GameScreen, draw_flag, goals_at
from nfb_app.ui.screens.games.race import draw_cup
from nfb_app.ui.screens.games.sketch import moved
from nfb_app.ui.screens.style import draw_text, faded, unit
from nfb_app.ui.screens.widgets import draw_star, number, rounded, text_width

_USUAL = 4  # prizes that are shown besides the next, unless more than these are new
_MOST = 18  # a usual visit wins 12
_HEIGHT = 38.0  # units that the rows of prizes may take
_GAP = 3.5  # units between two cards

_Sign = Callable[[QPainter, float, float, float], None]


def paint_prizes(
    painter: QPainter,
    rect: QRectF,
    game: GameScreen,
    standing: GameProgress,
    race: RaceState,
    points: int,
    level: float | None,
) -> None:
    u, words = unit(rect), game.words
    (goals, age), (before, _) = goals_at(standing.clock), goals_at(standing.since)
    first = max(0, goals - min(max(_USUAL, goals - before), _MOST))
    cards, coming = _lay_out(goals - first, rect.width() / u - 16)
    with moved(painter, rect.center().x(), rect.center().y(), u):
        for index, place in enumerate(cards, first):
            if index >= before:
                edge = min(1, place.width() / 30)
                rim = place.adjusted(-edge, -edge, edge, edge)
                rounded(painter, rim, 0.12 * place.width() + edge, style.GOLD)
            game.card(painter, place, standing.seed, index, won=True)
        if goals > before:
            new = reduce(QRectF.united, cards[max(0, before - first) :])
            heading = QRectF(new.left() - 2, new.top() - 10, new.width() + 4, 8)
            draw_text(painter, heading, f"{words.won}  {goals - before}", 5, style.GOLD, bold=True)
        place, side = coming, coming.width()
        draw_text(painter, QRectF(place.left(), place.top() - 10, side, 8), words.next, 5)
        game.card(painter, place, standing.seed, goals, won=False)
        rounded(painter, place, 0.12 * side, faded(style.BACKGROUND, 0.3))
        track = QRectF(place.left(), place.bottom() + 2, side, 2.2)
        rounded(painter, track, 1.1, style.LINE)
        rounded(painter, track.adjusted(0, 0, -side * (1 - age / GOAL), 0), 1.1, style.GOLD)
        totals: list[tuple[_Sign | None, str]] = [(draw_flag, str(goals))]
        totals += [(_star, f"{words.points}  {points}")] if points else []
        totals += [(draw_cup, str(race.wins))] if race.wins else []
        totals += [] if level is None else [(None, f"{words.level}  {number(level)}")]
        _totals(painter, totals)
        if race.rival > 0:
            _result(painter, race, (words.this_run, words.last_run))


def _lay_out(count: int, width: float) -> tuple[list[QRectF], QRectF]:
    """Places for so many prizes, in as many rows as make them largest, and for the next one."""
    usual = min(count, _USUAL) + 1
    large = min(34, width / usual - _GAP)
    coming = QRectF(-large / 2, -2 - large / 2, large, large)
    if not count:
        return [], coming
    gap, room = _GAP if count <= _USUAL else _GAP / 2, width - large - 2 * _GAP

    def side_in(rows: int) -> float:
        across = (room + gap) / math.ceil(count / rows) - gap
        return min(large, across, (_HEIGHT + gap) / rows - gap)

    rows = max((1, 2, 3), key=side_in)
    side, columns = side_in(rows), math.ceil(count / rows)
    pitch = side + gap
    wide = columns * pitch - gap + 2 * _GAP
    left, top = -(wide + large) / 2, -2 - (rows * pitch - gap) / 2
    places = (divmod(index, columns) for index in range(count))
    cards = [QRectF(left + x * pitch, top + y * pitch, side, side) for y, x in places]
    return cards, coming.translated(wide / 2, 0)


def _star(painter: QPainter, x: float, y: float, size: float) -> None:
    draw_star(painter, QPointF(x, y), size / 2, 1)


def _totals(painter: QPainter, totals: list[tuple[_Sign | None, str]]) -> None:
    widths = [min(text_width(text, 52, True) / 10, 36) for _, text in totals]
    x = -(sum(widths) + 14 * len(totals) - 7) / 2
    for (sign, text), wide in zip(totals, widths, strict=True):
        if sign:
            sign(painter, x + 2.6, 27, 5.6)
        draw_text(painter, QRectF(x + 7, 23, wide, 8), text, 5.2, align=style.LEFT, bold=True)
        x += wide + 14


def _result(painter: QPainter, race: RaceState, names: tuple[str, str]) -> None:
    """The race that has just ended, beside the one before."""
    longest = max(race.run, race.rival)
    runs = (race.run, style.GOLD), (race.rival, style.MUTED)
    for row, (name, (distance, colour)) in enumerate(zip(names, runs, strict=True)):
        top = 33 + 5.2 * row
        draw_text(painter, QRectF(-52, top, 26, 5), name, 3.8, align=style.RIGHT)
        rounded(painter, QRectF(-23, top + 1, 60 * distance / longest, 3), 1.5, colour)
    if race.run > race.rival:
        draw_cup(painter, 42, 35.5, 6)
