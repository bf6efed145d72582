"""A list of frequency bands that can be typed, added to and shortened."""

import re
from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.ui.widgets import button, column, holder, label, row, tip

Hertz = tuple[float, float]
STEP, FINE_STEP = 0.5, 0.1  # in Hz, for one press of an arrow key, and with Shift

_NUMBER = r"(\d{1,4}(?:[.,]\d{1,4})?|\.\d{1,4})"
_BAND = re.compile(rf"{_NUMBER}(?:\s*(?:[-–—−]|to)\s*|,?\s+){_NUMBER}\s*(?:hz)?", re.IGNORECASE)


def typed_band(text: str) -> Hertz:
    """From text such as 12-15, 12 15 or 12,5 – 15,5 Hz."""
    if (match := _BAND.fullmatch(text.strip())) is None:
        raise InputError(f"'{text.strip()[:40]}' is not a band. Write its two edges, as 12-15.")
    low, high = (float(number.replace(",", ".")) for number in match.groups())
    if not 0 < low < high:
        raise InputError(f"A band runs upward from above 0 Hz, and {low:g}–{high:g} does not.")
    return low, high


def band_text(band: Sequence[float]) -> str:
    return f"{band[0]:g}–{band[1]:g}"


def shifted(band: Sequence[float], by: float) -> Hertz:
    """The band moved whole. It stays where it is if it would reach 0 Hz."""
    low, high = round(band[0] + by, 4), round(band[1] + by, 4)
    return (low, high) if low > 0 else (band[0], band[1])


class _BandField(QLineEdit):
    def keyPressEvent(self, event: QKeyEvent) -> None:
        sign = {Qt.Key.Key_Up: 1, Qt.Key.Key_Down: -1}.get(Qt.Key(event.key()))
        if sign is None or not _BAND.fullmatch(self.text().strip()):
            return super().keyPressEvent(event)
        fine = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        try:
            band = typed_band(self.text())
        except InputError:
            return
        self.setText(band_text(shifted(band, sign * (FINE_STEP if fine else STEP))))


class BandList(QWidget):
    edited = Signal()

    def __init__(self, title: str, bands: Sequence[Sequence[float]], most: int) -> None:
        """With `most` at 1 the one band can be changed, and not removed."""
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
        """Empty rows are passed over. Raises InputError for a row that is no band."""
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
