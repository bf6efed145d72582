"""Live EEG as a sweep: the pen moves and the picture stands, so only a strip is ever repainted."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRect, QRectF, Signal
from PySide6.QtGui import QMouseEvent, QPainter
from scipy import signal

from nfb_app.dsp.filters import Filter, design
from nfb_app.eeg.stream import Array
from nfb_app.ui.plots.painting import LEFT, RIGHT, Plot, colour, curve, pen, round_up, rule, write
from nfb_app.ui.theme import Colours

SECONDS = 8
HIGHPASS, LOWPASS = 0.5, 70.0
_KEPT_RATE = 250  # at least
_MARGIN, _BAND_MARGIN, _FOOT = 64, 104, 18
_AHEAD_SECONDS = 0.2  # wiped in front of the pen
_REACH = 1.5  # rows that a trace may swing from its own line


@dataclass(frozen=True)
class BandTrace:
    """A row that shows one band of another row."""

    title: str
    source: int  # the row that is filtered
    band: tuple[float, float]  # in Hz
    up: bool  # rewarded, not inhibited


class Traces(Plot):
    picked = Signal(int)  # a row was clicked

    def __init__(self) -> None:
        super().__init__("EEG traces")
        self.setMinimumSize(300, 110)
        self.names: Sequence[str] = ()
        self.bands: Sequence[BandTrace] = ()
        self.rate = float(_KEPT_RATE)  # of what is kept
        self._microvolts = 100.0
        self._remarks: Mapping[str, str] = {}
        self._marked: int | None = None
        # Its columns are the named rows, then the bands, then each band's threshold.
        self._kept: Array = np.empty((1, 0))
        self._count = 0
        self._margin = _MARGIN

    def configure(
        self,
        names: Sequence[str],
        rate: float,
        mains: float | None,
        bands: Sequence[BandTrace] = (),
    ) -> None:
        """Starts afresh with these channels, and with a row for each band under them."""
        self._stride = max(1, int(rate // _KEPT_RATE))
        self.names, self.bands, self.rate = names, bands, rate / self._stride
        self._filter = Filter(design(rate, HIGHPASS, LOWPASS, mains), len(names))
        self._band_filters = [
            Filter(signal.butter(4, each.band, "bandpass", fs=rate, output="sos"), 1)
            for each in bands
        ]
        self._thresholds, self._band_scales = np.full(len(bands), np.nan), np.full(len(bands), 50.0)
        self._kept = np.full((round(SECONDS * self.rate), len(names) + 2 * len(bands)), np.nan)
        self._count = self._skip = 0
        self._margin = _BAND_MARGIN if bands else _MARGIN
        top = f"–{LOWPASS:g} Hz" if rate > 2 * LOWPASS else " Hz and up"
        self._filters = f"{HIGHPASS:g}{top}" + (f", notch at {mains:g} Hz" if mains else "")
        self.update()

    def set_thresholds(self, peaks: Sequence[float | None]) -> None:
        """Each band's threshold from now on, in µV peak. It also sets the scale of its row."""
        self._thresholds = np.array(peaks, dtype=np.float64)
        for index, peak in enumerate(self._thresholds):
            # A reward band is meant to exceed its threshold, so its row needs more room.
            reach = peak * (1.5 if self.bands[index].up else 1.0)
            if reach > 0 and not 3.5 * reach < self._band_scales[index] < 14 * reach:
                self._band_scales[index] = round_up(4.5 * reach)
                self.update()

    def set_scale(self, microvolts: float) -> None:
        """Sets the microvolts from one row to the next."""
        self._microvolts = microvolts
        self.update()

    def set_remarks(self, remarks: Mapping[str, str]) -> None:
        """A word under the names of the channels that have a fault."""
        if remarks != self._remarks:
            self._remarks = remarks
            self.update(0, 0, self._margin, self.height())

    def mark(self, row: int | None) -> None:
        self._marked = row
        self.update(0, 0, self._margin, self.height())

    def add(self, block: Array) -> None:
        """Raw (samples, channels) in microvolts."""
        if not len(block) or not self.names:
            return
        filtered = self._filter.process(block)
        filtered[~np.isfinite(block)] = np.nan
        if self.bands:
            parts = [filtered]
            for band, band_filter in zip(self.bands, self._band_filters, strict=True):
                source = filtered[:, [band.source]]
                parts.append(np.where(np.isfinite(source), band_filter.process(source), np.nan))
            filtered = np.hstack([*parts, np.tile(self._thresholds, (len(block), 1))])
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
        """Gives a row's last seconds as filtered for display, with NaN where there is nothing."""
        wanted = np.arange(self._count - round(seconds * self.rate), self._count)
        return np.asarray(self._kept[wanted % len(self._kept), row])

    def _strip(self, start: int, stop: int) -> QRect:
        step = (self.width() - self._margin) / len(self._kept)
        left = max(self._margin, math.floor(self._margin + (start - 1) * step) - 1)
        return QRect(
            left, 0, math.ceil(self._margin + stop * step) + 2 - left, self.height() - _FOOT
        )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        rows = len(self.names) + len(self.bands)
        row = int(event.position().y() * rows / (self.height() - _FOOT))
        if 0 <= row < len(self.names):
            self.picked.emit(row)

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        if not self.names:
            return
        height, width = self.height() - _FOOT, self.width() - self._margin
        plain, banded = len(self.names), len(self.bands)
        pitch, step = height / (plain + banded), width / len(self._kept)
        if part.left() < self._margin:
            self._draw_names(painter, c, pitch)
        if part.bottom() > height:
            foot = QRectF(self._margin, height + 2, width, _FOOT - 2)
            write(painter, foot, self._filters, c.muted)
            scale = f"{self._microvolts:g} µV a row · 1 s between lines"
            write(painter, foot, scale, c.muted, RIGHT)
        painter.setClipRect(QRectF(self._margin, 0, width, height))
        for second in range(SECONDS):
            x = self._margin + second * width // SECONDS
            if part.left() - 1 <= x <= part.right():
                rule(painter, x, 0, x, height, c.tint(c.line, 0.6))
        start = max(0, math.floor((part.left() - self._margin) / step) - 2)
        stop = min(len(self._kept), math.ceil((part.right() - self._margin) / step) + 2)
        kept = self._kept[start:stop]
        x_values = self._margin + np.arange(start, max(start, stop)) * step
        for index in range(plain):
            swing = np.clip(kept[:, index] / self._microvolts, -_REACH, _REACH)
            curve(painter, x_values, (index + 0.5 - swing) * pitch, pen(c.series[0]))
        for index, (band, scale) in enumerate(zip(self.bands, self._band_scales, strict=True)):
            middle = plain + index + 0.5
            swing = np.clip(kept[:, plain + index :: banded] / scale, -0.5, 0.5)
            for side in (-1, 1):
                curve(painter, x_values, (middle + side * swing[:, 1]) * pitch, pen(c.muted))
            curve(painter, x_values, (middle - swing[:, 0]) * pitch, pen(band_colour(c, band.up)))

    def _draw_names(self, painter: QPainter, c: Colours, pitch: float) -> None:
        for index, name in enumerate(self.names):
            middle, remark = (index + 0.5) * pitch, self._remarks.get(name, "")
            box = QRectF(4, middle - 8, self._margin - 8, 16)
            if remark and pitch >= 30:
                box.translate(0, -7)
                write(painter, box.translated(0, 14), remark, c.warning)
            if index == self._marked:
                painter.fillRect(box.adjusted(-4, 0, 0, 0), colour(c.tint(c.accent, 0.2)))
            shown = f"{name} !" if remark else name
            write(painter, box, shown, c.warning if remark else c.text, LEFT)
        for index, (band, scale) in enumerate(zip(self.bands, self._band_scales, strict=True)):
            box = QRectF(4, (len(self.names) + index + 0.5) * pitch - 8, self._margin - 6, 16)
            if pitch >= 30:
                box.translate(0, -7)
                write(painter, box.translated(0, 14), f"{scale:g} µV a row", c.muted)
            write(painter, box, band.title, band_colour(c, band.up))


def band_colour(c: Colours, up: bool) -> str:
    """Green for a reward band and orange for an inhibit. An arrow always says it too."""
    return c.series[2 if up else 1]
