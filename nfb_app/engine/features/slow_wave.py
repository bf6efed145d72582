"""The feature kind `slow_wave`, for infra-slow training."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Self

from pydantic import Field, model_validator

from nfb_app.engine.features.estimator import BaselineData, Estimator, FeatureContext, FeatureInput
from nfb_app.schema.protocol.feature import Feature, SignalName
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import Band

LOWEST_HERTZ, HIGHEST_HERTZ = 0.002, 0.5
_LEVEL_SECONDS = 1.0  # of clean signal, whose mean is the level that a jump is measured from


class SlowWaveFeature(Feature):
    """A DC signal's wave in a very slow band, in µV, from a first-order Butterworth band-pass.

    A filter this slow would ring for minutes after an artifact, so artifacts never enter it: the
    signal's level is held while one lasts, and a jump of the level is taken out.
    """

    kind = "slow_wave"
    default_unit = "µV"

    slow_wave: SignalName
    """The signal. It needs a DC amplifier, and `filters: {highpass: off}`."""
    band: Band
    """In Hz, between 0.002 and 0.5."""
    jump: float = Field(100.0, gt=0)
    """A change of this many µV from the level of the last clean second is put down to the
    electrode, and is taken out."""

    @model_validator(mode="after")
    def _slow_enough(self) -> Self:
        if not LOWEST_HERTZ <= self.band[0] < self.band[1] <= HIGHEST_HERTZ:
            raise ValueError("the band must lie between 0.002 and 0.5 Hz.")
        return self

    def estimator(self, context: FeatureContext) -> Estimator:
        return _SlowWave(self, context)

    def describe(self) -> str:
        band = "{:g}–{:g} Hz".format(*self.band)
        how = f"held during artifacts, without jumps over {self.jump:g} µV"
        return f"“{self.slow_wave}” at {band} (first-order Butterworth band-pass, {how})"

    def conflicts(self, protocol: Protocol) -> Iterator[tuple[str, str]]:
        lengths = [max(p.duration) for _, phase, p in protocol.periods() if phase == "baseline"]
        own = [rule for rule in protocol.reward if protocol.features[rule.feature] is self]
        fixed = any(r.threshold.baseline_percentile or r.threshold.mode == "baseline" for r in own)
        if fixed and max(lengths, default=math.inf) < (wave := 1 / self.band[1]):
            text = f"The threshold comes from a baseline shorter than one wave ({wave:.0f} s)."
            yield "band", f"{text} Lengthen it, or compare with a `damped_mean`."

    @property
    def own_delay(self) -> float:
        return 1 / (math.pi * (self.band[1] - self.band[0]))  # the group delay in mid-band


class _SlowWave(Estimator):
    """Filters the mean of each update. It outlasts a gap, which is bridged as an artifact is."""

    def __init__(self, feature: SlowWaveFeature, context: FeatureContext) -> None:
        from scipy import signal

        b, a = signal.butter(1, feature.band, "bandpass", fs=1 / context.update)
        self._gain, self._feedback = float(b[0]), (float(a[1]), float(a[2]))
        self._jump = feature.jump
        self._recent: deque[float] = deque(maxlen=max(1, round(_LEVEL_SECONDS / context.update)))
        self._start()

    def _start(self) -> None:
        self._recent.clear()
        self._offset = self._first = self._second = 0.0
        self._latest = math.nan

    def fit(self, baseline: BaselineData) -> None:
        self._start()  # the baseline is about to be run through it again

    def push(self, chunk: FeatureInput) -> None:
        level = sum(self._recent) / len(self._recent) if self._recent else 0.0
        x = level
        if chunk.clean:
            x = float(chunk.signals[0].mean()) - self._offset
            if abs(x - level) > self._jump:
                self._offset += x - level
                x = level
            self._recent.append(x)
        if not self._recent:
            return
        if math.isnan(self._latest):
            if len(self._recent) != self._recent.maxlen:
                return
            # It starts as if the level of the first clean second had always been there.
            self._first = self._second = -self._gain * level
        self._latest = y = self._gain * x + self._first
        self._first = self._second - self._feedback[0] * y
        self._second = -self._gain * x - self._feedback[1] * y

    def value(self) -> float:
        return self._latest
