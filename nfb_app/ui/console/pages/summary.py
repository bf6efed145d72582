"""How a visit went, as soon as it has ended."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit, QWidget

from nfb_app.eeg.errors import NfbError
from nfb_app.live.visit import Visit
from nfb_app.storage.participants.register import Participants
from nfb_app.storage.sessions.overview import overview
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.background_jobs import in_background
from nfb_app.ui.console import outputs
from nfb_app.ui.console.pages.history import History
from nfb_app.ui.console.studies.after_visit import ask_form
from nfb_app.ui.console.visit.heading import VisitHeading
from nfb_app.ui.plots.painting import clock
from nfb_app.ui.widgets import button, card, column, holder, label, row, say, scrolling

_TITLES = {"finished": "Visit finished", "stopped": "Visit ended", "failed": "The visit failed"}


class SummaryPage(QWidget):
    left = Signal()

    def __init__(self, visit: Visit, session: Session, error: NfbError | None) -> None:
        super().__init__()
        self._session, header = session, session.header
        heading = VisitHeading(
            _TITLES.get("failed" if error else session.status, "Visit interrupted")
        )
        heading.show_visit(visit, header.stream.simulated, header.visit)
        self.history, self.problem = History(), label(wrap=True)
        self._facts = column(gap=12)
        self.note = QLineEdit(placeholderText="A note on this visit, kept with the participant")
        self.note.setAccessibleName("Note on this visit")
        self.note.returnPressed.connect(self.save_note)
        form = button("Questions…", self.ask_form, hint="Strategy and motivation")
        self._done = button("Done", self._leave, "primary")
        self._done.setMinimumWidth(140)
        facts = card((scrolling(holder(column(self._facts, None))), 1), margin=16)
        facts.setFixedWidth(340)
        foot = row(
            button("Report…", lambda: outputs.report(self, session)),
            button("Replay", lambda: outputs.replay(self, session.path)),
            button("Export…", lambda: outputs.export(self, session)),
            form,
            (self.note, 1) if header.participant else None,
            self._done,
        )
        body = row(facts, (self.history, 1), gap=12)
        self.setLayout(column(heading, self.problem, (body, 1), foot, gap=12, margin=16))
        form.setVisible(header.participant is not None)
        say(self.problem, str(error or ""), "error")
        self.history.load(header.participant)
        in_background(self, lambda _: _facts(session), self._show, self._fail)

    def ask_form(self) -> None:
        ask_form(self, self._session)

    def save_note(self) -> bool:
        header, text = self._session.header, self.note.text().strip()
        if text and header.participant:
            try:
                Participants().add_note(header.participant, text, header.visit)
            except NfbError as error:
                self._fail(str(error))
                return False
            self._show([("Note", text)])
        self.note.clear()
        return True

    def _leave(self) -> None:
        if self.save_note():
            self.left.emit()

    def _fail(self, text: str) -> None:
        say(self.problem, text, "error")

    def _show(self, facts: list[tuple[str, str]]) -> None:
        for name, text in facts:
            value = label(
                text[:1].upper() + text[1:], "" if "Note" in name else "heading", wrap=True
            )
            self._facts.addLayout(column(label(name, "muted"), value, gap=1))


def _facts(session: Session) -> list[tuple[str, str]]:
    facts, rate = overview(session), session.header.stream.rate
    if session.blinded:
        facts.append(("Results", "hidden until the study is unblinded"))
    notes = (command for command in session.commands if command.kind == "note")
    return facts + [(f"Note at {clock(note.sample / rate)}", note.text) for note in notes]
