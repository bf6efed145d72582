"""The feature kind `phase`, and the cue that it can time."""

import math
from collections.abc import Iterator
from typing import Self

from pydantic import Field, model_validator

from nfb_app.engine.features.estimator import (
    BaselineData,
    Estimator,
    FeatureContext,
    FeatureInput,
    TimedCue,
)
from nfb_app.schema.protocol.feature import BandFeature, SignalName
from nfb_app.schema.protocol.media import SOUND_QUEUE, Cue
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import Length

_WIDEST_RATIO = 8  # of a band's edges; slow waves at 0.5-4 Hz are the widest in use
# A forecast in seconds times the band's width in hertz. At this, the band's two edges have drifted
# half a turn apart.
_FURTHEST_FORECAST = 0.5


class PhaseFeature(BandFeature):
    """A band's phase at the latest sample, in degrees: 0 at a peak, 90 falling, ±180 a trough."""

    kind = "phase"
    default_unit = "°"

    phase: SignalName
    """The signal."""
    cue_at: float | None = Field(None, ge=-360, le=360)
    """Time a sound to be heard at this phase, in trials and while the reward rules are met."""
    cue: Cue = "click"
    """With `cue_at`: the sound."""
    cue_gap: Length = Field(0.5, ge=0.05)
    """With `cue_at`: the shortest time between two sounds."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.smooth:
            raise ValueError("a phase cannot be smoothed: the mean of 179° and -179° is not 0°.")
        if self.hertz()[0] < 0.3 or self.band[1] - self.band[0] < 0.5:
            raise ValueError("a phase needs a band from 0.3 Hz up, at least 0.5 Hz wide.")
        return self

    def estimator(self, context: FeatureContext) -> Estimator:
        return _Phase(self, context)

    def describe(self) -> str:
        text = f"phase of “{self.phase}” at {self.band_in_words} (causal Wiener estimate)"
        return text if self.cue_at is None else f"{text}, with a cue at {self.cue_at:g}°"

    def cautions(self) -> Iterator[tuple[str, str]]:
        low, high = self.hertz()
        if high > _WIDEST_RATIO * low:
            yield "band", "So wide a band holds several rhythms, and has no one phase. Narrow it."
        if self.cue_at is None:
            # A `cue_at` that is written but empty is a parameter, which may switch cues on.
            for key in ("cue", "cue_gap"):
                if self.model_fields_set & {key, "cue_at"} == {key}:
                    yield key, f"`{key}` has no effect without `cue_at`. Remove it."
        elif self.cue_at % 1 and abs(self.cue_at) < 6.3:
            meant = f"For {self.cue_at:g} radians, write {math.degrees(self.cue_at):.0f}."
            yield "cue_at", f"A phase is in degrees. {meant}"
        elif self.lag:
            yield "lag", "`lag` delays the value and not the cue. Change `cue_at` to move the cue."

    def conflicts(self, protocol: Protocol) -> Iterator[tuple[str, str]]:
        ahead = SOUND_QUEUE + protocol.display.sound_delay + protocol.update
        if self.cue_at is not None and ahead * (self.band[1] - self.band[0]) > _FURTHEST_FORECAST:
            remedy = "Write `update: 20 ms`" if protocol.update > 0.02 else "Narrow the band"
            text = (
                f"Cues must be forecast up to {ahead * 1000:.0f} ms ahead, too far for this band. "
                f"{remedy}, and keep `sound_delay` short."
            )
            yield "cue_at", text

    @property
    def value_range(self) -> tuple[float, float]:
        return -180, 180

    @property
    def span(self) -> float:
        return min(3 / (self.band[1] - self.band[0]), 3.0)

    @property
    def own_delay(self) -> float:
        return 0.0


class _Phase(Estimator):
    def __init__(self, feature: PhaseFeature, context: FeatureContext) -> None:
        from nfb_app.dsp.filters import design
        from nfb_app.dsp.rhythms.phase import PhaseTracker

        self._feature, self._rate = feature, context.rate
        filters, band = context.protocol.filters, feature.hertz(context.alpha_peak)
        # A cue must be known this many samples early to be heard in time. Each update looks at the
        # stretch from there to where the next update will begin to look.
        delay = context.protocol.display.sound_delay or context.setup.sound_delay
        self._lead = math.ceil((SOUND_QUEUE + delay) * self._rate)
        self._stretch = math.ceil(context.update * self._rate)
        ahead = [0] if feature.cue_at is None else [0, self._lead, self._lead + self._stretch]
        notches = context.setup.notches(filters.notch)
        earlier = design(self._rate, filters.highpass, filters.lowpass, notches)
        self._tracker = PhaseTracker(self._rate, band, [n / self._rate for n in ahead], earlier)
        self._usual_turn = 180 * sum(band) * self._stretch / self._rate
        self.needs = self._tracker.size
        self.reach = self.needs / self._rate
        self.reset()

    def reset(self) -> None:
        self._tracker.reset()
        self._wait = self.needs + self._lead  # samples from now until a cue may be heard

    def push(self, chunk: FeatureInput) -> None:
        self._tracker.push(chunk.signals[0], chunk.clean)
        self._degrees = self._tracker.degrees().tolist()
        self._wait -= chunk.signals.shape[1]
        self.cues = ()
        if self._feature.cue_at is not None and chunk.clean:
            self._time_cue(self._feature.cue_at)

    def value(self) -> float:
        return float(self._degrees[0])

    def fit(self, baseline: BaselineData) -> dict[str, bool]:
        return {"fitted": self._tracker.fit(baseline.signals[0])}

    def _time_cue(self, wanted: float) -> None:
        _, first, last = self._degrees
        # Of the turns that lead from the first phase to the last, take the one nearest the usual.
        turn = self._usual_turn + (last - first - self._usual_turn + 180) % 360 - 180
        if (to_go := (wanted - first) % 360) < turn:
            after = self._lead + round(self._stretch * to_go / turn)
            if after >= self._wait:
                self._wait = after + math.ceil(self._feature.cue_gap * self._rate)
                self.cues = (TimedCue(self._feature.cue, after - 1),)
