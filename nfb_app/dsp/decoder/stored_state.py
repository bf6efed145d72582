"""The trained decoder as plain JSON data, for keeping between visits.

It holds the trials rather than the weights, so that a later visit can go on learning.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from nfb_app.dsp.decoder.model import BANDS, Trial
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array

VERSION = 1


class DamagedState(InputError):
    """A stored decoder cannot be read."""


def write_state(names: list[str], means: Array | None, trials: Iterable[Trial]) -> dict[str, Any]:
    return {
        "version": VERSION,
        "channels": list(names),
        "means": None if means is None else means.tolist(),
        "trials": [[trial.side, trial.weight, trial.features.tolist()] for trial in trials],
    }


def read_state(state: Mapping[str, Any], names: list[str]) -> tuple[Array | None, list[Trial]]:
    """The running means and the trials, for these channels.

    With an electrode more or less the trials still serve. Of another cap, nothing does.
    """
    if isinstance(version := state.get("version"), int) and version > VERSION:
        raise InputError("This participant's decoder was stored by a newer nfb-app. Update it.")
    try:
        stored, means, trials = _parse(state)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise DamagedState("The participant's stored decoder is damaged.") from error
    if stored == names:
        return means, trials
    if 2 * len(set(stored) & set(names)) <= len(names):
        return None, []
    was = {key: place for place, key in enumerate(_keys(stored))}
    places = [was.get(key, -1) for key in _keys(names)]
    # Features are centred, so 0 stands for one that was not measured.
    return None, [Trial(t.side, t.weight, np.append(t.features, 0.0)[places]) for t in trials]


def _parse(state: Mapping[str, Any]) -> tuple[list[str], Array | None, list[Trial]]:
    names = [str(name) for name in state["channels"]]
    size = len(BANDS) * len(names) * (len(names) + 1) // 2
    trials = [Trial(side, float(w), _numbers(x, size, 1e3)) for side, w, x in state["trials"]]
    if state["version"] != VERSION or not all(
        trial.side in (-1, 1) and 0 < trial.weight <= 1 for trial in trials
    ):
        raise ValueError("a value is out of range")
    if state["means"] is None:
        return names, None, trials
    return names, _numbers(state["means"], size + len(BANDS) * len(names) ** 2, 1e20), trials


def _numbers(values: Any, size: int, largest: float) -> Array:
    array = np.array(values, dtype=np.float64)
    if array.shape != (size,) or not (np.abs(array) < largest).all():
        raise ValueError(f"expected {size} numbers")
    return array


def _keys(names: list[str]) -> list[tuple[int, frozenset[str]]]:
    """What each feature is of: a band, and one channel or two."""
    pairs = [frozenset((a, b)) for i, a in enumerate(names) for b in names[i:]]
    return [(band, pair) for band in range(len(BANDS)) for pair in pairs]
