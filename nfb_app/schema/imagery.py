"""The part of a protocol that sets up left-right imagery: the decoder and its games."""

from typing import Literal

from nfb_app.schema.base import Part
from nfb_app.schema.signals import Sites


class Decoder(Part):
    """Tells imagery of the left hand from that of the right."""

    sites: Sites = ("F3", "F4", "T7", "C3", "Cz", "C4", "T8", "Pz")
    """The electrodes; those that are present are used."""


class ImageryTask(Part):
    """A game that is steered by imagery."""

    kind: Literal["imagery"]
    """Selects this kind."""
    game: Literal["cue", "open", "reach", "choose", "path", "memory"]
    """Which game."""

    @property
    def screen(self) -> Literal["cue", "open", "reach", "choose", "path", "memory"]:
        return self.game
