"""Keeps the blind where a study's arms run different protocols.

Such a session stores every protocol that its visit could have run. Until it is unblinded, their
cover stands in for its own protocol, and its events say only what is the same for all of them.
"""

import json
from pathlib import Path

from msgspec import structs

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.limits import json_bytes
from nfb_app.engine.setup import Event
from nfb_app.schema.loading import restore_protocol
from nfb_app.schema.study.cover import Cover

FILE = "cover.json"
FORMAT = 1
BASELINE_FAILED = (
    "The baseline cannot be used. Check every electrode and ask the participant to sit still, "
    "then repeat the baseline."
)

# The runner's events, which no protocol shapes. Of the engine's, only those named below are kept,
# so that a new kind cannot give the arm away.
SHARED_EVENTS = ("preflight", "alarm", "resumed", "end")
_REWORDED = {"baseline": "The baseline is done.", "baseline_failed": BASELINE_FAILED}
_OF_A_STEP = ("step", "block", "trial", "label", "eyes", "feedback")


def encode_cover(cover: Cover) -> bytes:
    variants = [variant.model_dump(mode="json") for variant in cover.variants]
    return json.dumps({"format": FORMAT, "variants": variants}).encode()


def read_cover(folder: Path) -> Cover:
    try:
        stored = json.loads(json_bytes(folder / FILE))
        if stored["format"] > FORMAT:
            raise InputError(f"{folder / FILE} is from a newer nfb-app. Update nfb-app.")
        first, *others = map(restore_protocol, stored["variants"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{folder / FILE} is damaged. Restore it from a backup.") from None
    return Cover((first, *others))


def covered_event(event: Event, cover: Cover | None) -> Event | None:
    """The event as an operator may have it, or None. With no cover, that is the event itself."""
    if cover is None or event.kind in SHARED_EVENTS:
        return event
    if event.kind == "step":
        data = {key: event.data[key] for key in _OF_A_STEP if key in event.data}
        return structs.replace(event, data=data)
    if event.kind in _REWORDED:  # how much was clean depends on the protocol's electrodes
        return Event(event.sample, event.kind, _REWORDED[event.kind], {"features": {}})
    return event if event.kind == "decoder" and cover.shares_decoder else None
