"""The operator's commands during a session, as buttons. operator_keys.py gives them keys."""

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QLineEdit, QSlider, QWidget

from nfb_app.engine.frame import Frame
from nfb_app.ui.dialogs import offer
from nfb_app.ui.widgets import button, label, row, tip
from nfb_app.visits.supervision import Supervisor

_EXTEND_SECONDS = 30
_SKIP_REST_MS = 1000  # so that a double click cannot skip the next step too


class Controls(QWidget):
    stop_wanted = Signal()
    screen_wanted = Signal()
    acted = Signal(str)  # in words, for the list of events
    said = Signal(str)  # what a key did, for an operator who cannot see the console
    resumed = Signal()

    def __init__(self, supervisor: Supervisor) -> None:
        super().__init__()
        self._supervisor = supervisor
        self._runner = runner = supervisor.runner
        self._paused = self._waiting = self._has_volume = False
        baselines = (s.index for s in runner.plan if s.phase == "baseline" and not s.omitted)
        self._first_baseline = min(baselines, default=len(runner.plan))
        self._skip_rest = QTimer(self, singleShot=True, interval=_SKIP_REST_MS)
        self._pause = button("Pause", self.toggle_pause, "primary", "Key: P")
        self._pause.setFixedWidth(104)
        self._skip = button("Skip", self._do_skip, hint="End this step now")
        self._shorter = button(f"−{_EXTEND_SECONDS} s", lambda: self._extend(-1), hint="This step")
        self._longer = button(f"+{_EXTEND_SECONDS} s", lambda: self._extend(1), hint="This step")
        self._repeat = button("Repeat baseline", self._ask_repeat)
        self.volume = QSlider(Qt.Orientation.Horizontal)
        self.volume.setRange(0, 100)
        self.volume.setValue(100)
        self.volume.setSingleStep(5)
        self.volume.setAccessibleName("Volume")
        self.volume.setFixedWidth(90)
        self.volume.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the arrow keys move bands
        self.volume.setTracking(False)
        self.volume.valueChanged.connect(lambda value: runner.send("volume", value=value / 100))
        tip(self.volume, "Keys: + and −")
        self.note = QLineEdit(placeholderText="Note (N), then Enter", maxLength=2000)
        self.note.setAccessibleName("Note")
        self.note.returnPressed.connect(self.save_note)
        screen = button("Show screen", self.screen_wanted.emit, hint="The participant's. Key: F")
        stop = button("Stop…", self.stop_wanted.emit, "danger")
        steps = row(self._pause, self._skip, self._shorter, self._longer, self._repeat, gap=6)
        self.setLayout(row(steps, label("Volume"), self.volume, (self.note, 1), screen, stop))
        self._allowed = runner.visit.permissions.commands
        for each, kind in (
            (self._skip, "skip"),
            (self._shorter, "extend"),
            (self._longer, "extend"),
        ):
            if kind not in self._allowed:
                each.setEnabled(False)
                tip(each, runner.visit.permissions.refusal)

    def take(self, frame: Frame) -> None:
        baseline_failed = bool(self._supervisor.baseline_failure)
        self._paused = frame.phase == "paused"
        self._waiting = frame.remaining is None and not self._paused
        self._pause.setText("Resume" if self._paused and not baseline_failed else "Pause")
        self._pause.setEnabled(not baseline_failed)
        self._repeat.setEnabled(frame.step >= self._first_baseline)
        if "skip" in self._allowed:
            self._skip.setEnabled(not baseline_failed and not self._skip_rest.isActive())
        if "extend" in self._allowed:
            for each in (self._shorter, self._longer):
                each.setEnabled(frame.remaining is not None and not baseline_failed)
        if not self._has_volume:  # a resumed visit has its own
            self._has_volume = True
            self.volume.setValue(round(100 * frame.volume))

    def toggle_pause(self) -> None:
        if self._pause.isEnabled() and self._paused:
            if self._supervisor.resume():
                self.resumed.emit()
        elif self._pause.isEnabled():
            self._runner.send("pause")

    def go_on(self) -> None:
        if self._waiting:
            self._waiting = False  # a second press must not pass over the next step unread
            self._runner.send("continue")

    def repeat_baseline(self) -> None:
        if self._supervisor.repeat_baseline():
            self.resumed.emit()

    def save_note(self) -> None:
        if text := self.note.text().strip():
            self._runner.send("note", text=text)
            self.acted.emit(f"Note: {text}")
        self.note.clear()
        self.note.clearFocus()

    def louder(self, step: int) -> None:
        self.volume.setValue(self.volume.value() + step)
        self.said.emit(f"Volume {self.volume.value()}%")

    def _ask_repeat(self) -> None:
        text = (
            "Thresholds that come from the baseline are set anew. Then the visit goes on from here."
        )
        offer(self, "Repeat the baseline?", text, {"Repeat it": self.repeat_baseline}, "No")

    def _do_skip(self) -> None:
        self._skip.setEnabled(False)
        self._skip_rest.start()
        self._runner.send("skip")
        self.acted.emit("The rest of this step is skipped.")

    def _extend(self, sign: int) -> None:
        self._runner.send("extend", value=sign * _EXTEND_SECONDS)
        self.acted.emit(f"This step is {_EXTEND_SECONDS} s {'longer' if sign > 0 else 'shorter'}.")
