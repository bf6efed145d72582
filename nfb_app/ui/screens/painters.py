"""Which painter draws which screen, and which part of a Feedback it shows."""

from msgspec.structs import replace

from nfb_app.engine.frame import Feedback, Screen
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.basic import plain
from nfb_app.ui.screens.basic.bar import Bar
from nfb_app.ui.screens.games.flight import Flight
from nfb_app.ui.screens.games.garden import Garden
from nfb_app.ui.screens.games.mosaic import Mosaic
from nfb_app.ui.screens.imagery.painter import ImageryPainter
from nfb_app.ui.screens.video.player import Film, Video
from nfb_app.ui.screens.widgets import ScreenPainter

GAMES = ("flight", "garden", "mosaic")
_SHOWN: dict[str, tuple[str, ...]] = {
    "message": (),
    "fixation": (),
    "blank": (),
    "progress": ("points", "levels"),
    "bar": ("value", "target", "span", "reward", "success", "points"),
    "video": ("look",),
    **dict.fromkeys(GAMES, ("earned", "reward", "points", "level")),
}


def is_imagery(screen: Screen) -> bool:
    return screen not in _SHOWN


def visible(feedback: Feedback) -> Feedback:
    """Without what its screen does not draw, so that equal means no repaint."""
    if is_imagery(feedback.screen):
        return replace(feedback, features={}, gauges=(), share=None, cues=(), voices=(), earned=0.0)
    shown = {name: getattr(feedback, name) for name in _SHOWN[feedback.screen]}
    return Feedback(feedback.screen, feedback.text, **shown)


class Painters:
    def __init__(self, display: Display, film: Film, leads: bool) -> None:
        words = display.words
        self.video = Video(film, leads)
        self._imagery = ImageryPainter(display)
        self._others: dict[str, ScreenPainter] = {
            "message": plain.Message(),
            "fixation": plain.Fixation(),
            "blank": plain.Blank(),
            "progress": plain.Progress(words),
            "bar": Bar(words),
            "video": self.video,
            "flight": Flight(words),
            "garden": Garden(words),
            "mosaic": Mosaic(words),
        }

    def __getitem__(self, screen: Screen) -> ScreenPainter:
        return self._others.get(screen, self._imagery)
