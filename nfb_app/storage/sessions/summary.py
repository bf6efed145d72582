"""Sums a session up as its Frames go by."""

from collections import Counter
from collections.abc import Iterable

from nfb_app.engine.frame import Frame
from nfb_app.engine.setup import Command
from nfb_app.storage.sessions.layout import Status, Summary


class RunningSummary:
    def __init__(self, update: float) -> None:
        self._update = update
        self._last: Frame | None = None
        self._results: dict[int, bool | None] = {}
        self._artifacts: Counter[str] = Counter()
        self._frames = self._rewarded = self._spoiled = self._valued = 0
        self._value = 0.0
        self._gaps: list[float] = []

    def add(self, frames: Iterable[Frame], commands: Iterable[Command] = ()) -> None:
        self._gaps += [command.value for command in commands if command.kind == "gap"]
        for frame in frames:
            self._last = frame
            if frame.phase != "trial":
                continue
            shown = frame.shown
            self._results[frame.step] = shown.success
            self._frames += 1
            self._rewarded += shown.reward
            if shown.value is not None:
                self._valued += 1
                self._value += shown.value
            if artifacts := frame.own.artifacts:
                self._spoiled += 1
                self._artifacts.update(artifacts)

    def summary(self, status: Status, reason: str, duration: float) -> Summary:
        decided = [result for result in self._results.values() if result is not None]
        shown = self._last.shown if self._last else None
        count = self._frames
        return Summary(
            status=status,
            reason=reason,
            duration=duration,
            training=round(count * self._update, 6),
            trials=len(self._results),
            decided=len(decided) or None,
            successes=sum(decided) if decided else None,
            reward_share=self._rewarded / count if count else None,
            mean_value=self._value / self._valued if self._valued else None,
            level=shown.level if shown else None,
            points=shown.points if shown else None,
            score=shown.score if shown else None,
            artifact_share=self._spoiled / count if count else None,
            artifact_shares={kind: n / count for kind, n in sorted(self._artifacts.items())},
            gaps=len(self._gaps),
            lost=sum(self._gaps),
        )
