"""A window's sound: it hands Frames to the sound process, and words what becomes of the device."""

import logging
import time
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal

from nfb_app.engine.frame import Frame
from nfb_app.storage.measured_delays import measured_delays
from nfb_app.ui.screens.audio.messages import Begin, Follow, Hush, Order, OwnSound, SoundStatus
from nfb_app.ui.screens.audio.process import SoundProcess, give_back, spare_process, take_process

_LOST = "The sound has stopped. Check the loudspeakers or headphones."

log = logging.getLogger(__name__)


def audio_device() -> str | None:
    """Names the default output. Raises ImportError where Qt's multimedia libraries are missing."""
    report = spare_process().current()
    if report.no_library:
        raise ImportError(report.no_library)
    return report.device or None


class Speaker(QObject):
    """Plays on the default device. Without one it is silent until there is one.

    `delay` is the device's own delay in seconds, which timed cues and a film's sound allow for.
    With 0 it is the one that was measured for the device, and with None there is no allowance.
    """

    # Each gives a sentence for the operator.
    failed = Signal(str)  # what should be heard is not, or no longer where it was
    changed = Signal(str)  # the sound is back, or has followed a new default device

    def __init__(
        self, video: Path | None = None, parent: QObject | None = None, delay: float | None = 0.0
    ) -> None:
        super().__init__(parent)
        stored = measured_delays() if delay is not None else ()
        measured = {one.device: one.seconds for one in stored if one.kind == "sound"}
        self._begin, self._hush = Begin(video, delay or 0.0, measured), Hush(False)
        self._files: list[Path] = []
        self._lost = False
        process = take_process()
        self._held = [process]  # until it is closed
        process.ready.connect(self._start)
        process.reported.connect(self._tell)
        process.bad_file.connect(self.failed)
        self.destroyed.connect(partial(_release, self._held))
        if process.told and not process.report.device:  # it has gone since the signal check
            QTimer.singleShot(0, self, self._lose)
        self._start()

    @property
    def device(self) -> str:
        """The name of the output, or nothing while none is ready to play."""
        return next((one.report.device for one in self._held if not one.report.busy), "")

    def output(self) -> str | None:
        """Names the output, also while it is being opened. Gives None while the sound is lost."""
        return None if self._lost else next((one.report.device for one in self._held), "")

    def play(self, frame: Frame, film: tuple[float, float] | None = None) -> None:
        self._send(Follow(frame, film, time.perf_counter()))

    def load(self, paths: Iterable[str | Path]) -> None:
        """Reads sound files ahead of `play_file`, so that they start at once."""
        self._files = [Path(path) for path in paths]
        for path in self._files:
            self._send(OwnSound(path, play=False))

    def play_file(self, path: str | Path) -> None:
        self._send(OwnSound(Path(path), play=True))

    def hush(self, hushed: bool) -> None:
        self._hush = Hush(hushed)
        self._send(self._hush)

    def close(self) -> None:
        for process in self._held:
            process.ready.disconnect(self._start)
            process.reported.disconnect(self._tell)
            process.bad_file.disconnect(self.failed)
        _release(self._held)

    def _send(self, order: Order) -> None:
        for process in self._held:
            process.send(order)

    def _start(self) -> None:
        self._send(self._begin)
        self._send(self._hush)
        self.load(self._files)

    def _tell(self, before: SoundStatus, now: SoundStatus) -> None:
        if not now.device:
            self._lose()
        elif now.unplugged:
            self.failed.emit(f"{before.device} has gone. The sound plays on {now.device} instead.")
        elif self._lost:
            self._lost = False
            self.changed.emit(f"The sound is back, on {now.device}.")
        elif before.device:
            self.changed.emit(f"The sound has moved to {now.device}.")

    def _lose(self) -> None:
        log.warning(_LOST)
        self._lost = True
        self.failed.emit(_LOST)


def _release(held: list[SoundProcess], *_: object) -> None:
    while held:
        give_back(held.pop())
