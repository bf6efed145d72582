"""The part of a protocol that sets up left-right imagery: the decoder."""

from typing import Literal

from pydantic import field_validator

from nfb_app.eeg.labels import normalise_name
from nfb_app.schema.base import Part
from nfb_app.schema.protocol.signals import Sites

SHORTEST_STEERING = 2.0  # seconds
_MOST_SITES = 24


class DecoderSettings(Part):
    """Tells imagery of the left hand from that of the right."""

    kind: Literal["trained", "study"] = "trained"
    """`trained` learns each participant's pattern from a cued calibration and from the games.
    `study` is Laplacian power at C3 and C4, at 12, 18 and 21 Hz, and needs no calibration."""
    sites: Sites = ("F3", "F4", "T7", "C3", "Cz", "C4", "T8", "Pz")
    """The electrodes; those that are present are used."""
    recalibrate: bool = False
    """Set the participant's stored decoder aside, and replace it with a new calibration."""
    adapt: bool = True
    """Let the trained decoder learn from the games, between blocks."""

    @field_validator("sites")
    @classmethod
    def _usable_sites(cls, sites: tuple[str, ...]) -> tuple[str, ...]:
        different = {normalise_name(site) for site in sites}
        if not 2 <= len(different) == len(sites) <= _MOST_SITES:
            raise ValueError(f"the decoder takes 2 to {_MOST_SITES} electrodes, each once.")
        return sites

    @property
    def delay(self) -> float:
        """Seconds to the middle of the response: band filters, one slice, and smoothing."""
        return 0.5

    def is_calibrated(self, stored: bool) -> bool:
        """Whether a session can do without a calibration."""
        return self.kind == "study" or (stored and not self.recalibrate)
