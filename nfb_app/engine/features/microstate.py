"""The feature kind `microstate`."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

from pydantic import model_validator

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.sites import site_position
from nfb_app.engine.features.estimator import BaselineData, Estimator, FeatureContext, FeatureInput
from nfb_app.schema.protocol.feature import Feature, SignalName, WindowLength
from nfb_app.schema.protocol.microstate_maps import FEWEST_SITES, MicrostateMaps
from nfb_app.schema.protocol.model import Protocol
from nfb_app.schema.quantities import Band

if TYPE_CHECKING:
    from nfb_app.eeg.stream import Array

CLASSES = ("A", "B", "C", "D")
_FEWEST_PEAKS = 100
_FILTER_RINGS_S = 0.4


class MicrostateFeature(Feature):
    """The share of recent time, 0 to 1, in which the scalp's field is most like one map."""

    kind = "microstate"
    each_site = True

    microstate: str
    """The map's name: A, B, C or D for maps from the baseline."""
    of: SignalName
    """A signal whose `sites` cover the head. Each site is read by itself."""
    maps: MicrostateMaps = "baseline"
    """`baseline` finds four maps there. Otherwise a table with a row a site and a column a map."""
    band: Band = (2.0, 20.0)
    """The EEG is filtered to this band first."""
    window: WindowLength = 2.0
    """How much clean signal each value covers."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.microstate not in self.names:
            raise ValueError(f"there is no map '{self.microstate}', only {', '.join(self.names)}.")
        if self.band[0] <= 0:
            raise ValueError("the band must start above 0 Hz.")
        return self

    def estimator(self, context: FeatureContext) -> Estimator:
        return _Microstate(self, context)

    def describe(self) -> str:
        origin = "modified k-means of the baseline" if self.needs_baseline else "given maps"
        where = f"“{self.of}” at {self.band[0]:g}–{self.band[1]:g} Hz over {self.window:g} s"
        return f"share of time in microstate {self.microstate} ({origin}) of {where}"

    def obstacles(self, protocol: Protocol) -> Iterator[tuple[str, str]]:
        if (count := len(protocol.signals[self.of].own_sites)) < FEWEST_SITES:
            text = f"Microstates need at least {FEWEST_SITES} sites, and '{self.of}' has {count}."
            yield "of", f"{text} List the whole cap under its `sites`."

    @property
    def value_range(self) -> tuple[float, float]:
        return 0, 1

    @property
    def names(self) -> tuple[str, ...]:
        return CLASSES if self.maps == "baseline" else tuple(self.maps)

    @property
    def needs_baseline(self) -> bool:
        return self.maps == "baseline"


class _Microstate(Estimator):
    reach = _FILTER_RINGS_S  # samples with artifacts never enter the window

    def __init__(self, feature: MicrostateFeature, context: FeatureContext) -> None:
        import numpy as np

        from nfb_app.dsp.filters import Filter, design
        from nfb_app.dsp.spatial import microstates
        from nfb_app.dsp.window import Window

        given = None if isinstance(feature.maps, str) else list(feature.maps.values())
        sites = [name.partition("-")[0] for name in context.rows]
        self._sites = sites
        if len(sites) < FEWEST_SITES:
            raise InputError(
                f"Microstates need at least {FEWEST_SITES} sites, and the source has only "
                f"{len(sites)} of those of the signal '{feature.of}'. Use a full cap."
            )
        if unknown := [s for s in sites if not (s in given[0] if given else site_position(s))]:
            raise InputError(
                f"The microstate maps have no value at {', '.join(unknown)}. Give maps that do, "
                f"or take that out of the signal '{feature.of}'."
            )
        self._maps: Array | None = None
        if given:
            table = np.array([[values[site] for site in self._sites] for values in given])
            self._maps = microstates.unit_maps(table)
        self._feature, self._index = feature, feature.names.index(feature.microstate)
        self._sections, self._label = design(context.rate, *feature.band), microstates.label
        self._filter = Filter(self._sections, len(self._sites))
        self._window = Window(round(feature.window * context.rate))
        self._seen = 0

    def reset(self) -> None:
        self._filter.reset()
        self._seen = 0

    def push(self, chunk: FeatureInput) -> None:
        samples = self._filter.process(chunk.signals.T)
        if chunk.clean and self._maps is not None:
            self._window.push((self._label(samples, self._maps) == self._index).astype(float))
            self._seen += len(samples)

    def value(self) -> float:
        return float(self._window.values.mean()) if self._seen >= self._window.size else math.nan

    def fit(self, baseline: BaselineData) -> dict[str, Any] | None:
        import numpy as np

        from nfb_app.dsp.filters import Filter
        from nfb_app.dsp.spatial import microstates

        if not self._feature.needs_baseline:
            return None
        raw = baseline.signals.T
        samples = Filter(self._sections, len(self._sites)).process(raw)
        peaks = microstates.field_peaks(np.where(np.isnan(raw), np.nan, samples))
        if len(peaks) < _FEWEST_PEAKS:
            raise InputError("It has too little clean EEG to find microstates. Make it longer.")
        maps, explained = microstates.fit_maps(peaks, len(CLASSES))
        self._maps, likeness = microstates.name_maps(maps, self._sites)
        return {
            "sites": self._sites,
            "maps": dict(zip(CLASSES, self._maps.round(4).tolist(), strict=True)),
            "likeness": dict(zip(CLASSES, likeness.round(2).tolist(), strict=True)),
            "explained_variance": round(explained, 3),
        }
