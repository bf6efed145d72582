"""eLORETA weights that turn the 19 sites of the 10-20 system into a brain region's signal.

The head is four concentric spheres fitted to the standard electrode positions, which MNE ships, so
nothing is downloaded. Positions are MNI coordinates in millimetres.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from nfb_app.eeg.stream import Array

SITES = (
    "Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz",
    "C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2",
)  # fmt: skip
Position = tuple[float, float, float]
GRID_MM = 10.0
_LOWEST_MM = -40.0  # below this the sphere holds neck and face
_REGULARISATION = 1 / 9  # MNE's usual value, for a signal-to-noise ratio of 3


@dataclass(frozen=True)
class HeadModel:
    centre: Array  # of the spheres
    points: Array  # (points, 3)
    gain: Array  # (sites, points, 3): what a dipole along x, y or z gives at the electrodes
    inverse: Array  # (points, 3, sites)


def region_weights(position: Position, orientation: str = "radial") -> dict[str, float]:
    """Gives the electrodes' weights for a region. They sum to 0, so no reference matters.

    The squared weights of `x`, `y` and `z` together sum to 1. The signal is so in microvolts, and
    the three powers can be added. Raises ValueError for a position outside the brain.
    """
    head = head_model()
    near = np.linalg.norm(head.points - position, axis=1) <= GRID_MM
    if not near.any():
        raise ValueError(
            f"{list(position)} lies outside the brain. Give MNI coordinates in millimetres, "
            "such as [-40, -20, 55]."
        )
    weights = head.inverse[near].mean(axis=0)
    weights /= np.linalg.norm(weights)
    if orientation == "radial":
        outward = np.array(position) - head.centre
        chosen = outward / np.linalg.norm(outward) @ weights
    else:
        chosen = weights["xyz".index(orientation)]
    return {site: round(float(weight), 8) for site, weight in zip(SITES, chosen, strict=True)}


@cache
def head_model() -> HeadModel:
    import mne  # slow to import, and a stored session already has its weights

    standard = mne.channels.make_standard_montage("colin27_1020").get_positions()["ch_pos"]
    places = np.array([standard[site] for site in SITES])
    solution = np.linalg.lstsq(np.c_[2 * places, np.ones(len(SITES))], (places**2).sum(axis=1))[0]
    centre = solution[:3]
    radius = float(np.sqrt(solution[3] + centre @ centre))
    axis = np.arange(-120, 121, GRID_MM) / 1000
    points = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    inside = np.linalg.norm(points - centre, axis=1) < 0.85 * radius
    points = points[inside & (points[:, 2] >= _LOWEST_MM / 1000)]
    with mne.use_log_level("error"):
        info = mne.create_info(list(SITES), 100.0, "eeg")
        montage = dict(zip(SITES, places, strict=True))
        info.set_montage(mne.channels.make_dig_montage(montage, coord_frame="head"))
        # The inverse of one unit at each electrode in turn is the matrix of weights.
        units = mne.EvokedArray(np.eye(len(SITES)), info, nave=1)
        units.set_eeg_reference(projection=True)
        upward = np.tile([0.0, 0.0, 1.0], (len(points), 1))
        sources = mne.setup_volume_source_space(pos={"rr": points, "nn": upward})
        sphere = mne.make_sphere_model(tuple(centre), radius)
        forward = mne.make_forward_solution(units.info, None, sources, sphere, meg=False)
        operator = mne.minimum_norm.make_inverse_operator(
            units.info, forward, mne.make_ad_hoc_cov(units.info), loose=1.0, depth=None
        )
        inverse = mne.minimum_norm.apply_inverse(
            units, operator, _REGULARISATION, "eLORETA", pick_ori="vector"
        )
    gain = forward["sol"]["data"].reshape(len(SITES), -1, 3)
    return HeadModel(1000 * centre, 1000 * forward["source_rr"], gain, inverse.data)
