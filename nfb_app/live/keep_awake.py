"""Holds the display and the computer awake, since nobody touches a key while training."""

import logging
import threading
from collections.abc import Callable

CANNOT = (
    "This computer could not be kept awake. Set its screen saver and its sleep to wait for "
    "longer than the visit."
)

log = logging.getLogger(__name__)


class KeepAwake:
    """Keeps the computer awake until `release`. If the system refuses, `failed` gets a sentence.

    It has a thread of its own, because wakepy must enter and leave a mode on one thread, and
    because a desktop may be slow to answer.
    """

    def __init__(self, failed: Callable[[str], None]) -> None:
        self._failed = failed
        self._released = threading.Event()
        self._thread = threading.Thread(target=self._hold, name="awake", daemon=True)
        self._thread.start()

    def release(self) -> None:
        self._released.set()
        self._thread.join(5)

    def _hold(self) -> None:
        try:
            from wakepy import keep

            with keep.presenting(on_fail="error"):
                self._released.wait()
        except Exception as error:  # each desktop fails in a way of its own
            log.info("The computer cannot be kept awake: %s", error)
            self._failed(CANNOT)
