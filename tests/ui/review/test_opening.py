"""Opening another program's file in the viewer, and saying how to read it."""

from PySide6.QtWidgets import QApplication

from nfb_app import read_recording
from nfb_app.eeg.recording import Annotation
from nfb_app.ui.review.opened import OpenedRecording
from nfb_app.ui.review.window import ReviewWindow
from tests.formats.makers import banks, write_edf, write_table
from tests.support import background
from tests.ui.driving import words


def test_the_cap_is_asked_for_and_chosen_for_the_open_file(user, tmp_path):
    path = write_edf(tmp_path / "a.edf", banks("A"), background(10, 128, 32))
    first = user.show(ReviewWindow(path))
    assert "pins" in words(first) and "Cap, types and unit" in words(first)
    user.choose(first, "Cap, types and unit…")
    user.answer("Cap, types and unit", "Open", cap="biosemi32")

    def other():
        windows = (w for w in QApplication.topLevelWidgets() if isinstance(w, ReviewWindow))
        return next((w for w in windows if w is not first and w.isVisible()), None)

    window = user.wait(other)
    assert window.eeg.recording.channels[31].name == "Cz"
    assert "pins" not in words(window)
    window.close()


def test_the_dialog_shows_the_fields_that_its_error_asks_for(user, tmp_path):
    first = user.show(ReviewWindow(write_edf(tmp_path / "a.edf", ["Cz"], background(4, 128))))
    table = write_table(tmp_path / "b.csv", ["Cz"], background(4, 128).T)
    user.choose(first, "Open a recording…")
    dialog = user.answer("Open a recording", "Open", file=table)
    said = user.wait(dialog.problem.text)
    assert "under 'Rate in Hz'" in said and "under 'Unit'" in said and "--" not in said
    assert dialog.fields["rate"].isVisible()
    dialog.reject()


def test_two_windows_on_one_file_keep_each_others_marks(tmp_path):
    path = write_edf(tmp_path / "a.edf", ["Cz"], background(10, 128))
    one, other = OpenedRecording(path), OpenedRecording(path)
    early, late = Annotation(1.0, 1.0, "BAD"), Annotation(5.0, 1.0, "BAD")
    one.save_marks([early])
    other.save_marks([late])
    assert read_recording(path).annotations == (early, late)
    one.save_marks([])
    assert read_recording(path).annotations == (late,)


def test_a_mark_between_two_samples_can_be_removed(tmp_path):
    path = write_edf(tmp_path / "a.edf", ["Cz"], background(10, 128))
    opened = OpenedRecording(path)
    opened.save_marks([Annotation(1.001, 0.7, "BAD")])
    opened.save_marks([])
    assert read_recording(path).annotations == ()
