"""Where the simulated participant's electrodes sit, and how a source spreads to them."""

import math
from collections.abc import Sequence

import numpy as np

from nfb_app.eeg.channels import Channel, find_channel
from nfb_app.eeg.sites import EARS, site_position
from nfb_app.eeg.stream import Array

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_EYES = (0.0, 1.0)


class SimulatedHead:
    """Each pattern is one weight a channel."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        self.channels = channels
        self.places = np.array([_place(c, i, len(channels)) for i, c in enumerate(channels)])
        self.eeg, self.eog, self.emg = (
            np.array([c.type == kind for c in channels]) for kind in ("eeg", "eog", "emg")
        )
        ears = np.array([c.name in EARS for c in channels])
        self.brain: Array = np.where(ears, 0.3, self.eeg + 0.6 * self.eog)

    def around(self, place: tuple[float, float], width: float) -> Array:
        distance = np.linalg.norm(self.places - place, axis=1)
        pattern: Array = self.brain * np.exp(-0.5 * (distance / width) ** 2)
        return pattern

    def near(self, sites: Sequence[str]) -> Array:
        """1 at the sites, and less at their neighbours."""
        pattern = np.zeros(len(self.channels))
        for site in sites:
            column = find_channel(self.channels, site)
            place = site_position(site) if column is None else tuple(self.places[column])
            if place is not None:
                pattern = np.maximum(pattern, self.around(place, 0.17))
        return pattern

    def blink(self) -> Array:
        """1 at the EOG, about 0.4 at the forehead and 0.07 at the vertex."""
        distance = np.linalg.norm(self.places - _EYES, axis=1)
        return np.where(self.eog, 1.0, 0.9 * self.brain * np.exp(-distance / 0.38))

    def jaw(self) -> Array:
        return 0.6 * self.brain + self.around((-0.9, 0.2), 0.5) + self.around((0.9, 0.2), 0.5)

    def background(self) -> Array:
        """Turns independent noises into ones that neighbouring electrodes share."""
        distance = np.linalg.norm(self.places[:, None] - self.places, axis=2)
        shared = 0.9 * np.exp(-0.5 * (distance / 0.55) ** 2) + 0.1 * np.eye(len(distance))
        mixing: Array = np.linalg.cholesky(shared).T * self.brain
        return mixing


def _place(channel: Channel, index: int, count: int) -> tuple[float, float]:
    if channel.type == "eog":
        return _EYES
    # Channels with no site cover the scalp evenly.
    radius, angle = 0.75 * math.sqrt((index * 37 % count + 0.5) / count), index * _GOLDEN_ANGLE
    site = channel.name.partition("-")[0]
    return site_position(site) or (radius * math.cos(angle), radius * math.sin(angle))
