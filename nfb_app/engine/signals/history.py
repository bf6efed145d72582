"""The raw samples that the engine remembers, so that another protocol can be fitted to them."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nfb_app.eeg.stream import Array
from nfb_app.engine.schedule import PlanStep, ticks_in
from nfb_app.engine.signals.signal_chain import SignalChain

RECENT_SECONDS = 30.0
_LEAD_IN_SECONDS = 3.0  # kept from before a baseline, so that the filters have settled in it
# Of a longer baseline only the end is kept. This holds 14 minutes of 19 channels at 500 Hz.
_MOST_BYTES = 64 << 20


class Update(NamedTuple):
    """The arguments of one `SignalChain.update`."""

    number: int  # counts the session's updates, so that a stretch left out can be noticed
    block: Array
    step: int | None  # None during a pause
    tick: int
    gap: bool


@dataclass(frozen=True)
class Measurement:
    """One run of a baseline or of a blink calibration."""

    step: int
    updates: Sequence[Update]
    lead_in: Sequence[Update] = ()


def measures(step: PlanStep) -> bool:
    """Whether the signal chain learns something in this step that later steps depend on."""
    return step.phase == "baseline" or step.period.learn is not None


class SignalHistory:
    """The last half minute, and each baseline and blink calibration as it was last run."""

    def __init__(self, update: float) -> None:
        self.recent: deque[Update] = deque(maxlen=ticks_in(RECENT_SECONDS, update))
        self.measured: list[Measurement] = []
        self.running: Measurement | None = None
        self._lead_in = ticks_in(_LEAD_IN_SECONDS, update)
        self._kept: deque[Update] = deque()

    def begin(self, step: PlanStep) -> None:
        self.running, self._kept = None, deque()
        if measures(step):
            self.running = Measurement(step.index, self._kept, [*self.recent][-self._lead_in :])

    def add(self, update: Update) -> None:
        self.recent.append(update)
        if self.running and update.step is not None:
            self._kept.append(update)
            if len(self._kept) * update.block.nbytes > _MOST_BYTES:
                self._kept.popleft()

    def end(self, usable: bool) -> None:
        if self.running and usable:
            others = [done for done in self.measured if done.step != self.running.step]
            self.measured = [*others, self.running]
        self.running = None


class Rerun:
    """Gives remembered samples to a fresh signal chain."""

    def __init__(self, chain: SignalChain, plan: Sequence[PlanStep]) -> None:
        self.chain = chain
        self._plan = plan
        self._begun: int | None = None
        self._last: int | None = None

    def measure(self, measurement: Measurement, ends: bool = True) -> Iterator[PlanStep | None]:
        """Runs a whole measuring step again, as `follow` does. Raises UnusableBaseline."""
        step = self._plan[measurement.step]
        yield from self.follow(update._replace(step=None) for update in measurement.lead_in)
        self.chain.begin(step)
        self._begun = step.index
        yield from self.follow(measurement.updates)
        if ends:
            self.chain.end(step)
            self._begun = None

    def follow(self, updates: Iterable[Update]) -> Iterator[PlanStep | None]:
        """Yields the step after each update, or None for a pause."""
        for update in updates:
            step = None if update.step is None else self._plan[update.step]
            if step and step.index != self._begun:
                if measures(step):  # the last half minute reaches back into one that is over
                    step = None
                else:
                    self.chain.begin(step)
                    self._begun = step.index
            jumped = self._last is not None and update.number != self._last + 1
            self._last = update.number
            self.chain.update(update.block, step, update.tick, update.gap or jumped)
            yield step
