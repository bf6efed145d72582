"""Band powers, ratios, asymmetry and coherence of a set of sites, from windows of 2 s.

Stored norms are only comparable with values that were worked out in this way. A change to what
this file computes therefore needs a new format of norm file, with this method kept for the old.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from nfb_app.dsp.qeeg.names import BANDS, HERTZ, MAIN_BANDS, RATIOS, WINDOW, ScoreKey, in_order
from nfb_app.eeg.sites import mirror_site, site_position
from nfb_app.eeg.stream import Array

Complex = NDArray[np.complex128]

_TINY = 1e-12


def make_normal(measure: str, values: Array) -> Array:
    """The scale on which a measure is roughly normally distributed, and is scored."""
    if measure == "relative_power":
        share = np.clip(values, _TINY, 1 - _TINY)
        return np.asarray(np.log(share / (1 - share)))
    if measure == "coherence":
        with np.errstate(invalid="ignore"):  # some C libraries flag the NaN of a missing site
            return np.asarray(np.arctanh(np.sqrt(np.clip(values, 0, 1 - _TINY))))
    if measure in ("absolute_power", "ratio", "spectrum"):
        return np.asarray(np.log(np.maximum(values, _TINY)))
    return values


class BandScores:
    """Works out every band's scores for these sites. `keys` names them, in their order."""

    def __init__(self, sites: Sequence[str], rate: float) -> None:
        self.size = size = round(WINDOW * rate)
        taper = np.hanning(size + 1)[:-1]
        self._taper = taper * np.sqrt(2 / (size * taper @ taper))
        self._step = rate / size
        self._lines = np.arange(int((HERTZ[-1] + 1) / self._step) + 1)
        self._bands = self._weights(BANDS.values())
        self._hertz = self._weights((hz - 0.5, hz + 0.5) for hz in HERTZ)
        at = {site: index for index, site in enumerate(sites)}
        pairs = list(combinations(in_order(sites), 2))
        lefts = [site for site in in_order(sites) if (site_position(site) or (0, 0))[0] < 0]
        mirrored = [(site, mirror_site(site)) for site in lefts if mirror_site(site) in at]
        self._pairs, self._mirrored = (
            np.array([[at[a], at[b]] for a, b in found], dtype=np.intp).reshape(-1, 2).T
            for found in (pairs, mirrored)
        )
        self._ratios = np.array([[list(BANDS).index(b) for b in r.split("/")] for r in RATIOS]).T
        grids = {
            "absolute_power": (BANDS, sites),
            "relative_power": (BANDS, sites),
            "ratio": (RATIOS, sites),
            "asymmetry": (BANDS, ["-".join(pair) for pair in mirrored]),
            "coherence": (BANDS, ["-".join(pair) for pair in pairs]),
        }
        self.keys = [
            ScoreKey(measure, band, place)
            for measure, (bands, places) in grids.items()
            for band in bands
            for place in places
        ]

    def spectra(self, windows: Array) -> Complex:
        """Turns (..., sites, samples) into (..., sites, lines), whose squares are in µV²."""
        centred = windows - windows.mean(axis=-1, keepdims=True)
        return np.fft.rfft(centred * self._taper)[..., : len(self._lines)]

    def cross(self, spectra: Complex) -> Complex:
        """Each band's cross-spectral matrix: (..., bands, sites, sites)."""
        lines = spectra[..., None, :, :]
        return np.asarray((lines * self._bands[:, None, :]) @ lines.conj().swapaxes(-1, -2))

    def by_hertz(self, spectra: Complex) -> Array:
        """The power within half a hertz of each of HERTZ: (..., hertz, sites)."""
        return np.asarray(self._hertz @ (np.abs(spectra) ** 2).swapaxes(-1, -2))

    def values(self, cross: Complex, normal: bool = False) -> Array:
        """Gives scores (..., keys) in their own units, or with `normal` on the scored scale."""
        power = np.maximum(np.diagonal(cross, axis1=-2, axis2=-1).real, _TINY)
        (a, b), (left, right), (over, under) = self._pairs, self._mirrored, self._ratios
        parts = {
            "absolute_power": power,
            "relative_power": power / power[..., : len(MAIN_BANDS), :].sum(-2, keepdims=True),
            "ratio": power[..., over, :] / power[..., under, :],
            "asymmetry": np.log(power[..., left] / power[..., right]),
            "coherence": np.abs(cross[..., a, b]) ** 2 / (power[..., a] * power[..., b]),
        }
        scaled = [make_normal(name, part) if normal else part for name, part in parts.items()]
        return np.concatenate([part.reshape(*part.shape[:-2], -1) for part in scaled], axis=-1)

    def _weights(self, bands: Iterable[tuple[float, float]]) -> Array:
        """A spectral line at an edge counts by the part of it that is inside the band."""
        edges = np.array(list(bands)) / self._step
        upper = np.minimum(self._lines + 0.5, edges[:, 1:])
        return np.asarray(np.maximum(0, upper - np.maximum(self._lines - 0.5, edges[:, :1])))
