"""A second LSL stream, such as EMG from another box, resampled onto the samples of the first."""

import math
from typing import Any

import numpy as np

from nfb_app.eeg.errors import SourceError
from nfb_app.eeg.stream import Array

from ..overrides import DeviceLayout
from ..timeline import Piece, Timeline
from .channels import describe
from .discovery import Directory, Inlet, identity

_LOBES = 4  # of the Lanczos kernel, which interpolates and keeps out aliases with no phase shift
_SLOW = 100.0  # Hz; a slower stream holds its last value, so that the EEG need not wait for it
_KEPT = 12.0  # seconds


class Resampler:
    """Keeps the last seconds of a stream, and gives its values at any times. NaN where unknown."""

    def __init__(self, rate: float, target_rate: float, smooth: list[bool]) -> None:
        self._rate, self._smooth = rate, np.array(smooth) & (rate >= _SLOW)
        self._stretch = max(1.0, rate / target_rate)
        self._reach = math.ceil(_LOBES * self._stretch) if self._smooth.any() else 0
        self._data = np.empty((round(2 * _KEPT * rate) + 2, len(smooth)))
        self._count = 0
        self._end = -math.inf  # the time of the sample that comes next

    def add(self, piece: Piece) -> None:
        half = len(self._data) // 2
        missing = np.full((min(half, round(piece.lost * self._rate)), len(self._smooth)), np.nan)
        block = np.concatenate([missing, piece.data])[-half:]
        if self._count + len(block) > len(self._data):
            self._data[:half] = self._data[self._count - half : self._count].copy()
            self._count = half
        self._data[self._count : self._count + len(block)] = block
        self._count += len(block)
        self._end = piece.start + len(piece.data) / self._rate

    def covers(self, time: float) -> bool:
        return self._rate < _SLOW or time + (self._reach + 1) / self._rate <= self._end

    def at(self, times: Array) -> Array:
        values = np.full((len(times), len(self._smooth)), np.nan)
        if not self._count:
            return values
        places = self._count + (times - self._end) * self._rate
        grace = 1 + 0.25 * self._rate if self._rate < _SLOW else 0
        known = (places > -0.5) & (places < self._count + grace)
        places = places[known]
        before = np.floor(places + 1e-3).astype(int)
        found = self._data[np.clip(before, 0, self._count - 1)]
        if self._reach:
            taps = before[:, None] + np.arange(1 - self._reach, self._reach + 1)
            distance = (taps - places[:, None]) / self._stretch
            weights = np.sinc(distance) * np.sinc(distance / _LOBES) * (abs(distance) < _LOBES)
            weights /= weights.sum(axis=1, keepdims=True)
            near = self._data[np.clip(taps, 0, self._count - 1)]
            found = np.where(self._smooth, np.einsum("st,stc->sc", weights, near), found)
        values[known] = found
        return values


class SecondStream:
    """A second stream beside the EEG. If it fails, its channels are missing and the EEG goes on."""

    def __init__(
        self,
        directory: Directory,
        inlet: Inlet,
        info: Any,
        layout: DeviceLayout,
        target_rate: float,
    ) -> None:
        self._directory, self._identity = directory, identity(inlet.advert)
        self._inlet: Inlet | None = inlet
        self._form = (info.nominal_srate(), describe(info)[0])
        self._layout, self._factors, self._target_rate = layout, layout.factors, target_rate
        self._checked = True
        self._heard: float | None = None
        self._next_search = 0.0
        self._start_over()

    def listen(self, now: float) -> None:
        self._heard = now if self._heard is None else self._heard
        try:
            inlet = self._connected(now)
            if inlet is None:
                return
            data, stamps = inlet.pull(0.0)
        except SourceError:
            self.close()
            return
        self._timeline.correction = inlet.correction(now)
        for piece in self._timeline.add(data * self._factors, stamps, now):
            self._resampler.add(piece)
            self._heard = now

    def worth_waiting(self, piece: Piece, now: float) -> bool:
        alive = self._inlet is not None and now - (self._heard or now) < 1.0
        last = piece.start + (len(piece.data) - 1) / self._target_rate
        return alive and not self._resampler.covers(last)

    def beside(self, piece: Piece) -> Array:
        return self._resampler.at(piece.start + np.arange(len(piece.data)) / self._target_rate)

    def close(self) -> None:
        if self._inlet is not None:
            self._inlet.close()
        self._inlet = None

    def _start_over(self) -> None:
        smooth = [channel.is_voltage for channel in self._layout.channels]
        self._timeline = Timeline(self._form[0])
        self._resampler = Resampler(self._form[0], self._target_rate, smooth)

    def _connected(self, now: float) -> Inlet | None:
        silent = now - (self._heard or now) > 2.0
        if (self._inlet is None or silent) and now >= self._next_search:
            self._next_search = now + 0.5
            same = [s for s in self._directory.streams() if identity(s) == self._identity]
            if same and (self._inlet is None or same[0].uid() != self._inlet.advert.uid()):
                self.close()
                self._inlet, self._checked = Inlet(same[0]), False
        if self._inlet is not None and not self._checked:
            info = self._inlet.description(0.0)
            if info is None:
                return None
            if (info.nominal_srate(), describe(info)[0]) != self._form:
                raise SourceError("The second stream came back with other channels.")
            self._checked = True
            self._start_over()
        return self._inlet
