"""The interface between the engine and a feature kind's estimator."""

from __future__ import annotations

import typing
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from nfb_app.eeg.errors import InputError
from nfb_app.schema.protocol.feature import USUAL_ALPHA_PEAK

if TYPE_CHECKING:
    from nfb_app.eeg.stream import Array
    from nfb_app.engine.setup import Setup
    from nfb_app.schema.protocol.model import Protocol


class UnsuitedEquipment(InputError):
    """A baseline shows that the equipment does not suit a feature. No second one is taken."""


@dataclass(frozen=True)
class FeatureContext:
    """What an estimator may know of its session."""

    rate: float  # samples a second
    protocol: Protocol
    setup: Setup
    # What each row of its input is: a signal's name or, for a kind with `each_site`, an electrode.
    rows: tuple[str, ...] = ()
    alpha_peak: float = USUAL_ALPHA_PEAK  # in Hz; the estimator is made anew once this is found
    simulated: bool = False  # the source is no real amplifier

    @property
    def update(self) -> float:
        """Seconds from one Chunk to the next."""
        return self.protocol.update


@dataclass(slots=True)
class FeatureInput:
    """One update's input. The engine reuses this object, so copy what you want to keep."""

    signals: Array  # (rows, samples) in µV, after the protocol's filters and references
    values: Mapping[str, float]  # the present values of the features above; NaN for none
    clean: bool  # no artifact is in force


@dataclass(frozen=True)
class BaselineData:
    """A whole baseline, with NaN wherever it was not clean."""

    signals: Array  # (rows, samples)
    values: Mapping[str, Array]  # for each feature that the kind reads, one value an update


class TimedCue(NamedTuple):
    """A cue that should happen at one particular sample."""

    name: str
    ahead: int  # its sample, counted from the end of the last Chunk: 0 is the very next sample


class Estimator(ABC):
    """Follows its input and gives one number. It must depend on nothing but what it is given."""

    needs: int = 0  # samples that must have been pushed before `value` is asked for
    reach: float = 0.0  # seconds for which an artifact in the EEG still shows in the value
    # If only a blink's steep start shows in the value: for how many seconds from that start.
    blink_reach: float | None = None
    cues: Sequence[TimedCue] = ()  # those that the last `push` raised; each `push` sets it anew

    @abstractmethod
    def push(self, chunk: FeatureInput) -> None:
        """Take one update's input."""

    @abstractmethod
    def value(self) -> float:
        """The present value, or NaN if there is none. It may not be asked for at every update."""

    def reset(self) -> None:  # noqa: B027
        """Forget the input so far, but not the fit. Called after a gap or a faulty electrode.

        An estimator whose past is pushed out by `needs` new samples has nothing to do here.
        """

    def fit(self, baseline: BaselineData) -> Mapping[str, Any] | None:
        """Adapt to a baseline. What it returns is stored as JSON with the baseline's event.

        Raise InputError, with the cause and the remedy, to have the baseline repeated.
        """
        return None


class Estimated(typing.Protocol):
    """What the engine asks of every kind of feature."""

    def estimator(self, context: FeatureContext) -> Estimator:
        """A new estimator. Import SciPy, numba and the like here, not at the top of the file."""


class WindowEstimator(Estimator):
    """Applies a function to the last `seconds` of its input, given as one 1-D array a row."""

    def __init__(
        self, context: FeatureContext, seconds: float, function: Callable[..., float]
    ) -> None:
        from nfb_app.dsp.window import Window

        self.needs = round(seconds * context.rate)
        self.reach = seconds
        self._windows = [Window(self.needs) for _ in context.rows]
        self._function = function

    def push(self, chunk: FeatureInput) -> None:
        for row, window in enumerate(self._windows):
            window.push(chunk.signals[row])

    def value(self) -> float:
        return self._function(*[window.values for window in self._windows])
