"""Offline cleaning: leave out, filter, remove artifacts, reject, re-reference, in that order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from nfb_app.analysis.band_pass import band_pass
from nfb_app.analysis.presets import Cleaning
from nfb_app.eeg.channels import Channel, find_channel, scalp_channels, shared_reference
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import AVERAGE, LINKED_EARS
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.sites import EARS, site_position
from nfb_app.eeg.stream import Array, StreamInfo

if TYPE_CHECKING:
    from nfb_app.analysis.blinks import Blinks
    from nfb_app.analysis.glances import Glances
    from nfb_app.dsp.artifacts.recorded_contact import RecordedContact

Mask = NDArray[np.bool_]

SHORTEST_PIECE = 1.0  # seconds; less than this between two breaks is left out too
_MOSTLY, _THROUGHOUT = 0.5, 0.95
_OUTLIER_FACTOR, _OUTLIER_FLOOR_UV = 4.0, 100.0
_AVERAGE_NEEDS = 19  # channels; the average of fewer cancels the signal


@dataclass
class Cleaned:
    """A stretch of a recording, NaN wherever a channel's samples were left out."""

    rate: float
    channels: list[Channel]
    data: Array  # (samples, channels)
    breaks: list[int]  # samples that follow a gap
    epochs: dict[str, int] = field(default_factory=dict)  # of each channel, that held samples
    rejected: dict[str, int] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)  # what is wrong with a channel's samples
    bridged: dict[str, Mask] = field(default_factory=dict)  # when it is, and so in no average
    # The share of the time with no EEG, and the µV of mains and of muscle in the rest.
    contact: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    tones: dict[str, Array] = field(default_factory=dict)  # filtered test signals
    reference: str = ""  # where it is no longer the recorded one
    blinks: int | None = None
    blinks_cut: dict[str, list[slice]] = field(default_factory=dict)  # the holes, by channel
    notes: list[str] = field(default_factory=list)

    def column(self, name: str) -> Array:
        return self.data[:, [channel.name for channel in self.channels].index(name)]

    def pieces(self, x: Array) -> list[slice]:
        """The unbroken stretches of a column that are long enough to use."""
        edges = pairwise([0, *self.breaks, len(x)])
        found = [(at + a, at + b) for at, end in edges for a, b in runs(np.isfinite(x[at:end]))]
        return [slice(a, b) for a, b in found if b - a >= int(SHORTEST_PIECE * self.rate)]

    def across_blinks(self, name: str) -> Array:
        """A column with a line through each hole that a blink left, for its slowest waves only."""
        x, reach = self.column(name).copy(), max(1, round(0.2 * self.rate))
        for hole in self.blinks_cut.get(name, ()):
            sides = x[max(0, hole.start - reach) : hole.start], x[hole.stop : hole.stop + reach]
            if all(map(len, sides)):
                x[hole] = np.linspace(sides[0].mean(), sides[1].mean(), hole.stop - hole.start)
        return x


