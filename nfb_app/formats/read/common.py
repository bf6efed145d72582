"""What every reader shares: the user's hints, limits, units and trigger events."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs
from numpy.typing import NDArray

from nfb_app.eeg.behaviour import trigger_codes
from nfb_app.eeg.channels import Channel, make_channels
from nfb_app.eeg.choices import apply_choices, chosen_types
from nfb_app.eeg.errors import InputError, listed
from nfb_app.eeg.labels import NO_VOLTAGE, ChannelType, guess_type, keeps_microvolts
from nfb_app.eeg.recording import Annotation, Recording
from nfb_app.eeg.stream import Array
from nfb_app.eeg.text import field_text
from nfb_app.eeg.units import is_other_quantity, microvolts_per, parse_unit
from nfb_app.formats.channel_facts import ChannelFacts

MAX_CHANNELS = 2048
MIN_RATE, MAX_RATE = 1.0, 100_000.0
MAX_ANNOTATIONS = 500_000
UNTIMED_BREAK = "a break of unknown length"
RATE_REMEDY = "Give the sampling rate in Hz with --rate."
UNIT_REMEDY = "Give it with --unit: V, mV, uV, nV, or the microvolts per count as a number."


@dataclass(frozen=True)
class Hints:
    """What the user says about a file."""

    rate: float | None = None
    unit: str | None = None
    stream: str | None = None
    types: str = ""
    cap: str = ""


@dataclass(frozen=True)
class Column:
    """A channel as its file describes it. A type of None is guessed from the label."""

    label: str
    unit: str = ""
    type: ChannelType | None = None
    site: str = ""  # where the maker puts this electrode, if the label does not say
    reference: str = ""  # where the header states it
    bad: bool = False
    scalp: bool | None = None  # None leaves it to the label
    unit_assumed: bool = False

    def with_facts(self, facts: ChannelFacts) -> "Column":
        return replace(self, **structs.asdict(facts))


def check_rate(rate: float) -> float:
    if not MIN_RATE <= rate <= MAX_RATE:
        raise InputError(
            f"A sampling rate of {rate:g} Hz is outside the limits of {MIN_RATE:g} to "
            f"{MAX_RATE:,.0f} Hz. Check the file's header, or --rate if you gave it."
        )
    return float(rate)


def check_channel_count(count: int) -> int:
    if not 1 <= count <= MAX_CHANNELS:
        raise InputError(
            f"It claims {count:,} channels, outside the limits of 1 to {MAX_CHANNELS:,}. "
            "It is damaged or no recording; use another copy."
        )
    return count


def no_samples() -> InputError:
    return InputError("It holds no samples. Check that the recording was saved and copied whole.")


def damaged(what: str) -> InputError:
    return InputError(f"It is damaged: {what}. Use another copy, or export it again.")


def cut_short(held: float, claimed: float | None = None) -> str:
    """The warning for a truncated file, from lengths in seconds."""
    of = "" if claimed is None else f" of the {claimed:g} s that its header claims"
    return f"The file is cut short (truncated). Only the first {held:g} s{of} can be read."


def sibling(path: Path, suffix: str) -> Path | None:
    """The file beside this one with its stem and another suffix, in either case."""
    spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((other for other in spellings if other.is_file()), None)


def read_bytes(path: Path, offset: int, size: int) -> bytes:
    """The file is opened for each read, so that nothing needs closing."""
    with path.open("rb") as file:
        file.seek(offset)
        raw = file.read(size)
    if len(raw) < size:
        raise InputError("It has become shorter since it was opened. Open it again.")
    return raw


def read_header(path: Path, offset: int, size: int) -> bytes:
    if path.stat().st_size < offset + size:
        raise damaged("it is cut short (truncated) inside its header")
    return read_bytes(path, offset, size)


def fields(table: bytes, count: int, widths: Sequence[int]) -> Iterator[list[bytes]]:
    """Each signal's fields, from a header that holds one field for all signals, then the next."""
    starts = [count * sum(widths[:i]) for i in range(len(widths))]
    for i in range(count):
        yield [table[at + i * n : at + (i + 1) * n] for at, n in zip(starts, widths, strict=True)]


def as_samples(values: NDArray[Any]) -> Array:
    """As float64, without infinities."""
    with np.errstate(invalid="ignore"):
        samples = values.astype(np.float64)
    return without_infinities(samples) if values.dtype.kind == "f" else samples


def without_infinities(samples: Array) -> Array:
    """In place, makes missing what is infinite, or so large that it cannot be squared."""
    with np.errstate(invalid="ignore"):
        if not -1e30 < samples.min(initial=0.0) <= samples.max(initial=0.0) < 1e30:
            samples[~(np.abs(samples) < 1e30)] = np.nan
    return samples


def header_text(raw: bytes) -> str:
    """Decodes a field of a binary header, and takes its padding off."""
    return field_text(raw.replace(b"\0", b" ")).strip()


