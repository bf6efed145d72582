"""Reports of tables of outside recordings, with effects planted in the papers' own shapes."""

import numpy as np
import pytest
from scipy import signal, stats

from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.study import build_table
from nfb_app.formats.write.edf import write_edf
from nfb_app.measures import approximate_entropy
from tests.analysis.recordings import eeg, recording

RATE = 128
LURIA = {  # post minus pre, from the motor-imagery paper's table 3
    "Attention": [0, 0, 5, 15, 5, 5, 0, 45, -5, 5, 0],
    "Thematic": [5, 0, 0, 5, 0, 25, 10, 15, 0, 0, 15],
    "Conceptual": [10, 5, 5, 0, 0, 10, 5, 5, 0, 10, 0],
    "Immediate": [-5, 0, 0, 20, 10, 10, 20, 0, 0, -10, 0],
    "Logical": [-5, 0, 0, 30, 15, 20, 25, -5, 15, 10, 20],
    "Receptive": [5, 0, 5, 15, 0, 5, 0, 10, -10, 5, 10],
    "Expressive": [0, 0, 10, 15, 0, 10, -15, 10, 10, 5, 0],
    "Visual": [5, 0, 25, 3, 35, 20, -10, 20, -10, 5, 0],
    "Spatial": [0, -10, 15, 10, 0, -5, 15, 15, 15, -5, 35],
}


@pytest.fixture
def table(tmp_path):
    """Of rows (participant, group, timepoint, each channel's alpha in µV, scores)."""

    def make(rows, labels=("C3", "C4"), seconds=12):
        lines = [",".join(["participant,group,timepoint,file", *rows[0][4]])]
        for seed, (id, group, when, alpha, scores) in enumerate(rows):
            columns = [eeg(seconds, 1, a, 9 * seed + n, RATE) for n, a in enumerate(alpha)]
            write_edf(recording(np.hstack(columns), labels, RATE), tmp_path / f"{seed}.edf")
            lines.append(",".join(map(str, [id, group, when, f"{seed}.edf", *scores.values()])))
        (tmp_path / "table.csv").write_text("\n".join(lines), "utf-8")
        return tmp_path / "table.csv"

    return make


def paired(count, before, after, group="a", scores=lambda n, post: {}):
    sides = (("pre", before), ("post", after))
    return [
        (f"{group}{n}", group, when, alpha, scores(n, when == "post"))
        for n in range(count)
        for when, alpha in sides
    ]


def test_six_people_get_the_size_of_the_change_and_the_weakness_of_the_test(report, table, undrawn):
    text, numbers, warnings = report(table(paired(6, [5, 5], [10, 10])), "--preset", "alpha-up")
    assert numbers("rest_paired_t", "difference", measure="alpha_power")[""] == pytest.approx(
        5.8, abs=0.4
    )
    summary = text.partition("Resting EEG: post")[0]
    assert "alpha power rose by 5." in summary and "(95% interval" in summary
    assert "could hardly succeed" in text
    assert "12 of the 12 resting recordings gave under 30 s" in warnings


@pytest.mark.parametrize(
    ("people", "tests", "words"), [(5, 1, "cannot"), (6, 13, "at least 9 of"), (9, 13, "hardly")]
)
def test_a_weak_test_is_named_whenever_it_is_weak(people, tests, words):
    assert words in ReportOptions().weakness(people, tests)
    assert not ReportOptions().weakness(10, 13) + ReportOptions().weakness(6, 1)
    assert not ReportOptions(alternative="less").weakness(5, 1)


def test_motor_imagery_gives_the_published_p_and_finds_where_entropy_rose(report, table, undrawn):
    def scores(n, post):
        return {test: 40 + post * gains[n] for test, gains in LURIA.items()}

    path = table(paired(11, [8, 8], [8, 1], scores=scores))
    flags = "--preset", "motor-imagery", "--alternative", "greater", "--approximate"
    text, numbers, _ = report(path, *flags, "--m", 1, "--r", 0.2)
    q = numbers("scores_wilcoxon", "q", by="measure")
    assert [round(q[test], 4) for test in ("Thematic", "Conceptual", "Logical")] == [0.0403] * 3
    assert text.count("0.0403") == 3 and "in each channel (m = 1, r = 0.2)" in text
    assert 0 < numbers("scores_normality", "p", measure="Logical", when="change")[""] <= 1
    q = numbers("channel_curves", "q", measure="multiscale_entropy")
    assert max(q[f"C4 {scale}"] for scale in range(1, 6)) < 0.05
    assert min(q[f"C3 {scale}"] for scale in range(1, 21)) > 0.05


