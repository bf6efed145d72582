"""The pictures that the mosaic hides: the clinic's own, or ones made from the seed."""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path
from random import Random

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QImageIOHandler, QPainter, QRadialGradient

from nfb_app.eeg.errors import listed
from nfb_app.eeg.source import Finding
from nfb_app.ui.screens.games.flight.landscape import paint_postcard
from nfb_app.ui.screens.games.garden.painter import paint_in_flower
from nfb_app.ui.screens.games.garden.plants import rosette
from nfb_app.ui.screens.games.sketch import PAGE, chance, in_turn, moved, square, turned
from nfb_app.ui.screens.games.sprites import Sprites, Steps
from nfb_app.ui.screens.picture_files import beyond_limit, picture_reader
from nfb_app.ui.screens.style import faded, mix, pen
from nfb_app.ui.screens.widgets import disc

_ENDINGS = (".png", ".jpg", ".jpeg", ".webp", ".bmp", ".gif", ".svg")
_UNREADABLE = (".heic", ".heif", ".avif", ".tif", ".tiff")  # without a plug-in; so it warns
_KINDS = ("place", "window", "place", "garden")
_GLASS = (
    ("#12305c", "#1f6fb2", "#2fb5b0", "#f6d365", "#f08a4b", "#fdf3dc"),
    ("#35164f", "#7b3fa0", "#e0569b", "#ffb86b", "#4fc3d9", "#fff0e6"),
    ("#0f3d3a", "#1f8a70", "#9fd356", "#ffd95a", "#e8613c", "#fbf6e2"),
    ("#4a1c24", "#b23a48", "#f28f3b", "#ffd98a", "#2f8f9d", "#fff5e1"),
)


def _rose_window(painter: QPainter, dice: Random) -> Steps:
    hue = dice.uniform(-25, 25)
    ground, *colours = (turned(colour, hue) for colour in dice.choice(_GLASS))
    glow = QRadialGradient(0, 50, 100)
    glow.setStops([(0.0, mix(ground, colours[0], 0.7)), (1.0, ground)])
    for top in range(-1, 101, 17):
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)  # which leaves seams
        painter.fillRect(QRectF(PAGE.left() - 1, top, PAGE.width() + 2, 17), glow)
        yield
    smaller = [(x * 68, 50 + y * 28, 19.0) for x in (-1, 1) for y in (-1, 1)]
    smaller += [(x * 80, 50, 7.5) for x in (-1, 1)] + [(x * 57, 50, 7.5) for x in (-1, 1)]
    petals, shift = dice.choice((8, 10, 12)), dice.randrange(5)
    roses = Sprites()
    for x, y, radius in [(0, 50, 47.0), *smaller]:
        area, draw = square(0, 0, 1.03 * radius), partial(_rose, ground, colours, petals, shift)
        while roses.prepare(painter, radius, area, partial(draw, radius)):
            yield
        roses.get(painter, radius, area, partial(draw, radius)).draw(painter, x, y)


def _rose(
    ground: QColor, colours: list[QColor], petals: int, shift: int, radius: float, painter: QPainter
) -> Steps:
    """Petal by petal, since Qt takes many times longer to fill a whole ring as one shape."""
    rings = 7 if radius > 20 else 4 if radius > 10 else 2
    painter.scale(radius, radius)
    disc(painter, 0, 0, 1.02, faded(ground, 0.7))
    for ring in range(rings):
        length = 1 - ring / (rings + 0.4)
        count = petals * (2 if ring < rings - 4 else 1)
        colour = colours[(ring + shift + rings) % 5]
        petal, vein = (rosette(1, length, width / count) for width in (3.3, 1.5))
        for i in range(count):
            with moved(painter, 0, 0, 1, (i + ring % 2 / 2) * 360 / count):
                painter.setPen(pen(ground, 0.2 / radius))
                painter.setBrush(colour)
                painter.drawPath(petal)
                painter.scale(0.93, 0.93)
                painter.fillPath(vein, mix(colour, colours[4], 0.35))
            yield
        for i in range(count):
            angle = (i + (ring + 1) % 2 / 2) * math.tau / count
            at = 0.96 * length * math.sin(angle), -0.96 * length * math.cos(angle)
            disc(painter, *at, 0.022 * length + 0.1 / radius, colours[4])
    disc(painter, 0, 0, 0.45 / rings, colours[2])


