"""The files of a session folder, and the records in them. docs/sessions.md describes them."""

from typing import Literal

import numpy as np
from msgspec import Struct, json

from nfb_app.eeg.stream import StreamInfo
from nfb_app.engine.frame import LeftRightScore
from nfb_app.engine.setup import Setup
from nfb_app.storage.measured_delays import MeasuredDelay

FORMAT = 3

HEADER = "session.json"
PROTOCOL = "protocol.json"
PROTOCOL_TEXT = "protocol.yaml"
SAMPLES = "eeg.bin"
FRAMES = "frames.jsonl"
COMMANDS = "commands.jsonl"
EVENTS = "events.jsonl"
SUMMARY = "summary.json"
TRACK = "track.gz"
SEALED_SETUP = "setup.sealed"  # with it, a session is sealed; see seal.py
SEALED_TRACK = "track.sealed"
MARKS = "marks.json"
OPENED = "unblinded.txt"
LOCK = "recording.lock"

SAMPLE_TYPES = {"float32": "<f4", "float64": "<f8"}

# The delays that a session measures. Arrival is when the driver hands a sample over.
TIMINGS = {
    "arrival_to_frame": "Arrival to Frame",
    "frame_to_painted": "Frame to painted",
    "arrival_to_painted": "Arrival to painted",
    "data_age": "Age of the data at its Frame",
}

Status = Literal["running", "finished", "stopped", "failed", "interrupted"]


class Header(Struct, frozen=True, kw_only=True):
    """Written once, before the first sample. Nothing in it tells a sham from a real session."""

    format: int = FORMAT
    id: str
    started: str  # ISO 8601, with the time zone
    protocol_name: str
    protocol_folder: str | None = None  # where the relative paths in protocol.yaml start
    stream: StreamInfo  # with the sites mapped
    setup: Setup
    source: str = ""
    options: dict[str, str] = {}
    mapping: dict[str, str] = {}
    participant: str | None = None
    visit: int | None = None
    study: str | None = None
    blinded: bool = False
    derived_from: str | None = None  # the id of the session that a what-if was run over
    versions: dict[str, str] = {}
    measured_delays: tuple[MeasuredDelay, ...] = ()  # of the equipment that it began on


class Delay(Struct, frozen=True):
    """The spread of one delay over a session, in seconds and to within 5%."""

    count: int
    median: float
    p99: float
    longest: float
    p99_by_minute: tuple[float, ...] = ()


class Summary(Struct, frozen=True, kw_only=True):
    """What was shown, in short. None where it does not apply, or while the session is blinded."""

    status: Status
    reason: str = ""
    duration: float = 0.0
    training: float = 0.0  # seconds in trials
    trials: int = 0
    decided: int | None = None  # trials that ended in success or failure
    successes: int | None = None
    reward_share: float | None = None  # of the time in trials
    mean_value: float | None = None
    level: float | None = None  # at the end
    points: int | None = None
    score: LeftRightScore | None = None
    # Of the time in trials, and always of the participant's own EEG:
    artifact_share: float | None = None
    artifact_shares: dict[str, float] = {}
    gaps: int = 0
    lost: float = 0.0  # seconds
    measured_rate: float | None = None
    timing: dict[str, Delay] = {}  # those of TIMINGS that were measured


def _plain(value: object) -> object:
    """NumPy's numbers, which a lab's feature may well return, as Python's own."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"A {type(value).__name__} cannot be stored.")


ENCODER = json.Encoder(enc_hook=_plain)


def pretty(value: object) -> bytes:
    """Gives the content of a JSON file that people may read."""
    return json.format(ENCODER.encode(value)) + b"\n"
