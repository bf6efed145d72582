"""Finished analyses, kept under the data folder. Deleting them loses only time."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from nfb_app import __version__
from nfb_app.analysis.cleaning import sample_span
from nfb_app.analysis.presets import Preset
from nfb_app.analysis.results import Analysis
from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.files import staged
from nfb_app.eeg.recording import Recording

MAX_BYTES = 500 << 20
_CODE = {
    "analysis": ("",),
    "dsp": ("filters.py",),
    "dsp.artifacts": ("",),
    "dsp.qeeg": ("reference.py",),
    "measures": ("",),
}


def cache_dir() -> Path:
    return data_dir() / "cache" / "analyses"


def key_of(
    recording: Recording, preset: Preset, columns: Sequence[int], span: tuple[int, int]
) -> str:
    """A digest of all that the result depends on. It takes the samples and not the file's bytes,
    since one recording may be several files."""
    about = (recording.annotations, recording.gaps, recording.warnings, recording.channels)
    settings = (recording.rate, recording.info.simulated, preset, list(columns), span)
    digest = hashlib.sha256(_version() + repr((about, settings)).encode("utf-8", "replace"))
    for stretch in [span, *([sample_span(recording, *preset.baseline)] if preset.baseline else [])]:
        for block in recording.blocks(*stretch):
            digest.update(np.ascontiguousarray(block).data)
    return digest.hexdigest()


@cache
def _version() -> bytes:
    """Hashes the version and the code, which in a checkout changes under the same version."""
    digest = hashlib.sha256(__version__.encode())
    for package, endings in _CODE.items():
        for file in sorted(files(f"nfb_app.{package}").iterdir(), key=lambda file: file.name):
            if file.name.endswith(".py") and file.name.endswith(endings):
                digest.update(file.read_bytes())
    return digest.digest()


def load(key: str) -> Analysis | None:
    """Reads a cached analysis, or gives None if there is none or it is damaged."""
    path = cache_dir() / key
    try:
        stored = path.read_bytes()
        if hashlib.sha256(stored[32:]).digest() != stored[:32]:
            return None
        path.touch()
    except OSError:
        return None
    return msgspec.msgpack.decode(stored[32:], type=Analysis, dec_hook=_to_array)


def store(key: str, analysis: Analysis) -> None:
    """A cache that cannot be written must not fail an analysis."""
    with suppress(NfbError, OSError, UnicodeError), staged(cache_dir() / key, replace=True) as path:
        body = msgspec.msgpack.encode(analysis, enc_hook=_from_numpy)
        path.write_bytes(hashlib.sha256(body).digest() + body)


def prune() -> None:
    """Drop the entries that were used longest ago, down to MAX_BYTES."""
    with suppress(OSError):
        entries = [(path.stat(), path) for path in cache_dir().iterdir() if path.is_file()]
        total = 0
        for stat, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
            total += stat.st_size
            if total > MAX_BYTES:
                path.unlink()


def _from_numpy(value: Any) -> Any:
    return value.astype("<f8").tobytes() if isinstance(value, np.ndarray) else value.item()


def _to_array(kind: type, value: bytes) -> Any:
    return np.frombuffer(value, "<f8").astype(np.float64)
