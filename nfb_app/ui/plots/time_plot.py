"""Plots over time, drawn by pyqtgraph in the operator's look.

Import this module only when a plot is needed, since pyqtgraph takes a while to load.
"""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QBuffer, QEvent, QPoint, QPointF, Qt, Signal
from PySide6.QtWidgets import QLabel, QMenu, QSizePolicy, QVBoxLayout, QWidget

from nfb_app.eeg.files import staged
from nfb_app.ui.dialogs import Ask, as_path, free_path
from nfb_app.ui.plots.painting import clock, figure
from nfb_app.ui.theme import colours, events

# A number is a place in the theme's series. A word is a field of the theme, such as "muted".
Colour = int | str
TimeAxis = Literal["clock", "number", "date"]

_AXIS_WIDTH = 58  # pixels; the same for every panel, so that their time axes line up
_LEGEND_COLUMNS = 4
_LEGEND_ROW, _LEGEND_MARGIN = 20, 21  # pixels
_CLOCK_STEPS = (0.01, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)
_HINT = "Scroll to zoom, drag to move, double-click to see all, right-click to save a picture."


def shade(colour: Colour) -> str:
    theme = colours()
    if isinstance(colour, int):
        return theme.series[colour % len(theme.series)]
    return str(getattr(theme, colour))


