"""The files that carry one study between the coordinator and its sites. Each is a small backup."""

import sqlite3
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.files import staged
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.storage.backup.archive import check_place, snapshot, write_archive
from nfb_app.storage.backup.tables import STUDY_TABLES, columns, record_tables
from nfb_app.storage.database import SITE_RANGE, transaction
from nfb_app.storage.sessions.catalog import list_sessions
from nfb_app.storage.studies.records import Place, StudyRecords
from nfb_app.storage.studies.sites import add_site, plan_site
from nfb_app.storage.studies.study import Study


def write_for_site(
    study: Study,
    passphrase: str,
    name: str,
    strata: Mapping[str, Sequence[str]],
    out: Path,
    progress: Progress = no_progress,
) -> list[str]:
    """Give a site its strata, and write what its computer needs. Gives warnings.

    Written again for the same site, the file carries amendments, new pilots and the unblinding.
    """
    with study.records() as records:
        plan_site(records, name, strata)
    check_place(out)
    study.authorise_coordinator(passphrase, "set up a site")
    with staged(out) as built:
        with study.records(write=True) as records:
            site = plan_site(records, name, strata)
            if site not in records.sites:
                add_site(records, site)

        def wanted(place: Place) -> bool:
            return place.site == site.number or (place.site == 0 and place.pilot)

        return _write(study, site.number, wanted, built, progress)


def write_for_coordinator(study: Study, out: Path, progress: Progress = no_progress) -> list[str]:
    """A site's participants in this study, and nobody else on its computer. Gives warnings."""
    with study.records() as records:
        if (site := records.site) is None:
            raise InputError(f"This computer is no site of '{study.name}', so it sends nothing.")
    check_place(out)
    with staged(out) as built:
        return _write(study, site.number, lambda p: p.site == site.number, built, progress)


def _write(
    study: Study, site: int, wanted: Callable[[Place], bool], built: Path, progress: Progress
) -> list[str]:
    """The coordinator's and the site's places, with the data of those who are wanted."""
    copy = snapshot(built.parent)
    with transaction(copy.parent, write=True) as db:
        places = StudyRecords(db, study.name).places()
        ids = {place.participant for place in places if place.participant and wanted(place)}
        _keep_only(db, study.name, site, ids)
    lower = {id.lower() for id in ids}
    sessions = list_sessions(study=study.name, set_aside=True)
    sessions = [s for s in sessions if (s.header.participant or "").lower() in lower]
    running = [session for session in sessions if session.status == "running"]
    folders = [session.path for session in sessions if session not in running]
    warnings = [f"{s.path} is being recorded, and is left out." for s in running]
    return warnings + write_archive(built, copy, folders, progress)


def _keep_only(db: sqlite3.Connection, study: str, site: int, ids: set[str]) -> None:
    for table in reversed(STUDY_TABLES):
        db.execute(f"DELETE FROM {table} WHERE study != ?", (study,))
    for table, number in (("members", "number"), ("log", "entry")):
        db.execute(f"DELETE FROM {table} WHERE {number} / {SITE_RANGE} NOT IN (0, ?)", (site,))
    db.execute("UPDATE sites SET here = (number = ?)", (site,))
    db.execute(
        "DELETE FROM participants WHERE id NOT IN "
        "(SELECT participant FROM members WHERE participant IS NOT NULL)"
    )
    others = [(id,) for (id,) in db.execute("SELECT id FROM participants") if id not in ids]
    for table in record_tables(db):
        names = [column["name"] for column in columns(db, table)]
        if "participant" in names:
            db.executemany(f"DELETE FROM {table} WHERE participant = ?", others)
        if "study" in names:
            db.execute(f"DELETE FROM {table} WHERE study != ?", (study,))
