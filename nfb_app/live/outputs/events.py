"""Finds the events that outputs follow, from what was shown and from nothing else."""

from collections.abc import Sequence
from typing import NamedTuple

from nfb_app.engine.frame import Frame
from nfb_app.engine.schedule import PlanStep
from nfb_app.schema.protocol.outputs import Output


class DueOutput(NamedTuple):
    output: Output
    after: float = 0.0  # seconds from the Frame's last sample


class EventFinder:
    """Give it every Frame, in order."""

    def __init__(
        self, outputs: Sequence[Output], plan: Sequence[PlanStep], last: Frame | None = None
    ) -> None:
        self._outputs, self._plan = outputs, plan
        self._last = last  # outside pauses
        self._rewarded = False

    def due(self, frame: Frame) -> list[DueOutput]:
        shown, last = frame.shown, self._last
        found = [] if shown.reward else self.end_reward()
        if frame.phase == "paused":
            return found
        self._last = frame
        begun = last is None or frame.step != last.step or frame.elapsed < last.elapsed
        if begun:
            label = self._plan[frame.step].period.label
            steps = self._at("step", frame.phase)
            found += [due for due in steps if due.output.label in (None, label)]
        if shown.reward and not self._rewarded:
            self._rewarded = True
            found += self._at("reward")
        if shown.points > (last.shown.points if last else 0):
            found += self._at("point")
        if shown.success is not None and (begun or (last and last.shown.success is None)):
            found += self._at("success" if shown.success else "miss")
        for cue in shown.timed:
            found += [DueOutput(one, cue.after - one.device_delay) for one, _ in self._at("cue")]
        return found

    def end_reward(self) -> list[DueOutput]:
        """Ends the reward, also when Frames stop coming: a device must not be left switched on."""
        was, self._rewarded = self._rewarded, False
        return self._at("reward_end") if was else []

    def _at(self, *events: str) -> list[DueOutput]:
        return [DueOutput(output) for output in self._outputs if output.event in events]
