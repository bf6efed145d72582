"""Still pictures of the screens, with no window."""

import math
from functools import lru_cache

from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QImage, QPainter

from nfb_app.engine.frame import Feedback, Frame
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens.registry import painter_class
from nfb_app.ui.screens.stage import Stage


def render(
    frame: Frame, size: QSize, display: Display | None = None, simulated: bool = False
) -> QImage:
    """The Frame as it looks once all easing is over."""
    stage = Stage(display or Display(), simulated)
    stage.film.position = frame.elapsed
    stage.show(frame)
    image = QImage(size.expandedTo(QSize(1, 1)), QImage.Format.Format_RGB32)
    with QPainter(image) as painter:
        stage.paint(painter, QRectF(image.rect()), math.inf)
    stage.close()
    return image


def example_frame(screen: Screen) -> Frame:
    try:
        example = painter_class(screen).example(screen)
    except Exception:  # a lab's screen is broken, which its picture will then say
        example = Feedback(screen)
    return Frame(0, 0.0, "trial", 0, example, elapsed=1.5, remaining=10.0)


def thumbnail(screen: Screen, size: QSize | tuple[int, int]) -> QImage:
    """A typical moment of a screen, for a protocol's card."""
    width, height = size if isinstance(size, tuple) else (size.width(), size.height())
    return QImage(_thumbnail(screen, width, height))


@lru_cache(maxsize=48)
def _thumbnail(screen: Screen, width: int, height: int) -> QImage:
    return render(example_frame(screen), QSize(width, height))
