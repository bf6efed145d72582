"""Finds each screen's painter through the entry-point group `nfb_app.screens`."""

import logging
from collections.abc import Callable

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from nfb_app.eeg.errors import InputError, NfbError
from nfb_app.eeg.plugins import SCREENS
from nfb_app.engine.frame import Feedback
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens import style
from nfb_app.ui.screens.painter import ScreenPainter

log = logging.getLogger(__name__)


def painter_class(screen: Screen) -> type[ScreenPainter]:
    """Raises InputError for a screen that is not installed or does not load."""
    found = SCREENS.load(screen)
    if not (isinstance(found, type) and issubclass(found, ScreenPainter)):
        raise InputError(
            f"The screen '{screen}' is not a ScreenPainter. Correct the entry point of its package."
        )
    return found


def screen_title(screen: Screen) -> str:
    """What a menu calls the screen. A broken one keeps its name, and the preflight explains."""
    try:
        return str(painter_class(screen).title) or screen
    except InputError:
        return screen


class _Unavailable(ScreenPainter):
    """Stands in for a screen that is missing or broken, and says so."""

    shows = ()

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        painter.fillRect(rect, style.BACKGROUND)
        text = f"The screen '{feedback.screen}' cannot be shown."
        style.draw_text(painter, rect, text, 5 * style.unit(rect), style.MUTED)


class Painters:
    """One window's painters, each made when it is first needed."""

    def __init__(self, display: Display, failed: Callable[[str], object]) -> None:
        self._display, self._failed = display, failed
        self._made: dict[Screen, ScreenPainter] = {}

    def __getitem__(self, screen: Screen) -> ScreenPainter:
        if screen not in self._made:
            try:
                self._made[screen] = painter_class(screen)(self._display)
            except Exception as error:  # a lab's code can fail in any way
                self._give_up(screen, error)
        return self._made[screen]

    def visible(self, feedback: Feedback) -> Feedback:
        try:
            return self[feedback.screen].visible(feedback)
        except Exception as error:
            return self._give_up(feedback.screen, error).visible(feedback)

    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        painter.save()
        try:
            self[feedback.screen].paint(painter, rect, feedback, dt)
            return
        except Exception as error:
            stand_in = self._give_up(feedback.screen, error)
        finally:
            painter.restore()
        stand_in.paint(painter, rect, feedback, dt)

    def _give_up(self, screen: Screen, error: Exception) -> ScreenPainter:
        """A lab's screen is replaced. A fault in one of ours is a bug, and is not hidden."""
        if type(self._made.get(screen)).__module__.startswith("nfb_app."):
            raise error
        known = isinstance(error, NfbError)
        text = str(error) if known else (
            f"The screen '{screen}' failed: {error!r}. Choose another screen, and tell its authors."
        )  # fmt: skip
        log.error("%s", text, exc_info=not known)
        self._made[screen] = _Unavailable(self._display)
        self._failed(text)
        return self._made[screen]
