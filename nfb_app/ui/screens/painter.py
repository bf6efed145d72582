"""The base class of every screen, ours or a lab's. docs/new-screen.md has an example."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import ClassVar

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from nfb_app.eeg.source import Finding
from nfb_app.engine.frame import Feedback, GameProgress
from nfb_app.schema.protocol.display import Display
from nfb_app.schema.protocol.media import Screen
from nfb_app.ui.screens.style import Follower, Glide, Held

__all__ = ["Feedback", "Follower", "ScreenPainter"]


class ScreenPainter(ABC):
    """Draws one screen from a Frame's Feedback. Register it in the group `nfb_app.screens`.

    One is made for each window that shows the screen, with the protocol's `display` section.
    """

    title: ClassVar[str] = ""
    """What the console calls the screen. By default, its name."""
    shows: ClassVar[tuple[str, ...]] = (
        "value", "target", "span", "reward", "success", "points", "level", "earned", "standing",
        "state", "personal",
    )  # fmt: skip
    """The fields of Feedback that `paint` is given beside `text`. A change in one repaints."""

    def __init__(self, display: Display) -> None:
        self.display, self.words = display, display.words

    @abstractmethod
    def paint(self, painter: QPainter, rect: QRectF, feedback: Feedback, dt: float) -> None:
        """Cover all of `rect`. `dt` is the seconds since the last paint, infinite for a still."""

    @property
    def settled(self) -> bool:
        """Whether painting the same Feedback again would look the same.

        By default that is so once every Follower among the attributes has arrived.
        """
        eased = Follower, Held, Glide
        return all(part.settled for part in vars(self).values() if isinstance(part, eased))

    @classmethod
    def example(cls, screen: Screen) -> Feedback:
        """A typical moment, for the protocol's card."""
        standing = GameProgress(screen, 1, 114, strength=0.75)
        return Feedback(
            screen, value=1.7, target=1.2, span=(-1, 3), level=1, reward=True, points=214,
            earned=108, standing=standing,
        )  # fmt: skip

    @classmethod
    def check(cls, display: Display, screen: Screen) -> list[Finding]:
        """What the preflight should say about the files or the desktop that the screen needs."""
        return []

    def visible(self, feedback: Feedback) -> Feedback:
        """The Feedback without what is not drawn, so that an equal one needs no repaint."""
        shown = {name: getattr(feedback, name) for name in self.shows}
        return Feedback(feedback.screen, feedback.text, **shown)

    def abrupt(self, feedback: Feedback) -> Hashable:
        """What the screen cannot ease by itself. The stage cross-fades when it changes."""
        return feedback.text
