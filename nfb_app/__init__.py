"""Open EEG neurofeedback. Not a certified medical device."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nfb_app.eeg.errors import InputError, NfbError
    from nfb_app.formats.read.reader import read_recording
    from nfb_app.live.offline import run_offline
    from nfb_app.schema.loading import load_protocol
    from nfb_app.storage.sessions.session import open_session

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "NfbError",
    "load_protocol",
    "open_session",
    "read_recording",
    "run_offline",
]

# Loaded on first use, so that `nfb --help` pays for no numerical library.
_HOMES = {
    "InputError": "eeg.errors",
    "NfbError": "eeg.errors",
    "load_protocol": "schema.loading",
    "open_session": "storage.sessions.session",
    "read_recording": "formats.read.reader",
    "run_offline": "live.offline",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'nfb_app' has no attribute {name!r}")
    return getattr(import_module(f"nfb_app.{_HOMES[name]}"), name)
