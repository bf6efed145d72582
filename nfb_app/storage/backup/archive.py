"""The whole data folder in one ZIP file, and back again without overwriting anything."""

import json
import os
import re
import shutil
import sqlite3
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import IO

from nfb_app import __version__
from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.files import staged, staging_folder
from nfb_app.eeg.progress import Progress, no_progress
from nfb_app.storage.backup.merge import Restored, merge_records
from nfb_app.storage.database import FILE_NAME, now, transaction
from nfb_app.storage.folders import data_dir
from nfb_app.storage.sessions import layout
from nfb_app.storage.sessions.catalog import list_sessions
from nfb_app.storage.sessions.rescue import stranded
from nfb_app.storage.sessions.session import Session
from nfb_app.storage.studies.records import StudyRecords
from nfb_app.storage.studies.study import open_sessions, unblinded_ids

FORMAT = 2  # since 2, a study may have sites, whose records are joined
_MANIFEST = "nfb-backup.json"
_FILES = "files/"
# Sessions of blinded studies share one member, so that a listing shows no sizes to compare.
_BLINDED = "blinded.tar"
_UNSAFE = re.compile(r'(?i)[\\:*?"<>|\x00-\x1f]|^$|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)')
_MAY_DIFFER = (layout.OPENED, layout.LOCK)  # between two whole copies of a session
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError, KeyError, RuntimeError)


def back_up(out: Path, progress: Progress = no_progress) -> list[str]:
    """Write everything but the program's log. Gives warnings. A session may be running."""
    check_place(out)
    lacking = [
        f"The backup lacks the rescued session in {session.path}. Keep that folder, and back up "
        "again once it has been put back."
        for session in stranded()
    ]
    with staged(out) as built:
        # The records go first: a session that they do not know of is harmless.
        return lacking + write_archive(built, snapshot(built.parent), [data_dir()], progress)


def check_place(out: Path) -> None:
    if out.resolve().is_relative_to(data_dir().resolve()):
        raise InputError("A backup in the data folder is lost with it. Choose another place.")


def write_archive(
    out: Path, records: Path, folders: Sequence[Path], progress: Progress
) -> list[str]:
    """A database and the files of these folders, which lie in the data folder. Gives warnings."""
    root = data_dir()
    warnings: list[str] = []
    files = [path for folder in folders for path in _files(root, folder, warnings)]
    blinded = {s.path for s in list_sessions(set_aside=True) if s.header.blinded}
    files.sort(key=lambda path: path.parent in blinded)
    plain = sum(path.parent not in blinded for path in files)
    with open_archive(out) as archive:
        manifest = {"format": FORMAT, "made": now(), "nfb-app": __version__}
        archive.writestr(_MANIFEST, json.dumps(manifest))
        archive.write(records, FILE_NAME)
        for done, path in enumerate(files[:plain]):
            progress(done / len(files))
            archive.write(path, _FILES + path.relative_to(root).as_posix())
        with (
            archive.open(_BLINDED, "w", force_zip64=True) as member,
            tarfile.open(fileobj=member, mode="w|", dereference=True) as bundle,
        ):
            for done, path in enumerate(files[plain:], plain):
                progress(done / len(files))
                bundle.add(path, path.relative_to(root).as_posix(), filter=_without_owner)
    return warnings


