"""Power trial by trial: the learning trend's scalp map, and ERD/S by hemisphere."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from nfb_app.analysis.cleaning import Cleaned, Mask, clean, sample_span
from nfb_app.analysis.presets import Preset, get_preset
from nfb_app.analysis.recording import choose_columns
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.stream import Array
from nfb_app.measures.spectra import Band, segment_powers

Span = tuple[float, float]  # start and stop in seconds, counted as annotations count them

HEMISPHERES: Mapping[str, Sequence[str]] = {"left": ("C3", "CP3"), "right": ("C4", "CP4")}
_SEGMENT, _REFERENCE_SECONDS = 0.5, 4.0


@dataclass(frozen=True)
class Erds:
    # Hemisphere -> for each trial, log2 ERD/S of its 500 ms segments; NaN where one was dropped.
    segments: dict[str, list[Array]]
    dropped_for_emg: int
    notes: tuple[str, ...]
    # Hemisphere -> the same measure over the whole baseline. A mean of logs lies below 0 at rest.
    at_rest: dict[str, float] = field(default_factory=dict)
    watched: int = 0  # segments in which EMG was looked for


def trial_log_power(
    recording: Recording,
    trials: Sequence[Span],
    band: Band = (8.0, 14.0),
    preset: str | Preset = "alpha-up",
    channels: Sequence[str] | None = None,
) -> dict[str, Array]:
    """Channel -> for each trial, the mean log10 power (µV²) of its clean 2 s segments, or NaN.

    Each trial is read by itself, so memory does not grow with the session.
    """
    columns, cleaning = choose_columns(recording, channels), get_preset(preset).cleaning
    powers = {recording.channels[i].name: np.full(len(trials), np.nan) for i in columns}
    for index, (start, stop) in enumerate(trials):
        if min(stop, recording.duration) - start < 1:
            continue
        cleaned = clean(recording, cleaning, columns, sample_span(recording, start, stop))
        segment = min(2.0, len(cleaned.data) / cleaned.rate)
        for name, row in powers.items():
            found = _powers(cleaned, name, slice(0, len(cleaned.data)), band, segment)
            if (found > 0).any():
                row[index] = np.log10(found[found > 0]).mean()
    return powers


def trial_erds(
    recording: Recording,
    baseline: Span,
    trials: Sequence[Span],
    hemispheres: Mapping[str, Sequence[str]] = HEMISPHERES,
    band: Band = (7.5, 14.5),
    preset: str | Preset = "imagined-imitation",
) -> Erds:
    """Log2 power of each segment over that of the baseline's last 4 s, as the mean of a
    hemisphere's sensors. A segment is dropped where an EMG channel's mean rectified value is over
    its baseline mean + 2 SD."""
    sensors = {side: choose_columns(recording, names) for side, names in hemispheres.items()}
    muscles = [i for i, channel in enumerate(recording.channels) if channel.type == "emg"]
    spans = [sample_span(recording, *span) for span in (baseline, *trials)]
    first, last = min(span[0] for span in spans), max(span[1] for span in spans)
    columns = sorted({*muscles, *(i for side in sensors.values() for i in side)})
    cleaned = clean(recording, get_preset(preset).cleaning, columns, (first, last))
    rest, *parts = (slice(start - first, stop - first) for start, stop in spans)
    ending = slice(max(rest.start, rest.stop - round(_REFERENCE_SECONDS * cleaned.rate)), rest.stop)
    notes = list(cleaned.notes)
    moved, watched = _muscle_activity(cleaned, rest, parts)
    if not watched:
        notes.append("No segment was dropped for movement: there is no working EMG channel.")
    segments, at_rest = {}, {}
    for side, indices in sensors.items():
        names = [recording.channels[i].name for i in indices]
        ratios = [_log2_ratios(cleaned, name, ending, parts, band) for name in names]
        by_trial = zip(moved, *ratios, strict=True)
        segments[side] = [np.where(emg, np.nan, np.mean(each, axis=0)) for emg, *each in by_trial]
        quiet = np.mean([_log2_ratios(cleaned, name, ending, [rest], band) for name in names], 0)
        at_rest[side] = float(np.nanmean(quiet)) if np.isfinite(quiet).any() else np.nan
    dropped = sum(int(emg.sum()) for emg in moved)
    return Erds(segments, dropped, tuple(notes), at_rest, watched * sum(map(len, moved)))


def _powers(cleaned: Cleaned, name: str, part: slice, band: Band, segment: float) -> Array:
    powers = segment_powers(cleaned.column(name)[part], cleaned.rate, band, segment)
    size = round(segment * cleaned.rate)
    for at in (sample - part.start for sample in cleaned.breaks):
        if 0 < at < size * len(powers) and at % size:
            powers[at // size] = np.nan
    return np.where(powers > 0, powers, np.nan)


def _log2_ratios(
    cleaned: Cleaned, name: str, reference: slice, parts: Sequence[slice], band: Band
) -> list[Array]:
    at_rest = _powers(cleaned, name, reference, band, _SEGMENT)
    if np.isnan(at_rest).all():
        raise InputError(
            f"{name} has no clean signal in the last {_REFERENCE_SECONDS:g} s of the baseline, so "
            "its ERD/S has no reference. Choose another stretch as the baseline."
        )
    mean = np.nanmean(at_rest)
    return [np.log2(_powers(cleaned, name, part, band, _SEGMENT) / mean) for part in parts]


def _muscle_activity(
    cleaned: Cleaned, rest: slice, parts: Sequence[slice]
) -> tuple[list[Mask], bool]:
    """Marks each part's segments with EMG, and says whether any channel could show it."""
    size = round(_SEGMENT * cleaned.rate)

    def levels(x: Array) -> Array:
        return np.asarray(np.abs(x[: len(x) // size * size]).reshape(-1, size).mean(axis=1))

    moved = [np.zeros((part.stop - part.start) // size, dtype=bool) for part in parts]
    watched = False
    for x in (cleaned.column(c.name) for c in cleaned.channels if c.type == "emg"):
        quiet = levels(x[rest])
        if np.isfinite(quiet).sum() >= 2:
            watched, limit = True, np.nanmean(quiet) + 2 * np.nanstd(quiet)
            for flags, part in zip(moved, parts, strict=True):
                flags |= levels(x[part]) > limit
    return moved, watched
