"""The EEG with its annotations. Dragging over it with Shift held chooses a stretch."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from nfb_app.dsp.filters import Filter, design
from nfb_app.eeg.recording import Annotation, Recording
from nfb_app.eeg.stream import Array
from nfb_app.storage.sessions.segments import Segment
from nfb_app.ui.plots.painting import figure
from nfb_app.ui.plots.time_plot import shade
from nfb_app.ui.plots.traces import HIGHPASS, LOWPASS
from nfb_app.ui.review.recording_plot import RecordingPlot
from nfb_app.ui.widgets import say

_RUN_IN = 3.0  # seconds before the view in which the filter settles
_LONGEST_VIEW = 180.0  # seconds
_DRAWN_RATE = 250  # at least
_REACH = 1.5  # rows that a trace may swing from its own line
_MOST_ANNOTATIONS = 60  # in view
_LETTER_PIXELS = 7
_VALUES_A_LINE = 10


class EegPlot(RecordingPlot):
    chose = Signal()  # `chosen` has changed
    thins_curves = True

    def __init__(
        self, recording: Recording, annotations: Sequence[Annotation], mains: float | None
    ) -> None:
        super().__init__("EEG", recording.duration)
        self.recording, self.annotations = recording, annotations
        self.segments: Sequence[Segment] = ()  # a session's, in which electrodes may have moved
        self.columns: Sequence[int] = ()
        self.microvolts = 100.0  # from one row to the next
        self.chosen: tuple[float, float] | None = None
        self._sos = design(recording.rate, HIGHPASS, LOWPASS, mains)
        self._shown: tuple[Array, Array] = np.empty(0), np.empty((0, 0))
        self._named: list[str] | None = None  # the rows, as the axis names them
        self._panel = panel = self.add_panel()
        panel.showGrid(x=True, y=False, alpha=0.15)
        self._region = pg.LinearRegionItem(movable=False, pen=pg.mkPen(None))
        self._region.hide()
        panel.addItem(self._region, ignoreBounds=True)
        self._pan, panel.vb.mouseDragEvent = panel.vb.mouseDragEvent, self._drag
        self.clicked.connect(lambda: self.choose(None))
        self.begin()

    def choose(self, stretch: tuple[float, float] | None) -> None:
        self.chosen = stretch
        self._region.setVisible(stretch is not None)
        if stretch is not None:
            self._region.setBrush(f"{shade('accent')}40")
            self._region.setRegion(stretch)
        self.chose.emit()

    def samples(self, start: float, stop: float) -> tuple[Array, Array]:
        """The times, and the chosen channels as filtered for the display."""
        rate = self.recording.rate
        first, last = math.floor(start * rate), math.ceil(stop * rate) + 1
        early = max(0, first - round(_RUN_IN * rate))
        blocks = [block[:, self.columns] for block in self.recording.blocks(early, last)]
        raw = np.concatenate([np.empty((0, len(self.columns))), *blocks])
        cuts = [gap.sample - early for gap in self.recording.gaps if early < gap.sample < last]
        pieces = [raw[a:b] for a, b in pairwise([0, *sorted(cuts), len(raw)])]
        filtered = np.concatenate([Filter(self._sos, raw.shape[1]).process(p) for p in pieces])
        filtered[~np.isfinite(raw)] = np.nan
        stride = max(1, int(rate // _DRAWN_RATE))
        shown = filtered[first - early :: stride]
        return (first + stride * np.arange(len(shown), dtype=np.float64)) / rate, shown

    def names(self, start: float, stop: float) -> list[str]:
        """Names the chosen channels in a stretch, such as `C4→T4` for one that was moved in it."""
        rate = self.recording.rate
        streams = [
            s.stream for s in self.segments if s.start <= stop * rate and start * rate < s.stop
        ]
        return [
            "→".join(
                dict.fromkeys(s.channels[column].name for s in streams or [self.recording.info])
            )
            for column in self.columns
        ]

    def load(self, start: float, stop: float) -> tuple[float, float]:
        panel, rows = self._panel, len(self.columns)
        names = self.names(start, stop)
        if names != self._named:
            self._named = names
            panel.getAxis("left").setTicks([[(-row, name[:14]) for row, name in enumerate(names)]])
            panel.setYRange(0.3 - max(rows, 1), 0.5 + 0.1 * rows, padding=0)
        self._shown = np.empty(0), np.empty((0, rows))
        self._annotate(start, stop)
        if stop - start > _LONGEST_VIEW:
            say(self.notice, f"Zoom in to {_LONGEST_VIEW / 60:g} minutes or less to see the EEG.")
            return start, start
        self._shown = times, values = self.samples(start, stop)
        for row in range(rows):
            swing = np.clip(values[:, row] / self.microvolts, -_REACH, _REACH)
            self.draw_line(row, panel, times, swing - row)
        return start, stop

    def values_at(self, x: float, panel: Any = None) -> str:
        (times, values), texts = self._shown, [super().values_at(x)]
        if len(times) and times[0] <= x <= times[-1]:
            nearest = values[np.abs(times - x).argmin()]
            names = self.names(x, x)
            texts += [f"{name} {figure(value)}" for name, value in zip(names, nearest, strict=True)]
            texts[-1] += " µV"
        lines = (texts[at : at + _VALUES_A_LINE] for at in range(0, len(texts), _VALUES_A_LINE))
        return "\n".join("   ".join(line) for line in lines)

    def _annotate(self, start: float, stop: float) -> None:
        seen = [a for a in self.annotations if a.onset < stop and a.onset + a.duration >= start]
        bad = [(a.onset, a.onset + a.duration) for a in seen if a.is_bad]
        self.add_stretches(self._panel, bad[: 4 * _MOST_ANNOTATIONS], "bad")
        # What began before the view is named at its left edge.
        labels = [(max(a.onset, start), a.text.removeprefix("change: "), _ink(a)) for a in seen]
        labels += [
            (time, f"gap of {gap.duration:.3g} s", "warning")
            for gap in self.recording.gaps
            if start <= (time := gap.sample / self.recording.rate) < stop
        ]
        labels = sorted(labels)[:: math.ceil(len(labels) / _MOST_ANNOTATIONS) or 1]
        letters = max(self.width(), 800) / _LETTER_PIXELS / (stop - start)  # in a second
        ends = [*(onset for onset, _, _ in labels[1:]), stop]
        for (onset, text, ink), end in zip(labels, ends, strict=False):
            words, room = " ".join(text.split()), int((end - onset) * letters)
            short = words if len(words) <= room else f"{words[: room - 1]}…" * (room > 3)
            (line,) = self.add_marker(onset, short, ink)
            if short:
                line.label.anchors = [(0, 0), (0, 0)]  # to the right of its line, where it belongs
                line.label.setAnchor((0, 0))

    def _drag(self, event: Any, axis: int | None = None) -> None:
        if not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._pan(event, axis)
            return
        event.accept()
        places = (event.buttonDownScenePos(), event.scenePos())
        low, high = sorted(self._panel.vb.mapSceneToView(place).x() for place in places)
        self.choose((min(max(low, 0.0), self.duration), min(max(high, 0.0), self.duration)))


def _ink(note: Annotation) -> str:
    return "bad" if note.is_bad else "accent" if note.text.startswith("change: ") else "muted"
