"""Keeps a site from taking in another's file, and notes when it may have fallen behind."""

import sqlite3
from datetime import datetime
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.storage import history, keys
from nfb_app.storage.database import SITE_RANGE, get_state, now, set_state
from nfb_app.storage.studies.sites import RESTORED, behind_words

FOR_SITE = "written for a site"  # in the state of a file from the coordinator; it holds the time
_HELD = "SELECT 1 FROM studies WHERE study = ?"


def become_site(theirs: sqlite3.Connection, ours: sqlite3.Connection) -> list[str]:
    """Says which site a file makes of this computer. Until it enrols, it can become another."""
    told, here = [], _own_sites(ours)
    enrolled = f"SELECT 1 FROM members WHERE study = :study AND number >= {SITE_RANGE}"
    for site in map(dict, theirs.execute("SELECT * FROM sites WHERE here")):
        study, name = site["study"], site["name"]
        text = f"This computer is now the site {name} of '{study}'"
        if not ours.execute(_HELD, (study,)).fetchone():
            told.append(f"{text}.")
        elif (
            here.get(study, name) != name
            and get_state(theirs, FOR_SITE)
            and not get_state(ours, RESTORED + study)
            and not any(db.execute(enrolled, site).fetchone() for db in (theirs, ours))
        ):
            history.insert(ours, "sites", site, "OR IGNORE")
            ours.execute("UPDATE sites SET here = (number = :number) WHERE study = :study", site)
            told.append(f"{text}, and no longer {here[study]}. Joining that site's file undoes it.")
    return told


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
    theirs: sqlite3.Connection, ours: sqlite3.Connection, made: str, root: Path
) -> list[str]:
    """Call it before the studies are joined. Gives a warning for each site that may be behind.

    That is one whose study comes back from a backup, or to a data folder whose records have lost
    it, until a later file comes from the coordinator.
    """
    written, warnings = get_state(theirs, FOR_SITE), []
    for study in _own_sites(theirs):
        since = get_state(ours, RESTORED + study)
        if written and since and datetime.fromisoformat(written) >= datetime.fromisoformat(since):
            ours.execute("DELETE FROM state WHERE name = ?", (RESTORED + study,))
        elif since:
            warnings.append(behind_words(study))
        elif not ours.execute(_HELD, (study,)).fetchone():
            lost = _was_here(theirs, ours, study, root)
            if lost or not written:
                set_state(ours, RESTORED + study, now() if lost else made or now())
                warnings.append(behind_words(study))
    return warnings


def note_damaged_sites(db: sqlite3.Connection) -> None:
    """Marks the sites of a damaged database as behind, since it may have lost enrolments."""
    for study in _own_sites(db):
        set_state(db, RESTORED + study, now())


def _was_here(theirs: sqlite3.Connection, ours: sqlite3.Connection, study: str, root: Path) -> bool:
    """Tells whether the data folder has the study's key or visits, which outlast a database."""
    [(key,)] = theirs.execute("SELECT secret FROM studies WHERE study = ?", (study,))
    visit = ours.execute("SELECT 1 FROM visits WHERE study = ? COLLATE NOCASE", (study,)).fetchone()
    return bool(visit or keys.recall(key, root))


def _own_sites(db: sqlite3.Connection) -> dict[str, str]:
    """Names, by study, the site that this copy is."""
    return dict(db.execute("SELECT study, name FROM sites WHERE here").fetchall())
