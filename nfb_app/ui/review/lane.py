"""One session's features, thresholds and reward beside the participant's screen."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter, QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from nfb_app.engine.frame import Feedback, Frame, Gauge
from nfb_app.storage.sessions.donor import is_sham
from nfb_app.storage.sessions.overview import overview
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.plots.painting import CENTRE, RIGHT, colour, curve, figure, pen, rule, write
from nfb_app.ui.review.paged import MARGIN, PAGE, Paged
from nfb_app.ui.screens.view import ScreenView
from nfb_app.ui.theme import Colours
from nfb_app.ui.widgets import card, column, label, row, tip

_MOST_ROWS = 4
_STRIP = 13


def _gauges(own: Feedback) -> Sequence[Gauge]:
    """Where no rule is at work: the control signal, or else the features."""
    if own.gauges:
        return own.gauges
    values = {"control": own.value} if own.value is not None else own.features
    return [Gauge(name, True, value) for name, value in values.items()]


class FeaturePage(Paged):
    def __init__(self, session: Session) -> None:
        super().__init__("Features and thresholds")
        self.session = session
        self._read: tuple[float, list[Frame]] = (math.nan, [])

    def frames(self) -> list[Frame]:
        """Those of this page."""
        if self._read[0] != self.start:
            rate = self.session.header.stream.rate
            first, last = round(self.start * rate), round((self.start + PAGE) * rate)
            self._read = self.start, list(self.session.frames(first, last + 1))
        return self._read[1]

    def draw_page(self, painter: QPainter, c: Colours) -> None:
        frames = self.frames()
        rows = [{gauge.name: gauge for gauge in _gauges(frame.own)} for frame in frames]
        counts = Counter(name for one in rows for name in one)
        names = [name for name, count in counts.items() if count > 1][:_MOST_ROWS]
        if not names:
            why = "Hidden while the study is blind" if self.session.blinded else "No features here"
            return write(painter, QRectF(self.rect()), why, c.muted, CENTRE)
        x = [self.x_of(frame.time) for frame in frames]
        height = (self.height() - 2 * _STRIP - 2) / len(names)
        for index, name in enumerate(names):
            box = QRectF(MARGIN, index * height + 3, self.width() - MARGIN, height - 6)
            self._draw_row(painter, c, box, name, x, [one.get(name) for one in rows])
        top = self.height() - 2 * _STRIP
        self._draw_strip(painter, c, top, "reward", c.good, (f for f in frames if f.own.reward))
        disturbed = (frame for frame in frames if frame.own.artifacts)
        self._draw_strip(painter, c, top + _STRIP, "artifact", c.warning, disturbed)

    def _draw_row(
        self, painter: QPainter, c: Colours, box: QRectF, name: str, x: list[float],
        gauges: Sequence[Gauge | None],
    ) -> None:  # fmt: skip
        lines = np.array([(g.value, g.threshold) if g else (None, None) for g in gauges], float).T
        arrows = {" ↑" if g.above else " ↓" for g in gauges if g and g.threshold is not None}
        title = QRectF(4, box.center().y() - 8, MARGIN - 8, 16)
        roomy = box.height() > 44
        write(painter, title, name.replace("_", " ") + min(arrows, default=""), c.text)
        rule(painter, box.left(), box.bottom() + 3, box.right(), box.bottom() + 3, c.line)
        if not np.isfinite(lines).any():
            return
        low, high = float(np.nanmin(lines)), float(np.nanmax(lines))
        for values, ink in zip(lines, (pen(c.series[0]), pen(c.text, dashed=True)), strict=True):
            curve(painter, x, box.bottom() - (values - low) / (high - low or 1) * box.height(), ink)
        for value, y in ((high, box.top() - 2), (low, box.bottom() - 12)) if roomy else ():
            write(painter, QRectF(0, y, MARGIN - 5, 14), figure(value), c.muted, RIGHT)

    def _draw_strip(
        self,
        painter: QPainter,
        c: Colours,
        top: float,
        name: str,
        ink: str,
        frames: Iterable[Frame],
    ) -> None:
        write(painter, QRectF(4, top, MARGIN - 8, _STRIP), name, c.muted)
        whole = self.span(self.start, self.start + PAGE, top + 2, _STRIP - 4)
        painter.fillRect(whole, colour(c.tint(c.line, 0.35)))
        for frame in frames:
            box = self.span(
                frame.time - self.session.protocol.update, frame.time, top + 2, _STRIP - 4
            )
            painter.fillRect(box.adjusted(-0.5, 0, 0.5, 0), colour(ink))


class Lane(QWidget):
    """With `stacked` the screen is above the plot, and else beside it."""

    def __init__(self, session: Session, title: str, stacked: bool = False) -> None:
        super().__init__()
        self.session, self.plot, self.screen_view = session, FeaturePage(session), ScreenView()
        self.frame: Frame | None = None
        self._stacked = stacked
        self.screen_view.configure(session.protocol.display, session.header.stream.simulated)
        view = self.screen_view
        self.destroyed.connect(view.stage.close)
        rows = [
            (name, text.removesuffix(" of the training time")) for name, text in overview(session)
        ]
        facts = [f"{name}: {text}" for name, text in rows[2:] if not stacked or name != "Level"]
        if is_sham(session):
            facts.insert(0, "Sham: the screen is a donor's, the curves are their own")
        self.facts, self.values = label(" · ".join(facts), "muted"), label(role="muted")
        tip(self.facts, self.facts.text())
        for text in (self.facts, self.values):
            text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        head = row(label(title, "heading"), (self.facts, 1), gap=12)
        plot = card(head, (self.plot, 1), self.values, gap=2, margin=8)
        self.setLayout(column((view, 1), (plot, 1)) if stacked else row((plot, 1), view))

    def go_to(self, time: float, jump: bool) -> None:
        self.plot.go_to(time)
        sample = round(time * self.session.header.stream.rate)
        earlier = [frame for frame in self.plot.frames() if frame.sample <= sample]
        self.frame = frame = earlier[-1] if earlier else self.session.frame_at(sample)
        self.screen_view.show_frame(
            frame or Frame(0, 0.0, "rest", 0, Feedback("blank"), remaining=0)
        )
        if jump:
            self.screen_view.settle()
        parts = []
        for gauge in _gauges(frame.own)[:_MOST_ROWS] if frame else ():
            limit = "" if gauge.threshold is None else f" (threshold {figure(gauge.threshold)})"
            parts.append(f"{gauge.name.replace('_', ' ')} {figure(gauge.value)}{limit}")
        self.values.setText(" · ".join(parts))

    def resizeEvent(self, event: QResizeEvent) -> None:
        if not self._stacked:
            self.screen_view.setFixedWidth(side_width(self.width()))


def side_width(whole: int) -> int:
    """Of the column at the right, so that every page's time axis lines up."""
    return max(300, min(whole // 4, 480))
