import numpy as np
import pytest
import shiboken6
from msgspec.structs import replace
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent

from nfb_app.engine.frame import Feedback
from nfb_app.schema.protocol.display import Display
from nfb_app.ui.screens import style
from nfb_app.ui.screens.thumbnail import render
from nfb_app.ui.screens.view import ScreenView
from nfb_app.ui.screens.window import ParticipantWindow
from tests.ui.screens.rendering import EXAMPLES, frame_of, pixels, write_film

PATIENCE = 60_000


@pytest.fixture
def open_window(qtbot):
    windows = []

    def opened(display=None, simulated=False):
        window = ParticipantWindow(display or Display(), simulated)
        windows.append(window)
        window.resize(480, 270)
        with qtbot.waitExposed(window, timeout=PATIENCE):
            window.present(full_screen=False)
        return window

    yield opened
    for window in windows:
        window.dismiss()


def seen(view):
    view.settle()
    return pixels(view.grab().toImage())


def test_the_keys(open_window, qtbot, qapp):
    window, heard = open_window(), []
    window.continued.connect(lambda: heard.append("on"))
    window.escaped.connect(lambda: heard.append("escape"))
    for key in (Qt.Key.Key_Space, Qt.Key.Key_A, Qt.Key.Key_Escape):
        qtbot.keyClick(window, key)
    held = QKeyEvent(
        QEvent.Type.KeyPress, Qt.Key.Key_Space, Qt.KeyboardModifier.NoModifier, " ", True
    )
    qapp.sendEvent(window, held)
    assert heard == ["on", "escape"]
    assert window.isVisible()
    for full in (True, False):
        qtbot.keyClick(window, Qt.Key.Key_F11)
        assert window.isFullScreen() == full


def test_the_window_shows_the_frame_and_then_says_so_once(open_window, qtbot):
    window, painted = open_window(), []
    window.painted.connect(painted.append)
    frame = frame_of(EXAMPLES["bar"], 2**22)  # its sample needs more than 32 bits
    window.show_frame(frame)
    assert painted == []
    qtbot.waitUntil(lambda: window.view.stage.settled, timeout=PATIENCE)
    assert np.array_equal(pixels(window.grab().toImage()), pixels(render(frame, window.size())))
    assert painted == [frame.sample]


def test_a_still_screen_costs_nothing(open_window, qtbot):
    window = open_window()
    window.show_frame(frame_of(Feedback("fixation")))
    qtbot.waitUntil(
        lambda: window.view.stage.settled and not window.view._timer.isActive(), timeout=PATIENCE
    )
    with qtbot.assertNotEmitted(window.painted, wait=50):
        window.show_frame(frame_of(Feedback("fixation", features={"alpha": 3.0}), 1))
        assert not window.view._timer.isActive()


def test_simulated_data_is_marked_on_every_screen_and_real_data_is_not(open_window):
    real, simulated = open_window(), open_window(simulated=True)
    for screen, example in EXAMPLES.items():
        for window in (real, simulated):
            window.show_frame(frame_of(example))
        marked = seen(simulated.view)
        rows, columns = np.nonzero((seen(real.view) != marked).any(axis=2))
        assert rows.max() < 27, screen
        assert columns.max() < 120, screen
        assert np.abs(marked[rows, columns] - style.GOLD.getRgb()[:3]).sum(axis=1).min() < 60, (
            screen
        )


def test_a_mirror_shows_what_the_window_does(open_window):
    window, mirror = open_window(simulated=True), ScreenView()
    mirror.resize(window.size())
    window.show_frame(frame_of(EXAMPLES["bar"]))
    window.add_mirror(mirror)
    before = seen(window.view)
    assert np.array_equal(seen(mirror), before)
    for screen, notice in (("bar", "Lost"), ("video", None)):
        window.show_frame(frame_of(EXAMPLES[screen], 1))
        window.set_notice(notice)
        assert np.array_equal(seen(window.view), seen(mirror))
        assert not np.array_equal(seen(mirror), before)
    shiboken6.delete(mirror)
    window.show_frame(frame_of(EXAMPLES["bar"], 2))
    assert np.array_equal(seen(window.view), before)


def test_the_film_runs_between_frames_and_is_let_go_at_the_end(open_window, qtbot, tmp_path):
    window, greys = open_window(Display(video=str(write_film(tmp_path / "film.mp4")))), set()
    frame = frame_of(Feedback("video"))

    def moved_on():
        window.show_frame(replace(frame))
        greys.add(pixels(window.grab().toImage())[200, 240, 0])
        return window.view.stage.film.image is not None and len(greys) > 20

    qtbot.waitUntil(moved_on, timeout=PATIENCE)
    thread = window.view.stage.film._thread
    window.dismiss()
    assert not thread.is_alive()
