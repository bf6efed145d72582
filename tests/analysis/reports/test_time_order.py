"""An improvement is never reported as a decline, however its time points were named or entered."""

import pytest

from nfb_app.schema.study.design import load_study
from nfb_app.storage.participants.records import Records, Score
from nfb_app.visits.study_simulation import simulate_study
from tests.studies import SMALL, STUDY, write_study
from tests.support import run_fast, simple

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture
def table(tmp_path):
    """MoCA rises by 4 or 5 from each time point to the next, and the latest is entered first."""

    def make(*timepoints, heading="timepoint"):
        rows = [
            f"P{n},{when},{10 + n + place * (4 + n % 2)}"
            for place, when in reversed(list(enumerate(timepoints)))
            for n in range(8)
        ]
        (tmp_path / "t.csv").write_text("\n".join([f"participant,{heading},MoCA", *rows]), "utf-8")
        return tmp_path / "t.csv"

    return make


@pytest.mark.parametrize(
    ("timepoints", "words"),
    [
        (("15.01.2025", "03.04.2025"), "“2025-01-15” to “2025-04-03”, MoCA rose by 4.50"),
        (("12/15/2024", "4/3/2025"), "“2024-12-15” to “2025-04-03”, MoCA rose by 4.50"),
        (("baseline", "after 4 weeks", "after 12 weeks"), "“after 12 weeks”, MoCA rose by 9.00"),
        (("6 weeks", "3 months"), "“6 weeks” to “3 months”, MoCA rose by 4.50"),
        (("pre", "post", "6 months"), "“pre” to “post”, MoCA rose by 4.50"),
    ],
)
def test_a_table_is_compared_in_the_order_of_time(report, table, timepoints, words):
    text = report(table(*timepoints))[0]
    assert words in text and "which is better" in text


def test_a_column_of_dates_orders_any_names(report, table):
    text = report(table("z,15.1.2025", "a,3.4.2025", heading="visit,Date"))[0]
    assert "From “z” to “a”, MoCA rose by 4.50" in text


@pytest.mark.parametrize(
    ("timepoints", "cause", "remedy"),
    [
        (("winter", "spring"), "of P0's MoCA came first", ("--order", "winter, spring")),
        (("05/01/2025", "03/04/2025"), "3 April 2025 or 4 March", ("--dates", "day-first")),
    ],
)
def test_what_cannot_be_told_is_refused_and_the_remedy_works(
    nfb, report, table, tmp_path, timepoints, cause, remedy
):
    result = nfb("report", table(*timepoints), "--out", tmp_path / "r.html")
    assert result.code == 2 and cause in result.err and remedy[0] in result.err
    assert not (tmp_path / "r.html").exists()
    assert "MoCA rose by 4.50" in report(table(*timepoints), *remedy)[0]


def test_time_points_are_chosen_in_any_spelling_but_not_backward(nfb, report, table, tmp_path):
    path = table("15.01.2025", "03.04.2025", "20.06.2025")
    assert "to “2025-04-03”, MoCA rose by 4.50" in report(path, "--to", "03.04.2025")[0]
    flags = "--from", "20 June 2025", "--to", "2025-01-15"
    result = nfb("report", path, *flags, "--out", tmp_path / "x.html")
    assert result.code == 2 and "from the earlier to the later" in result.err


def test_a_participants_scores_follow_their_dates_and_spans(nfb, report, tmp_path):
    run_fast(simple(), options=SMALL, participant="B")
    for test, value, when, *day in (
        ("MoCA", 26, "retest", "--date", "2025-04-03"),
        ("MoCA", 20, "intake", "--date", "15.01.2025"),
        ("PHQ", 4, "after 12 weeks"),
        ("PHQ", 15, "baseline"),
        ("PHQ", 9, "after 4 weeks"),
        ("ISI", 8, "a", "--date", "3 Apr 2025"),
        ("ISI", 18, "b", "--date", "3 Feb 2025"),
    ):
        assert nfb("participant", "score", "B", test, value, "--timepoint", when, *day).code == 0
    (tmp_path / "s.csv").write_text("id,timepoint,KVIQ\nB,15.01.2025,20\nB,03.04.2025,26")
    nfb("participant", "import-scores", tmp_path / "s.csv")
    text, numbers, _ = report("--participant", "B")
    changes = numbers("scores_change", "change", by="measure")
    assert changes == {"MoCA": 6, "PHQ": -11, "ISI": -10, "KVIQ": 6}
    assert "+6 (intake to retest)" in text and "−11 (baseline to after 12 weeks)" in text

    nfb("participant", "score", "B", "ISI", 12, "--timepoint", "c")
    result = nfb("report", "--participant", "B", "--out", tmp_path / "x.html")
    assert result.code == 2 and "of ISI came first" in result.err
    assert "−6 (b to c)" in report("--participant", "B", "--order", "b,a,c")[0]


def test_a_studys_plan_gives_the_order_and_a_failed_primary_bars_other_claims(report, tmp_path):
    train = "  - {train: simple.yaml, parameters: {trials: 2, trial: 2 s}, timepoint: %s}\n"
    plan = STUDY.partition("  - ")[0] + train % "zeta" + train % "eta"
    plan += "primary: {score: sleep, better: higher, before: zeta, after: eta}\n"
    study = simulate_study(Records(), load_study(write_study(tmp_path, plan)), 6, effect=False)

    def summary(benefit):
        Records().set_scores(
            Score(member.id, test, when, value)
            for n, member in enumerate(sorted(study.members(), key=lambda one: one.arm or ""))
            for test, when, value in (
                ("Focus", "eta", 40 + n % 3),
                ("Focus", "zeta", 10),
                ("sleep", "zeta", 10 + n % 2),
                ("sleep", "eta", 10 + n % 3 + benefit * (member.arm == "real")),
            )
        )
        return report("--study", study.name, "--preset", "alpha-up")[0].partition("Read with")[0]

    failed, shown = summary(0), summary(50)
    assert all(
        "From “zeta” to “eta”" in text and "Focus (real) rose" in text for text in (failed, shown)
    )
    assert "not claimed as an effect" in failed and "ignificant after" not in failed
    assert "real did better than sham" in shown and "Significant after correction" in shown
