"""The ZIP file of a backup or a site: its members, their checksums, and the names it may hold."""

import hashlib
import io
import os
import re
import shutil
import tarfile
import time
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import msgspec

from nfb_app import __version__
from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.progress import Progress
from nfb_app.storage import keys
from nfb_app.storage.database import FILE_NAME, now
from nfb_app.storage.folders import CACHE, JOURNALS, REPLACED
from nfb_app.storage.journal import sync
from nfb_app.storage.sessions.rescue import POINTER

FORMAT = 3  # since 2, a study may have sites; since 3, rows have a history and files a checksum
_MANIFEST = "nfb-backup.json"
_CONTENTS = "contents.json"
_FILES = "files/"
# Sessions of blinded studies share one member, so that a listing shows no sizes to compare.
_BLINDED = "blinded.tar"
_UNSAFE = re.compile(
    r'(?i)[\\:*?"<>|\x00-\x1f\ud800-\udfff]|^$|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)'
)
_STAYS_HERE = (CACHE, JOURNALS, REPLACED, keys.FOLDER)
_CHUNK = 1 << 20
_LARGEST_IN_MEMORY = 1 << 30  # of the database and of the list of contents
_SPARE_BYTES = 50 << 20
_UNREADABLE = (
    zipfile.BadZipFile, tarfile.TarError, zlib.error, EOFError, KeyError, RuntimeError,
    msgspec.DecodeError, UnicodeError,
)  # fmt: skip


class _Manifest(msgspec.Struct):
    format: int
    made: str = ""


class Contents(msgspec.Struct):
    """Names are paths in the data folder. Formats 1 and 2 have no such list."""

    files: dict[str, tuple[str, float]] = {}  # each one's SHA-256, and when it was last written
    visits: dict[str, str] = {}  # the id of the visit in each session's folder
    damage: list[str] = []  # what was damaged already when the file was made


def stays_here(top: str) -> bool:
    """Whether this name at the top of a data folder is of what belongs to that computer alone."""
    top = top.lower()
    return top.startswith((FILE_NAME, "nfb.log")) or top.endswith(POINTER) or top in _STAYS_HERE


def portable_name(path: Path, root: Path) -> str:
    """Gives a file's name in the archive, with %XX for what Windows or UTF-8 does not allow."""

    def spelled(found: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in os.fsencode(found[0]))

    return "/".join(_UNSAFE.sub(spelled, part) for part in path.relative_to(root).parts)


def open_archive(path: Path) -> zipfile.ZipFile:
    return zipfile.ZipFile(
        path, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    )


class _Source(io.RawIOBase):
    """A file as long as it was when opened. A fault in reading is noted, and zeros stand in."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, stat = file, os.fstat(file.fileno())
        self.size = self._left = stat.st_size
        self.written, self.hash, self.fault = stat.st_mtime, hashlib.sha256(), ""

    def read(self, size: int = -1, /) -> bytes:
        size, data = min(size, self._left), b""
        try:
            data = self._file.read(size)
        except OSError as error:
            self.fault = error.strerror or str(error)
        if len(data) < size:
            self.fault = self.fault or "it changed while it was read"
            data = data.ljust(size, b"\0")
        self._left -= size
        self.hash.update(data)
        return data


class Writer:
    """Writes a backup's archive. Its methods raise OSError only for the file that is written."""

    def __init__(self, archive: zipfile.ZipFile, root: Path) -> None:
        self._archive, self._root = archive, root
        self.contents = Contents()
        self.unread: dict[Path, str] = {}  # with the reason
        manifest = {"format": FORMAT, "made": now(), "nfb-app": __version__}
        archive.writestr(_MANIFEST, msgspec.json.encode(manifest))

    def add_files(self, plain: Sequence[Path], blinded: Sequence[Path], progress: Progress) -> None:
        total = len(plain) + len(blinded)
        for name, source in self._sources(plain, lambda done: progress(done / total)):
            with self._archive.open(_FILES + name, "w", force_zip64=True) as member:
                shutil.copyfileobj(source, member, _CHUNK)
        with (
            self._archive.open(_BLINDED, "w", force_zip64=True) as member,
            tarfile.open(fileobj=member, mode="w|") as bundle,
        ):
            for name, source in self._sources(
                blinded, lambda n: progress((len(plain) + n) / total)
            ):
                entry = tarfile.TarInfo(name)
                entry.size, entry.mtime, entry.mode = source.size, int(source.written), 0o600
                bundle.addfile(entry, source)

    def finish(self, database: bytes) -> None:
        self._archive.writestr(FILE_NAME, database)
        self._archive.writestr(_CONTENTS, msgspec.json.encode(self.contents))

    def _sources(
        self, paths: Sequence[Path], tell: Callable[[int], None]
    ) -> Iterator[tuple[str, _Source]]:
        for done, path in enumerate(paths):
            tell(done)
            try:
                file = path.open("rb")
            except FileNotFoundError:  # a session's check names any that it needs
                continue
            except OSError as error:
                self.unread[path] = error.strerror or str(error)
                continue
            with file:
                name, source = portable_name(path, self._root), _Source(file)
                yield name, source
            self.contents.files[name] = source.hash.hexdigest(), source.written
            if source.fault:
                self.unread[path] = source.fault


