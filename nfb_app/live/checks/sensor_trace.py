"""Finds how long after its clicks or flashes a microphone or a photodiode answers."""

import time
from collections.abc import Sequence

import numpy as np

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress
from nfb_app.eeg.registry import make_source
from nfb_app.eeg.stream import Array
from nfb_app.storage.device_settings import DeviceSettings, saved_devices

LONGEST_DELAY = 0.5  # seconds
# So many stimuli in a row, all but one of which must agree. A heartbeat or a voice does not.
STIMULI = 10
_AGREEMENT = 0.02  # seconds from their median
_BEFORE = (-0.13, -0.03)  # the quiet that an answer is compared with
_STANDS_OUT = 4.0  # times the range of that quiet


class SensorTrace:
    """A sensor's samples, with the times at which they arrived. One thread adds; any may read."""

    def __init__(self) -> None:
        self.rate = 0.0
        self._reads: list[tuple[float, Array]] = []

    def add(self, arrived: float, samples: Array) -> None:
        if len(samples):
            self._reads.append((arrived, samples))

    @property
    def newest(self) -> float:
        """When the last samples arrived, or 0 before the first."""
        return self._reads[-1][0] if self._reads else 0.0

    def answers(self, sent: float) -> tuple[Array, float]:
        """The seconds until each channel was half way through its answer; NaN if it gave none.

        Samples arrive in batches and are timed here as if none had to wait. The second result
        is how long they do wait, on average.
        """
        near = [(at - sent, block) for at, block in self._reads[:] if -0.6 < at - sent < 1.0]
        if not near:
            return np.full(self._reads[0][1].shape[1], np.nan), 0.0
        counts = [len(block) for _, block in near]
        arrived = np.repeat([at for at, _ in near], counts)
        times = np.arange(len(arrived)) / self.rate
        times += np.min(arrived - times)
        samples = np.concatenate([block for _, block in near]).astype(float)
        quiet = samples[(times >= _BEFORE[0]) & (times < _BEFORE[1])]
        during = (times >= _BEFORE[1]) & (times < LONGEST_DELAY)
        if len(quiet) < 2 or not during.any():
            return np.full(samples.shape[1], np.nan), 0.0
        change = np.abs(samples[during] - np.median(quiet, axis=0))
        size = change.max(axis=0)
        halves = times[during][np.argmax(change >= size / 2, axis=0)]
        clear = size > _STANDS_OUT * np.ptp(quiet, axis=0)
        return np.where(clear, halves, np.nan), float(np.mean(arrived - times))


def agreed_delay(answers: Sequence[Array]) -> tuple[float, float] | None:
    """The median and half the range of the latest answers, if those of some channel agree."""
    if len(answers) < STIMULI:
        return None
    found = []
    for channel in np.transpose(answers[-STIMULI:]):
        given = channel[np.isfinite(channel)]
        alike = given[np.abs(given - np.median(given)) <= _AGREEMENT] if len(given) else given
        if len(alike) >= STIMULI - 1:
            found.append((max(0.0, float(np.median(alike))), float(np.ptp(alike)) / 2))
    return min(found, key=lambda delay: delay[1], default=None)


def read_amplifier(source: str, trace: SensorTrace, progress: Progress) -> None:
    """Adds all of its channels to the trace, until `progress` raises Cancelled."""
    amplifier = make_source(source, saved_devices().get(source, DeviceSettings()).options)
    if not amplifier.live:
        raise InputError(f"{source} cannot carry a photodiode. Choose a real amplifier.")
    amplifier.progress = progress
    try:
        trace.rate = amplifier.open().rate
        while True:
            progress(0.0)
            samples = amplifier.read(0.1).data
            trace.add(time.perf_counter(), samples.copy())
    finally:
        amplifier.close()
