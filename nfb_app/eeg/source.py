"""The interface that drivers implement."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.intent import Intent
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.stream import Array, StreamInfo


@dataclass(frozen=True)
class Option:
    """A driver's setting: `--option NAME=VALUE`, or a field in the console."""

    name: str
    help: str
    default: str = ""
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Request:
    """What the user asked of a driver."""

    target: str = ""  # the text after the colon in the source's name
    options: Mapping[str, str] = field(default_factory=dict)
    seed: int = 0
    sites: tuple[str, ...] = ()  # what the protocol reads; a simulated source supplies them


@dataclass(frozen=True)
class Chunk:
    data: Array  # (samples, channels) in microvolts; may be empty
    lost: float = 0.0  # seconds known to be missing just before the first sample
    age: float = 0.0  # seconds since the newest sample was taken, as far as the driver knows
    # (offset from this chunk's first sample, text); negative for a marker that came late.
    markers: tuple[tuple[int, str], ...] = ()
    last: bool = False  # a file has ended


@dataclass(frozen=True)
class Device:
    """Something that a driver can reach now."""

    source: str  # as given to --source
    description: str


@dataclass(frozen=True)
class Finding:
    """The result of one check, in the preflight or in `nfb doctor`."""

    severity: Literal["ok", "warning", "error"]
    text: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.text} {self.remedy}".strip()


class Source(ABC):
    """A supplier of samples. One thread at a time calls it.

    Stalls, reconnection, pacing and buffering are the supervisor's job, not the driver's.
    """

    title: ClassVar[str] = ""
    caution: ClassVar[str] = ""  # shown wherever the driver is offered
    options: ClassVar[tuple[Option, ...]] = ()
    live: ClassVar[bool] = True  # False: samples are made on demand, as fast as they are read

    def __init__(self, request: Request) -> None:
        known = {option.name: option for option in self.options}
        for name, value in request.options.items():
            if name not in known:
                raise InputError(f"{self.title} has no option '{name}'.{suggest(name, known)}")
            choices = known[name].choices
            if choices and value not in choices:
                raise InputError(f"Option {name} cannot be '{value}'.{suggest(value, choices)}")
        self.request = request
        # A driver that is slow to open calls this meanwhile. It raises Cancelled to stop it.
        self.progress: Progress = no_progress
        self.settings = {o.name: o.default for o in self.options} | dict(request.options)

    @abstractmethod
    def open(self) -> StreamInfo:
        """Connect and start. After `close` it reconnects, or starts over if not live.

        Raises SourceError if the device is out of reach, InputError if the request is wrong.
        """

    @abstractmethod
    def read(self, seconds: float) -> Chunk:
        """Live: all that has arrived, as soon as there is any, waiting at most `seconds`.

        Not live: about the next `seconds` of samples (at least one), at once.
        Raises SourceError when the device is gone.
        """

    def describe(self) -> StreamInfo | None:
        """What `open` will give, where that is known without connecting."""
        return None

    def close(self) -> None:  # noqa: B027
        """Release the device. Safe to call twice, and after a failure."""

    def follow(self, intent: Intent) -> None:  # noqa: B027
        """Hear what the participant is asked to do. Only simulated participants listen."""

    def impedances(self) -> dict[str, float] | None:
        """Ohms by channel name (inf for open), measured while closed; None if unsupported."""
        return None

    def self_test(self, log: list[str]) -> list[Finding] | None:
        """Check the closed device against its own test signal; None if it has none.

        Appends to `log` what a developer needs to see, even if it then raises SourceError.
        """
        return None

    @classmethod
    def discover(cls) -> list[Device]:
        """What can be reached now, within about two seconds."""
        return []

    @classmethod
    def diagnose(cls) -> list[Finding]:
        """Checks of the driver's libraries and permissions."""
        return []
