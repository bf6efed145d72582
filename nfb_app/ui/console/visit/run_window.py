"""The operator's window for one visit that was set up on the command line."""

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QCloseEvent, QGuiApplication

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.live.visit import Visit
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.console.visit.disk_rescue import stay_until_saved
from nfb_app.ui.console.visit.flow import VisitFlow
from nfb_app.ui.console.visit.participant_monitor import WINDOW, default_monitor
from nfb_app.ui.shell import Shell

_LINGER_MS = 2000  # for the closing screen and its sound


class RunWindow(Shell):
    finished = Signal()  # then ask for the `outcome`

    def __init__(self, visit: Visit) -> None:
        super().__init__()
        self._visit = visit
        self._error: NfbError | None = None
        monitor = default_monitor(alone=WINDOW)
        self.flow = VisitFlow(lambda: visit, at_once=True, monitor=monitor, leave="Close")
        self.setCentralWidget(self.flow)
        self.flow.left.connect(self.finished)
        self.flow.ended.connect(self._linger)
        self.flow.controller.failed.connect(self._fail)
        self.flow.controller.connected.connect(self._check_mapping)
        self.flow.check.judged.connect(self._check_obstacles)

    def outcome(self) -> Session | None:
        """Ends a session that still runs, and waits until it is saved."""
        self.flow.stop()
        self.flow.release(wait=True)
        stay_until_saved(self)
        self.hide()
        controller = self.flow.controller
        began = controller.starting or controller.running
        error = self._error or (controller.runner.error if began else None) or self.flow.error
        if error:
            raise error
        return controller.runner.session if began else None

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.flow.recording:
            event.ignore()
            self.flow.ask_to_stop(self.finished.emit)
        else:
            self.finished.emit()

    def _linger(self) -> None:
        seen = self.flow.session and self.flow.session.status == "finished" and not self._visit.fast
        QTimer.singleShot(_LINGER_MS if seen else 0, self, self.finished.emit)

    def _fail(self) -> None:
        self._give_up(self.flow.controller.error)

    def _give_up(self, error: NfbError | None) -> None:
        self._error = self._error or error
        self.flow.release()
        self.finished.emit()

    def _check_mapping(self) -> None:
        """A typing error on the command line must not pass as a warning."""
        for site, channel in self.flow.controller.connection.dropped.items():
            text = f"{site} is mapped to '{channel}', which the source lacks. Correct --map."
            return self._give_up(InputError(text))

    def _check_obstacles(self) -> None:
        """Gives up on a failed check that nobody can see, since waiting would be for ever."""
        unseen = QGuiApplication.platformName() in ("offscreen", "minimal") or self._visit.fast
        if unseen and self.flow.check.obstacles:
            self._give_up(InputError("\n".join(map(str, self.flow.check.obstacles))))
