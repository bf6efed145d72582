"""The interface that drivers implement."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.eeg.intent import Intent
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.stream import Array, StreamInfo


@dataclass(frozen=True)
class Option:
    """A driver's setting: `--option NAME=VALUE`, or a field in the console.

    Attributes
    ----------
    name : str
        As the user types it.
    help : str
        A sentence that is shown beside it.
    default : str, default ""
        Its text unless another is given.
    choices : tuple of str
        The only texts allowed. By default any is.
    """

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
    source: str = ""  # the whole of its name, under which its settings are saved


@dataclass(frozen=True)
class Chunk:
    """The samples of one `Source.read`.

    Attributes
    ----------
    data : array, shape (samples, channels)
        In µV.
    lost : float, default 0
        Seconds that are known to be missing just before the first sample.
    age : float, default 0
        Seconds since the newest sample was taken, as far as the driver knows.
    markers : tuple of (int, str)
        Each marker's offset from the first sample, which is negative if it came late, and text.
    last : bool, default False
        True when a file has ended.
    """

    data: Array  # (samples, channels) in microvolts; may be empty
    lost: float = 0.0  # seconds known to be missing just before the first sample
    age: float = 0.0  # seconds since the newest sample was taken, as far as the driver knows
    # (offset from this chunk's first sample, text); negative for a marker that came late.
    markers: tuple[tuple[int, str], ...] = ()
    last: bool = False  # a file has ended


@dataclass(frozen=True)
class Device:
    """An amplifier or stream that a driver can reach now."""

    source: str  # as given to --source
    description: str


@dataclass(frozen=True)
class Finding:
    """The result of one check, in the preflight or in `nfb doctor`."""

    severity: Literal["ok", "warning", "error"]
    text: str
    remedy: str = ""
    # Set where a program acts on the finding, so that nothing depends on its wording.
    code: Literal["", "cues_unheard", "site_missing", "site_elsewhere"] = field(
        default="", kw_only=True
    )

    def __str__(self) -> str:
        return f"{self.text} {self.remedy}".strip()


@dataclass(frozen=True, kw_only=True)
class Offer(Finding):
    """A finding that one of the driver's options would mend. The console shows it as a button."""

    button: str
    options: tuple[tuple[str, str], ...]  # (name, value)

    def for_source(self, source: "Source") -> Finding:
        """The plain finding, where the driver lacks such an option or has it set so already."""
        # An option with choices, such as the g.USBamp's rate, sets the device and corrects nothing.
        free = {option.name for option in source.options if not option.choices}
        helps = all(name in free and source.settings[name] != text for name, text in self.options)
        return self if helps else Finding(self.severity, self.text, self.remedy, code=self.code)


class Refused(InputError):
    """Checks have found errors. A program that tells them apart goes by their codes."""

    errors: Sequence[Finding] = ()


def refuse_errors(findings: Sequence[Finding]) -> None:
    if errors := [finding for finding in findings if finding.severity == "error"]:
        refusal = Refused("\n".join(map(str, errors)))
        refusal.errors = errors
        raise refusal


class Source(ABC):
    """A supplier of samples: the class that a driver extends.

    Its methods are never called from two threads at once, so it needs no locks. nfb-app notices
    stalls, reconnects and buffers, so a driver does none of that.

    Attributes
    ----------
    title : str
        The driver's name for people.
    options : tuple of Option
        The settings that it takes.
    settings : dict
        The text of each option, as the user gave it or by default.
    live : bool, default True
        False if samples are made on demand, as fast as they are read.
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
        # What a driver could record besides. It may replace the tuple at any time.
        self.offers: tuple[Offer, ...] = ()
        self.settings = {o.name: o.default for o in self.options} | dict(request.options)

    @abstractmethod
    def open(self) -> StreamInfo:
        """Connects and starts. After `close` it reconnects, or starts over if it is not live.

        Returns
        -------
        StreamInfo
            The rate and the channels.

        Raises
        ------
        SourceError
            If the device is out of reach.
        InputError
            If the request is wrong.
        """

    @abstractmethod
    def read(self, seconds: float) -> Chunk:
        """Gives the next samples.

        Parameters
        ----------
        seconds : float
            A live source gives all that has arrived as soon as there is any, and waits at most
            this long. Any other gives about this much signal at once, and at least one sample.

        Returns
        -------
        Chunk
            It may hold no samples.

        Raises
        ------
        SourceError
            If the device is gone.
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
