"""The operator's keys, which also work while the participant's screen covers the console."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QKeySequence

from nfb_app.ui.console.visit.participant_monitor import ParticipantMonitor
from nfb_app.ui.console.visit.training_page import TrainingPage
from nfb_app.ui.screens.window import ParticipantWindow
from nfb_app.ui.shell import shortcut
from nfb_app.visits.site_and_bands import FINE_STEP, STEP

_LINE_MS = 2500
_MOST_DOTS = 40
_ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)
_HELD = ("+", "=", "-", "Left", "Right", "PgUp", "PgDown")  # these repeat while they are held


class OperatorKeys(QObject):
    """The operator's keys. Where the console is covered, a line on screen shows what one did."""

    def __init__(
        self, page: TrainingPage, window: ParticipantWindow, monitor: ParticipantMonitor
    ) -> None:
        super().__init__(page)
        self._page, self._window, self._monitor = page, window, monitor
        self._typing = False  # keys from the participant's window go into the note
        controls, rules = page.controls, page.rules
        self._actions: dict[str, Callable[[], object]] = {
            "P": controls.toggle_pause,
            "N": self._begin_note,
            "F": monitor.show_participant,
            "C": self._ask_change,
            "+": lambda: controls.louder(5),
            "=": lambda: controls.louder(5),
            "-": lambda: controls.louder(-5),
            "Up": lambda: self._step_band(STEP),
            "Down": lambda: self._step_band(-STEP),
            "Shift+Up": lambda: self._step_band(FINE_STEP),
            "Shift+Down": lambda: self._step_band(-FINE_STEP),
            "Right": lambda: rules.nudge(1),
            "Left": lambda: rules.nudge(-1),
            "PgUp": lambda: rules.nudge(5),
            "PgDown": lambda: rules.nudge(-5),
        }
        for index in range(9):
            self._actions[str(index + 1)] = lambda index=index: rules.focus(index)  # type: ignore[misc]
        for keys, action in self._actions.items():
            shortcut(page, keys, action, repeat=keys in _HELD)
        shortcut(page, "Space", controls.go_on)  # the participant's window knows this one itself
        self._fading = QTimer(self, singleShot=True, interval=_LINE_MS)
        self._fading.timeout.connect(self._clear_line)
        for source in (page, controls, rules, page.changes):
            source.said.connect(self._say)
        page.changes.refused.connect(self._say)
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Hide and self._typing:
            self._typing = False
            self._page.controls.note.setFocus()  # the note goes on in the console
            self._clear_line()
        if event.type() != QEvent.Type.KeyPress or not isinstance(event, QKeyEvent):
            return False
        if not self._page.isEnabled():
            return False
        if self._typing:
            self._type(event)
            return True
        keys = _name_of(event)
        if keys in self._actions and (keys in _HELD or not event.isAutoRepeat()):
            self._actions[keys]()
        return keys in self._actions

    def _step_band(self, by: float) -> None:
        if not self._page.controls.note.hasFocus():
            self._page.changes.step(by)

    def _ask_change(self) -> None:
        if self._page.changes.allowed:
            self._monitor.show_console()
            self._page.changes.ask()

    def _begin_note(self) -> None:
        if self._monitor.covers_console:
            self._typing = True
            self._show_note()
        else:
            self._page.window().activateWindow()
            self._page.controls.note.setFocus()

    def _type(self, event: QKeyEvent) -> None:
        """Esc ends the note as Enter does, so that nothing typed is ever lost."""
        controls = self._page.controls
        if event.key() in (*_ENTER, Qt.Key.Key_Escape):
            self._typing = False
            self._say("The note is saved." if controls.note.text().strip() else "")
            controls.save_note()
        else:
            controls.note.keyPressEvent(event)
            self._show_note()

    def _show_note(self) -> None:
        self._fading.stop()
        dots = "•" * min(len(self._page.controls.note.text()), _MOST_DOTS)  # it is about them
        self._window.show_operator_line(f"Note, then Enter: {dots}▏")

    def _say(self, text: str) -> None:
        if not self._typing and self._page.isEnabled() and self._monitor.covers_console:
            self._window.show_operator_line(text)
            self._fading.start()

    def _clear_line(self) -> None:
        if self._page.isEnabled():  # else the visit is over, and the window may have gone
            self._window.show_operator_line("")


def _name_of(event: QKeyEvent) -> str:
    """Names a key as the table of actions does. On some keyboards a digit or plus needs Shift."""
    held = event.modifiers()
    if held & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier):
        return ""
    name = QKeySequence(event.key()).toString()
    fine = name in ("Up", "Down") and held & Qt.KeyboardModifier.ShiftModifier
    return f"Shift+{name}" if fine else name
