"""The timeline of a session's plan."""

import math
from collections.abc import Sequence
from itertools import accumulate

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter, QPixmap, QResizeEvent

from nfb_app.engine.frame import Frame
from nfb_app.engine.schedule import PlanStep
from nfb_app.ui.plots.painting import Plot, colour
from nfb_app.ui.theme import Colours


class PlanTimeline(Plot):
    """The plan to scale. Trials are tall, other steps low; what is done is darker."""

    def __init__(self, plan: Sequence[PlanStep], update: float) -> None:
        super().__init__("Timeline")
        self.setFixedHeight(20)
        self._plan = plan
        self._lengths = [0.0 if step.omitted else (step.ticks or 0) * update for step in plan]
        self._starts = [0.0, *accumulate(self._lengths)]
        self._total = max(self._starts[-1], 1e-9)
        self._pictures: list[QPixmap] = []
        self.done = 0.0  # share

    def seconds_left(self, frame: Frame) -> float:
        """Gives the plan's time left. Self-paced steps add to it, and early wins shorten it."""
        return (frame.remaining or 0.0) + self._starts[-1] - self._starts[frame.step + 1]

    def take(self, frame: Frame) -> None:
        whole = frame.elapsed + (frame.remaining or 0.0)
        inside = self._lengths[frame.step] * frame.elapsed / whole if whole else 0.0
        done = (self._starts[frame.step] + inside) / self._total
        if round(done * self.width()) != round(self.done * self.width()):
            self.update()
        self.done = done

    def restyled(self) -> None:
        self._pictures = []
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._pictures = []

    def _picture(self, c: Colours, strength: float) -> QPixmap:
        picture = QPixmap(self.size() * self.devicePixelRatioF())
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        picture.fill(colour(c.panel))
        scale = self.width() / self._total
        inks = {"trial": c.series[0], "rest": c.muted, "instruction": c.muted, "break": c.muted}
        with QPainter(picture) as painter:
            for step, start, length in zip(self._plan, self._starts, self._lengths, strict=False):
                if length:
                    ink, wide = inks.get(step.phase, c.series[1]), length * scale
                    inset = 7 if ink == c.muted else 3 if step.phase == "trial" else 5
                    box = QRectF(start * scale, inset, wide - (wide > 5), 20 - 2 * inset)
                    painter.fillRect(box, colour(c.tint(ink, strength)))
        return picture

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        self._pictures = self._pictures or [self._picture(c, 0.35), self._picture(c, 1.0)]
        x = min(self.width() - 2, math.floor(self.done * self.width()))
        painter.drawPixmap(0, 0, self._pictures[0])
        painter.fillRect(QRectF(x, 0, 2, self.height()), colour(c.text))
        painter.setClipRect(QRectF(0, 0, x, self.height()))
        painter.drawPixmap(0, 0, self._pictures[1])
