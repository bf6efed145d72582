"""The imagery games' pictures: the shipped ones and a clinic's own."""

import unicodedata
from importlib.resources import files
from pathlib import Path

from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QImage, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from nfb_app.eeg.errors import suggest
from nfb_app.eeg.source import Finding
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.picture_files import beyond_limit, picture_reader

ENDINGS = (".svg", ".png", ".jpg", ".jpeg")  # the first wins where a name has several
_KEPT = 96  # pixmaps; resizing a window asks for ever new sizes
_LARGEST = 1024  # pixels; a camera's photograph is read once and kept at this size


def _key(name: str) -> str:
    """Alike for names that only differ as Windows, macOS and Linux store them."""
    return unicodedata.normalize("NFC", name).casefold()


def _listed(folder: Path) -> dict[str, Path]:
    found = [p for p in sorted(folder.iterdir()) if p.suffix.lower() in ENDINGS and p.is_file()]
    found.sort(key=lambda path: ENDINGS.index(path.suffix.lower()), reverse=True)
    return {_key(path.stem): path for path in found}


def _read(path: Path) -> QSvgRenderer | QImage | None:
    if beyond_limit(path):
        return None
    if path.suffix.lower() == ".svg":
        drawing = QSvgRenderer(str(path))
        return drawing if drawing.isValid() and not drawing.viewBoxF().isEmpty() else None
    reader = picture_reader(path)
    size = reader.size()
    if max(size.width(), size.height()) > _LARGEST:
        reader.setScaledSize(size.scaled(_LARGEST, _LARGEST, Qt.AspectRatioMode.KeepAspectRatio))
    image = reader.read()
    return None if image.isNull() else image


class Pictures:
    """Pictures by name. A name is looked up in the folders' listings and is never a path.

    The clinic's folder comes first, so that it can add to the shipped pictures or replace some.
    """

    def __init__(self, folder: str | None = None) -> None:
        self.paths = _listed(Path(str(files("nfb_app.assets"))) / "pictures")
        self.folder_fault = ""
        if folder is not None:
            try:
                self.paths |= _listed(Path(folder))
            except (OSError, ValueError) as error:
                self.folder_fault = getattr(error, "strerror", None) or str(error)
        self._sources: dict[str, QSvgRenderer | QImage | None] = {}
        self._pixmaps: dict[tuple[str, int], QPixmap] = {}

    def pixmap(self, name: str, pixels: int) -> QPixmap | None:
        """The picture in a square of so many device pixels; None if it cannot be read."""
        if name not in self._sources:
            path = self.paths.get(_key(name))
            self._sources[name] = None if path is None else _read(path)
        source = self._sources[name]
        if source is None:
            return None
        if (name, pixels) not in self._pixmaps:
            if len(self._pixmaps) >= _KEPT:
                del self._pixmaps[next(iter(self._pixmaps))]
            self._pixmaps[name, pixels] = _squared(source, max(1, pixels))
        return self._pixmaps[name, pixels]

    def draw(self, painter: QPainter, name: str, square: QRectF) -> bool:
        """Draws it as sharply as the device allows, and says whether there is such a picture."""
        pixmap = self.pixmap(name, round(painter.deviceTransform().mapRect(square).width()))
        if pixmap is not None:
            painter.drawPixmap(square, pixmap, QRectF(pixmap.rect()))
        return pixmap is not None


def _squared(source: QSvgRenderer | QImage, pixels: int) -> QPixmap:
    keep = Qt.AspectRatioMode.KeepAspectRatio
    shape = source.viewBoxF().size() if isinstance(source, QSvgRenderer) else QSizeF(source.size())
    place = QRectF(QPointF(), shape.scaled(pixels, pixels, keep))
    place.moveCenter(QPointF(pixels / 2, pixels / 2))
    pixmap = QPixmap(pixels, pixels)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        if isinstance(source, QSvgRenderer):
            source.render(painter, place)
        else:
            smooth = Qt.TransformationMode.SmoothTransformation
            painter.drawImage(place.topLeft(), source.scaled(pixels, pixels, keep, smooth))
    return pixmap


def _is_blank(pixmap: QPixmap) -> bool:
    alpha = pixmap.toImage().convertToFormat(QImage.Format.Format_Alpha8)
    return not any(alpha.constBits())


def check_pictures(display: Display) -> list[Finding]:
    """Whether every picture of the pairs can be shown."""
    pictures = Pictures(display.pictures)
    if pictures.folder_fault:
        text = f"The picture folder {display.pictures} cannot be read: {pictures.folder_fault}."
        return [Finding("error", text, "Correct display.pictures in the protocol.")]
    names = dict.fromkeys(name for pair in display.pairs for name in pair)
    faults = [fault for name in names if (fault := _fault(pictures, name))]
    return faults or [Finding("ok", f"All {len(names)} pictures can be shown.")]


def _fault(pictures: Pictures, name: str) -> Finding | None:
    path = pictures.paths.get(_key(name))
    if path is None:
        return Finding(
            "error",
            f"There is no picture called '{name}'.",
            "Put an SVG, PNG or JPEG file of that name in the folder display.pictures, and name "
            "it in display.pairs without folder or ending."
            + suggest(name, (known.stem for known in pictures.paths.values())),
        )
    if why := beyond_limit(path):
        return Finding("error", f"The picture {path} {why}.", "Save a smaller copy as PNG or JPEG.")
    pixmap = pictures.pixmap(name, 64)
    if pixmap is None or _is_blank(pixmap):
        fault = "cannot be read" if pixmap is None else "shows nothing"
        return Finding("error", f"The picture {path} {fault}.", "Save it again as PNG or JPEG.")
    return None
