"""The live spectrum of one trace, and its spectrogram."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage, QPainter

from nfb_app.eeg.stream import Array
from nfb_app.ui.plots.painting import CENTRE, RIGHT, Plot, colour, curve, pen, round_up, rule, write
from nfb_app.ui.plots.traces import band_colour
from nfb_app.ui.theme import Colours

WINDOW_SECONDS = 2.0
EVERY_SECONDS = 0.25  # of signal, between two columns of the spectrogram
_TOP_HZ = 45
_SHOWN_SECONDS = 30
_DECADES = 1.5  # of amplitude, from the darkest colour to the brightest
# From weak to strong. The brightness only rises, so it also reads without colour vision.
_RAMP = ((16, 22, 48), (38, 70, 130), (32, 140, 150), (130, 200, 100), (252, 236, 110))

MarkedBand = tuple[float, float, bool]  # low and high in Hz, and whether it is trained up


def amplitudes(samples: Array, rate: float) -> tuple[Array, Array]:
    """Frequencies, and the amplitude at each in µV peak, so that a sine of 10 µV reads 10."""
    window, hz = np.hanning(len(samples)), np.fft.rfftfreq(len(samples), 1 / rate)
    shown = (hz >= 1) & (hz <= _TOP_HZ)
    spectrum = np.abs(np.fft.rfft((samples - samples.mean()) * window)) * 2 / window.sum()
    return np.asarray(hz[shown], dtype=np.float64), spectrum[shown]


class SpectrumPlot(Plot):
    def __init__(self) -> None:
        super().__init__("Spectrum")
        self.setMinimumSize(160, 80)
        self.bands: Sequence[MarkedBand] = ()
        self.hz: Array = np.empty(0)
        self.amplitude: Array = np.empty(0)
        self._top = 1.0

    def clear(self) -> None:
        self.hz = self.amplitude = np.empty(0)
        self.update()

    def take(self, hz: Array, amplitude: Array) -> None:
        if not np.isfinite(amplitude).all():
            return self.clear()
        fresh = len(amplitude) != len(self.amplitude)
        self.hz = hz
        self.amplitude = amplitude if fresh else 0.8 * self.amplitude + 0.2 * amplitude
        peak = float(self.amplitude.max(initial=0))
        if not 0.3 * self._top < peak < self._top:
            self._top = round_up(max(1.1 * peak, 1.0))
        self.update()

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        box = QRectF(30, 7, self.width() - 38, self.height() - 25)
        per_hz = box.width() / _TOP_HZ
        for low, high, up in self.bands:
            band = QRectF(box.left() + low * per_hz, box.top(), (high - low) * per_hz, box.height())
            painter.fillRect(band & box, colour(c.tint(band_colour(c, up), 0.16)))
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


class Spectrogram(Plot):
    """The last half minute, scrolling to the left. The trained bands are marked at its right."""

    def __init__(self) -> None:
        super().__init__("Spectrogram")
        self.setMinimumSize(160, 80)
        self.bands: Sequence[MarkedBand] = ()
        steps = np.linspace(0, len(_RAMP) - 1, 256)
        parts = [np.interp(steps, range(len(_RAMP)), part) for part in zip(*_RAMP, strict=True)]
        self._ramp = np.column_stack([*parts, np.full(256, 255)]).astype(np.uint8)
        self.clear()

    def clear(self) -> None:
        self.hz: Array = np.empty(0)
        self.columns: Array = np.empty((0, 0))  # (frequencies, times); NaN where there is nothing
        self._top = 1.0
        self.update()

    def take(self, hz: Array, amplitude: Array, count: int = 1) -> None:
        """Moves on by `count` columns. Those before this spectrum's window stay empty."""
        kept = round(_SHOWN_SECONDS / EVERY_SECONDS)
        if len(hz) != len(self.hz):
            self.columns = np.full((len(hz), kept), np.nan)
        covered = min(count, round(WINDOW_SECONDS / EVERY_SECONDS))
        new = [np.full(len(hz), np.nan)] * (min(count, kept) - covered) + [amplitude] * covered
        self.hz, self.columns = hz, np.column_stack([self.columns, *new])[:, -kept:]
        if len(known := self.columns[np.isfinite(self.columns)]):
            usual = float(np.percentile(known, 98))  # not the largest, which is a blink
            if not 0.3 * self._top < usual < 1.2 * self._top:
                self._top = round_up(max(usual, 0.1))
        self.update()

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        box = QRectF(24, 3, self.width() - 44, self.height() - 21)

        def height(hz: float) -> float:
            return box.bottom() - min(hz, _TOP_HZ) / _TOP_HZ * box.height()

        painter.fillRect(box, colour(c.tint(c.line, 0.35)))
        if self.columns.size:
            strength = 1 + np.log10(np.maximum(self.columns[::-1], 1e-9) / self._top) / _DECADES
            pixels = self._ramp[(255 * np.clip(np.nan_to_num(strength), 0, 1)).astype(np.intp)]
            pixels[np.isnan(strength)] = 0
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            top, bottom = height(float(self.hz[-1]) + 0.25), height(float(self.hz[0]) - 0.25)
            painter.drawImage(QRectF(box.left(), top, box.width(), bottom - top), _image(pixels))
        for hz in range(10, _TOP_HZ, 10):
            write(painter, QRectF(0, height(hz) - 7, 20, 14), str(hz), c.muted, RIGHT)
        write(painter, QRectF(0, box.bottom() - 12, 20, 14), "Hz", c.muted, RIGHT)
        for low, high, up in self.bands:
            mark = QRectF(box.right() + 2, height(high), 4, height(low) - height(high))
            painter.fillRect(mark, colour(band_colour(c, up)))
            arrow = QRectF(mark.right(), mark.center().y() - 7, 14, 14)
            write(painter, arrow, "↑" if up else "↓", band_colour(c, up), CENTRE)
        foot = QRectF(box.left(), box.bottom() + 2, box.width(), 15)
        write(painter, foot, f"−{_SHOWN_SECONDS} s", c.muted)
        write(painter, foot, "now", c.muted, RIGHT)
        key = QRectF(foot.center().x() - 35, foot.top() + 4, 60, 8)
        painter.drawImage(key, _image(self._ramp[None]))
        least = f"{self._top / 10**_DECADES:.1g}"
        write(painter, QRectF(key.left() - 44, foot.top(), 40, 15), least, c.muted, RIGHT)
        write(painter, QRectF(key.right() + 4, foot.top(), 70, 15), f"{self._top:g} µV", c.muted)


def _image(pixels: np.typing.NDArray[np.uint8]) -> QImage:
    rows, columns, _ = pixels.shape
    kind = QImage.Format.Format_RGBA8888_Premultiplied
    return QImage(pixels.tobytes(), columns, rows, kind).copy()
