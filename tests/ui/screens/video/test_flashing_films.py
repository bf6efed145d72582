"""No film flashes more than three times a second as it is shown, and others stay as they are."""

import numpy as np
import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from nfb_app.engine.frame import Feedback, Look, Playback
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens.video.decoding import Reel, film_path
from nfb_app.ui.screens.video.flash_limiter import FlashLimiter
from nfb_app.ui.screens.view import ScreenView
from tests.ui.screens.rendering import frame_of, pixels
from tests.ui.screens.video.flashing import (
    BLACK,
    RED,
    SIZE,
    most_flashes,
    play,
    strobe,
    write_pictures,
)

pytestmark = pytest.mark.usefixtures("qapp")

FLASHING = {
    "15 Hz": {},
    "just too fast": {"hertz": 3.6, "rate": 25},
    "30 Hz": {"hertz": 30, "rate": 60},
    "short pulses": {"hertz": 6, "rate": 24, "duty": 0.25},
    "faint and smooth": {"hertz": 5, "colours": ((200,) * 3, (218,) * 3), "smooth": True},
    "a small corner": {"area": 0.035, "centre": (1, 1)},
    "with no rhythm": {"hertz": 9, "uneven": True, "area": 0.1},
    "red and a grey as bright": {"hertz": 7.5, "colours": (RED, (127,) * 3)},
    "dark red and blue": {"hertz": 10, "colours": ((70, 0, 0), (0, 0, 70))},
    "checks that reverse": {"hertz": 7.5, "pattern": "fine checks"},
    "rolling red bars": {"hertz": 4, "pattern": "rolling", "colours": (BLACK, RED)},
    "tiles out of step": {"hertz": 6, "pattern": "tiles", "smooth": True},
}


def as_filmed(pictures, rate=30):
    return most_flashes(pictures, np.arange(len(pictures)) / rate)


def test_the_counter_counts_as_the_standard_says():
    def count(**film):
        return as_filmed(list(strobe(seconds=1.2, **film)))

    assert [count(hertz=hertz) for hertz in (2, 3, 5, 15)] == [2, 3, 5, 15]
    assert [count(area=area) for area in (0.025, 0.031)] == [0, 15]
    greys = [(0, 86), (0, 92), (233, 255), (228, 255)]  # a tenth, and the darker below 0.8
    assert [count(colours=np.outer(pair, [1] * 3)) for pair in greys] == [0, 15, 0, 15]


