"""How long work reports its progress and learns that it should stop."""

from collections.abc import Callable

from nfb_app.eeg.errors import NfbError

# Called with the share that is done, 0 to 1. It raises Cancelled to stop the work.
Progress = Callable[[float], None]


class Cancelled(NfbError):
    """The user stopped the work."""


def no_progress(share: float) -> None:
    """The default listener."""
