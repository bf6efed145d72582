"""Muscle, mains and contact are named, and never reported as a change of the EEG."""

from itertools import combinations

import numpy as np
import pytest
from scipy import signal

from nfb_app import load_protocol
from nfb_app.analysis.cohort import AnalysisRequest, analyse_cohort
from nfb_app.analysis.presets import get_preset
from nfb_app.analysis.reports.own_rest import judge
from nfb_app.formats.write.edf import write_edf
from nfb_app.live.headless import run_visit
from nfb_app.visits.study_visit import study_visit
from tests.analysis.recordings import RATE, eeg, noise, recording
from tests.formats import makers
from tests.studies import PASSPHRASE, STUDY, make_study, put_in_arm
from tests.support import background, run_fast, sine

pytestmark = pytest.mark.usefixtures("undrawn")
SITES, SECONDS = ("Pz", "O1"), 36
SHAPE = (SECONDS * RATE, len(SITES))


@pytest.fixture
def rest(tmp_path):
    """Writes a new resting recording, with `more` added to it."""

    def make(more=0.0, alpha=6.0):
        seed = len(list(tmp_path.glob("*.edf")))
        slow = noise(SHAPE, 6, (1, 7), seed=1000 + seed) + background(SECONDS, seed=99 + seed) / 3
        samples = eeg(SECONDS, len(SITES), alpha, seed) + slow
        samples = more(samples) if callable(more) else samples + more
        write_edf(recording(samples, SITES), tmp_path / f"{seed}.edf")
        return tmp_path / f"{seed}.edf"

    return make


def comes_off(samples, columns=slice(None), at=24):
    samples[at * RATE :, columns] = noise(SHAPE, 15, (0, 125))[at * RATE :, columns]
    return samples


@pytest.fixture
def own_summary(report):
    def make(*files):
        for file in files:
            run_fast(
                load_protocol("resting", {"baseline": "30 s"}), f"file:{file}", participant="P"
            )
        text, numbers, _ = report("--participant", "P", "--preset", "smr-theta")
        clear = numbers("rest_change", "clear", by="measure")
        return text.partition("The visits")[0], {name for name in clear if clear[name]}

    return make


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (noise(SHAPE, 7, (22, 140)), "more muscle activity"),
        (noise(SHAPE, 20, (10, 45)), "more muscle activity"),
        (sine(SECONDS, 50, 40), "more mains hum"),
        (comes_off, "contact differed"),
        (lambda samples: comes_off(samples, at=8), "poor contact"),
    ],
    ids=["muscle", "strong and low", "mains", "contact", "no contact"],
)
def test_one_persons_disturbance_is_named_and_is_no_change(own_summary, rest, more, words):
    text, clear = own_summary(rest(), rest(more))
    assert words in text and "from visit 1 to visit 2" in text
    assert not clear and "rose by" not in text and "fell by" not in text


def test_a_true_change_is_still_found_beside_muscle(own_summary, rest):
    text, clear = own_summary(rest(noise(SHAPE, 4, (22, 140))), rest(alpha=25))
    assert "alpha" in clear and not clear & {"beta", "approximate_entropy"}
    assert "less muscle activity" in text and "the resting rhythm rose by" in text


@pytest.fixture
def group_summary(report, rest, tmp_path):
    def make(**later):
        rows = [
            f"{group}{n},{group},{when},{file}"
            for group, change in later.items()
            for n in range(6)
            for when, file in (("pre", rest()), ("post", rest(**change)))
        ]
        (tmp_path / "t.csv").write_text("\n".join(["participant,group,timepoint,file", *rows]))
        text, numbers, _ = report(tmp_path / "t.csv", "--preset", "smr-theta")

        def claimed(group):
            q = numbers("summary", "q", by="measure", group=group)
            return {measure for measure in q if q[measure] < 0.05}

        return text, numbers, claimed

    return make


def test_a_group_that_grew_tense_differs_in_nothing(group_summary):
    text, numbers, claimed = group_summary(a={"more": noise(SHAPE, 7, (22, 140))}, b={"alpha": 20})
    assert numbers("rest_paired_t", "p", group="a", measure="approximate_entropy")[""] < 0.001
    assert not claimed("a") and "approximate_entropy" not in claimed("a − b")
    assert "alpha_power" in claimed("b") & claimed("a − b")
    assert "The later resting recordings (a) have more muscle activity" in text
    assert "Against b, the later recordings of a have more muscle" in text


def test_another_gain_is_no_change_of_alpha_power(group_summary):
    text, _, claimed = group_summary(a={"more": lambda samples: 2 * samples})
    assert not claimed("a") and "more signal at every frequency" in text


def test_one_persons_other_gain_is_not_called_muscle(own_summary, rest):
    text, clear = own_summary(rest(), rest(lambda samples: 1.5 * samples))
    assert "more signal at every frequency" in text and "muscle" not in text and not clear


