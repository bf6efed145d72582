"""Frames: all that the participant sees and hears at one moment.

Frames are stored as they are, so a field may be added (with a default) but never renamed.
A value of None means that there is none: no signal, no baseline yet, or no trial.
"""

from typing import Literal

from msgspec import Struct

from nfb_app.schema.protocol.media import Cue, Screen, VoiceName

Phase = Literal[
    "instruction", "calibration", "baseline", "trial", "rest", "record", "break", "paused", "end"
]
NO_EEG = frozenset(("contact", "unsure"))  # among the artifacts
GaugeMode = Literal["manual", "baseline", "rolling", "formula", "fixed"]


class Gauge(Struct, frozen=True, omit_defaults=True):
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
    """Where the breathing pacer is."""

    fullness: float  # 0 after breathing out, 1 after breathing in
    inhaling: bool = False


class Playback(Struct, frozen=True, omit_defaults=True):
    """Which film plays, and how far it has come."""

    path: str = ""  # a file or a folder of them; "" for the shipped film
    at: float = 0.0  # seconds played, earlier visits included
    once: bool = False  # an introduction: it is neither looped nor mirrored


class Veil(Struct, frozen=True):
    """How the dimmer hides the program beneath it."""

    effect: Literal["darken", "fog", "narrow"] = "darken"
    floor: float = 0.2  # how much still shows at a brightness of 0


class Standing(Struct, frozen=True, omit_defaults=True):
    """How far the participant has come in a game, over all their visits."""

    game: Screen
    seed: int = 0  # of the scenery; a participant keeps theirs
    clock: float = 0.0  # seconds of reward; in some games, weighted by `strength`
    since: float = 0.0  # the clock at the last rest; on the closing screen, when the visit began
    strength: float = 0.0  # of the signal: 0 to 1, and 0.5 at the threshold
    # In the race, on the scale of `clock`:
    run: float = 0.0  # the distance covered in this trial
    rival: float = 0.0  # the distance that the race before had covered by this time
    finish: float = 0.0  # the distance that the rival will have covered when the trial ends
    wins: int = 0


class Look(Struct, frozen=True, omit_defaults=True):
    """How the video plays, each 0 to 1. The dimmer follows `brightness`."""

    saturation: float = 1.0
    brightness: float = 1.0
    size: float = 1.0
    volume: float = 1.0


class Obstacle(Struct, frozen=True, omit_defaults=True):
    """It blocks the path from `left` to `right`, on the cursor's scale."""

    left: float
    right: float
    ahead: float  # seconds until the walker reaches it; negative once passed
    hit: bool = False


class Scene(Struct, frozen=True, omit_defaults=True):
    """The state of a motor-imagery game. Sides are -1 for left and 1 for right."""

    stage: Literal["explain", "memorise", "show", "steer", "result"]
    side: int = 0  # the side to steer to; in `open`, 1 is the door and -1 the window
    cursor: float = 0.0  # -1 to 1; in `open`, how far it stands open, 0 to 1
    picture: str = ""  # on the cursor
    left: str = ""  # the picture at each side; "" for none
    right: str = ""
    target_size: float = 0.25  # a target is reached at abs(cursor) >= 1 - target_size
    obstacles: tuple[Obstacle, ...] = ()
    walked: float = 0.0  # seconds along the path


class Score(Struct, frozen=True, omit_defaults=True):
    """The session's left-right choices so far. Show hits only together with the bound."""

    hits: int
    attempts: int
    chance_bound: float  # the accuracy that guessing reaches in at most 5% of sessions


class ContactFault(Struct, frozen=True):
    """An electrode that the visit needs, and that carries no EEG."""

    channel: str
    verdict: str  # a key of dsp.artifacts.contact_words.WORDING
    since: float  # the time at which it began, which is seconds before it could be noticed


class Feedback(Struct, frozen=True, omit_defaults=True):
    """What one person's EEG earned. A sham shows the donor's, whole."""

    screen: Screen
    text: str = ""
    value: float | None = None  # the control signal: bar height, colour level, cursor position
    target: float | None = None  # on the scale of `value`
    span: tuple[float, float] = (0.0, 1.0)  # the values that the screen should have room for
    level: float = 0.0  # the difficulty
    reward: bool = False
    success: bool | None = None  # of this trial, once it is decided
    points: int = 0
    earned: float = 0.0  # seconds of reward in the session
    levels: tuple[float, ...] = ()  # the day's levels, on the progress screen only
    look: Look | None = None
    scene: Scene | None = None
    score: Score | None = None
    cues: tuple[Cue, ...] = ()  # sounds that start with this Frame
    voices: tuple[Voice, ...] = ()
    # For the operator:
    features: dict[str, float | None] = {}
    gauges: tuple[Gauge, ...] = ()
    share: float | None = None  # of the last 30 s of trial time that earned reward
    # Any of: blink, muscle, movement, pop, signal (flat, railed, missing), stale, contact (no
    # EEG), unsure (noise or a tense muscle).
    artifacts: tuple[str, ...] = ()
    # For the participant again:
    timed: tuple[StampedCue, ...] = ()
    breath: Breath | None = None
    film: Playback | None = None  # sessions of format 1 have none, and play `display.video`
    standing: Standing | None = None  # in a game, and on the progress screen after one
    veil: Veil | None = None
    pictures: str = ""  # the folder that the mosaic takes its pictures from, if the clinic has one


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
    volume: float = 1.0  # the operator's master volume
    checksum: int = 0  # CRC-32 of the samples since the Frame before
    # In a sham or blinded session: what the participant's own EEG earned. Not for the operator.
    hidden: Feedback | None = None
    contact: tuple[ContactFault, ...] = ()  # always the participant's own

    @property
    def own(self) -> Feedback:
        return self.hidden or self.shown
