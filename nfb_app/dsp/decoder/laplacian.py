"""The study's control signal, which needs no calibration: Laplacian power at C3 and C4."""

from collections.abc import Sequence

import numpy as np

from nfb_app.dsp.decoder.model import site_of
from nfb_app.eeg.sites import mirror_site
from nfb_app.eeg.stream import Array

BANDS = tuple((centre - 1.5, centre + 1.5) for centre in (12.0, 18.0, 21.0))
# On each band's C3 power, correlation and C4 power: the right hand lowers the power at C3.
# The mu band counts as much as the two beta bands together.
WEIGHTS = np.kron([1.0, 0.5, 0.5], [-1.0, 0.0, 1.0])
# C3's neighbours to the front, side, middle and back: the first that is present of each.
_NEIGHBOURS = (("F3", "FC3"), ("T7", "C5"), ("Cz", "C1"), ("P3", "CP3", "Pz"))


def laplacian(names: Sequence[str]) -> Array | None:
    """Gives weights (channels, 2) for C3 and C4, each less its neighbours; None without them.

    A neighbour counts only if its mirror image is there too, so that the sides stay alike.
    """
    sites = [site_of(name) for name in names]

    def on_both_sides(site: str) -> bool:
        return site in sites and mirror_site(site) in sites

    if not on_both_sides("C3"):
        return None
    found = [next(filter(on_both_sides, options), None) for options in _NEIGHBOURS]
    around = [site for site in found if site]
    mixing = np.zeros((len(sites), 2))
    for site, weight in [("C3", 1.0), *((site, -1 / len(around)) for site in around)]:
        mixing[sites.index(site), 0] = mixing[sites.index(mirror_site(site)), 1] = weight
    return mixing
