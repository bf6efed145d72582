"""Starts the sound process, hears its reports, and starts another when it ends or hangs."""

import atexit
import logging
import os
import pickle
import sys
from contextlib import suppress

from msgspec import DecodeError, json
from PySide6.QtCore import QCoreApplication, QObject, QProcess, QTimer, Signal

from nfb_app.ui.screens.audio.messages import REPORT_EVERY, End, Order, SoundStatus

_HUNG, _HUNG_WHEN_BUSY = 0.7, 20.0  # seconds without a report
_FIRST_REPORT_MS = 8000
_RESTART_MS = 500
# Seconds for which a process waits for a device. Each start costs a fifth of a second of CPU.
_PATIENCE, _PATIENCE_AFTER_LOSS = 15.0, 2.0
_SPARE_MS = 60_000  # after which a process that nobody has asked for lets go of the device

log = logging.getLogger(__name__)
_running: set["SoundProcess"] = set()
_spare: "SoundProcess | None" = None


class SoundProcess(QObject):
    """Get one with `spare_process` or `take_process`. It is used on the GUI thread only."""

    ready = Signal()  # a new process has found a device, and knows none of the earlier orders
    reported = Signal(object, object)  # the Report before, and one that names another device
    bad_file = Signal(str)

    def __init__(self) -> None:
        super().__init__(QCoreApplication.instance())
        self.report = SoundStatus()
        self.told = ""  # the device that a check last named
        self._heard = self._had_device = False
        self._silence = 0.0
        self._process = process = QProcess(self)
        process.readyReadStandardOutput.connect(self._read)
        process.readyReadStandardError.connect(self._log)
        process.finished.connect(self._on_finished)
        self._restart = QTimer(self, singleShot=True, interval=_RESTART_MS)
        self._restart.timeout.connect(self._start)
        self._watch = QTimer(self, interval=round(1000 * REPORT_EVERY))
        self._watch.timeout.connect(self._look)
        self.expiry = QTimer(self, singleShot=True, interval=_SPARE_MS)
        self.expiry.timeout.connect(self.end)
        _running.add(self)
        if os.environ.get("NFB_SOUND") == "off":
            self._heard = True
        else:
            self._start()

    def current(self) -> SoundStatus:
        """Gives the latest report. The first one is waited for, which takes 0.2 s."""
        while self._process.waitForReadyRead(0 if self._heard else _FIRST_REPORT_MS):
            pass
        self._heard, self.told = True, self.report.device
        return self.report

    def send(self, order: Order) -> None:
        """Never waits. Without a device the order is dropped."""
        if self.report.device:
            self._process.write(pickle.dumps(order))
            self._process.waitForBytesWritten(0)  # now, and not after the coming paint

    def end(self) -> None:
        global _spare
        _spare = None if _spare is self else _spare
        _running.discard(self)
        for timer in (self._restart, self._watch, self.expiry):
            timer.stop()
        self._process.blockSignals(True)
        self._process.closeWriteChannel()
        if not self.report.device or not self._process.waitForFinished(1000):
            self._process.kill()
            self._process.waitForFinished(1000)
        self.report = SoundStatus()
        self.deleteLater()

    def _start(self) -> None:
        patience = _PATIENCE_AFTER_LOSS if self._had_device else _PATIENCE
        arguments = ["-P", "-m", "nfb_app.ui.screens.audio.player", str(patience)]
        self._silence = 0.0
        self._process.start(sys.executable, arguments)
        self._watch.start()

    def _read(self) -> None:
        while self._process.canReadLine():
            with suppress(DecodeError):  # a library has printed something
                self._take(json.decode(self._process.readLine().data(), type=SoundStatus))

    def _take(self, report: SoundStatus) -> None:
        if report.bad_file:
            return self.bad_file.emit(report.bad_file)
        before, self.report = self.report, report
        self._heard, self._silence = True, 0.0
        self._had_device |= bool(report.device)
        if report.device and not before.device:
            self.ready.emit()
        if report.device != before.device or report.unplugged:
            self.reported.emit(before, report)
        elif report.queue > before.queue > 0:
            log.info("The sound queue was lengthened to %.0f ms.", 1000 * report.queue)

    def _log(self) -> None:
        text = bytes(self._process.readAllStandardError().data()).decode(errors="replace")
        for line in text.splitlines():
            log.log(logging.INFO if line.startswith("qt.") else logging.WARNING, "Sound: %s", line)

    def _look(self) -> None:
        """It counts its own ticks and reads first, so that a stall of this program is no hang."""
        self._silence += REPORT_EVERY
        slow = self.report.busy or not self.report.device
        if self._silence > (_HUNG_WHEN_BUSY if slow else _HUNG):
            self._process.waitForReadyRead(0)
            if self._silence:
                self._process.kill()

    def _on_finished(self) -> None:
        self._watch.stop()
        self._read()
        if not self.report.no_library:
            self._take(SoundStatus())
            self._restart.start()


def spare_process() -> SoundProcess:
    """The process that the next window will play through. Checks ask it about the device."""
    global _spare
    _spare = _spare or SoundProcess()
    _spare.expiry.start()
    return _spare


def take_process() -> SoundProcess:
    global _spare
    process, _spare = spare_process(), None
    process.expiry.stop()
    return process


def give_back(process: SoundProcess) -> None:
    global _spare
    if process in _running:  # else the program is ending
        process.send(End())
        process.told = ""
        process.expiry.start()
        _spare = _spare or process


def end_processes() -> None:
    for process in list(_running):
        process.end()


atexit.register(end_processes)
