"""What every task is given and gives back."""

import typing
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any, ClassVar

from nfb_app.engine.frame import UNIT_SPAN, Gauge, LeftRightScore, Message, Payload
from nfb_app.engine.schedule import PlanStep
from nfb_app.schema.formula import Values
from nfb_app.schema.protocol.media import Cue
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.protocol.task import Task

if TYPE_CHECKING:
    from nfb_app.eeg.stream import Array

Baselines = Mapping[str, "Array"]  # each feature's clean values in the last baseline
_MET = attrgetter("met")


@dataclass(frozen=True)
class TaskContext:
    """What a task may know of its session."""

    protocol: Protocol
    seed: int
    shared: dict[str, Any] = field(default_factory=dict)  # among the session's tasks

    @property
    def update(self) -> float:
        """Seconds from one Moment to the next."""
        return self.protocol.update


@dataclass(slots=True)
class Moment:
    """One update of a step that has a task."""

    values: Values  # features, `level`, the table's names, `cue`, `decoder`; NaN for no value
    clean: bool  # no artifact, and the data is fresh
    tick: int  # updates since the step began, from 0
    last: bool  # the step ends with this update: decide `success` now
    gauges: tuple[Gauge, ...] = ()  # the task's reward rules as they stand

    @property
    def met(self) -> bool:
        """Whether the signal is clean and all of the task's rules are met."""
        return self.clean and all(map(_MET, self.gauges))


@dataclass(slots=True)
class TaskResult:
    """See Feedback for the meaning of the fields that share its names."""

    value: float | None = None
    target: float | None = None
    span: tuple[float, float] = UNIT_SPAN
    reward: bool = False
    success: bool | None = None
    points: int = 0  # won in this update
    cues: tuple[Cue, ...] = ()
    gauges: tuple[Gauge, ...] = ()  # beside those of its rules
    score: LeftRightScore | None = None
    message: Message | None = None  # in place of the step's text
    state: Payload | None = None
    personal: tuple[Payload, ...] = ()  # it must not depend on the EEG, or it would show a sham
    over: bool = False
    done: bool = False  # end the step early; in a sham the donor's timing rules instead


class LiveTask(ABC):
    """Runs a task, in all of its steps in a session. It must depend only on what it is given."""

    # It sees to it itself that a trial without EEG is not lost. Otherwise the engine does.
    excuses_lost_contact: ClassVar[bool] = False
    # It might count doing nothing as a win, as go/no-go does. The engine then voids that too.
    may_win_without_eeg: ClassVar[bool] = False

    @abstractmethod
    def begin(self, step: PlanStep, values: Values, baselines: Baselines) -> None:
        """A step with this task starts."""

    @abstractmethod
    def tick(self, now: Moment) -> TaskResult:
        """Takes one update, and says what it has earned."""

    def hand(self) -> int:
        """The hand to imagine just now (-1 left, 1 right, 0 neither), for the simulation."""
        return 0

    def held(self, state: Payload | None, before: Payload | None) -> Payload | None:
        """What a replayed donor's state becomes while the participant's own signal is unusable."""
        return before

    def adjust(self, setting: str, seconds: float) -> None:  # noqa: B027
        """The operator changes `hold` or `refractory`."""

    def change(self, task: Task, protocol: Protocol, step: PlanStep, baselines: Baselines) -> None:  # noqa: B027
        """The protocol changes in mid-step. Only a `changeable` kind gets other settings."""


class Startable(typing.Protocol):
    """What the engine asks of every kind of task."""

    def start(self, context: TaskContext) -> LiveTask:
        """A new LiveTask. Import NumPy and the like here, not at the top of the file."""
