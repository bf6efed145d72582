"""What a protocol says about the participant's screen beyond single steps."""

from collections.abc import Callable
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_serializer, model_validator

from nfb_app.schema.base import FilePath, Part
from nfb_app.schema.quantities import Duration, Percent

# Each is (what the cursor shows, where it belongs): files in assets/pictures.
SHIPPED_PAIRS = (
    ("fish", "fridge"),
    ("person", "house"),
    ("trousers", "cupboard"),
    ("letter", "postbox"),
    ("bird", "nest"),
    ("key", "lock"),
    ("flower", "vase"),
    ("book", "shelf"),
    ("car", "garage"),
    ("teapot", "cup"),
    ("dog", "kennel"),
    ("coin", "purse"),
)


class Words(Part):
    """The participant's fixed texts. Those that a protocol gives replace the stock ones."""

    paused: str = Field("A short pause", description="While the operator has paused.")
    signal_lost: str = Field("One moment, please", description="While the signal is lost.")
    contact_lost: str = Field(
        "No good signal from {electrodes}. Please press it into place, and check its cable.",
        description="While an electrode carries no EEG.",
    )
    size_changed: str = Field(
        "The signal from {electrodes} has changed. Please check that it sits as before.",
        description="While the EEG's size differs from the baseline's.",
    )
    baseline_failed: str = Field(
        "One moment, please. We will measure once more.",
        description="After a baseline that could not be used.",
    )
    press_key: str = Field("Press the space bar to go on", description="Under a self-paced step.")
    end: str = Field("Finished. Thank you!", description="After the last step.")
    points: str = Field("Points", description="Beside the points.")
    level: str = Field("Level", description="Beside the level.")
    target: str = Field("Target", description="Beside the bar's target line.")
    hit: str = Field("Well done!", description="After a game's trial is won.")
    miss: str = Field("Not this time", description="After a game's trial is lost.")
    score: str = Field(
        "{hits} of {attempts} right. Guessing rarely reaches {chance}.",
        description="A game's result.",
    )
    simulated: str = Field("Simulated data", description="Whenever the EEG is not a person's.")
    breathe_in: str = Field("Breathe in", description="On the pacer.")
    breathe_out: str = Field("Breathe out", description="On the pacer.")
    won: str = Field("You won", description="In a rest, over what a game has brought.")
    next: str = Field("Next", description="In a rest, over the game's next goal.")
    this_run: str = Field("You", description="In the race.")
    last_run: str = Field("To beat", description="In the race, for the rival.")

    @model_validator(mode="before")
    @classmethod
    def _without_stock(cls, data: Any) -> Any:
        """Protocols of the first two releases were stored with every stock word written out.
        Whoever rewords one must therefore have its released wording dropped here too."""
        if not isinstance(data, dict):
            return data
        stock = {key: field.default for key, field in cls.model_fields.items()}
        return {key: text for key, text in data.items() if key not in stock or text != stock[key]}

    @model_serializer
    def _own(self) -> dict[str, str]:
        """Gives the protocol's own words, which alone are stored and hashed."""
        return {key: text for key, text in self if key in self.model_fields_set}

    def translated(self, translate: Callable[[str], str]) -> Self:
        """Gives the stock words in another language, and the protocol's own as they are."""
        words, own = self.model_copy(), self.model_fields_set
        for key, field in type(self).model_fields.items():
            if key not in own:
                vars(words)[key] = translate(field.default)  # so that it does not count as given
        return words


class Dimming(Part):
    """How the dimmer hides the program beneath it."""

    effect: Literal["darken", "fog", "narrow"] = "darken"
    """`narrow` closes the view in from its edges."""
    floor: Percent = Field(0.2, ge=0.05, le=0.9)
    """How much still shows without reward."""
    area: tuple[Percent, Percent, Percent, Percent] | None = None
    """[left, top, width, height] as shares of the monitor. By default, where it was last placed."""

    @field_validator("area")
    @classmethod
    def _on_the_monitor(cls, area: tuple[float, ...] | None) -> tuple[float, ...] | None:
        for start, size in zip(area[:2], area[2:], strict=True) if area else ():
            if start < 0 or size < 0.05 or start + size > 1 + 1e-9:
                raise ValueError(
                    "it must lie on the monitor and be at least 5% wide and high. Write "
                    "[left, top, width, height], such as [10%, 10%, 80%, 70%]."
                )
        return area


class Display(Part):
    """Media and texts for the participant's screen."""

    video: FilePath | None = Field(
        None,
        description="The video screen's film, or a folder of films that play in the order of "
        "their names. Without one, the shipped hand animation.",
    )
    mirror: bool = Field(False, description="Flip the video left to right.")
    pictures: FilePath | None = Field(
        None, description="A folder of the clinic's own pictures (SVG, PNG or JPEG) for `pairs`."
    )
    pairs: tuple[tuple[str, str], ...] = Field(
        SHIPPED_PAIRS,
        min_length=3,
        description="Related pictures for the imagery games, by file name without its ending.",
    )
    mosaic: FilePath | None = Field(
        None, description="A folder of the clinic's own pictures for the mosaic to hide."
    )
    dimmer: Dimming = Field(Dimming(), description="The dimmer's effect and place.")
    sound_delay: Duration = Field(
        0.0, le=1, description="The audio device's own delay, which timed cues allow for."
    )
    photodiode: bool = Field(
        False, description="Draw a corner patch that is white during reward, for timing a monitor."
    )
    words: Words = Field(Words(), description="The participant's fixed texts.")
