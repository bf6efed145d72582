"""What the live plots share. They use QPainter alone: a long paint would delay the feedback."""

import math
from datetime import datetime
from functools import cache

import numpy as np
import shiboken6
from numpy.typing import ArrayLike
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from nfb_app.ui.theme import Colours, colours, events

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter


class Plot(QWidget):
    """The base of a plot on a card. It paints all of itself, so nothing behind it is painted."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        font = QFont(self.font())
        font.setPixelSize(12)
        self.setFont(font)
        events().changed.connect(self.restyled)

    def restyled(self) -> None:
        self.update()

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        raise NotImplementedError

    def paintEvent(self, event: QPaintEvent) -> None:
        c = colours()
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), colour(c.panel))
            self.draw(painter, c, QRectF(event.rect()))


@cache
def colour(name: str) -> QColor:
    return QColor(name)


@cache
def pen(name: str, width: float = 1.0, dashed: bool = False) -> QPen:
    """One device pixel wide unless told otherwise: Qt draws those many times faster."""
    made = QPen(colour(name), width, Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)
    made.setCosmetic(width == 1.0)
    return made


def write(
    painter: QPainter, box: QRectF, text: str, name: str, align: Qt.AlignmentFlag = LEFT
) -> None:
    """Draws text on one line, cut short if need be."""
    painter.setPen(pen(name))
    fitted = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
    painter.drawText(box, align, fitted)


def rule(painter: QPainter, x1: float, y1: float, x2: float, y2: float, name: str) -> None:
    painter.setPen(pen(name))
    painter.drawLine(QLineF(x1, y1, x2, y2))


def curve(painter: QPainter, x: ArrayLike, y: ArrayLike, with_pen: QPen) -> None:
    """A line through the points, broken where y is not finite."""
    points = np.column_stack([x, y]).astype(np.float64)
    painter.setPen(with_pen)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    known = np.isfinite(points[:, 1])
    pieces = [points] if known.all() else np.split(points, np.flatnonzero(~known))
    for piece in pieces:
        piece = piece if len(piece) and math.isfinite(piece[0, 1]) else piece[1:]
        if len(piece) > 1:
            polygon = QPolygonF()
            polygon.resize(len(piece))
            memory = shiboken6.VoidPtr(polygon.data(), piece.nbytes, True)  # type: ignore[arg-type, call-arg]
            np.frombuffer(memory, np.float64)[:] = piece.ravel()  # type: ignore[call-overload]
            painter.drawPolyline(polygon)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)


def round_up(value: float) -> float:
    """Rounds up to the next of 1, 2, 5, 10, ..."""
    if not 0 < value < math.inf:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= value * (1 - 1e-9))


def figure(value: float | None) -> str:
    """About three digits, and a dash for none."""
    if value is None or not math.isfinite(value):
        return "–"
    size = abs(value)
    if size >= 1e6 or 0 < size < 1e-3:
        return f"{value:.2g}"
    return f"{value:.{0 if size >= 100 else 1 if size >= 10 else 3 if 0 < size < 0.1 else 2}f}"


def clock(seconds: float) -> str:
    minutes, rest = divmod(max(0, round(seconds)), 60)
    return f"{minutes}:{rest:02}"


def when(time: str) -> str:
    """A stored ISO 8601 time, to the minute."""
    return f"{datetime.fromisoformat(time):%Y-%m-%d %H:%M}"
