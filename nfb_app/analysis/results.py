"""What the analysis of one recording gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nfb_app.analysis.presets import Preset
from nfb_app.eeg.stream import Array

# Every spectrum is given at these frequencies, so that those of any two recordings stack.
FREQUENCIES: Array = np.arange(60 * 16 + 1) / 16
# Above the rhythms that are trained, where muscle and what the filter left of the mains prevail.
FAST_BANDS = ((26.0, 35.0), (35.0, 47.0), (47.0, 63.0), (63.0, 95.0), (95.0, 128.0))
RELATIVE_BANDS = ("delta", "theta", "alpha", "beta")


@dataclass(frozen=True)
class ChannelResult:
    """NaN marks what the samples leave undefined."""

    values: dict[str, float]  # keys of presets.MEASURES; with a baseline, "log2_erds" too
    # "spectrum" (Welch) and "burg_spectrum", in µV²/Hz at FREQUENCIES; and where the preset takes
    # them, "multiscale_entropy" and "weighted_multiscale_entropy" by scale, from 1.
    curves: dict[str, Array]
    seconds: float  # that were measured
    epochs: int  # that were checked for artifacts
    rejected: int
    problem: str  # in a few words, why samples or measures are missing; empty if none are
    scalp: bool = True  # whether means over the scalp may use it: no ear, and not marked bad
    pin: bool = False  # its name numbers a pin of a cap, so it has no place on a map
    fast_power: tuple[float, ...] = ()  # µV² in FAST_BANDS, of the samples as they were measured
    # By the judgement of contact: the share of the time with no EEG; and as recorded, in the rest
    # of the time, the RMS of the mains and of 30-90 Hz without it.
    no_eeg: float = 0.0
    hum_uv: float = 0.0
    muscle_uv: float = 0.0


@dataclass(frozen=True)
class Analysis:
    preset: Preset
    rate: float  # at which the measures were taken
    start: float
    stop: float
    channels: dict[str, ChannelResult]
    blinks: int | None  # removed; None if that was not tried
    notes: tuple[str, ...]  # show these with the numbers
    simulated: bool
    reference: str = ""  # of the measured channels; '' if unknown
    reference_is_stated: bool = True  # or else read from the EEG

    @property
    def epochs(self) -> int:
        """Counted over all channels, as `rejected` is."""
        return sum(channel.epochs for channel in self.channels.values())

    @property
    def rejected(self) -> int:
        return sum(channel.rejected for channel in self.channels.values())

    def values(self, measure: str, names: Sequence[str] | None = None) -> Array:
        """One measure of these channels, or of all; NaN for a channel that is absent."""
        found = [self.channels.get(name) for name in (self.channels if names is None else names)]
        return np.array([one.values.get(measure, math.nan) if one else math.nan for one in found])

    def as_json(self, curves: bool = False) -> dict[str, Any]:
        """Gives the results as JSON data, and with `curves` the spectra too."""
        return {
            "preset": self.preset.name,
            "filtered": self.preset.cleaning is not None,
            "rate": self.rate,
            "start": self.start,
            "stop": self.stop,
            "simulated": self.simulated,
            "epochs": self.epochs,
            "rejected_epochs": self.rejected,
            "blinks_removed": self.blinks,
            "notes": list(self.notes),
            **({"frequencies": FREQUENCIES.tolist()} if curves else {}),
            "channels": {name: _as_json(one, curves) for name, one in self.channels.items()},
        }


def _as_json(channel: ChannelResult, spectra: bool) -> dict[str, Any]:
    entry: dict[str, Any] = dict(channel.values)
    entry = {"relative_power": {band: entry.pop(band) for band in RELATIVE_BANDS}, **entry}
    for name, curve in channel.curves.items():
        if name in channel.values:
            entry[f"{name}_by_scale"] = curve.tolist()
        elif spectra:
            entry[name] = curve.tolist()
    return entry | {
        "seconds": channel.seconds,
        "epochs": channel.epochs,
        "rejected_epochs": channel.rejected,
        "problem": channel.problem,
    }