def test_zhaos_people_keep_their_own_first_and_last_records(report, table, nfb, tmp_path):
    rows = [
        (f"Z{n}", "a", f"record {record}", [8, 8 if record == 1 else 2], {})
        for n, count in enumerate([4, 3, 2, 2, 2])
        for record in range(1, count + 1)
    ]
    path = table(rows, seconds=20)
    text, numbers, warnings = report(path, "--preset", "smr-theta")
    assert "Left out of" not in warnings and "“record 1” with “record 4” for Z0" in text
    assert numbers("apen_growth", "n") == {"C4": 5, "C3": 5}
    growth, p = numbers("apen_growth", "percent"), numbers("apen_growth", "p")
    assert growth["C4"] > 20 > 5 > abs(growth["C3"]) and p["C4"] < 0.01 < p["C3"]
    apen = numbers("rest", "approximate_entropy", participant="Z0", when="record 3")["C4"]
    assert f"{apen:.3f}" in text.partition("Approximate entropy at C4 in each record")[2]
    spectrum = numbers("burg_spectrum", "dB", participant="Z0", when="record 1")
    assert max(spectrum, key=spectrum.get) == "10"
    by_length = numbers("method_choice", "value", participant="Z0", measure="ApEn")
    first = signal.detrend(eeg(20, 1, 8, 1, RATE)[:, 0])[: 10 * RATE]
    assert by_length["10"] == pytest.approx(approximate_entropy(first), abs=0.03)

    result = nfb("report", path, "--to", "record 9", "--out", tmp_path / "x.html")
    assert result.code == 2 and "Choose from record 1, record 2" in result.err


def test_chosen_time_points_are_compared_and_the_rest_are_named(report, table, undrawn):
    rows = [(f"Z{n}", "a", f"record {k}", [k * 4], {}) for n in range(3) for k in (1, 2, 3)]
    path = table(rows[:-1], ("C4",))
    _, numbers, warnings = report(path, "--preset", "alpha-up", "--from", "2", "--to", "Record 3")
    change = numbers("rest_paired_t", "difference", measure="alpha_power")[""]
    assert change == pytest.approx(20 * np.log10(12 / 8), abs=0.4)
    assert "for lack of “record 2” or “record 3”: Z2" in warnings


def test_sus_trained_group_gains_entropy_and_the_words_have_a_direction(report, table):
    def scores(gain):
        return lambda n, post: {
            "MoCA": 22 + post * (gain + n % 2),
            "Conners": 70 - post * (5 * gain + n),
            "KVIQ": "" if post else 18 + n,
        }

    rows = paired(4, [8] * 4, [1, 1, 8, 8], "trained", scores(4))
    rows += paired(4, [8] * 4, [8] * 4, "control", scores(0))
    text, numbers, _ = report(table(rows, ("F3", "F4", "O1", "O2")), "--preset", "relax-attend")
    assert set(numbers("screened_wmmse", "p", group="trained")) == {"F3", "F4"}
    q = numbers("wmmse_between_groups", "q")
    assert max(q["F3"], q["F4"]) < 0.05 < min(q["O1"], q["O2"])
    assert len(numbers("channel_curves", "mean", group="control", when="post")) == 4 * 15
    classic, weighted = (
        np.nanmean(list(numbers("entropy_method", "variance", measure=name).values()))
        for name in ("MSE", "WMMSE")
    )
    assert weighted < classic / 2
    assert "Conners was lower in trained than in control by 20.0 (95% interval" in text
    assert text.count("in favour of trained") == 2 and "which is better" in text
    assert numbers("scores_once", "mean", by="group") == {"trained": 19.5, "control": 19.5}


def test_the_interval_of_hedges_g_is_that_of_cohens_d_corrected():
    from nfb_app.analysis.stats import independent_t

    a, b = [1.0, 2, 4, 5], [0.0, 1, 1, 2]
    low, scale = independent_t(a, b).effect.low, np.sqrt(0.5) * (1 - 3 / 23)
    assert stats.nct.cdf(stats.ttest_ind(a, b).statistic, 6, low / scale) == pytest.approx(0.975)


def test_groups_that_cannot_be_compared_keep_their_row_and_the_report_says_why(tmp_path):
    lines = ["participant,group,timepoint,Even,Rare,Usual"]
    for n, group in enumerate("aaabbb"):
        rare = n if n < 4 else ""  # only one of b has it
        lines.append(f"p{n},{group},pre,{n},{n},{n}")
        lines.append(f"p{n},{group},post,{n + (5 if group == 'a' else 1)},{rare * 3},{n * n}")
    (tmp_path / "table.csv").write_text("\n".join(lines), "utf-8")
    report = build_table(tmp_path / "table.csv", ReportOptions(), lambda share: None)
    table = next(b for b in report.blocks if "The change in score." in getattr(b, "caption", ""))
    rows = {row[0]: row[2:] for row in table.rows}
    assert rows["Even"] == ["6", "+4.00", "–", "–", "–"]
    assert rows["Rare"] == ["4", "−4.00", "–", "–", "–"]
    assert rows["Usual"][-1] == rows["Usual"][-2] != "–"  # one test, so nothing to correct for
    said = str(report.blocks)
    assert "the values vary within neither group: Even (a − b)" in said
    assert "a group has only one value: Rare (a − b)" in said
    even = (n for n in report.numbers if (n.table, n.measure) == ("scores_between_groups", "Even"))
    assert {n.quantity: n.value for n in even} == {"n": 6, "difference": 4}
    assert "Even (a − b)" in " ".join(report.cautions)
