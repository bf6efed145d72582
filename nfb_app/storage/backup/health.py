"""Checks the data folder: its database, its sessions, and when it was last backed up."""

import os
import sqlite3
from collections import Counter
from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from pathlib import Path

from nfb_app.eeg.errors import NfbError
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.eeg.source import Finding
from nfb_app.storage.backup.salvage import is_damaged
from nfb_app.storage.database import FILE_NAME, get_state, now, set_state, transaction
from nfb_app.storage.filing import conflicts
from nfb_app.storage.folders import SESSIONS
from nfb_app.storage.journal import left_behind
from nfb_app.storage.keys import StudyLocked
from nfb_app.storage.participants import losses, visit_index
from nfb_app.storage.sessions import damage, layout
from nfb_app.storage.sessions.catalog import (
    check_reachable,
    is_set_aside,
    list_sessions,
    session_folders,
    started_at,
)
from nfb_app.storage.sessions.rescue import stranded, unreachable_rescues
from nfb_app.storage.studies.rows import StudyRows

RESTORE = "Restore your latest good backup, which keeps all that can still be read."
BACKUP_COMMAND = " with `nfb participant backup`"
_OVERDUE = timedelta(days=7)  # for a visit that no backup holds


def check_data_folder(
    root: Path, *, thorough: bool = True, progress: Progress = no_progress
) -> list[Finding]:
    """Checks the data folder. Without `thorough`, recordings are checked by size alone."""
    try:
        check_reachable(root)
        findings = rescue_findings(root)
        if is_damaged(root):
            findings.append(Finding("error", database_fault(root), RESTORE))
            return findings + _check_sessions(root, {}, {}, thorough, progress)
        folders = session_folders(root)
        if not folders and not (root / FILE_NAME).exists():
            return [*findings, Finding("ok", "The data folder holds no records yet.")]
        with transaction(root) as db:
            ids = dict(db.execute("SELECT folder, id FROM visits").fetchall())
            lost = losses.accepted(db)
            accepted = {root / SESSIONS / f: lost[id] for f, id in ids.items() if f and id in lost}
            known = {
                each: visit_index.known_checksums(db, ids.get(name, ""), each)
                for each in folders
                if (name := visit_index.folder_name(each, root))
            }
            findings += missing_findings(db, root) + _study_findings(db, root)
            open_ones = [
                each for each in conflicts.conflicts_in(db, root) if each.kind != "missing"
            ]
    except NfbError as error:
        return [Finding("error", str(error))]
    if open_ones:
        text = f"{_counted(len(open_ones), 'conflict')} in the records can be settled only by you."
        findings.append(Finding("warning", text, f"Choose {visit_index.WHERE}."))
    findings += (in_sessions := _check_sessions(root, known, accepted, thorough, progress))
    if not any(finding.severity == "error" for finding in findings):
        what = "" if thorough else "the sizes and headers of "
        none = "No other damage" if in_sessions else "No damage"
        text = f"{none} was found in the database or in {what}{_counted(len(folders), 'session')}."
        findings.append(Finding("ok", text))
    return [*findings, backup_finding(root)]


def _study_findings(db: sqlite3.Connection, root: Path) -> list[Finding]:
    findings = []
    for (name,) in db.execute("SELECT study FROM studies").fetchall():
        try:
            if (rows := StudyRows(root, db, name)).locked:
                findings.append(Finding("warning", str(StudyLocked(name))))
            elif rows.designs:
                rows.places()
        except NfbError as error:
            findings.append(Finding("error", f"The study '{name}' cannot be used.", str(error)))
    query = (
        "SELECT DISTINCT participant, study FROM visits WHERE participant NOTNULL AND study NOTNULL"
        " AND (participant, study) NOT IN "
        "(SELECT participant, study FROM members WHERE participant NOTNULL)"
    )
    remedy = "Restore a later backup, or join a new file from the coordinator."
    return findings + [
        Finding("warning", f"{who} has sessions of '{study}', but is not enrolled in it.", remedy)
        for who, study in db.execute(query)
    ]


def database_fault(root: Path) -> str:
    path = root / FILE_NAME
    return f"{path} is {'damaged' if path.exists() else 'missing'}."


def note_backup(db: sqlite3.Connection, whole: bool) -> None:
    set_state(db, "last backup", now())
    set_state(db, "last backup found damage", "" if whole else "yes")


