"""Codes for missing scores, and scores beyond their scale, reach no report and no record."""

import json

import numpy as np
import pytest

from nfb_app.storage.participants import records


def table(folder, test, usual, code):
    """Twelve people who do not change. Four have the code in place of their later score."""
    rng, lines = np.random.default_rng(0), [f"participant,timepoint,{test},Age"]
    for n in range(12):
        before, after = np.round(usual + rng.normal(0, 2, 2))
        lines += [f"P{n},pre,{before},{90 + n}", f"P{n},post,{code if n < 4 else after},{90 + n}"]
    (path := folder / "scores.csv").write_text("\n".join(lines), "utf-8")
    return path


@pytest.mark.parametrize(
    ("test", "usual", "code"), [("MoCA", 22, 99), ("MoCA total", 22, 31), ("Stroop", 50, -999)]
)
def test_a_code_stops_a_report_and_an_import_until_it_is_named(nfb, tmp_path, test, usual, code):
    path, page, named = table(tmp_path, test, usual, code), tmp_path / "a.html", f"{test}={code}"
    for command in (("report", "--out", page), ("participant", "import-scores", "--add")):
        refused = nfb(*command, path)
        assert refused.code == 2 and "scores.csv:3" in refused.err and named in refused.err
        assert f"left out: 4 of {test}." in nfb(*command, path, "--missing", named).err
    assert "No change of score is clear" in page.read_text("utf-8")
    stored = json.loads(nfb("participant", "scores", "--json").out)
    assert len(stored) == 44 and {s["test"] for s in stored if s["value"] in (code, 99)} == {"Age"}


def test_one_persons_code_is_stopped_too_and_a_score_on_its_scale_is_none(nfb, tmp_path):
    def imported(*rows):
        (path := tmp_path / "one.csv").write_text("\n".join(rows), "utf-8")
        return nfb("participant", "import-scores", "--add", path)

    for usual, code in ((70, -999), (40, 99), (70, -99)):
        assert "--missing" in imported("participant,Anx pre,Anx post", f"P1,{usual},{code}").err
    assert imported("participant,IQ pre,IQ post", "P1,104,99").code == 0
    assert imported("participant,PHQ-9", *(f"P{n},{n}" for n in (9, 17, 18, 19))).code == 0
    assert "code for a missing" in nfb("participant", "score", "P1", "Conners", -999).err


def test_a_true_score_that_looks_like_a_code_is_taken_on_the_users_word(nfb, tmp_path):
    command = ("participant", "import-scores", "--add", table(tmp_path, "Stroop", 50, 99))
    assert nfb(*command).code == 2
    assert "Imported scores: 48" in nfb(*command, "--missing", "none").out
    assert "0 to 30" in nfb("participant", "score", "P1", "MMSE", 99).err
    assert nfb("participant", "score", "P1", "MMSE percentile", 99).code == 0


def test_a_code_that_an_earlier_release_stored_stops_the_report(nfb, tmp_path, monkeypatch):
    quickly = ("--headless", "--fast", "--duration", 1, "--participant", "P1")
    nfb("run", "resting", "--source", "synthetic", *quickly)
    monkeypatch.setattr(records, "beyond_scale", lambda *_: "")
    nfb("participant", "score", "P1", "MoCA", 99, "--timepoint", "post")
    refused = nfb("report", "--participant", "P1", "--out", tmp_path / "a.html")
    assert refused.code == 2 and "P1 post: MoCA runs from 0 to 30" in refused.err
