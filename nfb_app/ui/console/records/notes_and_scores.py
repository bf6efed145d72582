"""A participant's notes, and the scores of outside tests."""

from collections.abc import Callable, Sequence
from datetime import date, datetime

from PySide6.QtWidgets import QCompleter, QWidget

from nfb_app.eeg.cells import typed_number
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.storage.participants.dates import typed_date
from nfb_app.storage.participants.records import Note, Records, Score
from nfb_app.storage.participants.register import tidy
from nfb_app.storage.participants.scores_direction import better_direction, set_better_direction
from nfb_app.storage.participants.scores_import import ScoreTable, read_scores, store_scores
from nfb_app.storage.participants.scores_range import MissingCodes
from nfb_app.storage.participants.timepoints import PersonTimePoints, TimeHints
from nfb_app.storage.participants.visits import VisitNote, visit_notes
from nfb_app.storage.studies.study import primary_scores
from nfb_app.ui.background_jobs import BackgroundJob, in_background
from nfb_app.ui.console.time_questions import run_asking
from nfb_app.ui.dialogs import Answers, Ask, as_path, tell
from nfb_app.ui.plots.painting import clock, when
from nfb_app.ui.plots.time_plot import TimePlot
from nfb_app.ui.widgets import RowsView, button, card, column, label, row, tip

_TESTS = ("MoCA", "Luria", "KVIQ")
_DAY_SECONDS = 86_400


class Notes(QWidget):
    """Lists a person's notes: those written here, and those typed while a visit ran."""

    def __init__(self, records: Records) -> None:
        super().__init__()
        self._records = records
        self._person = ""
        self._notes: Sequence[Note | VisitNote] = ()
        self._job: BackgroundJob | None = None
        self.table = RowsView(("Written", "Visit", "Note"), "No notes yet.")
        self._whole = label(wrap=True)
        self._delete = button("Delete…", self._ask_delete, "danger")
        self.table.moved.connect(self._on_move)
        foot = row(button("Add a note…", self._ask_note), self._delete, None)
        self.setLayout(column((self.table, 1), self._whole, foot))

    def load(self, person: str) -> None:
        records = self._records

        def read(_: Progress) -> list[Note | VisitNote]:
            notes: list[Note | VisitNote] = [*records.notes(person), *visit_notes(records, person)]
            return sorted(notes, key=lambda note: datetime.fromisoformat(note.written))[::-1]

        if self._job is not None:
            self._job.cancel()
        self._person = person
        self._show(())
        self._job = in_background(self, read, self._show, self.table.set_empty)

    def _show(self, notes: Sequence[Note | VisitNote]) -> None:
        self._notes = notes
        self.table.show_rows([(when(n.written), _occasion(n), tidy(n.text)) for n in notes])

    def _on_move(self) -> None:
        note = None if self.table.chosen is None else self._notes[self.table.chosen]
        self._delete.setEnabled(isinstance(note, Note))
        kept = "A note typed during a visit is part of its recording, and cannot be deleted."
        tip(self._delete, kept if isinstance(note, VisitNote) else "")
        self._whole.setText("" if note is None else tidy(note.text)[:1500])

    def _ask_note(self) -> None:
        records, person = self._records, self._person
        ask = Ask(self, f"A note on {person}", "Do not write names here.", "Save")
        ask.line("text", "Note")
        ask.run(lambda a, _: records.add_note(person, a["text"]), lambda _: self.load(person))

    def _ask_delete(self) -> None:
        records = self._records
        person, note = self._person, self._notes[self.table.chosen or 0]
        assert isinstance(note, Note)
        ask = Ask(self, "Delete this note?", note.text[:300], "Delete")
        ask.run(lambda *_: records.delete_note(person, note.number), lambda _: self.load(person))


def _occasion(note: Note | VisitNote) -> str:
    during = f", at {clock(note.seconds)}" if isinstance(note, VisitNote) else ""
    return f"{note.visit or ''}{during}"


