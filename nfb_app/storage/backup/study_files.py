"""The files that carry one study between the coordinator and its sites. Each is a small backup."""

import sqlite3
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.storage import history
from nfb_app.storage.backup.archive import Saved, check_place, write_file
from nfb_app.storage.backup.site_checks import FOR_SITE
from nfb_app.storage.database import SITE_RANGE, now, set_state
from nfb_app.storage.sessions.catalog import check_reachable, list_sessions
from nfb_app.storage.studies.rows import Place, StudyRows
from nfb_app.storage.studies.sites import add_site, plan_site
from nfb_app.storage.studies.study import Study


def write_for_site(
    study: Study,
    passphrase: str,
    name: str,
    strata: Mapping[str, Sequence[str]],
    out: Path,
    progress: Progress = no_progress,
) -> Saved:
    """Give a site its strata, and write what its computer needs.

    Written again for the same site, the file carries amendments, new pilots, corrections and the
    unblinding, and gives back whatever the site has sent.
    """
    root = study.records.root
    with study.unlocked_rows() as rows:
        plan_site(rows, name, strata)
    check_place(out, root)
    check_reachable(root)
    study.authorise_coordinator(passphrase, "set up a site")
    with study.unlocked_rows(write=True) as rows:
        site = plan_site(rows, name, strata)
        if site not in rows.sites:
            add_site(rows, site)

    def wanted(place: Place) -> bool:
        return place.site == site.number or (place.site == 0 and place.pilot)

    return _write(root, study, site.number, wanted, out, progress)


def write_for_coordinator(study: Study, out: Path, progress: Progress = no_progress) -> Saved:
    """A site's participants in this study, and nobody else on its computer."""
    with study.unlocked_rows() as rows:
        if (site := rows.site) is None:
            raise InputError(f"This computer is no site of '{study.name}', so it sends nothing.")
    return _write(
        study.records.root, study, site.number, lambda p: p.site == site.number, out, progress
    )


def _write(
    root: Path,
    study: Study,
    site: int,
    wanted: Callable[[Place], bool],
    out: Path,
    progress: Progress,
) -> Saved:
    """The coordinator's and the site's places, with the data of those who are wanted."""

    def select(db: sqlite3.Connection) -> list[Path]:
        rows = StudyRows(root, db, study.name)
        places, from_coordinator = rows.places(), rows.site is None
        ids = {place.participant.lower() for place in places if place.participant and wanted(place)}
        _keep_only(db, study.name, site, ids)
        if from_coordinator:
            set_state(db, FOR_SITE, now())
        sessions = list_sessions(root, study=study.name, set_aside=True)
        return [s.path for s in sessions if (s.header.participant or "").lower() in ids]

    return write_file(root, out, select, progress)


def _keep_only(db: sqlite3.Connection, study: str, site: int, ids: set[str]) -> None:
    for table in reversed(history.STUDY_TABLES):
        db.execute(f"DELETE FROM {table} WHERE study != ?", (study,))
    for table, number in (("members", "number"), ("log", "entry")):
        db.execute(f"DELETE FROM {table} WHERE {number} / {SITE_RANGE} NOT IN (0, ?)", (site,))
    db.execute("UPDATE sites SET here = (number = ?)", (site,))
    db.execute(
        "DELETE FROM participants WHERE id NOT IN "
        "(SELECT participant FROM members WHERE participant IS NOT NULL)"
    )
    others = [(id,) for (id,) in db.execute("SELECT id FROM participants") if id.lower() not in ids]
    for name, held in ((each.name, each.columns) for each in history.tables(db).values()):
        if "participant" in held:
            db.executemany(f"DELETE FROM {name} WHERE participant = ?", others)
        if "study" in held:
            db.execute(f"DELETE FROM {name} WHERE study IS NOT ? COLLATE NOCASE", (study,))
        if "visit_id" in held:
            db.execute(
                f"DELETE FROM {name} WHERE visit_id NOTNULL "
                "AND visit_id NOT IN (SELECT id FROM visits)"
            )
    db.execute("DELETE FROM state")
    history.forget_absent(db)
