"""The trained decoder as plain JSON data, for keeping between visits.

It holds the trials rather than the weights, so that a later visit can go on learning.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from nfb_app.dsp.decoder.design import COARSE, FINE, Bands, DecoderDesign
from nfb_app.dsp.decoder.model import ImageryTrial
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array

_DESIGNS = {design.version: design for design in (COARSE, FINE)}


class DamagedState(InputError):
    """A stored decoder cannot be read."""


def write_state(
    design: DecoderDesign, names: list[str], means: Array | None, trials: Iterable[ImageryTrial]
) -> dict[str, Any]:
    return {
        "version": design.version,
        "channels": list(names),
        "means": None if means is None else means.tolist(),
        "trials": [[trial.side, trial.weight, trial.features.tolist()] for trial in trials],
    }


def read_state(
    state: Mapping[str, Any], design: DecoderDesign, names: list[str]
) -> tuple[Array | None, list[ImageryTrial]]:
    """The running means and the trials, for these channels.

    With an electrode more or less, or with other bands, the trials still serve. Of another cap,
    nothing does.
    """
    if isinstance(version := state.get("version"), int) and version > max(_DESIGNS):
        raise InputError("This participant's decoder was stored by a newer nfb-app. Update it.")
    try:
        bands = _DESIGNS[state["version"]].bands
        stored, means, trials = _parse(state, len(bands))
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise DamagedState("The participant's stored decoder is damaged.") from error
    if bands != design.bands:
        means, trials = None, _in_bands(trials, bands, design.bands)
    if stored == names:
        return means, trials
    if 2 * len(set(stored) & set(names)) <= len(names):
        return None, []
    was = {key: place for place, key in enumerate(_keys(stored, design.bands))}
    places = [was.get(key, -1) for key in _keys(names, design.bands)]
    # Features are centred, so 0 stands for one that was not measured.
    return None, [
        ImageryTrial(t.side, t.weight, np.append(t.features, 0.0)[places]) for t in trials
    ]


def _in_bands(trials: list[ImageryTrial], stored: Bands, wanted: Bands) -> list[ImageryTrial]:
    """Each wanted band takes the mean of the stored bands, weighted by how far they overlap it."""
    old, new = np.array(stored), np.array(wanted)[:, None]
    overlap = (np.minimum(old, new)[..., 1] - np.maximum(old, new)[..., 0]).clip(0)
    shares = overlap / overlap.sum(axis=1, keepdims=True)
    return [
        ImageryTrial(
            t.side, t.weight, (shares @ t.features.reshape(len(stored), -1)).ravel().round(4)
        )
        for t in trials
    ]


def _parse(
    state: Mapping[str, Any], n_bands: int
) -> tuple[list[str], Array | None, list[ImageryTrial]]:
    names = [str(name) for name in state["channels"]]
    size = n_bands * len(names) * (len(names) + 1) // 2
    trials = [
        ImageryTrial(side, float(w), _numbers(x, size, 1e3)) for side, w, x in state["trials"]
    ]
    if not all(trial.side in (-1, 1) and 0 < trial.weight <= 1 for trial in trials):
        raise ValueError("a value is out of range")
    if state["means"] is None:
        return names, None, trials
    return names, _numbers(state["means"], size + n_bands * len(names) ** 2, 1e20), trials


def _numbers(values: Any, size: int, largest: float) -> Array:
    array = np.array(values, dtype=np.float64)
    if array.shape != (size,) or not (np.abs(array) < largest).all():
        raise ValueError(f"expected {size} numbers")
    return array


def _keys(names: list[str], bands: Bands) -> list[tuple[int, frozenset[str]]]:
    """What each feature is of: a band, and one channel or two."""
    pairs = [frozenset((a, b)) for i, a in enumerate(names) for b in names[i:]]
    return [(band, pair) for band in range(len(bands)) for pair in pairs]
