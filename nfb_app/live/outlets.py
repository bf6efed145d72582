"""Publishes what the participant is shown as LSL streams, for LabRecorder, Unity or PsychoPy.

Only `Frame.shown` and the schedule leave here, so a sham looks the same as real feedback.
"""

import math
import platform
import time
from collections.abc import Sequence
from typing import Any

from nfb_app.eeg.errors import NfbError
from nfb_app.engine.frame import Frame

FEEDBACK, MARKERS = "nfb-feedback", "nfb-markers"
COLUMNS = ("time", "value", "target", "level", "reward", "artifact", "points", "block", "trial")


class Outlets:
    """One sample a Frame on the feedback stream, and one marker an event. Never waits."""

    def __init__(self, protocol_name: str, feature_names: Sequence[str]) -> None:
        self._features = tuple(feature_names)
        labels = [*COLUMNS, *(f"feature_{n}" if n in COLUMNS else n for n in self._features)]
        try:
            self._values = make_outlet(FEEDBACK, "Feedback", "double64", labels, protocol_name)
            self._markers = make_outlet(MARKERS, "Markers", "string", ["marker"], protocol_name)
        except (ImportError, OSError, RuntimeError) as error:
            raise NfbError(
                f"Feedback cannot be published over LSL: {error} Run `nfb doctor`, or run the "
                "session without publishing."
            ) from error
        self._last: Frame | None = None

    def push(self, frame: Frame) -> None:
        if self._values is None:
            return
        shown = frame.shown
        values = (
            *(frame.time, shown.value, shown.target, shown.level, shown.reward),
            *(bool(shown.artifacts), shown.points, frame.block, frame.trial),
            *(shown.features.get(name) for name in self._features),
        )
        self._values.push_sample([math.nan if value is None else float(value) for value in values])
        for text in _events(self._last, frame):
            self._markers.push_sample([text])
        self._last = frame

    def close(self) -> None:
        if self._values is None:
            return
        if self._values.have_consumers() or self._markers.have_consumers():
            time.sleep(0.25)  # liblsl discards what it has not yet sent
        self._values = self._markers = None


def _events(last: Frame | None, frame: Frame) -> list[str]:
    events = []
    place = (frame.phase, frame.step, frame.block, frame.trial)
    begun = last is None or place != (last.phase, last.step, last.block, last.trial)
    if begun:
        events.append(f"phase/{frame.phase}")
    if frame.shown.reward != (last is not None and last.shown.reward):
        events.append("reward/on" if frame.shown.reward else "reward/off")
    if frame.shown.success is not None and (last is None or last.shown.success is None):
        events.append("result/success" if frame.shown.success else "result/miss")
    return events + [f"cue/{cue}" for cue in frame.shown.cues]


def make_outlet(name: str, kind: str, form: str, labels: list[str], protocol_name: str) -> Any:
    import pylsl

    # A fixed source id lets a recorder pick up the next session; the LSL driver skips these ids.
    source_id = f"nfb-app:{name}@{platform.node()}"
    info = pylsl.StreamInfo(name, kind, len(labels), pylsl.IRREGULAR_RATE, form, source_id)
    info.set_channel_labels(labels)
    info.desc().append_child_value("protocol", protocol_name)
    info.desc().append_child_value("format", "1")
    return pylsl.StreamOutlet(info)
