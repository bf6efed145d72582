"""The names of screens and sounds, shared by protocols and Frames."""

from typing import Literal

Screen = Literal[
    "message",  # the text alone
    "fixation",
    "blank",  # dark, for closed eyes
    "progress",  # the text, the points and a graph of the levels
    "bar",
    "video",
    "flight",
    "garden",
    "mosaic",
    "cue",  # an arrow toward the side to imagine, with no feedback
    "open",
    "reach",
    "choose",
    "path",
    "memory",
]
Cue = Literal["reward", "success", "miss", "up", "down", "start", "stop", "left", "right", "end"]
VoiceName = Literal["tone", "music", "stream", "waves"]
