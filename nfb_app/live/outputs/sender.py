"""Sends a protocol's outputs from a thread of its own, so that a stuck device delays nothing."""

import heapq
import itertools
import logging
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence

from nfb_app.engine.frame import Frame
from nfb_app.engine.schedule import PlanStep
from nfb_app.live.outputs.events import DueOutput, EventFinder
from nfb_app.live.outputs.ports import KINDS, Port, open_port
from nfb_app.schema.protocol.outputs import Output

LATEST_CUE = 0.02  # seconds; a cue that is later would fall on another phase, and is left out
_MOST_WAITING = 1000

log = logging.getLogger(__name__)


class OutputSender:
    """Sends a protocol's outputs. Call `open`, `begin`, `push` with every Frame, and `close`."""

    def __init__(self, notices: deque[str], paced: bool) -> None:
        self.sounds: deque[str] = deque(maxlen=16)  # files for the participant's window to play
        self._notices, self._paced = notices, paced
        self._outputs: Sequence[Output] = ()
        self._finder = EventFinder((), ())
        self._lines: dict[str, _Line] = {}

    def open(self, outputs: Sequence[Output], places: Mapping[str, str]) -> None:
        """Opens the ports that the operator has named and the outputs use. Raises NfbError."""
        for kind in dict.fromkeys(output.kind for output in outputs):
            if kind in KINDS and (place := places.get(KINDS[kind][0])):
                self._lines[kind] = _Line(open_port(kind, place), place, self._notices, self._paced)

    def begin(
        self, outputs: Sequence[Output], plan: Sequence[PlanStep], last: Frame | None
    ) -> None:
        """`last` is the Frame that a resumed session goes on from."""
        self._outputs, self._finder = outputs, EventFinder(outputs, plan, last)

    def push(self, frame: Frame, age: float) -> None:
        """`age` is the time in seconds since the Frame's last sample was taken. Never waits."""
        if self._outputs:
            self._queue(self._finder.due(frame), age)

    def end_reward(self) -> None:
        self._queue(self._finder.end_reward(), 0.0)

    def close(self) -> None:
        self.end_reward()
        lines, self._lines = self._lines, {}
        for line in lines.values():
            line.close()

    def _queue(self, found: Sequence[DueOutput], age: float) -> None:
        now = time.perf_counter()
        for output, after in found:
            if output.sound is not None:
                self.sounds.append(output.sound)
            elif line := self._lines.get(output.kind):
                timed = self._paced and output.event == "cue"
                line.add(output, now + after - age if timed else now)


class _Line:
    """One port and its thread."""

    def __init__(self, port: Port, place: str, notices: deque[str], paced: bool) -> None:
        self._port, self._place, self._notices, self._paced = port, place, notices, paced
        self._waiting: list[tuple[float, int, Output]] = []  # a heap, by the time when each is due
        self._numbers = itertools.count()
        self._changed = threading.Condition()
        self._closing = self._failing = self._was_late = False
        self._thread = threading.Thread(target=self._work, name="output", daemon=True)
        self._thread.start()

    def add(self, output: Output, due: float) -> None:
        with self._changed:
            if len(self._waiting) < _MOST_WAITING or not self._failing:
                heapq.heappush(self._waiting, (due, next(self._numbers), output))
                self._changed.notify()

    def close(self) -> None:
        """What is due is still sent. A cue that lies in the future is not."""
        with self._changed:
            self._closing = True
            self._changed.notify()
        self._thread.join(5)

    def _work(self) -> None:
        while found := self._next():
            late, output = found
            if self._paced and output.event == "cue" and late > LATEST_CUE:
                self._leave_out(late)
            else:
                self._send(output)
        self._port.close()

    def _next(self) -> tuple[float, Output] | None:
        """Waits for the next output, and gives it with how late it is."""
        with self._changed:
            while True:
                wait = self._waiting[0][0] - time.perf_counter() if self._waiting else None
                if wait is not None and wait <= 0:
                    return -wait, heapq.heappop(self._waiting)[2]
                if self._closing:
                    return None
                self._changed.wait(wait)

    def _send(self, output: Output) -> None:
        try:
            self._port.send(output)
        except Exception as error:  # a device must never end the visit
            if not self._failing:
                log.warning("An output failed: %r", error)
                self._notices.append(f"Outputs do not reach {self._place} ({error}). Check it.")
            self._failing = True
        else:
            if self._failing:
                self._notices.append(f"Outputs reach {self._place} again.")
            self._failing = False

    def _leave_out(self, late: float) -> None:
        if not self._was_late:
            self._notices.append(
                f"A cue for {self._place} was {1000 * late:.0f} ms late and was left out, as later "
                "ones will be. Raise `display.sound_delay`, so that cues are known sooner."
            )
        self._was_late = True
