"""Plays a stored recording as if it were an amplifier."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from nfb_app.eeg.choices import CAP, RECORDED_AGAINST, TYPES, with_reference
from nfb_app.eeg.errors import InputError, SourceError
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.source import Chunk, Option, Source
from nfb_app.eeg.stream import Array, StreamInfo
from nfb_app.formats.read.reader import read_recording
from nfb_app.storage.sessions.blind import check_not_blinded

from .overrides import HIGHPASS, highpass

_READ_AHEAD = 1 << 18  # values; one trip to the file serves many small reads


class FileSource(Source):
    title = "Recording"
    live = False
    options = (
        Option("rate", "Sampling rate in Hz, where the file has none."),
        Option("unit", "Unit of the file's values: V, mV, uV, nV, or µV per count."),
        Option("stream", "Name or number of the stream, in an XDF file that has several."),
        CAP,
        TYPES,
        RECORDED_AGAINST,
        HIGHPASS,
    )

    _playback: "_Playback | None" = None

    def open(self) -> StreamInfo:
        if not self.request.target:
            raise InputError("Name the recording to play, as in file:rest.edf.")
        path = Path(self.request.target).expanduser()
        recording = read_recording(
            path,
            rate=self._rate(),
            unit=self.settings["unit"] or None,
            stream=self.settings["stream"] or None,
            types=self.settings["types"],
            cap=self.settings["cap"],
        )
        check_not_blinded(recording)
        self._playback = _Playback(recording)
        return replace(
            recording.info,
            channels=with_reference(recording.channels, self.settings["recorded_against"]),
            device=f"Recording {path.name}",
            n_samples=recording.n_samples,
            notes=recording.warnings,
            highpass=highpass(self.settings, recording.info.highpass),
        )

    def read(self, seconds: float) -> Chunk:
        if self._playback is None:
            raise SourceError("The recording is not open. Start the session again.")
        try:
            return self._playback.next(seconds)
        except InputError as error:
            raise SourceError(str(error)) from error

    def close(self) -> None:
        self._playback = None

    def _rate(self) -> float | None:
        text = self.settings["rate"].strip()
        try:
            return float(text.lower().removesuffix("hz").replace(",", ".")) if text else None
        except ValueError:
            raise InputError(f"'{text}' is no sampling rate. Give it in Hz, as in 250.") from None


class _Playback:
    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.position = 0
        self.ahead: Array = np.empty((0, len(recording.channels)))
        self.lost: dict[int, float] = defaultdict(float)
        for gap in recording.gaps:
            # A break of unknown length must still count as one.
            self.lost[gap.sample] += gap.duration or 1 / recording.rate
        self.stops = sorted({*self.lost, recording.n_samples})
        last = recording.n_samples - 1
        marks = [(round(a.onset * recording.rate), a.text) for a in recording.annotations]
        self.markers = sorted(
            ((min(max(sample, 0), last), text) for sample, text in marks if sample <= last + 1),
            key=lambda marker: marker[0],
        )
        self.marked = [sample for sample, _ in self.markers]

    def next(self, seconds: float) -> Chunk:
        """A chunk ends at a gap, so that the next one can begin with it."""
        start, total = self.position, self.recording.n_samples
        if start >= total:
            return Chunk(self.ahead[:0], last=True)
        wanted = max(1, round(min(seconds * self.recording.rate, total)))
        stop = min(start + wanted, self.stops[bisect_right(self.stops, start)])
        size = stop - start
        if len(self.ahead) < size:
            ahead = math.ceil(_READ_AHEAD / len(self.recording.channels))
            self.ahead = self.recording.read(start, start + max(size, ahead))
        data, self.ahead, self.position = self.ahead[:size].copy(), self.ahead[size:], stop
        due = self.markers[bisect_left(self.marked, start) : bisect_left(self.marked, stop)]
        return Chunk(
            data,
            lost=self.lost.get(start, 0.0),
            markers=tuple((sample - start, text) for sample, text in due),
            last=stop == total,
        )
