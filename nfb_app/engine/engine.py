"""The engine: samples and commands in, Frames out."""

import math
import zlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec import structs

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.intent import Goal, Intent
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.changes import PendingChange
from nfb_app.engine.frame import FULL_VOLUME, Frame, Message
from nfb_app.engine.progress import ProgressTracker
from nfb_app.engine.schedule import PlanStep, make_plan, ticks_in
from nfb_app.engine.setup import Command, Event, Setup
from nfb_app.engine.sham import Donor, Sham, is_yoked
from nfb_app.engine.sham_training import ShamTraining
from nfb_app.engine.signals.baseline import UnusableBaseline
from nfb_app.engine.signals.history import SignalHistory, Update, measures
from nfb_app.engine.signals.resonance import Resonance
from nfb_app.engine.signals.signal_chain import SignalChain
from nfb_app.engine.simulated_intent import find_goals
from nfb_app.engine.training import Training
from nfb_app.engine.wording import Wording
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import MAX_SECONDS

UNATTENDED_BASELINE_TRIES = 3
# A change that is never completed, as when a session is interrupted, is dropped after this long.
_PENDING_SECONDS = 60.0


@dataclass
class _Running:
    step: PlanStep
    planned: int | None  # updates
    yoked: int | None = None  # the donor's updates, which overrule the plan and the task
    tick: int = 0


