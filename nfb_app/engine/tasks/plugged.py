"""Starts a task, and holds one from another package to what the engine promises."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import cast, get_args

import msgspec

from nfb_app.eeg.plugins import TASKS
from nfb_app.engine.schedule import PlanStep
from nfb_app.engine.tasks.base import (
    Baselines,
    LiveTask,
    Moment,
    Startable,
    TaskContext,
    TaskResult,
)
from nfb_app.engine.wording import STEP
from nfb_app.schema.formula import Values
from nfb_app.schema.protocol.media import Cue
from nfb_app.schema.protocol.task import Task, TaskText

_TYPES = (
    "`state` takes a State's `packed()`, `personal` a tuple of those, and `cues` some of "
    + ", ".join(get_args(Cue))
)


def start_task(task: Task, context: TaskContext) -> LiveTask:
    if TASKS.is_plugin(task.kind):
        return _Plugged(task, context)
    return cast(Startable, task).start(context)


class _Plugged(LiveTask):
    """Wraps another package's task. If that fails, the session ends and names the package."""

    may_win_without_eeg = True

    def __init__(self, task: Task, context: TaskContext) -> None:
        self._task = task
        self._texts = {STEP, *dict(task.keys_of(TaskText)), *dict(context.protocol.display.words)}
        with self._blamed():
            self._inner = cast(Startable, task).start(context)

    def begin(self, step: PlanStep, values: Values, baselines: Baselines) -> None:
        self._feedback = step.period.feedback
        with self._blamed():
            self._inner.begin(step, dict(values), baselines)

    def tick(self, now: Moment) -> TaskResult:
        with self._blamed():
            given = self._inner.tick(replace(now, values=dict(now.values)))
            # A value of the wrong type would be stored, and its Frame could never be read again.
            plain = msgspec.json.encode(given, enc_hook=lambda number: number.tolist())
            try:
                result = msgspec.json.decode(plain, type=TaskResult, strict=False)
            except msgspec.ValidationError as error:
                raise ValueError(f"{error}; {_TYPES}") from None
            if result.message and result.message.id not in self._texts:
                raise ValueError(f"'{result.message.id}' is no key of type TaskText")
            if not math.inf > result.span[1] - result.span[0] > 0:
                raise ValueError("`span` must run from a low value to a higher one")
            if (result.done or result.over) and not self._task.ends_early:
                raise ValueError("to give `done`, its kind needs `ends_early = True`")
        result.reward &= now.clean
        if not self._feedback:  # each of these would tell the participant how it goes
            result.state, result.message, result.done, result.over = None, None, False, False
        return result

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            raise TASKS.broken(self._task.kind, error) from error
