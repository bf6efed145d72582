"""The head from above, with each electrode's quality or impedance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter

from nfb_app.eeg.sites import site_position
from nfb_app.ui.console.findings import SIGNS
from nfb_app.ui.plots.painting import CENTRE, Plot, colour, pen, write
from nfb_app.ui.theme import Colours
from nfb_app.ui.widgets import tip

_ROW = 44  # for channels that have no place on the head


@dataclass(frozen=True)
class Electrode:
    name: str
    severity: str  # ok, warning or error
    word: str  # under it
    text: str  # in its tool tip
    used: bool
    site: str | None  # None puts it in the rows under the head
    caption: str  # its name as the user spells it, such as T3 for T7


class HeadMap(Plot):
    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__("Head map")
        self.setMinimumSize(300, 300)
        self.setMouseTracking(True)
        self.electrodes: Sequence[Electrode] = ()
        self.places: dict[str, QPointF] = {}
        self.unshown = 0  # channels for which there is no room under the head
        self._radius = 16.0

    def show_electrodes(self, electrodes: Sequence[Electrode]) -> None:
        if electrodes != self.electrodes:
            self.electrodes = electrodes
            self.update()

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent):
            at = event.position()
            near = [n for n, p in self.places.items() if _apart(p, at) <= self._radius + 2]
            found = next((e for e in self.electrodes if e.name in near), None)
            tip(self, f"{found.caption}: {found.text}" if found else "")
            if found and event.type() == QEvent.Type.MouseButtonPress:
                self.picked.emit(found.name)
        return super().event(event)

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        sites = {e.name: site_position(e.site or "") for e in self.electrodes}
        placed = {name: at for name, at in sites.items() if at}
        across = max(1, self.width() // 60)
        others = sorted((e for e in self.electrodes if not sites[e.name]), key=_urgency)
        self.unshown = max(0, len(others) - 2 * across)
        others = others[: 2 * across]
        room = self.height() - _ROW * math.ceil(len(others) / across)
        size = min(self.width() / 2.5, room / 2.3)
        centre = QPointF(self.width() / 2, room / 2 + 0.04 * size)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        draw_head(painter, c, centre, size)
        if self.unshown:
            corner = QRectF(self.width() - 90, room - 18, 90, 16)
            write(painter, corner, f"{self.unshown} not shown", c.muted, CENTRE)
        nearest = min((math.dist(*pair) for pair in combinations(placed.values(), 2)), default=1)
        self._radius = max(9.0, min(19.0, 0.47 * nearest * size))
        self.places = {n: centre + QPointF(x * size, -y * size) for n, (x, y) in placed.items()}
        for index, electrode in enumerate(others):
            line, place = divmod(index, across)
            count = min(across, len(others) - line * across)
            x = self.width() / 2 + (place - (count - 1) / 2) * 60
            self.places[electrode.name] = QPointF(x, room + line * _ROW + 15)
        roomy = nearest * size > 2 * self._radius + 10
        for electrode in sorted(self.electrodes, key=lambda e: e.used):
            if electrode.name in self.places:
                self._draw_electrode(painter, c, electrode, bool(sites[electrode.name]), roomy)

    def _draw_electrode(
        self, painter: QPainter, c: Colours, electrode: Electrode, on_head: bool, roomy: bool
    ) -> None:
        at, tone, good = self.places[electrode.name], c.tone(electrode.severity), electrode.severity
        wide, high = (self._radius, self._radius) if on_head else (26.0, 12.0)
        box = QRectF(at.x() - wide, at.y() - high, 2 * wide, 2 * high)
        painter.setPen(pen(tone, 1.3))
        painter.setBrush(colour(tone if electrode.used else c.tint(tone, 0.1)))
        corner = high if good == "ok" else 3  # a fault has another shape, not only another colour
        painter.drawRoundedRect(box, corner, corner)
        font = self.font()
        font.setPixelSize(12 if wide >= 15 else 9)
        font.setBold(electrode.used)
        painter.setFont(font)
        ink = c.panel if electrode.used else c.text
        write(painter, box.adjusted(-3, 0, 3, 0), electrode.caption, ink, CENTRE)
        if electrode.word and (roomy or not on_head):
            painter.setFont(self.font())
            words = electrode.word if good == "ok" else f"{SIGNS[good]} {electrode.word}"
            write(painter, QRectF(at.x() - 36, box.bottom() + 1, 72, 14), words, tone, CENTRE)


def _urgency(electrode: Electrode) -> tuple[bool, bool]:
    """Sorts electrodes in use first, then those with faults: only two rows fit under the head."""
    return not electrode.used, electrode.severity == "ok"


def draw_head(painter: QPainter, c: Colours, centre: QPointF, size: float) -> None:
    painter.setPen(pen(c.tint(c.muted, 0.6), 1.6))
    painter.setBrush(colour(c.window))
    nose = [(-0.12, -0.97), (0, -1.14), (0.12, -0.97)]
    painter.drawPolygon([centre + QPointF(x * size, y * size) for x, y in nose])
    for side in (-1, 1):
        painter.drawEllipse(centre + QPointF(side * size, 0), 0.09 * size, 0.2 * size)
    painter.drawEllipse(centre, size, size)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.setPen(pen(c.line, dashed=True))
    painter.drawEllipse(centre, 0.8 * size, 0.8 * size)
    painter.drawLine(centre - QPointF(size, 0), centre + QPointF(size, 0))
    painter.drawLine(centre - QPointF(0, size), centre + QPointF(0, size))
    for side, word in ((-1, "Left"), (1, "Right")):
        box = QRectF(centre.x() + side * size - 25, centre.y() - size, 50, 16)
        write(painter, box, word, c.muted, CENTRE)


def _apart(one: QPointF, other: QPointF) -> float:
    return math.hypot(one.x() - other.x(), one.y() - other.y())
