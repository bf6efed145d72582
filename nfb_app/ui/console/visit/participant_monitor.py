"""Puts the participant's window on a monitor, and makes one monitor do for two people."""

from PySide6.QtCore import QObject, QPoint, QRect, Qt, Signal
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QWidget

from nfb_app.storage import preferences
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


def participant_sees(console: QWidget) -> bool:
    """Whether the participant sits at the console's monitor, and so reads whatever it says."""
    chosen = default_monitor()
    return chosen == WINDOW or QGuiApplication.screens()[int(chosen)] is console.screen()


class ParticipantMonitor(QObject):
    """`mirror` is the console's own view of the feedback, and all there is after Esc.

    A small window lies exactly over it, unless there is room beside the console. A blinded visit
    has neither: feedback seen beside the raw EEG could give a sham away.
    """

    withdrawn = Signal()  # the participant sees nothing until `show_participant`

    def __init__(
        self, window: ParticipantWindow, monitor: str, mirror: QWidget, apart: bool
    ) -> None:
        """With `apart`, the operator must never see the participant's screen."""
        super().__init__(mirror)
        self._window, self._monitor, self._mirror, self._apart = window, monitor, mirror, apart
        self._hid_console = False
        window.escaped.connect(self.show_console)

    @property
    def covers_console(self) -> bool:
        window = self._window
        full = window.isVisible() and window.isFullScreen()
        return full and window.screen() is self._mirror.screen()

    def show_participant(self) -> None:
        screens, window = QGuiApplication.screens(), self._window
        plugged = self._monitor != WINDOW and int(self._monitor) < len(screens)
        if plugged or self._apart:
            if window.windowType() != Qt.WindowType.Window:
                window.setWindowFlags(Qt.WindowType.Window)
            window.present(screens[int(self._monitor)] if plugged else None, full_screen=True)
        elif not window.isVisible():
            self._show_small()
        window.raise_()
        (window if self.covers_console else self._mirror.window()).activateWindow()

    def put_away(self) -> None:
        """Hide the window. The training waits if that leaves the participant with no feedback."""
        elsewhere = self._window.screen() is not self._mirror.screen()
        self._window.hide()
        if self._apart or elsewhere:
            self.withdrawn.emit()

    def keep_blind(self) -> None:
        """The dimmer is see-through, so on a shared monitor a blinded console is minimised."""
        console, window = self._mirror.window(), self._window
        if self._apart and window.dims(console) and not console.isMinimized():
            self._hid_console = True
            console.showMinimized()
        elif self._hid_console and not window.dimming:
            self._hid_console = False
            console.setWindowState(console.windowState() & ~Qt.WindowState.WindowMinimized)
            self.show_participant()

    def show_console(self) -> None:
        if self._apart and self._window.dimmer and self._window.dims(self._mirror):
            self._window.dimmer.lift()  # which pauses the training
        if self.covers_console:
            self.put_away()
        console = self._mirror.window()
        console.setWindowState(console.windowState() & ~Qt.WindowState.WindowMinimized)
        console.raise_()
        console.activateWindow()

    def _show_small(self) -> None:
        console, window = self._mirror.window(), self._window
        room, taken = console.screen().availableGeometry(), console.frameGeometry()
        beside = room.right() - taken.right() - 16
        width = min(960, beside)
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.unsetCursor()
        window.setWindowFlags(Qt.WindowType.Dialog)  # a click on the console must not bury it
        window.setAttribute(Qt.WidgetAttribute.WA_ShowWithoutActivating)  # the console's keys go on
        window.winId()
        window.windowHandle().setTransientParent(console.windowHandle())
        if beside >= 400:
            window.resize(width, width * 9 // 16)
            window.move(taken.right() + 8, taken.top())
        else:
            window.setGeometry(QRect(self._mirror.mapToGlobal(QPoint()), self._mirror.size()))
        window.show()
