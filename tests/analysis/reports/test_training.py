"""Reports of training say only what the sessions show."""

from dataclasses import replace

import numpy as np
import pytest

from nfb_app.analysis.reports import participant, published
from nfb_app.analysis.reports.figures.scalp import Map, add_maps
from nfb_app.analysis.reports.group import training as group_training
from nfb_app.analysis.reports.group.people import Person, find_rests, grouped
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.training import read_training
from nfb_app.analysis.statistics.own_change import Level, own_changes
from nfb_app.analysis.trials import trial_erds
from nfb_app.engine.setup import Command
from nfb_app.formats.write.edf import write_edf
from nfb_app.live.replay import what_if
from nfb_app.schema.loading import parse_protocol
from nfb_app.schema.study.design import load_study
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.scores_direction import better_direction, set_better_direction
from nfb_app.storage.sessions.session import open_session
from nfb_app.visits.study_simulation import simulate_study
from tests.analysis.recordings import eeg, recording
from tests.studies import SMALL, STUDY, write_study
from tests.support import SIMPLE, run_fast, short, simple, sine, trials

pytestmark = pytest.mark.usefixtures("undrawn")


def from_file(path, samples, protocol, labels=("Pz",), **visit):
    write_edf(recording(samples, labels, 125), path)
    return run_fast(protocol, f"file:{path}", **visit)


def test_a_score_that_follows_the_level_is_compared_at_the_starting_level():
    text = SIMPLE.replace("z(alpha)}", "z(alpha) - 10 * level}")
    text += "difficulty: {start: 0, after: trial, measure: reward, up_above: 1%}\n"
    session = run_fast(parse_protocol(text, {"above": -99}), options=SMALL)
    training = read_training(session)
    ((aim, points),) = training.points.items()
    assert [trial.level for trial in training.trials] == [0, 1, 2] and training.mean_level == 1
    clean = [f for f in trials(session.frames()) if not f.own.artifacts]
    fixed = [np.mean([f.own.value + 10 * n for f in clean if f.block == n + 1]) for n in range(3)]
    assert [point.value for point in points] == pytest.approx(fixed, abs=1e-3)
    assert "at level 0" in aim.label


def test_somebody_who_does_nothing_has_no_change_from_rest():
    samples = eeg(400, 2, alpha=0)
    sides = {"left": ["C3"], "right": ["C4"]}
    erds = trial_erds(recording(samples, ("C3", "C4")), (0, 200), [(200, 400)], sides)
    for side in sides:
        assert np.nanmean(erds.segments[side]) == pytest.approx(erds.at_rest[side], abs=0.15)
    halved = np.vstack([samples[:50_000], samples[50_000:] / np.sqrt(2)])
    erds = trial_erds(recording(halved, ("C3", "C4")), (0, 200), [(200, 400)], sides)
    assert np.nanmean(erds.segments["left"]) - erds.at_rest["left"] == pytest.approx(-1, abs=0.15)


def test_imagined_imitation_has_emg_by_group_and_its_counting_is_no_rest():
    protocol = short("imagined-imitation", trials=1, trial="6 s", remove_blinks=False)
    one = read_training(run_fast(protocol, options={"rate": "250"}))
    people = [Person(group, group, {1: one, 2: one}) for group in ("real", "sham")]
    report = Report("", "")
    find_rests(report, people, {})
    assert not people[0].jobs and "spent counting" in report.problems[0]
    group_training.add_training(report, grouped(people), lambda share: None)
    found = published.hemispheres(one)
    assert found.watched == 2 * (6 + 20)
    shares = {n.group: n.value for n in report.numbers if n.table == "emg"}
    assert shares == dict.fromkeys(("real", "sham"), found.dropped / 52)
    assert not any(n.table == "trend_between_visits" for n in report.numbers)


def test_a_rise_over_the_trials_shows_in_the_grand_average_and_its_map(report, tmp_path):
    sessions = []
    for seed in range(2):
        samples = eeg(60, 2, 3, seed, 125)
        samples[:, :1] += np.linspace(0, 15, 7500)[:, None] * sine(60, 10, 1, 125)
        protocol = simple(trials=8, trial="3 s")
        path = tmp_path / f"{seed}.edf"
        sessions.append(from_file(path, samples, protocol, ("Pz", "Fz"), participant=f"P{seed}"))
    text, numbers, _ = report(*(session.path for session in sessions))
    curve = list(numbers("grand_average", "mean").values())
    r = numbers("trend_of_grand_average", "statistic")[""]
    assert r == pytest.approx(np.corrcoef(range(8), curve)[0, 1]) and r > 0.9
    assert "The grand average, over trials" in text and "Dashed lines are fitted" in text
    q = numbers("channel_trend_of_grand_average", "q", when="trials")
    assert q["Pz"] < 0.01 < q["Fz"]


def test_a_studys_assessments_stay_out_of_its_training(report, tmp_path):
    text = STUDY + "  - {assess: simple.yaml, parameters: {trials: 2, trial: 2 s}}\n"
    study = simulate_study(
        Records(), load_study(write_study(tmp_path, text.replace(", repeat: 2", ""))), 2
    )
    _, numbers, _ = report("--study", study.name)
    assert set(numbers("training", "mean", by="when")) == {"1"}
    assert set(numbers("assessment", "mean", by="when")) == {"2"}


def test_one_trial_has_no_charts_of_one_point_and_a_skipped_one_is_no_trial(report, tmp_path):
    session = run_fast(simple(trials=2), options=SMALL)
    second = [event for event in session.events if event.text == "trial"][1].sample
    skipped = what_if(
        session, session.protocol, tmp_path / "s", commands=[Command(second + 30, "skip")]
    )
    text, numbers, _ = report(skipped.path)
    assert list(numbers("trials", "reward_share")) == ["1"]
    assert "Reward in each" not in text and "The mean of each trained" not in text


