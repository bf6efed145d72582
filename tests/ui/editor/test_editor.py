import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QTextCursor
from PySide6.QtTest import QTest

from nfb_app import load_protocol
from nfb_app.schema.loading import shipped_protocols
from nfb_app.ui import theme
from nfb_app.ui.editor.completion import completions, help_at
from nfb_app.ui.editor.window import EditorWindow
from nfb_app.ui.screens import style
from nfb_app.ui.shell import Shell
from tests.support import SIMPLE
from tests.ui.driving import ink, words


def retype(field, old, new):
    field.moveCursor(QTextCursor.MoveOperation.Start)
    assert field.find(old)
    QTest.keyClicks(field, new)


def test_an_edit_is_checked_as_it_is_typed_previewed_and_saved_with_its_comments(user, tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text(f"# Größe 🙂\n{SIMPLE}", "utf-16")
    window = user.show(EditorWindow(str(path)))
    first = user.shown(lambda: window.preview.lane)
    assert "3 trials, about 2" in words(window)
    assert ink(window.timeline, theme.colours().series[0]) > 1000
    assert ink(first.screen_view, style.BACKGROUND) > 30_000
    assert ink(window.text, theme.colours().accent) > 200  # keys

    retype(window.text, "sound: beep", "scren: bar")
    ((line, problem),) = user.wait(lambda: window.problems.rows)
    assert (line, "Did you mean 'screen'?" in problem) == ("18", True)
    assert "last version that had no problems" in words(window)

    retype(window.text, "scren: bar", "scr")
    QTest.keyClick(window.text.completer.popup(), Qt.Key.Key_Return)
    QTest.keyClicks(window.text, "ga")
    QTest.keyClick(window.text.completer.popup(), Qt.Key.Key_Return)
    user.shown(lambda: window.preview.lane is not first and window.preview.lane)
    assert not window.problems.rows
    assert window.preview.lane.frame.shown.screen == "garden"
    assert ink(window.preview.lane.screen_view, style.BACKGROUND) < 10_000

    window.close()
    user.click(user.dialog("Save the changes?"), "Save")
    user.wait(window.isHidden)
    assert path.read_text("utf-8") == f"# Größe 🙂\n{SIMPLE}".replace(
        "sound: beep", "screen: garden"
    )


def test_a_shipped_protocol_is_copied_and_can_be_previewed_on_a_recording(user, data, data_dir):
    shipped = shipped_protocols()["smr"]
    before = shipped.read_bytes()
    window = user.show(EditorWindow(str(shipped)))
    retype(window.text, "2 min", "20 s")
    user.click(window, "A recording…")
    user.answer("Preview on a recording", "Use it", file=next(data.rglob("S001R01.edf")))

    def on_the_recording():
        lane = window.preview.lane
        return lane and not lane.session.header.stream.simulated and lane.session.summary.trials

    user.wait(on_the_recording)
    user.click(window, "Save")
    dialog = user.answer("Save the protocol", "Save", out=shipped.with_name("new.yaml"))
    user.wait(lambda: "holds the shipped protocols" in words(dialog))
    user.answer("Save the protocol", "Save", out=data_dir / "copy")
    user.wait(lambda: window.path)
    assert load_protocol(data_dir / "copy.yaml").settings["baseline"] == "20 s"
    assert shipped.read_bytes() == before
    window.close()


def test_what_another_program_has_saved_is_not_overwritten(user, tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text("format: 1\n", "utf-8")
    window = user.show(EditorWindow(str(path)))
    path.write_text(SIMPLE, "utf-8")
    user.click(window, "Save")
    assert "Another program" in user.dialog("").text()
    assert path.read_text("utf-8") == SIMPLE
    window.close()


@pytest.mark.parametrize(
    ("ending", "expected"),
    [
        ("diff", ["difficulty: "]),
        ("filters:\n  high", ["highpass: "]),
        ("filters: {highpass: 1, notch: ", ["auto", "50", "60", "off"]),
        ("features:\n  a: {band: [1, 2], envelope: e", ["eeg"]),
        ("features:\n  a: {formula: 'min(1, {2', sm", ["smooth: "]),
        ("reward:\n  - feature: alpha\n    above:\n      sh", ["share: "]),
        ("schedule:\n  - repeat: $tr", ["$trial", "$trials"]),
        ("schedule:\n  - steps:\n      - rest: {}\n      - trial: {text: It's, ey", ["eyes: "]),
        ("tasks:\n  mine: {kind: ", ["reward", "ladder", "imagery"]),
        ("name: nothing to of", []),
    ],
)
def test_completion_follows_the_place(ending, expected):
    assert completions(SIMPLE + ending, len(SIMPLE + ending)) == expected


def test_the_key_under_the_cursor_is_explained():
    assert help_at(SIMPLE, SIMPLE.index("window") + 2).startswith("window: How much of the signal")


def test_a_warning_is_shown_at_its_line_and_the_editor_has_a_title_and_a_way_back(user):
    console = user.show(Shell())
    text = SIMPLE.replace("window: 1 s", "delay: 1 s")
    window = user.show(EditorWindow("examples/gamma", text))
    ((line, problem),) = user.wait(lambda: window.problems.rows)
    assert (line, problem.startswith("Warning: `delay` has no effect")) == ("7", True)
    assert window.timeline is not None and window.path is None
    assert window.windowTitle().startswith("Protocol editor: gamma*")
    user.click(window, "‹ Back")
    user.click(user.dialog("Save the changes?"), "Discard them")
    user.wait(window.isHidden)
    assert console.isVisible()
