"""The protocol as a whole."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, JsonValue, PrivateAttr, field_validator

from nfb_app.eeg.plugins import FEATURES, SCREENS, TASKS
from nfb_app.eeg.sites import mirror_site
from nfb_app.schema.base import Part
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.feature_kinds import AnyFeature
from nfb_app.schema.protocol.imagery import DecoderSettings
from nfb_app.schema.protocol.media import STILL_SCREENS, Screen, feedback_screens
from nfb_app.schema.protocol.outputs import Output
from nfb_app.schema.protocol.rules import Difficulty, Rule
from nfb_app.schema.protocol.schedule import Period, Step
from nfb_app.schema.protocol.session_values import AlphaPeak, Cues
from nfb_app.schema.protocol.signals import Artifacts, Filters, Signal
from nfb_app.schema.protocol.task import Task
from nfb_app.schema.protocol.task_kinds import DEFAULT_KIND, AnyTask, load_task_kind
from nfb_app.schema.quantities import Length
from nfb_app.schema.yaml.document import Location, Problem

FORMAT = 1

_DEFAULT_SCREENS: dict[str, Screen] = {"baseline": "fixation", "record": "fixation", "trial": "bar"}


class Parameter(Part):
    """A named setting, used elsewhere as `$name`. A bare value stands for `default`."""

    default: JsonValue
    """Its value unless another is set."""
    help: str = ""
    """Shown beside it in the console."""
    choices: Annotated[
        tuple[JsonValue, ...],
        BeforeValidator(
            lambda value: feedback_screens() if value == "screens" else value,
            json_schema_input_type=list[JsonValue] | Literal["screens"],
        ),
    ] = ()
    """The only values allowed. `screens` stands for all installed screens that show reward."""
    file: bool = False
    """It is the path of a file or folder."""
    kind: Literal["site", "band", "bands"] | None = None
    """It is a site, one band or a list of bands. It is checked as such, and the console offers a
    head or a band editor for it."""
    rare: bool = False
    """The console shows it only under More."""
    personal: bool = False
    """Its value is kept for each participant, and used again at their next visit."""


def _as_parameter(value: Any) -> Any:
    detailed = isinstance(value, dict) and value.keys() & {"default", "help", "choices", "file"}
    return value if detailed or isinstance(value, Parameter) else {"default": value}


Parameters = dict[
    str,
    Annotated[
        Parameter, BeforeValidator(_as_parameter, json_schema_input_type=Parameter | JsonValue)
    ],
]


@dataclass(frozen=True)
class Origin:
    """What is known of a protocol's file. Two protocols may be equal although this differs."""

    name: str = field(default="protocol", compare=False)
    folder: Path | None = field(default=None, compare=False)
    warnings: tuple[Problem, ...] = field(default=(), compare=False)