def test_trials_too_short_for_a_spectrum_are_not_called_unclean(report):
    text, _, _ = report(run_fast(simple(trials=8, trial="0.8 s"), options=SMALL).path)
    assert "Where the power changed" not in text and "standard site" not in text
    assert "a trial must last a second" in text


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([0.003, 0.002, 0.004], "no clear change"),
        ([0.9, -0.5, 0.8, 0.1], "no clear change"),
        ([1.0, 1.2, 0.9], "the intended way, in 3 of 3"),
        ([-1.0, -1.2, -0.9], "the other way"),
        ([2.0], "It takes 3 visits"),
    ],
)
def test_training_is_judged_against_the_differences_between_visits(values, words):
    one = read_training(run_fast(simple(trials=1, baseline="3 s"), options=SMALL))
    ((aim, (point,)),) = one.points.items()
    visits = [
        (n, replace(one, points={aim: [replace(point, value=value)]}))
        for n, value in enumerate(values, 1)
    ]
    report = Report("", "")
    participant._progress(report, aim, visits, visits)
    assert words in report.findings[0]


@pytest.mark.parametrize(("alpha", "words"), [(3, "no clear change"), (9, "rhythm rose by")])
def test_rest_is_judged_against_its_own_variability(report, tmp_path, alpha, words):
    labels, protocol = ("Pz", "C3", "C4"), simple(baseline="20 s", trials=1)
    for seed, size in enumerate((3, alpha)):
        samples = eeg(30, 3, size, seed, 125)
        from_file(tmp_path / f"{seed}.edf", samples, protocol, labels, participant="P1")
    for when, value in (("pre", 70), ("post", 60)):
        Records().set_score("P1", "Conners 3", when, value)
    text, _, _ = report("--participant", "P1")
    assert words in text.partition("At rest, before and after")[0]
    assert ("Where the clear changes were" in text) == (alpha == 9)
    assert "Ratings of symptoms often fall" in text and "by practice" not in text


def test_a_change_while_training_is_in_the_log_and_in_a_groups_cautions(report):
    protocol = short("smr", baseline="6 s", trial="4 s", rest="1 s", blocks=3)
    session = run_fast(protocol, options=SMALL, changes=((9.0, "band", "15,18"),))
    text, _, _ = report(session.path)
    assert "Changed band" in text.rpartition("What happened")[2].partition("Methods")[0]
    table = text.partition("The trained features")[2]
    assert table.index("smr (15–18") < table.index("theta (4–7")
    group = Report("", "")
    person = Person("P1", "real", {2: read_training(session)})
    group_training.add_training(group, grouped([person]), lambda share: None)
    assert "changed while training for P1 (visit 2)" in group.cautions[0]


def test_a_participants_scores_are_compared_at_the_chosen_time_points(report):
    run_fast(simple(trials=1, baseline="3 s"), options=SMALL, participant="P1")
    for when, value in (("pre", 20), ("mid", 27), ("post", 24)):
        Records().set_score("P1", "MoCA", when, value)
    assert "+4 (pre to post)" in report("--participant", "P1")[0]
    assert "−3 (mid to post)" in report("--participant", "P1", "--from", "Mid")[0]


def test_a_caps_pins_are_kept_off_the_maps():
    report = Report("", "", pins={"C3", "C4"})
    add_maps(report, "Power.", {"": [Map("Alpha", "%", {"C3": 1.0, "C4": 2.0})]})
    assert [block.kind for block in report.blocks] == ["note"]


def test_days_that_differ_widen_what_counts_as_no_change():
    before, after = ({"alpha": Level(value, np.arange(6) / 10)} for value in (20, 30))
    assert own_changes(before, after, {})["alpha"].low > 0
    assert own_changes(before, after, {"alpha": [20, 31, 18, 27, 22, 30]})["alpha"].low < 0


def test_what_the_user_says_of_a_test_goes_before_what_is_known():
    assert [better_direction(Records(), t) for t in ("PHQ-9", "moca", "Mine")] == [
        "lower",
        "higher",
        None,
    ]
    set_better_direction(Records(), "MOCA", "lower")
    assert better_direction(Records(), "MoCA") == "lower"
    set_better_direction(Records(), "moca", None)
    assert better_direction(Records(), "MoCA") == "higher"


def test_curves_break_at_a_change_and_never_join_two_bands(report, nfb, tmp_path):
    text = SIMPLE.replace("above: 0}", "above: 0, band: [8, 12]}").replace("[8, 12], w", "$band, w")
    (tmp_path / "p.yaml").write_text(text, "utf-8")
    flags = "--source synthetic --fast --headless --seed 1 --set trials=1 --set trial=20s"
    flags += " -o rate=125 -o channels=1 --change 18s:band=15,18"
    assert nfb("run", tmp_path / "p.yaml", *flags.split(), "--out", tmp_path / "s").code == 0
    session = open_session(tmp_path / "s")
    text, numbers, _ = report(session.path)
    found = numbers("learning", "value", by="measure")
    assert list(found) == ["alpha (8–12 Hz at Pz)", "alpha (15–18 Hz at Pz)"]
    clean = [f for f in trials(session.frames()) if not f.own.artifacts]
    for value, segment in zip(found.values(), session.segments, strict=True):
        own = [f.own.value for f in clean if segment.start < f.sample <= segment.stop]
        assert value == pytest.approx(np.mean(own), abs=0.02)
    assert "The training was changed at 0:18" in text
    assert numbers("session", "reward_share")[""] == pytest.approx(session.summary.reward_share)