class Scores(QWidget):
    """The chart shows the test of the chosen row, since each test has its own scale."""

    def __init__(self, records: Records, imported: Callable[[], None]) -> None:
        super().__init__()
        self._records = records
        self._person = ""
        self._scores: list[Score] = []
        headings = ("Test", "Time point", "Score", "Date")
        self.table = RowsView(headings, "No scores of outside tests yet.")
        self.plot = TimePlot("Scores over time", "date")
        self._title, self._remark = label(role="heading"), label(role="muted", wrap=True)
        self._chart = card(row(self._title, (self._remark, 1), gap=12), (self.plot, 1), margin=10)
        self._edit = button("Change…", lambda: self._ask_score(self._chosen))
        self._delete = button("Delete…", self._ask_delete, "danger")
        self.table.moved.connect(self._on_move)
        importing = button("Import from CSV…", lambda: import_scores(self, records, imported))
        adding = button("Add a score…", lambda: self._ask_score(None))
        foot = row(adding, importing, self._edit, self._delete, None)
        self.setLayout(column((self._chart, 1), (self.table, 1), foot))

    @property
    def _chosen(self) -> Score | None:
        return None if self.table.chosen is None else self._scores[self.table.chosen]

    def load(self, person: str) -> None:
        entered = self._records.scores(person)
        self._person, self._scores = person, _in_time_order(entered)
        rows = [(*_cells(score)[1:], score.day) for score in self._scores]
        self.table.show_rows(rows, self._scores.index(entered[-1]) if entered else None)

    def _on_move(self) -> None:
        chosen = self._chosen
        for each in (self._edit, self._delete):
            each.setEnabled(chosen is not None)
        self._chart.setVisible(chosen is not None)
        self.plot.remove_panels()
        if chosen is None:
            return
        alike = [
            s for s in self._scores if (s.test, s.simulated) == (chosen.test, chosen.simulated)
        ]
        better = better_direction(self._records, chosen.test)
        remarks = [f"{better.capitalize()} is better."] if better else []
        self._title.setText(chosen.test)
        self._remark.setText(" ".join([*remarks, self._draw(chosen.test, alike)]).strip())

    def _draw(self, test: str, scores: Sequence[Score]) -> str:
        """Draws a test's scores by date, or else by time point, and says what it leaves out."""
        values = {score.timepoint: score.value for score in scores}
        line = PersonTimePoints({score.timepoint: score.day for score in scores})
        if wrong := line.contradiction():
            return f"Not drawn, since {wrong}. Change… corrects the date or the time point."
        dated = {name: moment for name in values if (moment := line.moment(name))}
        by_order = len(values) > 1 and line.is_clear and len(set(dated.values())) < len(values)
        if by_order:
            places, margin = {name: float(n) for n, name in enumerate(line.in_order, 1)}, 0.5
        else:
            noons = {name: day.replace(hour=day.hour or 12) for name, day in dated.items()}
            places = {
                name: noons[name].timestamp() for name in sorted(noons, key=noons.__getitem__)
            }
            margin = 7 * _DAY_SECONDS
        try:
            if places:  # so the chart refuses whatever a report would
                line.first(places), line.last(places)
        except InputError:
            return "Not drawn, since the first and the last cannot be told. Change… sets a date."
        self.plot.set_axis("number" if by_order else "date")
        if x := list(places.values()):
            panel = self.plot.add_panel("Score")
            self.plot.add_line(panel, x, [values[name] for name in places], test, dots=True)
            self.plot.start_at_zero(panel)
            self.plot.show_range(x[0] - margin, x[-1] + margin)
            if by_order:
                panel.getAxis("bottom").setTicks([[(at, name) for name, at in places.items()]])
        undated = len(values) - len(places)
        return f"{undated} without a date: Change… gives one." if undated else ""

    def _ask_score(self, old: Score | None) -> None:
        records, person = self._records, self._person
        ask = Ask(self, f"A score of {person}", verb="Save")
        used = dict.fromkeys([*(score.test for score in self._scores), *_TESTS])
        name = ask.line("test", "Test", old.test if old else "", "Such as MoCA")
        name.setCompleter(QCompleter(list(used), ask))
        ask.line("value", "Score", f"{old.value:.12g}" if old else "")
        ask.line("timepoint", "Time point", old.timepoint if old else "", "Such as pre or post")
        # It is not filled in, since today's date would then be given to an earlier score.
        hint = "Such as 2025-03-31" + "; today, with no time point" * (old is None)
        ask.line("day", "Date", old.day if old else "", hint)
        ways = {"": "Not said", "higher": "A higher score", "lower": "A lower score"}
        way = ask.choice("better", "Better is", ways)

        def follow() -> None:
            way.setCurrentIndex(way.findData(better_direction(records, name.text()) or ""))

        def store(answers: Answers, _: Progress) -> None:
            test, day, better = tidy(answers["test"]), typed_date(answers["day"]), answers["better"]
            timepoint = tidy(answers["timepoint"])
            if old is None and not (timepoint or day):
                day = str(date.today())
            value, simulated = typed_number(answers["value"]), bool(old and old.simulated)
            score = Score(person, test, timepoint or day, value, simulated, day)
            if old is None:
                records.set_scores([score], replace=False)
            else:
                records.change_score(old, score)
            if better and better != better_direction(records, test):
                set_better_direction(records, test, "higher" if better == "higher" else "lower")

        name.editingFinished.connect(follow)
        follow()
        ask.run(store, lambda _: self.load(person))

    def _ask_delete(self) -> None:
        records = self._records
        person, score = self._person, self._scores[self.table.chosen or 0]
        ask = Ask(self, "Delete this score?", " · ".join(filter(None, _cells(score))), "Delete")
        ask.run(
            lambda *_: records.delete_score(person, score.test, score.timepoint),
            lambda _: self.load(person),
        )


