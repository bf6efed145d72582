"""Unpacks a zip that holds one recording."""

import shutil
import tempfile
import zipfile
from pathlib import Path, PurePosixPath

from nfb_app.eeg.errors import InputError, listed
from nfb_app.eeg.temporary import TemporaryFolder
from nfb_app.formats.read.compressed import MAX_BYTES, check_unpacked
from nfb_app.formats.read.libraries import refusing
from nfb_app.formats.read.recognise import FOLDERS, RECORDINGS, TABLES

MAX_FILES = 2000
_SESSION = "session.json"


class Unpacked:
    """`path` is the recording, in a temporary folder that lasts as long as this object."""

    def __init__(self, archive: Path) -> None:
        self._temporary = TemporaryFolder()
        folder = self._temporary.path
        with refusing("a zip"), zipfile.ZipFile(archive) as opened:
            members = _members(opened, folder)
            check_unpacked(archive, (member.file_size for member in members))
            chosen = _choose([PurePosixPath(member.filename) for member in members])
            # zipfile keeps each file inside the folder, and stops at the size that is declared.
            written = {member.filename: Path(opened.extract(member, folder)) for member in members}
        self.path = written[str(chosen)]
        if self.path.name == _SESSION:
            self.path = self.path.parent


def _members(opened: zipfile.ZipFile, folder: Path) -> list[zipfile.ZipInfo]:
    members = [
        member
        for member in opened.infolist()
        if not member.is_dir()
        and not PurePosixPath(member.filename).name.startswith(".")  # macOS adds these
    ]
    size = sum(member.file_size for member in members)
    if size > MAX_BYTES or len(members) > MAX_FILES:
        raise InputError(
            f"It unpacks to {size / (1 << 30):,.1f} GB in {len(members):,} files, beyond the limit "
            f"of {MAX_BYTES >> 30} GB and {MAX_FILES:,} files. Unpack it yourself."
        )
    if any(member.flag_bits & 1 for member in members):
        raise InputError("It is protected by a password. Unpack it yourself.")
    # zipfile would unpack a false bzip2 member in memory, whatever size it declares.
    if any(member.compress_type == zipfile.ZIP_BZIP2 for member in members):
        raise InputError("It is packed with bzip2. Unpack it yourself.")
    if size > shutil.disk_usage(folder).free:
        place = tempfile.gettempdir()
        raise InputError(f"Unpacking it needs {size / 1e6:,.0f} MB in {place}. Free some.")
    return members


def _choose(names: list[PurePosixPath]) -> PurePosixPath:
    """A file of the one recording. Tables count only where nothing else is a recording."""
    for endings in ((_SESSION,), RECORDINGS, TABLES[:2], TABLES[2:]):
        found: dict[PurePosixPath, PurePosixPath] = {}
        for name in sorted(names):
            folder = next((p for p in name.parents if p.suffix.lower() in FOLDERS), None)
            if folder and endings == RECORDINGS and name.parent == folder:
                found.setdefault(folder, name)
            elif not folder and name.name.lower().endswith(endings):
                found.setdefault(name.with_suffix(""), name)  # its companions share the stem
        if len(found) == 1:
            return next(iter(found.values()))
        if found:
            raise InputError(
                f"It holds {len(found)} recordings ({listed([str(n) for n in found.values()])}). "
                "Unpack it, and open the one that you want."
            )
    held = listed([name.name for name in names]) or "no files"
    raise InputError(f"It holds no recording in a known format, only: {held}. Choose another file.")
