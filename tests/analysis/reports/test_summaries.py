"""A group report's summary names no chance result, and says what is wrong with its table."""

import shutil

import numpy as np
import pytest

from nfb_app.analysis.reports.group.changes import clear_changes
from nfb_app.analysis.reports.words import is_clear, moved, score, score_advice
from nfb_app.analysis.statistics.hypothesis_tests import Estimate, paired_t, wilcoxon
from nfb_app.formats.write.edf import write_edf
from tests.analysis.recordings import eeg, recording

pytestmark = pytest.mark.usefixtures("undrawn")


def judged(changes):
    return clear_changes(changes, {key: wilcoxon(own) for key, own in changes.items()})


def test_nine_measures_of_noise_seldom_give_a_clear_change():
    tables = np.random.default_rng(0).normal(size=(60, 9, 4))
    claims = sum(bool(judged(dict(enumerate(table))).clear) for table in tables)
    uncorrected = sum(any(is_clear(paired_t(row).difference) for row in table) for table in tables)
    assert claims <= 6 and uncorrected >= 15


def test_a_large_change_in_four_people_is_named_with_the_test_that_found_it():
    found = judged({"alpha": np.array([5.0, 5.2, 4.9, 5.1]), "beta": np.array([1.0, -1, 2, -3])})
    assert found.clear == ["alpha"]
    assert "t-test, but not by Wilcoxon's: A." in found.verdict({"alpha": "A", "beta": "B"})


def test_an_interval_that_spans_zero_names_both_directions():
    assert moved(Estimate("", -3, -9, 2)).endswith("from a fall of 9.00 to a rise of 2.00)")
    assert moved(Estimate("", -3, -4, -2), "dB") == "fell by 3.00 dB (95% interval 2.00 to 4.00)"


def test_scores_keep_their_digits_and_every_groups_change_gets_its_advice():
    assert [score(12345.0), score(0.1 - 0.3), score(2, True)] == ["12345", "−0.2", "+2"]
    assert "practice" in score_advice([("MoCA", "higher", 3), ("MoCA", "higher", -1)])


def test_a_table_of_scores_alone_is_reported_and_age_is_no_test(report, nfb, tmp_path):
    rows = [
        f"{group}{n},{group},{when},{20 + n + gain * (when == 'post') * (3 + n % 2)},{60 + n}"
        for group, gain in (("trained", 1), ("control", 0))
        for n in range(7)
        for when in ("pre", "post")
    ]
    path = tmp_path / "t.csv"
    path.write_text("\n".join(["participant,group,timepoint,MoCA,age", *rows]))
    text, numbers, warnings = report(path, "--better", "MoKA=lower")
    assert numbers("scores_wilcoxon", "p", group="trained", by="measure") == {"MoCA": 2 / 2**7}
    assert numbers("scores_once", "mean", measure="age", group="control") == {"": 63}
    assert "in favour of trained" in text and "resting EEG" not in text
    assert "no test “MoKA”" in warnings and "hardly" not in text

    path.write_text("participant,timepoint,EEG\nP1,pre,a.edf\nP1,post,b.edf")
    result = nfb("report", path, "--out", tmp_path / "x.html")
    assert result.code == 2 and "no column 'file'" in result.err


def test_a_copied_recording_and_a_group_of_one_are_named(report, tmp_path):
    for seed in range(3):
        write_edf(recording(eeg(12, 1, 5, seed, 128), ("C4",), 128), tmp_path / f"{seed}.edf")
    shutil.copy(tmp_path / "2.edf", tmp_path / "3.edf")
    rows = ["A,a,pre,0.edf", "A,a,post,1.edf", "B,b,pre,2.edf", "B,b,post,3.edf"]
    (tmp_path / "t.csv").write_text("\n".join(["participant,group,timepoint,file", *rows]))
    text, _, warnings = report(tmp_path / "t.csv", "--preset", "alpha-up")
    assert warnings.count("The same resting EEG") == 1 and "B (pre) and B (post)" in warnings
    assert "At rest (a), only one participant" in text
    assert "Spectra are Welch's" in text and "entropy had" not in text
