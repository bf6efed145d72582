"""What the program and its sound processes tell each other: pickled orders, and JSON back."""

from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct

if TYPE_CHECKING:  # the process looks for a device before it loads these
    from nfb_app.engine.frame import Frame

REPORT_EVERY = 0.1  # seconds


class Begin(Struct):
    """Starts afresh for a window."""

    video: Path | None
    delay: float  # the device's own, in seconds, which timed cues and a film's sound allow for
    measured: dict[str, float]  # by device; it stands in for a `delay` of 0


class Follow(Struct):
    frame: "Frame"
    film: tuple[float, float] | None  # seconds played, and the length of one pass
    sent: float  # perf_counter, which all processes share


class OwnSound(Struct):
    """Reads a lab's sound file, unless it has been read, and plays it if that is wanted."""

    path: Path
    play: bool


class Hush(Struct):
    hushed: bool


class End(Struct):
    """Fades out, and waits for another window."""


Order = Begin | Follow | OwnSound | Hush | End


class SoundStatus(Struct, frozen=True, omit_defaults=True):
    """Sent at every change and every REPORT_EVERY, so that silence shows a process that hangs."""

    device: str = ""  # the name of the output in use, if there is one
    unplugged: bool = False  # the output before this one has gone away
    busy: bool = False  # it is starting or opening a device, so the next report may take seconds
    queue: float = 0.0  # seconds
    bad_file: str = ""  # why a lab's sound file cannot be played
    no_library: str = ""  # why Qt's multimedia library does not load


class Heard(Struct):
    """What the microphone's process has just read."""

    at: float  # perf_counter
    rate: float  # peaks a second
    peaks: list[float]
