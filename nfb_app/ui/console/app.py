"""The ways in: the console, and the windows of `nfb run`."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QEventLoop, QTimer

from nfb_app.storage.participants.records import Records
from nfb_app.ui.background_jobs import show_error
from nfb_app.ui.console.visit.disk_rescue import stay_until_saved
from nfb_app.ui.shell import guarded, windowed_program

if TYPE_CHECKING:
    from nfb_app.live.visit import Visit
    from nfb_app.storage.sessions.session import Session

_FIRST_PAINT_MS = 50


def open_console(records: Records) -> None:
    """Returns when its last window has closed."""
    with windowed_program() as app:
        from nfb_app.storage.journal import finish_interrupted
        from nfb_app.storage.sessions.rescue import put_back_waiting
        from nfb_app.ui.console.window import ConsoleWindow

        unfinished = finish_interrupted(records.root)
        waiting = put_back_waiting()  # first, or half of a session would be offered for resuming
        window = ConsoleWindow(records)
        window.present()
        if unfinished:
            show_error(window, unfinished, "The records are not in order yet")
        if waiting:
            show_error(window, "\n\n".join(waiting), "A rescued session could not be put back")
        QTimer.singleShot(_FIRST_PAINT_MS, window, window.wake_up)
        with guarded(lambda: app.exit()):
            app.exec()
            window.release()
            stay_until_saved(window)


def run_in_windows(visit: "Visit") -> "Session | None":
    """Run one visit and return soon after its end; None if it was left before it began."""
    with windowed_program():
        from nfb_app.ui.console.visit.run_window import RunWindow

        window, loop = RunWindow(visit), QEventLoop()
        window.finished.connect(loop.quit)
        window.present()
        with guarded(loop.quit):
            loop.exec()
            try:
                return window.outcome()
            finally:
                window.deleteLater()
