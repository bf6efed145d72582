"""Expands a protocol's schedule into the steps of one session."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

from nfb_app.engine.frame import Phase, Screen
from nfb_app.schema.formula import formula
from nfb_app.schema.protocol.model import Protocol, walk
from nfb_app.schema.protocol.schedule import Period, Step


@dataclass(frozen=True)
class PlanStep:
    index: int
    phase: Phase
    period: Period
    screen: Screen
    task: str | None
    ticks: int | None  # updates; None when self-paced
    block: int = 0
    trial: int = 0
    side: int = 0  # -1 or 1 for a step with a task, balanced within its block
    ends_block: bool = False  # the last trial of its block
    # Left out for this participant. It keeps its index, so that a yoke still lines up.
    omitted: bool = False


def ticks_in(seconds: float, update: float) -> int:
    return round(seconds / update)


def draw(seed: int, *purpose: object) -> random.Random:
    """A generator for one purpose. Only its `random()` is the same in every Python version."""
    return random.Random(repr((seed, *purpose)))


def make_plan(protocol: Protocol, seed: int = 0, calibrated: bool = False) -> list[PlanStep]:
    """The steps in order; the last is always the closing screen."""
    calibrated = protocol.decoder.is_calibrated(calibrated) if protocol.decoder else calibrated
    steps = list(_Expander(protocol, seed, calibrated).expand(protocol.schedule))
    ends = [step.index for step in steps if step.phase == "end" and not step.omitted]
    if ends:
        del steps[ends[0] + 1 :]
    else:
        closing = Period(text=protocol.display.words.end)
        steps.append(PlanStep(len(steps), "end", closing, "message", None, 1))
    groups: dict[tuple[int, str, str], list[int]] = defaultdict(list)
    for step in steps:
        if step.task and step.phase in ("trial", "calibration"):
            groups[step.block, step.phase, step.task].append(step.index)
    for key, members in groups.items():
        for index, side in zip(members, _sides(len(members), draw(seed, *key)), strict=True):
            steps[index] = replace(steps[index], side=side)
    for index in {s.block: s.index for s in steps if s.trial and not s.omitted}.values():
        steps[index] = replace(steps[index], ends_block=True)
    return steps


def planned_seconds(plan: Sequence[PlanStep], update: float) -> float:
    """Without self-paced steps, and with every game running to its time limit."""
    return sum(step.ticks or 0 for step in plan if not step.omitted) * update


def _sides(count: int, generator: random.Random) -> list[int]:
    odd_one = 1 if generator.random() < 0.5 else -1
    sides = [-1, 1] * (count // 2) + [odd_one] * (count % 2)
    return sorted(sides, key=lambda _: generator.random())


class _Expander:
    def __init__(self, protocol: Protocol, seed: int, calibrated: bool) -> None:
        self._protocol = protocol
        self._seed = seed
        self._facts = {"calibrated": float(calibrated)}
        self._index = 0
        self._blocks = 0
        self._trial = 0

    def expand(
        self, steps: Sequence[Step], block: int = 0, omitted: bool = False
    ) -> Iterator[PlanStep]:
        for step in steps:
            when = formula(step.when or "1")
            wanted = abs(when(self._facts)) > 0
            if not wanted and not when.names:
                continue
            if step.period:
                yield self._step(*step.period, block, omitted or not wanted)
            else:
                yield from self._repeat(step, block, omitted or not wanted)

    def _repeat(self, step: Step, block: int, omitted: bool) -> Iterator[PlanStep]:
        makes_blocks = not block and any(inner.trial for _, inner in walk(step.steps))
        for turn in range(step.repeat or 0):
            if turn:
                yield from self.expand(step.between, block, omitted)
            if makes_blocks and not (turn and step.one_block):
                block = self._new_block()
            yield from self.expand(step.steps, block, omitted)

    def _new_block(self) -> int:
        self._blocks += 1
        self._trial = 0
        return self._blocks

    def _step(self, phase: str, period: Period, block: int, omitted: bool) -> PlanStep:
        if phase == "trial":
            block = block or self._new_block()
            self._trial += 1
        self._index += 1
        return PlanStep(
            self._index - 1,
            cast(Phase, phase),
            period,
            self._protocol.screen_of(phase, period),
            self._protocol.task_of(phase, period),
            self._ticks(phase, period),
            block,
            self._trial if phase == "trial" else 0,
            omitted=omitted,
        )

    def _ticks(self, phase: str, period: Period) -> int | None:
        if not period.duration:
            return 1 if phase == "end" else None
        low, high = period.duration[0], period.duration[-1]
        if high > low:
            low += (high - low) * draw(self._seed, "duration", self._index).random()
        return max(1, ticks_in(low, self._protocol.update))
