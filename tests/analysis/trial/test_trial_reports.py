"""Three kinds of trial from enrolment to report, with each estimate worked out by hand."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from nfb_app.analysis.reports.options import ReportOptions
from nfb_app.analysis.reports.page import Report
from nfb_app.analysis.reports.study import build_study
from nfb_app.analysis.trial.outcome_values import read_values
from nfb_app.analysis.trial.roster import read_roster
from nfb_app.live.headless import run_visit
from nfb_app.schema.study.design import load_study
from nfb_app.schema.study.outcome import Primary
from nfb_app.storage.filing.erase import erase_participant
from nfb_app.storage.participants.records import Records, Score
from nfb_app.storage.studies.adverse_events import AdverseEvent, save_events
from nfb_app.storage.studies.answers import list_answers
from nfb_app.storage.studies.study import Study
from nfb_app.visits.study_simulation import PASSPHRASE as SIMULATED
from nfb_app.visits.study_simulation import simulate_study
from nfb_app.visits.study_visit import study_visit
from tests.studies import (
    ACTIVE_CONTROL,
    CROSSOVER,
    PASSPHRASE,
    STUDY,
    TWO_CHANNELS,
    TWO_SITES,
    attend,
    make_study,
    write_study,
)
from tests.support import background, sine, trials


def simulated(folder, text, count):
    design = load_study(write_study(folder, text))
    return simulate_study(Records(), design, count, unblind=False, options=TWO_CHANNELS)


def build(study):
    return build_study(study, ReportOptions(), lambda share: None)


def numbers(report, table, **keys):
    found = (n for n in report.numbers if n.table == table)
    return {n.quantity: n.value for n in found if all(getattr(n, k) == v for k, v in keys.items())}


def sums(study):
    """From the answers themselves: `awake` is reversed on a scale of 0 to 9."""
    return {
        (one.participant, one.visit): int(one.answers["rested"]) + 9 - int(one.answers["awake"])
        for one in list_answers(study)
    }


def by_normal_equations(y, *columns):
    """The first column's coefficient, its standard error and its two-sided p."""
    x = np.column_stack([*columns, np.ones(len(y))]).astype(float)
    inverse, df = np.linalg.inv(x.T @ x), len(y) - x.shape[1]
    beta = inverse @ x.T @ y
    error = np.sqrt(np.sum((y - x @ beta) ** 2) / df * inverse[0, 0])
    return {"estimate": beta[0], "se": error, "p": 2 * stats.t.sf(abs(beta[0]) / error, df)}


def agree(found, expected):
    return {key: found[key] for key in expected} == pytest.approx(expected)


def test_an_active_control_trial_accounts_for_everybody(tmp_path):
    study = simulated(tmp_path, ACTIVE_CONTROL, 7)
    ids = [member.id for member in study.members()]
    study.note_not_enrolled("Too young")
    study.enrol("gone")
    study.withdraw("gone", "Moved away")
    study.note_deviation(ids[0], "Took sleeping pills", major=True)
    erase_participant(ids[1], Records().root)
    save_events(study, ids[2], 2, [AdverseEvent("<b>Fainted</b>", "severe", serious=True)])

    blind = build(study)
    assert {n.group for n in blind.numbers} <= {"", "all arms"}
    assert not numbers(blind, "primary") and "Zebra (" not in str(blind.findings)
    assert numbers(blind, "adverse")["serious"] == 1

    arm = {member.id: member.arm for member in study.unblind(SIMULATED, "The end.")}
    report, score = build(study), sums(study)
    for name, kept in (("Intention to treat", [ids[0], *ids[2:]]), ("Per protocol", ids[2:])):
        before, after = (np.array([score[id, visit] for id in kept]) for visit in (1, 3))
        expected = by_normal_equations(after, [arm[id] == "up" for id in kept], before)
        assert agree(numbers(report, "primary", measure=name), expected | {"n": len(kept)})
    assert report.findings[0].startswith("Primary outcome, sleep: By intention to treat")
    assert "6 of 8 randomised" in report.findings[0]
    sections = [block.text for block in report.blocks if block.kind == "section"]
    assert sections[:4] == [
        "Primary outcome", "Participants", "Adverse events", "Exploratory analyses"
    ]  # fmt: skip
    flows = [numbers(report, "flow", group=group) for group in ("up", "other")]
    for fate, count in (
        ("Had every visit", 6), ("Withdrew", 1), ("Erased", 1), ("Lacking the outcome", 2),
        ("Left out, major deviation", 1), ("Per protocol", 5),
    ):  # fmt: skip
        assert sum(flow.get(fate, 0) for flow in flows) == count, fate
    before = [score[id, 1] for id in arm if arm[id] == "up" and (id, 1) in score]
    baseline = numbers(report, "baseline", group="up", measure="sleep (pre)")
    assert agree(baseline, {"mean": np.mean(before), "sd": np.std(before, ddof=1)})
    assert numbers(report, "adverse", group=arm[ids[2]])["serious"] == 1
    assert "sleep" in report.evidence["6a"] and "band drawn for each visit" in report.evidence["2a"]
    # The study file says which way is better for sleep, and nobody has for the other test.
    assert "has not been said for Simulated test." in str(report.blocks)
    assert "no group to compare" not in str(report.findings)
    assert "No other group trained that" in str(report.findings)
    assert "alpha" in report.evidence["5a"] and "quagga" in report.evidence["5a"]


