"""Leaves a trace when the process dies in native code, and reports it at the next start."""

import atexit
import faulthandler
import logging
import os
import secrets
import threading
from contextlib import ExitStack, suppress
from datetime import datetime
from pathlib import Path

from filelock import FileLock

from nfb_app.eeg.data_folder import data_dir
from nfb_app.storage.folders import process_dir

_LONGEST_TRACE = 50_000  # characters

log = logging.getLogger(__name__)
_watching = ExitStack()
atexit.register(_watching.close)


def watch_for_crashes() -> str:
    """Turn faulthandler on. Returns a sentence if an earlier run crashed, and otherwise "".

    Each process has a trace file of its own and locks it, so several can run at once. A clean
    exit removes the file. One that is left over and holds text is moved into the log.
    """
    _watching.close()
    folder = process_dir()
    crashes = [when for path in sorted(folder.glob("[0-9]*.txt")) if (when := _collect(path))]
    with suppress(OSError):  # a trace that cannot be written must not stop a session
        folder.mkdir(parents=True, exist_ok=True)
        _watch(folder / f"{os.getpid()}-{secrets.token_hex(4)}.txt")
    if not crashes:
        return ""
    return (
        f"nfb-app crashed on {max(crashes):%Y-%m-%d at %H:%M}. What it had recorded is kept, and "
        f"the console offers to resume it. Please report the crash with {data_dir() / 'nfb.log'}."
    )


def _watch(path: Path) -> None:
    _watching.callback(_remove, path)
    _watching.enter_context(FileLock(path.with_suffix(".lock"), 0, thread_local=False))
    file = _watching.enter_context(path.open("wb"))
    if faulthandler.is_enabled():  # a developer's own choice, as under pytest, comes first
        return
    faulthandler.enable(file)
    _watching.callback(faulthandler.disable)
    _watching.callback(setattr, threading, "excepthook", threading.excepthook)
    threading.excepthook = _log_thread_error


def _log_thread_error(failure: threading.ExceptHookArgs) -> None:
    name = failure.thread.name if failure.thread else "unknown"
    log.error("The %s thread failed", name, exc_info=failure.exc_value)


def _collect(path: Path) -> datetime | None:
    """Logs a crash's trace and gives its time; None if the process runs or was only killed."""
    try:
        with FileLock(path.with_suffix(".lock"), 0):
            trace = path.read_text("utf-8", "replace").strip()
            when = datetime.fromtimestamp(path.stat().st_mtime)
    except OSError:
        return None
    if trace:
        log.error("A crash at %s left this trace:\n%s", when, trace[-_LONGEST_TRACE:])
    _remove(path)
    return when if trace else None


def _remove(path: Path) -> None:
    for file in (path, path.with_suffix(".lock")):
        with suppress(OSError):
            file.unlink()
