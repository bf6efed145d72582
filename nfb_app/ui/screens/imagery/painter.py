"""Draws the motor-imagery screens: cue, open, reach, choose, memory and path."""

import math
from collections.abc import Hashable
from dataclasses import replace

from msgspec import structs
from PySide6.QtCore import QRectF
from PySide6.QtGui import QFontMetricsF, QImage, QPainter

from nfb_app.eeg.source import Finding
from nfb_app.engine.frame import Feedback, LeftRightScore
from nfb_app.engine.tasks.scene import Obstacle, Scene
from nfb_app.schema.protocol.display import Display, Words
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens import style
from nfb_app.ui.screens.imagery import cards, path, room
from nfb_app.ui.screens.imagery import shapes as art
from nfb_app.ui.screens.imagery.motion import FADE, Motion, Shot
from nfb_app.ui.screens.imagery.pictures import Pictures, check_pictures
from nfb_app.ui.screens.painter import ScreenPainter

# Everything is laid out on a page of this size, whose middle is at 0, 0.
_PAGE = QRectF(-800, -450, 1600, 900)
_ABOVE = QRectF(-560, -440, 1120, 120)
_BELOW = QRectF(-700, 322, 1400, 110)
_JUMP = 1.0  # seconds; after a longer pause between two paints nothing is eased
_LAP = 6.0  # seconds that the example under an explanation takes
_POSE = 2.0  # the moment of it that makes the best still
_WITH_PICTURES = ("reach", "choose", "memory")
_FENCES = (Obstacle(-1, 0.1, 1.5), Obstacle(-0.1, 1, 4.5))
_EXAMPLES = {
    "cue": Scene("steer", side=1),
    "open": Scene("steer", side=1, cursor=0.6),
    "reach": Scene("steer", 1, 0.3, "fish", right="fridge"),
    "choose": Scene("steer", 1, 0.3, "trousers", "house", "cupboard"),
    "path": Scene("steer", cursor=0.5, obstacles=_FENCES, walked=3),
    "memory": Scene("memorise", left="bird", right="key"),
}


def score_text(score: LeftRightScore | None, words: Words) -> str:
    """The hits beside the chance bound, or nothing where the two cannot be given together."""
    if score is None or "{chance}" not in words.score:
        return ""
    if score.attempts < 5 or not 0 < score.chance_bound <= 1:
        return ""  # guessing gets even four of four right too often for there to be a bound
    text = words.score.replace("{hits}", str(score.hits))
    text = text.replace("{attempts}", str(score.attempts))
    return text.replace("{chance}", f"{score.chance_bound:.0%}")


