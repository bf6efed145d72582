"""A session's steps, pauses, notes and markers as annotations of its recording."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from nfb_app.eeg.recording import Annotation

if TYPE_CHECKING:  # importing the engine would cost every analysis a quarter of a second
    from nfb_app.engine.setup import Command, Event

NOTE = "note: "  # followed by what the operator wrote
# Followed by the electrodes. It is not BAD, which would take every other electrode's EEG with it.
LOST_CONTACT = "lost contact"
BLINDED_NOTE = "nfb-blinded-"  # followed by the session's id; see blind.py


def annotate(
    events: Sequence["Event"], commands: Sequence["Command"], rate: float, n_samples: int
) -> list[Annotation]:
    """Steps are named by their phase and label, as in `trial` or `record/pre`; notes start with
    `note: ` and changes with `change: `; a pause is `paused`, and an electrode without EEG
    `lost contact: Cz`. A calibration's arrow is also `cue/left` or `cue/right`."""
    spans: list[tuple[int, int, str]] = []
    steps = [event for event in events if event.kind == "step"]
    for step, end in zip(steps, [*(e.sample for e in steps[1:]), n_samples], strict=False):
        label = step.data.get("label")
        if end > step.sample:
            spans.append((step.sample, end, f"{step.text}/{label}" if label else step.text))
            if step.text == "calibration" and (side := step.data.get("side")):
                spans.append((step.sample, end, "cue/right" if side > 0 else "cue/left"))
    spans += _lost_contact(events, n_samples)
    paused: int | None = None
    for command in commands:
        if command.kind == "pause" and paused is None:
            paused = command.sample
        elif command.kind in ("resume", "repeat_baseline") and paused is not None:
            spans.append((paused, command.sample, "paused"))
            paused = None
        elif command.kind in ("note", "change"):
            sample = max(0, min(command.sample, n_samples - 1))
            spans.append((sample, sample, f"{command.kind}: {command.text}"))
        elif command.kind == "marker" and BLINDED_NOTE not in command.text:  # not of this session
            spans.append((round(command.value), round(command.value), command.text))
    if paused is not None:
        spans.append((paused, n_samples, "paused"))
    return [
        Annotation(start / rate, (min(stop, n_samples) - start) / rate, text)
        for start, stop, text in spans
        if start < n_samples
    ]


def _lost_contact(events: Sequence["Event"], n_samples: int) -> Iterator[tuple[int, int, str]]:
    """Yields each stretch of lost contact, which began some samples `back` from its alarm."""
    told = [e for e in events if e.data.get("alarm") == "contact" or "electrodes" in e.data]
    for event, end in zip(told, [*(e.sample for e in told[1:]), n_samples], strict=False):
        if event.sample and event.data.get("on", True):  # a blind may hide when it was
            text = f"{LOST_CONTACT}: {', '.join(event.data.get('electrodes', ()))}".rstrip(": ")
            yield max(0, event.sample - event.data.get("back", 0)), end, text
