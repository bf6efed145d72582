"""The part of a protocol that says what happens when."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from nfb_app.schema.base import FilePath, Part
from nfb_app.schema.formula import FormulaText
from nfb_app.schema.protocol.media import Cue, Pace, PaceSetting, ScreenName, VoiceName
from nfb_app.schema.quantities import Length, as_list

MAX_REPEAT = 1000

PERIODS = ("instruction", "calibration", "baseline", "trial", "rest", "record", "break_", "end")


class Sound(Part):
    """A sound during a step. A bare name stands for `play`."""

    play: Literal["beep", "none", VoiceName]
    """`beep` marks each point; the others are continuous."""
    gain: FormulaText | None = None
    """Loudness, 0 to 1. By default `reward`; always on for the tone and outside trials."""
    pitch: FormulaText = "strength"
    """For the tone, 0 to 1."""


class VideoLook(Part):
    """Formulas, each 0 to 1, that drive the video."""

    saturation: FormulaText = "1"
    """0 is grey."""
    brightness: FormulaText = "1"
    """0 is black."""
    size: FormulaText = "1"
    """1 fills the screen."""
    volume: FormulaText = "1"
    """Of the video's own sound."""


def _sounds(value: Any) -> Any:
    return [{"play": item} if isinstance(item, str) else item for item in as_list(value)]


def _lengths(value: Any) -> Any:
    return () if value == "self-paced" else as_list(value)


class Period(Part):
    """One stretch of a session."""

    duration: Annotated[
        tuple[Length, ...],
        Field(max_length=2),
        BeforeValidator(_lengths, json_schema_input_type=str | tuple[str, str]),
    ] = ()
    """A length; [shortest, longest] for a random one; or `self-paced` (the default)."""
    screen: ScreenName | None = None
    """What is drawn. The default suits the kind of step."""
    text: str = Field("", max_length=2000)
    """Shown to the participant. {level}, {mean_level}, {points}, {block} and {blocks} are
    filled in."""
    task: str | None = None
    """The task of a trial or calibration. Needed only if there are several."""
    feedback: bool = True
    """False for a transfer trial: it is scored, but nothing is fed back and the level stays."""
    eyes: Literal["open", "closed"] = "open"
    """With `closed`, the preflight insists on sound."""
    learn: Literal["blinks"] | None = None
    """In a calibration: learn to remove blinks from the signals."""
    blink_threshold: float | None = Field(None, gt=0)
    """With `learn`: the size in µV that marks a blink. Found from the data if it is not given,
    or if too few blinks reach it."""
    sound: Annotated[
        tuple[Sound, ...],
        BeforeValidator(_sounds, json_schema_input_type=str | Sound | list[str | Sound]),
    ] = ()
    """One sound or a list."""
    start_sound: Cue | None = None
    """A cue at the start."""
    end_sound: Cue | None = None
    """A cue at the end."""
    look: VideoLook | None = None
    """For the video and the dimmer. By default colour and brightness follow the task."""
    film: FilePath | None = None
    """A film for this step, in place of `display.video`. Outside trials it plays once."""
    pace: PaceSetting | None = None
    """Breaths a minute, for the `pacer` screen and sound. The default is 6."""
    label: str = ""
    """A name for this step in the recording, such as `pre` or `post`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if list(self.duration) != sorted(self.duration):
            raise ValueError("a random duration is [shortest, longest].")
        if self.film and self.screen not in (None, "video"):
            raise ValueError(f"a film needs the video screen, not {self.screen}.")
        return self

    @property
    def pacer(self) -> Pace | None:
        """The breathing that this step leads, if it leads any."""
        paced = self.screen == "pacer" or any(sound.play == "pacer" for sound in self.sound)
        return self.pace or (Pace() if paced else None)


class Step(Part):
    """One entry of the schedule. Give exactly one of the first nine keys."""

    instruction: Period | None = None
    """Text for the participant."""
    calibration: Period | None = None
    """Learns blinks, or runs a task that trains the decoder."""
    baseline: Period | None = None
    """Gives each feature's mean, SD and percentiles."""
    trial: Period | None = None
    """Training."""
    rest: Period | None = None
    """A rest between trials or blocks."""
    record: Period | None = None
    """A resting recording for later analysis."""
    break_: Period | None = Field(None, alias="break")
    """A break, usually self-paced."""
    end: Period | None = None
    """The closing screen, which stays up after the session."""
    repeat: int | None = Field(None, ge=0, le=MAX_REPEAT)
    """Run `steps` this many times. Each pass of an outermost repeat with trials is a block."""
    steps: tuple["Step", ...] = ()
    """What is repeated."""
    between: tuple["Step", ...] = ()
    """Run between the passes, but not after the last."""
    one_block: bool = False
    """Count all passes together as one block."""
    when: FormulaText | None = None
    """Run this entry only if the formula is true. It may use `calibrated` and parameters."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        repeats = self._one_of(*PERIODS, "repeat") == "repeat"
        if repeats != bool(self.steps) or (not repeats and (self.between or self.one_block)):
            raise ValueError("`repeat` needs `steps`, and only it takes steps and between.")
        return self

    @property
    def period(self) -> tuple[str, Period] | None:
        """The phase and its settings; None for a repeat."""
        given = [(key.rstrip("_"), getattr(self, key)) for key in PERIODS]
        return next(((phase, period) for phase, period in given if period is not None), None)
