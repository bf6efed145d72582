"""Settings of the whole process that keep feedback prompt while a paced visit runs."""

import gc
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# How long a drawing thread may keep the DSP thread waiting. Windows waits in whole milliseconds,
# and would round anything less down to no wait at all.
_SWITCH_SECONDS = 0.001 if sys.platform == "win32" else 0.0005

_lock = threading.Lock()
_visits = 0
_usual_switch = sys.getswitchinterval()


def training_is_live() -> bool:
    """Whether this process is giving somebody feedback now."""
    return _visits > 0


@contextmanager
def prompt_switching() -> Iterator[None]:
    """Make threads take short turns. Visits may overlap; the last to end restores the setting."""
    global _visits, _usual_switch
    with _lock:
        if not _visits:
            _usual_switch = sys.getswitchinterval()
            sys.setswitchinterval(_SWITCH_SECONDS)
        _visits += 1
    try:
        yield
    finally:
        with _lock:
            _visits -= 1
            if not _visits:
                sys.setswitchinterval(_usual_switch)


@contextmanager
def short_collections() -> Iterator[None]:
    """Keeps garbage collections short in a run with no windows. With windows, see `ui.threads`.

    A full garbage collection over every imported module would stall feedback for 50 ms or more.
    """
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
