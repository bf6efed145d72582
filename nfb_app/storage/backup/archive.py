"""The whole data folder in one ZIP file, and back again without losing anything."""

import logging
import os
import sqlite3
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import ClassVar

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.storage import history
from nfb_app.storage.backup import health, site_checks, zip_file
from nfb_app.storage.backup.merge import merge
from nfb_app.storage.backup.restored import Restored
from nfb_app.storage.backup.salvage import Copy, is_damaged, read_copy, read_damaged
from nfb_app.storage.backup.session_merge import already_here
from nfb_app.storage.database import FILE_NAME, transaction
from nfb_app.storage.folders import REPLACED, SESSIONS, erasure_marks
from nfb_app.storage.journal import SCRATCH, AtomicChange, changing, sync
from nfb_app.storage.participants import losses, visit_index
from nfb_app.storage.participants.identity import complete_identities
from nfb_app.storage.sessions import damage, layout
from nfb_app.storage.sessions.catalog import (
    check_reachable,
    free_folder,
    list_sessions,
    session_folders,
)
from nfb_app.storage.sessions.session_files import STREAMS
from nfb_app.storage.studies.sealing import settle_at_next_start, settle_sessions

# Narrows a copy of the database to what a file is to hold, and gives the sessions that go with it.
Selection = Callable[[sqlite3.Connection], Sequence[Path]]

log = logging.getLogger(__name__)


@dataclass
class Saved:
    """The file was written, and read back. With any `damage`, it is not all that it should be."""

    NOT_WHOLE: ClassVar = (
        "The file holds all that could be read, but some data is damaged or missing. "
        "Keep your earlier backups."
    )

    warnings: list[str] = field(default_factory=list)
    damage: list[str] = field(default_factory=list)


def back_up(out: Path, root: Path, progress: Progress = no_progress) -> Saved:
    """Write all but logs and caches, as far as it can be read. A session may be running."""
    saved = write_file(root, out, None, progress)
    saved.warnings[:0] = map(str, health.rescue_findings(root))
    with suppress(NfbError), transaction(root, write=True) as db:
        health.note_backup(db, whole=not saved.damage)
    return saved


def check_place(out: Path, root: Path) -> None:
    if any(out.resolve().is_relative_to(each.resolve()) for each in (root, root / SESSIONS)):
        raise InputError("A backup in the data folder is lost with it. Choose another place.")
    if os.path.lexists(out):
        raise InputError(f"{out} already exists and is never overwritten. Choose another name.")


def write_file(root: Path, out: Path, select: Selection | None, progress: Progress) -> Saved:
    """Write a backup, or the part of one that `select` leaves. It appears once it is checked."""
    out, saved = out.absolute(), Saved()
    check_place(out, root)
    check_reachable(root)
    saved.warnings += settle_sessions(root)
    with changing(root) as change:
        root, copy = change.root, _snapshot(change.root)
        with closing(copy.db) as db:
            if copy.lost is not None:
                saved.damage.append(f"{health.database_fault(root)} {copy.lost} {health.RESTORE}")
            accepted = losses.accepted(db)  # which a selection leaves out
            folders = session_folders(root) if select is None else select(db)
            files = [p for top in (folders if select else [root]) for p in _files(root, top, saved)]
            try:
                draft = change.scratch(out.parent) / "backup"
                _write(
                    draft, root, db, files, folders, accepted, saved, lambda s: progress(0.8 * s)
                )
                sync(draft)
                with zip_file.reading(draft) as written:
                    written.check(lambda share: progress(0.8 + 0.2 * share))
                    if written.database() != db.serialize():
                        raise zip_file.DamagedBackup(draft)
                check_place(out, root)
                draft.replace(out)
                sync(out.parent)
            except (OSError, zip_file.DamagedBackup) as error:
                why = getattr(error, "strerror", None) or "it does not read back as it was written"
                raise NfbError(
                    f"{out} cannot be written ({why}). Free some space on that drive, or choose "
                    "another. The data folder is not affected."
                ) from error
    return saved


def _snapshot(root: Path) -> Copy:
    """The database with every visit listed and every row's history recorded."""

    def bring_up_to_date(db: sqlite3.Connection) -> None:
        visit_index.index_folders(db, root)
        history.record(db)

    if is_damaged(root):
        copy = read_damaged(root)
    else:
        try:
            with transaction(root, write=True) as db:
                bring_up_to_date(db)
                complete_identities(db)
                content = db.serialize()
            return read_copy(content, root)
        except NfbError as error:  # a full or read-only disk is the best reason for a backup
            if isinstance(error, InputError) or not (root / FILE_NAME).exists():
                raise
            log.warning("The backup goes on without writing to the records: %s", error)
            with closing(sqlite3.connect(root / FILE_NAME, timeout=30)) as db:
                copy = read_copy(db.serialize(), root)
    bring_up_to_date(copy.db)
    return copy


