"""What the live traces cost when drawn by our own sweep, and by pyqtgraph.

`python -m benchmarks.traces`; it needs a display (xvfb-run -a). Both draw the same filtered sweep
of 8 s at the same size. pyqtgraph gets its fastest settings, with no antialiasing.
"""

import time

import numpy as np
import pyqtgraph as pg

from nfb_app.ui.plots.traces import SECONDS, Traces
from nfb_app.ui.theme import application

RATE, BLOCK, UPDATES = 250, 15, 200  # an update every 60 ms, as in the console


class Theirs(pg.PlotWidget):
    def __init__(self, rows):
        super().__init__(background="w", enableMenu=False)
        self.sweep = Traces()  # hidden: it only filters and keeps the samples
        self.sweep.configure(["Cz"] * rows, RATE, 50)
        self.setRange(xRange=(0, SECONDS), yRange=(-1, rows), disableAutoRange=True)
        self.curves = [pg.PlotCurveItem(pen=pg.mkPen("b"), antialias=False) for _ in range(rows)]
        for curve in self.curves:
            self.addItem(curve, ignoreBounds=True)
        self.times = np.arange(SECONDS * RATE) / RATE

    def add(self, block):
        self.sweep.add(block)
        for row, curve in enumerate(self.curves):
            values = row + np.nan_to_num(self.sweep._kept[:, row]) / 100
            curve.setData(self.times, values, skipFiniteCheck=True)


def ours(rows):
    traces = Traces()
    traces.configure(["Cz"] * rows, RATE, 50)
    return traces


def measure(app, widget, rows):
    """CPU for one update, and the 99th percentile of the time for which the GUI thread is busy."""
    noise = np.random.default_rng(0).normal(0, 15, ((UPDATES + 140) * BLOCK, rows))
    widget.resize(970, 300)
    widget.show()
    widget.add(noise[: 140 * BLOCK])
    for _ in range(20):
        app.processEvents()
        time.sleep(0.01)
    busy, cpu = [], time.process_time()
    for block in np.split(noise[140 * BLOCK :], UPDATES):
        began = time.perf_counter()
        widget.add(block)
        app.processEvents()
        app.processEvents()  # a scene asks for its paint one turn later
        busy.append(time.perf_counter() - began)
    cpu = (time.process_time() - cpu) / UPDATES
    widget.close()
    return f"{1e3 * cpu:.2f} ms of CPU an update, busy {1e3 * np.percentile(busy, 99):.1f} ms (p99)"


if __name__ == "__main__":
    app = application()
    for rows in (4, 12):
        for name, make in (("ours", ours), ("pyqtgraph", Theirs)):
            print(f"{rows} rows, {name}: {measure(app, make(rows), rows)}")
