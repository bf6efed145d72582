"""A study's primary outcome, and what its power and per-protocol analysis assume."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from nfb_app.schema.base import Part
from nfb_app.schema.quantities import Percent, as_list

Names = Annotated[tuple[str, ...], BeforeValidator(as_list)]
RestMeasure = Literal[
    "delta", "theta", "alpha", "beta", "alpha_power", "delta_alpha_ratio", "alpha_peak",
    "smr_theta_ratio", "sample_entropy", "approximate_entropy", "lempel_ziv",
    "multiscale_entropy", "weighted_multiscale_entropy",
]  # fmt: skip

_METHODS = {
    "mixed": "a mixed model of the change over visits",
    "crossover": "a crossover analysis within participants, adjusted for period",
    "change": "a paired t-test",
}


class Assumptions(Part):
    """The researcher's own figures for a power calculation."""

    effect: float = Field(gt=0, le=10)  # the difference, in SDs of the outcome
    correlation: float = Field(0.5, ge=0, le=0.99)  # between one person's values
    change_sd: float = Field(0.5, ge=0, le=10)  # of people's true changes, in SDs of the outcome
    dropout: Percent = Field(0.0, ge=0, le=0.9)


class PerProtocol(Part):
    """Who counts as having followed the protocol, besides having no major deviation."""

    training: Percent = Field(0.8, ge=0, le=1)  # the least share of training visits finished
    windows: bool = False  # whether a visit outside its window excludes


class Primary(Part):
    score: str | None = None  # of a questionnaire or an outside test
    feature: str | None = None  # of the visits' protocols
    rest: RestMeasure | None = None  # of the resting EEG, averaged over `sites`
    sites: Names = ()
    better: Literal["higher", "lower"]
    before: Names = ()  # time points; a crossover has one for each period
    after: Names = ()
    over: Names = ()  # three or more, for a mixed model
    compare: Names = Field((), max_length=2)  # the arm that should do better, then its control
    alpha: Percent = Field(0.05, gt=0, le=0.2)
    one_sided: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self._one_of("score", "feature", "rest") == "rest") != bool(self.sites):
            raise ValueError("`rest` needs `sites`, and only it takes them.")
        if bool(self.after) == bool(self.over) or (self.over and self.before):
            raise ValueError("give either `after`, with or without `before`, or `over`.")
        return self

    @property
    def analysis(self) -> Literal["adjusted", "mixed", "crossover", "change"]:
        if self.over:
            return "mixed"
        if len(self.after) > 1:
            return "crossover"
        return "adjusted" if len(self.compare) > 1 else "change"

    @property
    def method(self) -> str:
        if self.analysis != "adjusted":
            return _METHODS[self.analysis]
        return "an analysis of covariance" if self.before else "a comparison of the arms' means"

    @property
    def level(self) -> str:
        return f"{'one' if self.one_sided else 'two'}-sided at {self.alpha:g}"

    @property
    def confidence(self) -> float:
        """Gives the level of the two-sided interval that agrees with the test."""
        return 1 - self.alpha * (2 if self.one_sided else 1)

    @property
    def sign(self) -> int:
        return 1 if self.better == "higher" else -1

    @property
    def label(self) -> str:
        if self.rest:
            return f"resting {self.rest.replace('_', ' ')} at {', '.join(self.sites)}"
        return self.score or self.feature or ""
