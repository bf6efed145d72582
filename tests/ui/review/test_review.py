import json
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QImage, QMouseEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from nfb_app import load_protocol, open_session, read_recording
from nfb_app.eeg.channels import map_channels
from nfb_app.live.replay import verify
from nfb_app.ui import theme
from nfb_app.ui.plots.painting import figure
from nfb_app.ui.review.opened import OpenedRecording
from nfb_app.ui.review.window import ReviewWindow
from nfb_app.ui.screens import style
from nfb_app.ui.screens.audio.speaker import Speaker
from tests.formats.makers import TEN_TWENTY, write_edf
from tests.studies import attend, make_study
from tests.support import background, run_fast, simple, sine, trials
from tests.ui.driving import ink, words


@pytest.fixture
def session():
    return run_fast(simple(trial="12 s"))


def place(plot, time):
    box = plot.panels[0].vb
    x = box.mapViewToScene(QPointF(time, 0)).x()
    return plot.canvas.mapFromScene(QPointF(x, box.sceneBoundingRect().center().y()))


def drag(plot, start, stop, keys=Qt.KeyboardModifier.NoModifier):
    view, left = plot.canvas.viewport(), Qt.MouseButton.LeftButton
    first, last = place(plot, start), place(plot, stop)
    QTest.mousePress(view, left, keys, first)
    QTest.qWait(20)  # pyqtgraph passes over moves that follow each other too closely
    at = QPointF(last)
    kind, none = QMouseEvent.Type.MouseMove, Qt.MouseButton.NoButton
    QApplication.sendEvent(view, QMouseEvent(kind, at, view.mapToGlobal(at), none, left, keys))
    QTest.mouseRelease(view, left, keys, last)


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
    times, shown = window.eeg.samples(*window.eeg.view)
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
    scrubber, left = window.transport.scrubber, Qt.MouseButton.LeftButton
    QTest.mouseClick(scrubber, left, pos=scrubber.rect().center())
    assert window.transport.time == pytest.approx(session.recording.duration / 2, abs=0.2)
    drag(window.eeg, 22, 25, Qt.KeyboardModifier.ShiftModifier)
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


def test_zooming_and_panning_one_plot_moves_the_other_and_the_pointer_reads_values(
    user, session, tmp_path
):
    window = user.show(ReviewWindow(session.path))
    eeg, features = window.eeg, window.lanes[0].plot
    window.transport.seek(15)
    drag(features, 16, 14)
    assert [*eeg.view, *features.view] == pytest.approx([12, 22] * 2, abs=0.1)
    at, view = QPointF(place(eeg, 15)), eeg.canvas.viewport()
    none = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    QApplication.sendEvent(
        view, QWheelEvent(at, view.mapToGlobal(at), QPoint(), QPoint(0, 240), *none, False)
    )
    assert features.view == pytest.approx(eeg.view) and eeg.view[1] - eeg.view[0] < 7

    features.show_all()
    user.wait(lambda: len(features.frames) == len(list(session.frames())))
    frame = trials(session.frames())[150]
    assert f"height {figure(frame.shown.value)}" in features.values_at(frame.time)
    eeg.refresh()
    times, shown = eeg.samples(*eeg.view)
    assert f"Pz {figure(shown[3000, 0])} µV" in eeg.values_at(times[3000])
    user.choose(window, "Save a picture…")
    user.answer("Save a picture", "Save", path=tmp_path / "view.png")
    user.wait((tmp_path / "view.png").exists)
    assert QImage(str(tmp_path / "view.png")).size() == window.size()