def resolve_channels(
    columns: Sequence[Column], hints: Hints, warnings: list[str]
) -> tuple[tuple[Channel, ...], Array]:
    """The channels, and for each the factor that turns its values into microvolts.

    A channel whose unit is no voltage, or is unknown, becomes `misc` and keeps its values.
    """
    check_channel_count(len(columns))
    given = None if hints.unit is None else parse_unit(hints.unit)
    chosen = chosen_types([column.label for column in columns], hints.types)
    types: list[ChannelType | None] = []
    scales, unknown, overruled = [], [], set()
    for index, column in enumerate(columns):
        stated = chosen.get(index, column.type)
        kind = stated or guess_type(column.label)
        scale = microvolts_per(column.unit)
        if kind in NO_VOLTAGE:
            scale = scale if scale and keeps_microvolts(column.label) else 1.0
        elif scale is None and index in chosen:
            if given is None:
                raise InputError(f"It states no voltage unit for {column.label}. {UNIT_REMEDY}")
            scale = given
        elif is_other_quantity(column.unit):
            if given is None or kind != "eeg" or _has_voltage(columns):
                kind, scale = "misc", 1.0
            else:
                scale = given
        elif scale is None and given is None:
            unknown.append(column.label)
            kind, scale = "misc", 1.0
        elif given is not None and (scale is None or kind == "eeg"):
            if scale is not None and not math.isclose(scale, given):
                overruled.add(column.unit)
            scale = given
        types.append(stated if kind == "eeg" else kind)
        scales.append(scale)
    if all(kind in NO_VOLTAGE for kind in types):
        if unknown:
            raise InputError(f"It does not say what unit its values are in. {UNIT_REMEDY}")
        raise InputError(
            f"It holds no EEG: none of its channels ({listed([c.label for c in columns])}) is a "
            "voltage. Choose another file or, if its units are wrong, give --unit."
        )
    if unknown:
        warnings.append(f"No unit is stated for {listed(unknown)}: read as misc. {UNIT_REMEDY}")
    if overruled:
        units = listed(sorted(overruled))
        warnings.append(f"The file states the unit {units}; --unit {hints.unit} is used instead.")
    channels = [
        replace(
            made,
            label=c.label,
            bad=c.bad,
            reference=made.reference or c.reference,
            scalp=made.scalp if c.scalp is None else c.scalp,
            unit_assumed=c.unit_assumed and made.is_voltage and given is None,
        )
        for made, c in zip(
            make_channels([c.site or c.label for c in columns], types), columns, strict=True
        )
    ]
    return apply_choices(channels, hints.types, hints.cap), np.array(scales, dtype=np.float64)


def _has_voltage(columns: Sequence[Column]) -> bool:
    return any(microvolts_per(column.unit) is not None for column in columns)


def trigger_events(blocks: Iterable[Array], rate: float, prefix: str = "") -> list[Annotation]:
    """An annotation wherever a trigger channel steps to a code other than zero."""
    events: list[Annotation] = []
    previous, offset = 0.0, 0
    for block in blocks:
        codes = np.nan_to_num(block, nan=0.0, posinf=0.0, neginf=0.0)
        steps = np.flatnonzero((codes != np.append(previous, codes[:-1])) & (codes != 0))
        events += [
            Annotation((offset + int(i)) / rate, 0.0, f"{prefix}{codes[i]:.10g}")
            for i in steps[: MAX_ANNOTATIONS + 1 - len(events)]
        ]
        if len(events) > MAX_ANNOTATIONS:
            return []  # a signal that changes all the time, not events
        offset += len(codes)
        previous = float(codes[-1]) if len(codes) else previous
    return [] if len(events) > max(50, offset / 4) else events


def channel_events(recording: Recording, columns: Sequence[int] | None = None) -> list[Annotation]:
    """The events in a recording's trigger channels, or in some of them."""

    def codes(column: int) -> Iterator[Array]:
        label = recording.channels[column].label
        return (trigger_codes(label, block[:, column].round(3)) for block in recording.blocks())

    triggers = [i for i, channel in enumerate(recording.channels) if channel.type == "trigger"]
    return named_events(
        {
            recording.channels[column].name: trigger_events(codes(column), recording.rate)
            for column in (triggers if columns is None else columns)
        }
    )


def named_events(by_channel: dict[str, list[Annotation]]) -> list[Annotation]:
    """Each event is named after its channel if several channels have any."""
    several = sum(map(bool, by_channel.values())) > 1
    return [
        Annotation(event.onset, 0.0, f"{name} {event.text}") if several else event
        for name, events in by_channel.items()
        for event in events
    ]


def with_events(found: Recording, events: Sequence[Annotation]) -> tuple[Annotation, ...]:
    """A recording's annotations, and those of the trigger events that none of them repeats."""

    def key(note: Annotation, shift: int = 0) -> tuple[int, str]:
        code = re.search(r"\d*$", note.text[-20:].strip())
        return round(note.onset * found.rate) + shift, code[0].lstrip("0") if code else ""

    noted = {key(note, shift) for note in found.annotations for shift in (-1, 0, 1)}
    return (*found.annotations, *(event for event in events if key(event) not in noted))
