"""Looks at a file's samples for what its header does not say: counters, pulses and wrong units."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nfb_app.eeg.assumed_unit import no_microvolts
from nfb_app.eeg.behaviour import COUNTS, Behaviour, behaviour_of, open_to_doubt, with_behaviour
from nfb_app.eeg.channels import Channel
from nfb_app.eeg.choices import doubts
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.labels import is_counter, is_vertex_reference
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.stream import Array
from nfb_app.formats.read import clock, common

_OPENING = 4096  # samples that show which channels deserve a look at all of theirs
_MOST_VALUES = 1 << 25  # of those channels together
_PLAUSIBLE_SD = (0.02, 200_000.0)  # µV; wide, since drifting offsets count too


def judge_samples(found: Recording) -> Recording:
    """Adds the channel types that the samples show, with the events, gaps and warnings of that."""
    opening = found.read(0, _OPENING)
    suspects = [
        column
        for column, channel in enumerate(found.channels)
        if open_to_doubt(channel) and behaviour_of(opening[:, column])
    ]
    values = _columns(found, suspects)
    seen: dict[int, Behaviour | None] = {i: behaviour_of(values[i]) for i in suspects}
    channels = _with_vertex_reference(with_behaviour(found.channels, seen), opening)
    found = replace(found, info=replace(found.info, channels=channels))
    if pulses := [column for column in suspects if channels[column].type == "trigger"]:
        events = common.channel_events(found, pulses)
        found = replace(found, annotations=common.with_events(found, events))
    found = _with_counted_gaps(found)
    if any(channel.unit_assumed for channel in channels):
        middle = found.read(found.n_samples // 2, found.n_samples // 2 + round(8 * found.rate))
        if doubt := no_microvolts(channels, middle, found.rate):
            raise InputError(f"{doubt} {common.UNIT_REMEDY}")
    return replace(
        found, warnings=(*found.warnings, *doubts(channels), *wrong_unit(found), *_padding(found))
    )


def _with_vertex_reference(channels: tuple[Channel, ...], opening: Array) -> tuple[Channel, ...]:
    """An EGI file whose channel for the reference is zero has not been re-referenced."""
    own = [i for i, c in enumerate(channels) if is_vertex_reference(c.label) and c.site == "Cz"]
    if not own or opening[:, own].any():
        return channels
    return tuple(replace(c, reference="Cz") if c.pin else c for c in channels)


def _columns(found: Recording, columns: Sequence[int]) -> dict[int, Array]:
    if not columns:
        return {}
    blocks = found.blocks(0, _MOST_VALUES // len(columns))
    whole = np.concatenate([block[:, columns] for block in blocks])
    return dict(zip(columns, whole.T, strict=True))


def _with_counted_gaps(found: Recording) -> Recording:
    """Gaps that the file itself states are exact already; those from time stamps are not."""
    counters = [
        column
        for column, channel in enumerate(found.channels)
        if channel.type == "misc" and (is_counter(channel.label) or channel.note == COUNTS)
    ]
    if not counters or any(gap.reason != clock.STAMPS_JUMP for gap in found.gaps):
        return found
    counts = _columns(found, counters[:1])[counters[0]].round(2)  # a file may scale them
    return replace(found, gaps=tuple(clock.prove_gaps(counts, found.gaps, found.rate)))


def implausible_size(found: Recording, start: int = 0) -> float | None:
    """The SD of a typical channel over some seconds, in µV, if no EEG could have it."""
    columns = [i for i, channel in enumerate(found.channels) if channel.type == "eeg"]
    if not columns or found.n_samples < 16:
        return None
    opening = found.read(start, start + min(round(4 * found.rate), _OPENING))[:, columns]
    spreads = opening.std(axis=0)[np.ptp(opening, axis=0) > 0]
    if not len(spreads) or _PLAUSIBLE_SD[0] < np.median(spreads) < _PLAUSIBLE_SD[1]:
        return None
    return float(np.median(spreads))


def require_plausible(found: Recording, unit: str | None = None) -> None:
    """Refuses EEG of an absurd size before it is measured or exported, unless `unit` is given."""
    if not unit and implausible_size(found, found.n_samples // 2) is not None:
        for text in wrong_unit(found):
            raise InputError(f"{text} A session's unit is put right for good by `nfb correct`.")


def wrong_unit(found: Recording) -> Iterator[str]:
    if (size := implausible_size(found)) is not None:
        yield (
            f"The EEG varies by {size:.3g} µV, which is not plausible. "
            "If the unit is wrong, give the right one with --unit."
        )


def _padding(found: Recording) -> Iterator[str]:
    """Tells of zeros that fill the last record."""
    columns = [i for i, channel in enumerate(found.channels) if channel.type == "eeg"]
    length = min(round(4 * found.rate), _OPENING)
    if not columns or found.n_samples < 16:
        return
    varies = np.any(np.ptp(found.read(0, length)[:, columns], axis=0) > 0)
    live = np.flatnonzero(found.read(found.n_samples - length)[:, columns].any(axis=1))
    zeros = min(length, found.n_samples) - 1 - (live[-1] if len(live) else -1)
    if varies and zeros >= max(8, 0.05 * found.rate):
        extent = f"{zeros / found.rate:.3g} s{'' if len(live) else ' or more'}"
        yield f"The last {extent} are zeros in every EEG channel: padding, not signal."
