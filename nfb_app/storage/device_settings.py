"""Each device's saved options and mapping, and which stream on the network they are for."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import msgspec

from nfb_app.eeg.channels import is_combination
from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.files import staged
from nfb_app.eeg.limits import json_bytes
from nfb_app.eeg.sender import Sender
from nfb_app.eeg.stream import StreamInfo

FORMAT = 1


class DeviceSettings(msgspec.Struct, frozen=True):
    options: dict[str, str] = {}
    mapping: dict[str, str] = {}  # site: label

    def in_words(self) -> str:
        pairs = (*self.options.items(), *self.mapping.items())
        return ", ".join(f"{name}={value}" for name, value in pairs)


class _Senders(msgspec.Struct, frozen=True):
    """The streams that one source has stood for."""

    now: Sender | None = None
    former: tuple[tuple[Sender, DeviceSettings], ...] = ()


class _File(msgspec.Struct):
    format: int
    devices: dict[str, DeviceSettings] = {}
    senders: dict[str, _Senders] = {}
    mains: float | None = None  # the hum that this computer's amplifiers have last shown, in Hz


class _Streams(msgspec.Struct):
    format: int
    streams: dict[str, StreamInfo]


def saved_devices() -> dict[str, DeviceSettings]:
    """Gives the saved settings by source, such as 'brainflow:cyton'."""
    return {source: _without_differences(saved) for source, saved in _read().devices.items()}


def _read() -> _File:
    path = _path()
    if not path.exists():
        return _File(FORMAT)
    try:
        stored = msgspec.json.decode(json_bytes(path), type=_File)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Delete it, and set the devices up again."
        ) from None
    if stored.format > FORMAT:
        raise InputError(f"{path} is from a newer version. Update nfb-app.")
    return stored


def _write(stored: _File) -> None:
    with staged(_path(), replace=True) as path:
        path.write_bytes(msgspec.json.format(msgspec.json.encode(stored)))


def _without_differences(saved: DeviceSettings) -> DeviceSettings:
    """An earlier version let one channel be saved as 'T3-T4', which hid its real site."""
    mapping = {site: label for site, label in saved.mapping.items() if not is_combination(site)}
    return msgspec.structs.replace(saved, mapping=mapping)


def save_device(source: str, settings: DeviceSettings) -> None:
    stored = _read()
    if not stored.devices.get(source, DeviceSettings()).in_words():
        stored.senders.setdefault(source, _Senders())  # they are for the stream that comes first
    stored.devices[source] = settings
    _write(stored)


def known_mains() -> float | None:
    return _read().mains


def remember_mains(hertz: float) -> None:
    with suppress(NfbError, OSError):  # a visit can do without it
        _write(msgspec.structs.replace(_read(), mains=hertz))


def sender_of(source: str) -> tuple[Sender | None, bool]:
    """The stream that a source stands for, and whether it has settings for an unknown one."""
    stored = _read()
    if source in stored.senders:
        return stored.senders[source].now, False
    return None, bool(stored.devices.get(source, DeviceSettings()).in_words())


def use_sender(source: str, sender: Sender) -> DeviceSettings:
    """Makes a source stand for this stream, and gives its settings. Another's are put by."""
    stored = _read()
    known = stored.senders.get(source, _Senders())
    former = dict(known.former)
    if known.now is not None:
        former[known.now] = stored.devices.get(source, DeviceSettings())
        stored.devices[source] = former.pop(sender, DeviceSettings())
    stored.senders[source] = _Senders(sender, tuple(former.items()))
    _write(stored)
    return _without_differences(stored.devices.get(source, DeviceSettings()))


def save_options(source: str, options: Mapping[str, str]) -> None:
    """Sets some of a device's options, and keeps the others. An empty text takes one away."""
    saved = saved_devices().get(source, DeviceSettings())
    kept = {name: value for name, value in {**saved.options, **options}.items() if value}
    save_device(source, DeviceSettings(kept, saved.mapping))


def remember_stream(source: str, info: StreamInfo) -> None:
    """Keep what a device sent, so that protocols can be matched to it before it is connected."""
    kept = StreamInfo(info.rate, info.channels, simulated=info.simulated, highpass=info.highpass)
    streams = _streams()
    if streams.get(source) != kept:
        with suppress(NfbError), staged(_streams_path(), replace=True) as path:
            path.write_bytes(msgspec.json.encode(_Streams(FORMAT, streams | {source: kept})))


def last_stream(source: str) -> StreamInfo | None:
    return _streams().get(source)


def _streams() -> dict[str, StreamInfo]:
    """The file only saves connecting, so one that cannot be read counts as empty."""
    try:
        stored = msgspec.json.decode(json_bytes(_streams_path()), type=_Streams)
    except (OSError, ValueError):
        return {}
    return stored.streams if stored.format == FORMAT else {}


def _streams_path() -> Path:
    return data_dir() / "last-channels.json"


def _path() -> Path:
    return data_dir() / "devices.json"
