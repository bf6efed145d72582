"""The one way in for every stored recording."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Recording
from nfb_app.eeg.stream import Array
from nfb_app.formats.common import Hints, check_rate
from nfb_app.formats.edf import read_edf


def read_recording(
    path: str | os.PathLike[str],
    *,
    rate: float | None = None,
    unit: str | None = None,
    stream: str | None = None,
) -> Recording:
    """Open an EEG file or a session folder. Samples are read when they are asked for.

    `rate` (Hz) and `unit` supply what a file does not say; `stream` chooses among those of an
    XDF file. Show the result's `warnings` to the user. Raises InputError.
    """
    file = Path(path)
    with _naming(file):
        if file.is_dir():
            from nfb_app.storage.session import open_session

            return open_session(file).recording
        found = read_edf(file, Hints(None if rate is None else check_rate(rate), unit, stream))

    def fetch(start: int, stop: int) -> Array:
        with _naming(file):
            return found.fetch(start, stop)

    return replace(found, info=replace(found.info, n_samples=found.n_samples), fetch=fetch)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
