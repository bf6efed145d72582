"""A plot along a recording, with a cursor. Only what comes into view is read."""

import math
from typing import Any

import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QResizeEvent

from nfb_app.eeg.errors import NfbError
from nfb_app.ui.plots.painting import clock
from nfb_app.ui.plots.time_plot import Colour, TimePlot, shade
from nfb_app.ui.theme import events
from nfb_app.ui.widgets import label, say

PAGE = 10.0  # seconds in view at first
MARGIN = 112  # pixels left of every plot, so that their time axes line up
_SHORTEST_VIEW = 0.2
_FINE_VIEW = (
    8.0  # seconds; in a shorter view the time under the pointer is given to the millisecond
)
_LOAD_AFTER_MS = 40  # so that a turn of the wheel reads once, and not at every notch


class RecordingPlot(TimePlot):
    """A subclass adds its panels, calls `begin`, and draws a stretch in `load`."""

    thins_curves = False  # to the peaks of each pixel, which needs evenly spaced points

    def __init__(self, name: str, duration: float) -> None:
        super().__init__(name)
        self.setMinimumSize(260, 70)
        self.canvas.setStyleSheet("font-size: 12px; border: none")
        self.duration, self.time = duration, 0.0
        self.view = (0.0, PAGE)  # the first and last time in view
        self.notice = label(role="muted", wrap=True)
        self.notice.setParent(self)
        self.notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.notice.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._loaded: tuple[float, float] | None = None
        self._cursors: list[Any] = []
        self._lines: dict[object, Any] = {}
        self._stale: set[object] = set()  # lines that still show the previous stretch
        self._soon = QTimer(self, singleShot=True, interval=_LOAD_AFTER_MS)
        self._soon.timeout.connect(self.refresh)
        events().changed.connect(self.redraw)

    def load(self, start: float, stop: float) -> tuple[float, float]:
        """Draw at least this stretch. Returns the stretch that need not be drawn again."""
        raise NotImplementedError

    def draw_line(
        self,
        key: object,
        panel: Any,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        colour: Colour = 0,
        unit: str = "",
        dashed: bool = False,
    ) -> None:
        """Moves the curve with this key to new points. Making curves anew would slow seeking."""
        self._stale.discard(key)
        if key in self._lines:
            self._lines[key].setData(x, y, connect="finite")
        else:
            self._lines[key] = self.add_line(panel, x, y, name, colour, unit=unit, dashed=dashed)
            self._lines[key].setDownsampling(auto=self.thins_curves, method="peak")

    def clear(self) -> None:
        """Removes the markers and stretches. The curves stay, for `draw_line` to use again."""
        curves, self._curves = self._curves, []
        super().clear()
        self._curves, self._stale = curves, set(self._lines)

    def begin(self) -> None:
        for panel in self.panels:
            end = PAGE * max(1, math.ceil(self.duration / PAGE))
            panel.getAxis("left").setWidth(MARGIN)
            panel.setLimits(xMin=0, xMax=end, minXRange=_SHORTEST_VIEW)
            self._cursors.append(cursor := pg.InfiniteLine(0))
            cursor.setZValue(50)
            panel.addItem(cursor, ignoreBounds=True)
        self.moved.connect(self._on_moved)
        self.show_range(*self.view)

    def follow(self, start: float, stop: float) -> None:
        """Connect another plot's `moved` to this, and their time axes stay together."""
        if not all(map(math.isclose, self.view, (start, stop))):
            self.show_range(start, stop)

    def go_to(self, time: float) -> None:
        """Move the cursor, and turn the page if it leaves the view."""
        self.time, (start, stop) = time, self.view
        if not start <= time <= stop:
            span = stop - start
            start = span * max(0, math.ceil(time / span) - 1)
            self.show_range(start, start + span)
        self.refresh()
        for cursor in self._cursors:
            cursor.setValue(time)

    def show_all(self) -> None:
        self.show_range(0, max(self.duration, PAGE))

    def redraw(self) -> None:
        self._loaded = None
        self.refresh()

    def refresh(self) -> None:
        self._soon.stop()
        start, stop = self.view
        if self._loaded and self._loaded[0] <= start and stop <= self._loaded[1]:
            return
        self.clear()
        say(self.notice, "")
        for cursor in self._cursors:
            cursor.setPen(pg.mkPen(shade("text"), width=2))
        try:
            self._loaded = self.load(start, stop)
        except (NfbError, OSError) as error:  # other stretches may be whole
            self._loaded = start, stop
            say(self.notice, str(error), "error")
        for key in self._stale:
            self._lines[key].setData([], [])
        # Left to the paint, fitting the axes to the new curves would call for a second one.
        self.canvas.scene().prepareForPaint()

    def _time_text(self, x: float) -> str:
        if self.view[1] - self.view[0] > _FINE_VIEW:
            return super()._time_text(x)
        seconds, thousandths = divmod(round(max(0.0, x) * 1000), 1000)
        return f"{clock(seconds)}.{thousandths:03}"

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.notice.setGeometry(self.rect())

    def _on_moved(self, start: float, stop: float) -> None:
        self.view = start, stop
        self._soon.start()