def test_drift_is_no_rise_in_delta_and_slow_waves_are(group_summary):
    drift, slowing = noise(SHAPE, 15, (0.1, 0.8)), noise(SHAPE, 15, (1, 4))
    text, numbers, claimed = group_summary(a={"more": drift}, b={"more": slowing})
    assert numbers("rest_paired_t", "p", group="a", measure="delta")[""] < 0.001
    assert not claimed("a") and "(a) have more drift" in text and "delta" in claimed("b")


def saved(path, samples, labels, rate=RATE):
    return makers.write_edf(path, labels, samples, rate)


@pytest.mark.parametrize("stated", [True, False])
def test_another_reference_is_not_compared(report, own_summary, tmp_path, stated):
    rows, sites = ["participant,timepoint,file"], makers.TEN_TWENTY[:8]
    for n in range(3):
        x = eeg(SECONDS, 8, seed=n)
        ends = {"pre": (x, "-LE"), "post": (x - x.mean(axis=1, keepdims=True), "-AVG")}
        for when, (samples, against) in ends.items():
            labels = [site + against * stated for site in sites]
            rows.append(f"P{n},{when},{saved(tmp_path / f'{when}{n}.edf', samples, labels)}")
    (tmp_path / "t.csv").write_text("\n".join(rows))
    text, numbers, _ = report(tmp_path / "t.csv", "--preset", "smr-theta")
    assert "P0, P1 and P2 cannot be compared" in text and not numbers("summary", "q")
    for page in tmp_path.glob("r[.-]*"):
        page.unlink()
    text, clear = own_summary(tmp_path / "pre0.edf", tmp_path / "post0.edf")
    assert "not compared" in text and "and their average" in text and not clear


def test_another_rate_is_no_change_of_entropy(report, tmp_path):
    rows = ["participant,timepoint,file"]
    for n in range(5):
        x = background(SECONDS, 250, 2, n)
        for when, rate in (("pre", 250), ("post", 200)):
            samples = signal.resample_poly(
                signal.sosfilt(signal.butter(8, 30, fs=250, output="sos"), x, axis=0), rate, 250
            )
            rows.append(f"P{n},{when},{saved(tmp_path / f'{when}{n}.edf', samples, SITES, rate)}")
    (tmp_path / "t.csv").write_text("\n".join(rows))
    text, numbers, _ = report(tmp_path / "t.csv")
    assert numbers("rest_paired_t", "p", measure="sample_entropy")[""] < 0.001
    assert "sample_entropy" not in numbers("summary", "q", by="measure")
    assert "another sampling rate" in text


def test_an_electrode_that_came_off_is_left_out_of_a_group(group_summary):
    text, numbers, claimed = group_summary(a={"more": lambda samples: comes_off(samples, 1)})
    assert not claimed("a") and "Contact was poorer" in text and "a0 (O1)" in text
    assert set(numbers("channel_change", "mean", measure="alpha")) == {"Pz"}


def test_a_primary_outcome_that_muscle_moved_is_not_claimed(report, rest, tmp_path):
    visit = "  - {assess: resting, parameters: {baseline: 12 s}, timepoint: %s}\n"
    plan = STUDY.replace("[real, sham]", "[real]").replace(", repeat: 2", "")
    plan = plan.replace("  - {train", visit % "pre" + "  - {train") + visit % "post"
    plan += "primary: {rest: beta, sites: Pz, better: higher, before: pre, after: post}\n"
    study = make_study(tmp_path, plan)
    for id in ("P1", "P2", "P3"):
        put_in_arm(study, id, "real")
        for file in (rest(), rest(), rest(noise(SHAPE, 12, (15, 100)))):
            run_visit(study_visit(study, id, f"file:{file}", {}, fast=True))
    if study.design.blind:
        study.unblind(PASSPHRASE, "The end.")
    text, numbers, _ = report("--study", study.name, "--preset", "smr-theta")
    assert numbers("primary", "p", measure="Intention to treat")[""] < 0.05
    assert "no change was shown" in text and "in real have more muscle" in text


def test_separate_runs_seldom_differ_and_closed_eyes_do(data):
    """These people had no part in choosing the limits."""
    preset = get_preset("smr-theta")

    def clear(person, runs):
        jobs = [AnalysisRequest(next(data.rglob(f"{person}R{n:02}.edf")), 0, 60) for n in runs]
        analyses = [one.analysis for one in analyse_cohort(jobs, preset, ["O1"])]
        return judge(jobs, analyses, preset, ["O1"]).clear

    people = ("S001", "S002", "S003")
    assert all("alpha" in clear(person, (1, 2)) for person in people)
    claims = [bool(clear(one, runs)) for one in people for runs in combinations((4, 8, 12), 2)]
    assert np.sum(claims) <= 1
