"""The feature kinds `heart_rate`, `rmssd` and `heart_power`."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, Field

from nfb_app.eeg.errors import InputError
from nfb_app.engine.features.estimator import BaselineData, Estimator, FeatureContext, FeatureInput
from nfb_app.schema.protocol.derivation import electrode
from nfb_app.schema.protocol.feature import Feature, SignalName
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import Length

if TYPE_CHECKING:
    from nfb_app.dsp.heart.intervals import Intervals

# At 60 beats a minute: 0.2 s to find a beat, and 0.5 s for which its value then stands on average.
_BEAT_DELAY = 0.7


def _breaths_a_minute(rate: float) -> float:
    if not 3 <= rate <= 20:
        raise ValueError("give 3 to 20 breaths a minute. 0.1 Hz is 6.")
    return rate


class HeartFeature(Feature):
    """A measure of the normal intervals between heartbeats."""

    must_vary = False  # a paced heart hardly does; the estimator judges the baseline itself
    never_negative = True

    window: Length

    def conflicts(self, protocol: Protocol) -> Iterator[tuple[str, str]]:
        signal = protocol.signals[self.signals[0]]
        if signal.type in ("emg", "eog") or any(map(electrode, signal.own_sites)):
            text = f"'{self.signal}' is no heart signal. Give it `type: ecg` or `type: ppg`."
            yield self.kind, text

    @property
    def own_delay(self) -> float:
        return self.window / 2 + _BEAT_DELAY

    def _over(self, what: str) -> str:
        return f"{what} of the normal beat intervals in “{self.signal}” over {self.window:g} s"


class HeartRateFeature(HeartFeature):
    """The heart rate in beats a minute."""

    kind = "heart_rate"
    default_unit = "bpm"

    heart_rate: SignalName
    """A signal of type `ecg` or `ppg`."""
    window: Length = Field(1.0, le=300)
    """The mean is taken over this long, and always over at least the last interval."""

    def estimator(self, context: FeatureContext) -> Estimator:
        return _Heart(self, context, lambda intervals: intervals.rate(self.window))

    def describe(self) -> str:
        return self._over("heart rate from the mean")

    @property
    def usual_range(self) -> tuple[float, float]:
        return 30, 200


class RmssdFeature(HeartFeature):
    """The root mean square of the differences between successive beat intervals, in ms."""

    kind = "rmssd"
    default_unit = "ms"
    must_vary = True

    rmssd: SignalName
    """A signal of type `ecg` or `ppg`."""
    window: Length = Field(30.0, ge=10, le=300)
    """From 10 s to 5 min."""

    def estimator(self, context: FeatureContext) -> Estimator:
        return _Heart(self, context, lambda intervals: intervals.rmssd(self.window))

    def describe(self) -> str:
        return self._over("RMSSD")

    @property
    def usual_range(self) -> tuple[float, float]:
        return 1, 1000


class HeartPowerFeature(HeartFeature):
    """The variance of the beat intervals around the breathing rate, in ms²."""

    kind = "heart_power"
    default_unit = "ms²"
    must_vary = True

    heart_power: SignalName
    """A signal of type `ecg` or `ppg`."""
    breathing: Annotated[float, AfterValidator(_breaths_a_minute)] = 6.0
    """Breaths a minute, from 3 to 20. The band reaches 2 / `window` Hz to either side of this."""
    window: Length = Field(60.0, ge=20, le=300)
    """From 20 s to 5 min."""

    def estimator(self, context: FeatureContext) -> Estimator:
        hertz = self.breathing / 60
        return _Heart(self, context, lambda intervals: intervals.power(self.window, hertz))

    def describe(self) -> str:
        return self._over(f"power within {2 / self.window:.2g} Hz of {self.breathing / 60:.3g} Hz")

    def conflicts(self, protocol: Protocol) -> Iterator[tuple[str, str]]:
        yield from super().conflicts(protocol)
        rates = [p.pacer.rate for _, phase, p in protocol.periods() if phase == "trial" and p.pacer]
        if rates and all(abs(rate - self.breathing) > 0.5 for rate in rates):
            text = f"This measures around {self.breathing:g} breaths a minute, but the pacer leads"
            yield "breathing", f"{text} {rates[0]:g}. Give `breathing` and `pace` the same rate."


class _Heart(Estimator):
    """Estimates a heart measure. Its `reach` is 0, since it leaves out bad beats itself."""

    def __init__(
        self,
        feature: HeartFeature,
        context: FeatureContext,
        measure: "Callable[[Intervals], float]",
    ) -> None:
        self._window, self._rate, self._measure = feature.window, context.rate, measure
        self._pulse = context.protocol.signals[context.rows[0]].type == "ppg"
        self.needs = round(feature.window * context.rate)
        self._found = False
        self.reset()

    def reset(self) -> None:
        from nfb_app.dsp.heart.beats import BeatDetector
        from nfb_app.dsp.heart.intervals import Intervals

        self._detector = BeatDetector(self._rate, self._pulse)
        self._intervals = Intervals(self._window)
        self._value = math.nan

    def push(self, chunk: FeatureInput) -> None:
        for beat in self._detector.process(chunk.signals[0]):
            self._intervals.add(beat)
            self._value = self._measure(self._intervals)

    def value(self) -> float:
        if not self._intervals.is_current(self._detector.samples / self._rate):
            return math.nan
        self._found = True
        return self._value

    def fit(self, baseline: BaselineData) -> None:
        found, self._found = self._found, False
        if not found and baseline.signals.shape[1] > self.needs + 10 * self._rate:
            raise InputError(
                "No regular heartbeat was found. Check the ECG leads or the pulse sensor, ask the "
                "participant to keep still, then repeat the baseline."
            )
