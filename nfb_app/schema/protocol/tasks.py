"""The part of a protocol that judges: reward rules, tasks and difficulty."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from nfb_app.schema.base import Part
from nfb_app.schema.formula import FormulaText, formula
from nfb_app.schema.protocol.imagery import ImageryTask
from nfb_app.schema.quantities import Duration, Length, Percent, Share, Span


class Threshold(Part):
    """Give one of the first three keys. A bare number or formula stands for `value`."""

    value: FormulaText | None = None
    """A number, or a formula such as `level`."""
    baseline_percentile: FormulaText | None = None
    """This percentile (0 to 100) of the feature in the baseline."""
    share: Share | None = None
    """The share of time, such as 60%, for which the rule should be met."""
    mode: Literal["rolling", "baseline"] = "rolling"
    """With `share`: keep following the signal, or set once by the baseline."""
    window: Length = 30.0
    """How much clean signal a rolling threshold looks back on."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("value", "baseline_percentile", "share")
        if not 2 <= self.window <= 600:
            raise ValueError("window must be from 2 s to 10 min.")
        return self


AnyThreshold = Annotated[
    Threshold,
    BeforeValidator(
        lambda value: {"value": value} if isinstance(value, int | float | str) else value,
        json_schema_input_type=Threshold | float | str,
    ),
]


class Rule(Part):
    """A condition for reward. Give `above` to train up, or `below` to inhibit."""

    feature: str
    """The feature that is judged."""
    above: AnyThreshold | None = None
    """Met while the feature is at or above this."""
    below: AnyThreshold | None = None
    """Met while the feature is below this."""
    name: str | None = None
    """By default the feature's name."""
    hysteresis: float = Field(0.0, ge=0, le=1)
    """The value must pass the threshold by this many of its baseline SDs, in either direction,
    before the rule changes its verdict. That calms the reward with less delay than `hold`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("above", "below")
        return self

    @property
    def label(self) -> str:
        return self.name or self.feature

    @property
    def threshold(self) -> Threshold:
        found = self.above or self.below
        assert found is not None
        return found


class RewardTask(Part):
    """Reward runs while all of its rules are met and there is no artifact."""

    kind: Literal["reward"] = "reward"
    """The default kind."""
    rules: tuple[str, ...] | None = Field(None, min_length=1)
    """Names of the reward rules that apply. By default all."""
    value: str | None = None
    """The feature that the screen shows. By default that of the first rule."""
    target: FormulaText | None = None
    """Where the screen marks the target. By default the threshold on `value`."""
    span: Span | None = None
    """The values that the screen has room for. By default taken from the baseline."""
    hold: Duration = 0.0
    """How long the rules must be met before reward starts."""
    refractory: Length = 0.5
    """The shortest time between two points or beeps."""
    success: Length | None = None
    """A trial succeeds after this much reward in total; points then count successes."""


class LadderTask(Part):
    """A score moves the value up and down a ladder, one step at a time."""

    kind: Literal["ladder"]
    """Selects this kind."""
    score: str
    """The feature that is judged."""
    upper: FormulaText
    """Above this, one step up."""
    lower: FormulaText
    """Below this, one step down."""
    steps: int = Field(6, ge=2, le=100)
    """The top step. Every trial starts at 1."""
    every: Length = 0.5
    """How often the score is judged."""
    hold: Duration = 2.0
    """After a change, none for this long."""
    gate: FormulaText | None = None
    """While this is true the value returns to 1, even during a hold."""


def _default_kind(value: Any) -> Any:
    return {"kind": "reward"} | value if isinstance(value, dict) else value


Task = Annotated[
    Annotated[RewardTask | LadderTask | ImageryTask, Field(discriminator="kind")],
    BeforeValidator(_default_kind, json_schema_input_type=RewardTask | LadderTask | ImageryTask),
]


class Difficulty(Part):
    """How `level` follows performance."""

    start: float = 1.0
    """The level at the start of every visit."""
    step: float = Field(1.0, gt=0)
    """The size of one change."""
    min: float | None = None
    """The lowest level."""
    max: float | None = None
    """The highest level."""
    after: Literal["trial", "block"] = "block"
    """When the level may change."""
    measure: Literal["success", "reward", "value"] = "success"
    """What is judged: the share of trials won, the share of time in reward, or the mean value."""
    last: Length | None = None
    """Judge only this much of the end of each trial."""
    up_above: Percent | None = None
    """One step up when the measure is above this."""
    down_below: Percent | None = None
    """One step down when it is below this."""
    patience: dict[float, Annotated[int, Field(ge=1)]] = Field(default_factory=dict)
    """Level: how many results in a row it takes at that level before it may drop."""
    sounds: bool = False
    """Play a happy sound for a step up and a sad one for a step down."""
    table: tuple[dict[str, FormulaText], ...] = ()
    """Rows of named values for formulas. Each has a `level` and holds from that level up."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        low = self.start if self.min is None else self.min
        if not low <= self.start <= (self.start if self.max is None else self.max):
            raise ValueError(f"start ({self.start:g}) must lie between min and max.")
        limits = [x for x in (self.down_below, self.up_above) if x is not None]
        if limits != sorted(limits):
            raise ValueError("down_below must not be above up_above.")
        if self.measure != "value" and any(not 0 <= x <= 1 for x in limits):
            raise ValueError(f"{self.measure} is a share: write its limits like 70%.")
        if any(row.keys() != self.table[0].keys() or "level" not in row for row in self.table):
            raise ValueError("every row of the table needs a `level` and the same names.")
        try:
            levels = [float(row["level"]) for row in self.table]
        except ValueError:
            raise ValueError("each `level` in the table must be a number.") from None
        if levels != sorted(set(levels)):
            raise ValueError("the rows of the table must be in rising order of level.")
        return self

    def variables(self, level: float) -> dict[str, float]:
        """`level`, and the table's values for it."""
        reached = [row for row in self.table if float(row["level"]) <= level] or self.table[:1]
        row = reached[-1] if reached else {}
        named = {name: formula(text)({"level": level}) for name, text in row.items()}
        return named | {"level": level}

    @property
    def columns(self) -> list[str]:
        return [name for row in self.table[:1] for name in row if name != "level"]
