"""The description of a stream of samples, live or stored."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from nfb_app.eeg.channels import Channel

# Blocks of samples are always (samples, channels).
Array = NDArray[np.float64]


@dataclass(frozen=True)
class StreamInfo:
    """The description of a stream of samples, live or stored.

    Attributes
    ----------
    rate : float
        The sampling rate, in Hz.
    channels : tuple of Channel
        One for each column of the samples, as `make_channels` gives them.
    device : str, default ""
        The amplifier, in words for people.
    highpass : float, optional
        The corner in Hz of a filter that the samples have already passed, or 0 for none.
    lowpass : float, optional
        The corner in Hz of a low-pass filter that they have passed.
    notes : tuple of str
        What the operator should know. The preflight shows it.
    """

    rate: float
    channels: tuple[Channel, ...]
    device: str = ""  # in words, for people
    simulated: bool = False
    # float32 only where it holds the source's values exactly; it halves the recording's size.
    precision: Literal["float32", "float64"] = "float64"
    n_samples: int | None = None  # known in advance only for files
    details: Mapping[str, str] = field(default_factory=dict)  # serial, firmware, settings
    notes: tuple[str, ...] = ()  # what the operator should know, shown in the preflight
    # Hz, of the filter that the samples have already passed. 0 is DC-coupled; None is not stated.
    highpass: float | None = None
    lowpass: float | None = None  # likewise, where it is stated

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.channels]
