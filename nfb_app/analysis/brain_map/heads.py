"""What one head of a map shows. The page and the console draw the same heads."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from matplotlib import colormaps
from numpy.typing import ArrayLike, NDArray

from nfb_app.analysis.brain_map.comparing import AS_PERCENT, changes
from nfb_app.analysis.brain_map.mapping import BrainMap
from nfb_app.analysis.brain_map.summary import band_title
from nfb_app.dsp.qeeg.names import Key
from nfb_app.eeg.sites import site_position
from nfb_app.eeg.stream import Array

View = Literal["z", "raw", "change"]

Z_LIMIT = 4.0
_PIXELS, _REACH = 160, 0.45  # no colour is drawn farther than this from an electrode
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
        """As RGBA."""
        low, high = self.scale
        share = (np.asarray(values, dtype=np.float64) - low) / (high - low)
        return np.asarray(colormaps[self.palette](share.clip(0, 1), bytes=True))


def heads_of(made: BrainMap, earlier: BrainMap | None, view: View, measure: str) -> list[Head]:
    """A head for each band of a measure; none if the map lacks the measure in this view."""
    source: Mapping[Key, float] = made.z if view == "z" else made.measured.values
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
    weights, opacity = _spread(tuple(places.values()))
    values = np.array([head.values[site] for site in places])
    image = head.colours((weights @ values).clip(values.min(), values.max()))
    image[:, 3] = opacity
    return image.reshape(_PIXELS, _PIXELS, 4)


@lru_cache(maxsize=8)
def _spread(places: tuple[tuple[float, float], ...]) -> tuple[Array, Any]:
    """Each pixel's weights on the sites, and its opacity. Few sites are drawn as discs."""
    points, edge = np.array(places), np.linspace(-1, 1, _PIXELS)
    pixels = np.stack(np.meshgrid(edge, edge), axis=-1).reshape(-1, 2)
    distances = np.linalg.norm(pixels[:, None] - points, axis=2)
    weights, reach = np.eye(len(points))[distances.argmin(axis=1)], 0.2
    if len(points) >= 8:
        # A linear kernel makes no peaks of its own between the electrodes.
        system = np.ones((len(points) + 1,) * 2)
        system[:-1, :-1], system[-1, -1] = np.linalg.norm(points[:, None] - points, axis=2), 0
        padded = np.column_stack([distances, np.ones(len(pixels))])
        weights, reach = (padded @ np.linalg.pinv(system))[:, :-1], _REACH
    inside = np.clip((1 - np.linalg.norm(pixels, axis=1)) * _PIXELS / 2 + 0.5, 0, 1)
    return weights, 255 * inside * np.clip((reach - distances.min(axis=1)) / 0.04, 0, 1)
