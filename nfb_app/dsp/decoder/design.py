"""The trained decoder's constants, in a coarse and a fine design."""

from dataclasses import dataclass

Bands = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class DecoderDesign:
    version: int  # stored with a participant's decoder, since it says what the features mean
    bands: Bands
    # The expected change in each band's log power over the hand area. Upper mu is the most
    # specific to one hand.
    expected: tuple[float, ...]
    kept_trials: int
    # With this many trials for each feature, the noise that was measured counts as much as the
    # noise that is assumed. None keeps their shares fixed, however many trials there are.
    trials_per_feature: float | None


COARSE = DecoderDesign(1, ((8, 11), (11, 15), (15, 30)), (0.02, 0.05, 0.025), 200, None)
FINE = DecoderDesign(
    2, ((8, 10), (10, 12), (12, 15), (15, 22), (22, 30)), (0.015, 0.04, 0.04, 0.02, 0.02), 400, 4.0
)

_MOST_FINE_CHANNELS = 4


def design_for(n_channels: int) -> DecoderDesign:
    """Features grow with the square of the channels. With many channels, a calibration has too few
    trials for the fine bands, and they do worse than the coarse ones."""
    return FINE if n_channels <= _MOST_FINE_CHANNELS else COARSE
