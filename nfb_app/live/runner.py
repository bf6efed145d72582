"""Runs one visit: connect, check, start, steer, stop."""

import logging
import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Self

from nfb_app.dsp.artifacts.mains import detect_mains
from nfb_app.eeg.channels import map_channels
from nfb_app.eeg.errors import InputError, NfbError, SourceError
from nfb_app.eeg.registry import make_source
from nfb_app.eeg.source import Finding
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.engine import Engine
from nfb_app.engine.frame import Frame
from nfb_app.engine.schedule import PlanStep
from nfb_app.engine.setup import Command, CommandKind, Event
from nfb_app.engine.signals.missing_sites import as_in_a_study
from nfb_app.engine.simulated_intent import simulated_sites
from nfb_app.live.acquisition import FIRST_SAMPLES_SECONDS, Acquisition
from nfb_app.live.changes import LiveChanges, scripted_changes
from nfb_app.live.checks import preflight
from nfb_app.live.checks.all_arms import for_all_arms
from nfb_app.live.checks.preflight import Preflight
from nfb_app.live.dsp_loop import DspLoop
from nfb_app.live.opening import check_stream, check_visit, open_recorded_engine
from nfb_app.live.process_settings import prompt_switching
from nfb_app.live.recorded_engine import RecordedEngine
from nfb_app.live.resources import VisitResources
from nfb_app.live.visit import Visit, matched_to_donor
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.device_settings import known_mains, remember_mains
from nfb_app.storage.folders import SESSIONS
from nfb_app.storage.participants.course import remember_visit
from nfb_app.storage.sessions.covered import covered_event
from nfb_app.storage.sessions.layout import Status
from nfb_app.storage.sessions.recorder import Recorder
from nfb_app.storage.sessions.session import Session

LISTEN_SECONDS = 2.0  # to a live source, before the first check
_KEPT_FRAMES = 500

log = logging.getLogger(__name__)


