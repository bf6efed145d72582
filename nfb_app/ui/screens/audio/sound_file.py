"""Reads a lab's own sound file. Free of Qt."""

from pathlib import Path

import av
import numpy as np

from nfb_app.eeg.errors import InputError
from nfb_app.ui.screens.audio.synth import Samples
from nfb_app.ui.screens.video.decoding import Soundtrack

LONGEST = 60.0  # seconds


def read_sound(path: Path, rate: int) -> Samples:
    """Reads a whole file in stereo at `rate`. Raises InputError for no sound, or too much."""
    if not path.is_file():
        raise InputError(f"There is no sound file {path}.")
    try:
        track = Soundtrack(path, rate)
        try:
            sound = track.whole(LONGEST)
        finally:
            track.close()
    except (InputError, av.FFmpegError, ValueError):
        raise InputError(f"The sound file {path} cannot be read.") from None
    if not sound.any():
        raise InputError(f"The file {path} holds no sound.")
    if len(sound) > LONGEST * rate:
        raise InputError(f"The sound {path} lasts over the limit of {LONGEST:g} s.")
    return np.clip(sound, -1, 1)
