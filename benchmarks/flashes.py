"""The limit on a film's flashes: python -m benchmarks.flashes [--films N] [--seed N] [FILM]...

It plays random flashing films, with and without feedback, and counts flashes on every rendered
pixel. For each ordinary FILM it gives the share of pictures that the limiter changes, and the CPU
time that it takes at 1080p.
"""

import argparse
import math
import os
import random
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QApplication

from nfb_app.engine.frame import Look
from nfb_app.ui.screens.video.decoding import Reel, film_path
from nfb_app.ui.screens.video.flash_limiter import FlashLimiter
from tests.ui.screens.video.flashing import (
    BLACK,
    RED,
    WHITE,
    most_flashes,
    play,
    strobe,
    write_pictures,
)

PATTERNS = ("plain", "plain", "checks", "fine checks", "stripes", "rolling", "tiles", "rings")
COLOURS = (
    (BLACK, WHITE), (BLACK, RED), (RED, (0, 0, 255)), (RED, (127, 127, 127)), (RED, (0, 150, 0)),
    ((70, 0, 0), (0, 0, 70)), (BLACK, (100, 100, 100)), ((200, 200, 200), (218, 218, 218)),
)  # fmt: skip


def random_film(dice):
    rate = dice.choice((12, 24, 25, 30, 50, 60))
    any_two = tuple(tuple(dice.randrange(256) for _ in "rgb") for _ in "12")
    return {
        "hertz": round(math.exp(dice.uniform(np.log(2), np.log(rate / 2))), 2),
        "colours": dice.choice((*COLOURS, any_two, any_two))[:: dice.choice((1, -1))],
        "pattern": dice.choice(PATTERNS),
        "area": dice.choice((0.032, 0.04, 0.06, 0.1, 0.3, 1.0)),
        "centre": (round(dice.random(), 2), round(dice.random(), 2)),
        "rate": rate,
        "smooth": dice.random() < 0.4,
        "duty": dice.choice((0.5, 0.5, 0.2, 0.8)),
        "during": (dice.choice((0, 0.7)), dice.choice((1.3, 99, 99))),
        "uneven": dice.random() < 0.25,
        "seconds": 3.5,
    }


def random_feedback(dice):
    driven = dice.choice(((), ("brightness",), ("saturation",), ("brightness", "saturation")))
    period, start, floor = dice.uniform(0.1, 1.5), dice.uniform(0, 2), dice.choice((0, 0.3, 0.7))

    def look(time):
        low = time > start and (time - start) % period < period / 2
        return Look(**dict.fromkeys(driven, floor if low else 1.0))

    return look, driven


def flashing_films(count, seed):
    dice, before, after = random.Random(seed), [], []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(count):
            film, (look, driven) = random_film(dice), random_feedback(dice)
            pictures = list(strobe(**film))
            path = write_pictures(Path(folder) / "film.mp4", pictures, film["rate"])
            before.append(most_flashes(pictures, np.arange(len(pictures)) / film["rate"]))
            after.append(most_flashes(*play(path, 3.5, look, paints=60)))
            if after[-1] > 3:
                print(f"{before[-1]} flashes a second became {after[-1]}: {film}, {driven}")
    print(f"{sum(n > 3 for n in before)} of {count} films flash more than three times a second.")
    print("Films by their most flashes a second as played:", dict(sorted(Counter(after).items())))


def limiter_costs(path):
    reel, limiter, costs, changed = Reel(path), FlashLimiter(), [], []
    for now in np.arange(0, min(reel.duration, 60), reel.period):
        reel.go_to(now)
        picture = reel.picture(1920, 1080, mirror=False).reformat(1920, 1080)
        began = time.thread_time()
        changed.append(limiter.limit(picture, now, 0.8, 1.0) is not picture)
        costs.append(1000 * (time.thread_time() - began))
    reel.close()
    print(
        f"{path.name:24} {sum(changed):4} of {len(changed):4} pictures changed; "
        f"{np.median(costs):.1f} ms a picture"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--films", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("ordinary", nargs="*", type=Path, metavar="FILM")
    arguments = parser.parse_args()
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    _app = QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        flashing = write_pictures(Path(folder) / "strobe.mp4", strobe(seconds=5))
        for path in (film_path(None), *arguments.ordinary, flashing):
            limiter_costs(path)
    flashing_films(arguments.films, arguments.seed)


if __name__ == "__main__":
    main()
