"""What one head of a map shows. The page and the console draw the same heads."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib import colormaps
from numpy.typing import ArrayLike, NDArray

from nfb_app.analysis.brain_map.comparing import AS_PERCENT, changes
from nfb_app.analysis.brain_map.mapping import BrainMap
from nfb_app.analysis.brain_map.summary import band_title
from nfb_app.analysis.scalp_field import scalp_field
from nfb_app.dsp.qeeg.names import ScoreKey
from nfb_app.eeg.sites import site_position

View = Literal["z", "raw", "change"]

Z_LIMIT = 4.0
_UNITS = {
    "absolute_power": "µV²", "spectrum": "µV²", "relative_power": "%", "alpha_peak": "Hz",
    "asymmetry": "ln L/R",
}  # fmt: skip
_STRONG_COHERENCE, _CHANGED_COHERENCE = 0.6, 0.2
PAIRS_SHOWN = {
    "z": "Lines join the pairs beyond ±2, and thick ones stand out after correction.",
    "raw": f"Lines join the pairs above {_STRONG_COHERENCE}.",
    "change": f"Lines join the pairs that changed by more than {_CHANGED_COHERENCE}.",
}


@dataclass(frozen=True)
class Head:
    title: str
    band: str
    unit: str
    values: Mapping[str, float]  # by site, or by pair of sites
    scale: tuple[float, float]
    marked: Collection[str] = ()  # those that stand out after correction
    of_pairs: bool = False
    least: float = 0.0  # a pair's line is drawn only above this size

    @property
    def palette(self) -> str:
        return "RdBu_r" if self.scale[0] < 0 else "YlGnBu"

    def places(self) -> dict[str, tuple[float, float]]:
        sites = (site for place in self.values for site in place.split("-"))
        return {site: at for site in sites if (at := site_position(site))}

    def drawn_pairs(self) -> list[str]:
        """The largest come last, so that they lie on top."""
        shown = [pair for pair, value in self.values.items() if abs(value) > self.least]
        return sorted(shown, key=lambda pair: abs(self.values[pair]))

    def colours(self, values: ArrayLike) -> NDArray[np.uint8]:
        """Gives the RGBA colour of each value on this head's scale."""
        low, high = self.scale
        share = (np.asarray(values, dtype=np.float64) - low) / (high - low)
        return np.asarray(colormaps[self.palette](share.clip(0, 1), bytes=True))


def heads_of(made: BrainMap, earlier: BrainMap | None, view: View, measure: str) -> list[Head]:
    """A head for each band of a measure; none if the map lacks the measure in this view."""
    source: Mapping[ScoreKey, float] = made.z if view == "z" else made.measured.values
    if view == "change":
        source = changes(made, earlier) if earlier else {}
    factor = 100 if measure == "relative_power" and view != "z" else 1
    bands: dict[str, dict[str, float]] = {}
    for key, value in source.items():
        if key.measure == measure:
            bands.setdefault(key.band, {}).update(
                {key.place: factor * value} if value == value else {}
            )
    marked = made.standing_out if view == "z" else set()
    unit = "z" if view == "z" else _UNITS.get(measure, "")
    if view == "change":
        unit = "%" if measure in AS_PERCENT else "points" if factor > 1 else unit
    everything = [value for values in bands.values() for value in values.values()]
    heads = []
    for band, values in bands.items():
        stand_out = {key.place for key in marked if key[:2] == (measure, band)}
        if measure == "asymmetry":
            # Each side shows by how much it exceeds the other.
            pairs = {pair: pair.split("-") for pair in values}
            stand_out = {site for pair in stand_out for site in pairs[pair]}
            values = {
                site: sign * values[pair]
                for pair, sites in pairs.items()
                for site, sign in zip(sites, (1, -1), strict=True)
            }
        title = "Alpha peak" if measure == "alpha_peak" else band_title(made, band, view == "z")
        scale = _scale(view, measure, list(values.values()), everything)
        least = {"z": 2.0, "raw": _STRONG_COHERENCE, "change": _CHANGED_COHERENCE}[view]
        heads.append(
            Head(title, band, unit, values, scale, stand_out, measure == "coherence", least)
        )
    return heads


def _scale(
    view: View, measure: str, own: Sequence[float], everything: Sequence[float]
) -> tuple[float, float]:
    """Fixed or generous limits, so that small differences do not get strong colours."""
    if view == "z":
        return -Z_LIMIT, Z_LIMIT
    if view == "change" or measure == "asymmetry":
        least = {"relative_power": 20.0, "coherence": 0.5}.get(measure, 1.0)
        limit = _rounded(max([least, *map(abs, everything)]))
        return (-100.0, 100.0) if measure in AS_PERCENT else (-limit, limit)
    fixed = {"alpha_peak": (7.0, 14.0), "coherence": (0.0, 1.0)}
    top = max(own, default=1.0)
    return fixed.get(measure) or (_rounded(min([top / 2, *own])), _rounded(top))


def _rounded(value: float) -> float:
    return float(f"{max(value, 1e-6):.2g}")


def head_field(head: Head) -> NDArray[np.uint8]:
    """The head's colours as an RGBA picture from -1 to 1, with its first row at the back."""
    places = head.places()
    values = np.array([head.values[site] for site in places])
    return scalp_field(tuple(places.values()), values, head.colours)
