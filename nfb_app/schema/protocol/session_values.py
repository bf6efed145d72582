"""Values that hold for a whole session: the participant's alpha peak, and the ratio of the cues."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from nfb_app.schema.base import Part
from nfb_app.schema.protocol.feature import Names
from nfb_app.schema.quantities import Hertz, Percent, as_list, is_none


class AlphaPeak(Part):
    """Where the peak comes from that bands with `relative_to: alpha_peak` are counted from."""

    signals: Annotated[
        tuple[str, ...],
        BeforeValidator(as_list, json_schema_input_type=list[str] | str),
        Names("signals"),
    ] = ()
    """All features share one peak, the median of these signals' peaks. By default each feature
    uses the peak of its own signal."""
    baseline: str | None = None
    """The baseline that finds it: `first`, `each`, or a baseline's `label`. By default each does,
    but a later peak more than 1.5 Hz from the earlier one is set aside."""
    value: Annotated[
        Annotated[Hertz, Field(ge=6, le=14)] | None,
        BeforeValidator(
            lambda value: None if is_none(value) else value,
            json_schema_input_type=float | str | None,
        ),
    ] = None
    """In Hz. While this has a value, it is used and no baseline looks for a peak."""
    keep: str | None = None
    """A personal parameter that keeps the shared peak for the participant's later visits."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.keep and not self.signals:
            raise ValueError("`keep` needs `signals`, so that there is one peak to keep.")
        return self


def _ratio_as_share(value: Any) -> Any:
    match = re.fullmatch(r"\s*(\d{1,6})\s*:\s*(\d{1,6})\s*", str(value))
    total = int(match[1]) + int(match[2]) if match else 0
    return int(match[1]) / total if match and total else value


class Cues(Part):
    """How often `cue` is 1 and how often -1. The order is random, and follows the seed."""

    ratio: Annotated[
        Percent,
        Field(ge=0, le=1),
        BeforeValidator(_ratio_as_share, json_schema_input_type=float | str),
    ] = 0.5
    """Trials with 1 to trials with -1, such as 80:20, or the share of those with 1."""
    balance: Literal["session", "block"] = "session"
    """Each block keeps the ratio as nearly as its size allows. With `session`, what the blocks
    leave over is evened out too; with `block`, it is left to chance."""
