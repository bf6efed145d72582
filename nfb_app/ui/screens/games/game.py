"""What the games share: the sign of reward, the way to the next goal, and the scoreboard.

A game's scenery follows from the Frame's Standing alone, so any Frame can be drawn by itself.
"""

import math
from abc import abstractmethod
from collections.abc import Hashable
from typing import ClassVar, Literal, NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath

from nfb_app.engine.frame import Feedback, GameProgress
from nfb_app.engine.presenter import Album
from nfb_app.engine.progress import GOAL
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens import style
from nfb_app.ui.screens.games.sketch import Sketch, moved
from nfb_app.ui.screens.games.sprites import Drawing, Sprites, Steps
from nfb_app.ui.screens.painter import ScreenPainter
from nfb_app.ui.screens.style import Follower, Held, clamp, draw_text, faded, mix, smooth, unit
from nfb_app.ui.screens.widgets import PLATE, draw_star, draw_subtitle, number, rounded, text_width

CARD = QRectF(0, 0, 100, 100)  # a prize is drawn on this
CHAPTER = 12  # goals, about one visit's, after which a game changes its look
SHINE = QColor("#ffd84f")
_UNLIT = QColor("#18243a")
_LATEST = 1e7  # seconds; no course is so long, and larger numbers would lose their fractions


class Play(NamedTuple):
    """One moment of a game."""

    feedback: Feedback
    standing: GameProgress
    time: float  # the game's clock
    goals: int  # reached so far
    age: float  # seconds on the clock since the last of them
    lit: float  # 1 during reward, 0 without, and between while it changes
    company: float  # how many companions the level and the goals have brought
    dt: float

    @property
    def seed(self) -> int:
        return self.standing.seed

    def prepares(self, part: Literal["scenery", "card"]) -> bool:
        """Whether to draw a step of what the next goal brings, so that its own paint is quick.

        The two parts start at different times, once the last goal's celebration is over.
        """
        return self.dt < math.inf and self.age > (4 if part == "scenery" else 20)


def goals_at(clock: float) -> tuple[int, float]:
    """How many goals have been reached, and the seconds since the last."""
    goals, age = divmod(clamp(clock, 0, _LATEST), GOAL)
    return int(goals), age


def draw_flag(painter: QPainter, x: float, y: float, size: float) -> None:
    """The sign for goals, around x, y."""
    sketch = Sketch(painter)
    with moved(painter, x, y, size):
        sketch.shape(style.GOLD, -0.35, -0.55, 0.55, -0.25, -0.35, 0.1)
        sketch.line(style.TEXT, 0.11, -0.35, -0.55, -0.35, 0.55)


