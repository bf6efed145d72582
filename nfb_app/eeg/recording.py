"""Stored EEG, read in pieces so that memory does not grow with its length."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from nfb_app.eeg.channels import Channel, find_channel
from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.stream import Array, StreamInfo

_VALUES_PER_BLOCK = 1 << 20


@dataclass(frozen=True)
class Annotation:
    """Onsets count recorded samples only (sample / rate): a gap takes no time."""

    onset: float
    duration: float
    text: str

    @property
    def is_bad(self) -> bool:
        """Analyses leave such a stretch out."""
        return self.text.lstrip().upper().startswith("BAD")


@dataclass(frozen=True)
class Gap:
    """`duration` seconds are missing just before `sample`."""

    sample: int
    duration: float
    reason: str = ""


@dataclass(frozen=True)
class Recording:
    """Stored EEG, which is read in pieces as it is asked for.

    Attributes
    ----------
    info : StreamInfo
        The rate, the channels and the device.
    n_samples : int
        The number of samples in each channel.
    annotations : tuple of Annotation
        Each has an `onset` and a `duration` in seconds, and a `text`. Onsets count recorded
        samples only, so a gap takes no time.
    gaps : tuple of Gap
        Each says that `duration` seconds are missing just before `sample`.
    warnings : tuple of str
        What had to be assumed or left out in reading it.
    """

    info: StreamInfo
    n_samples: int
    # Gives samples start to stop of every channel; the bounds are already valid.
    fetch: Callable[[int, int], Array] = field(repr=False)
    annotations: tuple[Annotation, ...] = ()
    gaps: tuple[Gap, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_array(
        cls,
        info: StreamInfo,
        data: Array,
        annotations: Sequence[Annotation] = (),
        gaps: Sequence[Gap] = (),
        warnings: Sequence[str] = (),
    ) -> "Recording":
        def fetch(start: int, stop: int) -> Array:
            return np.array(data[start:stop], dtype=np.float64)

        return cls(info, len(data), fetch, tuple(annotations), tuple(gaps), tuple(warnings))

    @property
    def rate(self) -> float:
        """The sampling rate, in Hz."""
        return self.info.rate

    @property
    def channels(self) -> tuple[Channel, ...]:
        """Each has a normalised `name`, the source's own `label`, and a `type` such as "eeg"."""
        return self.info.channels

    @property
    def duration(self) -> float:
        """The length of the recorded samples, in seconds, without the gaps."""
        return self.n_samples / self.rate

    def index(self, channel: str) -> int:
        """The column of a channel, by site or label."""
        found = find_channel(self.channels, channel)
        if found is None:
            hint = suggest(channel, self.info.names)
            raise InputError(f"The recording has no channel '{channel}'.{hint}")
        return found

    def read(
        self, start: int = 0, stop: int | None = None, channels: Sequence[str] | None = None
    ) -> Array:
        """Reads samples. Bounds beyond either end are clipped.

        Parameters
        ----------
        start : int, default 0
            The first sample.
        stop : int, optional
            The sample after the last. By default the recording's end.
        channels : list of str, optional
            Sites or labels, in the order wanted. By default all channels.

        Returns
        -------
        array, shape (samples, channels)
            Voltages are in µV. Other channels keep the unit that the source gave them.

        Raises
        ------
        InputError
            If the recording has no such channel.
        """
        columns = None if channels is None else [self.index(name) for name in channels]
        start, stop = max(0, start), self.n_samples if stop is None else min(stop, self.n_samples)
        if start >= stop:
            return np.empty((0, len(self.channels if columns is None else columns)))
        if columns is None:
            return self.fetch(start, stop)
        parts = [block[:, columns] for block in self.blocks(start, stop)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[Array]:
        """Reads all channels a few megabytes at a time, for recordings too long for memory.

        Parameters
        ----------
        start : int, default 0
            The first sample.
        stop : int, optional
            The sample after the last. By default the recording's end.

        Yields
        ------
        array, shape (samples, channels)
            Consecutive blocks, as `read` gives them.
        """
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        size = max(1, _VALUES_PER_BLOCK // max(1, len(self.channels)))
        for first in range(max(0, start), stop, size):
            yield self.fetch(first, min(first + size, stop))
