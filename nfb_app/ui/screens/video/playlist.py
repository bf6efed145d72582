"""A folder of films, played as one long film in the order of their names. Free of Qt."""

import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from nfb_app.eeg.errors import InputError
from nfb_app.ui.screens.video.decoding import stated_length

_ENDINGS = {
    ".3gp", ".avi", ".flv", ".m2ts", ".m4v", ".mkv", ".mov", ".mp4", ".mpeg", ".mpg", ".mts",
    ".ogv", ".ts", ".webm", ".wmv",
}  # fmt: skip


class Playlist(NamedTuple):
    films: tuple[tuple[Path, float], ...]  # each with its length in seconds
    left_out: tuple[Path, ...]  # those that cannot be read, or that state no length

    @property
    def duration(self) -> float:
        return sum(length for _, length in self.films)

    def locate(self, seconds: float) -> tuple[Path, float, float]:
        """The film that is due, the time into it, and its length. The list goes round."""
        seconds %= self.duration
        for path, length in self.films[:-1]:
            if seconds < length:
                return path, seconds, length
            seconds -= length
        return self.films[-1][0], seconds, self.films[-1][1]


def _as_people_count(path: Path) -> list[str | int]:
    """Puts episode 2 before episode 10."""
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def _entries(folder: Path) -> list[Path]:
    return sorted((p for p in folder.iterdir() if p.name[0] != "."), key=_as_people_count)


def _films(folder: Path) -> list[Path]:
    return [p for p in _entries(folder) if p.suffix.lower() in _ENDINGS and p.is_file()]


def open_playlist(path: Path) -> Playlist | None:
    """Opens a folder of films; None for no folder. Raises InputError if it has none to play.

    A folder with no films of its own plays those of its folders, such as a series' seasons.
    """
    try:
        if not path.is_dir():
            return None
        found = _films(path) or [f for p in _entries(path) if p.is_dir() for f in _films(p)]
        listed = [(film, film.stat().st_size) for film in found]
    except OSError as error:
        raise InputError(f"The folder {path} cannot be read: {error.strerror}.") from None
    playlist = _measured(tuple(listed))
    if not playlist.films:
        raise InputError(f"The folder {path} holds no film that can be played.")
    return playlist


@lru_cache(maxsize=4)
def _measured(files: tuple[tuple[Path, int], ...]) -> Playlist:
    """The sizes are part of the cache's key, so that a replaced file is measured again."""
    lengths = {path: stated_length(path) for path, _ in files}
    films = tuple((path, length) for path, length in lengths.items() if length)
    return Playlist(films, tuple(path for path, length in lengths.items() if not length))
