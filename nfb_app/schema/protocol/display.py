"""What a protocol says about the participant's screen beyond single steps."""

from pydantic import Field

from nfb_app.schema.base import FilePath, Part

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
    """The participant's fixed texts, for a clinic to translate."""

    paused: str = Field("A short pause", description="While the operator has paused.")
    signal_lost: str = Field("One moment, please", description="While the signal is lost.")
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


class Display(Part):
    """Media and texts for the participant's screen."""

    video: FilePath | None = Field(
        None, description="The video screen's film. Without one, the shipped hand animation."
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
    photodiode: bool = Field(
        False, description="Draw a corner patch that is white during reward, for timing a monitor."
    )
    words: Words = Field(Words(), description="The participant's fixed texts.")
