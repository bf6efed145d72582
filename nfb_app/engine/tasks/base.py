"""What every task is given and gives back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from nfb_app.eeg.stream import Array
from nfb_app.engine.frame import Gauge, Scene, Score
from nfb_app.engine.schedule import PlanStep
from nfb_app.schema.formula import Values
from nfb_app.schema.protocol.media import Cue


@dataclass(slots=True)
class Moment:
    """One update of a step that has a task."""

    values: Values  # features, `level`, the table's names, `cue`, `decoder`; NaN for no value
    clean: bool  # no artifact, and the data is fresh
    tick: int  # updates since the step began, from 0
    last: bool  # the step ends with this update: decide `success` now


@dataclass(slots=True)
class TaskResult:
    """See Feedback for the meaning of the fields that share its names."""

    value: float | None = None
    target: float | None = None
    span: tuple[float, float] = (0.0, 1.0)
    reward: bool = False
    success: bool | None = None
    points: int = 0  # won in this update
    cues: tuple[Cue, ...] = ()
    gauges: tuple[Gauge, ...] = ()
    scene: Scene | None = None
    score: Score | None = None
    done: bool = False  # end the step early; in a sham the donor's timing rules instead


class Task(ABC):
    """The rules of one kind of trial. One object serves all of its steps in a session."""

    @abstractmethod
    def begin(self, step: PlanStep, values: Values, baselines: Mapping[str, Array]) -> None:
        """A step with this task starts."""

    @abstractmethod
    def tick(self, now: Moment) -> TaskResult: ...

    def aims(self) -> Sequence[tuple[str, int]]:
        """(feature, 1 to raise it or -1 to lower it), for the simulated participant."""
        return ()

    def hand(self) -> int:
        """The hand to imagine just now (-1 left, 1 right, 0 neither), likewise."""
        return 0

    def adjust(self, setting: str, seconds: float) -> None:  # noqa: B027
        """The operator changes `hold` or `refractory`."""
