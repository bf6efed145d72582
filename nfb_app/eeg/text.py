"""Text as people save it, and text that is safe to hand to a spreadsheet."""

import locale
import os
import re
from pathlib import Path

from nfb_app.eeg.errors import InputError

ENCODING = "NFB_ENCODING"  # `--encoding` sets it, so that worker processes know it too


def code_page() -> str:
    """Names the encoding of text that is not Unicode: the user's, or Windows' own, or cp1252."""
    local = locale.getencoding().lower()
    own = local if local.startswith("cp") and local != "cp65001" else "cp1252"
    try:
        "".encode(named := os.environ.get(ENCODING) or own)
    except (LookupError, ValueError):
        raise InputError(
            f"'{named[:40]}' is no encoding of text. Name one such as cp1251 or shift_jis."
        ) from None
    return named


def encoding_of(raw: bytes) -> str:
    """Names the encoding of these bytes: Unicode if they are that, and otherwise the code page."""
    from charset_normalizer import from_bytes

    # All the bytes must be valid, but only one is judged for how like prose they look. Judged
    # whole, "°C" or a passphrase is too odd for UTF-8, and is read as something else.
    allowed = ["utf_8", "utf_16", "utf_32", page := code_page()]
    found = from_bytes(
        raw, steps=1, chunk_size=1, threshold=99, cp_isolation=allowed, preemptive_behaviour=False
    ).best()
    return found.encoding if found else page


def field_text(raw: bytes) -> str:
    """Decodes a label or marker that another program wrote. There may be a great many."""
    return raw.decode("ascii" if raw.isascii() else encoding_of(raw), "replace")


def read_text(path: Path, max_bytes: int, warnings: list[str] | None = None) -> str:
    """Reads a small text file, with plain newlines. `warnings` learns of an assumed code page."""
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
    encoding, remedy = encoding_of(raw), "Save it as UTF-8, or name its encoding with --encoding."
    try:
        text = raw.decode(encoding)
    except UnicodeError as error:
        raise InputError(f"{path}: is not text in {encoding}. {remedy}") from error
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{path}: is no text, or UTF-16 with no mark (BOM). Save it as UTF-8.")
    if warnings is not None and not (encoding.startswith("utf") or os.environ.get(ENCODING)):
        warnings.append(f"{path.name} was read as {encoding}. Do its words look wrong? {remedy}")
    return re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").removesuffix("\x1a")


def spreadsheet_text(text: str) -> str:
    """A user's text for a CSV cell: a leading apostrophe keeps it from running as a formula."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky else text
