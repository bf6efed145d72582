"""The DSP thread's work: from the ring buffer through the engine to the screens."""

import logging
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from statistics import median_low
from typing import Any, TypeVar

from msgspec import structs

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.rates import usual_rate
from nfb_app.engine.frame import ContactFault, Frame
from nfb_app.engine.lost_contact import contact_advice
from nfb_app.engine.setup import Command, Event
from nfb_app.live.acquisition import Acquisition
from nfb_app.live.changes import LiveChanges
from nfb_app.live.opening import lost_before
from nfb_app.live.rate_meter import MEMORY_SECONDS, rate_finding
from nfb_app.live.recorded_engine import RecordedEngine
from nfb_app.live.timing import DelayMeter
from nfb_app.live.visit import Visit
from nfb_app.storage.sessions.covered import BASELINE_FAILED
from nfb_app.storage.sessions.layout import TIMINGS, Status

T = TypeVar("T")

STALE_SECONDS = 0.75
GIVE_UP_SECONDS = 60.0  # with nobody there to mend a lost source
_WATCH_EVERY = 0.05
_RATE_EVERY = 5.0
_SLOW_DISK_SECONDS = 10.0
_MOST_UNWRITTEN = 1 << 30
_FAST_UNWRITTEN = 1 << 25
_AWAITING_PAINT = 200
_FEEDBACK_FAULT = (
    "Some feedback could not be shown or stored, after an internal error. The EEG is still "
    "recorded whole. Please report it with the log."
)

log = logging.getLogger(__name__)


def conceal(frame: Frame, blinded: bool) -> Frame:
    """A Frame as it may leave the DSP thread."""
    if blinded:
        # Set beside the raw EEG, a sham's features and artifacts would be seen to be another's.
        shown = structs.replace(frame.shown, features={}, gauges=(), share=None, artifacts=())
        return structs.replace(frame, shown=shown, hidden=None)
    return frame if frame.hidden is None else structs.replace(frame, hidden=None)


