"""One visit from connecting to its end: the check, the training, and the participant's window."""

from collections.abc import Callable

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QDialog, QStackedWidget

from nfb_app.eeg.errors import NfbError
from nfb_app.live.visit import Visit
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.background_jobs import sentence
from nfb_app.ui.console.visit.operator_keys import OperatorKeys
from nfb_app.ui.console.visit.participant_monitor import ParticipantMonitor
from nfb_app.ui.console.visit.session_controller import SessionController
from nfb_app.ui.console.visit.signal_check import CheckPage
from nfb_app.ui.console.visit.training_page import TrainingPage
from nfb_app.ui.dialogs import offer
from nfb_app.ui.screens.window import ParticipantWindow
from nfb_app.visits.supervision import Supervisor

_FAREWELL_MS = 3000  # the closing screen stays this long where it hides the console


class VisitFlow(QStackedWidget):
    """A visit's pages. With `at_once` it starts when the check allows. End it with `release`."""

    left = Signal()  # before the start
    ended = Signal()  # the session is safe on disk: see `session` and `error`

    def __init__(
        self,
        make_visit: Callable[[], Visit],
        *,
        at_once: bool = False,
        monitor: str | None = None,
        leave: str = "Back",
    ) -> None:
        super().__init__()
        self.controller = SessionController(make_visit, self)
        self.training: TrainingPage | None = None
        self.participant: ParticipantWindow | None = None
        self.session: Session | None = None
        self.error: NfbError | None = None
        self.over = False
        self._at_once = at_once
        self._question: QDialog | None = None
        self._notice = ""
        self._withdrawn = False  # the participant's screen comes back when the training resumes
        self.check = CheckPage(self.controller, monitor, leave)
        self.check.left.connect(self.left)
        self.check.judged.connect(self._consider_starting)
        self.addWidget(self.check)
        self.controller.started.connect(self._begin)
        self.controller.woken.connect(self._take)

    @property
    def recording(self) -> bool:
        return (self.controller.starting or self.controller.running) and not self.over

    def ask_to_stop(self, then: Callable[[], object] = lambda: None) -> None:
        """`then` follows once the session has been ended and saved."""
        if self.training is None or self.over or self._question is not None:
            return

        def stop(resumable: bool) -> None:
            self.ended.connect(lambda: then())
            self.stop(resumable)

        self._participant_monitor.show_console()
        text = (
            "All that has been recorded is kept either way. An interrupted visit can be resumed "
            "later, with its baseline and level."
        )
        actions = {"End the visit": lambda: stop(False), "Interrupt it": lambda: stop(True)}
        self._question = offer(self, "Stop the visit?", text, actions, "Keep training")
        self._question.finished.connect(self._forget_question)

    def stop(self, resumable: bool = False) -> None:
        if self.training is not None:
            self.training.controls.save_note()
            self.controller.runner.stop(resumable)

    def release(self, wait: bool = False) -> None:
        self.over = True
        self.check.halt()
        if self.training is not None:
            self.training.halt()
        self._dismiss()
        self.controller.release(wait)

    def _forget_question(self) -> None:
        self._question = None

    def _consider_starting(self) -> None:
        """Starts by itself at the first check only: after the operator steps in, they start."""
        at_once, self._at_once = self._at_once, False
        if at_once and self.check.ready:
            self.check.start()

    def _begin(self, session: Session) -> None:
        try:
            self._open_windows(session)
        except Exception as error:  # the recording would go on with nothing to stop it
            runner = self.controller.runner
            runner.stop(resumable=True)
            self.release(wait=True)
            self.session, self.error = runner.session, NfbError(sentence(error))
            self.ended.emit()

    def _open_windows(self, session: Session) -> None:
        runner, checked = self.controller.runner, self.check.checked
        assert checked is not None
        display = runner.visit.own_protocol.display
        if runner.visit.photodiode:  # not in the protocol, whose hash a study has frozen
            display = display.model_copy(update={"photodiode": True})
        self.participant = window = ParticipantWindow(display, checked.info.simulated)
        window.load_sounds(one.sound for one in runner.visit.own_protocol.outputs if one.sound)
        self._supervisor = supervisor = Supervisor(
            runner, window.speaker.output, self.check.without_sound
        )
        findings = self.check.findings.findings
        self.training = page = TrainingPage(supervisor, session, checked, findings)
        self.addWidget(page)
        self.setCurrentWidget(page)
        page.setFocus()
        if mirrored := runner.visit.permissions.sees_screen:
            window.add_mirror(page.mirror)
        monitor = self.check.monitor.currentData()
        self._participant_monitor = ParticipantMonitor(window, monitor, page.mirror, not mirrored)
        self._participant_monitor.withdrawn.connect(self._on_withdrawn)
        page.controls.resumed.connect(self._present_if_withdrawn)
        OperatorKeys(page, window, self._participant_monitor)
        window.painted.connect(runner.painted)
        window.continued.connect(lambda: runner.send("continue"))
        window.close_requested.connect(self._on_close_requested)
        window.sound_failed.connect(supervisor.lose_sound)
        window.sound_changed.connect(supervisor.note_sound)
        window.screen_failed.connect(supervisor.lose_feedback)
        window.lifted.connect(supervisor.lose_feedback)
        page.controls.stop_wanted.connect(self.ask_to_stop)
        page.controls.screen_wanted.connect(self._participant_monitor.show_participant)
        QTimer.singleShot(0, self, self._present)  # once the page has its size
        self._watch = QTimer(self, interval=200)  # no Frames come while the signal is lost
        self._watch.timeout.connect(self._take)
        self._watch.start()

    def _present(self) -> None:
        if self.participant is not None:
            self._participant_monitor.show_participant()

    def _on_withdrawn(self) -> None:
        self._withdrawn = True
        self.controller.runner.send("pause")

    def _present_if_withdrawn(self) -> None:
        if self._withdrawn:
            self._withdrawn = False
            self._present()

    def _on_close_requested(self) -> None:
        """Closing the participant's window never ends the visit."""
        if self.over or self.training is None:
            return self._dismiss()
        self._participant_monitor.put_away()
        self._participant_monitor.show_console()
        self.training.tell("The participant's window is closed. Show screen (F) brings it back.")

    def _take(self) -> None:
        if self.training is None or self.participant is None or self.over:
            return
        runner, window = self.controller.runner, self.participant
        news = self._supervisor.look()
        for frame in news.frames[-1:] if runner.visit.fast else news.frames:
            window.show_frame(frame)
        self._participant_monitor.keep_blind()
        for path in runner.take_sounds():
            window.play_file(path)
        self.training.take(news)
        if news.calls_operator:  # resuming then gives the participant their screen back
            self._withdrawn |= news.interrupted or self._participant_monitor.covers_console
            self._participant_monitor.show_console()
        lost = self._supervisor.signal_lost
        notice = runner.visit.own_protocol.display.words.signal_lost if lost else ""
        if notice != self._notice:
            self._notice = notice
            window.set_notice(notice)
        if news.ended:
            self._finish()

    def _finish(self) -> None:
        assert self.training is not None and self.participant is not None
        runner, frame = self.controller.runner, self.training.frame
        self.over, self.session = True, runner.session
        self.error = runner.error or self._supervisor.error
        self._watch.stop()
        self.training.halt()
        self.training.setEnabled(False)
        for dialog in self.window().findChildren(QDialog):
            dialog.reject()
        finished = frame is not None and frame.phase == "end"
        words = runner.visit.own_protocol.display.words
        self.participant.set_notice("" if finished else words.end)
        if self.participant.screen() is self.screen():
            QTimer.singleShot(_FAREWELL_MS if finished else 0, self, self._dismiss)
        self.ended.emit()

    def _dismiss(self) -> None:
        if self.participant is not None:
            window, self.participant = self.participant, None
            window.dismiss()
            window.deleteLater()
