"""Temporary folders for the sessions that a window makes only to show them."""

from itertools import count
from pathlib import Path

from nfb_app.eeg.temporary import TemporaryFolder


class Scratch(TemporaryFolder):
    """Hands out temporary folders to any thread. All go at `clear`, or when the program ends."""

    def __init__(self) -> None:
        super().__init__()
        self._numbers = count()

    def new(self) -> Path:
        return self.path / str(next(self._numbers))
