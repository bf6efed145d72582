"""Changes a protocol's parameters in mid-session, with no new baseline.

A change takes two commands. At `prepare_change` the engine notes what it remembers of the past.
Running that past through the new protocol is slow, so a live session does it on another thread
while the old protocol goes on. At `change` the new protocol catches up with the few updates since,
and takes over. A replay does all the work at the second command, and gets the same result.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec
from msgspec import structs

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.schedule import PlanStep, make_plan
from nfb_app.engine.setup import Change, Notify, Setup
from nfb_app.engine.signals.baseline import UnusableBaseline
from nfb_app.engine.signals.history import Measurement, Rerun, SignalHistory, Update
from nfb_app.engine.signals.signal_chain import SignalChain
from nfb_app.engine.signals.wiring import Wiring
from nfb_app.schema.loading import restore_protocol
from nfb_app.schema.protocol.model import Protocol

_MEASURING = ("filters", "artifacts", "signals", "features", "hand")
# Taking an electrode off and putting it on shows as one of these artifacts.
_HANDLING = {"signal", "pop", "contact"}
_FIXED = {"update": "the update interval", "difficulty": "the difficulty"}


def check_change(old: Protocol, new: Protocol, info: StreamInfo) -> None:
    """Raises InputError unless a session can go from one to the other on these channels."""
    fixed = [words for key, words in _FIXED.items() if getattr(old, key) != getattr(new, key)]
    if _outline(old) != _outline(new):
        fixed.append("the schedule")
    if _fixed_tasks(old) != _fixed_tasks(new) or old.decoder or new.decoder:
        fixed.append("the task")
    if fixed:
        raise InputError(
            f"That would change {fixed[0]}, which cannot be done during a visit. "
            "Set it before the next visit."
        )
    Wiring(new, info).require()


def _outline(protocol: Protocol) -> list[tuple[object, ...]]:
    return [(step.phase, step.ticks, step.task) for step in make_plan(protocol)]


def _fixed_tasks(protocol: Protocol) -> dict[str, object]:
    """The tasks that cannot take other settings in mid-trial, and the kinds of the others."""
    tasks = protocol.all_tasks.items()
    return {name: task.kind if task.changeable else task for name, task in tasks}


@dataclass
class Prepared:
    """A prepared change: all that the engine needs to go on under the new protocol."""

    change: Change
    protocol: Protocol
    info: StreamInfo
    setup: Setup
    plan: list[PlanStep]
    rerun: Rerun | None = None  # None where only screen, sound or rules change
    unchanged: frozenset[str] = frozenset()  # features that measure what they did before
    # Each feature's clean values in the last half minute of training, for rolling thresholds.
    recent: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    stand_in: Measurement | None = None  # the half minute that takes the baseline's place
    baseline: dict[str, Any] = field(default_factory=dict)  # as in a `baseline` event


class PendingChange:
    """A change between its two commands. One other thread may call `prepare` meanwhile."""

    def __init__(
        self,
        text: str,
        protocol: Protocol,
        info: StreamInfo,
        setup: Setup,
        history: SignalHistory,
        variables: Mapping[str, float],
    ) -> None:
        self.text = text
        self.since: list[Update] = []  # the engine adds each update after the first command
        self.abandoned = False  # set by whoever no longer wants it, to cut the work short
        self._old, self._info, self._setup = protocol, info, setup
        # These are copies, since the engine goes on adding to its history.
        self._measured, self._recent = [*history.measured], [*history.recent]
        running = history.running
        self._running = running and replace(running, updates=[*running.updates])
        self._variables = dict(variables)
        self._notify: Notify | None = None
        self._prepared: Prepared | None = None

    def prepare(self) -> Prepared:
        """The slow part. Raises InputError if no thresholds can be found for the new protocol."""
        if self._prepared is None:
            self._prepared = self._prepare(msgspec.json.decode(self.text, type=Change))
        return self._prepared

    def finish(self, notify: Notify) -> Prepared:
        """Brings the new signal chain up to the present. From then on it reports to `notify`."""
        prepared = self.prepare()
        if prepared.rerun:
            self._run(prepared, prepared.rerun.follow(self.since))
        self._notify = notify
        return prepared

    def _prepare(self, change: Change) -> Prepared:
        old, setup = self._old, self._setup
        protocol = restore_protocol(change.protocol, old.text, old.folder)
        if (notch := protocol.filters.notch) not in ("auto", old.filters.notch):
            setup = structs.replace(setup, mains=None if notch == "off" else float(notch))
        info, plan = change.stream or self._info, make_plan(protocol, setup.seed)
        prepared = Prepared(change, protocol, info, setup, plan)
        if not change.moved:
            if all(getattr(protocol, key) == getattr(old, key) for key in _MEASURING):
                return replace(prepared, unchanged=frozenset(protocol.features))
            try:
                kept = replace(prepared, unchanged=_unchanged(old, protocol))
                return self._fit(kept, self._measured)
            except (InputError, UnusableBaseline):
                if self.abandoned:
                    raise
                # The new electrode may not have been on the head during the baseline.
        used = {info.names[column] for column in Wiring(protocol, info).columns}
        ignored = tuple(name for name in setup.ignored if name not in used)
        return self._fit_to_recent(replace(prepared, setup=structs.replace(setup, ignored=ignored)))

    def _fit_to_recent(self, prepared: Prepared) -> Prepared:
        done = [m.step for m in self._measured if prepared.plan[m.step].phase == "baseline"]
        if not done:  # the baseline is still to come
            return self._fit(prepared, [])
        # What came before the electrode was last handled is from its old place.
        rerun, start = self._start(prepared), 0
        for index, _ in enumerate(rerun.follow(self._recent)):
            if _HANDLING.intersection(rerun.chain.taints):
                start = index + 1
        updates = [u._replace(step=done[-1], tick=n) for n, u in enumerate(self._recent[start:])]
        prepared.stand_in = Measurement(done[-1], updates, self._recent[:start])
        try:
            self._fit(prepared, [prepared.stand_in])
        except UnusableBaseline:
            raise InputError(
                "The last half minute holds too little clean EEG from that electrode to set "
                "thresholds. Check its contact, wait half a minute, and make the change again."
            ) from None
        prepared.recent.clear()  # the stand-in holds all of it that is from the new place
        return prepared

    def _fit(self, prepared: Prepared, measured: list[Measurement]) -> Prepared:
        prepared.rerun = rerun = self._start(prepared)
        prepared.recent = defaultdict(list)
        for measurement in measured:
            self._run(prepared, rerun.measure(measurement))
        if self._running:
            self._run(prepared, rerun.measure(self._running, ends=False))
        else:
            self._run(prepared, rerun.follow(self._recent))
        return prepared

    def _start(self, prepared: Prepared) -> Rerun:
        def notify(kind: str, text: str, data: dict[str, Any]) -> None:
            if self._notify is not None:
                self._notify(kind, text, data)
            elif kind == "baseline":
                prepared.baseline = data

        chain = SignalChain(prepared.protocol, prepared.info, prepared.setup, notify)
        chain.values.update(self._variables)
        return Rerun(chain, prepared.plan)

    def _run(self, prepared: Prepared, steps: Iterator[PlanStep | None]) -> None:
        assert prepared.rerun is not None
        chain = prepared.rerun.chain
        for step in steps:
            if self.abandoned:
                raise InputError("A later change has taken its place.")
            if step is not None and step.phase == "trial" and not chain.taints:
                for name in prepared.protocol.features:
                    if (value := chain.values[name]) == value:
                        prepared.recent[name].append(value)


def _unchanged(old: Protocol, new: Protocol) -> frozenset[str]:
    if (old.filters, old.hand) != (new.filters, new.hand):
        return frozenset()
    return frozenset(
        name
        for name, feature in new.features.items()
        if feature == old.features.get(name)
        and not feature.inputs
        and all(new.signals[signal] == old.signals.get(signal) for signal in feature.signals)
    )
