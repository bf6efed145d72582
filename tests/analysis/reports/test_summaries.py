"""A group report's summary names no chance result, and says what is wrong with its table."""

import shutil

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.study import build_table
from nfb_app.analysis.reports.words import moved, score, score_advice
from nfb_app.analysis.stats import Estimate
from nfb_app.formats.write.edf import write_edf
from tests.analysis.recordings import eeg, recording

pytestmark = pytest.mark.usefixtures("undrawn")


def write_scores(path, values):
    """`values` are people by time points by tests. Every second person is in arm b."""
    lines = ["participant,group,timepoint," + ",".join("ABCDEFGHI"[: values.shape[2]])]
    for n, own in enumerate(values):
        for when, row in zip(("pre", "post"), own, strict=True):
            lines.append(",".join(map(str, [f"P{n}", "ab"[n % 2], when, *row])))
    path.write_text("\n".join(lines), "utf-8")
    return path


def test_random_groups_seldom_give_a_claim(tmp_path):
    claims = 0
    for values in np.random.default_rng(0).normal(size=(80, 24, 2, 2)):
        made = build_table(
            write_scores(tmp_path / "t.csv", values), ReportOptions(), lambda _: None
        )
        claims += "significant after correction" in " ".join(made.findings).lower()
    assert 1 <= claims <= 8


def test_the_summary_has_one_test_a_result_and_holms_correction_over_all(report, tmp_path):
    values = np.random.default_rng(1).normal(size=(24, 2, 2))
    values[::2, 1, 0] += 3
    text, numbers, _ = report(write_scores(tmp_path / "t.csv", values))
    a, b = (np.diff(values[arm::2], axis=1)[:, 0] for arm in (0, 1))
    tests = stats.ttest_1samp(a, 0), stats.ttest_1samp(b, 0), stats.ttest_ind(a, b, equal_var=False)
    expected = multipletests(np.ravel([test.pvalue for test in tests]), method="holm")[1]
    q = [numbers("summary", "q", "measure", group=g)[m] for g in ("a", "b", "a − b") for m in "AB"]
    assert q == pytest.approx(expected, rel=1e-4)
    assert "From “pre” to “post”, A (a) rose by" in text and "rest on 6 tests" in text
    assert "Significant after correction: A (a)." in text and "A was higher in a than in b" in text


def test_a_large_change_in_four_people_is_named_and_so_is_one_that_all_share(report, tmp_path):
    values = np.zeros((8, 2, 2))
    values[:, 1] = np.transpose([[5.0, 5.2, 4.9, 5.1] * 2, [1.0, -1, 2, -3, -1, 1, -2, 3]])
    text = report(write_scores(tmp_path / "t.csv", values))[0]
    assert "Significant after correction: A (b) and A (a)." in text
    same = np.arange(20.0).reshape(20, 1, 1) + np.array([[0], [2]])
    assert (
        "Significant after correction: A (a)" in report(write_scores(tmp_path / "t.csv", same))[0]
    )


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
    assert "At rest (a), from “pre” to “post”, only one participant" in text
    assert "Spectra are Welch's" in text and "entropy had" not in text
