"""A head on which electrodes are picked with the mouse."""

import math
from collections.abc import Collection, Mapping

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter

from nfb_app.eeg.sites import site_name, site_position
from nfb_app.ui.console.visit.head_map import draw_head
from nfb_app.ui.plots.painting import CENTRE, Plot, colour, pen, write
from nfb_app.ui.theme import Colours

# The 10-20 system, with the names that clinics use. Any other site can be typed.
SITES = (
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "A1", "T3", "C3", "Cz", "C4", "T4", "A2",
    "T5", "P3", "Pz", "P4", "T6", "O1", "O2",
)  # fmt: skip


class SiteHead(Plot):
    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__("Head with the electrode sites")
        self.setFixedSize(252, 232)
        self.setMouseTracking(True)
        self._chosen: Mapping[str, tuple[int, bool]] = {}
        self._present: Collection[str] | None = None
        self._size, self._radius = self.width() / 2.5, 13.5
        self._centre = QPointF(self.width() / 2, self.height() / 2 + 7)

    def show_chosen(self, chosen: Mapping[str, tuple[int, bool]]) -> None:
        """Each electrode as it was typed, with its channel (0 or 1) and if it is subtracted."""
        self._chosen = chosen
        self.update()

    def show_present(self, sites: Collection[str] | None) -> None:
        """The sites that the device has; the others are drawn faint. None if that is not known."""
        self._present = sites
        self.update()

    def places(self) -> dict[str, QPointF]:
        """Gives each electrode's place by its drawn name, which for a chosen one is as typed."""
        names = {site_name(name): name for name in (*SITES, *self._chosen)}
        found = {name: site_position(name) for name in names.values()}
        return {
            name: self._centre + QPointF(at[0], -at[1]) * self._size
            for name, at in found.items()
            if at
        }

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        shapes = Qt.CursorShape
        self.setCursor(shapes.PointingHandCursor if self._under(event) else shapes.ArrowCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if name := self._under(event):
            self.picked.emit(name)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Qt would make a second press of it, which would pick the other electrode of a pair."""

    def _under(self, event: QMouseEvent) -> str:
        at = event.position()
        far, name = min(
            (math.hypot(place.x() - at.x(), place.y() - at.y()), name)
            for name, place in self.places().items()
        )
        return name if far <= self._radius + 4 else ""

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        draw_head(painter, c, self._centre, self._size)
        font, places = self.font(), self.places()
        font.setPixelSize(11)
        for name in sorted(places, key=lambda name: name in self._chosen):
            at, chosen = places[name], self._chosen.get(name)
            absent = self._present is not None and site_name(name) not in self._present
            edge, ground = c.tint(c.muted, 0.35 if absent else 0.8), c.panel
            ink = c.tint(c.muted, 0.55) if absent else c.text
            if chosen is not None:
                edge = c.series[3] if chosen[0] else c.accent
                ground, ink = (c.tint(edge, 0.15), c.text) if chosen[1] else (edge, c.panel)
            painter.setPen(pen(edge, 2.2 if chosen else 1.1))
            painter.setBrush(colour(ground))
            painter.drawEllipse(at, self._radius, self._radius)
            font.setBold(chosen is not None)
            painter.setFont(font)
            text = f"−{name}" if chosen and chosen[1] else name
            write(painter, QRectF(at.x() - 20, at.y() - 8, 40, 16), text, ink, CENTRE)
