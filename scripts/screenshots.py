"""Draws the manual's pictures of the participant's screens: python scripts/screenshots.py"""

import os
from pathlib import Path

from msgspec.structs import replace
from PIL import Image
from PySide6.QtCore import QSize
from PySide6.QtGui import QGuiApplication

from nfb_app.eeg.plugins import SCREENS
from nfb_app.engine.frame import Feedback, GameProgress
from nfb_app.schema.protocol.media import IMAGERY_SCREENS
from nfb_app.ui.screens.thumbnail import example_frame, render

FOLDER = Path(__file__).parents[1] / "docs" / "images"
SIZE = QSize(768, 432)


def main() -> None:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    app = QGuiApplication([])
    FOLDER.mkdir(parents=True, exist_ok=True)
    frames = {name: example_frame(name) for name in SCREENS.names() if name != "dimmer"}
    won = GameProgress("flight", seed=1, clock=222, since=130)
    rest = Feedback("progress", "Have a rest.", points=412, standing=won)
    for screen, frame in (frames | {"rest": replace(frames["progress"], shown=rest)}).items():
        image = render(frame, SIZE)
        picture = Image.frombytes(
            "RGB", (SIZE.width(), SIZE.height()), bytes(image.constBits()), "raw", "BGRX"
        )
        path = FOLDER / f"{'mi-' if screen in IMAGERY_SCREENS else ''}{screen}.png"
        # A palette keeps the files small.
        picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(path, optimize=True)
        print(f"{path.name:16} {path.stat().st_size // 1000:4} kB")
    app.quit()


if __name__ == "__main__":
    main()
