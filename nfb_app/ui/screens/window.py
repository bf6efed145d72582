"""The participant's window: the screens, the sound and three keys."""

from collections.abc import Iterable
from pathlib import Path

import shiboken6
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent, QGuiApplication, QKeyEvent, QScreen
from PySide6.QtWidgets import QVBoxLayout, QWidget

from nfb_app.engine.frame import Frame
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.dimmer.controls import DimmerControls
from nfb_app.ui.screens.view import ScreenView


class ParticipantWindow(QWidget):
    """The participant's window. Keys and closing are only signals. End it with `dismiss`."""

    continued = Signal()  # the space bar, or the end of an instruction's film
    escaped = Signal()
    close_requested = Signal()
    painted = Signal(object)  # see ScreenView.painted
    sound_failed = Signal(str)  # the audio device went away; a sentence for the operator
    sound_changed = Signal(str)  # it is back, or another has become the default
    screen_failed = Signal(str)  # a lab's screen or the dimmer has stopped; a sentence likewise
    lifted = Signal()  # the operator has pressed the dimmer's own button, and wants a pause

    def __init__(self, display: Display, simulated: bool) -> None:
        super().__init__()
        self.setWindowTitle("Neurofeedback")
        self.view = ScreenView(self)
        self.view.configure(display, simulated)
        self.view.painted.connect(self.painted)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.view)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.resize(960, 540)
        self.view.screen_failed.connect(self.screen_failed)
        self.view.set_audible(True)
        assert self.view.speaker is not None
        self.speaker = self.view.speaker
        self.speaker.failed.connect(self.sound_failed)
        self.speaker.changed.connect(self.sound_changed)
        self._mirrors: list[ScreenView] = []
        self.dimmer: DimmerControls | None = None  # made with the first Frame that needs it
        self._shown_after_dimming = False
        self._left_step: int | None = None  # the last one that `continued` was sent for

    @property
    def dimming(self) -> bool:
        """Whether the dimmer lies over another program, while this window keeps out of the way."""
        return self.dimmer is not None and self.dimmer.active

    def dims(self, other: QWidget) -> bool:
        """Whether the dimmer gives feedback just now on the monitor that `other` is on."""
        if self.dimmer is None or not self.dimming:
            return False
        return self.dimmer.overlay.gives_feedback and self.dimmer.overlay.screen() is other.screen()

    def setVisible(self, visible: bool) -> None:
        """Shows or hides it. While it is dimming, this only says how things shall be afterwards."""
        if self.dimming:
            self._shown_after_dimming = visible
        else:
            super().setVisible(visible)

    def present(self, screen: QScreen | None = None, full_screen: bool = True) -> None:
        """Shows the window on a monitor; by default one that is not the main one, if any."""
        main = QGuiApplication.primaryScreen()
        screen = screen or next((s for s in QGuiApplication.screens() if s is not main), main)
        room = screen.availableGeometry()
        self.setScreen(screen)
        self.resize(self.size().boundedTo(room.size() * 0.9))
        self.move(room.center() - self.rect().center())
        self._fill_screen(full_screen)

    def _fill_screen(self, full: bool) -> None:
        self.setCursor(Qt.CursorShape.BlankCursor if full else Qt.CursorShape.ArrowCursor)
        if full:
            self.showFullScreen()
        else:
            self.showNormal()

    def add_mirror(self, view: ScreenView) -> None:
        """Makes a view show what this window does, from now on."""
        view.mirror(self.view)
        self._mirrors.append(view)
        if self.view.stage.frame is not None:
            view.show_frame(self.view.stage.frame)

    def _views(self) -> list[ScreenView]:
        return [self.view, *filter(shiboken6.isValid, self._mirrors)]

    def show_frame(self, frame: Frame) -> None:
        """Give it every Frame, or a cue may go unheard."""
        for view in self._views():
            view.show_frame(frame)
        if self.dimmer is not None or frame.shown.screen == "dimmer":
            self._dim(frame)
        film, waits = frame.shown.film, frame.phase == "instruction" and frame.remaining is None
        stage = self.view.stage
        if frame.phase == "paused":  # the engine may have paused before it could go on
            self._left_step = None
        elif film and waits and frame.step != self._left_step and stage.film.has_ended(film):
            self._go_on()

    def _go_on(self) -> None:
        frame = self.view.stage.frame
        self._left_step = frame.step if frame else None
        self.continued.emit()

    def _dim(self, frame: Frame) -> None:
        if self.dimmer is None:
            self.dimmer = DimmerControls(self.view.stage.display, self.view.stage.simulated, self)
            self.dimmer.lifted.connect(self.lifted)
            self.dimmer.failed.connect(self.screen_failed)
            self.dimmer.overlay.painted.connect(self.painted)
        before = self.dimming
        self.dimmer.follow(frame, self.screen())
        if self.dimming and not before:
            self._shown_after_dimming = self.isVisible()
            super().setVisible(False)
        elif before and not self.dimming and self._shown_after_dimming:
            self.setVisible(True)
            if self.isFullScreen():  # a small window leaves the keys with the console
                self.activateWindow()

    def load_sounds(self, paths: Iterable[str | Path]) -> None:
        """Reads a lab's sound files now, so that `play_file` starts them at once."""
        self.speaker.load(paths)

    def play_file(self, path: str | Path) -> None:
        self.speaker.play_file(path)

    def show_operator_line(self, text: str) -> None:
        """One line at the foot of the screen, while it hides the console. No text removes it."""
        self.view.set_operator_line(text)

    def set_notice(self, text: str | None) -> None:
        for view in self._views():
            view.set_notice(text)
        self.speaker.hush(bool(text))
        if self.dimmer is not None:
            self.dimmer.overlay.set_notice(text or "")

    def dismiss(self) -> None:
        """Closes the window, and releases the audio device and the video file."""
        if self.dimmer is not None:
            self.dimmer.close()
            self.dimmer = None
        self.close()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.isAutoRepeat():  # a key held down must not run through several steps
            return
        if event.key() == Qt.Key.Key_Space:
            self._go_on()
        elif event.key() == Qt.Key.Key_Escape:
            self.escaped.emit()
        elif event.key() == Qt.Key.Key_F11:
            self._fill_screen(not self.isFullScreen())
        else:
            super().keyPressEvent(event)

    def closeEvent(self, event: QCloseEvent) -> None:
        if event.spontaneous():  # from the window's button, not from the program
            event.ignore()
            self.close_requested.emit()
        else:
            self.speaker.close()
            self.view.stage.close()
