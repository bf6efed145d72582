"""A meter for each reward rule, with a threshold that moves by mouse or key."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QMouseEvent, QPainter

from nfb_app.engine.frame import Gauge
from nfb_app.schema.protocol.labels import rule_label
from nfb_app.schema.protocol.model import Protocol
from nfb_app.ui.console.amplitudes import as_shown
from nfb_app.ui.plots.painting import RIGHT, Plot, colour, figure, pen, write
from nfb_app.ui.theme import Colours

MODES = {
    "manual": "manual", "baseline": "baseline", "rolling": "rolling", "formula": "by protocol",
    "fixed": "by protocol",
}  # fmt: skip
_MEAN_SECONDS = 30.0
_KEY_STEP = 0.01  # of the scale
_GRIP = 14  # pixels on each side of the threshold


class Meter(Plot):
    moved = Signal(str, float)  # the rule and its new threshold
    opened = Signal(str)  # its settings are wanted
    chosen = Signal(str)

    def __init__(self, gauge: Gauge, protocol: Protocol, locked: bool) -> None:
        super().__init__(f"Meter of {gauge.name}")
        self.gauge, self.active = gauge, True
        self.movable = not locked and gauge.mode != "fixed"
        self.low, self.high = 0.0, 1.0
        feature = gauge.feature or gauge.name
        self._unit = protocol.features[feature].unit_label if feature in protocol.features else ""
        never_negative = feature in protocol.features and protocol.features[feature].never_negative
        self._lowest = 0.0 if never_negative else -math.inf  # of a threshold
        self.factor, self.unit = as_shown(self._unit)
        self.title = rule_label(protocol, gauge.name)
        self.current = False  # the arrow keys move its threshold
        self._memory = _MEAN_SECONDS / protocol.update
        self._seen, self._mean, self._spread, self._least = 0, 0.0, 0.0, 0.0
        self._asked: float | None = None  # until a Frame shows it
        self._dragging = False
        self._settling = 0.0  # clean Frames to wait for before the scale may change
        self.setFixedHeight(60)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        if self.movable:
            self.setToolTip("Drag the threshold, or use ← and →. Enter: more settings.")

    @property
    def threshold(self) -> float | None:
        return self.gauge.threshold if self._asked is None else self._asked

    def take(self, gauge: Gauge, clean: bool) -> None:
        """Every Frame's; `refresh` then draws."""
        self.gauge = gauge
        if gauge.threshold == self._asked and not self._dragging:
            self._asked = None
        if gauge.value is not None and clean:
            self._seen += 1
            weight = 1 / min(self._seen, self._memory)
            self._mean += weight * (gauge.value - self._mean)
            self._spread += weight * (abs(gauge.value - self._mean) - self._spread)
            self._least = min(self._least, gauge.value)

    def keep_scale(self, low: float, high: float) -> None:
        """Keeps the scale after a change, so that the threshold does not jump about."""
        self.low, self.high, self._settling = low, high, self._memory / 6

    def follow_preference(self) -> None:
        self.factor, self.unit = as_shown(self._unit)

    def nudge(self, steps: int) -> None:
        """Move the threshold by so many hundredths of the scale."""
        if self.movable and self.threshold is not None:
            self._ask(self.threshold + steps * _KEY_STEP * (self.high - self.low), send=True)

    def forget_move(self) -> None:
        self._asked = None

    def refresh(self, active: bool) -> None:
        self.active = active
        if self._seen and not self._dragging:
            self._rescale()
        self.update()

    def x_of(self, value: float) -> float:
        track, share = self._track(), (value - self.low) / (self.high - self.low)
        return track.left() + track.width() * min(1.0, max(0.0, share))

    def _track(self) -> QRectF:
        return QRectF(6, 24, self.width() - 12, 14)

    def _rescale(self) -> None:
        """Seldom, so that the threshold stands still."""
        reach = 5 * self._spread or abs(self._mean) or 1.0
        marks = [self._mean - reach, self._mean + reach]
        if (threshold := self.threshold) is not None:
            marks += [threshold - reach / 3, threshold + reach / 3]
        low, high = max(min(marks), 0.0) if self._least >= 0 else min(marks), max(marks)
        low = min(low, threshold) if threshold is not None else low
        off = max(abs(low - self.low), abs(high - self.high)) / (high - low)
        outside = threshold is not None and not self.low <= threshold <= self.high
        if outside or (off > 0.3 and self._seen > self._settling):
            self.low, self.high = low, high

    def _ask(self, value: float, send: bool) -> None:
        self._asked = float(f"{max(value, self._lowest):.5g}")
        self.update()
        if send:
            self.moved.emit(self.gauge.name, self._asked)

    def _at_grip(self, event: QMouseEvent) -> bool:
        if not self.movable or self.threshold is None:
            return False
        return abs(event.position().x() - self.x_of(self.threshold)) <= _GRIP

    def _value_at(self, event: QMouseEvent) -> float:
        track = self._track()
        share = min(1.0, max(0.0, (event.position().x() - track.left()) / track.width()))
        return self.low + share * (self.high - self.low)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """A click alone never moves a threshold."""
        self._dragging = self._at_grip(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        near = self._dragging or self._at_grip(event)
        self.setCursor(Qt.CursorShape.SizeHorCursor if near else Qt.CursorShape.ArrowCursor)
        if self._dragging:
            self._ask(self._value_at(event), send=False)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        dragged, self._dragging = self._dragging, False
        if dragged and self._asked is not None:
            self._ask(self._asked, send=True)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.movable:
            self.opened.emit(self.gauge.name)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.movable:
            self.opened.emit(self.gauge.name)
        else:
            super().keyPressEvent(event)

    def focusInEvent(self, event: QFocusEvent) -> None:
        self.chosen.emit(self.gauge.name)
        super().focusInEvent(event)

    def lines(self) -> Sequence[str]:
        """Gives the meter's words: top left, top right, bottom left, bottom right."""
        gauge, threshold = self.gauge, self.threshold
        mean = f"mean {self._figure(self._mean if self._seen else None)}"
        value = f"{self._figure(gauge.value if self.active else None)} {self.unit}".strip()
        if threshold is None:
            waiting = "" if gauge.mode == "fixed" else "no threshold yet"
            return self.title, value, " · ".join(filter(None, (mean, waiting))), ""
        mode = MODES["manual" if self._asked is not None else gauge.mode]
        limit = f"{'above' if gauge.above else 'below'} {self._figure(threshold)} · {mode}"
        share = "" if gauge.share is None else f"met {gauge.share:.0%}"
        return self.title, value, f"{mean} · {limit}", share

    def _figure(self, value: float | None) -> str:
        return figure(None if value is None else value * self.factor)

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        gauge, track, threshold = self.gauge, self._track(), self.threshold
        if self.current:
            painter.fillRect(self.rect(), colour(c.tint(c.accent, 0.1)))
        painter.fillRect(track, colour(c.tint(c.line, 0.55)))
        if threshold is not None:  # the side that earns
            x, zone = self.x_of(threshold), QRectF(track)
            zone.setLeft(x) if gauge.above else zone.setRight(x)
            painter.fillRect(zone, colour(c.tint(c.good, 0.28)))
        if gauge.value is not None and self.active and self._seen:
            ends = sorted((self.x_of(0.0), self.x_of(gauge.value)))
            bar = QRectF(ends[0], track.top() + 3, max(2, ends[1] - ends[0]), track.height() - 6)
            painter.fillRect(bar, colour(c.good if gauge.met else c.muted))
        if threshold is not None:
            painter.fillRect(QRectF(x - 1, track.top() - 3, 2, track.height() + 6), colour(c.text))
            if self.movable:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                painter.setPen(pen(c.text, 1.5))
                painter.setBrush(colour(c.panel))
                painter.drawEllipse(QPointF(x, track.center().y()), 4.5, 4.5)
        title, value, limit, share = self.lines()
        top, bottom = QRectF(6, 3, track.width(), 18), QRectF(6, 42, track.width(), 17)
        write(painter, top, value, c.muted, RIGHT)
        write(painter, bottom, limit, c.muted)
        top.setRight(top.right() - painter.fontMetrics().horizontalAdvance(value) - 6)
        font = self.font()
        font.setBold(True)
        painter.setFont(font)
        write(painter, top, title, c.text if self.active else c.muted)
        write(painter, bottom, share, c.text, RIGHT)
