"""What every kind of feature has in common, and what a kind tells the rest of the program.

A kind is a subclass of Feature, registered in the entry-point group `nfb_app.features` under the
key that selects it. It also has the method `estimator`, whose types belong to the engine. Ours are
in nfb_app/engine/features. docs/new-feature.md shows how to add one.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from nfb_app.schema.base import Part
from nfb_app.schema.quantities import Band, Duration, Length, as_list

if TYPE_CHECKING:
    from nfb_app.schema.protocol.model import Protocol

MAX_WINDOW = 30.0
USUAL_ALPHA_PEAK = 10.0


@dataclass(frozen=True)
class Names:
    """Marks a key whose value names signals or features, for the checks and for completion."""

    section: Literal["signals", "features"]

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> Any:
        return handler(schema) | {"names": self.section}


def _sane_window(seconds: float) -> float:
    if not 0.05 <= seconds <= MAX_WINDOW:
        raise ValueError("it must be from 50 ms to 30 s.")
    return seconds


_OneOrMore = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=list[str] | str),
]
SignalName = Annotated[str, Names("signals")]
SignalPair = Annotated[tuple[str, str], Names("signals")]
SignalNames = Annotated[_OneOrMore, Names("signals")]
FeatureName = Annotated[str, Names("features")]
FeatureNames = Annotated[_OneOrMore, Names("features")]
WindowLength = Annotated[Length, AfterValidator(_sane_window)]


class Feature(Part):
    """A number that is worked out as the session runs. One key says which kind it is."""

    kind: ClassVar[str] = ""  # the key that selects the kind, and the name of its entry point
    default_unit: ClassVar[str] = ""
    # The estimator gets a row for each electrode of its signals, and not one for each signal.
    each_site: ClassVar[bool] = False
    # A baseline in which the feature has no clean values, or never varies, is refused.
    must_vary: ClassVar[bool] = True
    never_negative: ClassVar[bool] = False

    every: Length | None = None
    """How often it is worked out. By default at every update."""
    smooth: Duration = 0.0
    """Give the mean of the clean values of this long, up to 60 s."""
    lag: Duration = 0.0
    """Give the value of this long ago, up to 60 s, to the nearest update."""
    unit: str | None = None
    """Shown beside its values."""

    _idle: tuple[str, ...] = PrivateAttr(())  # given, but of no use to the kind

    @model_validator(mode="after")
    def _within_a_minute(self) -> Self:
        if max(self.smooth, self.lag) > 2 * MAX_WINDOW:
            raise ValueError("smooth and lag must each be at most 60 s.")
        return self

    def describe(self) -> str:
        """The words that follow "NAME = " in a report's methods."""
        return f"{self.kind} of {', '.join(f'“{name}”' for name in (*self.signals, *self.inputs))}"

    def cautions(self) -> Iterator[tuple[str, str]]:
        """Yields (key, sentence) for each setting that is allowed but probably not meant."""
        return iter(())

    def conflicts(self, protocol: "Protocol") -> Iterator[tuple[str, str]]:
        """Likewise for settings that do not suit the rest of the protocol."""
        return iter(())

    def obstacles(self, protocol: "Protocol") -> Iterator[tuple[str, str]]:
        """Likewise for settings that still load, although no estimator can be made for them."""
        return iter(())

    def __eq__(self, other: object) -> bool:
        """Keys without effect do not count, so a stored feature equals the one that was loaded."""
        return isinstance(other, Feature) and (type(self), dict(self)) == (type(other), dict(other))

    def __hash__(self) -> int:
        return hash((self.kind, self.signals, self.inputs))

    @property
    def span(self) -> float:
        """Seconds of input behind one value. A baseline must be 2 s longer than this."""
        return float(vars(self).get("window", 0.0))

    @property
    def value_range(self) -> tuple[float, float]:
        """Gives its lowest and highest possible value, for checking fixed thresholds."""
        return (0 if self.never_negative else -math.inf), math.inf

    @property
    def usual_range(self) -> tuple[float, float]:
        """A fixed threshold outside these values is possible, but most likely in another unit."""
        return self.value_range

    @property
    def own_delay(self) -> float:
        """Seconds from a change in its input to the middle of the estimator's response."""
        return self.span / 2

    @property
    def signals(self) -> tuple[str, ...]:
        """The signals that it reads, in the order of the estimator's rows."""
        return tuple(name for _, name in self.named("signals"))

    @property
    def inputs(self) -> tuple[str, ...]:
        """The other features that it reads."""
        return tuple(name for _, name in self.named("features"))

    @property
    def live_inputs(self) -> tuple[str, ...]:
        """Names the `inputs` whose present value counts, so that their delay adds to its own."""
        return self.inputs

    @property
    def is_reference(self) -> bool:
        """Whether it is a slow level that others are compared with, which adds no delay to them."""
        return False

    @property
    def needs_baseline(self) -> bool:
        """Whether it means nothing until a baseline has been taken."""
        return False

    @property
    def signal(self) -> str | None:
        """The first of its signals."""
        return next(iter(self.signals), None)

    @property
    def written_band(self) -> tuple[float, float] | None:
        """Gives its key `band`, if it has one. `follows_peak` says where that is counted from."""
        return vars(self).get("band")

    @property
    def follows_peak(self) -> bool:
        """Whether its band is counted from the person's alpha peak."""
        return bool(vars(self).get("relative_to"))

    @property
    def fixed_band(self) -> tuple[float, float] | None:
        """Gives its band in Hz, if it has one that is the same for everybody."""
        return None if self.follows_peak else self.written_band

    @property
    def formula_text(self) -> str:
        """Gives its formula, or "" if it is of another kind."""
        return str(vars(self).get("formula") or "")

    @property
    def unit_label(self) -> str:
        return self.default_unit if self.unit is None else self.unit

    @property
    def idle_keys(self) -> list[str]:
        """Keys that the file gives although this kind has no use for them."""
        return list(self._idle)

    def named(self, section: str) -> Iterator[tuple[str, str]]:
        """Yields (key, name) for each of the `signals` or `features` that its keys name."""
        for key, field in type(self).model_fields.items():
            if any(isinstance(mark, Names) and mark.section == section for mark in field.metadata):
                yield from ((key, name) for name in as_list(getattr(self, key)))


class BandFeature(Feature):
    """A feature of one band of frequencies, which may be counted from the alpha peak."""

    band: Band
    """In Hz."""
    relative_to: Literal["alpha_peak"] | None = None
    """Count `band` from the alpha peak found in the baseline."""

    @model_validator(mode="after")
    def _above_zero(self) -> Self:
        if self.relative_to and self.band[0] < -6:
            raise ValueError("a band can start at most 6 Hz below the alpha peak.")
        if not self.relative_to and self.band[0] < 0:
            raise ValueError("the band must start above 0 Hz, or have `relative_to: alpha_peak`.")
        return self

    def hertz(self, alpha_peak: float = USUAL_ALPHA_PEAK) -> tuple[float, float]:
        """The band's edges for a person with this alpha peak."""
        if not self.relative_to:
            return self.band
        return max(alpha_peak + self.band[0], 0.1), alpha_peak + self.band[1]

    @property
    def band_in_words(self) -> str:
        form = "{:+g} to {:+g} Hz from the alpha peak" if self.relative_to else "{:g}–{:g} Hz"
        return form.format(*self.band)
