"""One recording, from the review of its EEG to its map."""

from dataclasses import dataclass, replace
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QProgressBar, QTabWidget, QWidget

from nfb_app.analysis.brain_map import summary
from nfb_app.analysis.brain_map.comparing import map_both, read_earlier
from nfb_app.analysis.brain_map.mapping import BrainMap, known_age, make_map
from nfb_app.analysis.norms.recorded_reference import ReferenceNeeded
from nfb_app.analysis.norms.resting_eeg import RestingEeg, RestRequest, read_rest
from nfb_app.eeg.choices import REFERENCES, UNKNOWN, reference_in_words
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.schema.norms.library import load_norms, norm_names
from nfb_app.storage import preferences
from nfb_app.storage.participants.records import Records
from nfb_app.ui.background_jobs import BackgroundJob, in_background
from nfb_app.ui.console.maps.choosing import ask_earlier
from nfb_app.ui.console.maps.map_view import MapView
from nfb_app.ui.console.maps.rejections import Rejections
from nfb_app.ui.console.maps.saving import ask_to_save
from nfb_app.ui.console.pickers.participant import typed_age
from nfb_app.ui.widgets import add_tab, button, column, combo, label, row, say

_Earlier = tuple[Path, float | None, str]  # a recording, the age then, and its reference


@dataclass
class _Result:
    """What could be made of a map. If the norms do not fit, the EEG and the raw map remain."""

    eeg: RestingEeg
    made: BrainMap | None = None
    earlier: BrainMap | None = None
    problem: str = ""


def _make(
    records: Records, request: RestRequest, norms: str, age: str, before: _Earlier | None
) -> _Result | str:
    """A text if the reference must be chosen first."""
    try:
        result = _Result(read_rest(request))
    except ReferenceNeeded as question:
        return str(question)
    result.eeg.remember_reference()
    try:
        years = typed_age(age) or known_age(records, request.path)
        result.made = make_map(result.eeg, load_norms(norms) if norms else None, years)
        if before is not None:
            earlier = read_earlier(request, before[0], before[2])
            earlier.remember_reference()
            years = before[1] or known_age(records, before[0])
            result.made, result.earlier = map_both(result.made, earlier, years)
    except InputError as error:
        result.problem = str(error)
    if result.made is None:
        try:
            result.made = make_map(result.eeg, None, known_age(records, request.path))
        except InputError as error:
            result.problem = str(error)
    return result


