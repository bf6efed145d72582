"""The stretches of a session between the changes that were made while training."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.schedule import make_plan
from nfb_app.engine.setup import Change, Command, Event, Setup
from nfb_app.engine.wording import Wording
from nfb_app.schema.loading import restore_protocol
from nfb_app.schema.protocol.model import Protocol


@dataclass(frozen=True)
class Segment:
    """A Frame belongs to the segment with `start < frame.sample <= stop`."""

    start: int  # in samples
    stop: int
    protocol: Protocol
    stream: StreamInfo  # with the channels named as they were in this segment
    parameters: dict[str, Any] = field(default_factory=dict)  # those changed at its start
    text: str = ""  # that change in words
    # Each feature's `mean` and `sd` in the baseline that was in force at the segment's end.
    baseline: dict[str, dict[str, float]] = field(default_factory=dict)


def find_segments(
    whole: Segment, commands: Sequence[Command], events: Sequence[Event]
) -> list[Segment]:
    """Cuts `whole`, which is the session as it began, at each change."""
    segments = [whole]
    for sample, change in _changes(commands):
        if sample < whole.stop:
            last = segments[-1] = replace(segments[-1], stop=sample)
            protocol = restore_protocol(change.protocol, whole.protocol.text, whole.protocol.folder)
            stream = change.stream or last.stream
            segments.append(
                Segment(sample, whole.stop, protocol, stream, change.parameters, change.words)
            )
    return [replace(segment, baseline=_baseline(segment, events)) for segment in segments]


def wording_by_sample(segments: Sequence[Segment], setup: Setup) -> Callable[[int], Wording]:
    """Gives the wording that was in force for the Frame at a sample. A change may alter a text."""
    calibrated, starts = setup.decoder is not None, [one.start for one in segments[1:]]
    made = [Wording(s.protocol, make_plan(s.protocol, setup.seed, calibrated)) for s in segments]
    return lambda sample: made[bisect_left(starts, sample)]


def _baseline(segment: Segment, events: Sequence[Event]) -> dict[str, dict[str, float]]:
    latest = {"baseline": segment.stop, "change": segment.start}
    found = [
        event.data["features"]
        for event in events
        if event.sample <= latest.get(event.kind, -1) and "features" in event.data
    ]
    return dict(found[-1]) if found else {}


def _changes(commands: Sequence[Command]) -> Iterator[tuple[int, Change]]:
    text = ""
    for command in commands:
        if command.kind == "prepare_change":
            text = command.text
        elif command.kind == "change":
            try:
                yield command.sample, msgspec.json.decode(text, type=Change)
            except msgspec.DecodeError:
                raise InputError(
                    "The record of a change made in this session is damaged. "
                    "Restore the session from a backup."
                ) from None
