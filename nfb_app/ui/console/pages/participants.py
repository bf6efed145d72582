"""Participants: their visits, notes and scores."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.storage.participants.erase import erase_participant
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.console import outputs
from nfb_app.ui.console.pages.history import History
from nfb_app.ui.console.pages.notes_and_scores import Notes, Scores
from nfb_app.ui.console.pickers.participant import PersonPicker
from nfb_app.ui.console.studies.after_visit import ask_form
from nfb_app.ui.dialogs import Answers, Ask, tell
from nfb_app.ui.widgets import add_tab, button, column, holder, label, menu_button, row

_NOBODY = "Without a participant"


class PeoplePage(QWidget):
    visit_wanted = Signal(str)
    resume_wanted = Signal(object)  # a Session

    def __init__(self) -> None:
        super().__init__()
        self.people = PersonPicker("Participants", _NOBODY)
        self.history, self.notes, self.scores = History(), Notes(), Scores(self.refresh)
        self._title = label(role="title")
        more = {
            "Export their sessions as BIDS…": lambda: outputs.export_all(self, self._person),
            "Export all that is held on them…": self._ask_export,
            "Erase them…": self._ask_erase,
        }
        self._personal = holder(
            row(
                button("Report on all visits…", lambda: outputs.report(self, self._person)),
                menu_button("More", more),
                button("Set up a visit", lambda: self.visit_wanted.emit(self._person), "primary"),
            )
        )
        actions: dict[str, Callable[[Session], object]] = {
            "Report…": lambda session: outputs.report(self, session),
            "Replay": lambda session: outputs.replay(self, session.path),
            "Export…": lambda session: outputs.export(self, session),
            "Questions…": lambda session: ask_form(self, session),
            "Resume": self.resume_wanted.emit,
        }
        self._buttons = {
            text: button(text, lambda act=act: act(self.history.session))  # type: ignore[misc]
            for text, act in actions.items()
        }
        self.history.table.activated.connect(self._buttons["Replay"].click)
        foot = row(label("The chosen visit:", "muted"), *self._buttons.values(), None)
        self.tabs = QTabWidget()
        add_tab(self.tabs, "Visits", holder(column((self.history, 1), foot)))
        add_tab(self.tabs, "Notes", self.notes)
        add_tab(self.tabs, "Scores", self.scores)
        right = column(row(self._title, None, self._personal), (self.tabs, 1))
        self.setLayout(row(self.people, (right, 1), gap=16, margin=16))
        self.people.chosen.connect(self._show)
        self.history.moved.connect(self._on_visit)

    @property
    def _person(self) -> str:
        return self.people.person or ""

    def refresh(self) -> None:
        self.people.load()
        self._show()

    def _show(self) -> None:
        person, chosen = self.people.person, self.people.has_choice
        self._title.setText(person or (_NOBODY if chosen else "Choose a participant"))
        self._personal.setVisible(person is not None)
        self.tabs.setEnabled(chosen)
        self.history.load(person) if chosen else self.history.clear()
        for index in (1, 2):
            self.tabs.setTabVisible(index, person is not None)
        if person is not None:
            self.notes.load(person)
            self.scores.load(person)

    def _on_visit(self) -> None:
        session, chosen = self.history.session, self.history.table.chosen
        summary = None if chosen is None else self.history.lines[chosen].summary
        for each in self._buttons.values():
            each.setEnabled(summary is not None)
        self._buttons["Resume"].setVisible(summary is not None and summary.status == "interrupted")
        self._buttons["Questions…"].setVisible(bool(session and session.header.visit))

    def _ask_export(self) -> None:
        person = self._person

        def write(out: Path, _: Answers, progress: Progress) -> Sequence[str]:
            from nfb_app.formats.write.participant import export_participant

            return export_participant(person, out, progress)

        text = "Their sessions, notes, scores and forms, in one ZIP file."
        outputs.ask_to_write(
            Ask(self, f"Export {person}", text, "Export"), self, f"{person}.zip", write
        )

    def _ask_erase(self) -> None:
        person = self._person

        def erase(answers: Answers, _: Progress) -> int:
            if answers["id"].strip().lower() != person.lower():
                raise InputError(f"Nothing was erased. To erase {person}, type that id.")
            return erase_participant(person)

        def done(count: int) -> None:
            self.refresh()
            text = f"{person} is erased, with {count} session{'s' * (count != 1)}."
            tell(self, "Erased", f"{text} Backups and exports are yours to delete.")

        text = "This deletes their sessions, notes, scores and forms. It cannot be undone."
        ask = Ask(self, f"Erase {person}?", text, "Erase for good")
        ask.line("id", "Type the id")
        ask.run(erase, done)
