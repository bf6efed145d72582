"""Where the user's data folder is. Protocols need to know, since they name the norms in it."""

import os
from pathlib import Path

from platformdirs import user_data_path


def data_dir() -> Path:
    """NFB_DATA_DIR, or the system's usual place. It may not exist yet."""
    chosen = os.environ.get("NFB_DATA_DIR")
    return Path(chosen).expanduser().absolute() if chosen else user_data_path("nfb-app", False)
