"""Where the user's data and log live."""

import logging
import os
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from platformdirs import user_data_path

from nfb_app.eeg.data_folder import data_dir

# Folders in the data folder.
SESSIONS = "sessions"
JOURNALS = "unfinished"  # of changes that are running, or were killed
CACHE = "cache"
REPLACED = "replaced"  # what a restore replaced; a session's folder may have one too


def process_dir(root: Path | None = None) -> Path:
    """Gives the folder of running copies' locks and crash traces. Backups leave it out."""
    return (root or data_dir()) / "nfb.log.d"


def erased_list(root: Path) -> Path:
    """Marks the visits that were erased while a rescued session could not be reached."""
    return process_dir(root) / "erased-visits.txt"


def erasure_marks(root: Path) -> Path:
    """Holds the ids of what was erased, which name nobody, in case the database is lost."""
    return process_dir(root) / "erasure-marks.txt"


def unsettled_mark(root: Path) -> Path:
    """Exists from before a restore or an unblinding until the sessions' seals agree with it."""
    return process_dir(root) / "unsettled"


def spare_dir() -> Path:
    """Gives where a session goes if its own folder fails: NFB_SPARE_DIR, or the system's disk."""
    chosen = os.environ.get("NFB_SPARE_DIR")
    return Path(chosen).expanduser().absolute() if chosen else user_data_path("nfb-rescued", False)


def start_log() -> Path:
    """Send the log to a file: started from a desktop menu, the program has no console."""
    path = data_dir() / "nfb.log"
    logger = logging.getLogger("nfb_app")
    for old in list(logger.handlers):
        logger.removeHandler(old)
        old.close()
    logger.addHandler(logging.NullHandler())
    logger.setLevel(logging.INFO)
    with suppress(OSError):  # a log that cannot be written must not stop a session
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = RotatingFileHandler(path, maxBytes=1 << 20, backupCount=2, encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        logger.addHandler(handler)
    return path
