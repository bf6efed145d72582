"""Files of one JSON record a line, in order of sample. A torn last line is no error."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, TypeVar

import msgspec

from nfb_app.eeg.errors import InputError

T = TypeVar("T")


class _Stamp(msgspec.Struct):
    sample: int


_STAMP = msgspec.json.Decoder(_Stamp)


class DamagedRecord(InputError):
    """A whole line cannot be read."""


def read_records(
    path: Path, kind: type[T], start: int = 0, damaged: list[str] | None = None
) -> Iterator[T]:
    """Records from sample `start` on. With `damaged`, bad lines are noted there and passed over."""
    decode = msgspec.json.Decoder(kind).decode
    if not path.exists():
        return
    with path.open("rb") as file:
        file.seek(offset_of(file, start) if start > 0 else 0)
        for line in file:
            if not line.endswith(b"\n"):
                return
            try:
                yield decode(line)
            except ValueError as error:
                text = f"{path} has a damaged line ({error}). Restore it from a backup."
                if damaged is None:
                    raise DamagedRecord(text) from None
                damaged.append(text)


def offset_of(file: BinaryIO, sample: int) -> int:
    """Where the first record at or after `sample` starts, by bisection: there is no index to
    lose in a crash."""
    low, high = 0, file.seek(0, os.SEEK_END)
    while low < high:
        middle = (low + high) // 2
        _seek_line(file, middle)
        if _is_before(file, sample):
            low = middle + 1
        else:
            high = middle
    return _seek_line(file, low)


def trim_after(path: Path, sample: int) -> None:
    """Cut off a torn last line, and records of samples that never reached the disk."""
    with path.open("r+b") as file:
        end = offset_of(file, sample + 1)
        start = max(0, end - (1 << 20))
        file.seek(start)
        file.truncate(start + file.read(end - start).rfind(b"\n") + 1)


def trim_from_damage(path: Path, kind: type[T]) -> None:
    """Cut the file off at its first line that cannot be read."""
    decode, end = msgspec.json.Decoder(kind).decode, 0
    with path.open("r+b") as file:
        for line in file:
            try:
                decode(line)
            except ValueError:
                break
            end += len(line)
        file.truncate(end)


def _seek_line(file: BinaryIO, offset: int) -> int:
    """Go to the first line that starts at or after `offset`."""
    file.seek(max(0, offset - 1))
    if offset:
        file.readline()
    return file.tell()


def _is_before(file: BinaryIO, sample: int) -> bool:
    while (line := file.readline()).endswith(b"\n"):
        try:
            return _STAMP.decode(line).sample < sample
        except ValueError:
            continue
    return False
