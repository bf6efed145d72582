"""Says in words how two recordings differ besides their EEG."""

from collections.abc import Sequence

from nfb_app.analysis.reports import resting
from nfb_app.analysis.reports.words import listed, number
from nfb_app.analysis.results import Analysis
from nfb_app.analysis.statistics.disturbances import (
    Cause,
    Disturbance,
    other_reference,
    unlike_contact,
)
from nfb_app.eeg.choices import UNKNOWN, reference_in_words

_CAUSES: dict[Cause, str] = {
    "muscle": "muscle activity or other fast noise",
    "mains": "mains hum",
    "size": "signal at every frequency, as with another contact, gain or reference",
    "drift": "drift under 1 Hz, as with sweat or another high-pass filter",
}
_MOST_NAMED = 6


def comparable_channels(before: Analysis, after: Analysis) -> list[str]:
    """Lists the channels that are usable in both recordings, with like contact and reference."""
    if other_reference(before, after):
        return []
    unlike = unlike_contact(before, after)
    return [name for name in resting.shared_channels((before, after)) if name not in unlike]


def references(before: Analysis, after: Analysis) -> str:
    """Names the two recordings' references, such as "the linked ears and Cz"."""
    return " and ".join(reference_in_words(one.reference or UNKNOWN) for one in (before, after))


def more_or_less(disturbance: Disturbance) -> str:
    """Words what differs between recordings, such as "more mains hum (+12.0 dB)"."""
    return listed(
        "another sampling rate"
        if cause == "rate"
        else f"{'more' if decibels > 0 else 'less'} {_CAUSES[cause]} ({number(decibels, True)} dB)"
        for cause, decibels in disturbance.causes.items()
    )


def consequence(disturbance: Disturbance, measures: Sequence[str]) -> str:
    """`measures` are the names of those that it moves."""
    if measures:
        return f"That can move {listed(measures)}, so no change is claimed there."
    return "That moves none of the results." if disturbance.always else "The filter removed it."


def some(names: Sequence[str], most: int = _MOST_NAMED) -> str:
    return listed([*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else names)
