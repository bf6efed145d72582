"""The clinician's console: five pages, which a visit covers while it lasts."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from PySide6.QtGui import QCloseEvent, QKeySequence
from PySide6.QtWidgets import QButtonGroup, QFrame, QLabel, QStackedWidget, QWidget

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.progress import Progress
from nfb_app.live.visit import Visit, resumed_visit
from nfb_app.storage.participants.records import Records
from nfb_app.storage.sessions.rescue import put_back_waiting
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.sealing import settle_sessions
from nfb_app.ui.background_jobs import BackgroundJob, show_error, with_progress
from nfb_app.ui.console.pages.system import SystemPage
from nfb_app.ui.console.pages.visit_setup import VisitPage
from nfb_app.ui.console.studies.page import StudiesPage
from nfb_app.ui.shell import NOT_CERTIFIED, Shell
from nfb_app.ui.widgets import button, column, holder, label, row
from nfb_app.visits.planning import VisitRequest, demo_visit, plan_visit, remember_choices

if TYPE_CHECKING:
    from nfb_app.ui.console.maps.page import MapsPage
    from nfb_app.ui.console.pages.participants import PeoplePage
    from nfb_app.ui.console.pages.summary import SummaryPage
    from nfb_app.ui.console.visit.flow import VisitFlow

_PLACES = ("Visit", "Participants", "Studies", "System", "Brain maps")
_SIDEBAR_ORDER = (0, 1, 4, 2, 3)


def _load_engine(progress: Progress) -> None:
    """SciPy, numba and pyqtgraph take too long to load before the window shows."""
    for name in ("scipy.signal", "numba", "nfb_app.live.runner", "nfb_app.ui.console.visit.flow"):
        progress(0.0)
        import_module(name)


class ConsoleWindow(Shell):
    def __init__(self, records: Records) -> None:
        super().__init__()
        self._records = records
        self.flow: VisitFlow | None = None
        self.summary: SummaryPage | None = None
        self._preparing = False
        self.visit, self.studies = VisitPage(records), StudiesPage(records)
        self.system = SystemPage(records, self.visit.devices)
        self._places, self._stack = QButtonGroup(self), QStackedWidget()
        for page in (self.visit, self.studies, self.system):
            self._stack.addWidget(page)
        self._home = holder(row(self._sidebar(), (self._stack, 1), gap=0))
        self._covers = QStackedWidget()
        self._covers.addWidget(self._home)
        self.setCentralWidget(self._covers)
        self.visit.chosen.connect(lambda asked: self._open(partial(plan_visit, asked), asked))
        for source in (self.visit, self.system):
            source.demo_wanted.connect(lambda: self._open(partial(demo_visit, records), demo=True))
        self.visit.resume_wanted.connect(self._resume)
        self.studies.visit_wanted.connect(self._start_study_visit)
        self.go_to(0)
        self.visit.people.search.setFocus()

    @cached_property
    def people(self) -> "PeoplePage":
        """Makes the Participants page on first need, since its plots would slow the start."""
        from nfb_app.ui.console.pages.participants import PeoplePage

        page = PeoplePage(self._records)
        page.resume_wanted.connect(self._resume)
        page.visit_wanted.connect(self.set_up)
        self._stack.addWidget(page)
        return page

    @cached_property
    def maps(self) -> "MapsPage":
        from nfb_app.ui.console.maps.page import MapsPage

        page = MapsPage(self._records)
        page.set_up_wanted.connect(self.set_up)
        self._stack.addWidget(page)
        return page

    def wake_up(self) -> None:
        """Starts the slow work once the window shows, in turn, so that the cards come first."""
        records = self._records
        engine = BackgroundJob(_load_engine, self)
        engine.done.connect(self.visit.wake_up)
        # The Studies page names any session that has to wait.
        sealing = BackgroundJob(
            lambda progress: settle_sessions(records.root, progress=progress), self
        )
        engine.done.connect(lambda: sealing.start())
        self.visit.protocols.load().ended.connect(lambda: engine.start())

    def go_to(self, place: int) -> None:
        self._places.button(place).setChecked(True)
        page = getattr(self, ("visit", "people", "studies", "system", "maps")[place])
        self._stack.setCurrentWidget(page)
        page.refresh()

    def set_up(
        self, participant: str | None, protocol: str = "", settings: Mapping[str, Any] | None = None
    ) -> None:
        """Open the set-up of their next visit: as the last one ended, or with this protocol.

        For example `set_up("P01", "smr", {"site": "C4-A2", "band": [12, 15]})`.
        """
        self.go_to(0)
        if protocol:
            self.visit.offer_set_up(participant, protocol, settings or {})
        else:
            self.visit.people.select(participant)

    def release(self) -> None:
        """Ends all work as the program ends. A visit that still runs can be resumed later."""
        self.cancel_work()
        if self.summary is not None:
            self.summary.save_note()
        if self.flow is not None:
            self.flow.stop(resumable=True)
            self.flow.release(wait=True)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.flow is not None and self.flow.recording:
            event.ignore()
            self.flow.ask_to_stop(self.close)
        else:
            self.release()

    def _sidebar(self) -> QFrame:
        logo = QLabel()
        logo.setPixmap(self.windowIcon().pixmap(30, 30))
        brand = row(logo, (label("nfb-app", "heading"), 1), margin=6)
        for index, name in enumerate(_PLACES):
            place = button(name, partial(self.go_to, index), "place", f"Ctrl+{index + 1}")
            place.setCheckable(True)
            place.setShortcut(QKeySequence(f"Ctrl+{index + 1}"))
            self._places.addButton(place, index)
        warning = label(NOT_CERTIFIED, "muted", wrap=True)
        warning.setMargin(6)
        bar = QFrame()
        bar.setProperty("role", "sidebar")
        places = map(self._places.button, _SIDEBAR_ORDER)
        bar.setLayout(column(brand, *places, None, warning, gap=4, margin=10))
        bar.setFixedWidth(150)
        return bar

    def _start_study_visit(self, participant: str) -> None:
        self.go_to(0)
        self.visit.begin(participant)

    def _resume(self, session: Session) -> None:
        records = self._records
        self._open(lambda: resumed_visit(records, Session(session.path)))

    def _open(
        self,
        make_visit: Callable[[], Visit],
        request: VisitRequest | None = None,
        demo: bool = False,
    ) -> None:
        def show(_: None) -> None:
            from nfb_app.ui.console.visit.flow import VisitFlow
            from nfb_app.ui.console.visit.participant_monitor import WINDOW, default_monitor

            self.flow = flow = VisitFlow(
                make_visit,
                at_once=demo,
                monitor=default_monitor(alone=WINDOW) if demo else None,
            )
            flow.left.connect(self._come_home)
            flow.ended.connect(self._sum_up)
            flow.controller.started.connect(lambda: self._remember(request))
            self._cover(flow)

        if self.flow is None and not self._preparing:  # a double click starts one visit
            self._preparing = True
            job = with_progress(self, "Getting ready…", _load_engine, show)
            job.ended.connect(lambda: setattr(self, "_preparing", False))

    def _cover(self, page: QWidget) -> None:
        self._covers.addWidget(page)
        self._covers.setCurrentWidget(page)

    def _remember(self, request: VisitRequest | None) -> None:
        self.visit.end_welcome()
        if request is not None and self.flow is not None and self.flow.training is not None:
            connection = self.flow.controller.connection
            try:
                remember_choices(request, connection.remapped, connection.info.simulated)
            except NfbError as error:
                self.flow.training.tell(f"The set-up will not be remembered. {error}")

    def _sum_up(self) -> None:
        from nfb_app.ui.console.pages.summary import SummaryPage

        assert self.flow is not None
        flow, session = self.flow, self.flow.session
        self.visit.reset()
        if session is None:
            self._come_home()
            show_error(self, str(flow.error or "The session's folder has gone."))
            return
        self.summary = SummaryPage(flow.controller.runner.visit, session, flow.error)
        self.summary.left.connect(self._put_back if session.rescue else self._come_home)
        self.summary.map_wanted.connect(lambda: self._show_map(session))
        self._cover(self.summary)
        if session.header.study and session.status == "finished":
            self.summary.ask_form()

    def _put_back(self) -> None:
        """Puts a rescued session back, or the next set-up would start from the visit before it."""

        def tell(waiting: list[str]) -> None:
            if waiting:
                show_error(self, "\n\n".join(waiting), "A rescued session could not be put back")

        assert self.summary is not None
        self.summary.setEnabled(False)
        job = with_progress(self, "Putting the session back…", lambda _: put_back_waiting(), tell)
        job.ended.connect(self._come_home)

    def _show_map(self, session: Session) -> None:
        self.go_to(_PLACES.index("Brain maps"))
        self.maps.open_session(session)

    def _come_home(self) -> None:
        self._covers.setCurrentWidget(self._home)
        if self.flow is not None:
            self.flow.release()
        for page in (self.flow, self.summary):
            if page is not None:
                self._covers.removeWidget(page)
                page.deleteLater()
        self.flow = self.summary = None
        self.go_to(self._places.checkedId())
