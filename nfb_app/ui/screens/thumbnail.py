"""Still pictures of the screens, with no window."""

import math
from functools import lru_cache

from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QImage, QPainter

from nfb_app.engine.frame import Feedback, Frame, Look, Obstacle, Scene, Screen
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.stage import Stage

_FENCES = (Obstacle(-1, 0.1, 1.5), Obstacle(-0.1, 1, 4.5))
_EXAMPLES = (
    Feedback("message", "Sit comfortably and keep still."),
    Feedback("fixation"),
    Feedback("blank", "Close your eyes."),
    Feedback("progress", "Time for a rest.", points=46, levels=(1, 2, 2, 3, 2, 3, 4, 4, 5)),
    Feedback("bar", value=1.7, target=1.2, span=(-1, 3), reward=True, success=True, points=7),
    Feedback("video", look=Look(saturation=0.8)),
    Feedback("flight", earned=118, reward=True, points=214, level=3),
    Feedback("garden", earned=150, reward=True, points=268, level=3),
    Feedback("mosaic", earned=68, reward=True, points=121, level=2),
    Feedback("cue", scene=Scene("steer", side=1)),
    Feedback("open", scene=Scene("steer", side=1, cursor=0.6)),
    Feedback("reach", scene=Scene("steer", 1, 0.3, "fish", right="fridge")),
    Feedback("choose", scene=Scene("steer", 1, 0.3, "trousers", "house", "cupboard")),
    Feedback("path", scene=Scene("steer", cursor=0.5, obstacles=_FENCES, walked=3)),
    Feedback("memory", scene=Scene("memorise", left="bird", right="key")),
)
EXAMPLES: dict[Screen, Feedback] = {example.screen: example for example in _EXAMPLES}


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
    return Frame(0, 0.0, "trial", 0, EXAMPLES[screen], elapsed=1.5, remaining=10.0)


def thumbnail(screen: Screen, size: QSize | tuple[int, int]) -> QImage:
    """A typical moment of a screen, for a protocol's card."""
    width, height = size if isinstance(size, tuple) else (size.width(), size.height())
    return QImage(_thumbnail(screen, width, height))


@lru_cache(maxsize=48)
def _thumbnail(screen: Screen, width: int, height: int) -> QImage:
    return render(example_frame(screen), QSize(width, height))
