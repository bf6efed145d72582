"""The dimmer over a playing film, on a real X server with a window manager and a compositor."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QSize

from nfb_app import InputError
from nfb_app.engine.frame import Feedback, Look
from nfb_app.engine.presenter import Veil
from nfb_app.schema.loading import parse_protocol
from nfb_app.ui.screens.thumbnail import render
from tests.desktop import Desktop
from tests.support import SIMPLE
from tests.ui.screens.rendering import frame_of, pixels, write_film

PROGRAMS = str(Path(__file__).with_name("desktop_programs.py"))
NEEDED = ("Xvfb", "openbox", "picom", "xdotool")
WIDTH, HEIGHT = 640, 360
RED, BLUE, GREY = (100, 60), (110, 420), (300, 30)  # places in the film, as row and column


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


class FilmDesktop(Desktop):
    def do(self, *words):
        subprocess.run(["xdotool", *map(str, words)], env=self.environment, check=True)

    def seen(self, place):
        return self.pixels[place][..., 2::-1].astype(int)

    def shows(self, red, blue=None):
        """Waits until the film's red and blue have these shares of their brightness."""
        wanted = 220 * np.array([red, red if blue is None else blue])
        until(lambda: np.abs([self.seen(RED)[0], self.seen(BLUE)[2]] - wanted).max() < 9)


@pytest.fixture
def desktop(tmp_path):
    if sys.platform != "linux":
        pytest.skip("it needs an X server")
    if missing := [name for name in NEEDED if not shutil.which(name)]:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"not installed: {missing}")
    with ExitStack() as stack:
        yield FilmDesktop(tmp_path, stack, WIDTH, HEIGHT)


def test_the_dimmer_over_a_playing_film(desktop, tmp_path):
    film = write_film(tmp_path / "film.mp4", size=(64, 36))
    player = desktop.start(sys.executable, PROGRAMS, "player", film)
    dimmer = desktop.start(sys.executable, PROGRAMS, "participant", "darken")

    def tell(word):
        print(word, file=dimmer.stdin)

    def ask(word):
        tell(word)
        return dimmer.stdout.readline().strip()

    def press(button):
        desktop.do("mousemove", *ask(button).split(), "click", 1)

    assert ask("check") == "error"  # there is no compositor yet
    compositor = desktop.start_compositor()
    until(lambda: ask("check") == "ok")
    desktop.shows(1)
    tell("present")
    tell("baseline")
    desktop.shows(0.02, 0.05)  # the participant's own window covers the film
    tell("none")
    desktop.shows(0.25)
    greys = set()
    until(lambda: greys.add(desktop.seen(GREY)[0]) or len(greys) > 4)  # it plays on beneath

    desktop.do("mousemove", 300, 200, "click", 1)
    assert player.stdout.readline() == "click\n"
    for away, back in (("reward", "none"), ("pause", "none"), ("hang", "none"), ("lost", "found")):
        tell(away)
        desktop.shows(1)
        tell(back)
        desktop.shows(0.25)

    press("pause?")
    assert dimmer.stdout.readline() == "lifted\n"
    desktop.shows(1)  # though the Frames still ask for darkness
    desktop.do("key", "k")  # neither the dimmer nor its button has ever taken the focus
    assert player.stdout.readline() == "key k\n"

    press("place?")
    assert dimmer.stdout.readline() == "lifted\n"
    tell("pause")
    tell("placing")

    def has_moved():
        """A click before that would miss the frame, and raise the film over it."""
        bare, uncovered, covered = desktop.seen((250, [60, 150, 220]))[:, 0]
        return abs(bare - uncovered) <= 2 < abs(bare - covered)

    until(has_moved)
    until(lambda: press("here?") or (Path(os.environ["NFB_DATA_DIR"]) / "console.json").exists())
    tell("none")
    desktop.shows(1, 0.25)

    compositor.terminate()  # a see-through window would now be black
    assert "compositor" in dimmer.stdout.readline()
    desktop.shows(1)


@pytest.mark.usefixtures("qapp")
def test_each_effect_hides_down_to_its_floor():
    def drawn(effect, clear):
        frame = frame_of(
            Feedback("dimmer", look=Look(brightness=clear), personal=(Veil(effect, 0.4).packed(),))
        )
        return pixels(render(frame, QSize(200, 100)))

    clear = drawn("darken", 1)
    assert np.abs(drawn("darken", 0) - 0.4 * clear).max() <= 2
    assert np.abs(drawn("darken", 0.5) - 0.7 * clear).max() <= 2
    assert np.ptp(drawn("fog", 0)[..., 0]) == pytest.approx(0.4 * np.ptp(clear[..., 0]), abs=2)
    assert drawn("fog", 0).mean() > 150
    narrow = drawn("narrow", 0)
    assert (narrow == clear).all(axis=2).sum() == 80 * 40
    assert narrow[:20].max() == narrow[:, :50].max() == 0


@pytest.mark.parametrize("settings", ["floor: 0", "area: [50%, 0, 60%, 1]", "effect: flash"])
def test_settings_that_would_blind_or_miss_the_monitor_are_refused(settings):
    with pytest.raises(InputError, match=settings.partition(":")[0]):
        parse_protocol(f"{SIMPLE}display: {{dimmer: {{{settings}}}}}\n")


def test_the_benchmark_says_why_it_cannot_measure_the_dimmer_and_goes_on(desktop):
    script = Path(__file__).parents[4] / "benchmarks" / "screens.py"
    run = desktop.start(sys.executable, script, "--live", "--seconds", 1, "dimmer", "bar")
    _, dimmer, bar = run.stdout.read().splitlines()
    assert "not measured" in dimmer and "compositor" in dimmer
    assert bar.startswith("bar") and run.wait() == 0
