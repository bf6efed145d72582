"""The part of a protocol that judges: reward rules and difficulty."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from nfb_app.schema.base import Part
from nfb_app.schema.formula import FormulaText, formula
from nfb_app.schema.quantities import Length, Percent, Share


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
    artifact: bool | None = None
    """Whether it is there to catch muscles or eyes, so that in a sham it watches the participant
    and not the donor. By default that holds for an inhibit of a band up to 4 Hz or from 20 Hz, or
    of EMG or EOG. It never holds for a task's first rule or the feature that it shows."""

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

    def describe(self) -> str:
        """Words the rule for a report's methods."""
        limit = self.threshold
        if limit.share is not None:
            over = f"the last {limit.window:g} s" if limit.mode == "rolling" else "the baseline"
            text = f"a threshold met in {limit.share:.0%} of {over}"
        elif limit.baseline_percentile is not None:
            text = f"its baseline percentile {limit.baseline_percentile}"
        else:
            text = "the level" if limit.value == "level" else str(limit.value)
        return f"{self.feature} was {'at or above' if self.above else 'below'} {text}"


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
