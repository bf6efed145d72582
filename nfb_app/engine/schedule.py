"""Expands a protocol's schedule into the steps of one session."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import cast

from nfb_app.engine.frame import Phase
from nfb_app.schema.formula import formula
from nfb_app.schema.protocol.media import Screen
from nfb_app.schema.protocol.model import Protocol, walk
from nfb_app.schema.protocol.schedule import Period, Step
from nfb_app.schema.protocol.session_values import Cues
from nfb_app.schema.protocol.task import Task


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
    side: int = 0  # -1 or 1 for a step with a task, in the ratio that the protocol sets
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
    for index, side in _cues(steps, protocol.cues, seed):
        steps[index] = replace(steps[index], side=side)
    for index in {s.block: s.index for s in steps if s.trial and not s.omitted}.values():
        steps[index] = replace(steps[index], ends_block=True)
    return steps


def planned_seconds(plan: Sequence[PlanStep], update: float) -> float:
    """Sums the plan's length, without self-paced steps and with every game at its time limit."""
    return sum(step.ticks or 0 for step in plan if not step.omitted) * update


def trained_tasks(protocol: Protocol) -> dict[str, Task]:
    """The tasks that the trials of a first visit run, by name."""
    used = {step.task for step in make_plan(protocol) if step.phase == "trial" and not step.omitted}
    return {name: task for name, task in protocol.all_tasks.items() if name in used}


def _cues(steps: Sequence[PlanStep], cues: Cues, seed: int) -> Iterator[tuple[int, int]]:
    """Draws (index, side) for each step with a task. Each task keeps the ratio by itself."""
    tasks: dict[tuple[str, str], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for step in steps:
        if step.task and step.phase in ("trial", "calibration"):
            tasks[step.phase, step.task][step.block].append(step.index)
    for task, blocks in tasks.items():
        generators = [draw(seed, block, *task) for block in blocks]
        due = [round(len(members) * cues.ratio, 9) for members in blocks.values()]
        counts = _rounded(due, [one.random() for one in generators], cues.balance == "session")
        for members, ones, generator in zip(blocks.values(), counts, generators, strict=True):
            pairs = min(ones, len(members) - ones)
            sides = [-1, 1] * pairs + [1] * (ones - pairs) + [-1] * (len(members) - ones - pairs)
            yield from zip(members, sorted(sides, key=lambda _: generator.random()), strict=True)


def _rounded(due: Sequence[float], chances: Sequence[float], keep_sum: bool) -> list[int]:
    """Each number rounded up or down by its chance; with `keep_sum`, so that the sum stays."""
    margins = {n: chances[n] - x % 1 for n, x in enumerate(due) if x % 1}
    ups = sum(margin < 0 for margin in margins.values())
    if keep_sum:
        left_over = round(sum(x % 1 for x in due), 6)
        ups = min(max(ups, math.floor(left_over)), math.ceil(left_over))
    raised = set(sorted(margins, key=margins.__getitem__)[:ups])
    return [int(x) + (n in raised) for n, x in enumerate(due)]


def same_cues(one: Protocol, other: Protocol, seed: int) -> bool:
    """Whether two versions of a protocol ask the same of the participant in each trial."""
    sides = [[step.side for step in make_plan(protocol, seed)] for protocol in (one, other)]
    return not one.uses_cue or sides[0] == sides[1]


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