class TimePlot(QWidget):
    """Panels above one another that share a time axis.

    The wheel zooms, dragging pans, and the values under the pointer are written in a corner.
    Panels are pyqtgraph PlotItems, so any of its items can be added to them.
    """

    clicked = Signal(float)  # the time under the pointer
    moved = Signal(float, float)  # the first and last time in view

    def __init__(self, name: str, axis: TimeAxis = "clock", axis_title: str = "") -> None:
        """`clock` shows seconds as 1:30, `number` whole numbers, and `date` POSIX times."""
        super().__init__()
        self.setAccessibleName(name)
        self.setAccessibleDescription(_HINT)
        self.panels: list[Any] = []
        self._axis, self._axis_title = axis, axis_title
        self._curves: list[tuple[Any, Any, str, str]] = []  # panel, curve, name, unit
        self._painters: dict[Any, Callable[[], object]] = {}  # each gives an item its colours
        self._ornaments: list[tuple[Any, Any]] = []
        self._spans: dict[Any, tuple[float, float]] = {}  # by panel, the values kept in view
        self.canvas = pg.GraphicsLayoutWidget()
        self.canvas.ci.setContentsMargins(2, 2, 8, 2)
        self.canvas.setAntialiasing(True)
        # Its own wish for 640 × 480 pixels would squeeze whatever shares a layout with it.
        self.canvas.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the arrow keys belong to the window
        self.canvas.scene().sigMouseMoved.connect(self._point)
        self.canvas.scene().sigMouseClicked.connect(self._click)
        self._font = self.font()
        self._font.setPixelSize(12)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.canvas)
        self.readout = QLabel(self, textFormat=Qt.TextFormat.PlainText)
        self.readout.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.readout.hide()
        events().changed.connect(self._restyle)
        self._restyle()

    def set_axis(self, axis: TimeAxis) -> None:
        """Changes the kind of time axis, for the panels that are added from here on."""
        self._axis = axis

    def add_panel(self, title: str = "", stretch: int = 1, legend: bool = False) -> Any:
        """A panel under the others. `title` stands beside its vertical axis."""
        bottom = pg.DateAxisItem() if self._axis == "date" else _TimeTicks(self._axis == "clock")
        panel = self.canvas.addPlot(
            len(self.panels), 0, axisItems={"bottom": bottom}, enableMenu=False
        )
        self.canvas.ci.layout.setRowStretchFactor(len(self.panels), stretch)
        panel.hideButtons()
        for side in ("left", "bottom"):
            panel.getAxis(side).setTickFont(self._font)
            panel.getAxis(side).label.setFont(self._font)
        panel.setMouseEnabled(x=True, y=False)
        panel.setAutoVisible(y=True)
        panel.showGrid(y=True, alpha=0.15)
        panel.getAxis("left").setWidth(_AXIS_WIDTH)
        panel.getAxis("left").setStyle(maxTickLevel=1)
        panel.getAxis("left").enableAutoSIPrefix(False)
        panel.setLabel("left", _escaped(title))
        if self._axis_title:
            panel.setLabel("bottom", _escaped(self._axis_title))
        if legend:
            panel.addLegend(offset=(6, 2), colCount=_LEGEND_COLUMNS, verSpacing=-6)
        panel.vb.sigResized.connect(self._fit_spans)
        if self.panels:
            self.panels[-1].getAxis("bottom").setStyle(showValues=False)
            self.panels[-1].getAxis("bottom").showLabel(False)
            panel.setXLink(self.panels[0])
        else:
            panel.sigXRangeChanged.connect(self._tell_range)
        self.panels.append(panel)
        self._paint(panel, lambda: _colour_panel(panel))
        return panel

    def add_line(
        self,
        panel: Any,
        x: ArrayLike,
        y: ArrayLike,
        name: str = "",
        colour: Colour = 0,
        *,
        unit: str = "",
        dashed: bool = False,
        dots: bool = False,
        width: int = 1,
        listed: bool = True,
    ) -> Any:
        """A curve that breaks where `y` is NaN. `x` must rise. Its `setData` replaces the points.

        Only curves with a `name` are in the readout, and in the legend unless not `listed`.
        """
        curve = panel.plot(
            np.asarray(x, np.float64),
            np.asarray(y, np.float64),
            name=_escaped(name) if name and listed else None,
            connect="finite",
            **({"symbol": "o", "symbolSize": 7, "antialias": True} if dots else {}),
        )
        style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine

        def paint() -> None:
            # Qt draws lines of one pixel many times faster, so only sparse curves are thicker.
            curve.setPen(pg.mkPen(shade(colour), width=2 if dots else width, style=style))
            if dots:
                curve.setSymbolPen(shade(colour))
                curve.setSymbolBrush(shade(colour))

        self._curves.append((panel, curve, name, unit))
        self._paint(curve, paint)
        return curve

    def add_marker(self, x: float, text: str = "", colour: Colour = "muted") -> list[Any]:
        """A vertical line through every panel, with `text` at its top. Returns the lines."""
        lines: list[Any] = []
        for panel in self.panels:
            line = pg.InfiniteLine(x)
            if text and not lines:
                line.label = pg.InfLineLabel(line, position=1.0, anchors=[(0, 0), (1, 0)])
                line.label.setFormat(text.replace("{", "{{").replace("}", "}}"))
            self._add_ornament(panel, line, lambda line=line: _colour_marker(line, colour))
            lines.append(line)
        return lines

    def add_stretches(
        self, panel: Any, stretches: Sequence[tuple[float, float]], colour: Colour
    ) -> None:
        """A faint ground behind each (start, stop)."""
        for stretch in stretches:
            region = pg.LinearRegionItem(stretch, movable=False, pen=pg.mkPen(None))
            region.setZValue(-10)
            self._add_ornament(panel, region, lambda r=region: r.setBrush(f"{shade(colour)}2c"))

    def clear(self) -> None:
        """Removes the curves, markers and stretches, and keeps the panels."""
        for panel, item, *_ in (*self._curves, *self._ornaments):
            panel.removeItem(item)
            del self._painters[item]
        self._curves, self._ornaments = [], []

    def remove_panels(self) -> None:
        self.clear()
        self._spans = {}
        for panel in self.panels:
            panel.setXLink(None)
            del self._painters[panel]
        self.canvas.clear()
        for panel in self.panels:
            panel.deleteLater()  # by Qt on this thread, and not by the garbage collector
        self.panels = []

    def show_range(self, start: float, stop: float) -> None:
        self.panels[0].setXRange(start, stop, padding=0)

    def start_at_zero(self, panel: Any, top: float | None = None) -> None:
        """Fixes the vertical axis so that it holds zero, every curve, and room for a legend."""
        values = [curve.getOriginalDataset()[1] for at, curve, *_ in self._curves if at is panel]
        known = np.concatenate([[0.0, top or 0.0], *(each for each in values if each is not None)])
        self._spans[panel] = float(np.nanmin(known)), float(np.nanmax(known))
        self._fit_spans()

    def _fit_spans(self, *_: object) -> None:
        """A legend's height is in pixels, so it takes a larger share of a lower panel."""
        for panel, (low, high) in self._spans.items():
            rows = math.ceil(len(panel.legend.items) / _LEGEND_COLUMNS) if panel.legend else 0
            pixels = _LEGEND_MARGIN + rows * _LEGEND_ROW if rows else 8
            share = min(0.65, pixels / max(panel.vb.height(), 1))
            whole = ((high - low) or 1.0) / (0.95 - share)
            panel.setYRange(low - 0.05 * whole, low + 0.95 * whole, padding=0)

    def show_all(self) -> None:
        for panel in self.panels:
            panel.enableAutoRange(x=True)

    def values_at(self, x: float, panel: Any = None) -> str:
        """The time and the value of each named curve at its point nearest to `x`."""
        found: dict[str, tuple[float, float, str]] = {}
        for home, curve, name, unit in self._curves:
            times, values = curve.getOriginalDataset()
            if name and panel in (None, home) and times is not None and len(times):
                at = int(np.abs(times - x).argmin())
                if name not in found or abs(times[at] - x) < found[name][0]:
                    text = f"{name} {figure(float(values[at]))} {unit}".strip()
                    found[name] = (abs(times[at] - x), float(times[at]), text)
        if not found:
            return self._time_text(x)
        distance, nearest, _ = min(found.values())
        # A curve that has no point at that time, such as one that ended earlier, is left out.
        texts = [text for far, _, text in found.values() if far <= distance + self._pixels(4)]
        return "   ".join([self._time_text(nearest), *texts])

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.hide()

    def _pixels(self, count: int) -> float:
        return float(count * self.panels[0].vb.viewPixelSize()[0])

    def _time_text(self, x: float) -> str:
        if self._axis == "date":
            return str(np.datetime64(round(x), "s").astype("datetime64[D]"))
        if self._axis == "number":
            return f"{self._axis_title} {x:.0f}".strip()
        return _fine_clock(x, 1)

    def _picture(self) -> bytes:
        buffer = QBuffer()
        self.canvas.grab().save(buffer, "PNG")
        return bytes(buffer.data().data())

    def _ask_to_save(self) -> None:
        picture = self._picture()
        ask = Ask(self, "Save the picture", verb="Save")
        ask.path("path", "File", "save", free_path("plot.png"), "Pictures (*.png)")
        ask.run(
            lambda answers, _: _write(as_path(answers["path"]).with_suffix(".png"), picture),
            lambda _: None,
        )

    def _panel_at(self, place: QPointF) -> Any:
        return next((p for p in self.panels if p.vb.sceneBoundingRect().contains(place)), None)

    def _point(self, place: QPointF) -> None:
        panel = self._panel_at(place)
        self.readout.setVisible(panel is not None)
        if panel is not None:
            self.readout.setText(self.values_at(panel.vb.mapSceneToView(place).x(), panel))
            self.readout.adjustSize()
            corner = self.canvas.mapFromScene(panel.vb.sceneBoundingRect().bottomRight())
            self.readout.move(corner - QPoint(self.readout.width() + 2, self.readout.height() + 2))

    def _click(self, event: Any) -> None:
        panel = self._panel_at(event.scenePos())
        if event.button() == Qt.MouseButton.RightButton:
            menu = QMenu(self)
            menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            menu.addAction("Show all", self.show_all)
            menu.addAction("Save the picture…", self._ask_to_save)
            menu.popup(event.screenPos().toPoint())
        elif event.double():
            self.show_all()
        elif panel is not None:
            self.clicked.emit(panel.vb.mapSceneToView(event.scenePos()).x())

    def _tell_range(self, _: object, limits: tuple[float, float]) -> None:
        self.moved.emit(*limits)

    def _add_ornament(self, panel: Any, item: Any, paint: Callable[..., object]) -> None:
        panel.addItem(item, ignoreBounds=True)
        self._ornaments.append((panel, item))
        self._paint(item, paint)

    def _paint(self, item: Any, paint: Callable[[], object]) -> None:
        self._painters[item] = paint
        paint()

    def _restyle(self) -> None:
        theme = colours()
        self.canvas.setBackground(theme.panel)
        self.readout.setStyleSheet(
            f"background: {theme.window}; color: {theme.text}; font-size: 12px; padding: 2px 6px"
        )
        for paint in self._painters.values():
            paint()


