"""Participants' pseudonymous ids, and how the short texts that users type are stored."""

import re
import sqlite3
import unicodedata

from nfb_app.eeg.errors import InputError, suggest
from nfb_app.storage.database import now
from nfb_app.storage.participants.identity import give_identity

_ID = re.compile(r"[A-Za-z0-9]([A-Za-z0-9._-]{0,38}[A-Za-z0-9])?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
MAX_NOTE = 20_000


def check_id(text: str, what: str = "participant id") -> str:
    """The id without surrounding spaces, if it can name a folder on every system."""
    text = text.strip()
    if not _ID.fullmatch(text):
        raise InputError(
            f"{text[:60]!r} cannot be a {what}. Use up to 40 letters (A-Z) and digits, with "
            "'-', '_' or '.' between them, such as P017. Do not use a person's name."
        )
    if _WINDOWS_DEVICE.fullmatch(text):
        raise InputError(f"'{text}' cannot be a {what}: Windows reserves it. Choose another.")
    return text


def stored_id(db: sqlite3.Connection, id: str, *, add: bool = False) -> str:
    """The id as it was first spelled."""
    id = check_id(id)
    if add and db.execute("INSERT OR IGNORE INTO participants VALUES (?, ?)", (id, now())).rowcount:
        give_identity(db, id)
    row = db.execute("SELECT id FROM participants WHERE id = ?", (id,)).fetchone()
    if row is None:
        known = [name for (name,) in db.execute("SELECT id FROM participants")]
        raise InputError(
            f"There is no participant '{id}'.{suggest(id, known) or ' Add one first.'}"
        )
    return str(row["id"])


def tidy(text: str) -> str:
    """A short label on one line, spelled one way."""
    return " ".join(unicodedata.normalize("NFC", storable(text)).split())


def storable(text: str) -> str:
    """Replaces the half characters that a terminal in another encoding hands over."""
    return text.encode("utf-8", "replace").decode().replace("\0", "")


def natural(text: str) -> list[str | int]:
    """A sort key that puts P2 before P10."""
    parts = re.split(r"([0-9]{1,18})", text.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
