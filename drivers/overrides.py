"""Options that the amplifier drivers share: channel names and types, the cap, unit and rate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nfb_app.eeg.channels import Channel, find_channel, make_channels
from nfb_app.eeg.choices import apply_choices, chosen_types, with_reference
from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.labels import ChannelType, guess_type, keeps_microvolts, normalise_name
from nfb_app.eeg.sites import site_name
from nfb_app.eeg.source import Option
from nfb_app.eeg.stream import Array
from nfb_app.eeg.units import parse_unit

CHANNELS = Option("channels", "Channel names, in order (C3,Cz,C4) or singly (Ch1=C3,Ch5=EOG).")
UNIT = Option("unit", "Unit of the values, if the device's is wrong: V, mV, uV, nV, µV per count.")
RATE = Option("rate", "Sampling rate in Hz, if the device declares none or a wrong one.")
HIGHPASS = Option("highpass", "The amplifier's own high-pass in Hz, if it has one; 0 for DC.")


@dataclass(frozen=True)
class DeviceColumn:
    """A channel as its device describes it."""

    label: str
    type: ChannelType | None = None  # None: whatever the label implies
    scale: float | None = 1.0  # microvolts per value; None if the device does not say
    limit: float | None = None  # in the device's values
    unit: str = ""  # one that it states, and that is no voltage


@dataclass(frozen=True)
class DeviceLayout:
    channels: tuple[Channel, ...]
    scales: tuple[float, ...]
    notes: tuple[str, ...] = ()

    @property
    def factors(self) -> Array:
        return np.array(self.scales)

    @property
    def unscaled(self) -> bool:
        return all(scale == 1 for scale in self.scales)


def lay_out(
    columns: Sequence[DeviceColumn],
    names: str,
    unit: str,
    prefix: str = "",
    types: str = "",
    cap: str = "",
    reference: str = "",
) -> DeviceLayout:
    """A device's channels after the user's overrides. `prefix` starts the options' names."""
    columns = _rename(columns, names, f"{prefix}channels")
    chosen = parse_unit(unit) if unit else None
    labels = [column.label for column in columns]
    kinds = chosen_types(labels, types)
    made = make_channels(labels, [kinds.get(i, column.type) for i, column in enumerate(columns)])
    made = with_reference(apply_choices(made, types, cap), reference)
    channels, scales = [], []
    for column, channel in zip(columns, made, strict=True):
        scaled = channel.is_voltage or (column.scale and keeps_microvolts(column.label))
        scale = (chosen or column.scale or 1.0) if scaled else 1.0
        limit = column.limit * scale if column.limit and channel.is_voltage else None
        assumed = channel.is_voltage and column.scale is None and chosen is None
        if assumed and column.unit:
            raise InputError(
                f"The device sends {channel.label} in '{column.unit[:20]}', which is no voltage. "
                "Give the microvolts per count, from the amplifier's manual, as the option "
                f"'{prefix}unit'."
            )
        channels.append(replace(channel, limit_uv=limit, unit_assumed=assumed))
        scales.append(scale)
    return DeviceLayout(tuple(channels), tuple(scales))


def number(settings: Mapping[str, str], name: str, low: float, high: float) -> float | None:
    """A numeric option; None if it is empty."""
    text = settings[name].strip()
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"Option {name} must be a number from {low:g} to {high:g}, not '{text}'.")
    return value


def highpass(settings: Mapping[str, str], stated: float | None) -> float | None:
    """The option `highpass`, or else what the device states."""
    given = number(settings, "highpass", 0, 100)
    return stated if given is None else given


def _rename(columns: Sequence[DeviceColumn], names: str, option: str) -> list[DeviceColumn]:
    result = list(columns)
    known = make_channels([column.label for column in columns])
    entries = names.strip().rstrip(",").split(",")
    if len(entries) > len(columns):
        raise InputError(
            f"Option {option} names {len(entries)} channels, but the device has {len(columns)}."
        )
    if len({"=" in entry for entry in entries}) > 1:
        raise InputError(f"Option {option} takes either C3,Cz,C4 or Ch1=C3,Ch2=Cz, not a mixture.")
    for position, entry in enumerate(entries):
        old, equals, new = (part.strip() for part in entry.rpartition("="))
        index = find_channel(known, old) if equals else position
        if index is None:
            hint = suggest(old, [channel.name for channel in known])
            raise InputError(f"Option {option}: the device has no channel '{old}'.{hint}")
        if new:
            telling = site_name(normalise_name(new)) or guess_type(new) != "eeg"
            kind = None if telling else columns[index].type or known[index].type
            result[index] = replace(columns[index], label=new, type=kind)
    return result
