"""Parameters of a study whose value is drawn, or is measured for each person."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, JsonValue, Tag, model_validator

from nfb_app.schema.base import Part
from nfb_app.schema.quantities import Band, Span

MAX_CHOICES = 64


class Drawn(Part):
    """One of `draw`, concealed like the arm. Over visits, none comes again before all have come."""

    draw: tuple[JsonValue, ...] = Field(min_length=2, max_length=MAX_CHOICES)
    each: Literal["visit", "person"]


class AssessedValue(Part):
    """A number from the person's assessment at the time point `at`."""

    peak: Band | None = None  # the spectrum's peak within this band, at `site`
    site: str = ""
    feature: str | None = None  # the mean of a feature of the assessment's protocol
    score: str | None = None
    at: str = Field(min_length=1)
    plus: Span | None = None  # makes a band around it

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self._one_of("peak", "feature", "score") == "peak") != bool(self.site):
            raise ValueError("`peak` needs a `site`, and only it takes one.")
        return self

    @property
    def label(self) -> str:
        """The same for two parameters that take the same measurement."""
        if self.peak:
            return f"peak of {self.peak[0]:g}-{self.peak[1]:g} Hz at {self.site} ({self.at})"
        return f"{self.feature or self.score} ({self.at})"

    def setting(self, measured: float) -> JsonValue:
        if self.plus:
            return [round(measured + edge, 6) for edge in self.plus]
        return int(measured) if measured.is_integer() else measured


def _kind(value: Any) -> str:
    keys = value.keys() if isinstance(value, dict) else set()
    if keys & {"draw", "each"}:
        return "(drawn)"
    return "(measured)" if keys & {"at", "peak", "score"} else "(fixed)"


Setting = Annotated[
    Annotated[Drawn, Tag("(drawn)")]
    | Annotated[AssessedValue, Tag("(measured)")]
    | Annotated[JsonValue, Tag("(fixed)")],
    Discriminator(_kind),
]