class Reader:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        with archive.open(_MANIFEST) as manifest:
            about = msgspec.json.decode(manifest.read(4096), type=_Manifest)
        self.format, self.made = about.format, about.made
        if self.format > FORMAT:
            raise InputError(
                f"{archive.filename} was made by a newer nfb-app (format {self.format}). "
                "Update nfb-app."
            )
        listed = self._whole(_CONTENTS) if self.format >= 3 else b"{}"
        self.contents = msgspec.json.decode(listed, type=Contents)

    def database(self) -> bytes:
        return self._whole(FILE_NAME)

    def check(self, progress: Progress) -> None:
        """Read every file, and compare it with its checksum."""
        self.unpack(None, (), progress)

    def unpack(self, folder: Path | None, skip: Collection[str], progress: Progress) -> None:
        """Write the files into `folder`, but for those that are named in `skip`."""
        total, done = max(1, sum(info.file_size for info in self._archive.infolist())), 0
        lacking = self.contents.files.keys() - skip
        for name, size, written, content in self._members(skip):
            progress(min(1.0, done / total))
            done += size
            parts = name.split("/")
            if any(map(_UNSAFE.search, parts)):
                raise InputError(
                    f"The backup holds the name {name[:80]!r}, which nfb never writes. "
                    "Nothing was changed; use another backup."
                )
            wanted, written = self.contents.files.get(name, (None, written))
            target = None if folder is None or stays_here(parts[0]) else folder / name
            if _copy(content, size, target, written) != wanted and self.format >= 3:
                raise zipfile.BadZipFile(name)
            lacking.discard(name)
        if lacking:
            raise zipfile.BadZipFile(min(lacking))
        if folder is not None:
            with ThreadPoolExecutor(16) as pool:  # a disk serves many of these in one go
                list(pool.map(sync, folder.rglob("*")))

    def _members(self, skip: Collection[str]) -> Iterator[tuple[str, int, float, IO[bytes]]]:
        """Name, size, time and content. Only bytes are taken, so a link in it makes no link."""
        for info in self._archive.infolist():
            name = info.filename.removeprefix(_FILES)
            if name != info.filename and not info.is_dir() and name not in skip:
                with self._archive.open(info) as content:
                    yield name, info.file_size, time.mktime((*info.date_time, 0, 0, -1)), content
        with self._archive.open(_BLINDED) as member:
            with tarfile.open(fileobj=member, mode="r|") as bundle:
                for item in bundle:
                    if item.isfile() and item.name not in skip:
                        yield item.name, item.size, item.mtime, bundle.extractfile(item) or member
            while member.read(_CHUNK):  # ZIP's own checksum is compared at the end
                pass

    def _whole(self, name: str) -> bytes:
        if self._archive.getinfo(name).file_size > _LARGEST_IN_MEMORY:
            raise InputError(
                f"{self._archive.filename} holds a {name} of over {_LARGEST_IN_MEMORY >> 30} GB, "
                "which is the limit. Nothing was changed; use another backup."
            )
        return self._archive.read(name)


class DamagedBackup(InputError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} is damaged, or is no nfb backup. Nothing was changed; use another."
        )


@contextmanager
def reading(path: Path) -> Iterator[Reader]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from error
    try:
        with file, zipfile.ZipFile(file) as archive:
            yield Reader(archive)
    except _UNREADABLE as error:
        raise DamagedBackup(path) from error


def _copy(content: IO[bytes], size: int, target: Path | None, written: float) -> str:
    """Gives the checksum of what was read."""
    found = hashlib.sha256()
    if target is None:
        while chunk := content.read(_CHUNK):
            found.update(chunk)
        return found.hexdigest()
    target.parent.mkdir(parents=True, exist_ok=True)
    if size > shutil.disk_usage(target.parent).free - _SPARE_BYTES:
        raise NfbError("The disk has no room for the backup. Nothing was changed; free some space.")
    with target.open("wb") as file:
        while chunk := content.read(_CHUNK):
            found.update(chunk)
            file.write(chunk)
    with suppress(OverflowError, ValueError):
        os.utime(target, (written, written))
    return found.hexdigest()