class Workspace(QWidget):
    left = Signal()

    def __init__(
        self, records: Records, request: RestRequest, participant: str | None, age: float | None
    ) -> None:
        super().__init__()
        self._records = records
        self.request, self.participant = request, participant
        self.made: BrainMap | None = None
        self.earlier: BrainMap | None = None
        self._before: _Earlier | None = None
        self._job: BackgroundJob | None = None
        self._title, self.quality = label(request.path.name, "heading"), label()
        self.eyes = combo({"closed": "Eyes closed", "open": "Eyes open"}, request.eyes)
        choices = {"": "No norms"} | {name: f"Norms: {name}" for name in norm_names()}
        self.norms = combo(choices, preferences.recall("norms", ""))
        age = age or known_age(records, request.path)
        self.age = QLineEdit(f"{age:.1f}" if age else "", placeholderText="years")
        self.age.setFixedWidth(60)
        self.reference = combo({"": "Recorded against…"})
        for value in (*REFERENCES, UNKNOWN):
            self._choose_reference(value)
        self._choose_reference(request.reference)
        self.reference.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.reference.setAccessibleName("Recorded against")
        for field, name in ((self.eyes, "Eyes"), (self.norms, "Norms"), (self.age, "Age")):
            field.setAccessibleName(name)
        self.rejections, self.map, self.tabs = Rejections(), MapView(), QTabWidget()
        add_tab(self.tabs, "1  Review the EEG", self.rejections)
        add_tab(self.tabs, "2  Map", self.map)
        self.problem, self._busy = label(wrap=True), QProgressBar(textVisible=False, maximum=0)
        self._busy.setFixedWidth(120)
        self.compare = button("Compare with an earlier one…", self._ask_earlier)
        self.save = button("Save as PDF…", self._save, "primary")
        back = button("Back", self.left.emit)
        top = row(back, (self._title, 1), self.eyes, label("Age"), self.age, self.norms)
        self.tabs.setCornerWidget(self.reference)
        foot = row(self._busy, (self.quality, 1), self.compare, self.save)
        self.setLayout(column(top, self.problem, (self.tabs, 1), foot, margin=16))
        self.eyes.activated.connect(self.remake)
        self.reference.activated.connect(self.remake)
        self.norms.activated.connect(self._on_norms)
        self.age.editingFinished.connect(self._on_age)
        self.rejections.marked.connect(self.remake)
        self.rejections.sites_changed.connect(self._leave_out)
        self.problem.hide()
        self.reference.setVisible(bool(request.reference))
        self.remake()

    def remake(self) -> None:
        records = self._records
        eyes, reference = self.eyes.currentData(), self.reference.currentData()
        self.request = request = replace(self.request, eyes=eyes, reference=reference)
        norms, age, before = self.norms.currentData(), self.age.text(), self._before
        if self._job is not None:
            self._job.cancel()
        self.made = self.earlier = None
        self._set_busy(True)
        self.quality.setText("Cleaning and measuring…")

        def work(_: Progress) -> _Result | str:
            return _make(records, request, norms, age, before)

        self._job = in_background(self, work, self._show, self._fail)

    def compare_with(
        self, path: Path | None, age: float | None = None, reference: str = ""
    ) -> None:
        self._before = None if path is None else (path, age, reference)
        self.tabs.setCurrentIndex(1)
        self.remake()

    def _set_busy(self, busy: bool) -> None:
        self._busy.setVisible(busy)
        self.map.setEnabled(self.made is not None)
        self.save.setEnabled(self.made is not None)

    def _choose_reference(self, value: str) -> None:
        if self.reference.findData(value) < 0:
            self.reference.addItem(f"Recorded against {reference_in_words(value)}", value)
        self.reference.setCurrentIndex(self.reference.findData(value))

    def _show(self, result: _Result | str) -> None:
        if isinstance(result, str):
            self.reference.show()
            self.reference.setFocus()
            return self._fail(result)
        self.made, self.earlier = made, _ = result.made, result.earlier
        self._set_busy(False)
        say(self.problem, result.problem, "error")
        eeg = result.eeg
        stated = eeg.recording.channels[eeg.columns[0]].reference
        self.reference.setVisible(eeg.recorded != stated or bool(self.request.reference))
        self._choose_reference(eeg.recorded if eeg.recorded != stated else self.request.reference)
        self.rejections.show()
        self.rejections.show_eeg(result.eeg)
        self.map.setVisible(made is not None)
        self.quality.setText(summary.quality(made) if made else "")
        if made is not None:
            simulated = " (simulated)" * made.eeg.recording.info.simulated
            self._title.setText(summary.recording_name(made) + simulated)
            self.map.show_map(made, self.earlier)

    def _fail(self, text: str) -> None:
        """What is on screen belongs to other choices, so it must go."""
        self._set_busy(False)
        self.quality.clear()
        self.rejections.hide()
        self.map.hide()
        say(self.problem, text, "error")

    def _on_norms(self) -> None:
        preferences.remember("norms", self.norms.currentData())
        self.remake()

    def _on_age(self) -> None:
        if self.age.isModified():
            self.age.setModified(False)
            self.remake()

    def _leave_out(self, sites: tuple[str, ...]) -> None:
        self.request = replace(self.request, without=sites)
        self.remake()

    def _ask_earlier(self) -> None:
        ask_earlier(
            self,
            self._records,
            self.participant,
            self.request.path,
            self.request.eyes,
            self.compare_with,
        )

    def _save(self) -> None:
        if self.made is not None:
            ask_to_save(self, self.made, self.earlier)
