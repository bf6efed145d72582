"""The delays of this computer's loudspeakers and monitors, as "Measure the delay" found them."""

import logging
from datetime import date
from pathlib import Path
from typing import Literal

from msgspec import Struct, json

from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.files import staged
from nfb_app.eeg.limits import json_bytes

FORMAT = 1
DelayKind = Literal["sound", "screen"]
DELAY_NAMES = {"sound": "The sound's delay", "screen": "The monitor's and the amplifier's delay"}

log = logging.getLogger(__name__)


class MeasuredDelay(Struct, frozen=True):
    """From the program to a microphone, or through a photodiode and the amplifier back to it."""

    kind: DelayKind
    device: str  # the name of the sound output or of the monitor
    source: str  # the amplifier that the photodiode was on; nothing for the sound
    seconds: float  # the median
    spread: float  # half of the range
    day: date

    def __str__(self) -> str:
        what = f"{self.device} and {self.source} together" if self.source else self.device
        return (
            f"The delay of {what} is {1000 * self.seconds:.0f} ± {1000 * self.spread:.0f} ms, "
            f"as measured on {self.day}."
        )


class _File(Struct):
    format: int
    delays: tuple[MeasuredDelay, ...]


def measured_delays() -> tuple[MeasuredDelay, ...]:
    """They can be measured again, so a file that cannot be read counts as empty."""
    try:
        stored = json.decode(json_bytes(_path()), type=_File)
    except (OSError, ValueError) as error:
        if _path().exists():
            log.warning("The measured delays cannot be read: %s", error)
        return ()
    return tuple(d for d in stored.delays if 0 <= d.seconds <= 1) if stored.format == FORMAT else ()


def delays_of(output: str, monitor: str = "", source: str = "") -> tuple[MeasuredDelay, ...]:
    """Those that hold for a visit on this equipment."""
    wanted = ("sound", output, ""), ("screen", monitor, source)
    return tuple(delay for delay in measured_delays() if _equipment(delay) in wanted)


def store_delay(delay: MeasuredDelay) -> None:
    """Replaces an earlier measurement of the same equipment."""
    others = [old for old in measured_delays() if _equipment(old) != _equipment(delay)]
    with staged(_path(), replace=True) as path:
        path.write_bytes(json.format(json.encode(_File(FORMAT, (*others, delay)))))


def _equipment(delay: MeasuredDelay) -> tuple[str, str, str]:
    return delay.kind, delay.device, delay.source


def _path() -> Path:
    return data_dir() / "delays.json"