def _listed(folder: str) -> list[Path]:
    endings = _ENDINGS + _UNREADABLE
    found = (path for path in Path(folder).iterdir() if not path.name.startswith("."))
    return sorted(path for path in found if path.suffix.lower() in endings and path.is_file())


def _can_be_shown(path: Path) -> bool:
    return not beyond_limit(path) and picture_reader(path).canRead()


def _with_cause(path: Path) -> str:
    return f"{path.name} (it {why})" if (why := beyond_limit(path)) else path.name


def check_folder(folder: str) -> Finding:
    try:
        if Path(folder).is_file():
            remedy = "Choose the folder that holds the pictures."
            return Finding("error", f"{folder} is a file, and the mosaic needs a folder.", remedy)
        paths = _listed(folder)
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or error
        return Finding(
            "error", f"The picture folder {folder} cannot be read: {why}.", "Choose another."
        )
    bad = [_with_cause(path) for path in paths if not _can_be_shown(path)]
    if len(bad) == len(paths):
        remedy = "Put PNG or JPEG files into it, or choose no folder."
        text = f"The folder {folder} holds no picture that can be read"
        return Finding("error", f"{text}: {listed(bad)}." if bad else f"{text}.", remedy)
    count = len(paths) - len(bad)
    text = f"The mosaic has {count} picture{'s' * (count > 1)} from {Path(folder).name}."
    if bad:
        text = f"{text} These cannot be read, and are left out: {listed(bad, 20)}."
        return Finding("warning", text, "Save them again as PNG or JPEG.")
    return Finding("ok", text)


class HiddenPictures:
    def __init__(self, folder: str) -> None:
        try:
            self._paths = [p for p in _listed(folder) if _can_be_shown(p)] if folder else []
        except (OSError, ValueError):  # the preflight refuses it, but a replay elsewhere goes on
            self._paths = []

    def paint(self, painter: QPainter, seed: int, index: int) -> Steps:
        """Covers the page."""
        if self._paths:
            path = in_turn(self._paths, seed, "photos", index)
            # Reading a large photograph cannot be done in steps, so a thread does it.
            pool = ThreadPoolExecutor(1, "picture")
            reading = pool.submit(_read, path, painter.deviceTransform().m11())
            pool.shutdown(wait=False)
            while not wait([reading], 0.001).done:
                yield
            if not (image := reading.result()).isNull():
                yield from _photograph(painter, image)
                return
        kind, dice = _KINDS[index % len(_KINDS)], chance(seed, "picture", index)
        if kind == "window":
            yield from _rose_window(painter, dice)
        elif kind == "place":
            with moved(painter, -10, -24, 1.25):
                yield from paint_postcard(painter, seed + 2, 3 * index + 5, PAGE.right())
        else:
            yield from paint_in_flower(painter, seed + 2, 7 * index, 1)


def _read(path: Path, scale: float) -> QImage:
    """Reads a picture at the size that fits the page."""
    reader, room = picture_reader(path), (PAGE.size() * scale).toSize()
    if reader.transformation() & QImageIOHandler.Transformation.TransformationRotate90:
        room.transpose()  # it is scaled before it is turned upright
    reader.setScaledSize(reader.size().scaled(room, Qt.AspectRatioMode.KeepAspectRatio))
    return reader.read()


def _photograph(painter: QPainter, image: QImage) -> Steps:
    """Draws a whole photograph, and fills the rest of the page with its colours, blurred."""
    page = PAGE.adjusted(-1, -1, 1, 1)
    painter.fillRect(page, QColor("#fffaf0"))
    yield
    if image.pixelColor(0, 0).alpha() == 255:  # the blur would show through a cut-out figure
        blurred = image.scaled(6, 4, mode=Qt.TransformationMode.SmoothTransformation)
        yield
        painter.drawImage(page, blurred)
        yield
    size = image.size().toSizeF().scaled(PAGE.size(), Qt.AspectRatioMode.KeepAspectRatio)
    place = QRectF(PAGE.topLeft(), size)
    place.moveCenter(PAGE.center())
    painter.drawImage(place, image)
