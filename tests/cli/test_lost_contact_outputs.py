"""Whatever is made from a session says where an electrode had no contact."""

import csv

import edfio
import pytest

from nfb_app import open_session
from tests.formats.makers import write_edf
from tests.support import background, sine


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_reports_tables_and_exports_name_a_lost_electrode(nfb, tmp_path, data_dir):
    eeg = background(120) + sine(120, 10, 6)
    eeg[60 * 250 :] *= 3  # which only a comparison with the baseline shows
    file = write_edf(tmp_path / "Jane_Doe.edf", ["Cz"], eeg, 250)
    settings = ("--set", "baseline=30s", "--set", "site=Cz", "--participant", "P1")
    nfb("run", "smr", "--source", f"file:{file}", "--headless", "--fast", *settings)
    (path,) = (data_dir / "sessions" / "P1").iterdir()
    summary = open_session(path).summary
    lost = summary.artifact_shares["contact"]
    assert lost > 0.6

    assert nfb("report", path, "--out", tmp_path / "a.html").code == 0
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "often poor at Cz (size changed" in page and "Every channel was good" not in page
    assert "Jane" not in page
    other = nfb("report", "--participant", "P1", "--out", tmp_path / "a.html")
    assert other.code == 2 and (tmp_path / "a.html").read_text("utf-8") == page
    nfb("report", "--participant", "P1", "--out", tmp_path / "b.html")
    assert "No contact" in (tmp_path / "b.html").read_text("utf-8")
    nfb("participant", "history", "P1", "--out", tmp_path / "history.csv")
    assert float(rows(tmp_path / "history.csv")[-1]["contact_share"]) > 0.6

    for format in ("edf", "csv", "bids"):
        assert nfb("export", path, "--format", format, "--out", tmp_path / format).code == 0
    (mark,) = (a for a in edfio.read_edf(tmp_path / "edf").annotations if "contact" in a.text)
    assert mark.text == "lost contact: Cz" and 56 < mark.onset < 62
    assert mark.onset + mark.duration == pytest.approx(120)
    for table in (tmp_path / "csv" / "events.csv", next(tmp_path.rglob("*_events.tsv"))):
        assert mark.text in table.read_text("utf-8")
    trials = [row for row in rows(tmp_path / "csv" / "feedback.csv") if row["phase"] == "trial"]
    assert sum(row["lost_contact"] == "1" for row in trials) / len(trials) == pytest.approx(lost)
    paid = sum(row["reward"] == "1" != row["lost_contact"] for row in trials)
    assert paid / len(trials) == pytest.approx(summary.reward_share)


def test_a_few_imagery_trials_are_not_compared_with_guessing(nfb, tmp_path):
    flags = ("--headless", "--fast", "--duration", 250, "--out", tmp_path / "s")
    done = nfb("run", "mi-reach", "--source", "synthetic", "--set", "baseline=10s", *flags)
    assert "too few to tell from guessing" in done.out and "reaches 100%" not in done.out
