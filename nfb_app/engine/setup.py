"""What goes into the engine besides the protocol and the samples, and what it reports."""

from collections.abc import Callable
from typing import Any, Literal

from msgspec import Struct

from nfb_app.dsp.filters import MAINS
from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.old_sessions import ENGINE_VERSION, EngineMends, corrections_for
from nfb_app.engine.progress import CarriedOver


class Setup(Struct, frozen=True):
    """Fixed before the first sample, and stored with the session."""

    seed: int = 0
    mains: float | None = None  # as set, detected or remembered
    ignored: tuple[str, ...] = ()  # names of channels that count as absent
    unattended: bool = False  # nobody presses keys, so self-paced steps are passed over
    decoder: dict[str, Any] | None = None  # the participant's trained decoder
    own_artifacts: bool = False  # in a sham, the participant's own artifacts still interrupt
    engine: int = ENGINE_VERSION  # the version of the engine that the session began with
    progress: CarriedOver = CarriedOver()  # in the games and films, from earlier visits
    watched: tuple[str, ...] = ()  # in a blinded visit, the channels that any arm reads
    sound_delay: float = 0.0  # as measured for the sound output; a protocol's own comes first

    @property
    def corrections(self) -> EngineMends:
        return corrections_for(self.engine)

    def notches(self, notch: str) -> tuple[float, ...]:
        """The frequencies that a protocol's `notch` removes. Hum may begin at any time, so while
        the mains is unknown, `auto` removes both."""
        unknown = MAINS if notch == "auto" and self.corrections.both_mains else ()
        return (self.mains,) if self.mains else unknown


CommandKind = Literal[
    # From the operator:
    "pause",
    "resume",
    "continue",  # ends a self-paced step
    "skip",
    "repeat_baseline",
    "extend",  # value: seconds added to the current step; negative shortens
    # name: the rule. text and value: "manual" and the threshold; "baseline" or "rolling" and a
    # share of time; or "protocol", to go back to what the protocol says.
    "threshold",
    "hold",  # value: seconds
    "refractory",  # value: seconds
    "volume",  # value: 0 to 1
    "note",  # text
    # A change of parameters takes both of these, as engine/changes.py explains.
    "prepare_change",  # text: a Change, as JSON
    "change",  # text: the change in words
    "stop",
    # From the supervisor:
    "gap",  # value: seconds missing before `sample`; text: why
    "stale",
    "fresh",
    "marker",  # text; value: its own sample, which may lie before the command's
]


class Command(Struct, frozen=True, omit_defaults=True):
    """An operator's command, which takes effect with the update that holds `sample`."""

    sample: int
    kind: CommandKind
    name: str = ""
    value: float = 0.0
    text: str = ""


class Change(Struct, frozen=True, omit_defaults=True):
    """The text of a `prepare_change` command, as JSON. Replay needs no other file."""

    parameters: dict[str, Any]  # those that differ from before, with their new values
    protocol: dict[str, Any]  # the whole new protocol, as sessions store one
    words: str  # the change as a sentence for the operator
    moved: bool = False  # an electrode was moved, so the baseline says nothing about it
    stream: StreamInfo | None = None  # if channels stand for other sites from now on


class Event(Struct, frozen=True, omit_defaults=True):
    """A record of something that happened. No event depends on whether a session is a sham.

    Kinds: step, baseline, baseline_failed, notice (for the operator), change and decoder from the
    engine; preflight, alarm, change_failed, resumed and end from the runner.
    """

    sample: int
    kind: str
    text: str = ""
    data: dict[str, Any] = {}


# (kind, text, data): how the engine's parts raise an Event.
Notify = Callable[[str, str, dict[str, Any]], None]