def _in_time_order(scores: Sequence[Score]) -> list[Score]:
    """Test by test."""
    tests: dict[str, dict[str, Score]] = {}
    for score in scores:
        tests.setdefault(score.test, {})[score.timepoint] = score
    return [
        own[when]
        for own in tests.values()
        for when in PersonTimePoints({name: score.day for name, score in own.items()}).in_order
    ]


def _cells(score: Score) -> tuple[str, ...]:
    value = f"{score.value:.12g}" + " (simulated)" * score.simulated
    return score.participant, score.test, score.timepoint, value


def import_scores(parent: QWidget, records: Records, imported: Callable[[], None]) -> None:
    """What was read is shown before anything is stored."""

    def read(answers: Answers, _: Progress, time: TimeHints) -> ScoreTable:
        path, decimal = as_path(answers["file"]), answers["decimal"] or None
        when, test, expected = answers["timepoint"], answers["test"], primary_scores(records)
        return read_scores(
            path,
            decimal=decimal,
            timepoint=when,
            test=test,
            expected=expected,
            dates=time.dates,
            missing=MissingCodes.read(answers["missing"]),
        )

    def confirm(found: ScoreTable) -> None:
        ask = Ask(
            parent,
            f"Store these {len(found.scores)} scores?",
            "\n".join(found.warnings[:4]),
            "Store",
        )
        table = RowsView(("Participant", "Test", "Time point", "Score", "Date"))
        table.show_rows([(*_cells(score), score.day) for score in found.scores])
        table.setFixedHeight(240)
        ask.form.addRow(table)
        ask.tick("add", "Add participants who are not known yet")
        ask.tick("replace", "Replace scores that differ")
        ask.run(
            lambda a, _: store_scores(
                records, found.scores, add=bool(a["add"]), replace=bool(a["replace"])
            ),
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
    ask.line("missing", "Missing-value codes", hint="As -999, MoCA=99; or none")
    ask.choice("decimal", "Decimal mark", {"": "As the file shows", ".": "Point", ",": "Comma"})
    run_asking(ask, parent, read, confirm)
