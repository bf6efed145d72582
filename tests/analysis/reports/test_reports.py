import re

import numpy as np
import pytest
from scipy import stats

from nfb_app.analysis.reports.group import visits as group_visits
from nfb_app.analysis.reports.group.blinding import bang_index
from nfb_app.analysis.reports.group.people import Person, grouped
from nfb_app.analysis.reports.group.table import read_table
from nfb_app.analysis.reports.training import read_training
from nfb_app.eeg.errors import InputError
from nfb_app.eeg.recording import Annotation
from nfb_app.schema.study.design import load_study
from nfb_app.storage.participants.records import Records
from nfb_app.visits.study_simulation import simulate_study
from tests.studies import SMALL, STUDY, write_study
from tests.support import run_fast, short, simple, trials


def test_a_sessions_learning_curve_is_the_mean_of_its_clean_frames(report):
    session = run_fast(simple(trials=8), options=SMALL)
    text, numbers, _ = report(session.path)
    frames = [f for f in trials(session.frames()) if not f.shown.artifacts]
    expected = [np.mean([f.shown.value for f in frames if f.block == n]) for n in range(1, 9)]
    assert list(numbers("learning", "value").values()) == pytest.approx(expected, abs=1e-4)
    assert numbers("trend", "statistic")[""] == pytest.approx(
        stats.pearsonr(range(8), expected)[0], abs=1e-4
    )
    assert "Simulated data" in text and "not a certified medical device" in text

    first = trials(session.frames())[0].time
    session.save_marks([Annotation(first - 0.1, 4.1, "BAD")])
    assert np.isnan(report(session.path)[1]("learning", "value")["1"])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("imagined-imitation", "Desynchronisation by hemisphere"),
        ("mi-reach", "Imagery accuracy"),
        ("resting", "Resting EEG"),
    ],
)
def test_each_kind_of_protocol_gets_its_own_analysis(report, name, words):
    assert words in report(run_fast(short(name)).path)[0]


def test_a_session_that_ended_at_once_is_reported(report):
    assert "No trial was reached" in report(run_fast(simple(), duration=0.5).path)[0]


def test_a_participants_report_has_progress_and_rest_and_keeps_their_text_as_text(report, tmp_path):
    for seed in range(6):
        run_fast(simple(baseline="22 s"), options=SMALL, participant="P1", seed=seed)
    Records().set_score("P1", "=<script>1</script>", "pre", 24)
    text, numbers, _ = report("--participant", "p1")
    assert "in 6 of 6 visits" in text and "From visit to visit" in text
    assert "Before (visit 1)" in text and "After (visit 6)" in text
    assert "=<script>1</script>" in text
    assert numbers("scores", "score", measure="'=<script>1</script>") == {"": 24}


def test_a_simulated_study_of_responders_shows_a_group_effect(report, tmp_path):
    text = STUDY.replace("trials: 2, trial: 2 s", "trials: 6, trial: 5 s, baseline: 22 s")
    study = simulate_study(Records(), load_study(write_study(tmp_path, text)), 10, effect=True)
    text, numbers, _ = report("--study", study.name, "--preset", "motor-imagery")
    assert numbers("training_between_groups", "p")[""] < 0.01
    assert numbers("training_between_groups", "difference_low", group="real − sham")[""] > 0
    for words in ("real and sham differed", "How well the blind held", "Scores against the EEG"):
        assert words in text
    assert "6 trials of 5 s" in text  # the protocol that ran
    assert re.search(r"1a\s+Preregistration\s+Open", text)


def test_with_no_effect_about_one_study_in_twenty_is_significant():
    pool = [
        read_training(run_fast(simple(), "synthetic:nonresponder", options=SMALL, seed=seed))
        for seed in range(40)
    ]
    dice, significant = np.random.default_rng(1), []
    (aim,) = pool[0].points
    for _ in range(500):
        drawn = dice.choice(len(pool), (12, 2), replace=False)
        people = [
            Person(f"P{n}", ("real", "sham")[n % 2], {1: pool[a], 2: pool[b]})
            for n, (a, b) in enumerate(drawn)
        ]
        values = group_visits.by_visit(people, lambda training: training.value(aim))
        significant.append(
            group_visits.group_differences(grouped(people), values)["real − sham"].p < 0.05
        )
    assert 0.025 < np.mean(significant) < 0.075


def test_closing_the_eyes_shows_at_the_back_of_the_scalp_map(report, data, tmp_path):
    rows = [
        f"{person};{when};{next(data.rglob(f'{person}{run}.edf'))};60"
        for person in ("S001", "S002", "S003")
        for when, run in (("open", "R01"), ("closed", "R02"))
    ]
    table = tmp_path / "eyes.csv"
    table.write_text(
        "\n".join(["Subject;Time point;File;Stop", *rows, "S4;open;gone.edf;"]), "utf-8"
    )
    text, numbers, warnings = report(table, "--preset", "smr-theta", "--order", "open,closed")
    rise = numbers("channel_change", "mean", measure="alpha_power")
    assert max(rise, key=rise.get).startswith(("O", "PO", "I"))
    assert min(rise["O1"], rise["O2"]) > rise["Fz"] + 3 > 3
    assert "gone.edf" in warnings and "gone.edf" in text
    summary = report(table, "--preset", "alpha-up", "--from", "open", "--to", "closed")[0]
    assert re.search(r"“open” to “closed”, alpha power rose.*That is significant after", summary)


TABLE = "participant,group,timepoint,file,MoCA\nA,x,pre,a.edf,24.5\nA,x,post,b.edf,26\n"


@pytest.mark.parametrize(
    "saved",
    [
        TABLE.replace(",", ";").replace("24.5", "24,5").encode("utf-16"),
        ("My study\r\n\r\n" + TABLE.replace("A,x,post", " a , X ,post")).encode("utf-8-sig"),
        TABLE.replace("participant", "Subject ID").replace(",", "\t").encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "t.csv").write_bytes(saved)
    (person,) = read_table(tmp_path / "t.csv", [])
    assert (person.id, person.group, person.scores) == (
        "A",
        "x",
        {"MoCA": {"pre": 24.5, "post": 26}},
    )
    assert [job.path for job in person.jobs.values()] == [tmp_path / "a.edf", tmp_path / "b.edf"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("A,x,post", "A,y,post", ":3: A is in two groups"),
        ("post", "PRE", ":3: A has 'pre' on line 2"),
        ("26", "about 26", ":3: 'about 26' under MoCA"),
        ("file", "thing", "has the headings"),
    ],
)
def test_a_faulty_table_is_refused_at_its_line(tmp_path, old, new, words):
    (tmp_path / "t.csv").write_text(TABLE.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=words):
        read_table(tmp_path / "t.csv", [])


def test_bangs_index_by_hand():
    found = bang_index(right=6, wrong=2, unsure=2)
    half = 1.96 * np.sqrt((0.6 * 0.4 + 0.2 * 0.8 + 2 * 0.6 * 0.2) / 10)
    assert (found.value, found.low, found.high) == pytest.approx(
        (0.4, 0.4 - half, 0.4 + half), 1e-3
    )


def test_a_report_never_replaces_another_kind_of_file(nfb, tmp_path):
    (tmp_path / "mine.html").write_text("mine", "utf-8")
    result = nfb("report", run_fast(simple()).path, "--out", tmp_path / "mine.html")
    assert (result.code, (tmp_path / "mine.html").read_text("utf-8")) == (2, "mine")
