"""Whether EEG can be put against the linked ears exactly, and how."""

from collections.abc import Sequence

from nfb_app.eeg.channels import Channel, is_same_place
from nfb_app.eeg.labels import LINKED_EARS


def to_linked_ears(channels: Sequence[Channel], recorded: str) -> dict[int, float] | None:
    """The share of each column to subtract from a channel that was recorded against `recorded`.

    It is empty if the channel is against the linked ears already. It is None if an ear is missing.
    """
    if recorded == LINKED_EARS:
        return {}
    shares = {}
    for ear in ("A1", "A2"):
        if is_same_place(ear, recorded):
            continue  # this ear reads zero
        found = [
            column
            for column, c in enumerate(channels)
            if is_same_place(ear, c.site or "") and c.reference == recorded and not c.bad
        ]
        if not found:
            return None
        shares[found[0]] = 0.5
    return shares
