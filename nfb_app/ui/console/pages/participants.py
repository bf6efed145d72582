"""Participants: their visits, notes and scores."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCompleter, QTabWidget, QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.storage.filing import refile
from nfb_app.storage.filing.erase import beyond_erasure, erase_participant
from nfb_app.storage.participants.age import age_of, set_age
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.catalog import is_set_aside
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.background_jobs import with_progress
from nfb_app.ui.console import outputs
from nfb_app.ui.console.pages.summary import takes_answers
from nfb_app.ui.console.pickers.participant import PersonPicker, typed_age
from nfb_app.ui.console.records.conflicts import ToSettle
from nfb_app.ui.console.records.history import History
from nfb_app.ui.console.records.notes_and_scores import Notes, Scores
from nfb_app.ui.console.records.visit_details import show_details
from nfb_app.ui.console.studies.after_visit import ask_form
from nfb_app.ui.dialogs import Answers, Ask, tell
from nfb_app.ui.plots.painting import when
from nfb_app.ui.saving import add_private_ticks, ask_to_write, included
from nfb_app.ui.widgets import add_tab, button, column, holder, label, menu_button, row, tip

_NOBODY = "Without a participant"


class PeoplePage(QWidget):
    visit_wanted = Signal(str)
    resume_wanted = Signal(object)  # a Session

    def __init__(self, records: Records) -> None:
        super().__init__()
        self._records = records
        self.people = PersonPicker(records, "Participants", _NOBODY)
        self.history, self.notes, self.scores = (
            History(records),
            Notes(records),
            Scores(records, self.refresh),
        )
        self._title = label(role="title")
        more = {
            "Save a table of all visits…": self._ask_table,
            "Their age…": self._ask_age,
            "Export their sessions as BIDS…": lambda: outputs.export_all(
                self, records, self._person
            ),
            "Export all that is held on them…": self._ask_export,
            "Erase them…": self._ask_erase,
        }
        self._personal = holder(
            row(
                button(
                    "Report on all visits…", lambda: outputs.report(self, records, self._person)
                ),
                menu_button("More", more),
                button("Set up a visit", lambda: self.visit_wanted.emit(self._person), "primary"),
            )
        )
        actions: dict[str, Callable[[Session], object]] = {
            "Summary": self._show_details,
            "Report…": lambda session: outputs.report(self, records, session),
            "Replay": lambda session: outputs.replay(self, session.path),
            "Verify": self._verify,
            "Export…": lambda session: outputs.export(self, records, session),
            "Questions…": lambda session: ask_form(self, records, session),
            "Move to…": self._ask_move,
            "Set aside…": self._ask_set_aside,
            "Bring back": self._bring_back,
            "Resume": self.resume_wanted.emit,
        }
        self._buttons = {
            text: button(text, lambda act=act: act(self.history.session))  # type: ignore[misc]
            for text, act in actions.items()
        }
        self.history.table.activated.connect(self._buttons["Summary"].click)
        foot = row(*self._buttons.values(), None, gap=6)
        self.tabs = QTabWidget()
        add_tab(self.tabs, "Visits", holder(column((self.history, 1), foot)))
        add_tab(self.tabs, "Notes", self.notes)
        add_tab(self.tabs, "Scores", self.scores)
        self.to_settle = ToSettle(self._records)
        self.to_settle.settled.connect(self.refresh)
        right = column(self.to_settle, row(self._title, None, self._personal), (self.tabs, 1))
        self.setLayout(row(self.people, (right, 1), gap=16, margin=16))
        self.people.chosen.connect(self._show)
        self.history.moved.connect(self._on_visit)

    @property
    def _person(self) -> str:
        return self.people.person or ""

    def refresh(self) -> None:
        self.people.load()
        self.to_settle.load()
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
        session, chosen = self.history.session, self.history.chosen
        summary = chosen.summary if chosen else None
        aside = bool(session and is_set_aside(session.path))
        free = session is not None and session.header.study is None
        shown = {
            "Resume": summary is not None and summary.status == "interrupted" and not aside,
            "Questions…": bool(session and chosen and chosen.counts and takes_answers(session)),
            "Move to…": free,
            "Set aside…": free and not aside,
            "Bring back": aside,
        }
        for text, each in self._buttons.items():
            each.setEnabled(summary is not None or text in ("Set aside…", "Bring back"))
            each.setVisible(shown.get(text, True))
        tip(self._buttons["Bring back"], refile.reason_set_aside(session) if session else "")

    def _show_details(self, session: Session) -> None:
        show_details(self, self._records, session).finished.connect(self.history.show_ratings)

    def _verify(self, session: Session) -> None:
        def work(progress: Progress) -> tuple[str, str]:
            from nfb_app.live.replay import verify

            verdict = verify(Session(session.path), progress)
            if verdict.difference:
                remedy = "If its files were damaged, a backup may hold a sound copy."
                return "The visit does not verify", f"{verdict.difference}\n{remedy}"
            count = f"{verdict.frames:,}" if session.permissions.sees_arm else "its"
            text = f"All {count} moments of feedback follow from the recorded EEG."
            return "The visit verifies", text

        with_progress(self, "Verifying…", work, lambda said: tell(self, *said))

    def _ask_move(self, session: Session) -> None:
        records = self._records
        text = (
            f"The visit of {when(session.header.started)} joins their visits in order of time, "
            "with its notes and ratings. The recording stays as it is."
        )
        ask = Ask(self, "Move this visit to another participant", text, "Move it")
        ids = [person.id for person in records.participants()]
        ask.line("id", "To", hint="Their id").setCompleter(QCompleter(ids, ask))

        def show(moved: refile.Refiled) -> None:
            self.people.select(moved.session.header.participant)
            self._stay(moved)

        ask.run(lambda answers, _: refile.move_visit(records, session, answers["id"]), show)

    def _ask_set_aside(self, session: Session) -> None:
        text = (
            "It no longer counts: not in the charts and reports, and not as where the next visit "
            "starts. Nothing is deleted, and you can bring it back."
        )
        ask = Ask(self, "Set this visit aside", text, "Set it aside")
        ask.line("reason", "Why", hint="Such as a loose electrode")
        ask.run(lambda a, _: refile.set_aside(session, a["reason"]), self._stay)

    def _bring_back(self, session: Session) -> None:
        with_progress(self, "Bringing it back…", lambda _: refile.bring_back(session), self._stay)

    def _stay(self, done: refile.Refiled) -> None:
        self._show()
        self.history.load(self.people.person, done.session.path)
        if done.renumbered:
            text = "\n".join(["Visits are numbered in order of time.", *map(str, done.renumbered)])
            tell(self, "Renumbered", text)

    def _ask_age(self) -> None:
        records = self._records
        person, age = self._person, age_of(records, self._person)
        text = "It moves on by itself. Only comparisons with norms need it."
        ask = Ask(self, f"Age of {person}", text, "Save")
        ask.line("age", "Years, today", "" if age is None else f"{age:.3g}")
        ask.run(
            lambda answers, _: set_age(records, person, typed_age(answers["age"])), lambda _: None
        )

    def _ask_table(self) -> None:
        records, person = self._records, self._person

        def write(out: Path, answers: Answers, progress: Progress) -> Sequence[str]:
            from nfb_app.formats.write.history_table import write_history

            return write_history(records, person, out, progress, included(answers))

        text = "Site, bands, means, thresholds, changes and symptoms of every period, as CSV."
        ask = Ask(self, f"Table of {person}", text, "Save")
        add_private_ticks(ask)
        ask_to_write(ask, self, f"{person}-history.csv", write)

    def _ask_export(self) -> None:
        records, person = self._records, self._person

        def write(out: Path, _: Answers, progress: Progress) -> Sequence[str]:
            from nfb_app.formats.write.participant import export_participant

            return export_participant(records, person, out, progress)

        text = "Their sessions, notes, scores and forms, in one ZIP file."
        ask_to_write(Ask(self, f"Export {person}", text, "Export"), self, f"{person}.zip", write)

    def _ask_erase(self) -> None:
        person, root = self._person, self._records.root

        def erase(answers: Answers, _: Progress) -> int:
            if answers["id"].strip().lower() != person.lower():
                raise InputError(f"Nothing was erased. To erase {person}, type that id.")
            return erase_participant(person, root)

        def done(count: int) -> None:
            self.refresh()
            text = f"{person} is erased, with {count} session{'s' * (count != 1)}."
            text += " Backups and exports are yours to delete."
            tell(self, "Erased", "\n".join([text, *beyond_erasure(root)]))

        text = "This deletes their sessions, notes, scores and forms. It cannot be undone."
        ask = Ask(self, f"Erase {person}?", text, "Erase for good")
        ask.line("id", "Type the id")
        ask.run(erase, done)
