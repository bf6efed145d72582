"""Channels, and their names as real files and devices spell them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.sites import EARS, site_name

ChannelType = Literal["eeg", "eog", "emg", "ecg", "trigger", "misc"]

_EEG_PREFIX = re.compile(r"^EEG[\s_:-]+(?=[A-Za-z])", re.IGNORECASE)
_REFERENCE_SUFFIX = re.compile(r"\s*[-_:]\s*(REF|LE|AR|AVG?|CAR)$", re.IGNORECASE)
_TYPE_WORDS: tuple[tuple[ChannelType, re.Pattern[str]], ...] = (
    ("eog", re.compile(r"EOG|^[LR]OC\b")),
    ("emg", re.compile(r"EMG|^CHIN")),
    ("ecg", re.compile(r"E[CK]G")),
    ("trigger", re.compile(r"^(STATUS|TRIG|STI\b|STIM|MARKER|EVENT)")),
    ("misc", re.compile(r"AUX|^(ACC|GYRO|RESP|TEMP|SAO2|SPO2|PPG|GSR|MISC|POL\b|BATT|COUNTER)")),
)
_SAME_EAR = {"A1": "M1", "M1": "A1", "A2": "M2", "M2": "A2"}


@dataclass(frozen=True)
class Channel:
    """One column of samples. All types but trigger and misc are in microvolts."""

    name: str  # normalised and unique in its stream
    label: str  # as the source spells it
    type: ChannelType = "eeg"
    limit_uv: float | None = None  # the amplifier rails at plus or minus this, where known

    @property
    def is_voltage(self) -> bool:
        return self.type not in ("trigger", "misc")


def normalise_name(label: str) -> str:
    """'C3..', 'EEG C3-Ref' and 'c3' give 'C3'; 'T5' gives 'P7'. Other labels are only trimmed."""
    text = " ".join(label.replace("\0", " ").split()).rstrip(". ")
    text = _REFERENCE_SUFFIX.sub("", _EEG_PREFIX.sub("", text))
    parts = [site_name(part.strip()) for part in text.split("-")]
    if len(parts) <= 2 and all(parts):
        return "-".join(filter(None, parts))
    return text


def guess_type(label: str) -> ChannelType:
    """The type that a label implies; EEG when it implies none."""
    upper = label.strip().upper()
    return next((kind for kind, words in _TYPE_WORDS if words.search(upper)), "eeg")


def make_channels(
    labels: Sequence[str],
    types: Sequence[ChannelType | None] | None = None,
    limit_uv: float | None = None,
) -> tuple[Channel, ...]:
    """Channels with unique normalised names. A type of None is guessed from the label."""
    channels, taken = [], set()
    for index, label in enumerate(labels):
        name = first = normalise_name(label) or f"Ch{index + 1}"
        copy = 1
        while name.lower() in taken:
            copy += 1
            name = f"{first}#{copy}"
        taken.add(name.lower())
        channel = Channel(name, label, (types[index] if types else None) or guess_type(label))
        channels.append(replace(channel, limit_uv=limit_uv) if channel.is_voltage else channel)
    return tuple(channels)


def find_channel(channels: Sequence[Channel], wanted: str) -> int | None:
    """The index of the channel with this site or label, however either is spelled."""
    for exact in ([c.name for c in channels], [c.label for c in channels]):
        if wanted in exact:
            return exact.index(wanted)
    name = normalise_name(wanted)
    names = [channel.name.lower() for channel in channels]
    # An earlobe stands in for the mastoid behind it, and C3-A2 is a recording of C3.
    others = [_SAME_EAR[name]] if name in EARS else [f"{name}-{ear}" for ear in EARS]
    for candidate in (name, *others):
        if candidate.lower() in names:
            return names.index(candidate.lower())
    return None


def map_channels(channels: Sequence[Channel], mapping: Mapping[str, str]) -> tuple[Channel, ...]:
    """Give channels the names of the sites where they sit: `mapping` is site to label."""
    sites: dict[int, str] = {}
    for site, label in mapping.items():
        index = find_channel(channels, label)
        if index is None:
            hint = suggest(label, [channel.label for channel in channels])
            raise InputError(f"{site} is mapped to '{label}', which the source lacks.{hint}")
        if index in sites:
            raise InputError(f"{sites[index]} and {site} are both mapped to '{label}'. Keep one.")
        sites[index] = normalise_name(site)
    taken = {site.lower() for site in sites.values()}
    mapped = []
    for index, channel in enumerate(channels):
        if index in sites:
            channel = replace(channel, name=sites[index], type=guess_type(sites[index]))
        elif channel.name.lower() in taken:
            channel = replace(channel, name=f"{channel.name} (unused)")
        mapped.append(channel)
    return tuple(mapped)
