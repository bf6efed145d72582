"""A report's choices, made in the console."""

from nfb_app.formats.write.edf import write_edf
from nfb_app.storage.participants.records import Records
from nfb_app.ui.console import outputs
from tests.analysis.recordings import eeg, recording
from tests.ui.driving import words


def test_a_table_is_reported_with_the_chosen_test_and_time_points(user, console, tmp_path):
    rows = ["participant,timepoint,file,Errors"]
    for when in ("pre", "mid", "post"):
        write_edf(recording(eeg(12, seed=len(rows))), tmp_path / f"{when}.edf")
        rows.append(f"P1,{when},{when}.edf,{9 - len(rows)}")
    (tmp_path / "t.csv").write_text("\n".join(rows), "utf-8")
    outputs.report_table(console().studies, Records())
    assert not user.dialog("Report on outside").fields["preset"].isVisible()
    answers = {"table": tmp_path / "t.csv", "out": tmp_path / "r.html", "more": True}
    answers |= {"preset": "alpha-up", "alternative": "less", "last": "later", "lower": "x, errors"}
    dialog = user.answer("Report on outside", "Write it", **answers)
    user.wait(lambda: "Choose from pre, mid and post" in words(dialog))
    user.answer("Report on outside", "Write it", last="mid")
    user.click(user.dialog("Saved"), "OK")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "mid against pre" in page and "one-sided, for a fall" in page
    assert "Ratings of symptoms often fall" in page and "no test “x”" in page
