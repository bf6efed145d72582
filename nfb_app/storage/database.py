"""The one SQLite file that holds participants, scores, forms and studies."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.storage.folders import data_dir
from nfb_app.storage.keys import lock_stored_secrets

FILE_NAME = "records.sqlite"
# Site n of a study numbers its members and log entries from n times this. The coordinator is 0.
SITE_RANGE = 1_000_000

_PERSON = "participant TEXT NOT NULL COLLATE NOCASE REFERENCES participants ON DELETE CASCADE"

# Entry n takes a database from version n to n + 1. Once released, an entry never changes.
# A backup carries any new table by itself; storage/backup/merge.py says how its rows are joined.
MIGRATIONS: tuple[tuple[str, ...], ...] = (
    (
        "CREATE TABLE participants (id TEXT PRIMARY KEY COLLATE NOCASE, added TEXT NOT NULL)",
        """CREATE TABLE notes (
            number INTEGER PRIMARY KEY AUTOINCREMENT,
            participant TEXT NOT NULL COLLATE NOCASE REFERENCES participants ON DELETE CASCADE,
            written TEXT NOT NULL, visit INTEGER, text TEXT NOT NULL)""",
        """CREATE TABLE memory (
            participant TEXT NOT NULL COLLATE NOCASE REFERENCES participants ON DELETE CASCADE,
            key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (participant, key))""",
        """CREATE TABLE scores (
            participant TEXT NOT NULL COLLATE NOCASE REFERENCES participants ON DELETE CASCADE,
            test TEXT NOT NULL COLLATE NOCASE, timepoint TEXT NOT NULL COLLATE NOCASE,
            value REAL NOT NULL, simulated INTEGER NOT NULL, entered TEXT NOT NULL,
            PRIMARY KEY (participant, test, timepoint))""",
        """CREATE TABLE forms (
            participant TEXT NOT NULL COLLATE NOCASE REFERENCES participants ON DELETE CASCADE,
            study TEXT NOT NULL COLLATE NOCASE, visit INTEGER NOT NULL, answers TEXT NOT NULL,
            entered TEXT NOT NULL, PRIMARY KEY (participant, study, visit))""",
    ),
    (
        """CREATE TABLE studies (
            study TEXT PRIMARY KEY COLLATE NOCASE, created TEXT NOT NULL, secret BLOB NOT NULL,
            verifier BLOB NOT NULL, simulated INTEGER NOT NULL, unblinded TEXT)""",
        """CREATE TABLE designs (
            study TEXT NOT NULL COLLATE NOCASE REFERENCES studies, version INTEGER NOT NULL,
            design TEXT NOT NULL, PRIMARY KEY (study, version))""",
        # An erased participant's row stays, without the id, so that the list does not shift.
        """CREATE TABLE members (
            study TEXT NOT NULL COLLATE NOCASE REFERENCES studies, number INTEGER NOT NULL,
            participant TEXT COLLATE NOCASE REFERENCES participants ON DELETE SET NULL,
            stratum TEXT NOT NULL, position INTEGER, sealed BLOB NOT NULL,
            enrolled TEXT NOT NULL, withdrawn TEXT, unblinded TEXT, PRIMARY KEY (study, number),
            UNIQUE (study, participant), UNIQUE (study, stratum, position))""",
        """CREATE TABLE log (
            study TEXT NOT NULL COLLATE NOCASE REFERENCES studies, entry INTEGER NOT NULL,
            time TEXT NOT NULL, user TEXT NOT NULL, kind TEXT NOT NULL, member INTEGER,
            visit INTEGER, text TEXT NOT NULL, reason TEXT NOT NULL, sealed BLOB,
            PRIMARY KEY (study, entry))""",
    ),
    (
        # `here` marks the site that this computer is. With none marked, it is the coordinator's.
        """CREATE TABLE sites (
            study TEXT NOT NULL COLLATE NOCASE REFERENCES studies, number INTEGER NOT NULL,
            name TEXT NOT NULL COLLATE NOCASE, strata TEXT NOT NULL, here INTEGER NOT NULL,
            PRIMARY KEY (study, number))""",
        f"""CREATE TABLE answers (
            {_PERSON}, study TEXT NOT NULL COLLATE NOCASE, visit INTEGER NOT NULL,
            questionnaire TEXT NOT NULL, answers TEXT NOT NULL, entered TEXT NOT NULL,
            PRIMARY KEY (participant, study, visit, questionnaire))""",
        f"""CREATE TABLE adverse_events (
            {_PERSON}, study TEXT NOT NULL COLLATE NOCASE, visit INTEGER NOT NULL,
            events TEXT NOT NULL, entered TEXT NOT NULL,
            PRIMARY KEY (participant, study, visit))""",
        f"""CREATE TABLE symptoms (
            {_PERSON}, name TEXT NOT NULL COLLATE NOCASE, added TEXT NOT NULL, retired TEXT,
            PRIMARY KEY (participant, name))""",
        f"""CREATE TABLE symptom_ratings (
            {_PERSON}, name TEXT NOT NULL COLLATE NOCASE, visit_started TEXT NOT NULL,
            value INTEGER NOT NULL, entered TEXT NOT NULL,
            PRIMARY KEY (participant, name, visit_started))""",
        f"""CREATE TABLE score_dates (
            {_PERSON}, test TEXT NOT NULL COLLATE NOCASE, timepoint TEXT NOT NULL COLLATE NOCASE,
            day TEXT NOT NULL, PRIMARY KEY (participant, test, timepoint))""",
        """CREATE TABLE test_directions (
            test TEXT PRIMARY KEY COLLATE NOCASE,
            better TEXT NOT NULL CHECK (better IN ('higher', 'lower')))""",
    ),
    (
        # From here on, `studies.secret` is only the secret's id, and `studies.verifier` the secret
        # under the passphrase (see keys.py). Unblinding the whole study puts it here, in the clear.
        "CREATE TABLE open_secrets (study TEXT PRIMARY KEY COLLATE NOCASE, secret BLOB NOT NULL)",
    ),
)


def now() -> str:
    """Local time with its offset, as it is stored."""
    return datetime.now().astimezone().isoformat(timespec="seconds")


@contextmanager
def transaction(folder: Path | None = None, *, write: bool = False) -> Iterator[sqlite3.Connection]:
    """All or nothing, on a connection of its own, so any thread or process may call it.

    A writer holds the lock from its first read, so what it decides on cannot change under it.
    """
    path = (folder or data_dir()) / FILE_NAME
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise NfbError(
            f"The data folder {path.parent} cannot be made ({error.strerror}). "
            "Set NFB_DATA_DIR to a folder that you may write to."
        ) from error
    try:
        with closing(sqlite3.connect(path, timeout=30, isolation_level=None)) as db:
            db.row_factory = sqlite3.Row
            db.execute("PRAGMA foreign_keys = ON")
            db.execute("PRAGMA secure_delete = ON")  # an erased participant leaves no bytes
            _migrate(db, path)
            db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield db
            db.execute("COMMIT")  # closing without it rolls back
    except sqlite3.OperationalError as error:
        raise NfbError(
            f"{path} cannot be used ({error}). Check that the disk has room, that you may write "
            "there and that no other program holds the file."
        ) from error
    except sqlite3.DatabaseError as error:
        if type(error) is not sqlite3.DatabaseError:  # a broken constraint is our own fault
            raise
        raise NfbError(
            f"{path} is damaged ({error}). Sessions are not affected. "
            "Move the file away and restore a backup."
        ) from error


def _migrate(db: sqlite3.Connection, path: Path) -> None:
    if _version(db, path) == len(MIGRATIONS):
        return
    db.execute("BEGIN IMMEDIATE")
    for statements in MIGRATIONS[_version(db, path) :]:  # another process may have been first
        for statement in statements:
            db.execute(statement)
    if len(MIGRATIONS) >= 4:
        staged = path.parent.parent.name.startswith(".partial-")  # a backup's, in the data folder
        lock_stored_secrets(db, path.parents[2 * staged])
    db.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
    db.execute("COMMIT")


def _version(db: sqlite3.Connection, path: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path} was written by a newer nfb-app (format {version}; this one reads up to "
            f"{len(MIGRATIONS)}). Update nfb-app."
        )
    return version
