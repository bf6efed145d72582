"""Reading files that may be absurdly large, without filling the memory. See docs/limits.md."""

import errno
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import msgspec

MAX_JSON_BYTES = 16 << 20  # of a file, and of one line in a file of records
MAX_TRACK_BYTES = 1 << 30  # of a sham's copy of its donor's feedback: about 20 hours


class BeyondLimit(OSError):
    """A file is past a limit. As an OSError, each reader treats it as one that it cannot read."""

    def __init__(self, what: str) -> None:
        super().__init__(errno.EFBIG, what)

    def __str__(self) -> str:
        return str(self.strerror)


def read_small(path: Path, max_bytes: int = MAX_JSON_BYTES) -> bytes:
    """The whole file. Raises OSError."""
    with path.open("rb") as file:
        # A device or a pipe states no size.
        raw = b"" if (size := path.stat().st_size) > max_bytes else file.read(size + 1)
        raw += file.read(max_bytes) if len(raw) > size else b""
    if max(size, len(raw)) > max_bytes:
        raise BeyondLimit(f"it is beyond the limit of {max_bytes >> 20} MB")
    return raw


def json_bytes(path: Path, max_bytes: int = MAX_JSON_BYTES) -> bytes:
    """A JSON file's bytes, with no byte-order mark, which are safe to decode. Raises OSError."""
    raw = read_small(path, max_bytes).removeprefix(b"\xef\xbb\xbf")
    try:
        with suppress(ValueError):  # the caller's own decoding says what is wrong
            msgspec.json.decode(raw, type=msgspec.Raw)
    except RecursionError:
        raise BeyondLimit("it is nested too deeply") from None
    return raw


def limited_lines(file: BinaryIO) -> Iterator[bytes]:
    """Each line with its end. One beyond the limit comes in pieces, which then fail to decode."""
    while line := file.readline(MAX_JSON_BYTES):
        yield line if len(line) < MAX_JSON_BYTES else line + b"\n"
