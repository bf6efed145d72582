"""Channels, and the one judgement of each one's type, site and reference.

Every reader and driver hands its labels to `make_channels`. `behaviour` then corrects the result
from the samples, and `choices` from what the user says.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.labels import (
    AVERAGE,
    LINKED_EARS,
    NO_VOLTAGE,
    ChannelType,
    find_pins,
    guess_type,
    is_spare_input,
    normalise_name,
    pin_name,
    split_against_unknown,
    split_label,
)
from nfb_app.eeg.sites import EARS, site_name

# Sessions store these notes and the engine compares them, so they are codes: never reword them.
GUESSED_SITE = "named by default, although the electrodes can be placed anywhere"
SECOND_STREAM = "from the second stream, so not in the first one's common average"
_SAME_EAR = {"A1": "M1", "M1": "A1", "A2": "M2", "M2": "A2"}
_CLINIC_SITES = {"T1": "FT9", "T2": "FT10"}  # in front of the ears, whatever their numbers suggest
_OFF_SCALP = ("", LINKED_EARS, AVERAGE, *EARS)  # references that leave a channel its own site


@dataclass(frozen=True)
class Channel:
    """One column of samples. All types but ppg, trigger and misc are in microvolts."""

    name: str  # normalised and unique in its stream
    label: str  # as the source spells it
    type: ChannelType = "eeg"
    limit_uv: float | None = None  # the amplifier rails at plus or minus this, where known
    reference: str = ""  # a site, 'linked ears' or 'average', where the source says
    scalp: bool | None = None  # None where it was never judged; ask `scalp_channels`
    pin: bool = False  # its label numbers a pin of a cap, and names no site
    bad: bool = False  # marked as not to be used
    note: str = ""  # what was assumed about it, in words that follow its name
    cap: str = ""  # the cap that was chosen, if this is one of its electrodes
    unit_assumed: bool = False  # its source stated no unit, and microvolts were taken

    @property
    def is_voltage(self) -> bool:
        return self.type not in NO_VOLTAGE

    @property
    def is_bipolar(self) -> bool:
        """Whether it is the difference between two sites of the scalp, such as Fp1-F7."""
        return self.type == "eeg" and not self.site and split_label(self.name) is not None

    @property
    def site(self) -> str | None:
        """Gives its electrode's site, ears included, or None for a pin or a bipolar channel."""
        parts = split_label(self.name) if self.type == "eeg" else None
        if parts is None or parts[1] not in _OFF_SCALP:
            return None
        return _CLINIC_SITES.get(parts[0], parts[0])


def make_channels(
    labels: Sequence[str],
    types: Sequence[ChannelType | None] | None = None,
    limit_uv: float | None = None,
) -> tuple[Channel, ...]:
    """Makes channels with unique, normalised names from the labels that a device gives.

    Parameters
    ----------
    labels : list of str
        One for each column, in any usual spelling, such as "EEG C3-Ref".
    types : list, optional
        For each, a type such as "eeg", "eog" or "emg". None is guessed from the label.
    limit_uv : float, optional
        The largest value in µV that the amplifier can measure, so that clipping is noticed.

    Returns
    -------
    tuple of Channel
        In the order of `labels`.
    """
    given = types or [None] * len(labels)
    channels = [
        Channel(normalise_name(label) or f"Ch{index + 1}", label, kind or guess_type(label))
        for index, (label, kind) in enumerate(zip(labels, given, strict=True))
    ]
    channels = _with_sites(channels)
    if any(channel.site or channel.pin for channel in channels):
        channels = [
            replace(c, type="exg")
            if c.type == "eeg" and not kind and is_spare_input(c.label)
            else c
            for c, kind in zip(channels, given, strict=True)
        ]
    channels = _unique(channels)
    return tuple(
        replace(channel, scalp=scalp, limit_uv=limit_uv if channel.is_voltage else None)
        for channel, scalp in zip(channels, _on_scalp(channels), strict=True)
    )


def scalp_channels(channels: Sequence[Channel]) -> list[int]:
    """The columns that scalp means, the common average and maps may use.

    These are the EEG channels at a site of the scalp or on a pin of a cap, unless marked bad.
    Where a source has none of those, its bipolar channels count, or else its unnamed ones.
    """
    by_name = _on_scalp(channels) if any(c.scalp is None for c in channels) else []
    return [
        index
        for index, c in enumerate(channels)
        if c.type == "eeg" and not c.bad and (by_name[index] if c.scalp is None else c.scalp)
    ]


def shared_reference(channels: Sequence[Channel]) -> str:
    """What all scalp channels were recorded against; '' if that is unknown or differs."""
    references = {channels[index].reference for index in scalp_channels(channels)}
    return references.pop() if len(references) == 1 else ""


