"""Keeps two copies of the program from training one participant, or on one amplifier, at once.

A claim is a locked file in the data folder. The system frees it however its process ends.
"""

import hashlib
import logging
import platform

from filelock import FileLock, Timeout

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.stream import StreamInfo
from nfb_app.storage.folders import process_dir

PATIENCE_SECONDS = 2.0  # for the visit before, which may still be letting go
# What tells two amplifiers of one make apart, as the drivers name it.
_IDENTITY = (
    "serial", "source id", "serial_port", "serial_number", "mac_address", "ip_address", "file",
)  # fmt: skip

log = logging.getLogger(__name__)


class Claims:
    def __init__(self) -> None:
        self._held: dict[str, FileLock] = {}

    def participant(self, id: str) -> None:
        self._take(
            f"participant {id.lower()}",
            f"{id} is in a visit in another copy of nfb-app. End that visit first.",
        )

    def amplifier(self, info: StreamInfo) -> None:
        # Computers that share a data folder each have an amplifier of their own.
        facts = [platform.node(), info.device, *(info.details.get(key, "") for key in _IDENTITY)]
        self._take(
            f"amplifier {facts}",
            f"{info.device or 'The amplifier'} is in use by a visit in another copy of nfb-app. "
            "End that visit first, or choose another device.",
        )

    def release(self) -> None:
        held, self._held = self._held, {}
        for lock in held.values():
            try:
                lock.release()
            except OSError as error:
                log.warning("A claim could not be given up: %s", error)

    def _take(self, what: str, refusal: str) -> None:
        if what in self._held:
            return
        name = hashlib.sha256(what.encode("utf-8", "replace")).hexdigest()[:24]
        lock = FileLock(process_dir() / f"{name}.lock", PATIENCE_SECONDS, thread_local=False)
        try:
            process_dir().mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise NfbError(refusal) from None
        except (OSError, NotImplementedError) as error:  # that is no reason to refuse a visit
            log.warning("Other copies of the program cannot be kept out: %s", error)
        else:
            self._held[what] = lock
