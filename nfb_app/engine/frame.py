"""Frames: all that the participant sees and hears at one moment.

Frames are stored as they are, so a field may be added (last, with a default) but never renamed.
What only one task, game or screen needs is no field here, but a State of its own.
A value of None means that there is none: no signal, no baseline yet, or no trial.
"""

from typing import Any, ClassVar, Literal, Self

from msgspec import Struct, convert, msgpack

from nfb_app.schema.protocol.media import Cue, Screen, VoiceName

Phase = Literal[
    "instruction", "calibration", "baseline", "trial", "rest", "record", "break", "paused", "end"
]
NO_EEG = frozenset(("contact", "unsure"))  # among the artifacts
# A default is left out of the stored Frame only if it is the very same object.
FULL_VOLUME, UNIT_SPAN = 1.0, (0.0, 1.0)
GaugeMode = Literal["manual", "baseline", "rolling", "formula", "fixed"]
# There and back gives a State as the plain lists and numbers that reading its JSON gives.
_PACK = msgpack.Encoder(enc_hook=lambda from_numpy: from_numpy.tolist()).encode
_UNPACK = msgpack.Decoder().decode


class Gauge(Struct, frozen=True, array_like=True):
    """One reward rule as it stands. The operator can change any that is not fixed."""

    name: str
    above: bool  # False for an inhibit
    value: float | None = None
    threshold: float | None = None
    met: bool = False
    share: float | None = None  # of the last 30 s of clean trial time in which it was met
    mode: GaugeMode = "formula"
    feature: str = ""  # if it is not `name`


class Voice(Struct, frozen=True, omit_defaults=True):
    """A continuous sound. One that a Frame leaves out fades away."""

    name: VoiceName
    gain: float  # 0 to 1
    pitch: float = 0.5  # 0 to 1; only the tone and the pacer have one


class StampedCue(Struct, frozen=True):
    """A sound that is to be heard at one exact sample."""

    cue: Cue
    after: float  # seconds from the Frame's last sample, so that a sham can show its donor's


class Breath(Struct, frozen=True, omit_defaults=True):
    """The position of the breathing pacer."""

    fullness: float  # 0 after breathing out, 1 after breathing in
    inhaling: bool = False


class Playback(Struct, frozen=True, omit_defaults=True):
    """Which film plays, and how far it has come."""

    path: str = ""  # a file or a folder of them; "" for the shipped film
    at: float = 0.0  # seconds played, earlier visits included
    once: bool = False  # an introduction: it is neither looped nor mirrored


class GameProgress(Struct, frozen=True, omit_defaults=True):
    """How far the participant has come in a game, over all their visits."""

    game: Screen
    seed: int = 0  # of the scenery; a participant keeps theirs
    clock: float = 0.0  # seconds of reward; in some games, weighted by `strength`
    since: float = 0.0  # the clock at the last rest; on the closing screen, when the visit began
    strength: float = 0.0  # of the signal: 0 to 1, and 0.5 at the threshold


class Look(Struct, frozen=True, omit_defaults=True):
    """How the video plays, each 0 to 1. The dimmer follows `brightness`."""

    saturation: float = 1.0
    brightness: float = 1.0
    size: float = 1.0
    volume: float = 1.0


class LeftRightScore(Struct, frozen=True, omit_defaults=True):
    """The session's left-right choices so far. Show hits only together with the bound."""

    hits: int
    attempts: int
    chance_bound: float  # the accuracy that guessing reaches in at most 5% of sessions


class ContactFault(Struct, frozen=True):
    """An electrode that the visit needs, and that carries no EEG."""

    channel: str
    verdict: str  # a key of dsp.artifacts.contact_words.WORDING
    since: float  # the time at which it began, which is seconds before it could be noticed


class Message(Struct, frozen=True, array_like=True):
    """A text in no language. engine/wording.py makes the sentence."""

    id: str  # "step" for the step's own text; or a key of the task, or of `display.words`
    values: dict[str, int | float | str] = {}  # for its placeholders


