"""A session's features with their thresholds, and when it earned reward or had artifacts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QFontMetrics

from nfb_app.engine.frame import Feedback, Frame
from nfb_app.storage.sessions.frame_table import feature_names
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.plots.painting import round_up
from nfb_app.ui.plots.time_plot import shade
from nfb_app.ui.review.recording_plot import MARGIN, RecordingPlot
from nfb_app.ui.widgets import say

_MOST_ROWS = 4
_CONTROL = "control signal"
_STRIPS = {"reward": "good", "artifact": "warning"}  # and their colours
_TITLE_WIDTH = MARGIN - 34  # the rest is for the numbers
_TICK_PIXELS = 15
_STRIPS_HEIGHT = 46  # pixels, with the time axis
_EARLIER = 1.0  # seconds read before the view, so that turning a page passes over no sound


def reading(own: Feedback, row: str) -> tuple[float | None, float | None]:
    """A row's value and threshold."""
    if gauge := next((gauge for gauge in own.gauges if gauge.name == row), None):
        return gauge.value, gauge.threshold
    return (own.value, own.target) if row == _CONTROL else (own.features.get(row), None)


class FeaturePlot(RecordingPlot):
    """A row for each reward rule. With no rules: the control signal and the first features."""

    def __init__(self, session: Session, duration: float) -> None:
        super().__init__("Features and thresholds", duration)
        self.session, self.segments = session, session.segments
        self.frames: list[Frame] = []  # of the view, and a little more
        self._rate = session.rate
        self.units: dict[str, str] = {}  # by row
        self._titles: list[tuple[Any, str]] = []
        font = QFont(self.font())
        font.setPixelSize(12)
        for row, title in self._choose_rows().items():
            axis = self.add_panel().getAxis("left")
            axis.tickSpacing = _sparse_ticks
            short = QFontMetrics(font).elidedText(title, Qt.TextElideMode.ElideMiddle, _TITLE_WIDTH)
            text = pg.TextItem(short, anchor=(0, 0.2))
            text.setFont(font)
            text.setParentItem(axis)
            self._titles.append((text, row))
        strips = self.add_panel(stretch=0)
        strips.showGrid(y=False)
        strips.setYRange(-1.5, 0.5, padding=0)
        strips.getAxis("left").setTicks([[(-row, name) for row, name in enumerate(_STRIPS)]])
        strips.getAxis("left").setStyle(hideOverlappingLabels=False)
        self._bars = [pg.BarGraphItem(x0=[], x1=[], y=0, height=0) for _ in _STRIPS]
        for bars in self._bars:
            strips.addItem(bars, ignoreBounds=True)
        if self.rows:
            strips.setFixedHeight(_STRIPS_HEIGHT)
        strips.showAxis("left", bool(self.rows))
        for panel in self.panels[:-1]:
            panel.hideAxis("bottom")
        self.canvas.ci.setSpacing(4)
        self.begin()

    @property
    def rows(self) -> list[str]:
        return [row for _, row in self._titles]

    def load(self, start: float, stop: float) -> tuple[float, float]:
        self.frames = []
        if not self.session.permissions.sees_results:
            say(self.notice, "Hidden while the study is blind")
        # Reading more than the view lets it be dragged at once, but would slow seeking down.
        spare = 0.0 if stop - start < 30 else (stop - start) / 2
        first, last = (round(t * self._rate) for t in (start - spare - _EARLIER, stop + spare))
        self.frames = frames = list(self.session.frames(max(0, first), last + 1))
        times = np.array([frame.time for frame in frames])
        changes = [segment.start / self._rate for segment in self.segments[1:]]
        breaks = np.searchsorted(times, changes, "right")  # no line joins two settings
        for panel, (text, row) in zip(self.panels, self._titles, strict=False):
            text.setColor(shade("text"))
            lines = np.array([reading(frame.own, row) for frame in frames], float).reshape(-1, 2)
            x, (values, limits) = np.insert(times, breaks, changes), lines.T
            x, unit = np.maximum.accumulate(x), self.units.get(row, "")
            self.draw_line(row, panel, x, np.insert(values, breaks, np.nan), row, unit=unit)
            if np.isfinite(limits).any():
                y = np.insert(limits, breaks, np.nan)
                self.draw_line(
                    (row, "threshold"), panel, x, y, "threshold", "text", unit=unit, dashed=True
                )
        states = ([f.own.reward for f in frames], [bool(f.own.artifacts) for f in frames])
        for place, (colour, on) in enumerate(zip(_STRIPS.values(), states, strict=True)):
            self._draw_strip(place, colour, times, on)
        for time in changes:
            self.add_marker(time, colour="accent")
        return start - spare, stop + spare

    def _draw_strip(self, place: int, colour: str, times: Any, on: Sequence[bool]) -> None:
        edges = np.flatnonzero(np.diff(np.array([False, *on, False], dtype=np.int8)))
        # A Frame tells of the update that ends with it.
        starts, stops = times[edges[::2]] - self.session.protocol.update, times[edges[1::2] - 1]
        look = {"brush": shade(colour), "pen": pg.mkPen(None)}
        self._bars[place].setOpts(x0=starts, x1=stops, y=-place, height=0.7, **look)

    def _choose_rows(self) -> dict[str, str]:
        """Chooses the rows to plot, as their titles by name."""
        if not self.session.permissions.sees_results:
            return {}
        titles: dict[str, str] = {}
        for protocol in (segment.protocol for segment in self.segments):
            self.units |= {name: feature.unit_label for name, feature in protocol.features.items()}
            for rule in protocol.reward:
                self.units[rule.label] = self.units.get(rule.feature, "")
                titles[rule.label] = f"{rule.label} {'↓' if rule.above is None else '↑'}"
        if not titles:
            trains = any(phase == "trial" for _, phase, _ in self.session.protocol.periods())
            titles = {name: name for name in [_CONTROL] * trains + feature_names(self.session)}
        return {row: title.replace("_", " ") for row, title in list(titles.items())[:_MOST_ROWS]}


def _sparse_ticks(low: float, high: float, pixels: float) -> list[tuple[float, float]]:
    """Rows are low, and pyqtgraph's own numbers would lie on top of one another."""
    return [(round_up(abs(high - low) * _TICK_PIXELS / max(pixels, 1)), 0)]
