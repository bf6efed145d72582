"""Keeps a site from taking in another's file, and notes when it may have fallen behind."""

import sqlite3
from datetime import datetime

from nfb_app.eeg.errors import InputError
from nfb_app.storage.database import SITE_RANGE, get_state, now, set_state
from nfb_app.storage.studies.sites import RESTORED, behind_words

FOR_SITE = "written for a site"  # in the state of a file from the coordinator; it holds the time
_HELD = "SELECT 1 FROM studies WHERE study = ?"


def check_addressee(theirs: sqlite3.Connection, ours: sqlite3.Connection) -> None:
    """A site takes no file that is another site's, or that holds another's participants."""
    there = _own_sites(theirs)
    query = (
        "SELECT name FROM sites JOIN members USING (study) "
        f"WHERE study = ? AND members.number / {SITE_RANGE} = sites.number"
    )
    for study, site in _own_sites(ours).items():
        if there.get(study) == site:  # its own backup, whatever an earlier release let in
            continue
        held = {there.get(study, site), *(name for (name,) in theirs.execute(query, (study,)))}
        if others := sorted(held - {site}):
            raise InputError(
                f"This computer is the site {site} of '{study}', and the file holds data of the "
                f"site {others[0]}. Nothing was changed. Delete this copy, and ask the coordinator "
                f"for a file for {site}."
            )


def note_restored_sites(
    theirs: sqlite3.Connection, ours: sqlite3.Connection, made: str
) -> list[str]:
    """Call it before the studies are joined. Gives a warning for each site that may be behind.

    That is one whose study comes back from a backup, until a later file comes from the coordinator.
    """
    written, warnings = get_state(theirs, FOR_SITE), []
    for study in _own_sites(theirs):
        since = get_state(ours, RESTORED + study)
        if written and since and datetime.fromisoformat(written) >= datetime.fromisoformat(since):
            ours.execute("DELETE FROM state WHERE name = ?", (RESTORED + study,))
        elif since:
            warnings.append(behind_words(study))
        elif not (written or ours.execute(_HELD, (study,)).fetchone()):
            set_state(ours, RESTORED + study, made or now())
            warnings.append(behind_words(study))
    return warnings


def _own_sites(db: sqlite3.Connection) -> dict[str, str]:
    """Names, by study, the site that this copy is."""
    return dict(db.execute("SELECT study, name FROM sites WHERE here").fetchall())