@pytest.mark.parametrize("name", FLASHING)
def test_a_flashing_film_is_calmed(tmp_path, name):
    pictures, rate = list(strobe(**FLASHING[name])), FLASHING[name].get("rate", 30)
    assert as_filmed(pictures[: rate * 4 // 3], rate) > 3
    path = write_pictures(tmp_path / "film.mp4", pictures, rate)
    assert most_flashes(*play(path, paints=max(rate, 30))) <= 3


@pytest.mark.parametrize(
    "film", [{"hertz": 2}, {"hertz": 2.7, "duty": 0.2}, {"during": (0.5, 0.7)}]
)
def test_the_film_and_the_feedback_do_not_flash_together(tmp_path, film):
    def look(time):
        return Look(brightness=float(time % 0.7 < 0.35), saturation=float(time % 0.3 < 0.15))

    path = write_pictures(tmp_path / "film.mp4", strobe(colours=(RED, (255,) * 3), **film))
    assert 1 < most_flashes(*play(path, look=look)) <= 3


def test_what_is_left_of_a_calmed_strobe_leaves_room_for_the_feedback(tmp_path):
    film = strobe(hertz=4, rate=24, colours=(RED, (0, 0, 255)), seconds=4)
    images, times = play(write_pictures(tmp_path / "film.mp4", film, 24), 4)
    assert most_flashes(images[50:], times[50:]) <= 1


def test_the_feedback_is_as_prompt_on_a_calmed_film_and_the_film_comes_back(tmp_path):
    def look(time):
        return Look(brightness=1 - 0.5 * (time > 1.5), saturation=float(time < 0.8))

    def played(name, **film):
        pictures = list(strobe(area=0.2, seconds=3.5, **film))
        for index, picture in enumerate(pictures):
            picture[:20] = 40, 160, 60
            picture[-10:] = 2 * index  # tells the picture's number
        return play(write_pictures(tmp_path / name, pictures), 3.5, look)[0]

    calmed, still = played("a.mp4", during=(0, 2)), played("b.mp4", during=(0, 0))
    assert np.array_equal(calmed[:, :16], still[:, :16]) and np.ptp(still[:, 0, 0, 1]) > 80
    assert np.ptp(calmed[36:45, 54, 96, 1]) <= 3 and np.array_equal(calmed[-10:], still[-10:])


@pytest.mark.parametrize(
    "film", [None, {"hertz": 2}, {"area": 0.01}, {"colours": (BLACK, (70,) * 3)}]
)
def test_an_ordinary_film_and_what_the_standard_allows_are_untouched(tmp_path, film):
    reel = Reel(write_pictures(tmp_path / "a.mp4", strobe(**film)) if film else film_path(None))
    limiter = FlashLimiter()
    for now in np.arange(0, reel.duration + 0.5, reel.period):
        reel.go_to(now)
        picture = reel.picture(640, 360, mirror=False)
        assert limiter.limit(picture, now, 1.0, 1.0) is picture
    reel.close()


def test_dragging_through_a_replay_does_not_flash_and_ends_on_the_right_picture(qtbot, tmp_path):
    path = write_pictures(tmp_path / "slow.mp4", strobe(hertz=0.2, seconds=5))
    now, images = [0.0], []
    view = ScreenView(clock=lambda: now[0])
    qtbot.addWidget(view)
    view.configure(Display(video=str(path)), simulated=False)
    view.resize(*SIZE)
    view.show()
    for index in range(30):
        now[0], at = index / 20, 0.1 + index % 2 * 2.5
        shown = Feedback("video", film=Playback(str(path), at=at))
        view.show_frame(frame_of(shown, 5 * index, elapsed=at))
        view.settle()
        view._tick()
        images.append(pixels(view.grab().toImage()))
    assert 0 < as_filmed(images, 20) <= 3

    def shows_white():
        now[0] += 0.3
        return view.stage.film.image.pixelColor(9, 9).value() > 250

    assert images[-1].max() < 250
    qtbot.waitUntil(shows_white)
    view.stage.close()


PROTOCOL = """\
format: 1
name: Strobe
signals: {eeg: {site: Pz}}
features: {alpha: {band_power: eeg, band: [8, 12], window: 1 s}}
reward: [{feature: alpha, above: 1}]
schedule:
  - instruction: {film: strobe.mp4, duration: 1.5 s}
  - trial: {duration: 2 s, screen: video, film: strobe.mp4}
"""


def test_a_visit_shows_no_flashes_in_its_introduction_its_trial_or_the_mirror(nfb, tmp_path):
    write_pictures(tmp_path / "strobe.mp4", strobe(seconds=2))
    (tmp_path / "strobe.yaml").write_text(PROTOCOL, "utf-8")
    seen = {}

    def look():
        for view in QApplication.allWidgets():
            if isinstance(view, ScreenView) and view.isVisible() and view.stage.film.image:
                image = pixels(view.grab().toImage().scaled(96, 54))
                seen.setdefault(id(view), []).append((image, view.stage.film.clock))

    timer = QTimer(interval=20, timeout=look)
    timer.start()
    result = nfb("run", tmp_path / "strobe.yaml", "--source", "synthetic", "--out", tmp_path / "s")
    timer.stop()
    assert result.code == 0 and len(seen) == 2
    for pictures in seen.values():
        assert most_flashes(*zip(*pictures, strict=True)) <= 3
