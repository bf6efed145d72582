"""Long work off the GUI thread, with progress, cancelling, and errors as sentences."""

import logging
import threading
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import (
    QDialog,
    QLabel,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.progress import Cancelled, Progress
from nfb_app.ui.threads import start_worker, to_gui

T = TypeVar("T")
_DIALOG_AFTER_MS = 250

log = logging.getLogger(__name__)


def sentence(error: BaseException) -> str:
    """What to tell the user. An error that we did not foresee is logged too."""
    if isinstance(error, NfbError):
        return str(error)
    log.error("Unexpected error", exc_info=error)
    if isinstance(error, OSError) and error.strerror:
        where = f": {error.filename}" if error.filename else ""
        return f"{error.strerror}{where}. Check that the place exists, has room and is writable."
    return (
        f"Something went wrong that was not foreseen ({error!r}). "
        f"Please report it with the details in {data_dir() / 'nfb.log'}."
    )


def show_error(parent: QWidget | None, text: str, title: str = "That did not work") -> QMessageBox:
    """Shows an error in a message box, and returns at once."""
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
    return box


class BackgroundJob(QObject):
    """Connect its signals, then `start`. They arrive on the GUI thread; it then deletes itself.

    Once cancelled it gives neither `done` nor `failed`. Deleting its parent cancels it.
    """

    progressed = Signal(float)
    done = Signal(object)
    failed = Signal(str)
    ended = Signal()  # however it went, just before `done` or `failed`

    def __init__(self, work: Callable[[Progress], Any], parent: QObject) -> None:
        super().__init__(parent)
        self._work = work
        self._cancelled = cancelled = threading.Event()
        self.destroyed.connect(lambda: cancelled.set())

    def start(self, daemon: bool = False) -> "BackgroundJob":
        """The program waits for its work before it ends, unless it is a `daemon`."""
        moved, over = to_gui(self, self._move), to_gui(self, self._finish)
        start_worker(partial(_perform, self._work, self._cancelled, moved, over), "job", daemon)
        del self._work  # it may refer to the parent, which must not be released by its own child
        return self

    def cancel(self) -> None:
        """The work stops when it next reports its progress."""
        self._cancelled.set()

    def _move(self, share: float) -> None:
        self.progressed.emit(share)

    def _finish(self, result: list[Any], error: str | None) -> None:
        wanted = not self._cancelled.is_set()
        self.ended.emit()
        if wanted and error is not None:
            self.failed.emit(error)
        elif wanted and result:
            self.done.emit(result[0])
        self.deleteLater()


def _perform(
    work: Callable[[Progress], Any],
    cancelled: threading.Event,
    moved: Callable[[float], None],
    over: Callable[[list[Any], str | None], None],
) -> None:
    told = -1.0

    def progress(share: float) -> None:
        nonlocal told
        if cancelled.is_set():
            raise Cancelled("The work was cancelled.")
        if abs(share - told) >= 0.005:
            told = share
            moved(float(share))

    result, error = [], None
    try:
        result.append(work(progress))
    except Cancelled:
        pass
    except Exception as failure:
        error = sentence(failure)
    over(result, error)


def in_background(
    parent: QObject,
    work: Callable[[Progress], T],
    done: Callable[[T], object],
    failed: Callable[[str], object],
) -> BackgroundJob:
    """Runs work on another thread with nothing on screen: the caller shows that it waits."""
    job = BackgroundJob(work, parent)
    job.done.connect(done)
    job.failed.connect(failed)
    return job.start()


class _Waiting(QDialog):
    def __init__(self, parent: QWidget, title: str, job: BackgroundJob) -> None:
        super().__init__(parent)
        self.setWindowTitle("Please wait")
        self.setWindowModality(Qt.WindowModality.WindowModal)
        self.setMinimumWidth(380)
        self._job, self._title = job, QLabel(title, textFormat=Qt.TextFormat.PlainText)
        self._bar = QProgressBar(textVisible=False, maximum=0)
        cancel = QPushButton("Cancel", autoDefault=False)
        cancel.clicked.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(20, 20, 20, 16)
        layout.setSpacing(14)
        layout.addWidget(self._title)
        layout.addWidget(self._bar)
        layout.addWidget(cancel, alignment=Qt.AlignmentFlag.AlignRight)
        self._delay = QTimer(self, singleShot=True, interval=_DIALOG_AFTER_MS)
        self._delay.timeout.connect(self.show)
        self._delay.start()
        job.progressed.connect(self._move)
        job.ended.connect(self._leave)

    def _move(self, share: float) -> None:
        self._bar.setMaximum(1000)
        self._bar.setValue(round(1000 * share))

    def _leave(self) -> None:
        self._delay.stop()
        self.hide()
        self.deleteLater()

    def reject(self) -> None:
        """Cancels the work. The dialog stays until that has really stopped."""
        self._job.cancel()
        self._title.setText("Stopping…")


def with_progress(
    parent: QWidget, title: str, work: Callable[[Progress], T], done: Callable[[T], object]
) -> BackgroundJob:
    """Returns at once. Shows a bar and Cancel unless the work is quick, and any error."""
    job = BackgroundJob(work, parent)
    _Waiting(parent, title, job)
    job.done.connect(done)
    job.failed.connect(lambda text: show_error(parent, text))
    return job.start()
