"""Temporary folders that go however the program ends, since they hold people's EEG."""

import shutil
import subprocess
import sys
import tempfile
import threading
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path

from nfb_app.eeg.files import remove_leftovers, staging_folder

# Its input ends when this process does, even by a kill that runs no handler.
_SWEEPER = (
    "import signal, sys; signal.signal(signal.SIGTERM, signal.SIG_IGN); sys.stdin.read(); "
    "import shutil; shutil.rmtree(sys.argv[1], True)"
)
_NO_WINDOW = getattr(subprocess, "CREATE_NO_WINDOW", 0)


class _Home:
    """The one folder that holds this process's temporary folders, while there are any."""

    def __init__(self) -> None:
        held = ExitStack()
        weakref.finalize(self, held.close)
        self.path = held.enter_context(staging_folder(Path(tempfile.gettempdir())))
        with suppress(OSError):  # without it, the next start removes the folder
            sweeper = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", _SWEEPER, str(self.path.parent)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
                creationflags=_NO_WINDOW,
            )
            held.enter_context(sweeper)
            held.callback(sweeper.kill)


_homes: "weakref.WeakSet[_Home]" = weakref.WeakSet()
_turn = threading.Lock()


class TemporaryFolder:
    """`path` is removed at `clear`, when this object goes, or when the program ends or is killed.

    Raises OSError.
    """

    def __init__(self) -> None:
        with _turn:
            home = next(iter(_homes), None) or _Home()
            _homes.add(home)
        self.path = Path(tempfile.mkdtemp(dir=home.path))
        self.clear = weakref.finalize(self, _remove, self.path, home)


def _remove(folder: Path, _keeps_alive: _Home) -> None:
    shutil.rmtree(folder, ignore_errors=True)


def remove_old_temporary_folders() -> None:
    """Remove those that a power cut left behind."""
    with suppress(OSError):
        remove_leftovers(Path(tempfile.gettempdir()))
