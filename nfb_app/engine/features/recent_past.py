"""The feature kinds `damped_mean` and `weighted_past`, which sum up another feature's past."""

import math
import operator
from collections import deque
from typing import Self

from pydantic import Field, model_validator

from nfb_app.engine.features.estimator import Estimator, FeatureContext, FeatureInput
from nfb_app.schema.protocol.feature import Feature, FeatureName
from nfb_app.schema.quantities import Length

_LONGEST_PAST = 120.0


class DampedMeanFeature(Feature):
    """The mean of another feature's clean values, in which older ones count for less and less."""

    kind = "damped_mean"

    damped_mean: FeatureName
    """The feature."""
    damping: Length = 30.0
    """The time constant: a value of this long ago counts 37% as much as the present one."""

    def estimator(self, context: FeatureContext) -> Estimator:
        return _DampedMean(self.damped_mean, math.exp(-context.update / self.damping))

    def describe(self) -> str:
        return f"exponential mean of {self.damped_mean} (time constant {self.damping:g} s)"

    @property
    def own_delay(self) -> float:
        return self.damping * math.log(2)  # when its answer to a step is half complete

    @property
    def is_reference(self) -> bool:
        return True


class _DampedMean(Estimator):
    def __init__(self, name: str, decay: float) -> None:
        self._name, self._decay = name, decay
        self.reset()

    def reset(self) -> None:
        self._total = self._weight = 0.0

    def push(self, chunk: FeatureInput) -> None:
        value = chunk.values[self._name]
        if chunk.clean and value == value:
            self._total = self._decay * self._total + value
            self._weight = self._decay * self._weight + 1

    def value(self) -> float:
        return self._total / self._weight if self._weight else math.nan


class WeightedPastFeature(Feature):
    """A weighted sum of another feature's recent values.

    During an artifact the last clean value is entered, so the artifact does not stay in the sum.
    """

    kind = "weighted_past"

    weighted_past: FeatureName
    """The feature."""
    weights: tuple[float, ...] = Field(min_length=1, max_length=1200)
    """The first is for the present value, the second for that of one `step` ago, and so on."""
    step: Length
    """The time between the values that are weighted. Each is taken from the nearest update."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not any(self.weights):
            raise ValueError("the weights cannot all be 0.")
        if self.span > _LONGEST_PAST:
            raise ValueError(f"the weights reach back {self.span:g} s, and the limit is 2 min.")
        return self

    def estimator(self, context: FeatureContext) -> Estimator:
        return _WeightedPast(self, context.update)

    def describe(self) -> str:
        count, name = len(self.weights), self.weighted_past
        return f"weighted sum of the last {count} values of {name}, {self.step:g} s apart"

    @property
    def span(self) -> float:
        return (len(self.weights) - 1) * self.step

    @property
    def own_delay(self) -> float:
        sizes = [abs(weight) for weight in self.weights]
        return self.step * sum(age * size for age, size in enumerate(sizes)) / sum(sizes)


class _WeightedPast(Estimator):
    def __init__(self, feature: WeightedPastFeature, update: float) -> None:
        self._name, self._weights = feature.weighted_past, feature.weights
        ages = [round(index * feature.step / update) for index in range(len(feature.weights))]
        self._ages = ages
        self._past: deque[float] = deque(maxlen=ages[-1] + 1)  # the newest first

    def reset(self) -> None:
        self._past.clear()

    def push(self, chunk: FeatureInput) -> None:
        value = chunk.values[self._name]
        if value != value:
            self._past.clear()
        elif chunk.clean or self._past:
            self._past.appendleft(value if chunk.clean else self._past[0])

    def value(self) -> float:
        if len(self._past) != self._past.maxlen:
            return math.nan
        return float(sum(map(operator.mul, self._weights, map(self._past.__getitem__, self._ages))))