def test_primary_scores_under_another_name_or_time_point_are_pointed_out(tmp_path):
    study = make_study(tmp_path, STUDY + "primary: {score: ISI, better: lower, after: end}\n")
    for id in ("P1", "P2", "P3"):
        study.enrol(id)
    stored = (("P1", "ISI end", ""), ("P2", "ISI", "week 8"), ("P3", "ISI", "end"))
    others = (("P3", "ISI", "week 4"), ("P1", "Vision", ""))
    Records().set_scores([Score(*key, 9) for key in (*stored, *others)])
    wanted = "Scores that may be meant are stored as “ISI end” and “ISI” at “week 8”."
    assert wanted in " ".join(build(study).cautions)  # in time to correct them while blind
    study.unblind(PASSPHRASE, "The end.")
    report = build(study)
    assert wanted in " ".join(report.cautions)
    assert "ISI: real − sham." in [getattr(block, "caption", "") for block in report.blocks]


def test_a_crossover_agrees_with_the_t_tests_of_hills_and_armitage(tmp_path):
    study = simulated(tmp_path, CROSSOVER, 6)
    members = [member for member in study.unblind(SIMULATED, "The end.") if not member.pilot]
    report, score = build(study), sums(study)
    ab, ba = (
        np.array([[score[m.id, 1], score[m.id, 2]] for m in members if m.arm == sequence], float)
        for sequence in ("up then sham", "sham then up")
    )
    gain_ab, gain_ba = (np.diff(table).ravel() / 2 for table in (ab, ba))
    for name, first, second in (
        ("Intention to treat", gain_ba, gain_ab),
        ("Period 2 − period 1", gain_ba, -gain_ab),
        ("Sequence up then sham − sham then up", ab.mean(axis=1), ba.mean(axis=1)),
    ):
        test = stats.ttest_ind(first, second)
        expected = {"estimate": first.mean() - second.mean(), "p": test.pvalue, "df": 4}
        assert agree(numbers(report, "primary", measure=name), expected), name
    for member in members:  # each was shown a donor in exactly their sham period
        frames = [list(state.session.frames())[-5] for state in study.visits(member.id)]
        yoked = [frame.hidden != frame.shown for frame in frames]
        assert yoked == [arm == "sham" for arm in member.arm.split(" then ")]


