"""What the operator's main windows share."""

import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import TracebackType

from PySide6.QtCore import QSize, QTimer
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QMainWindow, QPushButton, QWidget
from shiboken6 import isValid

from nfb_app.storage.crash_log import watch_for_crashes
from nfb_app.storage.folders import start_log
from nfb_app.ui.background_jobs import BackgroundJob, sentence, show_error
from nfb_app.ui.theme import application
from nfb_app.ui.threads import collecting_on_gui_thread
from nfb_app.ui.widgets import button

NOT_CERTIFIED = "Not a certified medical device."
_USUAL = QSize(1366, 800)
_NOTICE_MS = 300  # by then the first window is on screen


class Shell(QMainWindow):
    def __init__(self, title: str = "") -> None:
        super().__init__()
        self.set_title(title)

    def set_title(self, title: str) -> None:
        """What tells this window from the others in the task bar comes first."""
        parts = (title, "nfb-app", NOT_CERTIFIED.rstrip("."))
        self.setWindowTitle(" · ".join(filter(None, parts)))

    def back_button(self) -> QPushButton:
        """Closes this window, and brings forward the one that it was opened from, if any."""
        others = (w for w in QApplication.topLevelWidgets() if isinstance(w, Shell))
        before = sorted((w for w in others if w.isVisible()), key=QWidget.isActiveWindow)

        def leave() -> None:
            if self.close() and (left := [w for w in before if isValid(w) and w.isVisible()]):
                left[-1].raise_()
                left[-1].activateWindow()

        made = button("‹ Back" if before else "Close", leave, hint="Ctrl+W")
        made.setShortcut(QKeySequence("Ctrl+W"))
        return made

    def present(self) -> None:
        """A small screen is filled; on a large one there stays room for the participant."""
        room = self.screen().availableGeometry()
        self.resize(_USUAL.boundedTo(room.size()))
        if room.width() < _USUAL.width() + 100 or room.height() < _USUAL.height() + 40:
            self.showMaximized()
        else:
            self.move(room.left() + 16, room.top() + (room.height() - self.height()) // 3)
            self.show()

    def cancel_work(self) -> None:
        for job in self.findChildren(BackgroundJob):
            job.cancel()


def shortcut(on: QWidget, keys: str, action: Callable[[], object], repeat: bool = False) -> None:
    made = QShortcut(QKeySequence(keys), on)
    made.setAutoRepeat(repeat)
    made.activated.connect(action)


def run_window(make: Callable[[], Shell]) -> None:
    """Returns when it has closed."""
    with windowed_program() as app:
        window = make()
        window.present()
        with guarded(app.quit):
            app.exec()


@contextmanager
def windowed_program() -> Iterator[QApplication]:
    """The application, with the log, the trace of crashes and safe garbage collection."""
    start_log()
    crashed = watch_for_crashes()
    app = application()
    if crashed:
        QTimer.singleShot(_NOTICE_MS, lambda: _tell_of_crash(crashed))
    with collecting_on_gui_thread():
        yield app


def _tell_of_crash(text: str) -> None:
    windows = (w for w in QApplication.topLevelWidgets() if isinstance(w, Shell) and w.isVisible())
    if window := next(windows, None):
        show_error(window, text, "The program crashed last time")


@contextmanager
def guarded(interrupt: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C and a request to terminate end things in order; a fault in a window ends nothing."""
    seen: set[tuple[type, int]] = set()

    def report(kind: type, error: BaseException, trace: TracebackType | None) -> None:
        key = (kind, trace.tb_lineno if trace else 0)
        if key not in seen:  # a fault in a timer or a paint comes many times a second
            seen.add(key)
            text = sentence(error)
            QTimer.singleShot(0, lambda: show_error(QApplication.activeWindow(), text))

    def handle(*_: object) -> None:
        logging.getLogger(__name__).info("Asked to end")
        QTimer.singleShot(0, interrupt)

    numbers = (signal.SIGINT, signal.SIGTERM)
    on_main = threading.current_thread() is threading.main_thread()
    usual = {number: signal.signal(number, handle) for number in numbers} if on_main else {}
    hook, sys.excepthook = sys.excepthook, report
    pulse = QTimer(interval=100)  # Python hears of a signal only while it runs
    pulse.timeout.connect(lambda: None)
    pulse.start()
    try:
        yield
    finally:
        pulse.stop()
        sys.excepthook = hook
        for number, handler in usual.items():
            signal.signal(number, handler)
