"""The names of screens and sounds, and the breathing pacer, shared by protocols and Frames."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, GetJsonSchemaHandler, ValidationInfo

from nfb_app.eeg.errors import suggest
from nfb_app.eeg.plugins import SCREENS
from nfb_app.schema.base import Part
from nfb_app.schema.quantities import Percent

# A screen's entry point is its painter, which imports Qt. Protocols and Frames use only its name.
STILL_SCREENS = ("message", "fixation", "blank", "progress")
IMAGERY_SCREENS = ("cue", "open", "reach", "choose", "path", "memory")
_FIRST_CHOICES = ("flight", "garden", "mosaic", "race", "tracery", "bar", "video", "dimmer")

Screen = str
Cue = Literal[
    "reward", "success", "miss", "up", "down", "start", "stop", "left", "right", "end", "click"
]
VoiceName = Literal["tone", "music", "stream", "waves", "pacer"]

# Seconds of sound that wait in the audio device's queue once a session has timed cues.
SOUND_QUEUE = 0.035


def feedback_screens() -> tuple[str, ...]:
    """The screens that can show any reward task: ours first, then those that labs have added."""
    others = {*STILL_SCREENS, *IMAGERY_SCREENS, "pacer", *_FIRST_CHOICES}
    return (*_FIRST_CHOICES, *sorted(set(SCREENS.names()) - others))


def _installed(name: str, info: ValidationInfo) -> str:
    """A stored session must open even if its screen is no longer installed."""
    if name not in SCREENS.names() and not (info.context or {}).get("stored"):
        raise ValueError(f"there is no screen '{name}'.{suggest(name, SCREENS.names())}")
    return name


class _ListedInSchema:
    """Gives the JSON Schema, and so the editor's completion, the installed screens."""

    def __get_pydantic_json_schema__(self, _: Any, __: GetJsonSchemaHandler) -> dict[str, Any]:
        return {"type": "string", "enum": sorted(SCREENS.names())}


ScreenName = Annotated[str, AfterValidator(_installed), _ListedInSchema()]


class Pace(Part):
    """The breathing that the pacer leads. A bare number stands for `rate`."""

    rate: float = Field(6.0, ge=2, le=30)
    """Breaths a minute."""
    inhale: Percent = Field(0.4, ge=0.2, le=0.8)
    """The share of each breath that is spent breathing in."""

    def breath(self, seconds: float) -> tuple[float, bool]:
        """How full the lungs are (0 to 1), and whether they are filling. It starts empty."""
        share = seconds * self.rate / 60 % 1
        inhaling = share < self.inhale
        way = share / self.inhale if inhaling else (1 - share) / (1 - self.inhale)
        return (1 - math.cos(math.pi * way)) / 2, inhaling


def _as_pace(value: Any) -> Any:
    return value if isinstance(value, dict | Pace) else {"rate": value}


PaceSetting = Annotated[Pace, BeforeValidator(_as_pace, json_schema_input_type=float | Pace)]
