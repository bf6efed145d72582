"""A participant's notes, and the scores of outside tests."""

from collections.abc import Callable

from PySide6.QtWidgets import QCompleter, QWidget

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.storage.participants.register import Note, Participants, Score, tidy
from nfb_app.storage.participants.scores_cells import typed_number
from nfb_app.storage.participants.scores_import import ScoreTable, read_scores, store_scores
from nfb_app.ui.console.pages.history import when
from nfb_app.ui.dialogs import Answers, Ask, as_path, tell
from nfb_app.ui.widgets import Table, button, column, label, row

_TESTS = ("MoCA", "Luria", "KVIQ")


class Notes(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._person = ""
        self._notes: list[Note] = []
        self.table = Table(("Written", "Visit", "Note"), "No notes yet.")
        self._whole = label(wrap=True)
        self._delete = button("Delete…", self._ask_delete, "danger")
        self.table.moved.connect(self._on_move)
        foot = row(button("Add a note…", self._ask_note), self._delete, None)
        self.setLayout(column((self.table, 1), self._whole, foot))

    def load(self, person: str) -> None:
        self._person, self._notes = person, Participants().notes(person)[::-1]
        self.table.show_rows(
            [(when(n.written), str(n.visit or ""), tidy(n.text)) for n in self._notes]
        )

    def _on_move(self) -> None:
        chosen = self.table.chosen
        self._delete.setEnabled(chosen is not None)
        self._whole.setText("" if chosen is None else tidy(self._notes[chosen].text)[:1500])

    def _ask_note(self) -> None:
        person = self._person
        ask = Ask(self, f"A note on {person}", "Do not write names here.", "Save")
        ask.line("text", "Note")
        ask.run(
            lambda a, _: Participants().add_note(person, a["text"]), lambda _: self.load(person)
        )

    def _ask_delete(self) -> None:
        person, note = self._person, self._notes[self.table.chosen or 0]
        ask = Ask(self, "Delete this note?", note.text[:300], "Delete")
        ask.run(
            lambda *_: Participants().delete_note(person, note.number), lambda _: self.load(person)
        )


class Scores(QWidget):
    def __init__(self, imported: Callable[[], None]) -> None:
        super().__init__()
        self._person = ""
        self._scores: list[Score] = []
        self.table = Table(("Test", "Time point", "Score"), "No scores of outside tests yet.")
        delete = button("Delete…", self._ask_delete, "danger")
        self.table.moved.connect(lambda: delete.setEnabled(self.table.chosen is not None))
        importing = button("Import from CSV…", lambda: import_scores(self, imported))
        foot = row(button("Add a score…", self._ask_score), importing, delete, None)
        self.setLayout(column((self.table, 1), foot))

    def load(self, person: str) -> None:
        self._person, self._scores = person, Participants().scores(person)
        self.table.show_rows([_cells(score)[1:] for score in self._scores])

    def _ask_score(self) -> None:
        person = self._person
        ask = Ask(self, f"A score of {person}", verb="Save")
        used = dict.fromkeys([*(score.test for score in self._scores), *_TESTS])
        ask.line("test", "Test", hint="Such as MoCA").setCompleter(QCompleter(list(used), ask))
        ask.line("timepoint", "Time point", hint="Such as pre or post")
        ask.line("value", "Score")
        taken = {(score.test.casefold(), score.timepoint.casefold()) for score in self._scores}

        def store(answers: Answers, _: Progress) -> None:
            test, timepoint = tidy(answers["test"]), tidy(answers["timepoint"])
            if (test.casefold(), timepoint.casefold()) in taken:
                raise InputError(
                    f"{person} has a score of {test} at this time point. Name another time point, "
                    "or delete that score first."
                )
            Participants().set_score(person, test, timepoint, typed_number(answers["value"]))

        ask.run(store, lambda _: self.load(person))

    def _ask_delete(self) -> None:
        person, score = self._person, self._scores[self.table.chosen or 0]
        ask = Ask(self, "Delete this score?", " · ".join(filter(None, _cells(score))), "Delete")
        ask.run(
            lambda *_: Participants().delete_score(person, score.test, score.timepoint),
            lambda _: self.load(person),
        )


def _cells(score: Score) -> tuple[str, ...]:
    value = f"{score.value:.12g}" + " (simulated)" * score.simulated
    return score.participant, score.test, score.timepoint, value


def import_scores(parent: QWidget, imported: Callable[[], None]) -> None:
    """What was read is shown before anything is stored."""

    def read(answers: Answers, _: Progress) -> ScoreTable:
        path, decimal = as_path(answers["file"]), answers["decimal"] or None
        return read_scores(
            path, decimal=decimal, timepoint=answers["timepoint"], test=answers["test"]
        )

    def confirm(found: ScoreTable) -> None:
        ask = Ask(
            parent,
            f"Store these {len(found.scores)} scores?",
            "\n".join(found.warnings[:4]),
            "Store",
        )
        table = Table(("Participant", "Test", "Time point", "Score"))
        table.show_rows([_cells(score) for score in found.scores])
        table.setFixedHeight(240)
        ask.form.addRow(table)
        ask.tick("add", "Add participants who are not known yet")
        ask.tick("replace", "Replace scores that differ")
        ask.run(
            lambda a, _: store_scores(found.scores, add=bool(a["add"]), replace=bool(a["replace"])),
            done,
        )

    def done(text: str) -> None:
        imported()
        tell(parent, "Imported", text)

    text = "A CSV file with a row for each score, or a column for each test, of any participants."
    ask = Ask(parent, "Import scores", text, "Read it")
    ask.path("file", "File", "open", pattern="Tables (*.csv *.tsv *.txt)")
    ask.line("timepoint", "Time point", hint="Only where the file names none")
    ask.line("test", "Test", hint="Only where the file names none")
    ask.choice("decimal", "Decimal mark", {"": "As the file shows", ".": "Point", ",": "Comma"})
    ask.run(read, confirm)
