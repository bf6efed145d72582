"""Live EEG as a sweep: the pen moves and the picture stands, so only a strip is ever repainted."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from PySide6.QtCore import QRect, QRectF, Signal
from PySide6.QtGui import QMouseEvent, QPainter

from nfb_app.dsp.filters import Filter, design
from nfb_app.eeg.stream import Array
from nfb_app.ui.plots.painting import LEFT, RIGHT, Plot, colour, curve, pen, rule, write
from nfb_app.ui.theme import Colours

SECONDS = 8
HIGHPASS, LOWPASS = 0.5, 70.0
_KEPT_RATE = 250  # at least
_MARGIN, _FOOT = 64, 18
_AHEAD_SECONDS = 0.2  # wiped in front of the pen
_REACH = 1.5  # rows that a trace may swing from its own line


class Traces(Plot):
    picked = Signal(int)  # a row was clicked

    def __init__(self) -> None:
        super().__init__("EEG traces")
        self.setMinimumSize(300, 110)
        self.names: Sequence[str] = ()
        self.rate = float(_KEPT_RATE)  # of what is kept
        self._microvolts = 100.0
        self._remarks: Mapping[str, str] = {}
        self._marked: int | None = None
        self._kept: Array = np.empty((1, 0))
        self._count = 0

    def configure(self, names: Sequence[str], rate: float, mains: float | None) -> None:
        """Starts afresh with these channels."""
        self._stride = max(1, int(rate // _KEPT_RATE))
        self.names, self.rate = names, rate / self._stride
        self._filter = Filter(design(rate, HIGHPASS, LOWPASS, mains), len(names))
        self._kept = np.full((round(SECONDS * self.rate), len(names)), np.nan)
        self._count = self._skip = 0
        top = f"–{LOWPASS:g} Hz" if rate > 2 * LOWPASS else " Hz and up"
        self._filters = f"{HIGHPASS:g}{top}" + (f", notch at {mains:g} Hz" if mains else "")
        self.update()

    def set_scale(self, microvolts: float) -> None:
        """From one row to the next."""
        self._microvolts = microvolts
        self.update()

    def set_remarks(self, remarks: Mapping[str, str]) -> None:
        """A word under the names of the channels that have a fault."""
        if remarks != self._remarks:
            self._remarks = remarks
            self.update(0, 0, _MARGIN, self.height())

    def mark(self, row: int | None) -> None:
        self._marked = row
        self.update(0, 0, _MARGIN, self.height())

    def add(self, block: Array) -> None:
        """Raw (samples, channels) in microvolts."""
        if not len(block) or not self.names:
            return
        filtered = self._filter.process(block)
        filtered[~np.isfinite(block)] = np.nan
        new = filtered[self._skip :: self._stride]
        self._skip = (self._skip - len(block)) % self._stride
        size, ahead = len(self._kept), round(_AHEAD_SECONDS * self.rate)
        first, self._count = self._count, self._count + len(new)
        new = new[ahead - size :]
        self._kept[np.arange(self._count - len(new), self._count) % size] = new
        self._kept[np.arange(self._count, self._count + ahead) % size] = np.nan
        start = first % size
        stop = start + self._count - first + ahead
        # In two turns where it wraps, or Qt would join both ends into one whole picture.
        if stop > size:
            self.repaint(self._strip(0, min(stop - size, size)))
        self.update(self._strip(start, min(stop, size)))

    def latest(self, row: int, seconds: float) -> Array:
        """As filtered for the display; NaN where there is nothing."""
        wanted = np.arange(self._count - round(seconds * self.rate), self._count)
        return np.asarray(self._kept[wanted % len(self._kept), row])

    def _strip(self, start: int, stop: int) -> QRect:
        step = (self.width() - _MARGIN) / len(self._kept)
        left = max(_MARGIN, math.floor(_MARGIN + (start - 1) * step) - 1)
        return QRect(left, 0, math.ceil(_MARGIN + stop * step) + 2 - left, self.height() - _FOOT)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        row = int(event.position().y() * len(self.names) / (self.height() - _FOOT))
        if 0 <= row < len(self.names):
            self.picked.emit(row)

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        if not self.names:
            return
        height, width = self.height() - _FOOT, self.width() - _MARGIN
        pitch, step = height / len(self.names), width / len(self._kept)
        if part.left() < _MARGIN:
            self._draw_names(painter, c, pitch)
        if part.bottom() > height:
            foot = QRectF(_MARGIN, height + 2, width, _FOOT - 2)
            write(painter, foot, self._filters, c.muted)
            scale = f"{self._microvolts:g} µV a row · 1 s between lines"
            write(painter, foot, scale, c.muted, RIGHT)
        painter.setClipRect(QRectF(_MARGIN, 0, width, height))
        for second in range(SECONDS):
            x = _MARGIN + second * width // SECONDS
            if part.left() - 1 <= x <= part.right():
                rule(painter, x, 0, x, height, c.tint(c.line, 0.6))
        start = max(0, math.floor((part.left() - _MARGIN) / step) - 2)
        stop = min(len(self._kept), math.ceil((part.right() - _MARGIN) / step) + 2)
        swing = np.clip(self._kept[start:stop] / self._microvolts, -_REACH, _REACH)
        rows = (np.arange(len(self.names)) + 0.5 - swing) * pitch
        x_values = _MARGIN + np.arange(start, max(start, stop)) * step
        for index in range(len(self.names)):
            curve(painter, x_values, rows[:, index], pen(c.series[0]))

    def _draw_names(self, painter: QPainter, c: Colours, pitch: float) -> None:
        for index, name in enumerate(self.names):
            middle, remark = (index + 0.5) * pitch, self._remarks.get(name, "")
            box = QRectF(4, middle - 8, _MARGIN - 8, 16)
            if remark and pitch >= 30:
                box.translate(0, -7)
                write(painter, box.translated(0, 14), remark, c.warning)
            if index == self._marked:
                painter.fillRect(box.adjusted(-4, 0, 0, 0), colour(c.tint(c.accent, 0.2)))
            shown = f"{name} !" if remark else name
            write(painter, box, shown, c.warning if remark else c.text, LEFT)