class Protocol(Part):
    """A neurofeedback protocol."""

    format: Literal[1]
    """The version of the protocol language."""
    name: str = Field(min_length=1, max_length=200)
    """The title."""
    summary: str = ""
    """A sentence or two for the protocol's card."""
    source: str = ""
    """Where the method comes from."""
    caution: str = ""
    """Shown to the operator in the preflight."""
    parameters: Parameters = Field(default_factory=dict)
    """Settings that can be changed without editing the file."""
    update: Length = 0.1
    """The time between Frames, from 10 ms to 500 ms."""
    hand: Literal["right", "left"] = "right"
    """`left` swaps each signal's sites for their mirror images and flips the video."""
    site_names: Literal["classic", "modern"] | None = None
    """Show T3 to T6 (`classic`) or T7, T8, P7 and P8. By default as the signals are written."""
    filters: Filters = Filters()
    """Filters before the signals."""
    artifacts: Artifacts = Artifacts()
    """Artifact control."""
    signals: dict[str, Signal] = Field(default_factory=dict, max_length=64)
    """Signals by name."""
    features: dict[str, AnyFeature] = Field(default_factory=dict, max_length=64)
    """Features by name."""
    alpha_peak: AlphaPeak = AlphaPeak()
    """Where the alpha peak comes from, for bands that are counted from it."""
    cues: Cues = Cues()
    """The ratio of the cues."""
    decoder: DecoderSettings | None = None
    """The left-right imagery decoder."""
    reward: tuple[Rule, ...] = ()
    """The conditions for reward."""
    tasks: dict[str, AnyTask] = Field(default_factory=dict)
    """Tasks by name. Without any, trials use all reward rules."""
    difficulty: Difficulty = Difficulty()
    """How the level changes. By default it stays at 1."""
    display: Display = Display()
    """Media and fixed texts."""
    outputs: tuple[Output, ...] = Field((), max_length=64)
    """Sound files to play, and messages for other equipment, at events."""
    schedule: tuple[Step, ...] = Field(min_length=1)
    """The steps in order."""

    _text: str = PrivateAttr("")
    _origin: Origin = PrivateAttr(default_factory=Origin)

    @field_validator("update")
    @classmethod
    def _sane_update(cls, update: float) -> float:
        if not 0.01 <= update <= 0.5:
            raise ValueError("it must be from 10 ms to 500 ms.")
        return update

    @property
    def text(self) -> str:
        """The file as it was written, where known."""
        return self._text

    @property
    def folder(self) -> Path | None:
        """Gives the folder at which the relative paths in its text start, where that is known."""
        return self._origin.folder

    @property
    def warnings(self) -> tuple[Problem, ...]:
        """What its file allows but probably does not mean, each with `line` and `message`."""
        return self._origin.warnings

    @property
    def personal(self) -> tuple[str, ...]:
        """The names of the parameters that are kept for each participant."""
        return tuple(name for name, parameter in self.parameters.items() if parameter.personal)

    @property
    def settings(self) -> dict[str, JsonValue]:
        """The value that each parameter has in this copy."""
        return {name: parameter.default for name, parameter in self.parameters.items()}

    @cached_property
    def all_tasks(self) -> dict[str, Task]:
        return dict(self.tasks) or {"reward": load_task_kind(DEFAULT_KIND)(kind=DEFAULT_KIND)}

    def task_of(self, phase: str, period: Period) -> str | None:
        if phase == "trial" and period.task is None:
            return next(iter(self.all_tasks))
        return period.task

    def screen_of(self, phase: str, period: Period) -> Screen:
        task = self.all_tasks.get(self.task_of(phase, period) or "")
        if period.screen is not None:
            return period.screen
        if period.film:
            return "video"
        if task and task.default_screen:
            return task.default_screen
        return "blank" if period.eyes == "closed" else _DEFAULT_SCREENS.get(phase, "message")

    def place(self, site: str) -> str:
        """The electrode that a signal's site stands for, given the hand."""
        return mirror_site(site) if self.hand == "left" else site

    def periods(self) -> Iterator[tuple[Location, str, Period]]:
        """Each period as written (repeats are not expanded), with its place and phase."""
        for where, step in walk(self.schedule):
            if step.period:
                yield (*where, step.period[0]), *step.period

    @property
    def sites(self) -> tuple[str, ...]:
        """Every electrode that the protocol names."""
        named = [s for x in self.signals.values() for s in (*x.own_sites, *x.subtracted)]
        decoded = self.decoder.sites if self.decoder else ()
        return tuple(dict.fromkeys([*map(self.place, named), *decoded]))

    @property
    def screens(self) -> set[Screen]:
        return {self.screen_of(phase, period) for _, phase, period in self.periods()}

    @property
    def plugin_versions(self) -> dict[str, str]:
        """The features, tasks and screens of other packages that it uses, with their versions."""
        kinds = [feature.kind for feature in self.features.values()]
        tasks = [task.kind for task in self.tasks.values()]
        return FEATURES.versions(kinds) | TASKS.versions(tasks) | SCREENS.versions(self.screens)

    @property
    def has_games(self) -> bool:
        """Whether a trial may end early, so that the schedule depends on the feedback."""
        return any(task.ends_early for task in self.tasks.values())

    @property
    def has_imagery(self) -> bool:
        """Whether the decoder steers one of its tasks."""
        return any(task.steering for task in self.tasks.values())

    @property
    def uses_cue(self) -> bool:
        """Whether a game or a formula depends on each trial's cue."""
        parts = self.model_dump_json(include={"features", "reward", "tasks"})
        return self.has_imagery or re.search(r"\bcue\b", parts) is not None

    @property
    def needs_closed_eyes(self) -> bool:
        return any(period.eyes == "closed" for _, _, period in self.periods())

    @property
    def depends_on_sound(self) -> bool:
        """Whether the training makes no sense in silence: the eyes are closed, a trial is heard
        and not seen, or cues are timed to the EEG for the ear."""
        unseen = any(
            phase == "trial"
            and self.screen_of(phase, period) in STILL_SCREENS
            and any(sound.play != "none" for sound in period.sound)
            for _, phase, period in self.periods()
        )
        return self.needs_closed_eyes or unseen or self.times_heard_cues

    @property
    def times_heard_cues(self) -> bool:
        """Whether cues are timed to the EEG for the ear, so that the output's delay matters."""
        sent = any(output.event == "cue" and not output.sound for output in self.outputs)
        return self._times_cues and not sent

    @property
    def _times_cues(self) -> bool:
        return any(getattr(f, "cue_at", None) is not None for f in self.features.values())

    @property
    def uses_sound(self) -> bool:
        heard = any(
            period.start_sound or period.end_sound or any(s.play != "none" for s in period.sound)
            for _, _, period in self.periods()
        )
        heard = heard or any(output.sound for output in self.outputs) or self._times_cues
        return heard or self.difficulty.sounds or "video" in self.screens


def walk(steps: Sequence[Step], where: Location = ("schedule",)) -> Iterator[tuple[Location, Step]]:
    for index, step in enumerate(steps):
        yield (*where, index), step
        yield from walk(step.steps, (*where, index, "steps"))
        yield from walk(step.between, (*where, index, "between"))
