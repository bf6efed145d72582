"""What lost contact means for those who read Frames: their words, and their figures."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence

from msgspec import structs

from nfb_app.dsp.artifacts.contact_words import WORDING
from nfb_app.engine.frame import ContactFault, Feedback, Frame
from nfb_app.schema.protocol.display import Words

_LATEST_NOTICE = 16.0  # seconds by which the slowest rule names a fault
_LASTING_SECONDS = 15.0
_MOST_NAMED = 6


def contact_advice(faults: Sequence[ContactFault]) -> str:
    """Tells the operator which electrodes carry no EEG, and what to do."""
    alike = defaultdict(list)
    for fault in faults:
        alike[fault.verdict].append(fault)
    return " ".join(
        f"The signal at {_named(group)} is {WORDING[verdict].fault}. {WORDING[verdict].remedy}"
        for verdict, group in alike.items()
    )


def contact_notice(frame: Frame | None, words: Words) -> str:
    """Tells the participant, unless that would disturb a resting recording."""
    if frame is None or not frame.contact or frame.phase in ("record", "end"):
        return ""
    text = words.size_changed if _size_changed(frame.contact) else words.contact_lost
    return text.replace("{electrodes}", _named(frame.contact))


def needs_new_baseline(frame: Frame) -> bool:
    """Whether the EEG has had another size for so long that only new thresholds will help."""
    lasting = all(frame.time - fault.since > _LASTING_SECONDS for fault in frame.contact)
    return lasting and _size_changed(frame.contact)


def _size_changed(faults: Sequence[ContactFault]) -> bool:
    return {fault.verdict for fault in faults} == {"changed"}


def _named(faults: Sequence[ContactFault]) -> str:
    names = ", ".join(fault.channel for fault in faults[:_MOST_NAMED])
    return f"{names}, …" if len(faults) > _MOST_NAMED else names


class Hindsight:
    """Holds Frames back, and marks those in which contact was lost but not yet known to be.

    Figures are taken from what it hands on. What was stored stays as the participant saw it.
    """

    def __init__(self) -> None:
        self.held: deque[Frame] = deque()

    def add(self, frame: Frame) -> list[Frame]:
        """Returns the Frames that no later fault can reach back to."""
        held = self.held
        if frame.contact and not (held and held[-1].contact):
            since = min(fault.since for fault in frame.contact)
            self.held = held = deque(_as_lost(old) if old.time > since else old for old in held)
        held.append(frame)
        done = []
        while held[0].time < frame.time - _LATEST_NOTICE:
            done.append(held.popleft())
        return done


def with_hindsight(frames: Iterable[Frame]) -> Iterator[Frame]:
    hindsight = Hindsight()
    for frame in frames:
        yield from hindsight.add(frame)
    yield from hindsight.held


def _as_lost(frame: Frame) -> Frame:
    hidden = frame.hidden and _without_eeg(frame.hidden)
    return structs.replace(frame, shown=_without_eeg(frame.shown), hidden=hidden)


def _without_eeg(feedback: Feedback) -> Feedback:
    return structs.replace(feedback, value=None, reward=False, artifacts=("contact",))
