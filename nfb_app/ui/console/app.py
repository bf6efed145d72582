"""The ways in: the console, and the windows of `nfb run`."""

import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import TracebackType
from typing import TYPE_CHECKING

from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from nfb_app.storage.folders import start_log
from nfb_app.ui.theme import application
from nfb_app.ui.work import sentence, show_error

if TYPE_CHECKING:
    from nfb_app.live.visit import Visit
    from nfb_app.storage.session import Session

_FIRST_PAINT_MS = 50


def open_console() -> None:
    """Returns when its last window has closed."""
    start_log()
    app = application()
    from nfb_app.ui.console.window import ConsoleWindow

    window = ConsoleWindow()
    window.present()
    QTimer.singleShot(_FIRST_PAINT_MS, window, window.wake_up)
    with _guarded(lambda: app.exit()):
        app.exec()
        window.release()


def run_in_windows(visit: "Visit") -> "Session | None":
    """Run one visit and return soon after its end; None if it was left before it began."""
    application()
    from nfb_app.ui.console.run_window import RunWindow

    window, loop = RunWindow(visit), QEventLoop()
    window.finished.connect(loop.quit)
    window.present()
    with _guarded(loop.quit):
        loop.exec()
        try:
            return window.outcome()
        finally:
            window.deleteLater()


@contextmanager
def _guarded(interrupt: Callable[[], None]) -> Iterator[None]:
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
