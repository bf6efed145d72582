"""The one SQLite file that holds participants, scores, forms and studies."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.storage.folders import SESSIONS
from nfb_app.storage.keys import lock_stored_secrets

FILE_NAME = "records.sqlite"
# Site n of a study numbers its members and log entries from n times this. The coordinator is 0.
SITE_RANGE = 1_000_000

_PERSON = "participant TEXT NOT NULL COLLATE NOCASE REFERENCES participants ON DELETE CASCADE"

# Entry n takes a database from version n to n + 1. Once released, an entry never changes.
# A backup carries any new table by itself; history.py says how its rows are joined.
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
        "ALTER TABLE designs ADD COLUMN proof BLOB",  # see studies/rows.py
        # See participants/identity.py.
        f"CREATE TABLE identities (identity TEXT PRIMARY KEY, {_PERSON}, kept INTEGER NOT NULL)",
        "CREATE INDEX identities_of ON identities (participant)",
        # See participants/visit_index.py. `set_aside` is the text of the note in its folder.
        """CREATE TABLE visits (
            id TEXT PRIMARY KEY,
            participant TEXT COLLATE NOCASE REFERENCES participants ON DELETE CASCADE,
            set_aside TEXT, started TEXT NOT NULL, simulated INTEGER NOT NULL, study TEXT,
            number INTEGER, void INTEGER NOT NULL, folder TEXT)""",
        "CREATE INDEX visits_of ON visits (participant)",
        """CREATE TABLE checksums (
            visit TEXT PRIMARY KEY REFERENCES visits ON DELETE CASCADE, form TEXT NOT NULL,
            files TEXT NOT NULL)""",
        "ALTER TABLE notes ADD COLUMN id TEXT",
        "ALTER TABLE notes ADD COLUMN visit_id TEXT",
        "CREATE UNIQUE INDEX note_ids ON notes (id)",
        "ALTER TABLE memory ADD COLUMN entered TEXT NOT NULL DEFAULT ''",
        f"""CREATE TABLE visit_forms (
            visit_id TEXT PRIMARY KEY, {_PERSON}, visit INTEGER NOT NULL, answers TEXT NOT NULL,
            entered TEXT NOT NULL)""",
        f"""CREATE TABLE ratings (
            visit_id TEXT NOT NULL, name TEXT NOT NULL COLLATE NOCASE, {_PERSON},
            visit_started TEXT NOT NULL, value INTEGER NOT NULL, entered TEXT NOT NULL,
            PRIMARY KEY (visit_id, name))""",
        "CREATE INDEX ratings_of ON ratings (participant)",
        # upgrade.py gives each the id of its visit, if that is here.
        """INSERT INTO ratings SELECT lower(participant) || ' ' || visit_started, name, participant,
            visit_started, value, entered FROM symptom_ratings ORDER BY rowid""",
        "DROP TABLE symptom_ratings",
        # See history.py.
        """CREATE TABLE versions (
            tbl TEXT NOT NULL, key TEXT NOT NULL, id TEXT NOT NULL, digest TEXT NOT NULL,
            time REAL NOT NULL, replaces TEXT NOT NULL, rival BLOB)""",
        "CREATE INDEX versions_of ON versions (tbl, key)",
        "CREATE TABLE deleted (id TEXT PRIMARY KEY)",
        # Facts about this copy alone, such as when it was last backed up.
        "CREATE TABLE state (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    ),
)


def now() -> str:
    """Local time with its offset, as it is stored."""
    return datetime.now().astimezone().isoformat(timespec="seconds")


@contextmanager
def transaction(folder: Path, *, write: bool = False) -> Iterator[sqlite3.Connection]:
    """Opens a transaction on a connection of its own, so any thread or process may call it.

    A writer holds the lock from its first read, so what it decides on cannot change under it.
    """
    path = folder / FILE_NAME
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise NfbError(
            f"The data folder {path.parent} cannot be made ({error.strerror}). "
            "Set NFB_DATA_DIR to a folder that you may write to."
        ) from error
    if is_emptied(path.parent):
        raise _damaged(path, "it is empty" if path.exists() else "it has been deleted")
    try:
        with closing(connect(path)) as db:
            migrate(db, path.parent)
            db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield db
            db.execute("COMMIT")  # closing without it rolls back
    except sqlite3.OperationalError as error:
        raise unusable(path, error) from error
    except sqlite3.DatabaseError as error:
        if type(error) is not sqlite3.DatabaseError:  # a broken constraint is our own fault
            raise
        raise _damaged(path, str(error)) from error


def connect(path: Path | str) -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=30, isolation_level=None)
    db.row_factory = sqlite3.Row
    db.execute("PRAGMA foreign_keys = ON")
    db.execute("PRAGMA secure_delete = ON")  # an erased participant leaves no bytes
    return db


def is_emptied(folder: Path) -> bool:
    """SQLite takes no file, or an empty one, for a new database. Beside sessions, it is lost."""
    path = folder / FILE_NAME
    try:
        empty = not path.stat().st_size and not path.with_name(f"{FILE_NAME}-journal").exists()
    except OSError as error:
        empty = isinstance(error, FileNotFoundError)
    return empty and any(folder.glob(f"{SESSIONS}/[!_.]*/*"))


def unusable(path: Path, error: sqlite3.Error) -> NfbError:
    return NfbError(
        f"{path} cannot be used ({error}). Check that the disk has room, that you may write "
        "there and that no other program holds the file."
    )


def _damaged(path: Path, why: str) -> NfbError:
    return NfbError(
        f"{path} is damaged ({why}). Sessions are not affected. Restore your latest good backup, "
        "which keeps all that can still be read. If you have none, back up now and restore that."
    )


def get_state(db: sqlite3.Connection, name: str) -> str | None:
    row = db.execute("SELECT value FROM state WHERE name = ?", (name,)).fetchone()
    return None if row is None else str(row[0])


def set_state(db: sqlite3.Connection, name: str, value: str) -> None:
    db.execute("INSERT OR REPLACE INTO state VALUES (?, ?)", (name, value))


def migrate(db: sqlite3.Connection, folder: Path) -> None:
    """Bring it to today's format. `folder` holds its sessions: a data folder, or a backup."""
    path = folder / FILE_NAME
    if version(db, path) == len(MIGRATIONS):
        return
    db.execute("BEGIN IMMEDIATE")
    old = version(db, path)  # another process may have been first
    for statements in MIGRATIONS[old:]:
        for statement in statements:
            db.execute(statement)
    if 0 < old < 4:
        # These read sessions, which loads slowly.
        from nfb_app.storage.participants.game_progress import withhold_blinded_gains
        from nfb_app.storage.upgrade import add_proofs, hang_on_visits

        withhold_blinded_gains(db, folder)
        hang_on_visits(db, folder)
        add_proofs(db)
        lock_stored_secrets(db, folder)
        set_state(db, "upgraded", now())
    db.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
    db.execute("COMMIT")


def version(db: sqlite3.Connection, path: Path) -> int:
    found: int = db.execute("PRAGMA user_version").fetchone()[0]
    if found > len(MIGRATIONS):
        raise InputError(
            f"{path} was written by a newer nfb-app (format {found}; this one reads up to "
            f"{len(MIGRATIONS)}). Update nfb-app."
        )
    return found
