"""Drives a Runner for the windows: all that takes time happens off the GUI thread."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.progress import Cancelled, Progress
from nfb_app.live.checks.preflight import Preflight
from nfb_app.live.runner import Runner
from nfb_app.live.visit import Visit
from nfb_app.storage.measured_delays import MeasuredDelay
from nfb_app.storage.sessions.session import Session
from nfb_app.ui.background_jobs import BackgroundJob, sentence
from nfb_app.ui.console.visit.disk_rescue import DiskRescue
from nfb_app.ui.threads import start_worker, to_gui
from nfb_app.visits.connection import Connection

_CHECK_EVERY_MS = 1000
_PATIENCE_SECONDS = 2.0


class SessionController(QObject):
    """`connect_source`, then `checked` comes every second until `start` or `release`."""

    searching = Signal(float)  # the share of its time that a slow driver has used
    connected = Signal()
    checked = Signal(object)  # a Preflight
    failed = Signal(str)  # to connect or to start; `error` holds it too
    started = Signal(object)  # the Session as it began
    woken = Signal()  # the runner has something to take, or has ended

    def __init__(self, make_visit: Callable[[], Visit], parent: QObject) -> None:
        super().__init__(parent)
        self.error: NfbError | None = None
        self.starting = self.running = False
        self._turn = threading.Lock()  # one piece of work at a time uses the runner
        self._connecting = False
        self._job: BackgroundJob | None = None
        self._next_check = QTimer(self, singleShot=True, interval=_CHECK_EVERY_MS)
        self._next_check.timeout.connect(self.check)
        self.connection = Connection(make_visit, to_gui(self, self._on_woken))

    @property
    def runner(self) -> Runner:
        return self.connection.runner

    def connect_source(self, measure: bool = False) -> None:
        """Again if need be. With `measure` the impedances are read first, which needs it closed."""
        self._connecting = True
        self._do(partial(self.connection.connect, measure), self._on_connected)

    def check(self, mapping: Mapping[str, str] | None = None) -> None:
        chosen = self.connection.mapping if mapping is None else dict(mapping)
        self.connection.mapping = chosen
        self._do(lambda _: self.runner.check(chosen), self._on_checked)

    def start(self, *, delays: tuple[MeasuredDelay, ...] = ()) -> None:
        self.starting = True
        chosen = self.connection.mapping

        def start(_: Progress) -> Session:
            return self.runner.start(replace(self.runner.check(chosen), delays=delays))

        self._do(start, self._on_started)

    def release(self, wait: bool = False) -> None:
        """Let go of the device. A session that has begun is stopped and saved."""
        self.connection.released = True
        self._drop_work()
        closing = start_worker(self._close, "release", daemon=self._connecting)
        if wait:  # but not for a driver that is still looking for its device
            searching = self._connecting and self.connection.has_runner and self.runner.source.live
            closing.join(_PATIENCE_SECONDS if searching else None)

    def _close(self) -> None:
        if self._connecting:
            self.connection.close()  # it stops listening for the first samples
        with self._turn:
            self.connection.close()

    def _drop_work(self) -> None:
        self._next_check.stop()
        if self._job is not None:
            self._job.cancel()
            self._job = None

    def _do(self, work: Callable[[Progress], Any], done: Callable[[Any], None]) -> None:
        def in_turn(progress: Progress) -> Any:
            with self._turn:
                progress(0.0)  # it may have been cancelled while it waited
                try:
                    return work(progress)
                except Cancelled:
                    raise
                except Exception as error:
                    self.error = error if isinstance(error, NfbError) else NfbError(sentence(error))
                    raise self.error from None

        self._drop_work()
        self.error = None
        self._job = BackgroundJob(in_turn, self)
        self._job.done.connect(done)
        self._job.progressed.connect(self.searching)
        self._job.failed.connect(self._on_failed)
        self._job.start(daemon=self._connecting)

    def _on_woken(self) -> None:
        self.woken.emit()

    def _on_connected(self, _: None) -> None:
        self._connecting = False
        self.connected.emit()
        self.check()

    def _on_checked(self, checked: Preflight) -> None:
        self._next_check.start()
        self.checked.emit(checked)

    def _on_started(self, session: Session) -> None:
        self.starting, self.running = False, True
        if isinstance(page := self.parent(), QWidget):
            DiskRescue(self.runner, page.window())
        self.started.emit(session)
        self.woken.emit()  # what came before anybody listened

    def _on_failed(self, text: str) -> None:
        self._connecting = self.starting = False
        self.failed.emit(text)
