"""Reads the amplifier without pause, in a thread: it has little room to keep samples itself."""

import errno
import queue
import threading
import time

import numpy as np
import usb.core

from nfb_app.eeg.errors import SourceError
from nfb_app.eeg.stream import Array

from ..timeline import Piece, Timeline
from .wire import CHANNELS, FRAME, Amplifier, Mode, explained

_WAIT = 0.25  # seconds beyond a block's length; also how long closing may take
_MOST_RESTARTS = 3  # with less than a second of good samples between them
_BACKLOG = 60.0  # seconds kept for a caller that is held up


class Stream:
    """Owns an initialised amplifier from here on, and releases it in the end."""

    def __init__(
        self, amplifier: Amplifier, mode: Mode, rate: int, block: int, log: list[str] | None = None
    ) -> None:
        self._amplifier, self._mode, self._log = amplifier, mode, log
        self._rate, self._block = rate, block
        self._pieces: queue.SimpleQueue[Piece | SourceError] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._newest: float | None = None  # when the last sample that was passed on arrived
        self._thread = threading.Thread(target=self._run, name="gusbamp", daemon=True)
        self._thread.start()

    def take(self, seconds: float) -> list[Piece]:
        pieces: list[Piece] = []
        while True:
            try:
                item = self._pieces.get(timeout=0 if pieces else max(0.0, seconds))
            except queue.Empty:
                return pieces
            if isinstance(item, SourceError):
                self._pieces.put(item)
                if pieces:
                    return pieces
                raise item
            pieces.append(item)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)

    def _run(self) -> None:
        try:
            with explained():
                self._keep_streaming()
        except SourceError as error:
            self._pieces.put(error)
        finally:
            self._amplifier.finish(self._mode)

    def _keep_streaming(self) -> None:
        restarts = 0
        while True:
            self._amplifier.start(self._block)
            good = self._stream()
            if self._closing.is_set():
                return
            restarts = restarts + 1 if good < self._rate else 1
            if restarts > _MOST_RESTARTS:
                raise SourceError(
                    "The g.USBamp's samples keep arriving out of step. Try another USB port, with "
                    "no hub, and run `nfb doctor --self-test gusbamp`."
                )
            self._amplifier.halt()

    def _stream(self) -> int:
        """Reads until closing, or until lost bytes slip the channels. Gives the count of frames."""
        timeline, rest, count = Timeline(self._rate), b"", 0
        timeline.correction = 0.0
        unsettled = self._block  # the first frames hold zeros or part of a step
        while not self._closing.is_set():
            received = self._receive(logged=count < 3 * self._block)
            if received is None:
                break
            now, rest = time.perf_counter(), rest + received
            whole = len(rest) - len(rest) % FRAME
            frames = np.frombuffer(rest[:whole], "<f4").reshape(-1, CHANNELS + 1)[unsettled:]
            rest, unsettled = rest[whole:], max(0, unsettled - whole // FRAME)
            if not _in_step(frames):
                break
            # Frames have no counter, so only their arrival can show a loss.
            stamps = (now - np.arange(len(frames))[::-1] / self._rate).tolist()
            for piece in timeline.add(frames.astype(np.float64), stamps, now):
                self._pass_on(piece, restarted=count == 0)
                count += len(piece.data)
        return count

    def _receive(self, logged: bool) -> bytes | None:
        """Reads one block from the amplifier, or gives None after an overflow."""
        try:
            received = self._amplifier.receive(self._block, self._block / self._rate + _WAIT)
        except usb.core.USBError as error:
            if self._log is not None:
                self._log.append(f"read failed: {error}")
            if error.errno == errno.EOVERFLOW:
                return None
            raise
        if self._log is not None and logged:
            self._log.append(f"read {len(received)} bytes: {received[: 2 * FRAME].hex()}")
        return received

    def _pass_on(self, piece: Piece, restarted: bool) -> None:
        if self._pieces.qsize() * self._block > _BACKLOG * self._rate:
            raise SourceError("The g.USBamp's samples were not collected. Close other programs.")
        lost = piece.lost
        if restarted and self._newest is not None:
            lost = max(1 / self._rate, piece.taken - self._newest - len(piece.data) / self._rate)
        self._newest = piece.taken
        self._pieces.put(Piece(piece.data, lost, piece.start, piece.taken))


def _in_step(frames: Array) -> bool:
    """The trigger is a whole number, which a channel that slipped into its place seldom is."""
    trigger = frames[:, CHANNELS]
    return bool(np.isfinite(frames).all() and (trigger == np.round(trigger)).all())