class DspLoop:
    """Other threads may append to `orders`, set `stopping`, and read the other public fields."""

    def __init__(
        self,
        visit: Visit,
        feed: Acquisition,
        recorded: RecordedEngine,
        changes: LiveChanges,
        show: Callable[[Frame], None],
        tell: Callable[[Event], None],
    ) -> None:
        self.orders: deque[Command] = deque()
        self.changes = changes
        self.notices: deque[str] = deque()  # to record, and to tell the operator
        self.stopping: tuple[Status, str] | None = None
        self.alarms: dict[str, str] = {}  # what is wrong now, by kind
        self.age = 0.0
        self.lost = lost_before(visit, recorded.session)
        self._meters = {name: DelayMeter() for name in TIMINGS}
        self._made: deque[tuple[int, float, float]] = deque(maxlen=_AWAITING_PAINT)
        self._visit, self._feed, self._recorded = visit, feed, recorded
        self._show, self._tell = show, tell
        self._rate = feed.info.rate
        self._offset = recorded.position - feed.ring.taken  # from the ring's count to the session's
        self._limit = None if visit.duration is None else round(visit.duration * self._rate)
        self._stale = self._listener_failed = False
        self._contact: tuple[ContactFault, ...] = ()
        self._rates: list[float] = []
        self._offered = set(() if visit.headless else feed.source.offers)  # shown in the check
        self._began = self._watched = self._rated = time.perf_counter()

    def run(self) -> None:
        """Raises NfbError if the session failed; it is closed either way."""
        self._attempt(self._run_until_stopped)
        self._attempt(self._feed.stop)  # first, so that every sample that was delivered is stored
        self._attempt(self.changes.close)
        if not self._attempt(self._drain):
            self._attempt(self._store_rest)
        assert self.stopping is not None
        status, reason = self.stopping
        self._recorded.close(status, reason, **self._measurements())
        if status == "failed":
            raise NfbError(f"{reason}\nWhat was recorded is in {self._recorded.recorder.folder}.")

    def _attempt(self, work: Callable[[], None]) -> bool:
        """Whether it worked. A fault fails the session, and the first fault is the reason."""
        try:
            work()
        except Exception as error:
            log.exception("The session failed")
            reason = f"The session stopped on an internal error ({error!r}). Please report it."
            if not self.stopping or self.stopping[0] != "failed":
                self.stopping = "failed", str(error) if isinstance(error, NfbError) else reason
            return False
        return True

    def _run_until_stopped(self) -> None:
        while not self.stopping:
            self._turn()

    def _pass_on(self, listener: Callable[[T], None], what: T) -> None:
        """A fault in a screen or an outlet must not end the recording."""
        try:
            listener(what)
        except Exception:
            if not self._listener_failed:
                log.exception("A screen or outlet failed")
            self._listener_failed = True

    def painted(self, sample: int) -> None:
        """Times the Frame with this sample. The thread that has drawn it calls this."""
        now = time.perf_counter()
        for known, arrived, made in reversed(tuple(self._made)):
            if known == sample:
                self._meters["frame_to_painted"].add(now - made, sample / self._rate)
                self._meters["arrival_to_painted"].add(now - arrived, sample / self._rate)
                return

    def _turn(self) -> None:
        feed, recorded = self._feed, self._recorded
        ring, size = feed.ring, recorded.engine.wanted
        if self._limit is not None:
            size = min(size, self._limit - recorded.position)
        feed.wake_at = ring.taken + size
        feed.ready.clear()
        ended = feed.ended  # before the count: the last samples come before the flag
        if size <= 0:
            self.stopping = "stopped", "The set duration was reached."
        elif ring.written >= feed.wake_at:
            self._update(size)
        elif ended:
            self.stopping = (
                ("failed", feed.failure) if feed.failure else ("stopped", "The file ended.")
            )
        elif not self._visit.fast:
            feed.ready.wait(_WATCH_EVERY)
        elif recorded.recorder.backlog < _FAST_UNWRITTEN:
            feed.pump(feed.wake_at - ring.written)
        else:
            time.sleep(_WATCH_EVERY)
        if recorded.engine.finished:
            self.stopping = self._ending()
        now = time.perf_counter()
        if now - self._watched >= _WATCH_EVERY:
            self._watched = now
            self._watch(now)

    def _ending(self) -> tuple[Status, str]:
        recorded = self._recorded
        if recorded.engine.failure:
            return "failed", BASELINE_FAILED if self._visit.cover else recorded.engine.failure
        complete = recorded.last is not None and recorded.last.phase == "end"
        return ("finished", "") if complete else ("stopped", "The set duration was reached.")

    def _update(self, size: int) -> None:
        feed, recorded = self._feed, self._recorded
        end = feed.ring.taken + size
        while feed.arrivals[0].end < end:
            feed.arrivals.popleft()
        arrival = feed.arrivals[0]
        self._obey()
        if feed.source.live:
            behind = (arrival.end - end) / self._rate
            self.age = time.perf_counter() - arrival.at + arrival.age + behind
            if (self.age > STALE_SECONDS) != self._stale:
                self._stale = not self._stale
                recorded.command("stale" if self._stale else "fresh")
        recorded.engine.on_frame = partial(self._present, arrival.at)
        try:
            frames = self._consume(end)
        finally:
            recorded.engine.on_frame = None
        for frame in frames:
            if frame.contact != self._contact:
                self._tell_contact(frame.contact)
        if not feed.source.live and (intent := recorded.engine.intent) != feed.intent:
            feed.intent = intent
        self._pass_events()

    def _present(self, arrived: float, frame: Frame) -> None:
        """Hands a Frame to the screens and outlets, and only then does the bookkeeping."""
        made = time.perf_counter()
        # What came during the preflight says nothing of the delay.
        if timed := not self._visit.fast and arrived > self._began:
            self._made.append((frame.sample, arrived, made))
        shown = conceal(frame, not self._visit.permissions.sees_results)
        self._pass_on(self._show, self._recorded.engine.wording.apply(shown))
        if timed:
            self._meters["arrival_to_frame"].add(made - arrived, frame.time)
            if self._feed.source.live:
                self._meters["data_age"].add(self.age, frame.time)

    def _tell_contact(self, faults: tuple[ContactFault, ...]) -> None:
        """Unlike other alarms, this one is recorded again whenever it names other electrodes."""
        self._contact, advice = faults, contact_advice(faults)
        began = min((round(fault.since * self._rate) for fault in faults), default=0)
        facts = {"electrodes": [f.channel for f in faults], "back": self._recorded.position - began}
        if faults and "contact" in self.alarms:
            self._recorded.event("notice", advice, facts | {"back": 0})
        self._alarm("contact", advice, "The electrodes carry EEG again.", **facts if faults else {})

    def _consume(self, end: int) -> list[Frame]:
        """Feed the ring's samples up to `end`, with each gap and marker at its own sample."""
        feed, recorded, ring = self._feed, self._recorded, self._feed.ring
        frames: list[Frame] = []
        while feed.commands and feed.commands[0].sample < end:
            command = feed.commands[0]  # it stays in the queue in case the engine fails before it
            if command.sample > ring.taken:
                frames += recorded.feed(ring.take(command.sample - ring.taken))
            feed.commands.popleft()
            if command.kind == "marker":
                recorded.command(
                    "marker", value=max(0, command.value + self._offset), text=command.text
                )
            else:
                recorded.command("gap", value=command.value, text=command.text)
                self.lost += command.value
                recorded.event("notice", f"{command.value:.2f} s of signal are missing.")
        return frames + recorded.feed(ring.take(end - ring.taken))

    def _obey(self) -> None:
        while self.orders:
            order = self.orders.popleft()
            self._recorded.command(order.kind, order.name, order.value, order.text)
        if not self.stopping:
            self.changes.attend()

    def _drain(self) -> None:
        """Samples that arrived before the stop belong to the recording."""
        recorded = self._recorded
        self._obey()
        if not recorded.engine.finished:
            if self._left() > recorded.engine.wanted and self._feed.source.live and not self._stale:
                recorded.command("stale")
            self._store_rest()
            if self.stopping and self.stopping[0] == "stopped":
                recorded.command("stop")
        self._pass_events()

    def _left(self) -> int:
        left = self._feed.ring.written - self._feed.ring.taken
        return left if self._limit is None else min(left, self._limit - self._recorded.position)

    def _store_rest(self) -> None:
        if (left := self._left()) > 0:
            self._consume(self._feed.ring.taken + left)

    def _pass_events(self) -> None:
        for event in self._recorded.take_events():
            self._pass_on(self._tell, event)

    def _watch(self, now: float) -> None:
        feed, recorded = self._feed, self._recorded
        lost = feed.lost and not feed.ended
        if lost:  # keep what there is, and take notes, while no samples come
            if 0 < feed.ring.written - feed.ring.taken < recorded.engine.wanted:
                self._consume(feed.ring.written)
            self._obey()
            recorded.save_commands()
        why = feed.trouble or "No samples are arriving."
        self._alarm("signal", lost and f"The signal is lost; training waits for it. {why}")
        if lost and self._visit.headless and feed.silence > GIVE_UP_SECONDS:
            self.stopping = "failed", f"The source did not come back in a minute. {why}"
        full = "The computer has fallen behind and samples are being lost. Close other programs."
        self._alarm("buffer", feed.overflowed and full)
        late = "The data is arriving late, so it earns no reward. Check the connection."
        self._alarm("stale", self._stale and not lost and now - self._began > 2 and late)
        self._watch_disk()
        while self.notices:
            recorded.event("notice", self.notices.popleft())
        faulty = self._listener_failed or recorded.recorder.dropped > 0
        self._alarm("feedback", faulty and _FEEDBACK_FAULT)
        if feed.source.live and now - self._rated > _RATE_EVERY:
            self._rated = now
            self._watch_rate()
        self._tell_offers()
        self._pass_events()

    def _watch_rate(self) -> None:
        measured = self._feed.measured_rate(over=0.75 * MEMORY_SECONDS)
        if measured is None:
            return
        finding = rate_finding(measured)
        # A link that clogs delivers evenly too few as well, but at no rate that amplifiers offer.
        slower = usual_rate(measured.rate) and not self._stale
        proven = measured.wrong and bool(measured.rate > self._rate or slower)
        self._rates.append(measured.rate if proven else self._rate)
        self._alarm("rate", finding.severity != "ok" and str(finding))
        if proven:
            self.stopping = "failed", str(finding)

    def _tell_offers(self) -> None:
        """Passes on the source's offers. They are not recorded, as they may name another room's."""
        for offer in set(self._feed.source.offers) - self._offered:
            self._offered.add(offer)
            if offer.severity != "ok":
                self._pass_on(self._tell, Event(self._recorded.position, "notice", str(offer)))

    def _watch_disk(self) -> None:
        recorder, info = self._recorded.recorder, self._feed.info
        failure = recorder.failure
        if failure and (self._visit.headless or recorder.backlog > _MOST_UNWRITTEN):
            self.stopping = "failed", failure
        elif failure and "disk" not in self.alarms:
            self._recorded.command("pause")
        waiting = recorder.backlog / (4 * len(info.channels) * self._rate)
        slow = not self._visit.fast and not failure and waiting > _SLOW_DISK_SECONDS
        self._alarm("slow disk", slow and "The disk is slow. Samples wait in memory for it.")
        self._alarm("disk", failure and f"{failure} Until then, samples wait in memory.")

    def _alarm(self, kind: str, text: str | bool, over: str = "", **facts: Any) -> None:
        """A false `text` clears it. Each alarm is recorded when it begins and when it ends."""
        if not text and kind not in self.alarms:
            return
        if bool(text) != (kind in self.alarms):
            said = str(text) if text else over or f"The {kind} alarm is over."
            self._recorded.event("alarm", said, {"alarm": kind, "on": bool(text), **facts})
        others = {name: old for name, old in self.alarms.items() if name != kind}
        self.alarms = others | {kind: str(text)} if text else others  # a new dict, for readers

    def _measurements(self) -> dict[str, Any]:
        results = {name: meter.result() for name, meter in self._meters.items()}
        timing = {name: delay for name, delay in results.items() if delay}
        return {"timing": timing, "measured_rate": median_low(self._rates) if self._rates else None}