def _write(
    out: Path,
    root: Path,
    db: sqlite3.Connection,
    files: Sequence[Path],
    folders: Sequence[Path],
    accepted: Mapping[str, Collection[str]],
    saved: Saved,
    progress: Progress,
) -> None:
    listed = list_sessions(root, set_aside=True)
    unblinded = {session.path for session in listed if not session.header.blinded}
    apart = set(folders) - unblinded  # one that cannot be opened may be blinded too
    # Only the files of a session that had ended before they were read are a copy of the whole.
    ended = set(filter(damage.has_ended, (p.parent for p in files if p.name == layout.SUMMARY)))
    ids = dict(db.execute("SELECT folder, id FROM visits").fetchall())
    found: dict[str, dict[str, str]] = {}
    with zip_file.open_archive(out) as archive:
        writer, sound = zip_file.Writer(archive, root), []
        parts = ([path for path in files if (path.parent in apart) == side] for side in (0, 1))
        writer.add_files(next(parts), next(parts), lambda share: progress(0.75 * share))
        for done, folder in enumerate(folders):
            progress(0.75 + 0.25 * done / len(folders))
            name, id = (
                zip_file.portable_name(folder, root),
                ids.get(visit_index.folder_name(folder, root), ""),
            )
            read = {file: writer.contents.files.get(f"{name}/{file}") for file in damage.RECORDED}
            present = {file: entry[0] for file, entry in read.items() if entry}
            known = visit_index.known_checksums(db, id, folder)
            faults = found[id] = damage.find_damage(folder, known, present)
            if finding := health.session_finding(folder, faults, accepted.get(id, ())):
                (saved.damage if finding.severity == "error" else saved.warnings).append(
                    str(finding)
                )
            elif folder in ended and not known and not writer.unread:
                sound.append((id, folder, present))
            if id:
                writer.contents.visits[name] = id
        saved.damage += map(str, health.missing_findings(db, root))
        saved.damage += [
            f"{health.printable(path)} cannot be read ({why}), so the backup lacks all or part of "
            "it. Check the disk and your access."
            for path, why in writer.unread.items()
        ]
        for entry in sound:
            visit_index.keep_checksums(db, *entry)
        writer.contents.damage = saved.damage
        writer.finish(db.serialize())
    with suppress(NfbError), transaction(root, write=True) as here:
        for entry in sound:
            visit_index.keep_checksums(here, *entry)
        for id, faults in found.items():
            losses.note_damage(here, id, faults)


def _files(root: Path, top: Path, saved: Saved) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        saved.damage.append(
            f"{health.printable(error.filename)} cannot be read ({error.strerror}), so the backup "
            "lacks it. Check your access."
        )

    def in_order(name: str) -> tuple[int, str]:
        """The reverse of recording, so that each Frame of a running session has its samples."""
        return -STREAMS.index(name) if name in STREAMS else 1, name

    seen = set()  # a sessions folder may be a link to a bigger disk, and links may form a loop
    for folder, folders, names in os.walk(top, onerror=unreadable, followlinks=True):
        here = Path(folder)
        seen.add(here.resolve())
        if here == root:
            folders[:], names = (
                [n for n in each if not zip_file.stays_here(n)] for each in (folders, names)
            )
        folders[:] = sorted(
            n
            for n in folders
            if not n.startswith((SCRATCH, ".partial-")) and (here / n).resolve() not in seen
        )
        for name in (*folders, *names):
            if (stored := zip_file.portable_name(here / name, here)) != name:
                saved.warnings.append(
                    f"{health.printable(here / name)} is saved as {stored}, since not every "
                    "computer can have its name."
                )
        for path in (here / name for name in sorted(names, key=in_order) if name != layout.LOCK):
            if path.is_file():
                yield path
            elif path.is_symlink() and not path.exists():
                saved.damage.append(
                    f"{health.printable(path)} is a link that leads nowhere, so the backup lacks "
                    "it. Connect its drive, or delete the link."
                )


def restore(
    backup: Path,
    root: Path,
    *,
    same_people: bool = False,
    bring_back: Sequence[str] = (),
    progress: Progress = no_progress,
) -> Restored:
    """Join a backup or a site's file to the data folder, wholly or not at all.

    `same_people` confirms that ids which were added both here and there mean the same people.
    Somebody who was erased here stays so, unless they are named in `bring_back`.
    """
    result = Restored()
    check_reachable(root)
    settle_sessions(root)  # or what is replaced could be kept unsealed
    try:
        with zip_file.reading(backup) as packed, changing(root) as change:
            stage = change.draft(change.root / SESSIONS / "any")
            stage.mkdir()
            packed.unpack(stage, already_here(change.root, packed.contents), progress)
            copy = read_copy(packed.database(), stage)
            with closing(copy.db) as theirs:
                if copy.lost is not None:
                    result.warnings.append(f"The records in {backup} are damaged. {copy.lost}")
                result.warnings += [
                    f"When {backup.name} was made: {text}" for text in packed.contents.damage
                ]
                settle_at_next_start(root)
                mended = _mend_database(change, result)
                merge(change, theirs, stage, packed, result, same_people, bring_back)
    except OSError as error:
        raise NfbError(
            f"{backup} cannot be restored into {root} ({error.strerror or error}). Nothing was "
            "changed. Check the space and your access, and try again."
        ) from error
    except sqlite3.DatabaseError as error:  # those of the data folder's own are NfbErrors by now
        log.exception("The records in %s cannot be joined", backup)
        raise zip_file.DamagedBackup(backup) from error
    if mended and result.participants and not erasure_marks(root).exists():
        result.warnings.append(
            "If any of these had been erased since the file was made, erase them again: "
            f"{', '.join(result.participants)}."
        )
    # The file may be an earlier release's, or bring news of an unblinding, which is logged by now.
    result.warnings += settle_sessions(root)
    return result


def _mend_database(change: AtomicChange, result: Restored) -> bool:
    """Put what can be read of a damaged database in its place, and keep the damaged file."""
    if not is_damaged(change.root):
        return False
    path = change.root / FILE_NAME
    copy, was = read_damaged(change.root), "missing"
    with closing(copy.db) as db:
        if path.exists():
            kept = free_folder(change.root / REPLACED / f"{FILE_NAME}-{datetime.now():%Y-%m-%d}")
            change.move(path, kept)
            was = f"damaged (the file is kept as {kept})"
        site_checks.note_damaged_sites(db)
        change.write(path, db.serialize())
    result.mended.append(
        f"The records here were {was}, and have been made anew with the backup's help. "
        f"{copy.lost} What was entered after the backup may be missing."
    )
    return True
