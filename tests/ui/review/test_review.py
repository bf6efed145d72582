import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from nfb_app import open_session
from nfb_app.live.replay import verify
from nfb_app.ui import theme
from nfb_app.ui.review.window import ReviewWindow
from nfb_app.ui.screens import style
from tests.studies import attend, make_study
from tests.support import run_fast, simple, trials
from tests.ui.driving import ink, words


@pytest.fixture
def session():
    return run_fast(simple(trial="12 s"))


def test_a_replay_keeps_step_and_a_what_if_stands_beside_it(user, session, tmp_path):
    files = {file: file.read_bytes() for file in session.path.iterdir()}
    window, c = user.show(ReviewWindow(session.path)), theme.colours()
    (lane,) = window.lanes
    user.click(window, "Trial ›")
    user.press(window, Qt.Key.Key_N)
    assert (lane.frame.phase, lane.frame.block) == ("trial", 2)
    assert lane.frame == session.frame_at(round(window.transport.time * 256))
    assert lane.screen_view.stage.frame is lane.frame
    assert ink(window.eeg, c.series[0]) > 500 and ink(lane.plot, c.good) > 1000
    assert ink(lane.screen_view, style.BACKGROUND) > 30_000
    times, shown = window.eeg.samples()
    raw = session.recording.read(round(times[0] * 256), round(times[-1] * 256) + 1, ["Pz"])
    assert np.corrcoef(raw[:, 0], shown[:, 0])[0, 1] > 0.7

    user.click(window, "What if…")
    user.answer("What if", "Run it", **{"rule height": "99"})
    tried = user.shown(lambda: window.tried)
    assert tried.frame.shown.value == lane.frame.shown.value
    assert "(threshold 99.0)" in words(tried) and "Reward: 0%" in words(tried)
    assert ink(tried.plot, c.good) == 0
    user.click(window, "Keep the what-if…")
    user.answer("Keep the what-if", "Save", out=tmp_path / "kept")
    user.click(user.dialog("Saved"), "OK")
    assert verify(open_session(tmp_path / "kept")).frames == len(list(session.frames()))

    for _ in range(5):
        user.press(window, Qt.Key.Key_Plus)
    assert window.transport.speed.currentText() == "32×"
    user.click(window, "Play")
    user.wait(lambda: not window.transport.playing)
    assert lane.frame.phase == tried.frame.phase == "end"
    window.close()
    assert not tried.session.path.exists()
    assert {file: file.read_bytes() for file in session.path.iterdir()} == files


def test_a_dragged_stretch_is_marked_as_bad_and_can_be_unmarked(user, session):
    window = user.show(ReviewWindow(session.path))
    scrubber, eeg, left = window.transport.scrubber, window.eeg, Qt.MouseButton.LeftButton
    QTest.mouseClick(scrubber, left, pos=scrubber.rect().center())
    assert window.transport.time == pytest.approx(session.recording.duration / 2, abs=0.2)
    start, stop = (QPoint(round(eeg.x_of(time)), 60) for time in (22, 25))
    QTest.mousePress(eeg, left, pos=start)
    QTest.mouseMove(eeg, stop)
    QTest.mouseRelease(eeg, left, pos=stop)
    user.click(window, "Mark as bad")
    (mark,) = open_session(session.path).marks
    assert (mark.onset, mark.duration) == pytest.approx((22, 3), abs=0.05)
    assert ("0:22", "BAD") in window.events.rows
    window.transport.seek(23)
    user.click(window, "Remove the mark")
    assert open_session(session.path).marks == ()
    window.close()


def test_any_recording_opens_and_takes_a_protocol(user, data):
    window = user.show(ReviewWindow(next(data.rglob("S001R04.edf"))))
    assert {text for _, text in window.events.rows} == {"T0", "T1", "T2"}
    user.click(window, "What if…")
    dialog = user.answer("What if", "Run it", protocol="smr", settings="baseline")
    user.wait(lambda: "Write NAME=VALUE" in words(dialog))
    user.answer("What if", "Run it", settings="baseline=20 s; site=C4")
    assert trials(user.wait(lambda: window.tried).session.frames())
    window.close()


def test_a_blinded_replay_shows_the_eeg_alone(user, tmp_path):
    study = make_study(tmp_path)
    study.enrol("pilot", pilot=True)
    window = user.show(ReviewWindow(attend(study, "pilot").path))
    user.click(window, "Trial ›")
    assert "hidden" in window.lanes[0].frame.shown.text
    assert ink(window.lanes[0].plot, theme.colours().good) == 0
    assert "Reward" not in words(window) and not window.try_button.isEnabled()
    window.close()
