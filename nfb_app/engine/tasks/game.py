"""What the imagery games share: a trial's stages, the cursor, and the score."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from random import Random
from typing import Literal, TypeVar

from msgspec import structs

from nfb_app.dsp.decoder.chance import Accuracy
from nfb_app.eeg.stream import Array
from nfb_app.engine.frame import LeftRightScore, Payload
from nfb_app.engine.schedule import PlanStep, ticks_in
from nfb_app.engine.tasks.base import LiveTask, Moment, TaskContext, TaskResult
from nfb_app.engine.tasks.imagery import ImageryTask
from nfb_app.engine.tasks.scene import Scene
from nfb_app.schema.formula import Values, formula
from nfb_app.schema.protocol.media import Cue

T = TypeVar("T")
Stage = Literal["show", "steer", "result"]

_SPAN = (-1.0, 1.0)
_FAIR_SHARE = 0.25  # of the time with a usable signal, for a failure to be the participant's


class HitCount:
    """The session's left-right choices, over all of its games."""

    def __init__(self) -> None:
        self.score: LeftRightScore | None = None

    def add(self, hit: bool) -> None:
        hits, attempts = (self.score.hits, self.score.attempts) if self.score else (0, 0)
        total = Accuracy(hits + hit, attempts + 1)
        self.score = LeftRightScore(total.hits, total.attempts, total.chance_bound)


class Cueing(LiveTask):
    """The calibration's arrow. Between cues it leaves a cross."""

    def begin(self, step: PlanStep, values: Values, baselines: Mapping[str, Array]) -> None:
        self._side = step.side
        self._scene = Scene("steer" if step.side else "show", step.side)
        if step.phase == "instruction":
            self._scene = Scene("explain")

    def tick(self, now: Moment) -> TaskResult:
        return TaskResult(state=self._scene.packed())

    def hand(self) -> int:
        return self._side


class ImageryGame(LiveTask):
    """A trial is shown, steered and then judged. In any other step the game explains itself.

    Left and right are alike in every rule, so guessing wins at most half of the choices.
    """

    excuses_lost_contact = True  # since its score counts the trial too

    def __init__(self, settings: ImageryTask, context: TaskContext) -> None:
        self._settings = settings
        self._update = update = context.update
        self._tally: HitCount = context.shared.setdefault("hits", HitCount())
        self._seed = context.seed
        self._start = ticks_in(settings.steering.lead_in, update)
        self._result_ticks = max(1, ticks_in(settings.result, update))

    @abstractmethod
    def _prepare(self, values: Values) -> None:
        """Lays out a new trial."""

    @abstractmethod
    def _judge(self, out_of_time: bool) -> bool:
        """Judges a move, and calls `_count` for a choice that is made. True ends the steering."""

    @abstractmethod
    def _scene(self, stage: Stage, tick: int, cursor: float) -> Scene: ...

    def begin(self, step: PlanStep, values: Values, baselines: Mapping[str, Array]) -> None:
        self._step = step
        self._side = step.side  # to steer to just now
        self._limit = max(1, (step.ticks or 0) - self._start - self._result_ticks)
        self._speed = self._setting(self._settings.speed, values, 0.01, 5.0)
        self._size = round(self._setting(self._settings.target_size, values, 0.05, 0.95), 6)
        self._cursor, self._farthest = 0.0, 1.0
        self._steered = self._since = self._usable = 0  # updates: in all, and for this choice
        self._steering = False
        self._ended: int | None = None
        self._choices: list[bool] = []
        if step.side:
            self._prepare(values)

    def hand(self) -> int:
        return self._side if self._steering else 0

    def tick(self, now: Moment) -> TaskResult:
        if not self._step.side:
            return TaskResult(state=Scene("explain").packed())
        outcome = TaskResult(span=_SPAN)
        if self._ended is None and (now.tick >= self._start or now.last):
            self._steer(now, outcome)
        stage: Stage = "show" if now.tick < self._start else "steer"
        if self._ended is not None and self._choices:
            outcome.success = all(self._choices)
        if self._step.period.feedback:
            stage = stage if self._ended is None else "result"
            outcome.done = self._ended is not None and now.tick - self._ended >= self._result_ticks
        self._steering = stage == "steer"
        outcome.value, outcome.target = self._cursor, self._side * (1 - self._size)
        # A transfer trial is played blind, and to its full length.
        scene = self._scene(stage, now.tick, self._cursor * self._step.period.feedback)
        outcome.state, outcome.over = scene.packed(), stage == "result"
        outcome.score = self._tally.score
        return outcome

    def held(self, state: Payload | None, before: Payload | None) -> Payload | None:
        """Gives the scene during an artifact, in which only the cursor stands still."""
        scene, last = Scene.unpacked(state), Scene.unpacked(before)
        if scene and last and scene.stage == last.stage == "steer":
            return structs.replace(scene, cursor=last.cursor).packed()
        return state

    def _steer(self, now: Moment, outcome: TaskResult) -> None:
        control = now.values["decoder"]
        self._steered += 1
        self._since += 1
        if now.clean and not math.isnan(control):
            self._usable += 1
            moved = self._cursor + control * self._speed * self._update
            self._cursor = round(max(-self._farthest, min(self._farthest, moved)), 6)
            outcome.reward = control * self._side > 0
        made = len(self._choices)
        if self._judge(now.last or self._steered >= self._limit):
            self._ended = now.tick
        outcome.points = sum(self._choices[made:])
        outcome.cues = self._cues(now.tick, outcome.points)

    def _cues(self, tick: int, points: int) -> tuple[Cue, ...]:
        if self._ended is not None and self._choices:
            return ("success" if all(self._choices) else "miss",)
        return ("reward",) if points else ("start",) if tick == self._start else ()

    @property
    def _had_signal(self) -> bool:
        return self._usable >= _FAIR_SHARE * self._since

    def _count(self, hit: bool) -> None:
        self._choices.append(hit)
        if self._step.phase == "trial" and self._step.period.feedback:
            self._tally.add(hit)

    @staticmethod
    def _setting(text: str, values: Values, low: float, high: float) -> float:
        value = formula(text)(values)
        return low if math.isnan(value) else max(low, min(high, value))


def shuffled(items: Sequence[T], generator: Random) -> list[T]:
    return sorted(items, key=lambda _: generator.random())
