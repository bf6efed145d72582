"""Offers another folder when a visit's own cannot be written."""

import threading
from pathlib import Path
from typing import TYPE_CHECKING, cast

from PySide6.QtCore import QEventLoop, QObject, QTimer
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from nfb_app.ui.dialogs import Ask, as_path, offer, tell

if TYPE_CHECKING:
    from nfb_app.live.runner import Runner

_DURING = (
    "Training is paused, and the EEG waits in memory. Free some space or reconnect the drive, and "
    "this goes away by itself. Or choose a folder on another drive, and the visit goes on there."
)
_AFTER = (
    "The visit has ended, and its last part is only in memory. Choose a folder on a drive that "
    "has room. Otherwise that part is lost."
)


class DiskRescue(QObject):
    """Offers another disk when one fails. It outlasts the visit's pages, until all is saved."""

    def __init__(self, runner: "Runner", window: QWidget) -> None:
        super().__init__(window)
        self._runner = runner
        self._dialog: QDialog | None = None
        self._offered = False
        self._saving = threading.Event()  # from the start of a copy until its dialog has closed
        self._timer = QTimer(self, interval=250)
        self._timer.timeout.connect(self._look)
        self._timer.start()

    @property
    def unsaved(self) -> bool:
        return self._runner.unsaved

    @property
    def _window(self) -> QWidget:
        # A child must hold no reference to its parent. If that were the last one, deleting the
        # child would delete the parent, and with it the child a second time.
        return cast(QWidget, self.parent())

    def _look(self) -> None:
        runner = self._runner
        ended = runner.wait(0)
        wanted = runner.unsaved if ended else "disk" in runner.alarms
        if self._saving.is_set():
            return
        if not wanted:
            self._offered = False
            if self._dialog is not None:
                self._dialog.reject()
            if ended:
                self._timer.stop()
                self.deleteLater()
        elif self._dialog is None and ended and self._offered:
            self._confirm_loss()
        elif self._dialog is None and not self._offered:
            self._ask(ended)

    def _ask(self, ended: bool) -> None:
        runner, saving = self._runner, self._saving

        def save(parent: str) -> Path:
            saving.set()
            try:
                return runner.save_elsewhere(as_path(parent))
            except BaseException:
                saving.clear()
                raise

        self._offered = True
        text = _AFTER if ended else _DURING
        ask = Ask(self._window, "The recording cannot be written", text, "Save there")
        ask.path("folder", "Other folder", "folder")
        self._show(ask)
        ask.run(lambda answers, _: save(answers["folder"]), self._saved)

    def _confirm_loss(self) -> None:
        actions = {"Lose that part": self._runner.discard_unsaved}
        self._offered = False
        self._show(
            offer(self._window, "The visit is not saved", _AFTER, actions, "Choose a folder")
        )

    def _show(self, dialog: QDialog) -> None:
        self._dialog = dialog
        dialog.finished.connect(self._forget)

    def _forget(self) -> None:
        self._dialog = None
        self._saving.clear()

    def _saved(self, folder: Path) -> None:
        text = (
            f"The session is now in {folder}. Once the disk is mended, it is put back after the "
            "visit, or the next time that the console starts with both drives connected."
        )
        tell(self._window, "The recording is safe", text)


def stay_until_saved(window: QWidget) -> None:
    """Keeps the program from ending while the end of a visit is only in memory."""
    if QApplication.platformName() in ("offscreen", "minimal"):  # nobody could answer
        return
    while any(rescue.unsaved for rescue in window.findChildren(DiskRescue)):
        window.show()
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
