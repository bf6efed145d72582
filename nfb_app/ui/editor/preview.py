"""The protocol being edited, run on the simulated participant or on a recording."""

import shutil

from PySide6.QtWidgets import QWidget

from nfb_app.eeg.progress import Progress
from nfb_app.live.rehearsal import rehearse
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.background_jobs import BackgroundJob, in_background
from nfb_app.ui.review.lane import Lane
from nfb_app.ui.review.opened import OpenedRecording, ask_for_recording
from nfb_app.ui.review.scratch import Scratch
from nfb_app.ui.review.transport import Transport, is_trial
from nfb_app.ui.widgets import button, card, column, combo, label, row, say

_TRAINING_SECONDS = 120.0
_PEOPLE = {
    "synthetic:responder": "A simulated responder",
    "synthetic:nonresponder": "A simulated nonresponder",
    "synthetic:noisy": "A simulated noisy signal",
}


class Preview(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.lane: Lane | None = None
        self._protocol: Protocol | None = None
        self._job: BackgroundJob | None = None
        self._scratch = Scratch()
        self._options: dict[str, dict[str, str]] = {}  # by source
        self.source, self.status = combo(_PEOPLE), label(wrap=True)
        self.transport = Transport(sound=False)  # it plays in a loop while somebody is typing
        self.transport.heard.connect(self._set_heard)
        self.source.setAccessibleName("Source of the preview")
        self.source.activated.connect(self._run)
        self.transport.moved.connect(self._go_to)
        self.transport.setEnabled(False)
        self._stage = column()
        self._stage.addStretch(0)  # keeps the controls at the foot while there is no preview
        choose = button("A recording…", self._ask_recording)
        head = row(label("Preview", "heading"), None, self.source, choose)
        foot = card(self.transport, margin=8)
        self.setLayout(column(head, self.status, (self._stage, 1), foot))

    def show_protocol(self, protocol: Protocol) -> None:
        """A change of comments or layout runs nothing anew."""
        if self._protocol is None or protocol.model_dump() != self._protocol.model_dump():
            self._protocol = protocol
            self._run()
        elif self._job is None and self.lane is not None:
            say(self.status, "")

    def doubt(self) -> None:
        if self.lane is not None:
            say(self.status, "This preview is of the last version that had no problems.", "warning")

    def release(self) -> None:
        self._drop()
        self._scratch.clear()

    def _run(self) -> None:
        if (protocol := self._protocol) is None:
            return
        if self._job is not None:
            self._job.cancel()
        source, out = self.source.currentData(), self._scratch.new()
        options = self._options.get(source)

        def work(progress: Progress) -> Session:
            try:
                return rehearse(
                    protocol, source, out, progress, options=options, training=_TRAINING_SECONDS
                )
            except Exception:
                shutil.rmtree(out, ignore_errors=True)
                raise

        say(self.status, "Running the protocol…")
        self._job = in_background(self, work, self._show, self._fail)

    def _drop(self) -> None:
        self.transport.set_playing(False)
        self.transport.setEnabled(False)
        if self.lane is not None:
            lane, self.lane = self.lane, None
            lane.hide()
            lane.release()
            self._stage.removeWidget(lane)
            lane.deleteLater()
            shutil.rmtree(lane.session.path, ignore_errors=True)

    def _fail(self, text: str) -> None:
        self._job = None
        self._drop()
        say(self.status, text, "error")

    def _show(self, session: Session) -> None:
        playing = self.transport.playing or self.lane is None
        self._job = None
        self._drop()
        self.lane = Lane(session, "Start of training", stacked=True)
        self.lane.plot.clicked.connect(self.transport.seek)
        self._stage.addWidget(self.lane, 1)
        recording = session.recording
        start = next((one.onset for one in recording.annotations if is_trial(one)), 0.0)
        self.transport.show_recording(recording.duration, recording.annotations)
        self.transport.loop_from = start
        self.transport.setEnabled(True)
        self.transport.seek(start + 0.5)
        self.transport.set_playing(playing)
        say(self.status, "" if session.summary.trials else session.summary.reason, "warning")

    def _go_to(self, time: float, jump: bool) -> None:
        if self.lane is not None:
            self.lane.go_to(time, jump)

    def _set_heard(self, heard: bool) -> None:
        if self.lane is not None:
            self.lane.set_heard(heard)

    def _ask_recording(self) -> None:
        ask_for_recording(self, "Preview on a recording", "Use it", self._use)

    def _use(self, opened: OpenedRecording) -> None:
        self._options[source := f"file:{opened.path}"] = opened.options
        self.source.addItem(opened.path.name, source)
        self.source.setCurrentIndex(self.source.count() - 1)
        self._run()
