"""Temporary folders for the sessions that a window makes only to show them."""

import shutil
import tempfile
import weakref
from itertools import count
from pathlib import Path


class Scratch:
    """Any thread may ask for a folder. All go at `clear`, or when the program ends."""

    def __init__(self) -> None:
        self._home = Path(tempfile.mkdtemp(prefix="nfb-"))
        self.clear = weakref.finalize(self, shutil.rmtree, self._home, ignore_errors=True)
        self._numbers = count()

    def new(self) -> Path:
        return self._home / str(next(self._numbers))
