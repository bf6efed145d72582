"""The still screens: message, fixation and blank."""

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from nfb_app.engine.frame import Feedback
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens import style
from nfb_app.ui.screens.painter import ScreenPainter
from nfb_app.ui.screens.style import draw_text, unit


def column(rect: QRectF, top: float, height: float, width: float = 140) -> QRectF:
    """A centred box, in units; `top` counts from the middle of the screen."""
    u = unit(rect)
    wide = min(width * u, rect.width() - 16 * u)
    return QRectF(rect.center().x() - wide / 2, rect.center().y() + top * u, wide, height * u)


class MessageScreen(ScreenPainter):
    title = "Message"
    shows = ()

    @classmethod
    def example(cls, screen: Screen) -> Feedback:
        return Feedback(screen, "Sit comfortably and keep still.")

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        painter.fillRect(rect, style.BACKGROUND)
        draw_text(painter, column(rect, -40, 77), feedback.text, 6.6 * unit(rect))


class Fixation(ScreenPainter):
    title = "Fixation cross"
    shows = ()

    @classmethod
    def example(cls, screen: Screen) -> Feedback:
        return Feedback(screen)

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        u, centre = unit(rect), rect.center()
        painter.fillRect(rect, style.BACKGROUND)
        painter.setPen(style.pen(style.TEXT, 0.8 * u))
        for arm in (QPointF(4.5 * u, 0), QPointF(0, 4.5 * u)):
            painter.drawLine(centre - arm, centre + arm)
        draw_text(painter, column(rect, 14, 25), feedback.text, 4.8 * u, style.MUTED)


class Blank(ScreenPainter):
    """Dark enough not to shine through closed eyelids."""

    title = "Dark screen"
    shows = ()

    @classmethod
    def example(cls, screen: Screen) -> Feedback:
        return Feedback(screen, "Close your eyes.")

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        painter.fillRect(rect, QColor("#04070b"))
        grey = QColor("#6d7c8b")
        draw_text(painter, column(rect, -35, 70), feedback.text, 5.6 * unit(rect), grey)
