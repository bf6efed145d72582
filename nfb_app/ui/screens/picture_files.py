"""Opens a clinic's picture, unless it is too large to be shown. See docs/limits.md."""

from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from PySide6.QtGui import QImageReader

_MOST_PIXELS = 64_000_000  # Qt reads no more at once
_MOST_JPEG_PIXELS = 128_000_000  # a JPEG is made smaller while it is read
_LARGEST_DRAWING = 16 << 20
_MOST_SHAPES = 100_000


def picture_reader(path: Path) -> QImageReader:
    reader = QImageReader(str(path))
    reader.setDecideFormatFromContent(True)
    reader.setAutoTransform(True)  # photographs are often stored on their side
    return reader


def beyond_limit(path: Path) -> str:
    """Why the picture is too large, in words that follow its name; or ""."""
    reader = picture_reader(path)
    kind = bytes(reader.format().data())
    if kind == b"svgz":
        return "is a compressed drawing, whose size cannot be told"
    if kind == b"svg" or (not kind and path.suffix.lower() == ".svg"):
        return _drawing_beyond_limit(path)
    size, most = reader.size(), _MOST_JPEG_PIXELS if kind == b"jpeg" else _MOST_PIXELS
    if size.width() * size.height() <= most:
        return ""
    return (
        f"has {size.width():,} × {size.height():,} pixels, beyond the limit of "
        f"{most // 10**6} million"
    )


def _drawing_beyond_limit(path: Path) -> str:
    """Copies of copies let a few lines of SVG hold more shapes than can ever be drawn."""

    @cache
    def shapes(part: ElementTree.Element) -> int:
        links = (value for key, value in part.items() if key.endswith("href"))
        copied = [named[link] for link in links if link in named and part.tag.endswith("use")]
        return 1 + sum(map(shapes, [*part, *copied]))

    too_many = f"is beyond the limit of {_MOST_SHAPES:,} shapes"
    try:
        if path.stat().st_size > _LARGEST_DRAWING:
            return f"is beyond the limit of {_LARGEST_DRAWING >> 20} MB for a drawing"
        whole = ElementTree.parse(path).getroot()
        named = {f"#{part.get('id')}": part for part in whole.iter()}
        return too_many if shapes(whole) > _MOST_SHAPES else ""
    except RecursionError:
        return too_many
    except (OSError, ValueError, LookupError, ElementTree.ParseError):  # Qt has the last word
        return ""
