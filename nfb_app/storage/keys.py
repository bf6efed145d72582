"""Keeps a study's secret, from which its allocation and the seals of its sessions follow.

The database holds the secret only under the coordinator's passphrase, and so does every backup.
Visits must run without the coordinator, so a computer that has been given the passphrase keeps a
copy in `study-keys/`. That copy is sealed with the computer's own key, which lies outside the
data folder. A copy of either folder alone therefore opens nothing.
"""

import hashlib
import hmac
import os
import sqlite3
import unicodedata
from contextlib import suppress
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV
from filelock import FileLock
from platformdirs import user_data_path

from nfb_app.eeg.data_folder import data_dir
from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.files import staged

FOLDER = "study-keys"  # in the data folder. No backup or site file may hold it.
MIN_PASSPHRASE = 10
KEY_BYTES = 32
ID_BYTES = 16
_SALT = 16


class StudyLocked(InputError):
    """The study is locked: this computer was not given its passphrase, or has lost its key."""

    def __init__(self, study: str) -> None:
        super().__init__(
            f"The study '{study}' is locked on this computer. Its coordinator must give the "
            f"passphrase once: on the console's Studies page, or with `nfb study unlock {study}`."
        )


def key_dir() -> Path:
    """Gives the folder of this computer's key: NFB_KEY_DIR, or beside the usual data folder."""
    chosen = os.environ.get("NFB_KEY_DIR")
    return Path(chosen).expanduser().absolute() if chosen else user_data_path("nfb-key", False)


def key_id(secret: bytes) -> bytes:
    """Gives a name for the secret that tells nothing about it."""
    return hmac.digest(secret, b"key id", "sha256")[:ID_BYTES]


def lock(secret: bytes, passphrase: str) -> bytes:
    """Seals the secret under a new passphrase."""
    if len(passphrase.strip()) < MIN_PASSPHRASE:
        raise InputError(
            f"The passphrase needs at least {MIN_PASSPHRASE} characters. Use several words."
        )
    salt = os.urandom(_SALT)
    return salt + AESSIV(_stretch(passphrase, salt)).encrypt(secret, None)


def unlock(locked: bytes, passphrase: str) -> bytes | None:
    """Gives the secret, or None if that is not its passphrase."""
    try:
        return AESSIV(_stretch(passphrase, locked[:_SALT])).decrypt(locked[_SALT:], None)
    except InvalidTag:
        return None


def keep(secret: bytes, folder: Path | None = None) -> None:
    """Lets this computer use the secret in that data folder, with no passphrase."""
    if recall(key_id(secret), folder) != secret:
        own = _computer_key() or _new_computer_key()
        with staged(_copy_path(key_id(secret), own, folder), replace=True) as path:
            path.write_bytes(AESSIV(own).encrypt(secret, None))


def recall(id: bytes, folder: Path | None = None) -> bytes | None:
    """Gives the secret with this id, or None if this computer does not keep it."""
    with suppress(OSError, InvalidTag):
        if own := _computer_key():
            return AESSIV(own).decrypt(_copy_path(id, own, folder).read_bytes(), None)
    return None


def lock_stored_secrets(db: sqlite3.Connection, folder: Path) -> None:
    """Migrates a database up to format 3, which held each secret in the clear.

    No passphrase is needed: the hash that was stored to check it becomes the key, and is dropped.
    `folder` is the data folder in which those studies are to go on.
    """
    query = "SELECT study, secret, verifier, unblinded FROM studies WHERE length(secret) = ?"
    for study, secret, verifier, unblinded in db.execute(query, (KEY_BYTES,)).fetchall():
        keep(secret, folder)
        locked = verifier[:_SALT] + AESSIV(verifier[_SALT:]).encrypt(secret, None)
        change = "UPDATE studies SET secret = ?, verifier = ? WHERE study = ?"
        db.execute(change, (key_id(secret), locked, study))
        if unblinded:
            db.execute("INSERT OR IGNORE INTO open_secrets VALUES (?, ?)", (study, secret))


def _stretch(passphrase: str, salt: bytes) -> bytes:
    # Keyboards compose accents differently, and files end in a newline.
    text = unicodedata.normalize("NFKC", passphrase.strip()).encode("utf-8", "replace")
    return hashlib.scrypt(text, salt=salt, n=1 << 15, r=8, p=1, maxmem=64 << 20, dklen=KEY_BYTES)


def _copy_path(id: bytes, own: bytes, folder: Path | None) -> Path:
    """Each computer has a file of its own, since several may take turns at one data folder."""
    return (folder or data_dir()) / FOLDER / f"{id.hex()}-{key_id(own).hex()[:8]}"


def _computer_key() -> bytes | None:
    try:
        key = (key_dir() / "computer.key").read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:  # a new key in its place would lock every study
        raise _unusable(error) from error
    return key if len(key) == KEY_BYTES else None


def _new_computer_key() -> bytes:
    try:
        key_dir().mkdir(0o700, parents=True, exist_ok=True)
        with FileLock(key_dir() / "computer.lock", 30):
            if (key := _computer_key()) is None:  # another process may have been first
                with staged(key_dir() / "computer.key", replace=True) as path:
                    path.touch(0o600)
                    path.write_bytes(key := os.urandom(KEY_BYTES))
            return key
    except OSError as error:
        raise _unusable(error) from error


def _unusable(error: OSError) -> NfbError:
    return NfbError(
        f"This computer's key for studies cannot be kept in {key_dir()} ({error.strerror}). "
        "Set NFB_KEY_DIR to a folder outside the data folder that you may write to."
    )
