"""Refuses a compressed file that would fill the memory or the disk, before a library unpacks it."""

import errno
import gzip
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, Literal

from nfb_app.eeg.errors import InputError

MAX_BYTES = 4 << 30
_ALWAYS_ALLOWED = 256 << 20
_MOST_SHRUNK = 100  # times; EEG shrinks about two to ten times
_CHUNK = 1 << 14  # which unpacks to 17 MB at most
_MATLAB_HEADER, _MATLAB_COMPRESSED = 128, 15


def check_unpacked(path: Path, sizes: Iterable[int]) -> None:
    """Add up the sizes of the file's unpacked pieces, and stop as soon as they are too much."""
    most = min(max(_ALWAYS_ALLOWED, _MOST_SHRUNK * path.stat().st_size), MAX_BYTES)
    total = 0
    for size in sizes:
        if (total := total + size) > most:
            raise InputError(
                f"It unpacks to over {most >> 20:,} MB, beyond the limit for a file of its size. "
                "If it is a recording, unpack it yourself or save it without compression."
            )


def unpack_gzip(path: Path, target: Path) -> None:
    """Unpacks a gzip file. The size that it states wraps round at 4 GB, so bytes are counted."""
    with gzip.open(path) as file, target.open("wb") as out:
        try:
            check_unpacked(path, map(out.write, iter(lambda: file.read1(1 << 20), b"")))
        except EOFError:
            pass  # the reader says that it is cut short
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
            place = tempfile.gettempdir()
            raise InputError(f"There is no room to unpack it in {place}. Free some.") from error


def check_matlab(path: Path) -> None:
    with path.open("rb") as file:
        header = file.read(_MATLAB_HEADER)
        if header.startswith(b"MATLAB 7.3"):
            check_unpacked(path, _hdf5_sizes(path))
        elif header.endswith((b"IM", b"MI")):
            check_unpacked(path, _matlab_sizes(file, "little" if header[-2:] == b"IM" else "big"))


def _matlab_sizes(file: BinaryIO, order: Literal["little", "big"]) -> Iterator[int]:
    while len(tag := file.read(8)) == 8:
        end = file.tell() + int.from_bytes(tag[4:], order)
        if int.from_bytes(tag[:4], order) == _MATLAB_COMPRESSED:
            unpacker = zlib.decompressobj()
            while not unpacker.eof and (chunk := file.read(min(_CHUNK, end - file.tell()))):
                yield len(unpacker.decompress(chunk))
        file.seek(end)


def _hdf5_sizes(path: Path) -> list[int]:
    import h5py

    sizes: list[int] = []
    with h5py.File(path, "r") as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sizes
