"""Find, choose or add a participant."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QWidget

from nfb_app.eeg.cells import typed_number
from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.progress import Progress
from nfb_app.storage.participants.age import check_age, set_age
from nfb_app.storage.participants.records import Records
from nfb_app.ui.dialogs import Answers, Ask
from nfb_app.ui.widgets import button, column, label, say

_ID = Qt.ItemDataRole.UserRole


class PersonPicker(QWidget):
    chosen = Signal()

    def __init__(self, records: Records, title: str, nobody: str) -> None:
        """`nobody` names the first row, which stands for sessions without a participant."""
        super().__init__()
        self._records = records
        self.setFixedWidth(170)
        self._nobody = nobody
        self.search = QLineEdit(placeholderText="Type an id", clearButtonEnabled=True)
        self.search.setAccessibleName("Participant's id")
        self.search.textChanged.connect(self._narrow)
        self.search.returnPressed.connect(self._enter)
        self.list = QListWidget()
        self.list.setUniformItemSizes(True)
        self.list.setAccessibleName("Participants")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.currentRowChanged.connect(self.chosen)
        self._problem = label(wrap=True)
        heading = label(title, "heading")
        heading.setMinimumHeight(30)
        add = button("Add a participant…", self._add)
        self.setLayout(column(heading, self.search, (self.list, 1), self._problem, add))
        self._ids: list[str] | None = None

    @property
    def person(self) -> str | None:
        item = self.list.currentItem()
        return item.data(_ID) if item else None

    @property
    def has_choice(self) -> bool:
        return self.list.currentRow() >= 0

    def load(self) -> None:
        """Keeps the choice if they are still there."""
        try:
            ids = [person.id for person in self._records.participants()]
        except NfbError as error:
            return say(self._problem, str(error), "error")
        say(self._problem, "")
        if ids == self._ids:
            return
        had, before, self._ids = self.has_choice, self.person, ids
        self.list.blockSignals(True)
        self.list.clear()
        for id in (None, *ids):
            QListWidgetItem(id or self._nobody, self.list).setData(_ID, id)
        if had and before in (None, *ids):
            self.list.setCurrentRow([None, *ids].index(before))
        self.list.blockSignals(False)
        self._narrow(self.search.text())
        if had and not self.has_choice:
            self.chosen.emit()

    def select(self, id: str | None) -> None:
        self.load()
        self.search.clear()
        rows = [None, *(known.lower() for known in self._ids or ())]
        wanted = id.lower() if id else None
        self.list.blockSignals(True)
        self.list.setCurrentRow(rows.index(wanted) if wanted in rows else -1)
        self.list.blockSignals(False)
        self.chosen.emit()

    def clear(self) -> None:
        self.search.clear()
        self.list.setCurrentRow(-1)

    def _matches(self, text: str) -> list[str]:
        return [id for id in self._ids or () if text.strip().lower() in id.lower()]

    def _narrow(self, text: str) -> None:
        shown = set(self._matches(text))
        for index, id in enumerate((None, *(self._ids or ()))):
            self.list.setRowHidden(index, bool(text.strip()) and id not in shown)
        if (item := self.list.currentItem()) and item.isHidden():
            self.list.setCurrentRow(-1)  # a visit must never go to someone who is out of sight

    def _enter(self) -> None:
        """Selects or adds the typed id. Only a whole id matches: P1 must not be taken for P10."""
        typed = self.search.text().strip()
        if any(id.lower() == typed.lower() for id in self._ids or ()):
            self.select(typed)
        elif typed:
            self._add()

    def _add(self) -> None:
        records = self._records
        text = "Use a pseudonym such as P017, never a name. Keep the key to it somewhere else."
        ask = Ask(self, "Add a participant", text, "Add")
        ask.line("id", "Id", self.search.text().strip())
        ask.line("age", "Age", hint="In years; only comparisons with norms need it")

        def add(answers: Answers, _: Progress) -> str:
            age = typed_age(answers["age"])
            person = records.add_participant(answers["id"]).id
            if age is not None:
                set_age(records, person, age)
            return person

        ask.run(add, self.select)


def typed_age(text: str) -> float | None:
    return check_age(typed_number(text)) if text.strip() else None