def backup_finding(root: Path) -> Finding:
    with transaction(root) as db:
        last, damaged = get_state(db, "last backup"), get_state(db, "last backup found damage")
    made = datetime.fromisoformat(last) if last else None
    begun = (started_at(s).astimezone() for s in list_sessions(root) if s.header.participant)
    since = [time for time in begun if made is None or time.replace(microsecond=0) > made]
    text = (
        f"The last backup was on {made:%Y-%m-%d at %H:%M}." if made else "No backup was made yet."
    )
    if since and made:
        text += f" It lacks {_counted(len(since), 'later visit')}."
    if damaged:
        remedy = "Check all recordings, mend what is damaged, and back up again."
        return Finding("warning", f"{text} It found damage.", remedy)
    if since and (made is None or datetime.now().astimezone() - min(since) > _OVERDUE):
        return Finding("warning", text, f"Back up to another disk{BACKUP_COMMAND}.")
    return Finding("ok", text)


def session_finding(
    folder: Path, faults: Mapping[str, str], accepted: Collection[str]
) -> Finding | None:
    if not faults:
        return None
    text = f"The session in {printable(folder)} is damaged: {damage.in_words(faults)}."
    if is_set_aside(folder):
        return Finding("warning", text, "It is set aside.")
    if set(faults) <= set(accepted):
        return Finding("warning", text, "Its loss was accepted.")
    if layout.HEADER not in faults:
        otherwise = f"If none does, back up, and then accept the loss {visit_index.WHERE}."
        return Finding("error", text, f"Restore a backup that holds it. {otherwise}")
    if not _holds_samples(folder):  # as when the program was killed just as the visit began
        return Finding("warning", f"{printable(folder)} holds no recording.", "It can be deleted.")
    return Finding("error", text, "Restore a backup that holds it, or else move its folder away.")


def missing_findings(db: sqlite3.Connection, root: Path) -> list[Finding]:
    remedy = (
        f"Connect its drive, or restore a backup. If it was deleted, say so {visit_index.WHERE}."
    )
    return [
        Finding("error", f"The session folder {visit['folder']} is missing.", remedy)
        for visit in visit_index.missing_visits(db, root)
    ]


def rescue_findings(root: Path) -> list[Finding]:
    """Sessions and copies that lie outside the data folder, where no backup reaches."""
    back = "Open the console or run `nfb recover` to put it back, and then back up."
    return [
        *(
            Finding("warning", f"Backups lack the rescued session in {printable(s.path)}.", back)
            for s in stranded(root)
        ),
        *(
            Finding(
                "warning",
                f"The rescued session in {printable(folder)} cannot be reached.",
                f"Connect its drive. {back}",
            )
            for folder in unreachable_rescues(root)
        ),
        *(
            Finding(
                "warning",
                f"A backup or restore has left a hidden copy of data in {printable(folder)}.",
                "It is deleted at the next start at which its drive is connected.",
            )
            for folder in left_behind(root)
        ),
    ]


def printable(path: str | os.PathLike[str]) -> str:
    """Gives a path as text, with the bytes of a name that is not UTF-8 spelled out."""
    return os.fsencode(path).decode("utf-8", "backslashreplace")


def _check_sessions(
    root: Path,
    known: Mapping[Path, damage.Checksums],
    accepted: Mapping[Path, Collection[str]],
    thorough: bool,
    progress: Progress,
) -> list[Finding]:
    folders, findings = session_folders(root), []
    for done, folder in enumerate(folders):
        progress(done / len(folders))
        if thorough:
            faults = damage.find_damage(folder, known.get(folder, {}))
        else:
            faults = damage.quick_damage(folder)
        if folder.is_dir() and (
            finding := session_finding(folder, faults, accepted.get(folder, ()))
        ):
            findings.append(finding)
    sessions = list_sessions(root, set_aside=True)
    copies = Counter(session.header.id for session in sessions)
    for id in (id for id, count in copies.items() if count > 1):
        paths = " and ".join(printable(s.path) for s in sessions if s.header.id == id)
        remedy = "Move the copy out of the data folder, or the visit counts twice."
        findings.append(Finding("warning", f"{paths} hold the same visit.", remedy))
    return findings


def _holds_samples(folder: Path) -> bool:
    return any(path.stat().st_size for path in folder.glob(layout.SAMPLES))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
