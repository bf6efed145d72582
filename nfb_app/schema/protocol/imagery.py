"""The part of a protocol that sets up left-right imagery: the decoder and its games."""

from typing import Literal

from pydantic import field_validator

from nfb_app.eeg.channels import normalise_name
from nfb_app.schema.base import Part
from nfb_app.schema.formula import FormulaText
from nfb_app.schema.protocol.signals import Sites
from nfb_app.schema.quantities import Duration, Length

Game = Literal["cue", "open", "reach", "choose", "path", "memory"]

SHORTEST_STEERING = 2.0  # seconds
_MOST_SITES = 24


class Decoder(Part):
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


class ImageryTask(Part):
    """A game that is steered by imagery. Steering gets what the other stages leave of a trial."""

    kind: Literal["imagery"]
    """Selects this kind."""
    game: Game
    """Which game. `cue` is the calibration's arrow, which fills its step and gives no feedback."""
    memorise: Length = 3.0
    """In `memory`: how long each of the two pairs is shown."""
    show: Duration = 3.0
    """How long the targets are shown before steering starts."""
    result: Length = 2.0
    """How long the outcome is shown."""
    speed: FormulaText = "0.385 - 0.025 * level"
    """How far the cursor moves in a second, per SD of the control signal. An edge is 1 away."""
    target_size: FormulaText = "0.48 - 0.03 * level"
    """A target reaches this far in from its edge; in `path`, the gap does. 0.05 to 0.95."""
    obstacles: FormulaText = "3"
    """In `path`: how many there are in a trial, at most one every 3 s."""

    @property
    def screen(self) -> Game:
        return self.game

    @property
    def lead_in(self) -> float:
        """Seconds of a trial before steering starts."""
        if self.game == "cue":
            return 0.0
        return self.show + (2 * self.memorise if self.game == "memory" else 0.0)

    @property
    def lead_out(self) -> float:
        """Seconds of a trial after steering has ended."""
        return 0.0 if self.game == "cue" else self.result