class Runner:
    """`connect` and `start` take seconds: call them off a GUI thread. The rest return at once.

    `wake` is called from the DSP thread when there is something new to take, and at the end.
    """

    def __init__(self, visit: Visit, wake: Callable[[], None] = lambda: None) -> None:
        check_visit(visit)
        visit = matched_to_donor(visit)
        self.seed = secrets.randbelow(1 << 31) if visit.seed is None else visit.seed
        source_seed = self.seed if visit.source_seed is None else visit.source_seed
        sites = tuple(dict.fromkeys(chain(*map(simulated_sites, visit.possible_protocols))))
        self.source = make_source(visit.source, visit.options, source_seed, sites)
        if visit.fast and self.source.live:
            raise InputError("Only a synthetic or file source can run fast. Leave out --fast.")
        self.visit = visit
        self.wake = wake
        self.session: Session | None = None  # once started; at the end reopened, if it can be
        self._engine: Engine | None = None
        self.error: NfbError | None = None  # why it failed, once it has ended
        self._feed: Acquisition | None = None
        self._loop: DspLoop | None = None
        self._recorder: Recorder | None = None
        self._resources = VisitResources(visit)
        self._frames: deque[Frame] = deque(maxlen=_KEPT_FRAMES)
        self._events: deque[Event] = deque()
        self._woken = False
        self._mains: float | None = None  # once found, it is kept
        self._closed = threading.Event()
        self._done = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
        self.discard_unsaved()

    def connect(self) -> StreamInfo:
        """Open the source, and return once samples have really come."""
        try:
            self._resources.before_connecting()
            info = self.source.open()
            check_stream(self.visit, info)
            self._resources.connected(info, self.source.live)
        except BaseException:
            self._resources.release()
            self.source.close()
            raise
        # With nobody to wait for, what comes during the preflight is part of the recording.
        self._feed = feed = Acquisition(
            self.source, info, keep=self.visit.headless and self.source.live
        )
        if self.source.live:
            feed.start()
            self._listen(feed)
        else:
            while feed.ring.written < preflight.SECONDS * info.rate and not feed.ended:
                feed.pump(round(preflight.SECONDS * info.rate) - feed.ring.written + 1)
            if feed.failure or not feed.ring.written:
                raise InputError(feed.failure or "The file holds no samples. Choose another.")
            if not self.visit.headless:
                feed.start()
        if self._closed.is_set():
            feed.stop()
            self._resources.release()
        return info

    def check(self, mapping: Mapping[str, str] | None = None) -> Preflight:
        """Judge the latest samples, as often as you like. A mapping replaces the visit's."""
        feed = self._connected()
        chosen = self.visit.mapping if mapping is None else mapping
        info = replace(feed.info, channels=map_channels(feed.info.channels, chosen))
        self.visit = visit = replace(self.visit, mapping=dict(chosen))
        measured = feed.measured_rate(over=0.75 * LISTEN_SECONDS) if self.source.live else None
        block = self.recent(preflight.SECONDS)
        # A file or a simulation says nothing about the mains in this room.
        here = self.source.live and not info.simulated
        known = known_mains() if here else None
        if (found := detect_mains(block, info)) and here and found != known:
            remember_mains(found)
        self._mains = mains = found or self._mains or known
        arms = visit.possible_protocols
        result = for_all_arms(
            [preflight.run_preflight(p, info, block, measured, mains) for p in arms]
        )
        more = preflight.disk_findings(
            visit.protocol, info, visit.out or visit.records.root / SESSIONS
        )
        more += self._resources.findings()
        if feed.lost and not visit.headless:
            more.append(Finding("error", "No samples are arriving.", feed.trouble))
        findings = map(as_in_a_study, result.findings) if visit.study else result.findings
        return replace(result, findings=(*findings, *more))

    def start(self, checked: Preflight | None = None) -> Session:
        """Create the session and begin. Raises InputError if the preflight has an error."""
        feed = self._connected()
        checked = checked or self.check()
        checked.require()
        scripted = scripted_changes(self.visit, checked.info)
        recorded = open_recorded_engine(self.visit, checked, self.seed)
        try:
            self._resources.begin(recorded)
            if not self.source.live:  # from its first sample again
                feed.stop(patience=10)
                self._feed = feed = Acquisition(self.source, self.source.open(), keep=True)
            self.session = session = Session(recorded.session.path)
            self._engine = recorded.engine
        except BaseException as error:
            if self.visit.resume:  # it can be resumed once the cause is mended
                recorded.abandon()
            else:
                recorded.close("failed", str(error))
            raise
        self._recorder = recorded.recorder
        with feed.lock:
            feed.keep = True
            changes = LiveChanges(self.visit, recorded, scripted)
            self._loop = DspLoop(self.visit, feed, recorded, changes, self._show, self._tell)
            self._loop.notices = self._resources.notices
        if not self.source.live and not self.visit.fast:
            feed.start()
        if self._closed.is_set():
            self.stop()
        thread = threading.Thread(target=self._work, args=(self._loop, recorded), name="dsp")
        thread.start()
        self._thread = thread
        return session

    def send(self, kind: CommandKind, name: str = "", value: float = 0.0, text: str = "") -> None:
        """An operator's command; it is stamped when it takes effect."""
        self.visit.permissions.require(kind)
        if not math.isfinite(value):
            raise InputError(f"{value} is not a number that can be set.")
        if kind == "stop":
            self.stop()
        elif self._loop:
            self._loop.orders.append(Command(0, kind, name, value, text))

    def notify(self, text: str) -> None:
        """Records a notice with the session, and tells it to the operator as an event."""
        self._resources.notices.append(text)

    def change(self, parameters: Mapping[str, object], moved: bool = False) -> None:
        """Sets parameters while training. `moved` says that the electrode was moved.

        Raises InputError if that cannot be done. Otherwise a `change` event follows when it has
        taken effect, or `change_failed`.
        """
        if self._loop is None:
            raise InputError("The visit has not started yet.")
        self._loop.changes.ask(parameters, moved)

    @property
    def protocol(self) -> Protocol:
        """The protocol in force, with any changes made while training."""
        if self._engine is None or self.visit.cover:
            return self.visit.protocol
        return self._engine.protocol

    @property
    def info(self) -> StreamInfo:
        """The stream, with its channels named for the sites where they are now."""
        return self._engine.info if self._engine else self._connected().info

    @property
    def plan(self) -> list[PlanStep]:
        return self._engine.plan if self._engine else []

    def stop(self, resumable: bool = False) -> None:
        if self._loop and self._feed and not self._loop.stopping:
            status: Status = "interrupted" if resumable else "stopped"
            self._loop.stopping = status, "The operator ended it."
            self._feed.ready.set()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether the session has ended and is safe on disk."""
        return self._done.wait(seconds)

    def close(self) -> None:
        """Stop, wait for the files and the threads, and release the source."""
        self._closed.set()
        self.stop()
        if self._loop:
            self._done.wait()
            if self._thread:
                self._thread.join()
        elif self._feed:
            self._feed.stop()
        self._resources.release()

    def save_elsewhere(self, parent: Path) -> Path:
        """During a disk fault, or while `unsaved`: go on in a new folder within `parent`.

        It copies the session, so call it off a GUI thread. Raises NfbError if that fails too.
        """
        assert self._recorder is not None
        ended = self.unsaved
        folder = self._recorder.save_elsewhere(parent)
        self.session = Session(folder)
        if ended:
            self.error = NfbError(_rescued(folder))
            remember_visit(self.visit.records, self.session)
        return folder

    @property
    def unsaved(self) -> bool:
        """The session has ended, and its last samples are still only in memory."""
        return self._recorder is not None and self._recorder.unsaved

    def discard_unsaved(self) -> None:
        if self._recorder is not None:
            self._recorder.discard()

    def take_frames(self) -> list[Frame]:
        """The Frames since the last call, as the operator may see them; old ones drop out."""
        self._woken = False
        return [self._frames.popleft() for _ in range(len(self._frames))]

    def take_sounds(self) -> list[str]:
        """The protocol's own sound files that are due, for the participant's window to play."""
        due = self._resources.outputs.sounds
        return [due.popleft() for _ in range(len(due))]

    def take_events(self) -> list[Event]:
        return [self._events.popleft() for _ in range(len(self._events))]

    def recent(self, seconds: float) -> Array:
        """The latest raw samples, at most 10 s, from the moment of connecting."""
        feed = self._connected()
        return feed.ring.latest(round(seconds * feed.info.rate))

    def since(self, count: int) -> tuple[Array, int]:
        """Raw samples after the first `count` (at most 10 s), and the count to pass next."""
        feed = self._connected()
        with feed.lock:
            new = feed.ring.written - count if count <= feed.ring.written else feed.ring.written
            return feed.ring.latest(min(new, round(10 * feed.info.rate))), feed.ring.written

    def painted(self, sample: int) -> None:
        """The participant's screen has drawn the Frame with this sample."""
        if self._loop:
            self._loop.painted(sample)

    @property
    def alarms(self) -> Mapping[str, str]:
        """What is wrong now, by kind: signal, disk, slow disk, rate, buffer, stale, feedback."""
        return self._loop.alarms if self._loop else {}

    @property
    def data_age(self) -> float:
        """Seconds; it keeps growing while the source is silent."""
        if not self._loop or not self._feed:
            return 0.0
        return self._feed.silence if self._feed.lost else self._loop.age

    @property
    def lost_seconds(self) -> float:
        return self._loop.lost if self._loop else 0.0

    def _connected(self) -> Acquisition:
        if self._feed is None:
            raise NfbError("The source is not connected yet.")
        return self._feed

    def _listen(self, feed: Acquisition) -> None:
        deadline = time.monotonic() + FIRST_SAMPLES_SECONDS
        while not feed.ring.written and not self._closed.wait(0.02):
            if time.monotonic() > deadline or feed.ended:
                feed.stop()
                raise SourceError(
                    f"{feed.info.device or 'The source'} was found but sends no samples. "
                    f"{feed.trouble or 'Start its stream, or restart the program that feeds it.'}"
                )
        deadline = time.monotonic() + 4 * LISTEN_SECONDS
        self._closed.wait(LISTEN_SECONDS)
        # A rate that seems wrong takes longer to prove, or to tell from losses and bursts.
        while time.monotonic() < deadline and not feed.info.simulated and not feed.ended:
            measured = feed.measured_rate(over=0.75 * LISTEN_SECONDS)
            if (measured and measured.settled) or self._closed.wait(0.25):
                return

    def _show(self, frame: Frame) -> None:
        self._frames.append(frame)
        self._resources.push(frame, self._loop.age if self._loop else 0.0)
        self._rouse()

    def _tell(self, event: Event) -> None:
        if event.data.get("alarm") == "signal":
            self._resources.outputs.end_reward()
        if told := covered_event(event, self.visit.cover):
            self._events.append(told)
            self._rouse()

    def _rouse(self) -> None:
        if not self._woken:
            self._woken = True
            self.wake()

    def _work(self, loop: DspLoop, recorded: RecordedEngine) -> None:
        try:
            with nullcontext() if self.visit.fast else prompt_switching():
                self._note_failure(loop.run)
            self._note_failure(lambda: self._sum_up(recorded))
            self._note_failure(self._resources.release)
        finally:  # whatever has happened, nobody may be left waiting
            self._done.set()
            self.wake()

    def _sum_up(self, recorded: RecordedEngine) -> None:
        folder, session = recorded.recorder.folder, None
        try:
            session = Session(folder)
        finally:  # in one step, since other threads read it
            self.session = session
        if folder != recorded.session.path:
            self.error = NfbError(f"{self.error or ''}\n{_rescued(folder)}".strip())
        remember_visit(self.visit.records, session)

    def _note_failure(self, work: Callable[[], None]) -> None:
        try:
            work()
        except NfbError as error:
            self.error = self.error or error
        except Exception as error:
            log.exception("The session did not close")
            self.error = self.error or NfbError(f"The session did not close: {error!r}.")


def _rescued(folder: Path) -> str:
    return (
        f"The session's own folder could not be written, so it was saved in {folder}. Once the "
        "disk is mended, the console puts it back when it starts, and so does `nfb recover`."
    )
