"""The page of brain maps: a participant's resting recordings, and the one that is open."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget

from nfb_app.eeg.progress import Progress
from nfb_app.storage import preferences
from nfb_app.storage.participants.age import age_of
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.background_jobs import BackgroundJob, in_background, with_progress
from nfb_app.ui.console.maps.choosing import RestSession, recorded_eyes, rest_sessions
from nfb_app.ui.console.maps.norms_dialog import NormsDialog, add_reference
from nfb_app.ui.console.pickers.participant import PersonPicker, typed_age
from nfb_app.ui.dialogs import Answers, Ask, as_path
from nfb_app.ui.widgets import RowsView, button, column, holder, label, row

if TYPE_CHECKING:
    from nfb_app.ui.console.maps.workspace import Workspace

_WORKSPACE = "nfb_app.ui.console.maps.workspace"  # it loads SciPy, matplotlib and pyqtgraph
_EMPTY = "There is no resting recording yet. Record an assessment, or open a file."


class MapsPage(QStackedWidget):
    set_up_wanted = Signal(object, str, object)  # a participant or None, a protocol, its settings

    def __init__(self, records: Records) -> None:
        super().__init__()
        self._records = records
        self.workspace: Workspace | None = None
        self._found: list[RestSession] = []
        self._job: BackgroundJob | None = None
        self.people = PersonPicker(records, "Brain maps", "Nobody (try-outs)")
        self.table = RowsView(["Recorded", "Protocol", "Eyes"])
        self._open = button("Review and map", self.open_chosen, "primary")
        self._record = button("Record an assessment", lambda: self._set_up("assessment", {}))
        top = row(
            self._record,
            button("Open a file…", self.ask_file),
            None,
            button("Norms…", self.show_norms, hint="Import or build norms"),
        )
        note = label("A map describes resting EEG. It gives no diagnosis.", "muted", wrap=True)
        body = column(top, (self.table, 1), row((note, 1), self._open))
        self.addWidget(holder(row(self.people, (body, 1), gap=16, margin=16)))
        self.people.chosen.connect(self._list)
        self.table.moved.connect(lambda: self._open.setEnabled(self.table.chosen is not None))
        self.table.doubleClicked.connect(self.open_chosen)

    def refresh(self) -> None:
        self.people.load()
        self._list()

    def open_chosen(self) -> None:
        if self.table.chosen is not None:
            self.open_session(self._found[self.table.chosen].session)

    def open_session(self, session: Session) -> None:
        eyes = recorded_eyes(session)
        self.open(session.path, eyes[0] if eyes else "closed", session.header.participant)

    def open(
        self, path: Path, eyes: str, participant: str | None, age: float | None = None, **more: Any
    ) -> None:
        """`more` goes into the RestRequest."""

        records = self._records

        def show(_: object) -> None:
            from nfb_app.analysis.norms.resting_eeg import RestRequest
            from nfb_app.ui.console.maps.workspace import Workspace

            self.close_map()
            self.people.select(participant)
            self.workspace = workspace = Workspace(
                records, RestRequest(path, eyes, **more), participant, age
            )
            workspace.left.connect(self.close_map)
            workspace.map.set_up_wanted.connect(self._set_up)
            self.setCurrentIndex(self.addWidget(workspace))

        with_progress(self, "Opening the recording…", lambda _: import_module(_WORKSPACE), show)

    def close_map(self) -> None:
        if self.workspace is not None:
            self.removeWidget(self.workspace)
            self.workspace.deleteLater()
        self.workspace = None

    def ask_file(self) -> None:
        def read(answers: Answers, _: Progress) -> dict[str, Any]:
            from nfb_app.analysis.norms.resting_eeg import RestRequest, read_rest
            from nfb_app.eeg.cells import typed_number

            start, stop = (answers[name].strip() for name in ("start", "stop"))
            asked: dict[str, Any] = {
                "path": as_path(answers["file"]),
                "eyes": answers["eyes"],
                "reference": answers["reference"],
                "start": typed_number(start) if start else 0.0,
                "stop": typed_number(stop) if stop else None,
            }
            read_rest(RestRequest(**asked))  # so that a mistake can be corrected in this form
            return asked | {"age": typed_age(answers["age"])}

        person = self.people.person
        age = age_of(self._records, person) if person else None
        text = "Any EEG file with resting EEG at standard sites. The file itself is not changed."
        ask = Ask(self, f"Map a file of {person}" if person else "Map a file", text, "Open")
        ask.path("file", "File", "open or folder")
        ask.choice("eyes", "Eyes", {"closed": "Closed", "open": "Open"})
        ask.line("age", "Age then", f"{age:.1f}" if age else "", "In years; only norms need it")
        add_reference(ask)
        ask.line("start", "From", hint="Seconds; by default the start")
        ask.line("stop", "To", hint="Seconds; by default the end")
        ask.run(read, lambda asked: self.open(participant=person, **asked))

    def show_norms(self) -> None:
        NormsDialog(self, lambda name: preferences.remember("norms", name)).open()

    def _list(self) -> None:
        def show(found: list[RestSession]) -> None:
            self._found = found
            self.table.set_empty(_EMPTY)
            self.table.show_rows([one.words for one in found], 0)

        if self._job is not None:
            self._job.cancel()
        records, person, chosen = self._records, self.people.person, self.people.has_choice
        self._record.setEnabled(chosen)
        self.table.set_empty("" if chosen else "Choose a participant, or open a file.")
        self.table.show_rows([])
        if chosen:
            fail = self.table.set_empty
            self._job = in_background(self, lambda _: rest_sessions(records, person), show, fail)

    def _set_up(self, protocol: str, settings: dict[str, Any]) -> None:
        person = self.workspace.participant if self.workspace else self.people.person
        made = self.workspace.made if self.workspace else None
        if protocol == "z-score" and made and not (person and age_of(self._records, person)):
            settings = settings | {"age": round(made.age or 0, 1)}
        self.set_up_wanted.emit(person, protocol, settings)
