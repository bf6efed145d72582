"""The trained decoder's weights: a linear discriminant that starts from physiology.

Imagining one hand lowers mu and beta power over the other hemisphere's hand area, and the two
hands give mirror images of each other. That is the prior on the difference between the hands.
A person's trials then pull it toward their own pattern, as far as their number warrants.
The prior holds no weights fitted to other people.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nfb_app.dsp.decoder.design import DecoderDesign
from nfb_app.eeg.sites import mirror_site, site_position
from nfb_app.eeg.stream import Array

# How far a person strays from the expected change: anywhere, and in addition at the hand area.
_SPREAD, _SPREAD_POWER, _SPREAD_PAIR = 0.0175, 0.0325, 0.015
_UNMIRRORED = 0.5  # the spread of patterns that are no mirror images, beside those that are
_HAND_AREA, _HAND_RADIUS = 0.4, 0.18  # C3 and C4, on the scale of `site_position`
_SHRINKAGE = 0.85  # of the noise covariance toward its diagonal, while features outnumber trials


@dataclass(frozen=True)
class ImageryTrial:
    side: int  # -1 left, 1 right
    weight: float  # 0 to 1; a short trial says less
    features: Array


def site_of(name: str) -> str:
    """'C3-A2' is a recording of C3."""
    return name.split("-")[0]


def hand_area(name: str) -> float | None:
    """1 at C4 and -1 at C3, falling to 0 away from them. None if the name is no site."""
    position = site_position(site_of(name))
    if position is None:
        return None
    x, y = position
    distance = math.hypot(abs(x) - _HAND_AREA, y)
    return float(np.sign(x)) * math.exp(-0.5 * (distance / _HAND_RADIUS) ** 2)


class Model:
    """The prior for one set of channels, and the weights that trials lead to."""

    def __init__(self, names: Sequence[str], design: DecoderDesign) -> None:
        self._trials_per_feature = design.trials_per_feature
        rows, columns = np.triu_indices(len(names))
        areas = [hand_area(name) for name in names]
        signed = np.array([area or 0.0 for area in areas])
        # A channel with no known site may lie over the hand area.
        near = np.array([1.0 if area is None else abs(area) for area in areas])
        power = rows == columns
        sided = np.where(power, signed[rows], 0.0)
        self.expected: Array = np.outer(design.expected, sided).ravel()
        extra = np.where(power, _SPREAD_POWER, _SPREAD_PAIR) * np.maximum(near[rows], near[columns])
        spread = np.tile(_SPREAD + extra, len(design.bands))
        self._twin, mirrored = _twins(names, len(design.bands))
        alike = (1 - _UNMIRRORED**2) / (1 + _UNMIRRORED**2)
        shape = np.eye(len(spread))
        shape[mirrored, self._twin[mirrored]] -= alike
        self._prior = shape * np.outer(spread, spread) / (1 + alike)

    def fit(self, trials: Sequence[ImageryTrial]) -> Array:
        """Weights that give right-hand imagery a positive sum. Needs a trial of each side."""
        x = np.array([trial.features for trial in trials])
        weight = np.array([trial.weight for trial in trials])
        right = np.array([trial.side > 0 for trial in trials])
        of_left, of_right = (np.average(x[s], 0, weight[s]) for s in (~right, right))
        scatter = (x - np.where(right[:, None], of_right, of_left)) * np.sqrt(weight)[:, None]
        noise = self._steady(scatter.T @ scatter / len(x), len(x))
        error = noise * (1 / weight[right].sum() + 1 / weight[~right].sum()) / 4
        surprise = (of_right - of_left) / 2 - self.expected
        pattern = self.expected + self._prior @ np.linalg.solve(self._prior + error, surprise)
        # What both hands do alike counts as noise, so that the point halfway between the hands
        # and the point of rest both give zero.
        common = (of_right + of_left) / 2
        return np.linalg.solve(noise + np.outer(common, common), pattern)

    def _steady(self, noise: Array, n_trials: int) -> Array:
        """Mixed with its mirror image and shrunk, both the less the more trials it rests on."""
        shrinkage = _SHRINKAGE
        if self._trials_per_feature:
            enough = self._trials_per_feature * len(noise)
            shrinkage = min(shrinkage, enough / (enough + n_trials))
        mirrored = shrinkage / _SHRINKAGE / 2
        noise = (1 - mirrored) * noise + mirrored * noise[np.ix_(self._twin, self._twin)]
        variance = np.diag(noise)
        target = np.diag((variance + variance.mean()) / 2 + 1e-9)
        return np.asarray((1 - shrinkage) * noise + shrinkage * target)


def _twins(names: Sequence[str], n_bands: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Each feature's mirror image (itself, lacking one), and the features that have one."""
    sites = [site_of(name) for name in names]
    twin_of = {
        i: sites.index(mirror_site(site))
        for i, site in enumerate(sites)
        if site_position(site) and sites.count(site) == sites.count(mirror_site(site)) == 1
    }
    pairs = [(i, j) for i in range(len(names)) for j in range(i, len(names))]
    index = {pair: k for k, pair in enumerate(pairs)}
    twins = np.full(len(pairs), -1)
    for (i, j), k in index.items():
        if i in twin_of and j in twin_of:
            twins[k] = index[min(twin_of[i], twin_of[j]), max(twin_of[i], twin_of[j])]
    has_twin = np.tile(twins >= 0, n_bands)
    twins = np.concatenate([twins + band * len(pairs) for band in range(n_bands)])
    return np.where(has_twin, twins, np.arange(len(twins))), np.flatnonzero(has_twin)
