"""Each stretch's figures, on sines whose amplitudes are known."""

import csv

import pytest

from nfb_app.schema.loading import load_protocol
from nfb_app.storage.participants import symptoms
from nfb_app.storage.participants.records import Records
from nfb_app.storage.participants.visits import trained_in
from nfb_app.storage.sessions.band_figures import CACHE, stretches_of, visit_means
from tests.support import background, run_fast, sine

SETTINGS = {"baseline": "10 s", "blocks": 2, "trial": "10 s", "rest": "1 s", "site": "C4"}


@pytest.fixture
def changed(tmp_path):
    """A visit that moves from 12–15 Hz at C4 (10 µV) to 15–18 Hz at T3 (4 µV) in period 2."""
    samples = 0.05 * background(34, channels=2)
    samples[:, :1] += sine(34, 13.5, 10)
    samples[:, 1:] += sine(34, 16.5, 4)
    rows = "".join(f"{i / 250},{c4:.3f},{t3:.3f}\n" for i, (c4, t3) in enumerate(samples))
    (tmp_path / "eeg.csv").write_text(f"time,C4,T3\n{rows}", "utf-8")
    return run_fast(
        load_protocol("smr", SETTINGS),
        f"file:{tmp_path / 'eeg.csv'}",
        options={"unit": "uV"},
        participant="P1",
        changes=((25.0, "site", "T3"), (25.0, "band", "15,18")),
    )


def test_a_change_splits_a_period_and_no_mean_mixes_two_bands(changed):
    stretches = stretches_of(changed)
    assert [each.name for each in stretches] == ["Baseline", "Period 1", "Period 2", "Period 2"]
    assert sum(each.seconds for each in stretches[2:]) == pytest.approx(10)
    rewarded = {str(band): mean for band, mean in visit_means(stretches).items() if band.up}
    assert rewarded == pytest.approx({"↑ C4 12–15 Hz": 10, "↑ T3 15–18 Hz": 4}, rel=0.12)
    assert [text.partition(":")[0] for text in trained_in(changed)] == ["C4", "T3"]

    (baseline,) = (event for event in changed.events if event.kind == "baseline")
    assert stretches[0].bands[0].mean == baseline.data["features"]["smr"]["mean"]
    gauges = [f.own.gauges[0] for f in changed.frames() if f.block == 1 and f.phase == "trial"]
    first = stretches[1].bands[0]
    assert first.share == pytest.approx(sum(g.met for g in gauges) / len(gauges), abs=0.03)
    assert first.threshold == pytest.approx(gauges[0].threshold)
    assert stretches_of(changed) == stretches  # now from the cache
    (changed.path / CACHE).write_text("{damaged", "utf-8")
    assert stretches_of(changed) == stretches


def test_the_history_table_holds_bands_changes_and_symptoms(changed, nfb, tmp_path):
    symptoms.set_symptoms(Records(), "P1", ["=Sleep"])
    symptoms.rate(Records(), changed.header, "=Sleep", 6)
    assert nfb("participant", "history", "P1", "--out", tmp_path / "h.csv").code == 0
    with (tmp_path / "h.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["direction"] == "up"]
    assert [(r["site"], float(r["low_hz"])) for r in rows] == [("C4", 12)] * 3 + [("T3", 15)]
    assert ["T3" in row["changes"] for row in rows] == [False, False, False, True]
    assert {row["symptom: =Sleep"] for row in rows} == {"6"}


def test_a_baseline_with_changes_in_it_stays_one_stretch():
    protocol = load_protocol("smr", SETTINGS | {"blocks": 1, "trial": "2 s", "intro": "0.1 s"})
    session = run_fast(protocol, changes=((4.0, "band", "13,16"), (7.0, "band", "15,18")))
    baseline, period = stretches_of(session)
    assert (baseline.name, period.name) == ("Baseline", "Period 1")
    assert baseline.seconds == pytest.approx(10, abs=0.11) and baseline.start < 4
    assert baseline.bands[0].band.hertz == (15, 18) and baseline.bands[0].mean > 0
