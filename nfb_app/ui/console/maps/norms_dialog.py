"""The user's norms: what they are, and adding more."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QDialog, QWidget

from nfb_app.eeg.choices import REFERENCES, UNKNOWN
from nfb_app.eeg.progress import Progress
from nfb_app.ui.background_jobs import in_background
from nfb_app.ui.dialogs import Answers, Ask, as_path, tell
from nfb_app.ui.widgets import button, column, holder, label, row, scrolling

if TYPE_CHECKING:
    from nfb_app.schema.norms.model import Norms

_NONE = (
    "There are no norms yet, and nfb-app ships none. Import the public Cuban tables, or build "
    "norms from your own recordings of healthy people. Without norms you still get raw maps."
)


def add_reference(ask: Ask, unstated: str = "As the file says") -> None:
    named = {value: value[0].upper() + value[1:] for value in (*REFERENCES, UNKNOWN)}
    ask.choice("reference", "Recorded against", {"": unstated} | named)


def _described(_: Progress) -> str:
    from nfb_app.analysis.norms.describing import describe, installed_norms

    found, problems = installed_norms()
    return "\n\n".join([*problems, *map(describe, found)]) or _NONE


class NormsDialog(QDialog):
    def __init__(self, parent: QWidget, added: Callable[[str], object]) -> None:
        super().__init__(parent.window())
        self.setWindowTitle("Norms")
        self.resize(760, 460)
        self._added = added
        self.text = label("Reading…", wrap=True)
        foot = row(
            button("Import…", self.ask_import),
            button("Build from recordings…", self.ask_build),
            button("Remove…", self.ask_remove),
            None,
            button("Close", self.accept, "primary"),
        )
        body = scrolling(holder(column(self.text, None)))
        self.setLayout(column(label("Norms", "heading"), (body, 1), foot, gap=12, margin=20))
        self.finished.connect(self.deleteLater)
        self._list()

    def ask_import(self) -> None:
        def work(answers: Answers, _: Progress) -> tuple["Norms", list[str]]:
            from nfb_app.analysis.norms.adding import add_imported

            return add_imported(as_path(answers["source"]), answers["name"].strip())

        text = (
            "Choose the folder EEGnorms of the QEEGT-Toolbox (CCC-members on GitHub, GPL-3.0), "
            "or a .norms.json file from another computer."
        )
        ask = Ask(self, "Import norms", text, "Import")
        ask.path("source", "From", "open or folder", pattern="Norms (*.json)")
        ask.line("name", "Name", "cuban")
        ask.run(work, self._show_added)

    def ask_build(self) -> None:
        def work(answers: Answers, progress: Progress) -> tuple["Norms", list[str]]:
            from nfb_app.analysis.norms.adding import add_built

            table, name = as_path(answers["table"]), answers["name"].strip()
            return add_built(table, name, answers["reference"], progress)

        text = (
            "The table has the headings participant, age, eyes and file, and a row for each "
            "recording of a healthy person at rest. It is saved as CSV."
        )
        ask = Ask(self, "Build norms", text, "Build")
        ask.path("table", "Table", "open", pattern="Tables (*.csv *.tsv *.txt)")
        ask.line("name", "Name", hint="Such as clinic-2026")
        add_reference(ask, "As the files or the table say")
        ask.run(work, self._show_added)

    def ask_remove(self) -> None:
        from nfb_app.schema.norms.library import norm_names, remove_norms

        def show(path: object) -> None:
            self._list()
            tell(self, "The norms were removed", f"To get them back, import {path}.")

        if not (names := norm_names()):
            tell(self, "Nothing to remove", _NONE)
            return
        text = "Saved maps and recorded visits stay as they are. New ones cannot use these norms."
        ask = Ask(self, "Remove norms", text, "Remove")
        ask.choice("name", "Norms", {name: name for name in names})
        ask.run(lambda answers, _: remove_norms(answers["name"]), show)

    def _list(self) -> None:
        in_background(self, _described, self.text.setText, self.text.setText)

    def _show_added(self, result: tuple["Norms", list[str]]) -> None:
        norms, warnings = result
        self._list()
        self._added(norms.name)
        if warnings:
            tell(self, f"The norms {norms.name} were added", "\n".join(warnings))