def _without_owner(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
    return entry


def open_archive(path: Path) -> zipfile.ZipFile:
    return zipfile.ZipFile(
        path, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    )


def snapshot(stage: Path) -> Path:
    """A consistent copy of the database, in a folder of its own within `stage`."""
    path = stage / ".records" / FILE_NAME
    path.parent.mkdir()
    with transaction() as db, closing(sqlite3.connect(path)) as copy:
        db.backup(copy)
    return path


def _files(root: Path, top: Path, warnings: list[str]) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        raise NfbError(f"{error.filename} cannot be read ({error.strerror}). Check its access.")

    seen = set()  # a sessions folder may be a link to a bigger disk, and links may form a loop
    for folder, folders, names in os.walk(top, onerror=unreadable, followlinks=True):
        seen.add(Path(folder).resolve())
        folders[:] = sorted(
            name
            for name in folders
            if not name.startswith(".partial-") and Path(folder, name).resolve() not in seen
        )
        for path in sorted(Path(folder, name) for name in names):
            parts = path.relative_to(root).parts
            if parts[0].startswith((FILE_NAME, "nfb.log")) or not path.is_file():
                continue
            if any(map(_UNSAFE.search, parts)):
                warnings.append(f"{path} was left out, since Windows forbids its name. Rename it.")
            else:
                yield path


def restore(
    backup: Path,
    folder: Path | None = None,
    *,
    same_people: bool = False,
    progress: Progress = no_progress,
) -> Restored:
    """Add to the data folder what it lacks. The backup is checked whole before anything changes.

    `same_people` confirms that ids which were added both here and there mean the same people.
    """
    root = folder or data_dir()
    with _open(backup) as archive:
        try:
            root.mkdir(parents=True, exist_ok=True)
            with staging_folder(root) as stage:
                result = Restored()
                units = _unpack(archive, root, stage, result, progress)
                with transaction(stage) as theirs, transaction(root, write=True) as ours:
                    merge_records(theirs, ours, result, same_people)
                    for unit in units:
                        (root / unit).parent.mkdir(parents=True, exist_ok=True)
                        (stage / _FILES / unit).rename(root / unit)
                    opened = {s: unblinded_ids(StudyRecords(ours, s)) for s in result.studies}
            for study, ids in opened.items():  # the backup may bring news of an unblinding
                open_sessions(study, ids, _sessions(root) if ids else ())
        except _DAMAGE as error:
            raise _damaged(backup) from error
        except OSError as error:
            raise NfbError(
                f"{backup} cannot be restored into {root} ({error.strerror or error}). Nothing was "
                "overwritten. Check the space and your access, and try again."
            ) from error
    return result


def _damaged(backup: Path) -> InputError:
    return InputError(
        f"{backup} is damaged, or is no nfb backup. Nothing was changed; use another."
    )


def _open(backup: Path) -> zipfile.ZipFile:
    try:
        with zipfile.ZipFile(backup) as archive, archive.open(_MANIFEST) as manifest:
            version = int(json.loads(manifest.read(4096))["format"])
    except OSError as error:
        raise InputError(f"{backup} cannot be read ({error.strerror}). Check the path.") from error
    except (*_DAMAGE, ValueError, TypeError) as error:
        raise _damaged(backup) from error
    if version > FORMAT:
        raise InputError(
            f"{backup} was made by a newer nfb-app (format {version}). Update nfb-app."
        )
    return zipfile.ZipFile(backup)


def _members(archive: zipfile.ZipFile) -> Iterator[tuple[str, int, IO[bytes]]]:
    """Name, size and content. Only bytes are taken, so a link in an archive makes no link."""
    for info in archive.infolist():
        if info.filename.startswith(_FILES) and not info.is_dir():
            with archive.open(info) as content:
                yield info.filename.removeprefix(_FILES), info.file_size, content
    with archive.open(_BLINDED) as member:
        with tarfile.open(fileobj=member, mode="r|") as bundle:
            for item in bundle:
                if item.isfile() and (inner := bundle.extractfile(item)):
                    yield item.name, item.size, inner
        while member.read(1 << 20):  # the checksum is compared at the end
            pass


def _unpack(
    archive: zipfile.ZipFile, root: Path, stage: Path, result: Restored, progress: Progress
) -> list[Path]:
    """Stage what `root` lacks. A session is one unit: two copies of it are never mixed."""
    total = sum(info.file_size for info in archive.infolist())
    with archive.open(FILE_NAME) as content:
        _copy(content, archive.getinfo(FILE_NAME).file_size, stage / FILE_NAME)
    units: dict[Path, bool] = {}  # whether it is a session
    differing, done = set(), 0
    for name, size, content in _members(archive):
        progress(min(1.0, done / total))
        done += size
        parts = name.split("/")
        if any(map(_UNSAFE.search, parts)) or parts[0].lower().startswith(FILE_NAME):
            raise InputError(
                f"The backup holds the name {name[:80]!r}, which nfb never writes. "
                "Nothing was changed; use another backup."
            )
        session = parts[0] == "sessions" and len(parts) > 3
        unit = Path(*parts[:3]) if session else Path(name)
        if not os.path.lexists(root / unit):
            _copy(content, size, stage / _FILES / name)
            units[unit] = session
        elif session and parts[-1] not in _MAY_DIFFER and not _holds(root / name, size):
            differing.add(unit)
    # A visit that has since been moved to another participant is not brought back.
    here = {session.header.id for session in _sessions(root)} if any(units.values()) else set()
    for staged_session in _sessions(stage / _FILES):
        if staged_session.header.id in here:
            units.pop(staged_session.path.relative_to(stage / _FILES), None)
    result.sessions = sum(units.values())
    result.files = len(units) - result.sessions
    result.warnings += [
        f"{root / unit} was kept, though the backup holds more of it. "
        "Restore into another folder to get that copy."
        for unit in sorted(differing)
    ]
    return list(units)


def _sessions(root: Path) -> Iterator[Session]:
    for header in root.glob(f"sessions/*/*/{layout.HEADER}"):
        with suppress(InputError):
            yield Session(header.parent)


def _holds(path: Path, size: int) -> bool:
    return path.is_file() and path.stat().st_size >= size


def _copy(content: IO[bytes], size: int, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if size > shutil.disk_usage(target.parent).free - (50 << 20):
        raise NfbError("The disk has no room for the backup. Nothing was changed; free some space.")
    with target.open("wb") as file:
        shutil.copyfileobj(content, file)
