"""One visit in full: what was trained, each period's figures, the changes, notes and symptoms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QWidget

from nfb_app.eeg.progress import Progress
from nfb_app.schema.quantities import format_duration
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.visits import Remark, remarks_in, trained_in
from nfb_app.storage.sessions.band_figures import Band, Stretch, has_periods, stretches_of
from nfb_app.storage.sessions.overview import overview
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.background_jobs import in_background
from nfb_app.ui.console.amplitudes import as_shown
from nfb_app.ui.console.records.symptoms import SymptomRatings
from nfb_app.ui.console.visit.readouts import has_levels
from nfb_app.ui.plots.painting import clock, figure
from nfb_app.ui.plots.time_plot import TimePlot
from nfb_app.ui.widgets import RowsView, button, card, column, holder, label, row, scrolling

HEADINGS = ("", "Length", "Reward", "Site and band", "Mean", "Threshold", "Met")
_COLOURS = (2, 1, 3, 0, 4, 5)  # green first, as for the reward band while training
_CAPTION = "Mean of each band. A dashed line marks a change; the names are those at the end."


@dataclass(frozen=True)
class _Read:
    facts: list[tuple[str, str]]
    stretches: list[Stretch]
    remarks: list[Remark]
    notes: list[str]  # those written afterwards


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.0%}"


class VisitDetails(QWidget):
    rated = Signal()

    def __init__(self, records: Records, session: Session) -> None:
        super().__init__()
        self._records = records
        self.table, self.plot = RowsView(HEADINGS, "Reading…"), TimePlot("This visit")
        self.table.setAccessibleName("Figures of each period")
        self.table.verticalHeader().setDefaultSectionSize(26)
        self.table.widest_column = 340
        self._facts = column(gap=10)
        facts = card((scrolling(holder(column(self._facts, None))), 1), margin=14)
        facts.setFixedWidth(350)
        self._chart = card(label(_CAPTION, "muted"), (self.plot, 1), gap=0, margin=8)
        self._chart.setMinimumHeight(150)
        figures = column((self._chart, 2), (self.table, 3))
        self.symptoms: SymptomRatings | None = None
        # A study asks its own questions, the same of everybody.
        if session.header.participant and not session.header.study:
            self.symptoms = SymptomRatings(records, session.header)
            self.symptoms.changed.connect(self.rated)
            figures.addWidget(card(self.symptoms, margin=10))
        self.setLayout(row(facts, (figures, 1), gap=12))
        self._blinded = session.blinded
        in_background(self, lambda p: _read(records, session, p), self._show, self.table.set_empty)

    def add_fact(self, name: str, text: str, role: str = "") -> None:
        value = label(text, role, wrap=True)
        self._facts.addLayout(column(label(name, "muted"), value, gap=1))

    def _show(self, read: _Read) -> None:
        for name, text in read.facts:
            self.add_fact(name, text[:1].upper() + text[1:], "heading")
        for remark in read.remarks:
            self.add_fact(f"{remark.kind.capitalize()} at {clock(remark.seconds)}", remark.text)
        for text in read.notes:
            self.add_fact("Note", text)
        hidden = "The figures are hidden until the study is unblinded."
        self.table.set_empty(hidden if self._blinded else "Nothing was trained in this visit.")
        self.table.show_rows([cells for each in read.stretches for cells in _rows(each)])
        self._draw(read.stretches, read.remarks)

    def _draw(self, stretches: Sequence[Stretch], remarks: Sequence[Remark]) -> None:
        """A level line for each band in each stretch. No line passes from one band to another."""
        points: dict[Band, list[tuple[float, float]]] = {}
        colours: dict[Band, int] = {}  # a band that is moved keeps its colour
        for stretch in stretches:
            for place, each in enumerate(stretch.bands):
                colours.setdefault(each.band, _COLOURS[place % len(_COLOURS)])
            for each in (each for each in stretch.bands if each.mean is not None):
                # Many points, so that the pointer finds the band anywhere along its line.
                level = [(x, each.mean or 0.0) for x in np.linspace(stretch.start, stretch.stop)]
                points.setdefault(each.band, []).extend([*level, (stretch.stop, np.nan)])
        self._chart.setVisible(bool(points))
        if not points:
            return
        first = next(iter(points)).unit
        factor, unit = as_shown(first)
        panel = self.plot.add_panel(unit, legend=True)
        last = [each.band for each in stretches[-1].bands]
        self.plot.add_stretches(panel, [(s.start, s.stop) for s in stretches if s.training], "line")
        for band, line in points.items():
            if band.unit == first:
                x, y = np.array(line).T
                name, colour = str(band), colours[band]
                self.plot.add_line(panel, x, y * factor, name, colour, width=3, listed=band in last)
        self.plot.start_at_zero(panel)
        for remark in remarks:
            if remark.kind == "change":
                self.plot.add_marker(remark.seconds)


def show_details(parent: QWidget, records: Records, session: Session) -> QDialog:
    """The summary of an earlier visit, in a window of its own."""
    header, dialog = session.header, QDialog(parent.window())
    title = f"Visit {header.visit} of {header.participant}" if header.participant else "A try-out"
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    top = row(label(title, "title"), None, button("Close", dialog.accept, "primary"))
    dialog.setLayout(column(top, (VisitDetails(records, session), 1), margin=16))
    dialog.resize(parent.window().size() * 0.92)
    dialog.open()
    return dialog


def _read(records: Records, session: Session, progress: Progress) -> _Read:
    header, protocol, trained = session.header, session.protocol, trained_in(session)
    facts = overview(session, periods=has_periods(protocol), level=has_levels(protocol))
    if len(trained) > 1:
        facts[:0] = [("Began with", trained[0]), ("Ended with", trained[-1])]
    elif trained:
        facts[:0] = [("Trained", trained[0])]
    if session.blinded:
        facts.append(("Results", "hidden until the study is unblinded"))
    notes = records.notes(header.participant) if header.participant else []
    own = [n.text for n in notes if n.visit_id == header.id]
    return _Read(facts, stretches_of(session, progress), remarks_in(session), own)


def _rows(stretch: Stretch) -> list[tuple[str, ...]]:
    reward = percent(stretch.reward_share) if stretch.training else ""
    first = (stretch.name, format_duration(round(stretch.seconds)), reward)
    rows: list[tuple[str, ...]] = []
    for each in stretch.bands:
        factor, unit = as_shown(each.band.unit)
        mean, threshold = (
            "–" if value is None else f"{figure(value * factor)} {unit}".strip()
            for value in (each.mean, each.threshold)
        )
        judged = (threshold, percent(each.share)) if stretch.training else ("", "")
        rows.append((*first, str(each.band), mean, *judged))
        first = ("", "", "")
    return rows or [(*first, "", "", "", "")]
