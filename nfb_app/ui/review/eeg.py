"""A page of EEG with its annotations. Dragging over it chooses a stretch."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QRectF, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter

from nfb_app.dsp.filters import Filter, design
from nfb_app.eeg.recording import Annotation, Recording
from nfb_app.eeg.stream import Array
from nfb_app.ui.plots.painting import RIGHT, clock, colour, curve, pen, rule, write
from nfb_app.ui.plots.traces import HIGHPASS, LOWPASS
from nfb_app.ui.review.paged import MARGIN, PAGE, Paged
from nfb_app.ui.theme import Colours

_RUN_IN = 3.0  # seconds before a page in which the filter settles
_HEAD, _FOOT = 16, 16
_MOST_ANNOTATIONS = 60  # on a page


class EegPage(Paged):
    chose = Signal()  # `chosen` has changed

    def __init__(self, recording: Recording, mains: float | None) -> None:
        super().__init__("EEG")
        self.recording, self.annotations = recording, list(recording.annotations)
        self.columns: Sequence[int] = ()
        self.microvolts = 100.0
        self.chosen: tuple[float, float] | None = None
        self._sos = design(recording.rate, HIGHPASS, LOWPASS, mains)
        self._pressed = 0.0

    def choose(self, stretch: tuple[float, float] | None) -> None:
        self.chosen = stretch
        self.chose.emit()
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed = min(self.time_at(event), self.recording.duration)
        self.choose(None)
        super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        low, high = sorted((self._pressed, min(self.time_at(event), self.recording.duration)))
        self.choose((low, high) if (high - low) * self.per_second > 4 else None)

    def samples(self) -> tuple[Array, Array]:
        """The page's times, and its channels as filtered for the display."""
        rate = self.recording.rate
        first, stop = round(self.start * rate), round((self.start + PAGE) * rate)
        early = max(0, first - round(_RUN_IN * rate))
        raw = self.recording.read(early, stop)[:, self.columns]
        cuts = sorted(
            gap.sample - early for gap in self.recording.gaps if early < gap.sample < stop
        )
        pieces = [raw[a:b] for a, b in pairwise([0, *cuts, len(raw)])]
        filtered = np.concatenate([Filter(self._sos, raw.shape[1]).process(p) for p in pieces])
        filtered[~np.isfinite(raw)] = np.nan
        stride = max(1, int(rate // 250))
        shown = filtered[first - early :: stride]
        return (first + stride * np.arange(len(shown), dtype=np.float64)) / rate, shown

    def draw_page(self, painter: QPainter, c: Colours) -> None:
        height, stop = self.height() - _HEAD - _FOOT, self.start + PAGE
        seen = [
            a for a in self.annotations if a.onset < stop and a.onset + a.duration >= self.start
        ]
        for bad in (one for one in seen if one.is_bad):
            box = self.span(bad.onset, bad.onset + bad.duration, _HEAD, height)
            painter.fillRect(box, colour(c.tint(c.bad, 0.2)))
        for second in range(round(PAGE)):
            x = self.x_of(self.start + second)
            rule(painter, x, _HEAD, x, _HEAD + height, c.tint(c.line, 0.6))
            if second % 2 == 0:
                write(
                    painter,
                    QRectF(x, _HEAD + height, 60, _FOOT),
                    clock(self.start + second),
                    c.muted,
                )
        scale = f"{self.microvolts:g} µV a row"
        write(painter, QRectF(0, _HEAD + height, self.width(), _FOOT), scale, c.muted, RIGHT)
        self._draw_labels(painter, c, seen, height)
        times, values = self.samples()
        pitch = height / max(1, len(self.columns))
        x_values = MARGIN + (times - self.start) * self.per_second
        for row, column in enumerate(self.columns):
            middle = _HEAD + (row + 0.5) * pitch
            name = self.recording.channels[column].name
            write(painter, QRectF(4, middle - 8, MARGIN - 8, 16), name, c.text)
            swing = np.clip(values[:, row] / self.microvolts, -1.5, 1.5)
            curve(painter, x_values, middle - swing * pitch, pen(c.series[0]))

    def _draw_labels(
        self, painter: QPainter, c: Colours, seen: Sequence[Annotation], height: float
    ) -> None:
        rate, stop = self.recording.rate, self.start + PAGE
        labels = [(a.onset, a.text, c.bad if a.is_bad else c.muted) for a in seen]
        labels += [
            (gap.sample / rate, f"gap of {gap.duration:.3g} s", c.warning)
            for gap in self.recording.gaps
            if self.start <= gap.sample / rate < stop
        ]
        labels = sorted(labels)[:_MOST_ANNOTATIONS]
        ends = [*(self.x_of(onset) for onset, _, _ in labels[1:]), self.width()]
        for (onset, text, ink), end in zip(labels, ends, strict=False):
            x = self.x_of(onset)
            if onset >= self.start:
                rule(painter, x, 0, x, _HEAD + height, ink)
            write(
                painter, QRectF(x + 4, 0, max(0.0, end - x - 6), _HEAD), " ".join(text.split()), ink
            )

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        super().draw(painter, c, part)
        if self.chosen:
            shade = QColor(c.accent)
            shade.setAlpha(50)
            painter.fillRect(self.span(*self.chosen, _HEAD, self.height() - _HEAD - _FOOT), shade)
