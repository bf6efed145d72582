"""Nothing that we draw flashes more than three times a second, on rendered frames."""

import random

import numpy as np
import pytest
from msgspec.structs import replace

from nfb_app.engine.frame import Breath, Feedback, GameProgress, Look
from nfb_app.engine.progress import RaceState
from nfb_app.engine.tasks.scene import Scene
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.stage import Stage
from tests.ui.screens.rendering import EXAMPLES, GAMES, frame_of, most_flashes, paint

pytestmark = pytest.mark.usefixtures("qapp")

RATE, SIZE = 30, (128, 72)
FINE = (9, 16)  # patches of a quarter of the area that WCAG 2.3.1 would let flash
EVERY_PIXEL = SIZE[::-1]


def extreme(screen, high, earned=100.0):
    share = float(high)
    standing, race = GameProgress(screen, 7, earned, 0, share), RaceState(60 * share, 30, 60)
    return replace(
        EXAMPLES[screen], value=(-9, 9)[high], target=(3, -1)[high], span=(-1, 3), reward=high,
        success=high, points=888 * high, level=1 + 7 * high, levels=(1, 9 * high, 4),
        look=Look(share, share, share), earned=earned, breath=Breath(share, high),
        standing=standing if screen in GAMES else None, personal=(race.packed(),),
    )  # fmt: skip


def film_of(frames, display=None, dt=1 / RATE, notices=False):
    stage, images = Stage(display or Display(), simulated=True), []
    for index, frame in enumerate(frames):
        stage.show(replace(frame, time=index / RATE))
        if notices:
            stage.set_notice("Lost" * (index // 3 % 2))
        stage.run_film(1 / RATE)
        stage.video.order(wait=True)
        images.append(paint(stage, dt, SIZE))
    stage.close()
    return images


def swings(seconds=1.0):
    """True and False in turn at 15, 5, 3.75 and 3 Hz."""
    return [
        index // half % 2 == 1 for half in (1, 3, 4, 5) for index in range(round(seconds * RATE))
    ]


@pytest.mark.parametrize("screen", ["bar", "progress", "dimmer"])
def test_no_pixel_flashes_however_the_signal_jumps(screen):
    frames = [frame_of(extreme(screen, high)) for high in swings(1.5)]
    assert 0 < most_flashes(film_of(frames), RATE, EVERY_PIXEL) <= 3


def test_no_pixel_of_the_bar_flashes_on_noise():
    dice = random.Random(1)
    values = np.repeat([dice.gauss(1, 1) for _ in range(150)], 2)
    frames = [
        frame_of(replace(EXAMPLES["bar"], value=value, reward=value > 1.2)) for value in values
    ]
    assert 0 < most_flashes(film_of(frames), RATE, EVERY_PIXEL) <= 3


@pytest.mark.parametrize("screen", GAMES)
def test_a_game_does_not_flash_as_it_starts_stops_races_and_jumps(screen):
    dice, highs = random.Random(1), swings()
    clock = [*(39 + np.cumsum(highs) / RATE), *(41 + np.arange(45) / 5)]
    clock += [dice.choice((20, 410)) for _ in range(45)]
    frames = [frame_of(extreme(screen, highs[i % len(highs)], at)) for i, at in enumerate(clock)]
    assert most_flashes(film_of(frames), RATE, FINE) <= 3


def test_the_pacer_does_not_flash():
    frames = [frame_of(extreme("pacer", high)) for high in swings()]
    assert 0 < most_flashes(film_of(frames), RATE, FINE) <= 3


def test_the_video_does_not_flash_as_colour_brightness_and_size_jump():
    frames = [frame_of(extreme("video", high)) for high in swings(1.5)]
    assert 0 < most_flashes(film_of(frames), RATE, FINE) <= 3


def changing_screens(screens=tuple(EXAMPLES)):
    dice = random.Random(2)
    order = screens * 8
    for index, high in enumerate(swings(2)):
        feedback = EXAMPLES[order[index // 15]] if high else Feedback("blank", dice.choice("AB"))
        yield frame_of(feedback, phase=dice.choice(("trial",) * 5 + ("paused",)))


def test_changes_of_screen_do_not_flash():
    assert 0 < most_flashes(film_of(changing_screens()), RATE, FINE) <= 3


def test_the_same_changes_would_flash_if_they_were_not_eased():
    frames = list(changing_screens(("garden", "open")))[120:180]
    assert most_flashes(film_of(frames, dt=np.inf), RATE, FINE) > 3


def test_a_signal_that_comes_and_goes_does_not_flash():
    frames = [frame_of(Feedback("open", state=Scene("steer", 1).packed()))] * 75
    assert 0 < most_flashes(film_of(frames, notices=True), RATE, FINE) <= 3


def test_the_photodiode_patch_does_not_flash():
    frames = [frame_of(Feedback("blank", reward=high)) for high in swings(1.5)]
    images = film_of(frames, Display(photodiode=True))
    assert {image[-2, -2, 0] for image in images} == {0, 255}
    assert 2 <= most_flashes(images, RATE, EVERY_PIXEL) <= 3
