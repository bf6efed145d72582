"""Erasing one participant, in the same way whatever their arm."""

import shutil
from pathlib import Path

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.storage.database import now, transaction
from nfb_app.storage.folders import sessions_dir
from nfb_app.storage.participants.register import stored_id
from nfb_app.storage.sessions.catalog import list_sessions
from nfb_app.storage.sessions.rescue import stranded
from nfb_app.storage.studies.records import StudyRecords


def erase_participant(id: str) -> int:
    """Delete their sessions and records for good, and give the number of sessions.

    A place in a study stays, nameless, so that nobody else's allocation moves. Sham sessions
    keep their copy of this person's feedback, which holds neither EEG nor the id.
    """
    with transaction(write=True) as db:
        id = stored_id(db, id)
        sessions = [*list_sessions(participant=id, set_aside=True), *stranded(id)]
        count = len({session.header.id for session in sessions})
        if any(session.status == "running" for session in sessions):
            raise InputError(f"A session of {id} is being recorded. End it, then erase.")
        # The files go first: if one is held open, the records remain for another try.
        for folder in (*(session.path for session in sessions), *_own_folders(id)):
            _remove(folder)
        query = "SELECT study FROM members WHERE participant = ?"
        for (study,) in db.execute(query, (id,)).fetchall():
            records = StudyRecords(db, study)
            place = records.place(id)
            key = (study, place.number)
            db.execute("UPDATE log SET reason = '' WHERE study = ? AND member = ?", key)
            db.execute(
                "UPDATE members SET withdrawn = coalesce(withdrawn, ?) "
                "WHERE study = ? AND number = ?",
                (now(), *key),
            )
            records.log("erased", "Erased, with all their data.", place)
        db.execute("DELETE FROM participants WHERE id = ?", (id,))
    return count


def _own_folders(id: str) -> list[Path]:
    """These also hold sessions too damaged to be listed."""
    return [folder for folder in sessions_dir().glob("*") if folder.name.lower() == id.lower()]


def _remove(folder: Path) -> None:
    try:
        if folder.is_dir():
            shutil.rmtree(folder.resolve())
        folder.unlink(missing_ok=True)  # a link to it
    except OSError as error:
        raise NfbError(
            f"{folder} cannot be deleted ({error.strerror}). "
            "Close the programs that use it, then erase again."
        ) from error
