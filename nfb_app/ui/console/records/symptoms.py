"""Rating a participant's symptoms at a visit: one click, or one key, for each."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget

from nfb_app.eeg.errors import NfbError
from nfb_app.storage.participants import symptoms
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.layout import Header
from nfb_app.ui.dialogs import Ask
from nfb_app.ui.theme import restyle
from nfb_app.ui.widgets import button, column, holder, label, row, say, tip

_EXAMPLES = ("Such as: falling asleep", "Such as: headache")


class Scale(QWidget):
    """The numbers 0 to 10. A click on the chosen one takes the rating back."""

    rated = Signal(object)  # a number, or None

    def __init__(self, name: str, value: int | None, before: int | None) -> None:
        super().__init__()
        self.value = value
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._name = label(name)
        self._name.setMinimumWidth(60)
        tip(self, f"{name}. Keys: 0 to 9, and X for 10.")
        self.buttons = [
            button(str(number), lambda number=number: self._choose(number), "tight")  # type: ignore[misc]
            for number in range(symptoms.WORST + 1)
        ]
        for number, each in enumerate(self.buttons):
            each.setCheckable(True)
            each.setChecked(number == value)
            each.setFixedWidth(34)
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        last = label("" if before is None else f"last time {before}", "muted")
        last.setFixedWidth(92)
        self.setLayout(row((self._name, 1), row(*self.buttons, gap=3), last))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if len(key := event.text().lower()) == 1 and key in "0123456789x":
            self._set("0123456789x".index(key))
            self.focusNextChild()
        else:
            super().keyPressEvent(event)

    def focusInEvent(self, event: object) -> None:
        restyle(self._name, tone="info")

    def focusOutEvent(self, event: object) -> None:
        restyle(self._name, tone="")

    def _choose(self, number: int) -> None:
        self._set(None if number == self.value else number)

    def _set(self, value: int | None) -> None:
        self.value = value
        for number, each in enumerate(self.buttons):
            each.setChecked(number == value)
        self.rated.emit(value)


class SymptomRatings(QWidget):
    """Each rating is stored as it is given."""

    changed = Signal()

    def __init__(self, records: Records, visit: Header) -> None:
        super().__init__()
        self._records = records
        assert visit.participant is not None
        self._person, self._visit = visit.participant, visit
        self.scales: dict[str, Scale] = {}
        self._hint, self._problem = label(role="muted"), label(wrap=True)
        self._edit = button("", self._ask_names, "quiet")
        self._rows = QWidget()
        top = row(label("Symptoms", "heading"), (self._hint, 1), self._edit, gap=12)
        self._layout = column(top, self._rows, self._problem, gap=4)
        self.setLayout(self._layout)
        self._problem.hide()
        self._load()

    def _load(self) -> None:
        try:
            names, given = (
                symptoms.symptoms(self._records, self._person),
                symptoms.ratings(self._records, self._person),
            )
        except NfbError as error:
            return say(self._problem, str(error), "error")
        now = {r.symptom: r.value for r in given if r.visit_id == self._visit.id}
        before = {r.symptom: r.value for r in given if r.visit_started < self._visit.started}
        self.scales = {name: Scale(name, now.get(name), before.get(name)) for name in names}
        for name, scale in self.scales.items():
            scale.rated.connect(lambda value, name=name: self._store(name, value))
        rows = holder(column(*self.scales.values(), gap=3))
        self._layout.replaceWidget(self._rows, rows)
        self._rows.deleteLater()
        self._rows = rows
        self._edit.setText("Change the list…" if names else "Name their complaints…")
        self._hint.setText(
            "since the last visit: 0 is none, 10 the worst" if names else "None are followed yet."
        )

    def _store(self, name: str, value: int | None) -> None:
        try:
            symptoms.rate(self._records, self._visit, name, value)
        except NfbError as error:
            return say(self._problem, f"The rating was not saved. {error}", "error")
        say(self._problem, "")
        self.changed.emit()

    def _ask_names(self) -> None:
        records, person, names = self._records, self._person, list(self.scales)
        text = "In their own words. One that you take off the list keeps its earlier ratings."
        ask = Ask(self, f"Symptoms of {person}", text, "Save")
        for index in range(max(len(names), symptoms.MOST_SYMPTOMS)):
            typed, hint = (each[index : index + 1] for each in (names, _EXAMPLES))
            ask.line(str(index + 1), str(index + 1), "".join(typed), "".join(hint))
        ask.run(
            lambda answers, _: symptoms.set_symptoms(records, person, list(answers.values())),
            lambda _: self._on_named(),
        )

    def _on_named(self) -> None:
        """The digit keys now rate the first symptom that has no rating."""
        self._load()
        self._rows.show()
        if unrated := [scale for scale in self.scales.values() if scale.value is None]:
            unrated[0].setFocus()
