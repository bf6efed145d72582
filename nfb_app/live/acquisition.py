"""The acquisition thread: one supervisor for every driver.

It paces stored sources, notices a stall, reconnects, and accounts for every missing second.
"""

import logging
import threading
import time
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from nfb_app.dsp.ring_buffer import RingBuffer
from nfb_app.eeg.errors import NfbError, SourceError
from nfb_app.eeg.intent import Intent
from nfb_app.eeg.rates import MeasuredRate
from nfb_app.eeg.source import Chunk, Source
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.setup import Command
from nfb_app.live.rate_meter import RateMeter

STALL_SECONDS = 0.8  # longer than the half-second bursts of some headsets
# A late burst is still worth waiting for: reconnecting would throw it away.
RECONNECT_SECONDS = 2.5
# So are the samples that gathered while this computer stood still. The source is only given up
# once it has been listened to in vain for this long, to which one read adds a quarter at most.
_LISTEN_SECONDS = 1.0
FIRST_SAMPLES_SECONDS = 6.0
_READ_SECONDS = 0.05
_RING_SECONDS = (20, 120)
_RING_VALUES = 1 << 24

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Arrival:
    end: int  # the ring's count after this chunk
    at: float  # perf_counter
    age: float


class Acquisition:
    """Fills `ring`. The reader takes `arrivals` and `commands`, whose samples count as the ring's.

    Until `keep` is set the ring only holds the latest samples, for the signal check.
    """

    def __init__(self, source: Source, info: StreamInfo, keep: bool) -> None:
        self.source, self.info, self.keep = source, info, keep
        width = len(info.channels)
        seconds = np.clip(_RING_VALUES / width / info.rate, *_RING_SECONDS)
        self.ring = RingBuffer(round(seconds * info.rate), width)
        self.arrivals: deque[Arrival] = deque(maxlen=self.ring.capacity)
        self.commands: deque[Command] = deque()
        self.ready = threading.Event()  # set when the ring's count reaches `wake_at`
        self.wake_at = 0
        self.intent = Intent()
        self.ended = False
        self.failure = ""  # a stored source cannot go on
        self.trouble = ""  # why a live source is silent, where known
        self.overflowed = False
        self.lock = threading.Lock()  # guards the switch to `keep`
        self._heard = time.perf_counter()
        self._missing, self._why = 0.0, ""
        self._previous: Array = np.empty((0, width))
        self._followed = Intent()
        self._meter = RateMeter(info.rate)
        self._received = 0
        self._early = 0.0  # seconds
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work, name="acquisition", daemon=True)

    @property
    def silence(self) -> float:
        """Seconds since a live source last gave samples."""
        return time.perf_counter() - self._heard if self.source.live else 0.0

    @property
    def lost(self) -> bool:
        return self.silence > STALL_SECONDS or bool(self.trouble)

    def measured_rate(self, over: float) -> MeasuredRate | None:
        """The rate of late; None until there are `over` seconds to tell from.

        The pace of a simulated source is that of its computer, and says nothing of its samples.
        """
        return None if self.info.simulated else self._meter.measure(over)

    def start(self) -> None:
        self._thread.start()

    def stop(self, patience: float = 1.0) -> None:
        """A driver that hangs is left behind, to close itself if it ever returns."""
        self._stopping.set()
        if self._thread.ident is None:
            self._close()
        else:
            self._thread.join(patience)

    def pump(self, samples: int) -> None:
        """Take the next samples of a stored source."""
        if self.intent is not self._followed:
            self._followed = self.intent
            self.source.follow(self._followed)
        try:
            chunk = self.source.read(samples / self.info.rate)
        except NfbError as error:
            self.failure, chunk = str(error), Chunk(self._previous[:0], last=True)
        self._deliver(chunk, "a gap in the file")

    def _work(self) -> None:
        try:
            self._supervise() if self.source.live else self._pace()
        except Exception as error:
            log.exception("The source failed")
            self.failure, self.ended = f"The source failed ({error!r}).", True
        finally:
            self._close()
            self.ready.set()

    def _close(self) -> None:
        try:
            self.source.close()
        except Exception:
            log.exception("The source did not close")

    def _pace(self) -> None:
        rate, first, began = self.info.rate, self._received, time.perf_counter()
        most = max(1, round(_READ_SECONDS * rate))
        while not self.ended:
            due = self.wake_at - self.ring.written
            size = due if 0 < due < most else most
            wait = began + (self._received - first + size) / rate - time.perf_counter()
            if self._stopping.wait(max(0.0, wait)):
                return
            if self.ring.written - self.ring.taken + size > self.ring.capacity:
                self._stopping.wait(_READ_SECONDS)  # a file can wait for the reader
            else:
                self.pump(size)

    def _supervise(self) -> None:
        opened, reopened, listened = time.perf_counter(), False, 0.0
        looked = opened
        while not self._stopping.is_set() and not self.ended:
            try:
                chunk = self._read()
                if len(chunk.data):
                    silence = self.silence
                    self._deliver(self._with_loss(chunk, reopened), self.trouble or "samples lost")
                    self.trouble, reopened, listened = "", False, 0.0
                    self._linger(len(chunk.data) / self.info.rate, silence)
                    continue
                self._deliver(chunk, "samples lost")
                waited = time.perf_counter() - opened
                started = self._heard > opened and self._received
                listened += min(time.perf_counter() - looked, _LISTEN_SECONDS / 4)
                looked = time.perf_counter()
                patient = self.silence < RECONNECT_SECONDS or listened < _LISTEN_SECONDS
                if patient or (not started and waited < FIRST_SAMPLES_SECONDS):
                    continue
                self.trouble = self.trouble or "The source has stopped sending."
            except Exception as error:  # a vendor's library can fail in any way
                log.warning("The source was lost: %r", error)
                self.trouble = str(error) or repr(error)
            self._reconnect()
            opened, reopened = time.perf_counter(), True

    def _read(self) -> Chunk:
        chunk = self.source.read(_READ_SECONDS)
        data, previous = chunk.data, self._previous
        if len(data):
            self._previous = data
        # A frozen device sends its last block again and again. A flat line is another fault.
        if (
            3 < len(data) == len(previous)
            and data[-1, 0] == previous[-1, 0]
            and np.array_equal(data, previous)
            and (data != data[0]).any()
        ):
            return replace(chunk, data=data[:0])
        return chunk

    def _with_loss(self, chunk: Chunk, reopened: bool) -> Chunk:
        """Marks any loss after a silence. A late burst is told from a loss by how much comes."""
        if not self._received or (self.silence <= STALL_SECONDS and not reopened):
            return chunk
        catching_up = not reopened
        while catching_up and not self._stopping.is_set():
            behind = self.silence - len(chunk.data) / self.info.rate
            self._stopping.wait(0.2)
            try:
                more = self._read()
            except SourceError:  # it will fail again, once these samples are safe
                more = Chunk(chunk.data[:0])
            markers = [(len(chunk.data) + offset, text) for offset, text in more.markers]
            data = np.concatenate([chunk.data, more.data])
            lost = chunk.lost + more.lost
            chunk = Chunk(data, lost, more.age, (*chunk.markers, *markers), more.last)
            # A long backlog comes in several reads, each of which gains on the clock.
            still = self.silence - len(data) / self.info.rate
            catching_up = STALL_SECONDS * 0.75 <= still < behind - 0.2 and not more.last
        missing = self.silence - len(chunk.data) / self.info.rate
        if not reopened and missing < STALL_SECONDS * 0.75:
            return chunk
        self._meter.clear()
        return replace(chunk, lost=chunk.lost or max(missing, 1 / self.info.rate))

    def _linger(self, got: float, waited: float) -> None:
        """Let samples gather while no Frame is due: each read has a fixed cost.

        Samples that came sooner than their count foretold, as the rest of a burst does, shorten
        the rest for a while. Resting must never hold a Frame up.
        """
        self._early = max(min(got - waited, 0.1), self._early * 0.5 ** (waited / 2))
        due = (self.wake_at - self.ring.written) / self.info.rate if self.keep else 0.02
        rest = min(_READ_SECONDS, 0.8 * due - self._early - 0.002)
        if rest > 0.001:
            self._stopping.wait(rest)

    def _reconnect(self) -> None:
        while not self._stopping.is_set():
            self._close()
            try:
                info = self.source.open()
                if same_stream(info, self.info):
                    return
                self.trouble = (
                    "The source came back with another rate or other channels. "
                    "Restore its settings, or stop this session."
                )
            except Exception as error:
                log.info("No reconnection yet: %r", error)
            self._stopping.wait(0.3)

    def _deliver(self, chunk: Chunk, why: str) -> None:
        now, data = time.perf_counter(), chunk.data
        if chunk.lost:
            self._missing, self._why = self._missing + chunk.lost, why
        if self.info.precision == "float32":  # the engine must see what is recorded
            with np.errstate(over="ignore", invalid="ignore"):
                data = data.astype(np.float32)
        with self.lock:
            self._store(data, chunk, now)
        if len(data):
            self._heard = now
            self._received += len(data)
        self._meter.add(len(data), chunk.lost, now, chunk.age)
        self.ended = chunk.last
        if self.ring.written >= self.wake_at or self.ended:
            self.ready.set()

    def _store(self, data: Array, chunk: Chunk, now: float) -> None:
        ring, start = self.ring, self.ring.written
        if not self.keep:
            ring.write(data[-ring.capacity :])
            ring.taken, self._missing = ring.written, 0.0
            return
        room = ring.capacity - (start - ring.taken)
        if self.overflowed and room < ring.capacity // 2:
            room = 0  # one clean gap, not many small ones
        kept = min(len(data), room)
        # Before the samples, so that the reader never sees samples without what concerns them.
        if kept and self._missing:
            self.commands.append(Command(start, "gap", value=self._missing, text=self._why))
            self._missing = 0.0
        for offset, text in chunk.markers:
            self.commands.append(Command(start, "marker", value=start + offset, text=text))
        if kept:
            self.arrivals.append(Arrival(start + kept, now, chunk.age))
            ring.write(data[:kept])
        if len(data):
            self.overflowed = kept < len(data)
        if kept < len(data):
            self._missing += (len(data) - kept) / self.info.rate
            self._why = "The computer fell behind and the buffer was full."


def same_stream(one: StreamInfo, other: StreamInfo) -> bool:
    labels = [[channel.label for channel in info.channels] for info in (one, other)]
    return one.rate == other.rate and labels[0] == labels[1]
