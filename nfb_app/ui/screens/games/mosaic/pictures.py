"""The pictures that the mosaic hides: the clinic's own, or ones made from the seed."""

import math
from pathlib import Path
from random import Random

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QImage, QImageReader, QPainter, QRadialGradient

from nfb_app.eeg.source import Finding
from nfb_app.ui.screens.games.flight.landscape import paint_postcard
from nfb_app.ui.screens.games.garden.painter import paint_in_flower
from nfb_app.ui.screens.games.garden.plants import rosette
from nfb_app.ui.screens.games.sketch import PAGE, chance, in_turn, moved, turned
from nfb_app.ui.screens.style import faded, mix, pen
from nfb_app.ui.screens.widgets import disc

_ENDINGS = (".png", ".jpg", ".jpeg", ".webp", ".bmp", ".gif", ".svg")
_KINDS = ("place", "window", "place", "garden")
_GLASS = (
    ("#12305c", "#1f6fb2", "#2fb5b0", "#f6d365", "#f08a4b", "#fdf3dc"),
    ("#35164f", "#7b3fa0", "#e0569b", "#ffb86b", "#4fc3d9", "#fff0e6"),
    ("#0f3d3a", "#1f8a70", "#9fd356", "#ffd95a", "#e8613c", "#fbf6e2"),
    ("#4a1c24", "#b23a48", "#f28f3b", "#ffd98a", "#2f8f9d", "#fff5e1"),
)


def _rose_window(painter: QPainter, dice: Random) -> None:
    hue = dice.uniform(-25, 25)
    ground, *colours = (turned(colour, hue) for colour in dice.choice(_GLASS))
    glow = QRadialGradient(0, 50, 100)
    glow.setStops([(0.0, mix(ground, colours[0], 0.7)), (1.0, ground)])
    painter.fillRect(PAGE.adjusted(-1, -1, 1, 1), glow)
    smaller = [(x * 68, 50 + y * 28, 19.0) for x in (-1, 1) for y in (-1, 1)]
    smaller += [(x * 80, 50, 7.5) for x in (-1, 1)] + [(x * 57, 50, 7.5) for x in (-1, 1)]
    petals, shift = dice.choice((8, 10, 12)), dice.randrange(5)
    for x, y, radius in [(0, 50, 47.0), *smaller]:
        rings = 7 if radius > 20 else 4 if radius > 10 else 2
        with moved(painter, x, y, radius):
            disc(painter, 0, 0, 1.02, faded(ground, 0.7))
            for ring in range(rings):
                length = 1 - ring / (rings + 0.4)
                count = petals * (2 if ring < rings - 4 else 1)
                colour = colours[(ring + shift + rings) % 5]
                painter.setPen(pen(ground, 0.35 / radius))
                painter.setBrush(colour)
                shape = rosette(count, length, 3.3 / count, ring % 2 / 2)
                painter.drawPath(shape)
                painter.fillPath(shape, colour)
                inner = rosette(count, length * 0.93, 1.5 / count, ring % 2 / 2)
                painter.fillPath(inner, mix(colour, colours[4], 0.35))
                for i in range(count):
                    angle = (i + (ring + 1) % 2 / 2) * math.tau / count
                    at = 0.96 * length * math.sin(angle), -0.96 * length * math.cos(angle)
                    disc(painter, *at, 0.022 * length + 0.1 / radius, colours[4])
            disc(painter, 0, 0, 0.45 / rings, colours[2])


def _listed(folder: str) -> list[Path]:
    found = (path for path in Path(folder).iterdir() if not path.name.startswith("."))
    return sorted(path for path in found if path.suffix.lower() in _ENDINGS and path.is_file())


def _reader(path: Path) -> QImageReader:
    reader = QImageReader(str(path))
    reader.setDecideFormatFromContent(True)
    reader.setAutoTransform(True)  # photographs are often stored on their side
    return reader


def check_folder(folder: str) -> Finding:
    try:
        paths = _listed(folder)
    except (OSError, ValueError) as error:
        why = getattr(error, "strerror", None) or error
        return Finding(
            "error", f"The picture folder {folder} cannot be read: {why}.", "Choose another."
        )
    bad = [path.name for path in paths if not _reader(path).canRead()]
    if len(bad) == len(paths):
        remedy = "Put PNG or JPEG files into it, or choose no folder."
        return Finding("error", f"The folder {folder} holds no picture that can be read.", remedy)
    count = len(paths) - len(bad)
    text = f"The mosaic has {count} picture{'s' * (count > 1)} from {Path(folder).name}."
    if bad:
        text = f"{text} These cannot be read, and are left out: {', '.join(bad)}."
        return Finding("warning", text, "Save them again as PNG or JPEG.")
    return Finding("ok", text)


class HiddenPictures:
    def __init__(self, folder: str) -> None:
        try:
            self._paths = [p for p in _listed(folder) if _reader(p).canRead()] if folder else []
        except (OSError, ValueError):  # the preflight refuses it, but a replay elsewhere goes on
            self._paths = []

    def paint(self, painter: QPainter, seed: int, index: int) -> None:
        """Covers the page."""
        if self._paths and _photograph(painter, in_turn(self._paths, seed, "photos", index)):
            return
        kind, dice = _KINDS[index % len(_KINDS)], chance(seed, "picture", index)
        if kind == "window":
            _rose_window(painter, dice)
        elif kind == "place":
            with moved(painter, -10, -24, 1.25):
                paint_postcard(painter, seed + 2, 3 * index + 5, PAGE.right())
        else:
            paint_in_flower(painter, seed + 2, 7 * index, 1)


def _photograph(painter: QPainter, path: Path) -> bool:
    """All of it shows. What it leaves of the page is filled with its own colours, blurred."""
    reader, keep = _reader(path), Qt.AspectRatioMode.KeepAspectRatio
    side = math.ceil(PAGE.width() * painter.deviceTransform().m11())
    reader.setScaledSize(reader.size().scaled(side, side, keep))
    image: QImage = reader.read()
    if image.isNull():
        return False
    painter.fillRect(PAGE.adjusted(-1, -1, 1, 1), QColor("#fffaf0"))
    blurred = image.scaled(6, 4, mode=Qt.TransformationMode.SmoothTransformation)
    painter.drawImage(PAGE.adjusted(-1, -1, 1, 1), blurred)
    place = QRectF(PAGE.topLeft(), image.size().toSizeF().scaled(PAGE.size(), keep))
    place.moveCenter(PAGE.center())
    painter.drawImage(place, image)
    return True
