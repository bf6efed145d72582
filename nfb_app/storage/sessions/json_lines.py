"""Files of one JSON record a line, in order of sample. A torn last line is no error."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeVar

import msgspec

from nfb_app.eeg.errors import InputError
from nfb_app.eeg.limits import MAX_JSON_BYTES, limited_lines

T = TypeVar("T")


class _Stamp(msgspec.Struct):
    sample: int


_STAMP = msgspec.json.Decoder(_Stamp)


class DamagedRecord(InputError):
    """A whole line cannot be read."""

    @classmethod
    def report(cls, path: Path, error: Exception, damaged: list[str] | None) -> None:
        """Notes the fault in `damaged`, or raises it if there is no such list."""
        text = f"{path} has a damaged line ({error}). Restore it from a backup."
        if damaged is None:
            raise cls(text) from None
        damaged.append(text)


def read_records(
    path: Path, kind: type[T], start: int = 0, damaged: list[str] | None = None
) -> Iterator[T]:
    """Records from sample `start` on. With `damaged`, bad lines are noted there and passed over."""
    return decode_lines(whole_lines(path, start), msgspec.json.Decoder(kind).decode, path, damaged)


def whole_lines(path: Path, start: int = 0) -> Iterator[bytes]:
    """The file's lines from sample `start` on, without a torn last one."""
    if not path.exists():
        return
    with path.open("rb") as file:
        file.seek(offset_of(file, start) if start > 0 else 0)
        for line in limited_lines(file):
            if not line.endswith(b"\n"):
                return
            yield line


def decode_lines(
    lines: Iterable[bytes], decode: Callable[[bytes], T], path: Path, damaged: list[str] | None
) -> Iterator[T]:
    for line in lines:
        try:
            yield decode(line)
        except (ValueError, RecursionError) as error:
            DamagedRecord.report(path, error, damaged)


def sample_of(line: bytes) -> int | None:
    """Reads a line's sample number, or gives None for a damaged line."""
    try:
        return _STAMP.decode(line).sample
    except (ValueError, RecursionError):
        return None


def offset_of(file: BinaryIO, sample: int) -> int:
    """Finds the first record at or after `sample` by bisection: no index is lost in a crash."""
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


def trim_from_damage(path: Path, decode: Callable[[bytes], object]) -> None:
    """Cut the file off at the first line for which `decode` raises ValueError."""
    end = 0
    with path.open("r+b") as file:
        for line in limited_lines(file):
            try:
                decode(line)
            except (ValueError, RecursionError):
                break
            end += len(line)
        file.truncate(end)


def _seek_line(file: BinaryIO, offset: int) -> int:
    """Go to the first line that starts at or after `offset`."""
    file.seek(max(0, offset - 1))
    if offset:
        file.readline(MAX_JSON_BYTES)
    return file.tell()


def _is_before(file: BinaryIO, sample: int) -> bool:
    while (line := file.readline(MAX_JSON_BYTES)).endswith(b"\n"):
        if (found := sample_of(line)) is not None:
            return found < sample
    return False
