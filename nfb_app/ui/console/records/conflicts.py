"""What in the records only a person can settle: a notice, and the dialog in which they choose."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDialog, QWidget

from nfb_app.eeg.progress import Progress
from nfb_app.storage.filing.conflicts import Conflict, list_conflicts, settle
from nfb_app.storage.filing.refile import Renumbered
from nfb_app.storage.participants.records import Records
from nfb_app.ui.background_jobs import in_background, with_progress
from nfb_app.ui.dialogs import offer
from nfb_app.ui.widgets import RowsView, button, column, holder, label, row, say

_INTRODUCTION = (
    "Nothing is lost until you choose. A choice between entries reaches other computers with the "
    "next backup or site file. What you say about lost or damaged data holds only here."
)


class ToSettle(QWidget):
    """A line that is hidden while there is nothing to settle."""

    settled = Signal()

    def __init__(self, records: Records) -> None:
        super().__init__()
        self._records = records
        self.text = label(wrap=True)
        self.setLayout(row((self.text, 1), button("To settle…", self._open)))
        self.hide()

    def load(self) -> None:
        records = self._records
        # The list of participants shows what ails the database.
        in_background(self, lambda _: list_conflicts(records), self._show, lambda _: None)

    def _show(self, conflicts: Sequence[Conflict]) -> None:
        people = list(dict.fromkeys(each.participant for each in conflicts if each.participant))
        whose = f" of {', '.join(people[:5])}{' and others' * (len(people) > 5)}" * bool(people)
        count = f"{len(conflicts)} conflict{'s' * (len(conflicts) != 1)}"
        say(self.text, f"The records{whose} have {count} that only you can settle.", "warning")
        self.setVisible(bool(conflicts))

    def _open(self) -> None:
        SettleDialog(self, self._records).finished.connect(self.settled)


class SettleDialog(QDialog):
    def __init__(self, parent: QWidget, records: Records) -> None:
        super().__init__(parent.window())
        self.setWindowTitle("To settle")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._records = records
        self._conflicts: Sequence[Conflict] = ()
        self.table = RowsView(("Participant", "Conflict"), "Reading…")
        self.table.setAccessibleName("Conflicts")
        self.table.moved.connect(self._show_choices)
        self.said, self._choices = label(wrap=True), QWidget()
        close = button("Close", self.accept, "primary")
        close.setDefault(True)
        self._body = column(
            label("To settle", "heading"),
            label(_INTRODUCTION, "muted", wrap=True),
            (self.table, 1),
            self._choices,
            self.said,
            row(None, close),
            gap=10,
            margin=20,
        )
        self.setLayout(self._body)
        self.said.hide()
        self.resize(820, 540)
        self.open()
        self._load()

    def _load(self) -> None:
        records = self._records
        in_background(self, lambda _: list_conflicts(records), self._show, self.table.set_empty)

    def _show(self, conflicts: Sequence[Conflict]) -> None:
        self._conflicts = conflicts
        self.table.set_empty("There is nothing to settle.")
        rows = [(each.participant or "", each.text) for each in conflicts]
        self.table.show_rows(rows, 0 if rows else None)
        self._show_choices()

    def _show_choices(self) -> None:
        lines = []
        if self.table.chosen is not None:
            conflict = self._conflicts[self.table.chosen]
            lines.append(row(label(conflict.text, "heading", wrap=True)))
            for number, choice in enumerate(conflict.choices, 1):
                role = "danger" if choice.erases else ""
                choose = button("Choose", self._chooser(conflict, number), role)
                choose.setAccessibleName(f"Choose: {choice.text}")
                choose.setAutoDefault(False)
                lines.append(row(choose, (label(choice.text[:600], wrap=True), 1), gap=12))
        choices = holder(column(*lines, gap=8))
        self._body.replaceWidget(self._choices, choices)
        self._choices.hide()
        self._choices.deleteLater()
        self._choices = choices

    def _chooser(self, conflict: Conflict, number: int) -> Callable[[], object]:
        records, choice = self._records, conflict.choices[number - 1]

        def work(_: Progress) -> list[Renumbered]:
            return settle(records, conflict.code, number)

        def done(renumbered: list[Renumbered]) -> None:
            lines = [f"Settled: {choice.text[:200]}.", *map(str, renumbered[:5])]
            more = [f"{len(renumbered) - 5} more are renumbered."] * (len(renumbered) > 5)
            say(self.said, "\n".join(lines + more))

        def carry_out() -> None:
            with_progress(self, "Settling it…", work, done).ended.connect(self._load)

        if not choice.erases:
            return carry_out
        text = f"{conflict.text} Erasing here too cannot be undone."
        return lambda: offer(self, "Erase for good?", text, {"Erase for good": carry_out}, "Cancel")
