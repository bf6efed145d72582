"""A plot of one page of a recording, with a cursor. Only a new page costs any reading."""

import math

from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPixmap, QResizeEvent

from nfb_app.eeg.errors import NfbError
from nfb_app.ui.plots.painting import CENTRE, Plot, colour, write
from nfb_app.ui.theme import Colours

PAGE = 10.0  # seconds
MARGIN = 96


class Paged(Plot):
    picked = Signal(float)  # a time was clicked

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.setMinimumSize(260, 70)
        self.start = self.time = 0.0
        self._picture: QPixmap | None = None

    def draw_page(self, painter: QPainter, c: Colours) -> None:
        raise NotImplementedError

    def go_to(self, time: float) -> None:
        start = PAGE * max(0, math.ceil(time / PAGE) - 1)
        if start != self.start:
            self._picture = None
        self.start, self.time = start, time
        self.update()

    def redraw(self) -> None:
        self._picture = None
        self.update()

    def restyled(self) -> None:
        self.redraw()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._picture = None

    @property
    def per_second(self) -> float:
        return (self.width() - MARGIN) / PAGE

    def x_of(self, time: float) -> float:
        return MARGIN + min(PAGE, max(0.0, time - self.start)) * self.per_second

    def time_at(self, event: QMouseEvent) -> float:
        return self.start + min(PAGE, max(1e-3, (event.position().x() - MARGIN) / self.per_second))

    def span(self, start: float, stop: float, top: float, height: float) -> QRectF:
        return QRectF(self.x_of(start), top, self.x_of(stop) - self.x_of(start), height)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.picked.emit(self.time_at(event))

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        if self._picture is None:
            self._picture = QPixmap(self.size() * self.devicePixelRatioF())
            self._picture.setDevicePixelRatio(self.devicePixelRatioF())
            self._picture.fill(colour(c.panel))
            with QPainter(self._picture) as onto:
                onto.setFont(self.font())
                try:
                    self.draw_page(onto, c)
                except (NfbError, OSError) as error:  # the other pages may be whole
                    write(onto, QRectF(self.rect()), str(error), c.bad, CENTRE)
        painter.drawPixmap(0, 0, self._picture)
        painter.fillRect(QRectF(self.x_of(self.time) - 1, 0, 2, self.height()), colour(c.text))