def test_another_programs_file_is_opened_from_the_menu_marked_and_left_as_it_was(
    user, session, tmp_path, nfb
):
    eeg, table = background(40), tmp_path / "other.csv"
    eeg[2500:5000] += sine(10, 20, 40)
    np.savetxt(table, eeg, "%.3f", header="Cz", comments="")
    before, first = table.read_bytes(), user.show(ReviewWindow(session.path))

    def beta():
        said = nfb("analyze", table, "--rate", 250, "--unit", "uV", "--json")
        return json.loads(said.out)[0]["channels"]["Cz"]["relative_power"]["beta"]

    unmarked = beta()
    user.choose(first, "Open a recording…")
    user.answer("Open a recording", "Open", file=table, more=True, rate=250, unit="uV")
    windows = QApplication.topLevelWidgets
    window = user.wait(lambda: next((w for w in windows() if "other.csv" in w.windowTitle()), None))
    for time, key in ((9.5, Qt.Key.Key_BracketLeft), (20.5, Qt.Key.Key_BracketRight)):
        window.transport.seek(time)
        user.press(window, key)
    user.press(window, Qt.Key.Key_B)
    assert table.read_bytes() == before
    assert beta() < 0.5 < unmarked
    user.click(window, "‹ Back")
    user.wait(first.isActiveWindow)


def test_a_change_made_while_training_is_listed_and_breaks_the_curves(user):
    protocol = load_protocol(
        "smr", {"baseline": "6 s", "blocks": 1, "trial": "20 s", "intro": "1 s"}
    )
    session = run_fast(protocol, changes=((14.0, "band", "15,18"),))
    window = user.show(ReviewWindow(session.path))
    (lane,), change = window.lanes, session.segments[1]
    assert change.text in [text for _, text in window.events.rows]
    window.transport.seek(12)
    assert "Changed" not in words(lane)
    window.transport.seek(18)
    assert change.text in words(lane)
    first = window.eeg.segments[0]
    moved = replace(first.stream, channels=map_channels(first.stream.channels, {"C3": "Cz"}))
    window.eeg.segments = [first, replace(change, stream=moved)]
    assert [window.eeg.names(*at) for at in ((0, 10), (10, 20), (20, 25))] == [
        ["Cz"],
        ["Cz→C3"],
        ["C3"],
    ]
    times, values = lane.plot.panels[0].listDataItems()[0].getOriginalDataset()
    assert np.isnan(values[times == change.start / 256]).any()


def test_every_cue_is_heard_at_normal_speed_and_none_otherwise(user, session, monkeypatch):
    heard = []
    monkeypatch.setattr(Speaker, "play", lambda _, frame, *more: heard.append(frame))
    window = user.show(ReviewWindow(session.path))
    transport = window.transport
    monkeypatch.setattr(transport._timer, "isActive", lambda: True)  # the test is the clock
    transport.seek(8)
    assert not heard
    transport.tell_heard()
    for time in np.arange(8.3, 14, 0.37):  # across a page, and several Frames at a time
        transport.seek(time, jump=False)
    assert heard == list(session.frames(8 * 256 + 1, round(time * 256) + 1))
    assert any(frame.shown.cues for frame in heard)
    heard.clear()
    transport.change_speed(1)
    transport.seek(14.2, jump=False)
    transport.change_speed(-1)
    transport.sound.setChecked(False)
    transport.seek(14.5, jump=False)
    assert not heard


def test_a_file_shows_its_whole_montage_and_exports_with_a_fresh_mark(user, tmp_path):
    path = write_edf(tmp_path / "a.edf", TEN_TWENTY, background(20, 128, 19))
    window = user.show(ReviewWindow(path))
    assert len(window.eeg.columns) == 19
    window.eeg.choose((2.0, 5.0))
    user.click(window, "Mark as bad")
    user.choose(window, "Export…")
    user.answer("Export", "Export", out=tmp_path / "out")
    user.click(user.dialog("Saved"), "OK")
    (mark,) = read_recording(tmp_path / "out.edf").annotations
    assert (mark.onset, mark.duration, mark.is_bad) == (2, 3, True)

    window.eeg.columns = [0]
    window.eeg.redraw()
    drawn = [c for c in window.eeg.panels[0].listDataItems() if c.getData()[0] is not None]
    assert len(drawn) == 1


def test_a_long_warning_about_a_file_hides_no_other(user, session):
    opened = OpenedRecording(session.path)
    opened.recording = replace(opened.recording, warnings=("Many words. " * 50, "Volts assumed."))
    assert "Volts assumed." in words(user.show(ReviewWindow(opened)))