class Engine:
    """Cuts its input into updates at fixed sample counts, so chunking cannot matter."""

    def __init__(
        self, protocol: Protocol, info: StreamInfo, setup: Setup, donor: Donor | None = None
    ) -> None:
        self.plan = make_plan(protocol, setup.seed, calibrated=setup.decoder is not None)
        self.wording = Wording(
            protocol, self.plan
        )  # for the caller, since Frames hold no sentences
        self.events: list[Event] = []  # for the caller to take and clear
        # Is given each Frame at once, before work such as the fitting that ends a baseline.
        self.on_frame: Callable[[Frame], None] | None = None
        self.finished = False
        self.failure = ""  # why it finished early
        self.sample = 0  # samples that Frames have covered
        self._protocol = protocol
        self._setup = setup
        self.info = info  # a change can give a channel another site's name
        self.pending_change: PendingChange | None = None
        self._history = SignalHistory(protocol.update)
        self._rate = info.rate
        self._signal_chain = SignalChain(protocol, info, setup, self._notify)
        blocks = max(step.block for step in self.plan)
        self._training = Training(protocol, self._signal_chain, setup.seed, blocks, self._tracker())
        self._donor = donor
        # A sham has one of these two.
        self._sham: Sham | None = None
        self._sham_training: ShamTraining | None = None
        if donor and setup.own_artifacts and setup.corrections.sham_by_rules:
            self._sham_training = ShamTraining(
                donor, protocol, self._signal_chain, setup.seed, self.plan, self._tracker()
            )
        elif donor:
            self._sham = Sham(
                donor, setup.own_artifacts, blocks, protocol.difficulty, self._tracker()
            )
        self._trainings = [one for one in (self._training, self._sham_training) if one]
        self._resonance = Resonance(protocol, self._notify)
        self._updates = 0
        self._pending = np.empty((0, len(info.channels)))
        self._commands: deque[Command] = deque()
        self._paused = self._stale = self._gap = self._baseline_failed = False
        self._lost_contact = False
        self._baseline_tries = 0
        self._volume = FULL_VOLUME
        self._goals: tuple[Goal, ...] | None = None
        self._interrupted: _Running | None = None
        self._advance(0)

    @property
    def protocol(self) -> Protocol:
        """The protocol in force, with any changes made during the session."""
        return self._protocol

    @property
    def is_sham(self) -> bool:
        return self._donor is not None

    @property
    def wanted(self) -> int:
        """How many more samples complete the next Frame."""
        return self._next_end() - self.sample - len(self._pending)

    @property
    def intent(self) -> Intent:
        step, task = self._now.step, self._training.task
        if self._paused or self._baseline_failed:
            return Intent()
        if self._goals is None:
            settings = self._protocol.all_tasks.get(step.task or "")
            aims = settings.trained(self._protocol) if settings else ()
            self._goals = (
                find_goals(self._protocol, aims, self._signal_chain.values) if aims else ()
            )
        closed, blink = step.period.eyes == "closed", step.period.learn == "blinks"
        breathing = step.period.pacer.rate if step.period.pacer else 0.0
        return Intent(self._goals, task.hand() if task else 0, closed, blink, step.block, breathing)

    def command(self, command: Command) -> None:
        """Give commands in order, each before the sample that it is stamped with."""
        self._commands.append(command)

    def process(self, block: Array) -> list[Frame]:
        """The Frames that these (samples, channels) complete."""
        if self.finished:
            return []
        data = np.concatenate([self._pending, block]) if len(self._pending) else block
        data = np.ascontiguousarray(data, dtype=np.float64)
        frames, used = [], 0
        while not self.finished and used + (size := self._next_end() - self.sample) <= len(data):
            self.obey()
            if not self.finished:
                frames.append(self._update(data[used : used + size]))
            used += size
        self._pending = data[used:].copy()
        return frames

    def obey(self) -> None:
        """Applies the commands that are due with the next update, as that update would."""
        while self._commands and self._commands[0].sample < self._next_end():
            self._apply(self._commands.popleft())

    def _tracker(self) -> ProgressTracker | None:
        setup = self._setup
        if not setup.corrections.keeps_progress:
            return None
        return ProgressTracker(setup.progress, setup.seed, self._protocol.update)

    def _next_end(self) -> int:
        return math.ceil((self._updates + 1) * self._protocol.update * self._rate - 1e-6)

    def _notify(self, kind: str, text: str, data: dict[str, Any]) -> None:
        self.events.append(Event(self.sample, kind, text, data))

    def _update(self, block: Array) -> Frame:
        now, update = self._now, self._protocol.update
        step, tick = now.step, now.tick
        waiting = self._paused or self._baseline_failed
        if waiting:
            self._measure(block, None, self._updates)
        else:
            self._measure(block, step, tick)
        self._updates += 1
        self.sample += len(block)
        artifacts = (
            (*self._signal_chain.taints, "stale") if self._stale else self._signal_chain.taints
        )
        last = False
        if waiting:
            message = Message("baseline_failed" if self._baseline_failed else "paused")
            own = self._training.waiting(message, artifacts)
            shown = self._sham.standing(own) if self._sham else own
            if self._sham_training:
                shown = self._sham_training.waiting(message, artifacts)
        else:
            self._resonance.update(step, tick, self._signal_chain.values)
            now.tick += 1
            last = now.tick >= (now.yoked or now.planned or math.inf)
            lent = self._sham_training and self._sham_training.tick(step, tick, last, artifacts)
            last = last or bool(self._sham_training and self._sham_training.done)
            own = self._training.tick(step, tick, last, artifacts)
            shown = lent or own
            if self._sham:
                shown = self._sham.show(own, step, tick, self._training)
            last = last or (self._training.done and now.yoked is None)
        contact = self._signal_chain.contact_faults
        if contact and not self._lost_contact and step.period.eyes == "closed" and not waiting:
            shown = structs.replace(shown, cues=(*shown.cues, "stop"))  # they cannot read it
        self._lost_contact = bool(contact)
        # The time left is by the plan even in a sham: the donor's would foretell the outcome.
        left = None if now.planned is None else max(0, now.planned - now.tick)
        frame = Frame(
            self.sample,
            self.sample / self._rate,
            "paused" if waiting else step.phase,
            step.index,
            shown,
            step.block,
            step.trial,
            round(now.tick * update * 1e6) / 1e6,
            None if left is None else round(left * update * 1e6) / 1e6,
            self._volume,
            zlib.crc32(block.data),
            own if self.is_sham else None,
            contact,
        )
        if self.on_frame:
            self.on_frame(frame)
        if last:
            self._end_step(skipped=False)
        return frame

    def _measure(self, block: Array, step: PlanStep | None, tick: int) -> None:
        gap, self._gap = self._gap, False
        self._signal_chain.update(block, step, tick, gap)
        update = Update(self._updates, block.copy(), step.index if step else None, tick, gap)
        self._history.add(update)
        if pending := self.pending_change:
            pending.since.append(update)
            if len(pending.since) * self._protocol.update > _PENDING_SECONDS:
                self.pending_change = None

    def _prepare_change(self, text: str) -> None:
        variables = self._training.variables
        self.pending_change = PendingChange(
            text, self._protocol, self.info, self._setup, self._history, variables
        )

    def _change(self, pending: PendingChange) -> None:
        self.pending_change = None
        try:
            new = pending.finish(self._notify)
        except InputError as error:
            return self._notify("change_failed", str(error), {})
        self._protocol, self.info, self._setup = new.protocol, new.info, new.setup
        self.plan, self.wording, self._goals = new.plan, Wording(new.protocol, new.plan), None
        self._signal_chain = new.rerun.chain if new.rerun else self._signal_chain
        if new.stand_in:
            self._history.measured = [new.stand_in]
        for running in filter(None, (self._now, self._interrupted)):
            running.step = new.plan[running.step.index]
        self._training.change(
            new.protocol, self._signal_chain, self._now.step, new.unchanged, new.recent
        )
        text = new.change.words
        if new.stand_in:
            text += " The thresholds are from the last half minute."
        self._notify("change", text, new.baseline | {"parameters": new.change.parameters})

    def _measuring_step_passed(self, step: PlanStep) -> None:
        """A change that was prepared before a baseline began or ended must be prepared again."""
        if self.pending_change and measures(step):
            self._prepare_change(self.pending_change.text)

    def _apply(self, command: Command) -> None:
        now, kind = self._now, command.kind
        if kind in ("pause", "resume"):
            self._paused = kind == "pause"
        elif kind in ("stale", "fresh"):
            self._stale = kind == "stale"
        elif kind == "gap":
            self._gap = True
        elif kind == "volume" and 0 <= command.value <= 1:
            self._volume = command.value
        elif kind == "prepare_change" and not self.is_sham:
            self._prepare_change(command.text)
        elif kind == "change" and self.pending_change:
            self._change(self.pending_change)
        elif kind == "repeat_baseline":
            self._repeat_baseline()
        elif self._baseline_failed and kind in ("skip", "continue", "extend"):
            pass  # training cannot go on without a baseline
        elif kind == "skip" and now.step.phase != "end":
            self._end_step(skipped=True)
        elif kind == "continue" and now.planned is None and not self._paused:
            self._end_step(skipped=False)
        elif kind == "extend" and now.planned and abs(command.value) <= MAX_SECONDS:
            longer = now.planned + ticks_in(command.value, self._protocol.update)
            now.planned = max(now.tick + 1, longer)
        else:
            self._training.command(command)

    def _advance(self, index: int) -> None:
        """Begin the first step from `index` on that is to be run."""
        for step in self.plan[index:]:
            if step.omitted or (step.ticks is None and self._setup.unattended):
                continue
            if not self._donor or not is_yoked(step):
                return self._begin(_Running(step, step.ticks))
            if length := self._donor.length(step.index):
                # An own artifact holds the cursor up, so that game may take longer than it did.
                replayed = self._sham_training and self._donor.ended_by_game(step.index)
                return self._begin(_Running(step, step.ticks, step.ticks if replayed else length))
            if step.index >= self._donor.reached:
                break  # the donor got no further; otherwise the donor skipped this step
        if not self._updates:  # so that there is a step to show
            return self._begin(_Running(self.plan[-1], 1))
        self.finished = True

    def _begin(self, running: _Running) -> None:
        self._now, self._goals = running, None
        step = running.step
        if running.tick:
            for training in self._trainings:
                training.enter(step)
        else:
            self._signal_chain.begin(step)
            for training in self._trainings:
                training.begin(step)
            self._history.begin(step)
            self._measuring_step_passed(step)
        facts = {"step": step.index, "block": step.block, "trial": step.trial, "side": step.side}
        period = step.period
        extra = {"label": period.label, "eyes": period.eyes, "feedback": period.feedback}
        self._notify("step", step.phase, facts | extra | {"task": step.task})

    def _end_step(self, skipped: bool) -> None:
        step = self._now.step
        try:
            self._signal_chain.end(step)
        except UnusableBaseline as reason:
            self._history.end(usable=False)
            self._measuring_step_passed(step)
            return self._fail_baseline(str(reason), reason.final)
        self._history.end(usable=True)
        self._measuring_step_passed(step)
        self._baseline_tries = 0
        self._resonance.end(step)
        for training in self._trainings:
            training.end(step, skipped)
        if self._interrupted:
            running, self._interrupted = self._interrupted, None
            self._begin(running)
        else:
            self._advance(step.index + 1)

    def _fail_baseline(self, reason: str, final: bool = False) -> None:
        self._notify("baseline_failed", reason, {})
        self._baseline_tries += 1
        unattended = self._setup.unattended
        if final or (unattended and self._baseline_tries >= UNATTENDED_BASELINE_TRIES):
            self.finished, self.failure = True, reason
        elif unattended:
            self._repeat_baseline()
        else:
            self._baseline_failed = True

    def _repeat_baseline(self) -> None:
        so_far = self.plan[: self._now.step.index + 1]
        baselines = [step for step in so_far if step.phase == "baseline" and not step.omitted]
        if not baselines:
            return
        if self._now.step.phase != "baseline":
            self._interrupted = self._now
        self._baseline_failed = self._paused = False
        self._begin(_Running(baselines[-1], baselines[-1].ticks))
