"""Microstates: the few scalp maps that the EEG dwells in, whatever their polarity."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from nfb_app.eeg.sites import site_position
from nfb_app.eeg.stream import Array

_MOST_PEAKS = 3000
_STARTS = 30


def unit_maps(maps: Array) -> Array:
    """Each row against the common average, and of length 1."""
    centred = maps - maps.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.linalg.norm(centred, axis=1, keepdims=True))


def label(samples: Array, maps: Array) -> NDArray[np.intp]:
    """Gives for each row of `samples` the unit map that it correlates with most."""
    return np.asarray(np.abs(samples @ maps.T).argmax(axis=1))


def field_peaks(samples: Array) -> Array:
    """The rows at which the global field power peaks, against the common average.

    Rows with NaN, and their neighbours, are no peaks.
    """
    power = samples.std(axis=1)
    peaks = samples[1:-1][(power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])]
    peaks = peaks[:: 1 + len(peaks) // _MOST_PEAKS]
    return np.asarray(peaks - peaks.mean(axis=1, keepdims=True))


def fit_maps(peaks: Array, count: int = 4) -> tuple[Array, float]:
    """Unit maps by modified k-means, and the share of the peaks' variance that they explain."""
    # The starts are spread evenly and not drawn, so that a replay finds the same maps.
    starts = np.linspace(0, len(peaks) - 1, _STARTS * count).astype(int).reshape(count, _STARTS)
    fits = [_cluster(peaks, unit_maps(peaks[rows])) for rows in starts.T]
    return max(fits, key=lambda fit: round(fit[1], 9))


def _cluster(peaks: Array, maps: Array) -> tuple[Array, float]:
    explained = 0.0
    for _ in range(100):
        activation = peaks @ maps.T
        nearest = np.abs(activation).argmax(axis=1)
        activation *= nearest[:, None] == np.arange(len(maps))
        before, explained = explained, float((activation**2).sum())
        if explained - before < 1e-6 * explained:
            break
        # One step toward each cluster's first principal component. An empty one keeps its map.
        maps = unit_maps(activation.T @ peaks + 1e-9 * maps)
    return maps, explained / float((peaks**2).sum())


def usual_maps(sites: Sequence[str]) -> Array:
    """Sketches of the four usual classes at these sites of the 10-10 system.

    A runs from the left back to the right front, B from the right back to the left front, and C
    from the back to the front. D has its extreme a little in front of the vertex.
    """
    x, y = np.array([site_position(site) for site in sites]).T
    central = np.exp(-(x**2 + (y - 0.2) ** 2) / (2 * 0.55**2))
    return unit_maps(np.array([y + x, y - x, y, central]))


def name_maps(maps: Array, sites: Sequence[str]) -> tuple[Array, Array]:
    """Four maps in the order A to D, and the correlation of each with its class's sketch."""
    likeness = usual_maps(sites) @ maps.T
    classes, order = linear_sum_assignment(-(likeness**2))
    chosen = likeness[classes, order]
    return maps[order] * np.where(chosen < 0, -1, 1)[:, None], np.abs(chosen)
