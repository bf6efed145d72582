"""How a visit went, as soon as it has ended."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QStackedWidget, QTabWidget, QWidget

from nfb_app.eeg.errors import NfbError
from nfb_app.live.visit import Visit
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.console import outputs
from nfb_app.ui.console.maps.choosing import recorded_eyes
from nfb_app.ui.console.records.history import History
from nfb_app.ui.console.records.visit_details import VisitDetails
from nfb_app.ui.console.studies.after_visit import ask_form
from nfb_app.ui.console.visit.heading import VisitHeading
from nfb_app.ui.console.visit.participant_monitor import participant_sees
from nfb_app.ui.widgets import add_tab, button, card, column, holder, label, row, say

_TITLES = {"finished": "Visit finished", "stopped": "Visit ended", "failed": "The visit failed"}


def takes_answers(session: Session) -> bool:
    """A try-out on simulated data has nobody to ask."""
    header = session.header
    return bool(header.participant and (header.study or not header.stream.simulated))


class SummaryPage(QWidget):
    left = Signal()
    map_wanted = Signal()

    def __init__(self, visit: Visit, session: Session, error: NfbError | None) -> None:
        super().__init__()
        self._records = records = visit.records
        self._session, header = session, session.header
        # A session that was saved elsewhere comes with an error, though nothing of it is lost.
        status = "failed" if error and not session.rescue else session.status
        heading = VisitHeading(_TITLES.get(status, "Visit interrupted"))
        visit = replace(visit, protocol=session.segments[-1].protocol)
        heading.show_visit(visit, header.stream.simulated, header.visit)
        self.details, self.history = VisitDetails(records, session), History(records)
        self.problem, self.tabs = label(wrap=True), QTabWidget()
        add_tab(self.tabs, "This visit", self.details)
        add_tab(self.tabs, "All visits", self.history)
        self.tabs.currentChanged.connect(self._load_history)
        self.details.rated.connect(self.history.show_ratings)
        self.note = QLineEdit(placeholderText="A note on this visit, kept with the participant")
        self.note.setAccessibleName("Note on this visit")
        self.note.returnPressed.connect(self.save_note)
        form = button("Questions…", self.ask_form, hint="Strategy and motivation")
        done = button("Done", self._leave, "primary")
        done.setMinimumWidth(140)
        brain_map = button("Brain map", self._leave_for_map)
        foot = row(
            brain_map,
            button("Report…", lambda: outputs.report(self, records, session)),
            button("Replay", lambda: outputs.replay(self, session.path)),
            button("Export…", lambda: outputs.export(self, records, session)),
            form,
            (self.note, 1) if header.participant else None,
            done,
        )
        self._pages = QStackedWidget()
        self._pages.addWidget(self.tabs)
        self.setLayout(column(heading, self.problem, (self._pages, 1), foot, gap=8, margin=16))
        if visit.is_open_sham and participant_sees(self):
            self._hold_results_back()
        brain_map.setVisible(bool(recorded_eyes(session)) and not session.rescue)
        form.setVisible(takes_answers(session))
        self.tabs.setTabVisible(1, header.participant is not None)
        say(self.problem, str(error or ""), "error" if status == "failed" else "warning")

    def _hold_results_back(self) -> None:
        """The participant's screen closes onto this page, and the results would tell of a sham."""
        text = label("The visit is saved. Its results are for the operator.", wrap=True)
        show = button("Show the results", lambda: self._pages.setCurrentWidget(self.tabs))
        waiting = holder(column(card(row((text, 1), show), margin=24), None))
        self._pages.setCurrentIndex(self._pages.addWidget(waiting))

    def ask_form(self) -> None:
        ask_form(self, self._records, self._session)

    def save_note(self) -> bool:
        header, text = self._session.header, self.note.text().strip()
        if text and header.participant:
            try:
                self._records.add_note(header.participant, text, header.visit, header.id)
            except NfbError as error:
                say(self.problem, str(error), "error")
                return False
            self.details.add_fact("Note", text)
        self.note.clear()
        return True

    def _load_history(self) -> None:
        if not self.history.lines:
            self.history.load(self._session.header.participant, self._session.path)

    def _leave_for_map(self) -> None:
        if self.save_note():
            self.map_wanted.emit()
            self.left.emit()

    def _leave(self) -> None:
        if self.save_note():
            self.left.emit()
