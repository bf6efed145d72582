"""Channel labels, types and units, in the spellings that real LSL outlets use."""

import math
from dataclasses import replace
from typing import Any

import pylsl

from nfb_app.eeg.labels import NO_VOLTAGE, declared_type, guess_type, split_label, unnamed_sensors
from nfb_app.eeg.units import is_no_voltage, microvolts_per, sends_volts

from ..overrides import DeviceColumn

_POWERS = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}  # mne-lsl writes powers of ten of volts
_SCALING = ("unit", "units", "scaling_factor")
_LIMITS = {pylsl.cf_int8: 127.0, pylsl.cf_int16: 32767.0}
_INTEGERS = (pylsl.cf_int8, pylsl.cf_int16, pylsl.cf_int32, pylsl.cf_int64)


def describe(info: Any, stem: str = "Ch") -> tuple[list[DeviceColumn], list[str]]:
    """The columns of a stream, from its full description, and notes for the operator."""
    entries, count = _entries(info), info.channel_count()
    notes = []
    if entries and len(entries) != count:
        notes.append(
            f"The stream '{info.name()}' describes {len(entries)} channels but sends {count}. "
            "It cannot be told which is which, so none is named: use the option 'channels'."
        )
        shared = {key: entries[0][key] for key in _SCALING if key in entries[0]}
        alike = all(shared.items() <= entry.items() for entry in entries)
        entries = [shared if alike else {}] * count
    if not entries and (sensors := unnamed_sensors(info.name(), count)):
        entries = [{"label": sensors.get(index, "")} for index in range(count)]
    entries = (entries + [{}] * count)[:count]
    columns = [_column(entry, f"{stem}{i + 1}", info) for i, entry in enumerate(entries)]
    maker = info.desc().child("acquisition").child_value("manufacturer")
    makers = (maker, info.desc().child_value("manufacturer"), info.name())
    if sends_volts(*makers) and info.channel_format() not in _INTEGERS:
        columns = [replace(column, scale=1e6) for column in columns]
        notes.append(
            "ANT Neuro's software sends volts, whatever it declares, so volts are assumed unless "
            "the option 'unit' is set."
        )
    if info.channel_format() in _INTEGERS and any(
        column.scale and not entry.get("scaling_factor")
        for column, entry in zip(columns, entries, strict=True)
    ):
        notes.append(
            f"The stream '{info.name()}' sends whole numbers. If they are raw counts and not the "
            "unit that it names, give the microvolts per count as the unit."
        )
    return columns, notes


def sends_counts(info: Any, columns: list[DeviceColumn]) -> bool:
    """Whether it sends whole numbers with no unit, which are seldom microvolts."""
    return info.channel_format() in _INTEGERS and not any(column.scale for column in columns)


def _entries(info: Any) -> list[dict[str, str]]:
    entries = []
    channel = info.desc().child("channels").child("channel")
    while not channel.empty():
        fields, field = {}, channel.first_child()
        while not field.empty():
            fields[field.name().lower()] = field.child_value().strip()
            field = field.next_sibling()
        entries.append(fields)
        channel = channel.next_sibling("channel")
    return entries


def stated_filter(info: Any, kind: str) -> float | None:
    """The corner of the "highpass" or "lowpass", in the fields that the XDF specification gives."""
    stated = info.desc().child("filtering").child(kind)
    passed, stopped = ("upper", "lower") if kind == "highpass" else ("lower", "upper")
    try:
        hertz = float(stated.child_value(passed) or stated.child_value(stopped))
    except ValueError:
        return None
    return hertz if 0 <= hertz < (100 if kind == "highpass" else math.inf) else None


def _column(entry: dict[str, str], fallback: str, info: Any) -> DeviceColumn:
    word = entry.get("type", "")
    # Some outlets put the label where the type belongs.
    label = entry.get("label") or entry.get("name") or (word if split_label(word) else fallback)
    kind = declared_type(word or info.type(), label)
    other = _unit(entry) if is_no_voltage(_unit(entry)) and _unit(entry) not in _POWERS else ""
    # Beside channels that are voltages, it is a sensor.
    sensor = other and (kind or guess_type(label)) not in NO_VOLTAGE and not split_label(label)
    kind = "misc" if sensor and any(map(_scale, _entries(info))) else kind
    return DeviceColumn(label, kind, _scale(entry), _LIMITS.get(info.channel_format()), other)


def _unit(entry: dict[str, str]) -> str:
    return entry.get("unit") or entry.get("units", "")


def _scale(entry: dict[str, str]) -> float | None:
    scale = _POWERS.get(_unit(entry)) or microvolts_per(_unit(entry))
    try:
        factor = float(entry.get("scaling_factor") or 1)
    except ValueError:
        return None
    return scale * factor if scale and 0 < factor < math.inf else None
