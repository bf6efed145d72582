"""Moves the level with performance, by the protocol's rule."""

from collections import deque

from nfb_app.engine.schedule import ticks_in
from nfb_app.engine.tasks.base import TaskResult
from nfb_app.schema.protocol.media import Cue
from nfb_app.schema.protocol.rules import Difficulty


class Levels:
    def __init__(self, rule: Difficulty, update: float) -> None:
        self._rule = rule
        self.level = rule.start
        self.history: list[float] = []  # the level at which each judged trial or block ran
        span = None if rule.last is None else max(1, ticks_in(rule.last, update))
        self._trial: deque[float | None] = deque(maxlen=span)
        self._total = 0.0
        self._count = 0
        self._stayed = 0  # results in a row at this level

    @property
    def variables(self) -> dict[str, float]:
        """`level`, and the table's values for it."""
        return self._rule.variables(self.level)

    def observe(self, outcome: TaskResult, clean: bool, no_eeg: bool = False) -> None:
        if self._rule.measure == "value":
            self._trial.append(None if no_eeg else outcome.value)
        elif self._rule.measure == "reward":
            # Time lost to artifacts is left out, or clenching the jaw would ease the task.
            self._trial.append(float(outcome.reward) if clean else None)

    def forget(self, updates: int) -> None:
        """Leaves the last updates out of this trial's result."""
        for back in range(1, min(updates, len(self._trial)) + 1):
            self._trial[-back] = None

    def end_trial(self, success: bool | None, counts: bool, ends_block: bool) -> Cue | None:
        """Returns the direction if the level changed. A skipped trial does not count."""
        results = [success] if self._rule.measure == "success" else list(self._trial)
        self._trial.clear()
        known = [float(result) for result in results if result is not None and counts]
        self._total += sum(known)
        self._count += len(known)
        if not self._count or (self._rule.after == "block" and not ends_block):
            return None
        mean, self._total, self._count = self._total / self._count, 0.0, 0
        return self._judge(mean)

    def _judge(self, mean: float) -> Cue | None:
        rule, old = self._rule, self.level
        self.history.append(old)
        self._stayed += 1
        new, patient = old, self._stayed >= rule.patience.get(old, 1)
        if rule.up_above is not None and mean > rule.up_above:
            new = old + rule.step if rule.max is None else min(rule.max, old + rule.step)
        elif patient and rule.down_below is not None and mean < rule.down_below:
            new = old - rule.step if rule.min is None else max(rule.min, old - rule.step)
        self.level = round(new, 9) + 0.0  # keeps steps of 0.2 exact, and avoids -0.0
        if self.level == old:
            return None
        self._stayed = 0
        return "up" if self.level > old else "down"