def test_two_sites_draw_the_list_of_one_computer_and_are_reported_as_one_trial(
    tmp_path, nfb, monkeypatch, data_dir
):
    def on(computer, *command):
        folder = data_dir if computer == "centre" else tmp_path / computer
        monkeypatch.setenv("NFB_DATA_DIR", str(folder))
        result = nfb(*command)
        assert result.code == 0, result.err
        return result.out

    monkeypatch.setenv("NFB_PASSPHRASE", PASSPHRASE)
    study = make_study(tmp_path, TWO_SITES)
    study.enrol("pilot", pilot=True)
    attend(study, "pilot")
    answers, score = np.random.default_rng(1).integers(0, 10, (2, 3, 2)), {}
    for site, given in zip(("Bern", "Graz"), answers, strict=True):
        kit, back = tmp_path / f"{site}.zip", tmp_path / f"from-{site}.zip"
        on("centre", "study", "site", "trial", site, "--stratum", f"site={site}", "--out", kit)
        on(site, "study", "join", kit)
        for n, (rested, awake) in enumerate(given):
            id = f"{site}-{n}"
            on(site, "study", "enrol", "trial", id)
            attend(Study(Records(), "trial"), id)
            typed = ("--answer", f"rested={rested}", "--answer", f"awake={awake}")
            on(site, "study", "ask", "trial", id, *typed)
            on(site, "study", "form", "trial", id, "--no-adverse")
            score[id] = rested + 9 - awake
        # One site sends only the study, and the other a whole backup.
        send = ("study", "send", "trial") if site == "Bern" else ("participant", "backup")
        on(site, *send, "--out", back)
        on("centre", "study", "join", back)
    assert "nothing that is missing" in on("centre", "study", "join", back)

    on("centre", "study", "unblind", "trial", "--all", "--reason", "The end.")
    members = json.loads(on("centre", "study", "show", "trial", "--json"))["members"][1:]
    arms = np.array([member["arm"] for member in members])
    assert [sorted(arms[:3]), sorted(arms[3:])] == [["easy", "hard", "sham"]] * 2
    on("centre", "report", "--study", "trial", "--out", tmp_path / "trial.html")
    with (tmp_path / "trial-numbers.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["measure"] == "Intention to treat"]
    y = np.array([score[member["id"]] for member in members])
    graz = [member["site"] == "Graz" for member in members]
    expected = by_normal_equations(y, arms == "easy", arms == "hard", graz)
    found = {row["quantity"]: float(row["value"]) for row in rows}
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-4)

    # The unblinding reaches a site with its next file, which holds nobody of the other site.
    on("centre", "study", "site", "trial", "Bern", "--out", tmp_path / "again.zip")
    on("Bern", "study", "join", tmp_path / "again.zip")
    there = Study(Records(), "trial")
    assert [member.arm for member in there.members()] == [None, *arms[:3]]
    assert not there.visits("Bern-0")[0].session.blinded

    monkeypatch.setenv("NFB_DATA_DIR", str(tmp_path / "alone"))
    alone = make_study(tmp_path, TWO_SITES)
    for member in reversed(members):
        alone.enrol(member["id"], member["strata"])
    drawn = [member.arm for member in alone.unblind(PASSPHRASE, "To compare.")]
    assert drawn == [*arms[3:], *arms[:3]]


def test_outcomes_from_the_eeg_are_each_persons_own(tmp_path):
    plan = "  - {assess: resting, parameters: {baseline: 12 s}, timepoint: pre}\n  - {train"
    study = make_study(
        tmp_path, STUDY.replace("[real, sham]", "[real]").replace("  - {train", plan)
    )
    study.enrol("P1")
    eeg = tmp_path / "eeg.csv"
    samples = background(14, 125) / 4 + sine(14, 10, 20, 125)
    np.savetxt(eeg, samples.repeat(2, axis=1), "%.3f", ",", header="Pz,Cz", comments="")
    run_visit(study_visit(study, "P1", f"file:{eeg}", {"rate": "125", "unit": "uV"}, fast=True))
    frames = trials(attend(study, "P1").frames())

    def value(**outcome):
        design = replace(study.design, primary=Primary(better="higher", **outcome))
        [found] = read_values(Report("", ""), design, read_roster(study, False), lambda _: None)
        return found[outcome["after"]]

    assert value(rest="alpha_power", sites="pz", after="pre") == pytest.approx(23.0, abs=0.2)  # dB
    assert np.isnan(value(rest="alpha_power", sites=["Pz", "O1"], after="pre"))
    clean = [frame.own.features["alpha"] for frame in frames if not frame.own.artifacts]
    assert value(feature="alpha", after="visit 2") == pytest.approx(np.mean(clean))
    assert np.isnan(value(feature="alpha", after="visit 3"))
