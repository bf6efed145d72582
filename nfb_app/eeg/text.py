"""Text as people save it, and text that is safe to hand to a spreadsheet."""

import codecs
import locale
import re
from pathlib import Path

from nfb_app.eeg.errors import InputError

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has no long runs of accents, and no accents that are spelled as in UTF-8. Nor
# has it signs such as ƒ and ‹ at every other place, as Japanese in Shift JIS does.
_NOT_WESTERN = re.compile(
    rb"[\xa1-\xff]{5}|\xc3[\x80-\xbf]|\xc2[\xa0-\xbf]|"
    rb"[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90][\x40-\xfc][\x81-\x9f][\x40-\xfc]"
)


def detect_encoding(head: bytes) -> str:
    """The encoding of a file that starts with these bytes.

    What is not Unicode is taken as this computer's Windows code page, or elsewhere as cp1252.
    """
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:4096:2].count(0), head[1:4096:2].count(0)
    if max(even, odd) > len(head[:4096]) // 4 and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        local = locale.getencoding().lower()
        return local if local.startswith("cp") and local != "cp65001" else "cp1252"
    return "utf-8"


def read_text(path: Path, max_bytes: int) -> str:
    """A small text file in any usual encoding, with plain newlines."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if len(raw) > max_bytes:
        raise InputError(
            f"{path}: is larger than the limit of {max_bytes // 1024:,} kB. "
            "Check that it is the right file."
        )
    encoding = detect_encoding(raw + b"\n\n")
    if encoding == "cp1252" and (odd := _NOT_WESTERN.search(raw)):
        line = raw.count(b"\n", 0, odd.start()) + 1
        raise InputError(f"{path}:{line}: is in a mixed or unknown encoding. Save it as UTF-8.")
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: is not text in a known encoding. Save it as UTF-8.") from error
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").removesuffix("\x1a")


def spreadsheet_text(text: str) -> str:
    """A user's text for a CSV cell: a leading apostrophe keeps it from running as a formula."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky else text
