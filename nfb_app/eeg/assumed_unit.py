"""Whether values whose source states no unit may be taken for microvolts, as most are."""

from collections.abc import Sequence

import numpy as np

from nfb_app.eeg.channels import Channel
from nfb_app.eeg.errors import listed
from nfb_app.eeg.stream import Array

EEG_UV = (1.0, 100.0)  # the SD of 2-40 Hz


def no_microvolts(channels: Sequence[Channel], block: Array, rate: float) -> str:
    """Why the EEG in these raw samples is not plainly in the µV that were assumed, or else ''."""
    x = block[:, [c.unit_assumed and c.type == "eeg" and not c.bad for c in channels]]
    x = x[(np.abs(x) < 1e30).all(axis=1)]
    size = round(rate)
    if len(x) < size or not (x := x[:, np.ptp(x, axis=0) > 0]).size:
        return ""
    if (x == x.round()).all():
        return "The source states no unit, and its whole numbers may be an amplifier's counts."
    seconds = x[: len(x) // size * size].reshape(-1, size, x.shape[1])
    lines = np.fft.rfft(seconds * np.hanning(size + 1)[:-1, None], axis=1)[:, 2:41]
    sds = np.median(np.sqrt(16 / 3 * (np.abs(lines) ** 2).sum(axis=1)), axis=0) / size
    if sds.min() > EEG_UV[1]:  # the other inputs may have no electrode
        return "The source states no unit, and its values are too large for EEG in microvolts."
    return ""


def unit_assumption(channels: Sequence[Channel]) -> list[str]:
    """The sentence that goes with every use of such values, if there are any."""
    names = listed([channel.name for channel in channels if channel.unit_assumed])
    return [f"No unit was stated for {names}, so microvolts are assumed."] * bool(names)
