"""A participant's visits: a table, and a chart of how they have done."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.storage.sessions.catalog import ANONYMOUS, list_sessions
from nfb_app.storage.sessions.layout import Summary
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.background_jobs import BackgroundJob, in_background
from nfb_app.ui.plots.painting import CENTRE, RIGHT, Plot, colour, curve, pen, round_up, rule, write
from nfb_app.ui.theme import Colours
from nfb_app.ui.widgets import Table, card, column, combo, label, row

HEADINGS = ("Visit", "Date", "Protocol", "Status", "Length", "Level", "Artifacts", "Result")
_CHARTED = 60  # the latest visits


def when(time: str) -> str:
    return f"{datetime.fromisoformat(time):%Y-%m-%d %H:%M}"


def _hit_rate(summary: Summary) -> float | None:
    score = summary.score
    return score.hits / score.attempts if score and score.attempts else None


_MEASURES: dict[str, Callable[[Summary], float | None]] = {
    "Hits": _hit_rate,
    "Time in reward": lambda s: None if s.score else s.reward_share,
    "Level at the end": lambda s: s.level if s.trials else None,
    "Time lost to artifacts": lambda s: s.artifact_share,
}


@dataclass(frozen=True)
class Line:
    session: Session
    summary: Summary | None  # None if it cannot be read
    cells: tuple[str, ...]


def read_history(participant: str | None, progress: Progress) -> list[Line]:
    """The latest first."""
    lines = []
    for session in reversed(list_sessions(participant or ANONYMOUS)):
        progress(0.0)
        header = session.header
        name = header.protocol_name + " (simulated)" * header.stream.simulated
        first = (str(header.visit or ""), when(header.started), name)
        try:
            lines.append(Line(session, session.summary, first + _results(session)))
        except InputError as error:
            lines.append(Line(session, None, (*first, "damaged", "", "", "", str(error))))
    return lines


def _results(session: Session) -> tuple[str, ...]:
    summary, result = session.summary, "blinded" if session.blinded else ""
    if summary.score and (rate := _hit_rate(summary)) is not None:
        result = f"{rate:.0%} hits; chance bound {summary.score.chance_bound:.0%}"
    elif summary.reward_share is not None:
        result = f"{summary.reward_share:.0%} in reward"
    seconds = summary.duration
    return (
        summary.status,
        f"{seconds / 60:.0f} min" if seconds >= 60 else f"{seconds:.0f} s",
        f"{summary.level:g}" if summary.level is not None and summary.trials else "",
        "" if summary.artifact_share is None else f"{summary.artifact_share:.0%}",
        result,
    )


class Course(Plot):
    """One point a visit."""

    def __init__(self) -> None:
        super().__init__("Across visits")
        self.setMinimumHeight(110)
        self.points: Sequence[tuple[str, float]] = ()
        self.bounds: Sequence[float] = ()
        self._share = True

    def show_points(
        self, points: Sequence[tuple[str, float]], bounds: Sequence[float], share: bool
    ) -> None:
        self.points, self.bounds, self._share = points, bounds, share
        self.update()

    def draw(self, painter: QPainter, c: Colours, part: QRectF) -> None:
        if not self.points:
            return write(painter, QRectF(self.rect()), "Nothing to show yet.", c.muted, CENTRE)
        box = QRectF(44, 8, self.width() - 54, self.height() - 28)
        values = np.array([value for _, value in self.points])
        top = 1.0 if self._share else round_up(float(values.max()))
        bottom = -round_up(-float(values.min())) if values.min() < 0 else 0.0
        for share in (0, 0.5, 1):
            level, value = box.bottom() - share * box.height(), bottom + share * (top - bottom)
            rule(painter, box.left(), level, box.right(), level, c.tint(c.line, 0.7))
            words = f"{value:.0%}" if self._share else f"{value:g}"
            write(painter, QRectF(0, level - 8, 38, 16), words, c.muted, RIGHT)
        pitch = box.width() / max(len(values), 6)
        x = box.left() + (np.arange(len(values)) + 0.5) * pitch
        y = box.bottom() - (values - bottom) / (top - bottom) * box.height()
        for across, bound in zip(x, self.bounds, strict=False):
            level = box.bottom() - min(bound, 1.0) * box.height()
            ends = [across - pitch / 2, across + pitch / 2]
            curve(painter, ends, [level, level], pen(c.text, 1.2, dashed=True))
        curve(painter, x, y, pen(c.series[0], 2.0))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(colour(c.series[0]))
        every = 1 + int(44 / pitch)
        for index, (name, _) in enumerate(self.points):
            painter.setPen(pen(c.panel, 1.5))
            painter.drawEllipse(QPointF(x[index], y[index]), 4.5, 4.5)
            if index % every == 0:
                tick = QRectF(x[index] - 30, box.bottom() + 4, 60, 15)
                write(painter, tick, name, c.muted, CENTRE)


class History(QWidget):
    moved = Signal()  # see `session`

    def __init__(self) -> None:
        super().__init__()
        self.lines: Sequence[Line] = ()
        self.table, self.course = Table(HEADINGS, "No visits yet."), Course()
        self.table.setAccessibleName("Visits")
        self._title, self.measure = label(role="muted", wrap=True), combo({n: n for n in _MEASURES})
        self.measure.setAccessibleName("What the chart shows")
        self.measure.activated.connect(self._chart)
        self.table.moved.connect(self._on_move)
        top = row(label("Across visits", "heading"), (self._title, 1), self.measure, gap=12)
        self.setLayout(column((card(top, (self.course, 1)), 2), (self.table, 3)))
        self._job: BackgroundJob | None = None

    @property
    def session(self) -> Session | None:
        return None if self.table.chosen is None else self.lines[self.table.chosen].session

    def load(self, participant: str | None) -> None:
        self.clear()
        self.table.set_empty("Reading…")
        self._job = in_background(
            self, lambda p: read_history(participant, p), self._show, self.table.set_empty
        )

    def clear(self) -> None:
        if self._job is not None:
            self._job.cancel()
        self._show(())

    def _show(self, lines: Sequence[Line]) -> None:
        self.lines = lines
        self.table.set_empty("No visits yet.")
        self.table.show_rows([line.cells for line in lines], 0)

    def _alike(self) -> list[tuple[str, Summary]]:
        """Only visits with the chosen one's protocol compare, and never simulated with real."""
        if (chosen := self.session) is None:
            return []
        kind = chosen.header.protocol_name, chosen.header.stream.simulated
        alike = [
            (f"visit {line.cells[0]}" if line.cells[0] else line.cells[1][5:10], line.summary)
            for line in self.lines
            if line.summary is not None
            and (line.session.header.protocol_name, line.session.header.stream.simulated) == kind
        ]
        return alike[:_CHARTED][::-1]

    def _on_move(self) -> None:
        summaries, before = [summary for _, summary in self._alike()], self.measure.currentData()
        known = [n for n, read in _MEASURES.items() if any(read(s) is not None for s in summaries)]
        self.measure.clear()
        for name in known:
            self.measure.addItem(name, name)
        self.measure.setCurrentIndex(max(0, self.measure.findData(before)))
        self.measure.setVisible(bool(known))
        self._chart()
        self.moved.emit()

    def _chart(self) -> None:
        name = self.measure.currentData() or "Hits"
        found = [(at, s, v) for at, s in self._alike() if (v := _MEASURES[name](s)) is not None]
        bounds = [s.score.chance_bound for _, s, _ in found if s.score and name == "Hits"]
        points = [(at, value) for at, _, value in found]
        self.course.show_points(points, bounds, share=not name.startswith("Level"))
        protocol = "" if self.table.chosen is None else self.lines[self.table.chosen].cells[2]
        remark = " · dashed: the chance bound" if bounds else ""
        if name == "Time in reward":
            remark = " · depends on the thresholds, so it does not show learning by itself"
        self._title.setText(protocol + remark)
