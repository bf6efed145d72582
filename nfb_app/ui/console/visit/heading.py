"""Whose visit this is, with the marks that must never be missed."""

from PySide6.QtWidgets import QSizePolicy, QWidget

from nfb_app.live.visit import Visit
from nfb_app.schema.protocol.labels import describe_training
from nfb_app.ui.console.visit.participant_monitor import participant_sees
from nfb_app.ui.widgets import chip, label, row, tip


class VisitHeading(QWidget):
    def __init__(self, title: str = "") -> None:
        super().__init__()
        self._title, self._who = label(title, "title"), label(role="muted")
        self._who.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._simulated = chip("Simulated data", "warning")
        self._blinded = chip("Blinded", "info")
        self._sham = chip("Sham: a donor's feedback", "warning")
        chips = (self._sham, self._blinded, self._simulated)
        self.setLayout(row(self._title, (self._who, 1), *chips, gap=12))
        for each in chips:
            each.hide()

    def set_title(self, title: str) -> None:
        self._title.setText(title)

    def show_visit(self, visit: Visit, simulated: bool, number: int | None = None) -> None:
        number = number or visit.number
        parts = (visit.participant, visit.study, number and f"visit {number}", visit.protocol.name)
        trained = str(describe_training(visit.protocol)) if visit.permissions.sees_training else ""
        words = " · ".join(str(part) for part in (*parts, trained) if part)
        self._who.setText(words)
        tip(self._who, words)
        self._simulated.setVisible(simulated)
        self._blinded.setVisible(visit.blinded)
        self._sham.setVisible(visit.is_open_sham and not participant_sees(self))
