"""Channel labels, types and units, in the spellings that real LSL outlets use."""

import math
from typing import Any

import pylsl

from nfb_app.eeg.channels import ChannelType, guess_type
from nfb_app.eeg.units import microvolts_per

from ..overrides import Column

_TYPES: dict[str, ChannelType] = {
    "eeg": "eeg", "exg": "eeg", "eog": "eog", "heog": "eog", "veog": "eog", "emg": "emg",
    "ecg": "ecg", "ekg": "ecg", "stim": "trigger", "trigger": "trigger", "trg": "trigger",
    "marker": "trigger", "markers": "trigger", "misc": "misc", "aux": "misc", "acc": "misc",
    "accelerometer": "misc", "gyro": "misc", "gyroscope": "misc", "ppg": "ppg", "gsr": "misc",
    "eda": "misc", "resp": "misc", "respiration": "misc", "temperature": "misc", "bio": "misc",
    "counter": "misc", "impedance": "misc", "battery": "misc",
}  # fmt: skip
_POWERS = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}  # mne-lsl writes powers of ten of volts
_LIMITS = {pylsl.cf_int8: 127.0, pylsl.cf_int16: 32767.0}
_INTEGERS = (pylsl.cf_int8, pylsl.cf_int16, pylsl.cf_int32, pylsl.cf_int64)


def describe(info: Any, stem: str = "Ch") -> tuple[list[Column], list[str]]:
    """The columns of a stream, from its full description, and notes for the operator."""
    entries, count = _entries(info), info.channel_count()
    notes = []
    if entries and len(entries) != count:
        notes.append(
            f"The stream '{info.name()}' describes {len(entries)} channels but sends {count}. "
            "The names were taken in order: check them against the amplifier."
        )
    entries = (entries + [{}] * count)[:count]
    columns = [_column(entry, f"{stem}{i + 1}", info) for i, entry in enumerate(entries)]
    if info.channel_format() in _INTEGERS and any(
        column.scale and not entry.get("scaling_factor")
        for column, entry in zip(columns, entries, strict=True)
    ):
        notes.append(
            f"The stream '{info.name()}' sends whole numbers. If they are raw counts and not the "
            "unit that it names, give the microvolts per count as the unit."
        )
    return columns, notes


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


def _column(entry: dict[str, str], fallback: str, info: Any) -> Column:
    word = entry.get("type", "")
    kind = _TYPES.get(word.lower())
    label = entry.get("label") or entry.get("name") or ("" if kind else word) or fallback
    kind = kind or _TYPES.get(info.type().lower())
    if kind == "eeg" or (guess_type(label) != "eeg" and word.lower() not in _TYPES):
        kind = None  # outlets type every channel as EEG, even one labelled AUX
    return Column(label, kind, _scale(entry), _LIMITS.get(info.channel_format()))


def _scale(entry: dict[str, str]) -> float | None:
    unit = entry.get("unit") or entry.get("units", "")
    scale = _POWERS.get(unit) or microvolts_per(unit)
    try:
        factor = float(entry.get("scaling_factor") or 1)
    except ValueError:
        return None
    return scale * factor if scale and 0 < factor < math.inf else None
