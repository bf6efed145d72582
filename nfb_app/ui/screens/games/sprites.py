"""Keeps drawings as pixels. Copying one is tens of times quicker than filling its curves."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager

from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QImage, QPainter, QTransform

Steps = Iterator[None]  # a long drawing yields every few milliseconds, to be spread over paints
Drawing = Callable[[QPainter], Steps | None]

_UNMOVED = QTransform()
_KEPT = 160  # sprites; a paint uses up to half as many


class Layer:
    """A part of the page kept as pixels, at `scale` device pixels to the unit."""

    def __init__(self, area: QRectF, scale: float, opaque: bool = False) -> None:
        self._left, self._top, self.scale = area.left(), area.top(), scale
        kind = QImage.Format.Format_RGB32 if opaque else QImage.Format.Format_ARGB32_Premultiplied
        self.image = QImage((area.size() * scale).toSize() + QSize(1, 1), kind)
        self.image.fill(0xFF000000 if opaque else 0)

    @contextmanager
    def painter(self) -> Iterator[QPainter]:
        with QPainter(self.image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.scale(self.scale, self.scale)
            painter.translate(-self._left, -self._top)
            yield painter

    def draw(self, painter: QPainter, x: float = 0, y: float = 0, share: float = 1) -> None:
        """Copies it pixel for pixel, moved by x and y. A `share` under 1 leaves out its top."""
        own = painter.worldTransform()
        # Calls into Qt cost more than small copies do, so the usual case makes as few as it can.
        plain = own.m11() == self.scale  # not so on a high-density monitor
        place = own if plain else painter.deviceTransform()
        left = round(place.dx() + (self._left + x) * self.scale)
        top = round(place.dy() + (self._top + y) * self.scale)
        painter.setWorldTransform(_UNMOVED if plain else place.inverted()[0] * own)
        if share >= 1:
            painter.drawImage(left, top, self.image)
        elif rows := round(share * self.image.height()):
            hidden = self.image.height() - rows
            painter.drawImage(left, top + hidden, self.image, 0, hidden)
        painter.setWorldTransform(own)


def finish(steps: Steps | None) -> None:
    for _ in steps or ():
        pass


class Sprites:
    """Layers by key. Those that have gone unused longest are dropped."""

    def __init__(self, kept: int = _KEPT) -> None:
        self._layers: dict[Hashable, Layer] = {}
        self._kept = kept
        self._begun: tuple[Hashable, Steps] | None = None  # what `prepare` is working on

    def has(self, key: Hashable, scale: float) -> bool:
        return (key, scale) in self._layers

    def get(
        self, painter: QPainter, key: Hashable, area: QRectF, draw: Drawing, opaque: bool = False
    ) -> Layer:
        """What `draw` puts into `area`, at the painter's scale. The key must name it fully."""
        scale = painter.deviceTransform().m11()
        name = key, scale
        if name not in self._layers:
            begun = self._begun[1] if self._begun and self._begun[0] == name else None
            finish(begun or self._make(name, Layer(area, scale, opaque), draw))
        layer = self._layers[name] = self._layers.pop(name)
        return layer

    def prepare(
        self, painter: QPainter, key: Hashable, area: QRectF, draw: Drawing, opaque: bool = False
    ) -> bool:
        """Draws one step of what `get` will be asked for later. False once nothing is left."""
        scale = painter.deviceTransform().m11()
        name = key, scale
        if name in self._layers:
            self._layers[name] = self._layers.pop(name)
            return False
        if self._begun is None or self._begun[0] != name:
            self._begun = name, self._make(name, Layer(area, scale, opaque), draw)
        next(self._begun[1], None)
        return True

    def _make(self, name: Hashable, layer: Layer, draw: Drawing) -> Steps:
        with layer.painter() as onto:
            yield from draw(onto) or ()
        if len(self._layers) >= self._kept:
            del self._layers[next(iter(self._layers))]
        self._layers[name] = layer
        if self._begun and self._begun[0] == name:
            self._begun = None
