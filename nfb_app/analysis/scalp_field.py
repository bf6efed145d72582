"""Spreads values at electrodes over the head, for the scalp maps of reports and brain maps."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from nfb_app.eeg.stream import Array

Places = tuple[tuple[float, float], ...]
FEWEST_TO_INTERPOLATE = 8  # fewer sites are drawn as discs
_PIXELS, _REACH = 160, 0.45  # no colour is drawn farther than this from an electrode


def scalp_field(
    places: Places, values: Array, colours: Callable[[Array], NDArray[np.uint8]]
) -> NDArray[np.uint8]:
    """Paints the head as an RGBA picture from -1 to 1, with its first row at the back."""
    weights, opacity = _spread(places)
    image = colours((weights @ values).clip(values.min(), values.max()))
    image[:, 3] = opacity
    return image.reshape(_PIXELS, _PIXELS, 4)


@lru_cache(maxsize=8)
def _spread(places: Places) -> tuple[Array, Array]:
    """Gives each pixel's weights on the sites, and its opacity."""
    edge, each = np.linspace(-1, 1, _PIXELS), np.eye(len(places))
    pixels = np.stack(np.meshgrid(edge, edge), axis=-1).reshape(-1, 2)
    distances = cdist(pixels, places)
    weights, reach = each[distances.argmin(axis=1)], 0.2
    if len(places) >= FEWEST_TO_INTERPOLATE:
        # A linear kernel makes no peaks of its own. The smoothing lets two channels share a site.
        spread = RBFInterpolator(places, each, kernel="linear", smoothing=1e-9)
        weights, reach = spread(pixels), _REACH
    inside = np.clip((1 - np.linalg.norm(pixels, axis=1)) * _PIXELS / 2 + 0.5, 0, 1)
    return weights, 255 * inside * np.clip((reach - distances.min(axis=1)) / 0.04, 0, 1)
