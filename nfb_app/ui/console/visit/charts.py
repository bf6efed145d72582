"""The spectrum, the trend and the timeline of a running session."""

import math
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter, QPixmap, QResizeEvent

from nfb_app.eeg.stream import Array
from nfb_app.engine.frame import Frame, Gauge
from nfb_app.engine.schedule import PlanStep
from nfb_app.ui.plots.painting import (
    CENTRE,
    RIGHT,
    Plot,
    colour,
    curve,
    figure,
    pen,
    round_up,
    rule,
    write,
)
from nfb_app.ui.theme import Colours

SPECTRUM_SECONDS = 2.0
_TOP_HZ = 45
_BINS = 240


class Spectrum(Plot):
    """Amplitude in µV peak, so that a sine of 10 µV reads 10."""

    def __init__(self, bands: Sequence[tuple[float, float, bool]]) -> None:
        """Each band is (low, high, whether it is trained up)."""
        super().__init__("Spectrum")
        self.setMinimumSize(160, 80)
        self._bands = bands
        self.hz: Array = np.empty(0)
        self.amplitude: Array = np.empty(0)
        self._top = 1.0

    def clear(self) -> None:
        self.hz = self.amplitude = np.empty(0)

    def take(self, samples: Array, rate: float) -> None:
        if not np.isfinite(samples).all():
            self.clear()
            return self.update()
        window, hz = np.hanning(len(samples)), np.fft.rfftfreq(len(samples), 1 / rate)
        shown = (hz >= 1) & (hz <= _TOP_HZ)
        new = np.abs(np.fft.rfft((samples - samples.mean()) * window))[shown] * 2 / window.sum()
        fresh = len(new) != len(self.amplitude)
        self.hz = np.asarray(hz[shown], dtype=np.float64)
        self.amplitude = new if fresh else 0.7 * self.amplitude + 0.3 * new
        peak = float(self.amplitude.max(initial=0))
        if not 0.3 * self._top < peak < self._top:
            self._top = round_up(max(1.1 * peak, 1.0))
        self.update()

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        box = QRectF(30, 7, self.width() - 38, self.height() - 25)
        per_hz = box.width() / _TOP_HZ
        for low, high, up in self._bands:
            band = QRectF(box.left() + low * per_hz, box.top(), (high - low) * per_hz, box.height())
            painter.fillRect(band & box, colour(c.tint(c.good if up else c.muted, 0.16)))
            if low < _TOP_HZ:
                arrow = QRectF(band.center().x() - 10, box.top(), 20, 14)
                write(painter, arrow, "↑" if up else "↓", c.muted, CENTRE)
        rule(painter, box.left(), box.bottom(), box.right(), box.bottom(), c.line)
        for hz in range(10, _TOP_HZ, 10):
            tick = QRectF(box.left() + hz * per_hz - 24, box.bottom() + 2, 48, 15)
            write(painter, tick, f"{hz} Hz" if hz == 40 else str(hz), c.muted, CENTRE)
        write(painter, QRectF(0, 0, 26, 14), f"{self._top:g}", c.muted, RIGHT)
        write(painter, QRectF(0, box.bottom() - 7, 26, 14), "0", c.muted, RIGHT)
        heights = box.bottom() - np.minimum(self.amplitude / self._top, 1) * box.height()
        curve(painter, box.left() + self.hz * per_hz, heights, pen(c.series[0]))


class Trend(Plot):
    """The whole session in a fixed number of bins, which merge in pairs when they are full."""

    def __init__(self) -> None:
        super().__init__("Trend")
        self.setMinimumSize(200, 80)
        self.shown = ""
        self.seconds = 0.5  # in a bin
        self._sums: dict[tuple[str, str], Array] = {}  # (sum, count) for each bin

    def take(self, frame: Frame, gauges: Sequence[Gauge]) -> None:
        while frame.time >= _BINS * self.seconds:
            self.seconds *= 2
            for sums in self._sums.values():
                sums[: _BINS // 2] = sums[0::2] + sums[1::2]
                sums[_BINS // 2 :] = 0
        place = int(frame.time / self.seconds)
        if frame.phase == "trial":
            self._count(("reward", ""), place, float(frame.shown.reward))
        if frame.phase != "paused":
            for gauge in gauges:
                self._count(("threshold", gauge.name), place, gauge.threshold)
                if not frame.shown.artifacts:
                    self._count(("value", gauge.name), place, gauge.value)

    def means(self, kind: str, name: str = "") -> Array:
        """For each bin; NaN where there is nothing."""
        sums = self._sums.get((kind, name), np.zeros((_BINS, 2)))
        return sums[:, 0] / np.where(sums[:, 1] > 0, sums[:, 1], np.nan)

    def _count(self, key: tuple[str, str], place: int, value: float | None) -> None:
        if value is not None:
            if key not in self._sums:
                self._sums[key] = np.zeros((_BINS, 2))
            sums = self._sums[key]
            sums[place, 0] += value
            sums[place, 1] += 1

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        box = QRectF(48, 7, self.width() - 54, self.height() - 47)
        x = box.left() + (np.arange(_BINS) + 0.5) * box.width() / _BINS
        lines = [self.means("value", self.shown), self.means("threshold", self.shown)]
        known = np.concatenate(lines)
        known = known[np.isfinite(known)]
        if len(known):
            low, high = float(known.min()), float(known.max())
            high = high if high > low else low + 1
            for values, ink in zip(
                lines, (pen(c.series[0]), pen(c.text, dashed=True)), strict=True
            ):
                curve(painter, x, box.bottom() - (values - low) / (high - low) * box.height(), ink)
            write(painter, QRectF(0, 0, 43, 14), figure(high), c.muted, RIGHT)
            write(painter, QRectF(0, box.bottom() - 10, 43, 14), figure(low), c.muted, RIGHT)
        lane = QRectF(box.left(), box.bottom() + 6, box.width(), 16)
        painter.fillRect(lane, colour(c.tint(c.line, 0.35)))
        ink_colour, width = colour(c.tint(c.good, 0.75)), box.width() / _BINS
        for left, share in zip(x.tolist(), self.means("reward").tolist(), strict=True):
            if share > 0:
                bar = QRectF(left - width / 2, lane.bottom() - 16 * share, width, 16 * share)
                painter.fillRect(bar, ink_colour)
        write(painter, QRectF(0, lane.top(), 45, 16), "reward", c.muted, RIGHT)
        minutes = round(_BINS * self.seconds / 60)
        step = max(1, minutes // 4)
        for minute in range(0, minutes, step):
            tick = QRectF(box.left() + box.width() * minute / minutes, lane.bottom() + 2, 60, 15)
            write(painter, tick, f"{minute} min", c.muted)


class Timeline(Plot):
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
        """By the plan: self-paced steps add to it, and games that end early take from it."""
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