class ImageryPainter(ScreenPainter):
    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._settled = False
        self._pictures = Pictures(display.pictures)
        self._furniture = Pictures()  # a clinic's photographs would not suit the room
        self._layers = art.Layers()
        self._sprites = art.ShapeSprites()
        self._shot: Shot | None = None
        self._motion = Motion(Scene("explain"))
        self._age = 0.0  # of the shot, in seconds
        self._before: QImage | None = None  # the shot that is fading out

    @property
    def settled(self) -> bool:
        return self._settled

    @classmethod
    def example(cls, screen: Screen) -> Feedback:
        return Feedback(screen, state=_EXAMPLES[screen].packed())

    @classmethod
    def check(cls, display: Display, screen: Screen) -> list[Finding]:
        return check_pictures(display) if screen in _WITH_PICTURES else []

    def visible(self, feedback: Feedback) -> Feedback:
        return structs.replace(
            feedback, features={}, gauges=(), share=None, cues=(), voices=(), earned=0.0
        )

    def abrupt(self, feedback: Feedback) -> Hashable:
        return None  # it fades its own texts

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        """`dt` is the seconds since the last paint."""
        if rect.isEmpty():
            return
        wanted, scene = Shot.of(feedback), Scene.of(feedback) or Scene("explain")
        if self._shot is None or dt >= _JUMP:
            self._shot, self._motion, self._age, self._before = wanted, Motion(scene), _POSE, None
        else:
            self._age += dt
            if self._age >= FADE:
                self._before = None
                if wanted != self._shot:
                    self._before = self._still(painter, rect, self._shot)
                    if wanted.stage not in ("steer", "result"):
                        self._motion = Motion(scene)
                    self._shot, self._age = wanted, 0.0
            # The cursor goes on while a change of caption waits, but not into the next trial.
            if wanted == self._shot or wanted.stage in ("steer", "result"):
                self._motion.follow(scene, dt)
        self._page(painter, rect, self._shot)
        if self._before is not None:
            painter.save()
            painter.setOpacity(painter.opacity() * (1 - style.smooth(self._age / FADE)))
            painter.drawImage(rect, self._before)
            painter.restore()
        moving = self._before is not None or not self._motion.settled
        acted = wanted.stage == "explain" and wanted.screen != "cue"
        self._settled = wanted == self._shot and not moving and not acted

    def _still(self, painter: QPainter, rect: QRectF, shot: Shot) -> QImage:
        size = painter.deviceTransform().mapRect(rect).size().toSize()
        image = QImage(max(1, size.width()), max(1, size.height()), QImage.Format.Format_RGB32)
        with QPainter(image) as onto:
            self._page(onto, QRectF(image.rect()), shot)
        return image

    def _page(self, painter: QPainter, rect: QRectF, shot: Shot) -> None:
        painter.fillRect(rect, style.BACKGROUND)
        scale = min(rect.width() / _PAGE.width(), rect.height() / _PAGE.height())
        with art.placed(painter, rect.center().x(), rect.center().y(), scale):
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            if shot.stage == "explain":
                self._explain(painter, shot)
                return
            with art.placed(painter, 0, 0):
                self._game(painter, shot, self._motion)
            if shot.success is None:
                style.draw_text(painter, _ABOVE, shot.text, 56)
            else:
                self._verdict(painter, shot.success)
            below = (
                "" if shot.success is None else shot.text,
                score_text(shot.score, self.display.words),
            )
            style.draw_text(painter, _BELOW, "\n".join(filter(None, below)), 46)

    def _verdict(self, painter: QPainter, success: bool) -> None:
        text = self.display.words.hit if success else self.display.words.miss
        width = QFontMetricsF(style.font(72, bold=True)).horizontalAdvance(text) + 30
        place = QRectF(0, _ABOVE.top(), min(width, _ABOVE.width() - 130), _ABOVE.height())
        place.moveLeft(65 - place.width() / 2)
        with art.placed(painter, place.left() - 76, place.center().y(), 0.92):
            art.verdict(painter, success)
        colour = style.GOLD if success else style.TEXT
        style.draw_text(painter, place, text, 72, colour, style.LEFT, bold=True)

    def _explain(self, painter: QPainter, shot: Shot) -> None:
        score = score_text(shot.score, self.display.words)
        text = "\n".join(filter(None, (shot.text, score)))
        example, scene = self._example(shot.screen)
        with art.placed(painter, 0, -195 if text else 0, 0.66 if text else 1):
            self._game(painter, example, Motion(scene), both=True)
        style.draw_text(painter, QRectF(-720, 25, 1440, 330), text, 58)

    def _example(self, screen: str) -> tuple[Shot, Scene]:
        """A trial that goes well, played over and over."""
        time = self._age % _LAP
        effort = style.smooth((time - 0.6) / 2.4) - style.smooth(time - _LAP + 1.2)
        (thing, home), (other, elsewhere) = self.display.pairs[0], self.display.pairs[-1]
        shot, scene = Shot(screen, "steer"), Scene("steer", cursor=0.8 * effort)
        if screen == "path":
            ahead = (3.5 - time, 3.5 - time + _LAP, 3.5 - time + 2 * _LAP, 3.5 - time + 3 * _LAP)
            fences = tuple(Obstacle(-1, 0.15, each) for each in ahead)
            return shot, Scene("steer", cursor=0.7 * effort, obstacles=fences, walked=self._age)
        if screen == "reach":
            shot = replace(shot, picture=thing, right=home, side=1)
        elif screen == "choose":
            shot = replace(shot, picture=thing, left=elsewhere, right=home)
        elif screen == "memory":
            shot = replace(shot, picture=other, left=elsewhere, right=thing)
        return shot, scene

    def _game(self, painter: QPainter, shot: Shot, motion: Motion, both: bool = False) -> None:
        """`both` shows what either hand does, for an explanation."""
        pictures, at = self._pictures, motion.cursor.value
        sides = (-1, 1) if both else (int(math.copysign(1, shot.side)),) if shot.side else ()
        steering = shot.stage == "steer"

        def backdrop(key: object, paint: art.Paint) -> None:
            self._layers.draw(painter, (shot.screen, key), art.STAGE, paint)

        if shot.screen == "cue":
            backdrop(sides, lambda layer: cards.cue(layer, sides))
        elif shot.screen == "open":
            shipped = self._furniture
            backdrop((sides, steering), lambda layer: room.room(layer, shipped, sides, steering))
            for side in sides:
                (room.door if side > 0 else room.window)(painter, at)
        elif shot.screen == "path":
            backdrop(None, path.park)
            path.walk(painter, motion, steering, self._sprites)
        elif shot.screen == "memory" and both:
            backdrop(None, lambda layer: cards.riddle(layer, pictures, shot))
            with art.placed(painter, 0, 160, 0.62):
                cards.cursor(painter, pictures, replace(shot, picture=""), at)
        elif shot.stage == "memorise":
            backdrop(shot, lambda layer: cards.pair(layer, pictures, shot))
        else:
            backdrop(shot, lambda layer: cards.targets(layer, pictures, shot))
            cards.cursor(painter, pictures, shot, at)
