"""Keeps drawings as pixels. Copying one is tens of times quicker than filling its curves."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager

from PySide6.QtCore import QPointF, QRect, QRectF, QSize
from PySide6.QtGui import QImage, QPainter

Drawing = Callable[[QPainter], object]

_KEPT = 160  # sprites; a paint uses up to half as many


class Layer:
    """A part of the page kept as pixels, at `scale` device pixels to the unit."""

    def __init__(self, area: QRectF, scale: float, opaque: bool = False) -> None:
        self.area, self.scale = area, scale
        kind = QImage.Format.Format_RGB32 if opaque else QImage.Format.Format_ARGB32_Premultiplied
        self.image = QImage((area.size() * scale).toSize() + QSize(1, 1), kind)
        self.image.fill(0xFF000000 if opaque else 0)

    @contextmanager
    def painter(self) -> Iterator[QPainter]:
        with QPainter(self.image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.scale(self.scale, self.scale)
            painter.translate(-self.area.topLeft())
            yield painter

    def draw(self, painter: QPainter, x: float = 0, y: float = 0, share: float = 1) -> None:
        """Copies it pixel for pixel, moved by x and y. A `share` under 1 leaves out its top."""
        to_device, own = painter.deviceTransform(), painter.worldTransform()
        corner = to_device.map(self.area.topLeft() + QPointF(x, y)).toPoint()
        painter.setWorldTransform(to_device.inverted()[0] * own)
        if share >= 1:
            painter.drawImage(corner, self.image)
        elif rows := round(share * self.image.height()):
            top = self.image.height() - rows
            corner.setY(corner.y() + top)
            painter.drawImage(corner, self.image, QRect(0, top, self.image.width(), rows))
        painter.setWorldTransform(own)


class Sprites:
    """Layers by key. Those that have gone unused longest are dropped."""

    def __init__(self, kept: int = _KEPT) -> None:
        self._layers: dict[Hashable, Layer] = {}
        self._kept = kept

    def has(self, key: Hashable, scale: float) -> bool:
        return (key, scale) in self._layers

    def get(
        self, painter: QPainter, key: Hashable, area: QRectF, draw: Drawing, opaque: bool = False
    ) -> Layer:
        """What `draw` puts into `area`, at the painter's scale. The key must name it fully."""
        scale = painter.deviceTransform().m11()
        layer = self._layers.pop((key, scale), None)
        if layer is None:
            layer = Layer(area, scale, opaque)
            with layer.painter() as onto:
                draw(onto)
            if len(self._layers) >= self._kept:
                del self._layers[next(iter(self._layers))]
        self._layers[key, scale] = layer
        return layer