class GameScreen(ScreenPainter):
    secret: ClassVar[bool] = False  # the next prize is not shown until it is won
    rimmed: ClassVar[bool] = True  # a golden frame round the picture shows reward

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self.sprites, self.folder = Sprites(), ""
        self._boards, self._cards = Sprites(kept=12), Sprites(kept=24)
        self._lit = Follower(lag=0.06, leaps=True)
        self._company = Follower(lag=0.3, speed=2, hold=1.0)
        self._tally = Held((0, 0.0), hold=0.4)

    @abstractmethod
    def scenery(self, painter: QPainter, rect: QRectF, play: Play) -> None:
        """Covers all of `rect`."""

    @abstractmethod
    def prize(self, painter: QPainter, seed: int, index: int) -> Steps | None:
        """Covers CARD with a picture of what a goal brings. The first has index 0."""

    def use_pictures(self, folder: str) -> None:
        """The clinic's own pictures, for a game that shows any. They can change during a visit."""
        if folder != self.folder:
            self.folder, self._cards = folder, Sprites(kept=24)

    def card(self, painter: QPainter, place: QRectF, seed: int, index: int, won: bool) -> None:
        """A prize with round corners, in a square."""
        picture = self._cards.get(painter, *self._card(place.width(), seed, index, won))
        picture.draw(painter, place.left(), place.top())

    def _card(
        self, side: float, seed: int, index: int, won: bool
    ) -> tuple[Hashable, QRectF, Drawing]:
        hidden = self.secret and not won

        def draw(onto: QPainter) -> Steps:
            with moved(onto, 0, 0, side / CARD.width()):
                if hidden:
                    onto.fillRect(CARD, style.LINE)
                    draw_text(onto, CARD, "?", 70, bold=True)
                else:
                    with moved(onto, 0, 0):
                        yield from self.prize(onto, seed, index) or ()
                corners = QPainterPath()
                corners.addRect(CARD.adjusted(-50, -50, 50, 50))
                corners.addRoundedRect(CARD, 12, 12)
                onto.setCompositionMode(QPainter.CompositionMode.CompositionMode_DestinationOut)
                onto.fillPath(corners, Qt.GlobalColor.black)

        return (side, hidden or (seed, index)), QRectF(0, 0, side, side), draw

    def visible(self, feedback: Feedback) -> Feedback:
        """Frames of format 1 have no standing; their game began with the session."""
        now = feedback.standing or GameProgress(feedback.screen, clock=feedback.earned)
        return Feedback(
            feedback.screen,
            feedback.text,
            level=feedback.level,
            reward=feedback.reward,
            points=feedback.points,
            standing=self.needed(now),
            personal=feedback.personal,
        )

    def needed(self, standing: GameProgress) -> GameProgress:
        """The part of it that the game draws."""
        return GameProgress(standing.game, standing.seed, standing.clock)

    def abrupt(self, feedback: Feedback) -> Hashable:
        seed = feedback.standing and feedback.standing.seed
        return feedback.text, Album.folder_of(feedback), seed

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        standing = feedback.standing or GameProgress(feedback.screen)
        self.use_pictures(Album.folder_of(feedback))
        goals, age = goals_at(standing.clock)
        lit = self._lit.step(feedback.reward, dt)
        joined = max(int(clamp(feedback.level, 1, 8)), min(1 + goals // (4 * CHAPTER), 6))
        company = self._company.step(joined, dt)
        play = Play(feedback, standing, goals * GOAL + age, goals, age, lit, company, dt)
        # With smoothing on, Qt copies even an unscaled sprite the slow way.
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)
        painter.save()
        self.scenery(painter, rect, play)
        painter.restore()
        if self.rimmed:
            _rim(painter, rect, lit)
        self._way(painter, rect, play)
        self._scoreboard(painter, rect, *self._tally.step((feedback.points, feedback.level), dt))
        draw_subtitle(painter, rect, feedback.text)

    def _way(self, painter: QPainter, rect: QRectF, play: Play) -> None:
        """The goals reached, a bar that fills on the way to the next, and a picture of that."""
        u = unit(rect)
        left = max(rect.left() + 26 * u, rect.center().x() - 34 * u)

        def plate(onto: QPainter) -> None:
            rounded(onto, QRectF(0, 0, 56 * u, 7 * u), 3.5 * u, PLATE)
            draw_flag(onto, 4.4 * u, 3.5 * u, 4 * u)
            count = QRectF(7.4 * u, 0, 9 * u, 7 * u)
            draw_text(onto, count, str(play.goals), 3.8 * u, align=style.LEFT, bold=True)
            rounded(onto, QRectF(16.6 * u, 2.1 * u, 36 * u, 2.8 * u), 0.6 * u, style.LINE)
            rounded(onto, QRectF(50 * u, -0.5 * u, 11 * u, 11 * u), 1.8 * u, style.TEXT)

        with moved(painter, left, rect.top() + 3.2 * u):
            area = QRectF(0, -u, 62 * u, 12 * u)
            self._boards.get(painter, ("way", u, play.goals), area, plate).draw(painter)
            # After a goal the full bar and its picture fade, so that nothing changes at a stroke.
            anew = smooth(play.age / 1.5) if play.goals else 1.0
            bar = QRectF(17 * u, 2.5 * u, 33 * u, 2 * u)
            picture = QRectF(50.5 * u, 0, 10 * u, 10 * u)
            if anew < 1:
                painter.fillRect(bar, faded(style.GOLD, 1 - anew))
                self.card(painter, picture, play.seed, play.goals - 1, won=not self.secret)
            bar.setWidth(bar.width() * play.age / GOAL)
            painter.fillRect(bar, style.GOLD)
            painter.setOpacity(anew)
            self.card(painter, picture, play.seed, play.goals, won=False)
            if play.prepares("card"):
                coming = self._card(picture.width(), play.seed, play.goals + 1, won=False)
                self._cards.prepare(painter, *coming)

    def _scoreboard(self, painter: QPainter, rect: QRectF, points: int, level: float) -> None:
        u = unit(rect)
        size = 3.8 * u
        lines = [f"{self.words.points}  {points}"]
        if level != 1:  # a protocol that never changes the level leaves it there
            lines.append(f"{self.words.level}  {number(level)}")
        # Measured with noughts, so that the board keeps its width while the points count up.
        widest = f"{self.words.points}  {'0' * max(2, len(str(points)))}"
        wide = min(max(text_width(text, size, True) for text in (widest, *lines[1:])), 30 * u)
        board = QRectF(-wide - 10 * u, 0, wide + 10 * u, (2 + 5 * len(lines)) * u)

        def draw(onto: QPainter) -> None:
            rounded(onto, board, 3.5 * u, PLATE)
            draw_star(onto, QPointF(board.left() + 4.2 * u, 3.7 * u), 2.3 * u, 1)
            for row, text in enumerate(lines):
                box = QRectF(board.left() + 8 * u, 5 * row * u, wide, 7 * u)
                draw_text(onto, box, text, size, align=style.LEFT, bold=not row)

        layer = self._boards.get(painter, (u, *lines), board, draw)
        layer.draw(painter, rect.right() - 3.2 * u, rect.top() + 3.2 * u)


def _rim(painter: QPainter, rect: QRectF, lit: float) -> None:
    """A frame round the whole picture: golden during reward, dark without."""
    deep, colour = math.ceil(2 * unit(rect)), mix(_UNLIT, SHINE, lit)
    left, top, wide, high = (round(n) for n in (rect.x(), rect.y(), rect.width(), rect.height()))
    for y in (top, top + high - deep):
        painter.fillRect(left, y, wide, deep, colour)
    for x in (left, left + wide - deep):
        painter.fillRect(x, top, deep, high, colour)
