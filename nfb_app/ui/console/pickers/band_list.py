"""A list of frequency bands that can be typed, added to and shortened."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.ui.widgets import button, column, holder, label, row, tip
from nfb_app.visits.site_and_bands import FINE_STEP, STEP, Hertz, band_text, shifted, typed_band


class _BandField(QLineEdit):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        sign = {Qt.Key.Key_Up: 1, Qt.Key.Key_Down: -1}.get(Qt.Key(event.key()))
        if sign is None:
            return super().keyPressEvent(event)
        fine = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        try:
            band = typed_band(self.text())
        except InputError:
            return super().keyPressEvent(event)
        self.setText(band_text(shifted(band, sign * (FINE_STEP if fine else STEP))))


class BandList(QWidget):
    edited = Signal()

    def __init__(self, title: str, bands: Sequence[Sequence[float]], most: int) -> None:
        """Makes the list. With `most` at 1, the one band can be changed but not removed."""
        super().__init__()
        self.fields: list[QLineEdit] = []
        self._title, self._most = title, most
        self._rows = column(gap=3)
        self._add = button("Add", self._add_empty, "quiet", f"{title}: add a band")
        self._add.setAccessibleName(f"{title}: add a band")
        self.setLayout(column(row(label(title), None, self._add, gap=0), self._rows, None, gap=2))
        self._add.setVisible(most > 1)
        for band in bands:
            self._append(band_text(band))

    def bands(self) -> list[Hertz]:
        """Reads the bands, passing over empty rows. Raises InputError for a row that is no band."""
        try:
            return [typed_band(field.text()) for field in self.fields if field.text().strip()]
        except InputError as error:
            raise InputError(f"{self._title.rstrip(' ↑↓')}: {error}") from None

    def _append(self, text: str) -> QLineEdit:
        field = _BandField(text, placeholderText="15-18")
        field.setAccessibleName(f"{self._title} band in Hz")
        tip(field, f"The up and down keys move it by {STEP:g} Hz, and with Shift by {FINE_STEP:g}.")
        field.textChanged.connect(self.edited)
        remove = button("✕", lambda: self._remove(field, line), "quiet", "Remove this band")
        remove.setAccessibleName("Remove this band")
        remove.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # by keys, emptying the row removes it
        line = holder(row((field, 1), label("Hz", "muted"), remove, gap=3))
        self._rows.addWidget(line)
        remove.setVisible(self._most > 1)
        if self.fields:
            self.setTabOrder(self.fields[-1], field)
        self.fields.append(field)
        self._add.setEnabled(len(self.fields) < self._most)
        return field

    def _add_empty(self) -> None:
        self._append("").setFocus()

    def _remove(self, field: QLineEdit, line: QWidget) -> None:
        self.fields.remove(field)
        line.hide()
        line.deleteLater()
        self._add.setEnabled(True)
        self.edited.emit()