class _TimeTicks(pg.AxisItem):  # type: ignore[misc]
    """Ticks at round clock times, or at whole numbers."""

    def __init__(self, as_clock: bool) -> None:
        super().__init__("bottom")
        self._as_clock = as_clock
        self.enableAutoSIPrefix(False)

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        least = abs(high - low) * (70 if self._as_clock else 36) / max(pixels, 1)
        steps = _CLOCK_STEPS if self._as_clock else (1, 2, 5, 10, 20, 50, 100, 1000)
        return [(next((step for step in steps if step >= least), least), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if not self._as_clock:
            return [f"{value:.0f}" for value in values]
        digits = 0 if spacing >= 1 else 1 if spacing >= 0.1 else 2
        return [_fine_clock(value, digits) if value >= 0 else "" for value in values]


def _fine_clock(seconds: float, digits: int) -> str:
    whole, part = divmod(round(max(0.0, seconds) * 10**digits), 10**digits)
    return f"{clock(whole)}.{part:0{digits}}" if digits else clock(whole)


def _escaped(text: str) -> str:
    """pyqtgraph reads titles and legends as HTML, and users choose these names."""
    return text.replace("&", "&amp;").replace("<", "&lt;")


def _colour_panel(panel: Any) -> None:
    theme = colours()
    for side in ("left", "bottom"):
        panel.getAxis(side).setPen(theme.muted)
        panel.getAxis(side).setTextPen(theme.muted)
    if panel.legend is not None:
        panel.legend.setLabelTextColor(theme.text)
        for _, label in panel.legend.items:
            label.setText(label.text)  # a label takes a new colour only with its text


def _colour_marker(line: Any, colour: Colour) -> None:
    line.setPen(pg.mkPen(shade(colour), style=Qt.PenStyle.DashLine))
    if hasattr(line, "label"):
        line.label.setColor(shade(colour))


def _write(path: Path, picture: bytes) -> None:
    with staged(path) as file:
        file.write_bytes(picture)
