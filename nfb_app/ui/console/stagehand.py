"""Puts the participant's window on a monitor, and makes one monitor do for two people."""

from PySide6.QtCore import QObject, QPoint, QSize, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QWidget

from nfb_app.ui import preferences
from nfb_app.ui.screens.window import ParticipantWindow

WINDOW = "window"


def monitors() -> dict[str, str]:
    """The places for the participant's screen, with their words."""
    screens, choices = QGuiApplication.screens(), {}
    for index, screen in enumerate(screens):
        name = f"monitor {index + 1} ({screen.size().width()} × {screen.size().height()})"
        where = name if len(screens) > 1 else "this monitor (Esc comes back)"
        choices[str(index)] = f"Full screen on {where}"
    return choices | {WINDOW: "In a small window"}


def default_monitor(alone: str = "0") -> str:
    """The one chosen last; else a second monitor; else `alone`."""
    chosen = str(preferences.recall("monitor", ""))
    if chosen in monitors():
        return chosen
    main = QGuiApplication.primaryScreen()
    return next((str(i) for i, s in enumerate(QGuiApplication.screens()) if s is not main), alone)


class Stagehand(QObject):
    def __init__(self, window: ParticipantWindow, monitor: str, over: QWidget) -> None:
        """A small window lies over a corner of `over`, unless there is room beside the console."""
        super().__init__(over)
        self._window, self._monitor, self._over = window, monitor, over
        window.escaped.connect(self.show_console)

    @property
    def covers_console(self) -> bool:
        window = self._window
        return window.isFullScreen() and window.screen() is self._over.screen()

    def show_participant(self) -> None:
        screens, window = QGuiApplication.screens(), self._window
        if self._monitor != WINDOW and int(self._monitor) < len(screens):
            window.present(screens[int(self._monitor)], full_screen=True)
        elif not window.isVisible():
            self._show_small()
        window.raise_()
        (window if self.covers_console else self._over.window()).activateWindow()

    def show_console(self) -> None:
        """Training goes on: the participant's window only shrinks."""
        if self.covers_console:
            self._window.hide()
            self._show_small()
        console = self._over.window()
        console.setWindowState(console.windowState() & ~Qt.WindowState.WindowMinimized)
        console.raise_()
        console.activateWindow()

    def _show_small(self) -> None:
        console, window = self._over.window(), self._window
        room, taken = console.screen().availableGeometry(), console.frameGeometry()
        beside = room.right() - taken.right() - 16
        width = min(960, beside) if beside >= 400 else max(320, self._over.height() * 3 // 2)
        size = QSize(width, width * 9 // 16)
        corner = self._over.mapToGlobal(self._over.rect().bottomRight())
        over = corner - QPoint(size.width(), size.height())
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.unsetCursor()
        window.winId()  # a click on the console must not bury it
        window.windowHandle().setTransientParent(console.windowHandle())
        window.resize(size)
        if beside >= 400:
            window.move(taken.right() + 8, taken.top())
        else:
            window.setGeometry(over.x(), over.y(), size.width(), size.height())
        window.show()
