"""How the dimmer hides what is beneath it, and its picture in the mirror and in replay."""

from collections.abc import Hashable

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QLinearGradient, QPainter

from nfb_app.eeg.source import Finding
from nfb_app.engine.frame import Feedback, Look
from nfb_app.engine.presenter import Veil
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens.dimmer.desktop import check_desktop
from nfb_app.ui.screens.games.sketch import Sketch, downward, moved
from nfb_app.ui.screens.painter import ScreenPainter
from nfb_app.ui.screens.style import Follower, clamp, faded
from nfb_app.ui.screens.widgets import draw_subtitle

_BLACK, _FOG = QColor(0, 0, 0), QColor("#aab3bd")


def easing() -> Follower:
    """It clears at once, darkens in under a second, and turns round at most twice a second."""
    return Follower(1.0, lag=0.12, speed=1.4, hold=0.5, leaps=True)


def clearness(feedback: Feedback) -> float:
    """What a Frame asks for: 1 is clear, and 0 is the floor."""
    return clamp((feedback.look or Look()).brightness)


def paint_veil(painter: QPainter, rect: QRectF, veil: Veil, clear: float) -> None:
    floor = clamp(veil.floor, 0.05)
    shows = floor + (1 - floor) * clear
    if shows >= 1:
        return
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    if veil.effect == "narrow":
        _narrow(painter, rect, shows)
    else:
        painter.fillRect(rect, faded(_FOG if veil.effect == "fog" else _BLACK, 1 - shows))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)


def _narrow(painter: QPainter, rect: QRectF, shows: float) -> None:
    """Leaves an opening of `shows` of the width and the height, with a soft edge outside it."""
    soft = round(0.05 * rect.height()) + 1
    dx, dy = (round((1 - shows) * side / 2) for side in (rect.width(), rect.height()))
    hole = rect.adjusted(dx, dy, -dx, -dy)
    outer = hole.adjusted(-soft, -soft, soft, soft) & rect
    left, top, right, bottom = hole.left(), hole.top(), hole.right(), hole.bottom()
    for strip, outward in (
        (outer.adjusted(0, 0, 0, top - outer.bottom()), (0, top, 0, top - soft)),
        (outer.adjusted(0, bottom - outer.top(), 0, 0), (0, bottom, 0, bottom + soft)),
        (outer.adjusted(0, 0, left - outer.right(), 0), (left, 0, left - soft, 0)),
        (outer.adjusted(right - outer.left(), 0, 0, 0), (right, 0, right + soft, 0)),
    ):
        shading = QLinearGradient(*outward)
        shading.setStops([(0.0, faded(_BLACK, 0)), (1.0, _BLACK)])
        painter.fillRect(strip, shading)
    for solid in (
        rect.adjusted(0, 0, 0, outer.top() - rect.bottom()),
        rect.adjusted(0, outer.bottom() - rect.top(), 0, 0),
        QRectF(rect.left(), outer.top(), outer.left() - rect.left(), outer.height()),
        QRectF(outer.right(), outer.top(), rect.right() - outer.right(), outer.height()),
    ):
        painter.fillRect(solid, _BLACK)


class Dimmer(ScreenPainter):
    """Previews the dimmer. Nothing of the real program is captured, so a drawing stands in."""

    title = "Dimmer over any program"
    shows = ("look", "personal")

    def __init__(self, display: Display) -> None:
        super().__init__(display)
        self._clear = easing()

    @classmethod
    def example(cls, screen: Screen) -> Feedback:
        return Feedback(screen, look=Look(brightness=0.7))

    @classmethod
    def check(cls, display: Display, screen: Screen) -> list[Finding]:
        return [check_desktop()]

    def abrupt(self, feedback: Feedback) -> Hashable:
        return feedback.text, Veil.of(feedback)

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        sky = downward(rect.top(), rect.bottom(), QColor("#6db4e8"), QColor("#fdf0d5"))
        painter.fillRect(rect, sky)
        sketch = Sketch(painter)
        with moved(painter, rect.center().x(), rect.center().y(), rect.height() / 100):
            sketch.oval("#ffffff", 0, 0, 17)
            sketch.shape("#2b4a78", -5, -9, 10, 0, -5, 9)
        clear = self._clear.step(clearness(feedback), dt)
        paint_veil(painter, rect, Veil.of(feedback) or Veil(), clear)
        draw_subtitle(painter, rect, feedback.text)
