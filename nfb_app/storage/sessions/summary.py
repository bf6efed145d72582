"""The one definition of each figure that sums a session up. docs/sessions.md states them.

The console, the command line and the reports all take their figures from here.
"""

from collections import Counter
from collections.abc import Iterable
from copy import copy

from nfb_app.engine.frame import Feedback, Frame
from nfb_app.engine.lost_contact import Hindsight
from nfb_app.engine.schedule import make_plan
from nfb_app.engine.setup import Command
from nfb_app.schema.protocol.model import Protocol
from nfb_app.storage.sessions.layout import Status, Summary


def trials_without_feedback(protocol: Protocol) -> set[int]:
    """Gives the plan's trials without feedback. They earn nothing, so count toward no result."""
    return {s.index for s in make_plan(protocol) if s.phase == "trial" and not s.period.feedback}


class RunningSummary:
    """Sums up what was shown, or with `own` what the participant's own EEG earned in a sham."""

    def __init__(self, protocol: Protocol, own: bool = False) -> None:
        self._update, self._own = protocol.update, own
        self._unscored = trials_without_feedback(protocol)
        self._last: Feedback | None = None
        self._results: dict[int, bool | None] = {}
        self._artifacts: Counter[str] = Counter()
        self._frames = self._scored = self._rewarded = self._spoiled = self._valued = 0
        self._value = 0.0
        self._gaps: list[float] = []
        self._hindsight = Hindsight()

    def add(self, frames: Iterable[Frame], commands: Iterable[Command] = ()) -> None:
        self._gaps += [command.value for command in commands if command.kind == "gap"]
        for frame in frames:
            self._count(self._hindsight.add(frame))

    def _count(self, frames: Iterable[Frame]) -> None:
        for frame in frames:
            self._last = feedback = frame.own if self._own else frame.shown
            if frame.phase != "trial":
                continue
            self._frames += 1
            if artifacts := frame.own.artifacts:
                self._spoiled += 1
                self._artifacts.update(artifacts)
            if frame.step in self._unscored:
                self._results[frame.step] = None
                continue
            self._results[frame.step] = feedback.success
            self._scored += 1
            self._rewarded += feedback.reward
            if feedback.value is not None:
                self._valued += 1
                self._value += feedback.value

    def summary(self, status: Status = "running", reason: str = "", duration: float = 0) -> Summary:
        whole = copy(self)
        whole._results, whole._artifacts = dict(self._results), Counter(self._artifacts)
        whole._count(self._hindsight.held)
        return whole._summary(status, reason, duration)

    def _summary(self, status: Status, reason: str, duration: float) -> Summary:
        decided = [result for result in self._results.values() if result is not None]
        shown, count = self._last, self._frames
        return Summary(
            status=status,
            reason=reason,
            duration=duration,
            training=round(count * self._update, 6),
            trials=len(self._results),
            decided=len(decided) or None,
            successes=sum(decided) if decided else None,
            reward_share=self._rewarded / self._scored if self._scored else None,
            mean_value=self._value / self._valued if self._valued else None,
            level=shown.level if shown else None,
            points=shown.points if shown else None,
            score=shown.score if shown else None,
            artifact_share=self._spoiled / count if count else None,
            artifact_shares={kind: n / count for kind, n in sorted(self._artifacts.items())},
            gaps=len(self._gaps),
            lost=sum(self._gaps),
        )
