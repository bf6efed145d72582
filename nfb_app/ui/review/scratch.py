"""Temporary folders for the sessions that a window makes only to show them."""

import tempfile
from itertools import count
from pathlib import Path


class Scratch:
    """Any thread may ask for a folder. All go at `clear`, or when the program ends."""

    def __init__(self) -> None:
        self._home = tempfile.TemporaryDirectory(prefix="nfb-", ignore_cleanup_errors=True)
        self._numbers = count()

    def new(self) -> Path:
        return Path(self._home.name) / str(next(self._numbers))

    def clear(self) -> None:
        self._home.cleanup()