class Payload(Struct, frozen=True, array_like=True):
    """A State as a Frame holds it, which opens without the code that wrote it."""

    name: str
    version: int
    data: Any


class State(Struct, frozen=True, array_like=True):
    """The base of what a task or a game tells its own screen. The fields are stored in order.

    Raise `version` for any change but a new last field with a default, and write `upgraded`.
    """

    stored_as: ClassVar[str]
    version: ClassVar[int] = 1

    def packed(self) -> Payload:
        data = _UNPACK(_PACK(self))
        convert(data, type(self), strict=False)  # a field of the wrong type could never be read
        return Payload(self.stored_as, self.version, data)

    @classmethod
    def unpacked(cls, *payloads: Payload | None) -> Self | None:
        """The first of them that is of this class, if any is."""
        for payload in payloads:
            if payload and payload.name == cls.stored_as:
                current = payload.version == cls.version
                return (
                    convert(payload.data, cls, strict=False) if current else cls.upgraded(payload)
                )
        return None

    @classmethod
    def of(cls, feedback: "Feedback") -> Self | None:
        return cls.unpacked(feedback.state, *feedback.personal)

    @classmethod
    def upgraded(cls, payload: Payload) -> Self | None:
        """Reads a payload of another version. By default it counts as absent."""
        return None


class Earned(Struct, frozen=True, omit_defaults=True, kw_only=True):
    """What one person's EEG earned. It is all that a sham can take from its donor."""

    # These two stay first, since a Donor looks for them at the start of the JSON.
    over: bool = False  # the task has ended its trial early, and at most shows the result
    # What held the reward back. Any of: blink, muscle, movement, pop, signal (flat, railed,
    # missing), stale, contact (no EEG), unsure (noise or a tense muscle).
    artifacts: tuple[str, ...] = ()
    message: Message | None = None
    value: float | None = None  # the control signal: bar height, colour level, cursor position
    target: float | None = None  # on the scale of `value`
    span: tuple[float, float] = UNIT_SPAN  # the values that the screen should have room for
    level: float = 0.0  # the difficulty
    reward: bool = False
    success: bool | None = None  # of this trial, once it is decided
    points: int = 0
    earned: float = 0.0  # seconds of reward in the session
    levels: tuple[float, ...] = ()  # the day's levels, on the progress screen only
    score: LeftRightScore | None = None
    state: Payload | None = None  # the task's
    look: Look | None = None
    cues: tuple[Cue, ...] = ()  # sounds that start with this Frame
    timed: tuple[StampedCue, ...] = ()
    voices: tuple[Voice, ...] = ()
    breath: Breath | None = None  # it goes with the pacer's voice
    # For the operator:
    features: dict[str, float | None] = {}
    gauges: tuple[Gauge, ...] = ()
    share: float | None = None  # of the last 30 s of trial time that earned reward


class Feedback(Earned, frozen=True, omit_defaults=True):
    """What was earned, with what is the person's own even in a sham."""

    screen: Screen
    text: str = ""  # `message` in their language. It is put in for whoever reads, and not stored
    film: Playback | None = None  # sessions of format 1 have none, and play `display.video`
    standing: GameProgress | None = None  # in a game, and on the progress screen after one
    personal: tuple[Payload, ...] = ()  # such as their stimuli, answers, choices and races


class Frame(Struct, frozen=True, omit_defaults=True):
    sample: int  # how many samples had arrived
    time: float  # sample / rate
    phase: Phase
    step: int  # index into the plan
    shown: Feedback
    block: int = 0  # from 1; 0 outside the blocks
    trial: int = 0  # from 1 within its block; 0 outside trials
    elapsed: float = 0.0  # seconds into the step, pauses left out
    remaining: float | None = None  # None while the step waits for a key
    volume: float = FULL_VOLUME  # the operator's master volume
    checksum: int = 0  # CRC-32 of the samples since the Frame before
    # In a sham or blinded session: what the participant's own EEG earned. Not for the operator.
    hidden: Feedback | None = None
    contact: tuple[ContactFault, ...] = ()  # always the participant's own

    @property
    def own(self) -> Feedback:
        return self.hidden or self.shown
