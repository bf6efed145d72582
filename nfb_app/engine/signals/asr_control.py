"""Runs artifact subspace reconstruction on a cap, ahead of everything else in the signal chain."""

import math
from collections.abc import Sequence

import numpy as np

from nfb_app.dsp.artifacts.asr import (
    WINDOW_S,
    AsrCalibration,
    asr_correction,
    calibrate_asr,
    weighting,
    window_length,
)
from nfb_app.dsp.artifacts.channel_faults import FaultWatch
from nfb_app.dsp.filters import Filter, design
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.engine.setup import Notify, Setup
from nfb_app.schema.protocol.model import Protocol

FEWEST_CHANNELS = 8
_FEWEST_CLEAN_SECONDS = 15.0
_MOST_FAULTY = 0.1  # of the baseline; a channel that fails for longer is left as it is


class AsrControl:
    """Every channel is delayed from the start, so that the delay never changes in a session.

    The channels on the head, ears and eyes included, come out high-passed. Otherwise the slowest
    part of each artifact would stay.
    """

    def __init__(
        self,
        protocol: Protocol,
        info: StreamInfo,
        setup: Setup,
        scalp: Sequence[int],
        notify: Notify,
    ) -> None:
        if len(scalp) < FEWEST_CHANNELS:
            raise InputError(
                f"ASR needs a cap of at least {FEWEST_CHANNELS} scalp electrodes, and there are "
                f"{len(scalp)}. Turn asr off."
            )
        self._rate, self._notify = info.rate, notify
        delay, update = protocol.artifacts.delay, protocol.update
        notches = setup.notches(protocol.filters.notch)
        head = [
            column
            for column, channel in enumerate(info.channels)
            if channel.type in ("eeg", "eog") and channel.name not in setup.ignored
        ]
        self.columns = np.array(head, dtype=np.intp)
        self._high_pass = Filter(design(info.rate, highpass=0.5, notch=notches), len(head))
        self._weighting = Filter(weighting(info.rate), len(head))
        self._faults = FaultWatch(info.rate, [info.channels[column] for column in head])
        late = round(delay * info.rate)
        self._raw = _DelayLine(np.full((late, len(info.channels)), np.nan))
        self._passed, self._weighted, self._failed = (
            _DelayLine(np.full((late, len(head)), start)) for start in (0.0, 0.0, 1.0)
        )
        self._gaps = _DelayLine(np.ones(late))
        self._window = np.zeros((window_length(info.rate, len(head)), len(head)))
        self._pause = math.ceil((delay + WINDOW_S) / update) + 1
        self._paused_for = 0  # updates
        self._calibration: AsrCalibration | None = None
        self._used = np.ones(len(head), dtype=np.bool_)
        self._correction: Array | None = None
        self._baseline: list[tuple[Array, Array, bool]] | None = None
        self._latest: tuple[Array, Array]

    def process(self, block: Array, gap: bool) -> tuple[Array, bool]:
        """The delayed and cleaned block, and whether samples are missing in or before that one."""
        head = block.take(self.columns, axis=1)
        self._faults.process(head)
        for each in (self._high_pass, self._weighting):
            each.reset(self._faults.faulty | gap)
        passed = self._high_pass.process(head)
        weighted = self._weighting.process(passed)
        self._window = np.vstack([self._window, weighted])[-len(self._window) :]
        failed = self._failed.push(np.broadcast_to(self._faults.faulty, head.shape))
        self._latest = self._weighted.push(weighted), np.asarray(failed.any(axis=0))
        late, passed = self._raw.push(block), self._passed.push(passed)
        self._paused_for = max(0, self._paused_for - 1)
        if gap or (self._faults.faulty & self._used).any():
            self._paused_for = self._pause  # what is missing must not spread to other channels
        if self._calibration and self._baseline is None and not self._paused_for:
            passed[:, self._used] += self._correct(self._calibration, passed)
        else:
            self._correction = None
        # Filtered, a flat or railed electrode would look alive.
        late[:, self.columns] = np.where(failed, np.nan, passed)
        return late, bool(self._gaps.push(np.full(len(block), float(gap))).any())

    def begin_baseline(self) -> None:
        """A baseline is not cleaned, so that its artifacts are seen and left out."""
        self._baseline = []

    def add_to_baseline(self, tainted: bool) -> None:
        if self._baseline is not None:
            self._baseline.append((*self._latest, tainted))

    def learn(self) -> None:
        updates, self._baseline = self._baseline, None
        if not updates:
            return
        used = np.mean([failed for _, failed, _ in updates], axis=0) <= _MOST_FAULTY
        clean = [
            x[:, used] for x, failed, tainted in updates if not (tainted or failed[used].any())
        ]
        seconds = sum(map(len, clean)) / self._rate
        enough = bool(used.sum() >= FEWEST_CHANNELS and seconds >= _FEWEST_CLEAN_SECONDS)
        found = f"{seconds:.0f} s of clean baseline from {used.sum()} working electrodes"
        if enough:
            self._calibration = calibrate_asr(np.concatenate(clean), self._rate)
            self._used, text = used, f"ASR was calibrated on {found}."
        else:
            meanwhile = (
                "it keeps its last calibration" if self._calibration else "it cleans nothing"
            )
            text = (
                f"ASR cannot be calibrated on {found}: it needs {_FEWEST_CLEAN_SECONDS:.0f} s from "
                f"{FEWEST_CHANNELS}. Check the cap and repeat the baseline; until then {meanwhile}."
            )
        self._notify("notice", text, {"asr_calibrated": enough})

    def _correct(self, calibration: AsrCalibration, passed: Array) -> Array:
        """What to add to the block. It fades from the last update's correction to this one's."""
        passed = passed[:, self._used]
        before = self._correction
        self._correction = asr_correction(calibration, self._window[:, self._used])
        fade = (1 - np.cos(np.linspace(0, np.pi, len(passed) + 1)[1:, None])) / 2
        added = np.zeros_like(passed)
        for correction, share in ((before, 1 - fade), (self._correction, fade)):
            if correction is not None:
                added += share * (passed @ correction)
        return added


class _DelayLine:
    def __init__(self, held: Array) -> None:
        self._held = held

    def push(self, block: Array) -> Array:
        joined = np.concatenate([self._held, block])
        self._held = joined[len(block) :]
        return joined[: len(block)]
