"""Each device's saved options and mapping of sites to channels."""

from pathlib import Path

import msgspec

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.files import staged
from nfb_app.storage.folders import data_dir

FORMAT = 1


class DeviceSettings(msgspec.Struct, frozen=True):
    options: dict[str, str] = {}
    mapping: dict[str, str] = {}  # site: label


class _File(msgspec.Struct):
    format: int
    devices: dict[str, DeviceSettings] = {}


def saved_devices() -> dict[str, DeviceSettings]:
    """By source, such as 'brainflow:cyton'."""
    path = _path()
    if not path.exists():
        return {}
    try:
        stored = msgspec.json.decode(path.read_bytes(), type=_File)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path} cannot be read ({error}). Delete it, and set the devices up again."
        ) from None
    if stored.format > FORMAT:
        raise InputError(f"{path} is from a newer version. Update nfb-app.")
    return stored.devices


def save_device(source: str, settings: DeviceSettings) -> None:
    devices = saved_devices() | {source: settings}
    with staged(_path(), replace=True) as path:
        path.write_bytes(msgspec.json.format(msgspec.json.encode(_File(FORMAT, devices))))


def _path() -> Path:
    return data_dir() / "devices.json"
