"""The EEG of a map with what was cut from it. The clinician can cut more, and leave sites out."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QMenu, QPushButton, QScrollBar, QWidget

from nfb_app.analysis.brain_map.mapping import session_at
from nfb_app.analysis.norms.resting_eeg import RestingEeg
from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.recording import Annotation
from nfb_app.storage.file_marks import file_marks, save_file_marks
from nfb_app.ui.background_jobs import show_error
from nfb_app.ui.plots.painting import clock
from nfb_app.ui.review.eeg import EegPlot
from nfb_app.ui.review.recording_plot import PAGE
from nfb_app.ui.widgets import RowsView, button, column, combo, holder, label, row

_OWN = "BAD by hand"
_SCALES = {str(size): f"{size} µV" for size in (30, 50, 70, 100, 150, 200, 300)}


class Rejections(QWidget):
    marked = Signal()  # the marks on disk have changed
    sites_changed = Signal(object)  # the sites to leave out

    def __init__(self) -> None:
        super().__init__()
        self.plot: EegPlot | None = None
        self._eeg: RestingEeg | None = None
        self._stretches: list[Annotation] = []
        self.table = RowsView(["At", "For", "Why"], "Nothing was rejected.")
        self.table.moved.connect(self._on_row)
        self.reject = button("Reject the chosen stretch", self._add_mark)
        self.restore = button("Remove this mark", self._remove_mark)
        self.sites = QPushButton("Sites in use  ")
        self.sites.setMenu(QMenu(self.sites))
        self._scale = combo(_SCALES, "70")
        self._scale.setAccessibleName("Microvolts between two traces")
        self._scale.activated.connect(self._redraw)
        self._bar = QScrollBar(Qt.Orientation.Horizontal)
        self._bar.setPageStep(round(PAGE))
        self._bar.setAccessibleName("Time")
        self._bar.valueChanged.connect(self._scroll)
        for key, action in (
            ("PgUp", QScrollBar.SliderAction.SliderPageStepSub),
            ("PgDown", QScrollBar.SliderAction.SliderPageStepAdd),
        ):
            QShortcut(QKeySequence(key), self, partial(self._bar.triggerAction, action))
        self._place = column()
        hint = label("Red is left out. Hold Shift and drag over the EEG to choose more.", "muted")
        tools = row((hint, 1), self._scale, self.sites, self.reject)
        side = holder(column((self.table, 1), self.restore))
        side.setFixedWidth(250)
        self.setLayout(row((column(tools, (self._place, 1), self._bar), 1), side, gap=12))

    def show_eeg(self, eeg: RestingEeg) -> None:
        before, self._eeg = self._eeg, eeg
        start, stop = eeg.first / eeg.rate, (eeg.first + len(eeg.wanted)) / eeg.rate
        notes = [a for a in eeg.recording.annotations if a.onset + a.duration >= start]
        bad = [note for note in notes if note.is_bad and note.onset < stop]
        self._stretches = sorted([*eeg.rejected, *bad], key=lambda note: note.onset)
        if self.plot is None or not before or before.request.path != eeg.request.path:
            self._new_plot(eeg)
        assert self.plot is not None
        self.plot.recording, self.plot.annotations = eeg.recording, [*notes, *eeg.rejected]
        self.plot.columns = eeg.columns
        self.plot.choose(None)
        self._bar.setRange(int(start), max(int(start), int(stop - PAGE) + 1))
        if not start - PAGE < self.plot.view[0] < stop:
            self.plot.show_range(start, start + PAGE)
        self._redraw()
        self.table.show_rows(
            [
                [clock(a.onset), f"{a.duration:.1f} s", a.text[3:].strip(" _") or "marked"]
                for a in self._stretches
            ]
        )
        self._list_sites(eeg)

    def _new_plot(self, eeg: RestingEeg) -> None:
        if self.plot is not None:
            self._place.removeWidget(self.plot)
            self.plot.deleteLater()
        self.plot = plot = EegPlot(eeg.recording, (), None)
        plot.chose.connect(lambda: self.reject.setEnabled(plot.chosen is not None))
        plot.moved.connect(self._follow)
        self._place.addWidget(plot, 1)
        # Rows that are five SDs apart seldom overlap.
        wanted = 5 * float(np.median(eeg.samples.std(axis=0)))
        nearest = min(_SCALES, key=lambda size: abs(float(size) - wanted))
        self._scale.setCurrentIndex(self._scale.findData(nearest))

    def _list_sites(self, eeg: RestingEeg) -> None:
        menu, without = self.sites.menu(), set(eeg.request.without)
        menu.clear()
        for site in (*eeg.sites, *eeg.left_out):
            why = eeg.left_out.get(site)
            action = menu.addAction(f"{site} ({why})" if why else site)
            action.setCheckable(True)
            action.setChecked(why is None)
            action.setEnabled(site in without if why else len(eeg.sites) > 1)
            others = tuple(sorted(without ^ {site}))
            action.triggered.connect(lambda _=False, others=others: self.sites_changed.emit(others))

    def _redraw(self) -> None:
        if self.plot is not None:
            self.plot.microvolts = float(self._scale.currentData())
            self.plot.redraw()

    def _scroll(self, second: int) -> None:
        if self.plot is not None:
            self.plot.show_range(second, second + self.plot.view[1] - self.plot.view[0])

    def _follow(self, start: float, _: float) -> None:
        self._bar.blockSignals(True)
        self._bar.setValue(round(start))
        self._bar.blockSignals(False)

    def _chosen(self) -> Annotation | None:
        return None if self.table.chosen is None else self._stretches[self.table.chosen]

    def _on_row(self) -> None:
        chosen = self._chosen()
        self.restore.setEnabled(chosen is not None and chosen in self._marks())
        if chosen is not None and self.plot is not None:
            start = max(0.0, chosen.onset - PAGE / 3)
            self.plot.show_range(start, start + PAGE)

    def _marks(self) -> Sequence[Annotation]:
        assert self._eeg is not None
        path = self._eeg.request.path
        session = session_at(path)
        return session.marks if session else file_marks(path, self._eeg.recording)

    def _add_mark(self) -> None:
        if self.plot is not None and self.plot.chosen is not None:
            start, stop = self.plot.chosen
            self.plot.choose(None)
            self._save([*self._marks(), Annotation(start, stop - start, _OWN)])

    def _remove_mark(self) -> None:
        self._save([mark for mark in self._marks() if mark != self._chosen()])

    def _save(self, marks: Sequence[Annotation]) -> None:
        """Saves the marks with the recording, so that its later maps and analyses use them too."""
        assert self._eeg is not None
        path = self._eeg.request.path
        try:
            if session := session_at(path):
                session.save_marks(marks)
            else:
                save_file_marks(path, self._eeg.recording, marks)
        except NfbError as error:
            show_error(self, str(error))
        self.marked.emit()