def runs(mask: Mask) -> list[tuple[int, int]]:
    """Gives the (start, stop) of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def sample_span(recording: Recording, start: float, stop: float | None) -> tuple[int, int]:
    """Seconds, counted as annotations count them, as samples. A late stop is the end."""
    end = recording.duration if stop is None else min(stop, recording.duration)
    if not recording.n_samples:
        raise InputError("The recording holds no samples. Choose another file.")
    if not (0 <= start < end and round(start * recording.rate) < round(end * recording.rate)):
        raise InputError(
            f"There are no samples from {start:g} s to {end:g} s: the recording lasts "
            f"{recording.duration:g} s. Choose a stretch within it."
        )
    return round(start * recording.rate), round(end * recording.rate)


def clean(
    recording: Recording, cleaning: Cleaning | None, columns: Sequence[int], span: tuple[int, int]
) -> Cleaned:
    """Clean these columns from sample to sample."""
    return Cleaner(recording, cleaning, span).clean(columns)


@dataclass
class Cleaner:
    """Cleans a stretch some columns at a time, and learns only once what they all need.

    The result for a column never depends on which others were asked for.
    """

    recording: Recording
    cleaning: Cleaning | None
    span: tuple[int, int]

    def clean(self, columns: Sequence[int]) -> Cleaned:
        channels, cleaning = self.recording.channels, self.cleaning
        if cleaning is not None and cleaning.mixes_channels:
            kinds = ("eeg", "eog", "ecg") if cleaning.components else ("eeg", "eog")
            columns = sorted({*columns, *(i for i, c in enumerate(channels) if c.type in kinds)})
        out = self._filtered(columns)
        if cleaning is None:
            return out
        if cleaning.blinks and cleaning.blink_window:
            _remove_blink_windows(out, cleaning.blink_uv)
        elif cleaning.blinks:
            _take_out_blinks(self._without_glances(out), self._blinks)
        if not cleaning.blinks and (kept := self._blinks.count):
            out.notes.append(
                f"{kept} blinks are left in, as these settings ask. They raise delta and theta, "
                "most of all at the front of the head."
            )
        scalp = [columns.index(i) for i in scalp_channels(channels) if i in columns]
        if cleaning.components:
            _remove_components(out, scalp, cleaning.reject_uv)
        for channel, x in zip(out.channels, out.data.T, strict=True):
            if channel.type == "eeg":  # large values are what the other types are there to show
                counts = _reject(x, out.rate, cleaning)
                out.epochs[channel.name], out.rejected[channel.name] = counts
        if cleaning.reference != "recorded":
            _rereference(out, cleaning, scalp, shared_reference(channels))
        for name, tone in out.tones.items():  # only now, so that none enters another channel
            out.column(name)[:] = tone
        return out

    def _filtered(self, columns: Sequence[int]) -> Cleaned:
        recording, cleaning, (first, last) = self.recording, self.cleaning, self.span
        breaks = sorted({gap.sample - first for gap in recording.gaps if first < gap.sample < last})
        channels = [recording.channels[i] for i in columns]
        out = Cleaned(recording.rate, channels, _read(recording, columns, self.span), breaks)
        marked = _marked_bad(recording, self.span)
        _note_omissions(out, marked, left_out=cleaning is not None)
        if bad := [channel.name for channel in channels if channel.bad]:
            out.notes.append(f"Marked as bad, and left out of every average: {', '.join(bad)}.")
        for column, channel, x in zip(columns, channels, out.data.T, strict=True):
            if cleaning is None or cleaning.contact:
                unusable = self._judge(out, column, x)
            else:
                unusable = _stuck_as_first_frozen(out, channel.name, x)
            if cleaning is not None and channel.name in out.tones:
                (tone := out.tones[channel.name])[marked] = np.nan
                band_pass(tone, out.pieces(tone), out.rate, cleaning.band)
            if cleaning is not None:
                x[unusable | marked] = np.nan
                band_pass(x, out.pieces(x), out.rate, cleaning.band)
        return out

    def _judge(self, out: Cleaned, column: int, x: Array) -> Mask:
        """Notes what is wrong with a raw column, and gives the samples to leave out."""
        from nfb_app.analysis.electrodes import bridge_of, faults_of, noise_of

        channel, faults = self.recording.channels[column], faults_of(self._contact, column, x)
        out.bridged[channel.name] = bridged = bridge_of(self._contact, column)[0]
        bridge = "bridged to a neighbour" * bool(bridged.any())
        reasons = ("marked as bad" * channel.bad, faults.reason(), bridge)
        out.faults[channel.name] = " and ".join(filter(None, reasons))
        share = float(faults.lost.mean())
        if share > _THROUGHOUT and not channel.bad and _is_test_tone(x, out.rate):
            out.tones[channel.name] = np.where(faults.stuck, np.nan, x)
            out.faults[channel.name] = "a pure tone, measured as a test signal and no EEG"
        out.contact[channel.name] = (share, *noise_of(self._contact, column))
        # What is left of an electrode that failed for most of the time is not to be trusted.
        mostly = (faults.lost & ~faults.stuck).sum() > _MOSTLY * (~faults.stuck).sum()
        return np.asarray(faults.lost | mostly | channel.bad)

    @cached_property
    def _contact(self) -> "RecordedContact":
        from nfb_app.dsp.artifacts.recorded_contact import judge_recording

        eeg = [i for i, channel in enumerate(self.recording.channels) if channel.type == "eeg"]
        return judge_recording(self.recording.blocks(*self.span), self.recording.info, eeg)

    @cached_property
    def _blinks(self) -> "Blinks":
        from nfb_app.analysis import blinks

        seen = self._filtered(blinks.witnesses(self.recording.channels, self.recording.rate))
        return blinks.find(self._without_glances(seen).data, seen.channels, seen.rate)

    @cached_property
    def _glances(self) -> "Glances | None":
        from nfb_app.analysis import glances

        pair = glances.witnesses(self.recording.channels)
        return glances.find(self._filtered(pair).data, self.recording.rate) if pair else None

    def _without_glances(self, out: Cleaned) -> Cleaned:
        from nfb_app.analysis.glances import take_out

        if self._glances:
            out.notes.append(f"{len(self._glances.steps)} sideways glances were subtracted.")
            for channel, x in zip(out.channels, out.data.T, strict=True):
                if channel.type == "eeg":
                    take_out(x, self._glances, out.rate)
        return out


def _read(recording: Recording, columns: Sequence[int], span: tuple[int, int]) -> Array:
    data, at = np.empty((span[1] - span[0], len(columns)), order="F"), 0
    for block in recording.blocks(*span):
        data[at : at + len(block)] = block[:, list(columns)]
        at += len(block)
    return data[:at]


def _marked_bad(recording: Recording, span: tuple[int, int]) -> Mask:
    marked = np.zeros(span[1] - span[0], dtype=bool)
    for note in recording.annotations:
        if note.is_bad:
            first = round(note.onset * recording.rate) - span[0]
            last = first + max(1, round(note.duration * recording.rate))
            marked[max(0, first) : max(0, last)] = True
    return marked


def _note_omissions(out: Cleaned, marked: Mask, left_out: bool) -> None:
    if out.breaks:
        fate = "No filter or spectrum spans one." if left_out else "Their two sides are joined."
        out.notes.append(f"Gaps in the recording: {len(out.breaks)}. {fate}")
    if marked.any():
        fate = "left out" if left_out else "measured with the rest"
        out.notes.append(f"{marked.sum() / out.rate:.1f} s marked BAD were {fate}.")


def _is_test_tone(x: Array, rate: float) -> bool:
    """Whether nearly all of its power is at one frequency, which is not that of the mains."""
    x = np.where(np.abs(x) < 1e9, x, 0.0)[: 1 << 20]
    power = np.abs(np.fft.rfft((x - x.mean()) * np.hanning(len(x)))) ** 2
    hertz = np.fft.rfftfreq(len(x), 1 / rate)
    line = float(hertz[power.argmax()])
    hum = any(abs(math.remainder(line, mains)) < 1 for mains in (50, 60))  # or a drift, near 0 Hz
    return not hum and bool(power[np.abs(hertz - line) <= 1].sum() > _THROUGHOUT * power.sum())


def _stuck_as_first_frozen(out: Cleaned, name: str, x: Array) -> Mask:
    """Missing samples and equal ones for 0.25 s: all that the earliest studies leave out."""
    missing, flat = ~(np.abs(x) < 1e9), np.zeros(len(x), dtype=bool)
    for first, last in runs(x[1:] == x[:-1]):
        flat[first : last + 1] |= last - first + 1 >= min(len(x), max(16, 0.25 * out.rate))
    if (stuck := missing | flat).any():
        out.faults[name] = f"flat or missing for {stuck.sum() / out.rate:.3g} s"
    return stuck


def _take_out_blinks(out: Cleaned, blinks: "Blinks") -> None:
    from nfb_app.analysis.blinks import take_out

    out.blinks = blinks.count
    for channel, x in zip(out.channels, out.data.T, strict=True):
        if channel.type == "eeg" and take_out(x, blinks, out.rate):
            out.blinks_cut[channel.name] = blinks.stretches


def _remove_blink_windows(out: Cleaned, threshold_uv: float | None) -> None:
    from nfb_app.dsp.artifacts.blinks import eye_channels, remove_blinks

    kept = [
        i
        for i, channel in enumerate(out.channels)
        if channel.type in ("eeg", "eog") and not channel.bad and np.isfinite(out.data[:, i]).any()
    ]
    eyes = eye_channels(StreamInfo(out.rate, tuple(out.channels[i] for i in kept)))
    if not eyes or len(kept) < 2:
        out.notes.append(
            "Blinks were not removed: that needs an EOG or frontal channel and one more."
        )
        return
    out.data[:, kept], out.blinks = remove_blinks(out.data[:, kept], out.rate, eyes, threshold_uv)


def _remove_components(out: Cleaned, scalp: Sequence[int], largest_uv: float) -> None:
    from nfb_app.analysis.components import remove_components

    kept = [i for i in scalp if np.isfinite(out.data[:, i]).mean() > 0.5]
    ecg = [x for channel, x in zip(out.channels, out.data.T, strict=True) if channel.type == "ecg"]
    out.data[:, kept], note = remove_components(out.data[:, kept], out.rate, ecg[:1], largest_uv)
    out.notes.append(note)


def _reject(x: Array, rate: float, cleaning: Cleaning) -> tuple[int, int]:
    """Blank the epochs that hold artifacts. Gives how many held samples, and how many went."""
    size = max(1, round(cleaning.epoch * rate))
    starts = np.arange(0, max(1, len(x) - size // 2), size)  # a short tail joins the last
    peaks = np.fmax.reduceat(np.abs(x), starts)
    held = np.isfinite(peaks)
    if not held.any():
        return 0, 0
    outlier = max(_OUTLIER_FLOOR_UV, _OUTLIER_FACTOR * float(np.median(peaks[held])))
    bad = peaks > min(cleaning.reject_uv, outlier)
    x[np.repeat(bad, np.diff(starts, append=len(x)))] = np.nan
    return int(held.sum()), int(bad.sum())


def _rereference(out: Cleaned, cleaning: Cleaning, scalp: Sequence[int], recorded: str) -> None:
    eeg = [i for i, channel in enumerate(out.channels) if channel.type == "eeg"]
    working = [i for i in eeg if np.isfinite(out.data[:, i]).any()]
    bridged = {i: out.bridged.get(out.channels[i].name, np.False_) for i in eeg}
    zeros = failed = 0
    if cleaning.reference == "average":
        sources = [i for i in working if i in scalp and np.mean(bridged[i]) < _MOSTLY]
        # A cap that loses a few electrodes must keep its reference, or its visits would differ.
        cap = sum(
            i in scalp or out.channels[i].bad for i in eeg if out.channels[i].name != recorded
        )
        failed = cap - len(sources) if cleaning.contact and len(sources) > cap / 2 else 0
        # A reference on the scalp is one of the sites too, and reads zero against itself.
        if recorded not in EARS and site_position(recorded):
            zeros = all(out.channels[i].name != recorded for i in sources)
        needed, lack = _AVERAGE_NEEDS, f"a common average needs {_AVERAGE_NEEDS} working channels"
    else:
        ears = [find_channel(out.channels, site) for site in ("M1", "M2")]
        sources = [i for i in working if i in ears and not out.channels[i].bad]
        needed, lack = 2, "there are not two working mastoid channels"
    if len(sources) + zeros + max(0, failed) < needed:
        out.notes.append(f"The recorded reference was kept: {lack}.")
        return
    total, count = np.zeros(len(out.data)), np.zeros(len(out.data))
    for i in sources:
        used = np.isfinite(out.data[:, i]) & ~bridged[i]
        total += np.where(used, out.data[:, i], 0.0)
        count += used
    # Where half of the sources are gone, the rest are another reference.
    reference = total / np.where(count > len(sources) / 2, count + zeros, np.nan)
    for i in eeg:
        out.data[:, i] -= reference
    out.reference = AVERAGE if cleaning.reference == "average" else LINKED_EARS
