"""Where the user's data folder is. Protocols need to know, since they name the norms in it."""

import os
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

from nfb_app.eeg.privacy import make_private

# What the first releases wrote in it, open to every account. Nothing else there is changed.
_ONCE_OPEN = (
    "sessions", "records.sqlite*", "nfb.log*", "cache", "marks", "norms", "removed-norms",
    "protocols", "diagnostics", "devices.json", "last-channels.json", "console.json", "icon.ico",
    ".partial-*",
)  # fmt: skip


def data_dir() -> Path:
    """NFB_DATA_DIR, or the system's usual place. It may not exist yet."""
    chosen = os.environ.get("NFB_DATA_DIR")
    return Path(chosen).expanduser().absolute() if chosen else user_data_path("nfb-app", False)


def close_data_folder() -> None:
    """Take a data folder that exists from the computer's other accounts."""
    folder = data_dir()
    make_private(folder, within=False)
    with suppress(OSError):  # whatever needs the folder says what is wrong with it
        for path in folder.iterdir():
            if any(map(path.match, _ONCE_OPEN)):
                make_private(path)
