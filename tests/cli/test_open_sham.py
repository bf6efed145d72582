"""A sham outside a study, on the command line."""

import csv
import json

import pytest

from nfb_app import open_session
from tests.support import SIMPLE

QUICK = ("--headless", "--fast", "--option", "rate=125", "--option", "channels=1")


@pytest.fixture
def run(nfb, tmp_path):
    (tmp_path / "simple.yaml").write_text(SIMPLE, "utf-8")

    def run(*more, source="synthetic:nonresponder", protocol=tmp_path / "simple.yaml"):
        return nfb("run", protocol, "--source", source, *QUICK, *more)

    assert run("--seed", 1, "--out", tmp_path / "donor", source="synthetic:responder").code == 0
    return run


def test_a_shams_results_are_their_own_and_say_so(nfb, run, tmp_path):
    ran = run("--participant", "P1", "--seed", 2, "--yoke", tmp_path / "donor")
    [listed] = json.loads(nfb("participant", "show", "P1", "--json").out)["sessions"]
    assert listed["feedback"] == "sham"
    assert " sham " in nfb("participant", "show", "P1").out
    sham = open_session(listed["folder"])
    own, shown = (summary.reward_share for summary in (sham.own_summary, sham.summary))
    assert shown > own + 0.1
    for text in (ran.out, nfb("info", sham.path).out):
        assert f"Reward: {own:.0%} of the time" in text
        assert f"Sham: A donor's feedback was shown, with {shown:.0%} reward" in text
    told = json.loads(nfb("info", sham.path, "--json").out)["session"]
    assert (told["sham"], told["own_summary"]["reward_share"]) == (True, own)
    assert nfb("participant", "history", "P1", "--out", tmp_path / "h.csv").code == 0
    with (tmp_path / "h.csv").open(encoding="utf-8-sig") as file:
        blocks = [row for row in csv.DictReader(file) if row["stretch"] != "Baseline"]
    assert {row["sham"] for row in blocks} == {"1"}
    shares = [float(row["reward_share"]) for row in blocks]
    assert sum(shares) / len(shares) == pytest.approx(own, abs=1e-4)
    assert "Sham" not in nfb("info", tmp_path / "donor").out


def test_after_a_sham_real_feedback_must_be_asked_for(run, tmp_path):
    assert run("--participant", "P1", "--yoke", tmp_path / "donor").code == 0
    refused = run("--participant", "p1")
    assert (refused.code, "sham" in refused.err, "--real" in refused.err) == (2, False, True)
    assert run("--participant", "P1", "--real", "--yoke", tmp_path / "donor").code == 2
    assert run("--participant", "P1", "--duration", 3, protocol="resting").code == 0
    assert run("--participant", "P1").code == 2  # an assessment in between changes nothing
    assert run("--participant", "P1", "--real").code == 0
    assert run("--participant", "P1").code == 0


def test_a_donor_of_another_protocol_is_refused_before_any_device_is_looked_for(nfb, run, tmp_path):
    refused = nfb("run", "smr", "--source", "lsl:none", "--headless", "--yoke", tmp_path / "donor")
    assert (refused.code, "another protocol" in refused.err) == (2, True)