def join_streams(first: Sequence[Channel], second: Sequence[Channel]) -> tuple[Channel, ...]:
    """Joins two streams' channels. A name that the first has too becomes 'C3#2' in the second.

    The second has its own reference, and may be another person's, so it is not on this scalp.
    """
    apart = [replace(c, scalp=False, note=SECOND_STREAM) if c.type == "eeg" else c for c in second]
    return tuple(_unique([*first, *apart]))


def find_channel(channels: Sequence[Channel], wanted: str) -> int | None:
    """The index of the channel with this site or label, however either is spelled."""
    for exact in ([c.name for c in channels], [c.label for c in channels]):
        if wanted in exact:
            return exact.index(wanted)
    name = normalise_name(wanted)
    names = [channel.name.lower() for channel in channels]
    # An earlobe stands in for the mastoid behind it, and C3-A2 is a recording of C3.
    others = [_SAME_EAR[name]] if name in EARS else [f"{name}-{ear}" for ear in EARS]
    site, mark, copy = name.partition("#")
    if mark:
        site = normalise_name(site)
        others = [f"{spelling}#{copy}" for spelling in (site, _SAME_EAR.get(site, site))]
    for candidate in (name, *others):
        if candidate.lower() in names:
            return names.index(candidate.lower())
    parts = split_label(wanted)
    return next((i for i, c in enumerate(channels) if (c.name, c.reference) == parts), None)


def is_same_place(one: str, other: str) -> bool:
    """Whether two sites are one, counting an earlobe as the mastoid behind it."""
    return other in (one, _SAME_EAR.get(one))


def is_combination(site: str) -> bool:
    """Whether this names several electrodes, as T3-T4, C3+C4 and 'C3, C4' do."""
    parts = re.split(r"[-+,;/&\s−–—]+", site)
    return sum(site_name(part.partition("#")[0]) is not None for part in parts) > 1


def map_channels(channels: Sequence[Channel], mapping: Mapping[str, str]) -> tuple[Channel, ...]:
    """Give channels the names of the sites where they sit: `mapping` is site to label."""
    sites: dict[int, str] = {}
    for site, label in mapping.items():
        if is_combination(site):
            raise InputError(
                f"{site} names several electrodes, so no one channel can be mapped to it. "
                "Map each electrode by itself."
            )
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
        if index in sites and sites[index] != channel.name:
            channel = replace(channel, name=sites[index], type=guess_type(sites[index]), note="")
            channel = replace(channel, scalp=channel.site not in (None, *EARS))
        elif index not in sites and channel.name.lower() in taken:
            channel = replace(channel, name=f"{channel.name} (unused)", scalp=channel.pin)
        mapped.append(channel)
    return tuple(mapped)


def _with_sites(channels: list[Channel]) -> list[Channel]:
    """Name each EEG channel after its site, where the labels together show that it has one."""
    pins = find_pins([c.label if c.type == "eeg" else "" for c in channels])
    parts = {
        index: found
        for index, c in enumerate(channels)
        if c.type == "eeg" and index not in pins and (found := split_label(c.label))
    }
    if not pins and all(site in EARS for site, _ in parts.values()):
        parts |= split_against_unknown([c.label if c.type == "eeg" else "" for c in channels])
    on_scalp = {found for found in parts.values() if found[0] not in EARS}
    references = {reference for _, reference in on_scalp}
    # A lone T3-T4, or a chain of pairs, is bipolar. Several sites against one are not.
    shared = references.pop() if len(references) == 1 and len(on_scalp) > 1 else None
    result = list(channels)
    for index in pins:
        pin = pin_name(channels[index].label) or ""
        result[index] = replace(channels[index], name=f"pin {pin}" if site_name(pin) else pin)
        result[index] = replace(result[index], pin=True)
    for index, (site, reference) in parts.items():
        channel = channels[index]
        if reference in EARS and channel.name == f"{site}-{reference}":
            name = channel.name
        else:
            name = site if reference in (*_OFF_SCALP, shared) else f"{site}-{reference}"
        result[index] = replace(channel, name=name, reference=reference)
    return result


def _unique(channels: Sequence[Channel]) -> list[Channel]:
    result, taken = [], set()
    for channel in channels:
        name, copy = channel.name, 1
        while name.lower() in taken:
            copy += 1
            name = f"{channel.name}#{copy}"
        taken.add(name.lower())
        result.append(replace(channel, name=name))
    return result


def _on_scalp(channels: Sequence[Channel]) -> list[bool]:
    pins = find_pins([c.name if c.type == "eeg" else "" for c in channels])
    sites = [None if index in pins else c.site for index, c in enumerate(channels)]
    known = [site not in (None, *EARS) or index in pins for index, site in enumerate(sites)]
    if any(known):
        return known
    if sum(pairs := [c.is_bipolar for c in channels]) > 1:
        return pairs
    return [c.type == "eeg" and not site for c, site in zip(channels, sites, strict=True)]
