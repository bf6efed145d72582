"""A map's heads on screen. Pointing at a site gives its value, and a click picks it."""

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter

from nfb_app.analysis.brain_map.heads import Head, head_field
from nfb_app.ui.plots.painting import CENTRE, LEFT, RIGHT, Plot, colour, figure, pen, write
from nfb_app.ui.theme import Colours
from nfb_app.ui.widgets import tip

_TEXT = 46  # pixels of each cell for its title and its scale
_INK = "#1c2530"  # on the heads, whose colours are the same in both themes


def _image(rgba: np.ndarray) -> QImage:
    rows, columns = rgba.shape[:2]
    return QImage(rgba.tobytes(), columns, rows, QImage.Format.Format_RGBA8888).copy()


class HeadSheet(Plot):
    picked = Signal(object, str)  # a Head and one of its sites

    def __init__(self) -> None:
        super().__init__("Head maps")
        self.setMinimumSize(360, 240)
        self.setMouseTracking(True)
        self.heads: Sequence[Head] = ()
        self._fields: list[QImage | None] = []

    def show_heads(self, heads: Sequence[Head]) -> None:
        self.heads = heads
        self._fields = [
            _image(head_field(head)[::-1]) if head.values and not head.of_pairs else None
            for head in heads
        ]
        self.update()

    def place(self, index: int, site: str) -> QPointF:
        centre, radius = self._circle(index)
        x, y = self.heads[index].places()[site]
        return centre + QPointF(x * radius, -y * radius)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QMouseEvent):
            found = self._site_at(event.position())
            pointing = Qt.CursorShape.PointingHandCursor if found else Qt.CursorShape.ArrowCursor
            self.setCursor(pointing)
            tip(self, value_in_words(*found) if found else "")
            if found and event.type() == QEvent.Type.MouseButtonRelease:
                self.picked.emit(*found)
        return super().event(event)

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        for index, head in enumerate(self.heads):
            centre, radius = self._circle(index)
            box = QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
            title = QRectF(box.left() - 12, box.top() - 0.12 * radius - 18, box.width() + 24, 16)
            write(painter, title, head.title.replace("\n", " "), c.text, CENTRE)
            painter.setPen(pen(c.muted, 1.2))
            painter.setBrush(colour("#f7f7f7"))
            nose = [(-0.12, -0.97), (0, -1.12), (0.12, -0.97)]
            painter.drawPolygon([centre + QPointF(x * radius, y * radius) for x, y in nose])
            painter.drawEllipse(box)
            if field := self._fields[index]:
                painter.drawImage(box, field)
            self._draw_sites(painter, index, radius)
            self._draw_scale(painter, c, head, box)

    def _draw_sites(self, painter: QPainter, index: int, radius: float) -> None:
        head = self.heads[index]
        places = {site: self.place(index, site) for site in head.places()}
        for pair in head.drawn_pairs() if head.of_pairs else ():
            shade = QColor(*head.colours([head.values[pair]])[0].tolist()).name()
            painter.setPen(pen(shade, 4.0 if pair in head.marked else 1.5))
            painter.drawLine(QLineF(*(places[site] for site in pair.split("-"))))
        font = self.font()
        font.setPixelSize(10)
        painter.setFont(font)
        for site, at in places.items():
            marked = site in head.marked
            painter.setPen(pen(_INK, 1.2))
            painter.setBrush(colour("white" if marked else _INK))
            size = min(4.5, radius / 14) if marked else 1.0
            painter.drawEllipse(at, size, size)
            if radius > 75:
                dark = not head.of_pairs and head.colours([head.values[site]])[0, :3].mean() < 110
                box = QRectF(at.x() - 20, at.y() + 3, 40, 13)
                write(painter, box, site, "white" if dark else _INK, CENTRE)

    def _draw_scale(self, painter: QPainter, c: Colours, head: Head, box: QRectF) -> None:
        bar = QRectF(box.center().x() - box.width() / 3, box.bottom() + 4, box.width() * 2 / 3, 5)
        painter.drawImage(bar, _image(head.colours(np.linspace(*head.scale, 64))[None]))
        under = QRectF(bar.left() - 8, bar.bottom(), bar.width() + 16, 13)
        write(painter, under, f"{head.scale[0]:g}", c.muted, LEFT)
        write(painter, under, head.unit, c.muted, CENTRE)
        write(painter, under, f"{head.scale[1]:g}", c.muted, RIGHT)
        painter.setFont(self.font())

    def _circle(self, index: int) -> tuple[QPointF, float]:
        """The centre and the radius, in the grid that makes the heads largest."""
        count, width, height = len(self.heads), self.width(), self.height()

        def radius(columns: int) -> float:
            return min(width / columns / 2.3, (height / math.ceil(count / columns) - _TEXT) / 2.15)

        columns = max(range(1, count + 1), key=radius)
        line, place = divmod(index, columns)
        y = (line + 0.5) * height / math.ceil(count / columns) + 0.05 * radius(columns)
        return QPointF((place + 0.5) * width / columns, y), max(8.0, min(170.0, radius(columns)))

    def _site_at(self, point: QPointF) -> tuple[Head, str] | None:
        for index, head in enumerate(self.heads):
            centre, radius = self._circle(index)
            if QLineF(point, centre).length() <= 1.1 * radius:
                away = {s: QLineF(point, self.place(index, s)).length() for s in head.places()}
                if near := [site for site in away if away[site] < 0.2 * radius]:
                    return head, min(near, key=lambda site: away[site])
        return None


def value_in_words(head: Head, site: str) -> str:
    where = f"{site}, {head.title.replace(chr(10), ' ')}"
    if head.of_pairs:
        pairs = [pair for pair in head.drawn_pairs()[::-1] if site in pair.split("-")][:6]
        return "; ".join([where, *(f"{pair} {figure(head.values[pair])}" for pair in pairs)])
    value = head.values[site]
    text = f"z = {value:+.1f}" if head.unit == "z" else f"{figure(value)} {head.unit}".strip()
    return f"{where}: {text}" + ", which stands out after correction" * (site in head.marked)
