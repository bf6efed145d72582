"""An open audio device, and how much sound waits in front of it. Used in the sound process.

Sound waits in two places. Our queue bridges a stall of the mixer. The system's buffer bridges a
wait for the processor, and is about 20 ms unless a busy computer needs a longer one.
"""

import math
import time
from collections import deque
from typing import TYPE_CHECKING, Literal

from PySide6.QtMultimedia import QAudioDevice, QAudioFormat, QAudioSink, QMediaDevices

if TYPE_CHECKING:
    from nfb_app.ui.screens.audio.synth import Samples

_SHORTEST_QUEUE, _LONGEST_QUEUE = 0.02, 0.2  # seconds
_NEARLY_DRY = 0.75  # of the queue; a longer wait between two helpings lengthens it
_GROWTH = 1.4
# The long buffer in seconds, by how much it delays the sound, and the queue that it needs.
_LONG_BUFFER, _LONG_DELAY, _LONG_QUEUE = 0.085, 0.055, 0.08
_STRETCH = 0.25  # seconds over which a stream's lag is judged
_DROPOUT = 0.003  # seconds by which that lag grows
# So many stretches with a dropout, in so many seconds, call for the long buffer. A rare dropout
# seldom falls in a beep, and is no reason to make every beep late.
_TOO_MANY = {"continuous": (2, 60.0), "cues": (10, 10.0)}
_DRAINED = 0.15  # seconds of silence after which the system's buffer holds no sound
_STALL = 0.6  # seconds in which a working device takes something
_WAKING = 5.0  # the same, just after it is opened: Bluetooth sleeps
_LONGEST_STEP = 0.1  # that counts toward a stall, so that a computer's sleep is none
_PROBE = 4 * 32  # bytes of silence, whose going shows that the device still works
_DUMMY = b"auto_null"  # what PulseAudio and PipeWire offer when they have no output

# What a window has played so far. Timed cues need the delay that was measured.
SoundUse = Literal["idle", "cues", "continuous", "timed"]


def default_output() -> QAudioDevice | None:
    device = QMediaDevices.defaultAudioOutput()
    return None if device.isNull() or device.id().data() == _DUMMY else device


class Stalled(Exception):
    """The device takes no more sound. Qt does not report that when a sound server dies."""


class _Stream:
    """16-bit stereo, with the system's usual buffer or a long one."""

    def __init__(self, device: QAudioDevice, rate: int, long: bool = False) -> None:
        form = QAudioFormat()
        form.setSampleRate(rate)
        form.setChannelCount(2)
        form.setSampleFormat(QAudioFormat.SampleFormat.Int16)
        self.sink = QAudioSink(device, form)
        self.sink.setBufferSize(4 * round(_LONGEST_QUEUE * rate))
        if long and hasattr(self.sink, "setNativePeriodFrameCount"):  # not in every Qt allowed
            self.sink.setNativePeriodFrameCount(2 ** round(math.log2(_LONG_BUFFER * rate)))
        if (pipe := self.sink.start()) is None:
            raise Stalled
        self.write = pipe.write


class _DropoutWatch:
    """Plays silence through the usual buffer, to learn unheard whether that is long enough.

    Qt reports no dropout, but each leaves a stream further behind the clock.
    """

    def __init__(self, device: QAudioDevice, rate: int) -> None:
        self.stream, self._rate = _Stream(device, rate), rate
        self._dropouts: deque[float] = deque(maxlen=16)  # their times
        self._played, self._judged_at = 0.0, time.perf_counter()
        self._lag = self._lag_before = math.inf  # the least of this stretch and of the last

    def look(self) -> None:
        self._played += self.stream.write(bytes(self.stream.sink.bytesFree())) / 4 / self._rate
        now = time.perf_counter()
        self._lag = min(self._lag, now - self._played)
        if now - self._judged_at >= _STRETCH:
            if self._lag > self._lag_before + _DROPOUT:
                self._dropouts.append(now)
            self._judged_at, self._lag_before, self._lag = now, self._lag, math.inf

    def saw(self, count: int, seconds: float) -> bool:
        """Whether there were so many dropouts in the last seconds."""
        enough = len(self._dropouts) >= count
        return enough and self._dropouts[-count] > time.perf_counter() - seconds


class SoundOutput:
    """`queue` is the seconds to keep waiting, as few as have proved safe.

    Silence is not queued, so a sound that starts from silence waits for nothing.
    """

    def __init__(self, device: QAudioDevice, rate: int) -> None:
        self.device, self._rate = device, rate
        self._watch: _DropoutWatch | None = None
        self._sounded_at = -math.inf
        self._patience = _WAKING
        self._open(long=False)

    def _open(self, long: bool) -> None:
        self._stream, self.long = _Stream(self.device, self._rate, long), long
        self.queue = _LONG_QUEUE if long else _SHORTEST_QUEUE
        self._held = 0  # bytes, after the last write
        self._looked_at = time.perf_counter()
        self._taken_at: float | None = None

    @property
    def added_delay(self) -> float:
        """Seconds by which the sound is later than when its delay was measured."""
        return _LONG_DELAY if self.long else 0.0

    def fit_buffer(self, use: SoundUse) -> None:
        """Lengthens the buffer amid dropouts, and shortens it in a silence once they are over."""
        if use in _TOO_MANY:
            self._watch = self._watch or _DropoutWatch(self.device, self._rate)
            self._watch.look()
        else:
            self._stop_watching()
        now = time.perf_counter()
        long = self._watch is not None and self._watch.saw(*_TOO_MANY[use])
        if long != self.long and (long or now - self._sounded_at > self.queue + _DRAINED):
            self._stream.sink.reset()
            self._open(long)

    def waiting(self, learn: bool) -> float:
        """Gives the seconds that wait in the queue. Raises Stalled.

        With `learn`, a dropout or a near miss since the last call lengthens the queue.
        """
        sink, now = self._stream.sink, time.perf_counter()
        held = sink.bufferSize() - sink.bytesFree()
        self._patience -= min(now - self._looked_at, _LONGEST_STEP)
        if held < self._held:
            if self._taken_at is not None and now - self._taken_at > _NEARLY_DRY * self.queue:
                self.queue = min(_GROWTH * self.queue, _LONGEST_QUEUE)
            self._taken_at, self._patience = now, _STALL
        if self._patience < 0 or sink.state().name == "StoppedState":
            raise Stalled
        self._looked_at, self._held = now, held
        self._taken_at = self._taken_at if learn else None
        if not learn and not self.long:  # what caused the dropouts may be over by the next visit
            self.queue = _SHORTEST_QUEUE
        return held / 4 / self._rate

    def write(self, samples: "Samples") -> None:
        self._sounded_at = time.perf_counter()
        self._held += self._stream.write((samples * 32767).astype("int16").tobytes())

    def stay_silent(self) -> None:
        if not self._held:
            self._held = self._stream.write(bytes(_PROBE))

    def close(self) -> None:
        self._stop_watching()
        self._stream.sink.reset()

    def _stop_watching(self) -> None:
        if self._watch is not None:
            self._watch.stream.sink.reset()
            self._watch = None
